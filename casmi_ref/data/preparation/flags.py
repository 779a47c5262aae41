"""A Preparation as the flags that repeat it."""

from collections.abc import Iterator

from attrs import fields

from casmi_ref.data.options import ReadOptions
from casmi_ref.data.preparation.spelling import assignment, joined, rule_flag
from casmi_ref.data.preparation.steps import Preparation


def as_flags(preparation: Preparation) -> list[str]:
    """The words of a command line that read and prepare a file in this way.

    >>> as_flags(Preparation(where={"arm": ["A", "B"]}, exclude=["id"], auto=True))
    ['--where', 'arm=A,B', '--exclude', 'id', '--auto']
    """
    words = list(_reading_flags(preparation.options))
    for name, label in preparation.blanks:
        words += ["--blank", assignment(name, str(label))]
    for flag, lists in (
        ("--missing-code", preparation.missing_codes),
        ("--where", preparation.where),
    ):
        for name, labels in lists:
            words += [flag, assignment(name, joined(labels))]
    for flag, column in ("--count", preparation.count), ("--group", preparation.group):
        words += [] if column is None else [flag, column]
    if names := preparation.features:
        words += ["--features", names[0] if len(names) == 1 else joined(names)]
    for name in preparation.exclude:
        words += ["--exclude", name]
    for rule in preparation.rules:
        flag, text = rule_flag(rule)
        words += [flag, f"{rule.column}={text}"]
    return words + ["--auto"] * preparation.auto


def _reading_flags(options: ReadOptions) -> Iterator[str]:
    for each in fields(ReadOptions):
        flag, value = f"--{each.name.replace('_', '-')}", getattr(options, each.name)
        if value == each.default:
            continue
        if value is True:
            yield flag
        elif each.name == "skip_rows":
            yield from (flag, joined(value))
        elif each.name == "delimiter":
            yield from (flag, {"\t": "tab", " ": "space"}.get(value, value))
        else:
            # An empty list of missing tokens is spelled as one empty token.
            for item in (value or [""]) if isinstance(value, tuple) else [value]:
                yield from (flag, str(item))
