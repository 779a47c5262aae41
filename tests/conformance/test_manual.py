"""The kit's reference pages name what the code has, and nothing else."""

import json
import re
from pathlib import Path

from casmi_ref.conformance.cases import FIELDS, OPERATIONS
from casmi_ref.conformance.forms import FORMS
from tests.cli.test_conformance import IN_BITS

DOCS = Path(__file__).parents[2] / "docs"
PROTOCOL = (DOCS / "protocol.md").read_text("utf-8")
# The keys of these are names of profiles, mistakes and so on, or belong to a case's own data.
NAMED = ("sources", "profiles", "operations")
DATA = ("counts", "causes", "input", "expected", "intermediate", "tolerances", "settings")


def names_in(text):
    return set(re.findall(r"`(\w+)`", text))


def keys_of(content):
    if isinstance(content, list):
        return set().union(*map(keys_of, content))
    if not isinstance(content, dict):
        return set()
    inner = [list(v.values()) if k in NAMED else v for k, v in content.items() if k not in DATA]
    return content.keys() | keys_of(inner)


def test_the_json_keys_are_those_that_the_commands_print(casmi, tmp_path):
    earlier = tmp_path / "run.json"
    earlier.write_text('{"cases": [{"id": "entropy_plugin.letters", "verdict": "pass"}]}')
    commands = {
        "run": ["--case", "entropy_plugin.letters", "--expect", earlier, *IN_BITS],
        "search": ["--budget", 9, "--operation", "entropy_plugin", *IN_BITS],
        "export": [tmp_path, "--case", "coverage.letters"],
        "show": ["coverage.letters"],
        "paths": [],
    }
    printed = [
        casmi("conformance", name, "--json", *rest).stdout for name, rest in commands.items()
    ]
    documented = names_in(PROTOCOL.partition("## JSON keys")[2]) - {*commands, "grade"}
    assert documented == keys_of(list(map(json.loads, printed)))


def test_every_operation_and_field_is_named():
    assert {*OPERATIONS, *FIELDS} <= names_in(PROTOCOL.partition("## Verdicts")[0])


def test_every_form_is_given_with_its_formula():
    guide = (DOCS / "conformance.md").read_text("utf-8")
    assert [
        name for name, form in FORMS.items() if f"`{name}`: `{form.formula}`" not in guide
    ] == []
