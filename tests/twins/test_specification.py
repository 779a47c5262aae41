"""The specification's clauses point at code that exists."""

import pkgutil
import re
from pathlib import Path

import pytest

TEXT = (Path(__file__).parents[2] / "docs" / "specification.md").read_text("utf-8")
CLAUSES = re.findall(r"^\| ([A-Z]+-\d+) \| (.*) \|$", TEXT, re.MULTILINE)


def test_no_id_is_used_twice():
    assert len(dict(CLAUSES)) == len(CLAUSES) > 0


@pytest.mark.parametrize("row", dict(CLAUSES).values(), ids=list(dict(CLAUSES)))
def test_a_clause_has_a_source_a_rule_and_a_function_that_exists(row):
    source, rule, function = (cell.strip() for cell in row.split("|"))
    assert source in ("paper", "convention", "extension")
    assert rule.count("$") % 2 == 0
    assert callable(pkgutil.resolve_name("casmi_ref." + function.strip("`")))
