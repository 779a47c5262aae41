"""Lists the public interface, a fact a line: `python -m tests.interface` prints the unpinned."""

import inspect
import json
import re
import shlex
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import attrs
import click
from click.testing import CliRunner

from casmi_ref.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
PINNED = Path(__file__).with_name("public_interface.txt")
PACKAGES = (
    "casmi_ref",
    *(f"casmi_ref.{name}" for name in ("data", "sklearn", "study", "conformance", "audit")),
    "oracle",
)
# The other classes are results, which programs read but do not make.
MADE_BY_USERS = {
    *("Bins", "Regroup", "ReadOptions", "Preparation"),
    *("CasmiSelector", "CasmiPreprocessor", "Profiles", "Sample"),
}
# The keys of these objects are the user's names, or the names of cases' groups.
KEYED_BY_DATA = {
    *("candidates", "frequencies", "p_values", "unseen_levels"),
    *("sources", "profiles", "operations", "causes"),
}
NOT_DESCENDED = {"dependencies", "input", "expected", "intermediate", "tolerances", "value"}
STUDY = "--sizes 50 --replicates 2 --workers 1"
ADAPTER = f"-- {shlex.quote(sys.executable)} -m casmi_ref conformance adapter"
RUNS = {
    "select": "--example --intervals --stability 2 --validate --table --record record.json"
    " --holdout Mitoses=2",
    "inspect": "--example",
    "compare": "--example --folds 2",
    "stability": "--example --subsamples 2",
    "combinations": "--example -k 2",
    "aqi": "--example",
    "reproduce entropy": STUDY,
    "reproduce null": STUDY,
    "reproduce irr": STUDY,
    "conformance run": f"--case coverage.letters {ADAPTER}",
    "conformance search": f"--budget 1 {ADAPTER}",
    "conformance export": "cases --case coverage.letters",
    "conformance grade": "cases/answers.csv --case coverage.letters",
    "conformance show": "coverage.letters",
    "conformance paths": "",
    "verify": "record.json --example",
    "report": "record.json report.html",
    "check": "--example --selected Cell.size,Mitoses",
    "qualify": "",
}


def manual():
    return "\n".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))


def words_of_code(text):
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?s)```.*?```|`[^`]+`", text))))


def exported():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}", getattr(module, name)


def parameters(name, function):
    """A later release may add a parameter only where it moves no other, and with a default."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(given):
        place = position if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "keyword"
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name}(**)"
        elif attrs.has(type(parameter.default)) or default == "NOTHING":
            yield f"{name}({parameter.name}): {place}, optional"
        else:
            yield f"{name}({parameter.name}): {place}, {default}"


def python_facts():
    for name, value in exported():
        yield name
        if inspect.isfunction(value) or name.rpartition(".")[2] in MADE_BY_USERS:
            yield from parameters(name, value)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-3])


def member_facts():
    """Every attribute and method. Only those that the manual describes are pinned."""
    for name, value in exported():
        if inspect.isclass(value):
            ours = [base for base in value.__mro__ if base.__module__.startswith(PACKAGES)]
            for member in {
                m for base in ours for m in (*vars(base), *inspect.get_annotations(base))
            }:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(method := getattr(value, member, None)):
                        yield from parameters(f"{name}.{member}", method)


def commands(group=main, path="casmi"):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def flags():
    for path, command in commands():
        for option in command.params:
            if isinstance(option, click.Option):
                yield from ((path, flag, option) for flag in option.opts)


def command_facts():
    yield from (path for path, _ in commands())
    for path, flag, option in flags():
        yield f"{path} {flag}"
        yield from (f"{path} {flag} {choice}" for choice in getattr(option.type, "choices", ()))


def key_paths(value, path, parent=""):
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]", parent)
    elif isinstance(value, dict) and parent not in NOT_DESCENDED:
        for key, item in value.items():
            inner = f"{path}.{'*' if parent in KEYED_BY_DATA else key}"
            yield inner
            yield from key_paths(item, inner, key)


def json_facts():
    with TemporaryDirectory() as folder, chdir(folder):
        for command, arguments in RUNS.items():
            done = CliRunner().invoke(main, f"{command} --json {arguments}")
            yield from key_paths(json.loads(done.stdout), f"casmi {command} --json ")


def facts():
    return {*python_facts(), *command_facts(), *json_facts()}


def pinned():
    return set(PINNED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    sys.stdout.writelines(f"{fact}\n" for fact in sorted(facts() - pinned()))
