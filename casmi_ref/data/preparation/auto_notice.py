"""The account of `auto`: what it did to every column, and the flags that would do the same."""

import shlex
from collections.abc import Sequence

from casmi_ref.data.preparation.auto import COMMON_COUNT, Choice
from casmi_ref.data.preparation.spelling import assignment, joined, rule_flag
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_MOST_NAMES = 30
# By action and reason, in the order in which they are told.
_HEADINGS = {
    ("binned", "sparse_outcome"): "Cut at its quartiles, as its coverage is under 50%",
    ("binned", "measurement"): "Cut into thirds",
    ("binned", "coarse"): "Cut into fewer bins, as their values allow no thirds",
    ("pooled", "low_coverage"): f"Levels with under {COMMON_COUNT} rows pooled",
    ("left_out", "identifier"): "Left out as identifiers",
    ("left_out", "repeated_identifier"): "Left out as repeated identifiers",
    ("left_out", "date"): "Left out as dates",
    ("own_rule", ""): "Left to your rules",
    ("kept", ""): "Unchanged",
}


def auto_notice(choices: Sequence[Choice]) -> Notice:
    """One notice for all columns. Its detail is the flags, which may quote cells."""
    names: dict[tuple[str, str], list[str]] = {}
    for choice in choices:
        reason = "coarse" if choice.is_coarse else choice.treatment.reason
        names.setdefault((choice.treatment.action, reason), []).append(choice.treatment.column)
    parts = [f"{_HEADINGS[key]}: {_briefly(names[key])}." for key in _HEADINGS if key in names]
    if strays := [choice.treatment.column for choice in choices if choice.strays]:
        parts.append(f"Text among the numbers taken as missing: {_briefly(strays)}.")
    flags = auto_flags(choices)
    detail = f"To repeat this, replace --auto with: {shlex.join(flags)}" if flags else ""
    return Notice("auto_prepared", f"Prepared automatically. {' '.join(parts)}", (), detail)


def _briefly(names: Sequence[str]) -> str:
    """All the names, or only a few of very many. The flags name every column that is changed."""
    return listed(names, _MOST_NAMES if len(names) <= _MOST_NAMES else 5)


def auto_flags(choices: Sequence[Choice]) -> list[str]:
    """The words of a command line that make these choices by hand."""
    flags: list[str] = []
    columns: dict[tuple[str, str], list[str]] = {}
    for choice in choices:
        name = choice.treatment.column
        if choice.strays:
            flags += ["--missing-code", assignment(name, joined(choice.strays))]
        if choice.rule:
            flag, text = rule_flag(choice.rule)
            columns.setdefault((flag, f"={text}"), []).append(name)
        elif choice.treatment.action == "left_out":
            columns.setdefault(("--exclude", ""), []).append(name)
    for (flag, text), names in columns.items():
        flags += [flag, (names[0] if len(names) == 1 else joined(names)) + text]
    return flags
