"""`auto`: section 3.0 of the paper by a few fixed rules (AUT-1 to AUT-6, an extension).

Each rule sees one column alone. None can tell whether a feature goes with the outcome, so the
tests that follow keep their level.
"""

import shlex
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.preparation.binning import Bins, limits_in, straddles
from casmi_ref.data.preparation.column_kinds import (
    FEW_VALUES,
    MANY_VALUES,
    Meaning,
    all_numbers,
    is_declared_categorical,
    is_repeated,
    meanings,
    names_codes,
    names_subjects,
    numbers_the_rows,
)
from casmi_ref.data.preparation.recoding import with_missing_codes
from casmi_ref.data.preparation.regrouping import RARE, Regroup
from casmi_ref.data.preparation.rules import Rule, one_column
from casmi_ref.data.preparation.spelling import assignment, joined, rule_flag

FEATURE_BINS = 3  # The fewest that can show a U shape.
OUTCOME_BINS = 4
COMMON_COUNT = 5  # A level with fewer rows is rare.
_MOST_STRAYS = 3

Action = Literal["kept", "own_rule", "binned", "pooled", "left_out"]


@frozen
class Treatment:
    """What `auto` did to one column.

    Attributes
    ----------
    column : str
        The column's name.
    action : {"kept", "own_rule", "binned", "pooled", "left_out"}
        With "own_rule", the user's rule for the column was left to stand.
    reason : str
        "measurement", "sparse_outcome", "low_coverage", "date", "identifier" or
        "repeated_identifier". It is empty if nothing was done.
    """

    column: str
    action: Action
    reason: str = ""


@frozen
class Choice:
    """A treatment, the rule that carries it out, and the labels that are made missing first.

    `is_coarse` says that the column's values allow fewer bins than the rule asks for.
    """

    treatment: Treatment
    rule: Rule | None = None
    strays: tuple[Label, ...] = ()
    is_coarse: bool = False


def choose_treatments(
    dataset: Dataset, outcome: str, ruled: Collection[str], include: Collection[str]
) -> tuple[Choice, ...]:
    """What to do with each column. `ruled` have a rule of the user's, and `include` must stay."""
    found = []
    for index, name in enumerate(dataset.names):
        if name in ruled:
            found.append(Choice(Treatment(name, "own_rule")))
        elif name == outcome:
            found.append(_for_outcome(one_column(dataset, index)))
        elif len(dataset.levels[index]) <= FEW_VALUES:
            found.append(Choice(Treatment(name, "kept")))
        else:
            found.append(_for_feature(one_column(dataset, index), must_stay=name in include))
    return tuple(found)


@frozen(eq=False)
class _Values:
    """The labels that occur in a column, what they mean, and which mean no number or limit."""

    meaning_of: dict[Label, Meaning | None]
    strays: tuple[Label, ...]
    is_numeric: bool

    @property
    def is_fractional(self) -> bool:
        return any(
            type(meaning) is float and meaning % 1 != 0 for meaning in self.meaning_of.values()
        )


def _values(table: Dataset) -> _Values:
    name = table.names[0]
    labels: dict[Any, int] = table.coded(name).observed()
    may_be_numeric = not (is_declared_categorical(table, name) or names_codes(name))
    if all_numbers(labels):
        return _Values({label: label for label in labels}, (), may_be_numeric)
    known = meanings(table, name)
    meaning_of = {label: known.get(label) for label in labels}
    strays = tuple(label for label, meaning in meaning_of.items() if meaning in (None, "date"))
    mostly_numbers = len(labels) - len(strays) > MANY_VALUES and len(strays) <= _MOST_STRAYS
    return _Values(meaning_of, strays, may_be_numeric and mostly_numbers)


def _for_outcome(table: Dataset) -> Choice:
    name = table.names[0]
    if not is_repeated(table.coded(name)):
        values = _values(table)
        if values.is_numeric and not values.strays:
            return Choice(Treatment(name, "binned", "sparse_outcome"), _bins(table, OUTCOME_BINS))
    return Choice(Treatment(name, "kept"))


def _for_feature(table: Dataset, *, must_stay: bool) -> Choice:
    name = table.names[0]
    column, values = table.coded(name), _values(table)
    if len(values.meaning_of) <= FEW_VALUES:
        return Choice(Treatment(name, "kept"))
    reason = _reason_to_leave_out(name, column, values)
    if reason and not must_stay:
        return Choice(Treatment(name, "left_out", reason))
    if values.is_numeric and not reason:
        numbers = with_missing_codes(table, [(name, values.strays)] if values.strays else [])
        rule = _bins(numbers, FEATURE_BINS)
        is_coarse = len(rule.fit(numbers).cuts or ()) < FEATURE_BINS - 1
        return Choice(Treatment(name, "binned", "measurement"), rule, values.strays, is_coarse)
    counts = column.counts()
    if 10 * np.count_nonzero(counts == 1) > counts.sum() and RARE not in values.meaning_of:
        return Choice(Treatment(name, "pooled", "low_coverage"), Regroup(name, COMMON_COUNT))
    return Choice(Treatment(name, "kept"))


def _reason_to_leave_out(name: str, column: Column, values: _Values) -> str:
    n_dates = sum(m == "date" or _is_date_number(v) for v, m in values.meaning_of.items())
    if 5 * n_dates >= 4 * len(values.meaning_of):
        return "date"
    if not values.is_fractional:
        if names_subjects(name, column):
            return "repeated_identifier" if is_repeated(column) else "identifier"
        if numbers_the_rows(column):
            return "identifier"
    # Pooling would leave such a column with one level.
    return "identifier" if not values.is_numeric and column.counts().max() < COMMON_COUNT else ""


def _is_date_number(label: Label) -> bool:
    """Whether the label is a whole number of the form yyyymmdd."""
    if type(label) is not int or not 1900_00_00 < label < 2100_00_00:
        return False
    return 1 <= label // 100 % 100 <= 12 and 1 <= label % 100 <= 31


def _bins(table: Dataset, n_bins: int) -> Bins:
    """Bins of equal frequency, without any cut point that would leave a limit's bin in doubt."""
    rule = Bins(table.names[0], "frequency", n_bins)
    if not (limits := limits_in(table, rule.column)):
        return rule
    cuts = rule.fit(table).cuts or ()
    sure = [cut for cut in cuts if not any(straddles(limit, cut) for limit in limits)]
    return rule if len(sure) == len(cuts) else evolve(rule, cuts=sure)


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
    done = Counter(choice.treatment.action.replace("_", " ") for choice in choices)
    brief = f"Columns: {', '.join(f'{n:,} {action}' for action, n in sorted(done.items()))}."
    return Notice("auto_prepared", f"Prepared automatically. {' '.join(parts)}", (), detail, brief)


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


def with_choices(table: Dataset, choices: Sequence[Choice], left_out: Mapping[str, str]) -> Dataset:
    """Drop the columns and stray labels that `auto` leaves out, and add its notice and decision."""
    if not choices:
        return table
    if left_out and len(left_out) == len(table.names) - 1:
        raise DataError(
            f"auto left out every feature ({listed(list(left_out))}) as an identifier or a date. "
            "To keep one, give it a rule of your own (--bin or --regroup)."
        )
    table = table.without(left_out)
    strays = [(choice.treatment.column, choice.strays) for choice in choices if choice.strays]
    treatments = Decision("auto", [asdict(choice.treatment) for choice in choices], given=True)
    return evolve(
        with_missing_codes(table, strays),
        table_notices=(*table.table_notices, auto_notice(choices)),
        decisions=(*table.decisions, treatments),
    )
