"""Prepare a table by fixed rules, after section 3.0 of the paper (AUT-1 to AUT-6, an extension).

Each rule looks at one column at a time, and never at a feature's association with the outcome. So
the later significance tests stay valid.
"""

import shlex
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from operator import countOf
from typing import Literal

import numpy as np
from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.preparation.binning import Bins, learnt_cuts, limits_in, on_scale
from casmi_ref.data.preparation.cleaning import Cleaning
from casmi_ref.data.preparation.column_kinds import (
    FEW_VALUES,
    Meanings,
    are_keys,
    is_fractional,
    is_repeated,
    names_subjects,
    numbers_the_rows,
    read_values,
)
from casmi_ref.data.preparation.recoding import with_missing_codes
from casmi_ref.data.preparation.regrouping import RARE, Regroup
from casmi_ref.data.preparation.rules import Rule, one_column
from casmi_ref.data.preparation.spelling import assignment, joined, rule_flag

FEATURE_BINS = 3  # Three is the fewest bins that can show a U-shaped relation.
OUTCOME_BINS = 4
_DATE_NUMBERS = range(1900_00_00, 2100_00_00)
COMMON_COUNT = 5  # A level with fewer rows is rare.

Action = Literal["kept", "own_rule", "binned", "pooled", "left_out"]


@frozen
class Treatment:
    """What `auto` did to one column.

    Attributes
    ----------
    column : str
        The column's name.
    action : {"kept", "own_rule", "binned", "pooled", "left_out"}
        "own_rule" means that the user gave a rule for the column, so `auto` added none.
    reason : str
        "measurement", "sparse_outcome", "low_coverage", "date", "identifier",
        "repeated_identifier" or "rare_values". It is empty if nothing was done.
    """

    column: str
    action: Action
    reason: str = ""


@frozen
class Choice:
    """A treatment, the rule that carries it out, and the labels that are made missing first.

    `strays` are the few texts among a column's numbers. `codes` are the values, such as 999, that
    `cleaning` has already made missing. `is_coarse` says that the values allow fewer bins than
    the rule asks for.
    """

    treatment: Treatment
    rule: Rule | None = None
    strays: tuple[Label, ...] = ()
    is_coarse: bool = False
    codes: tuple[Label, ...] = ()

    @property
    def missing(self) -> tuple[Label, ...]:
        """All the labels that `auto` makes missing."""
        return self.codes + self.strays


def choose_treatments(
    dataset: Dataset,
    outcome: str,
    ruled: Collection[str],
    include: Collection[str],
    cleanings: Mapping[str, Cleaning] | None,
) -> tuple[Choice, ...]:
    """Decide what to do with each column.

    `ruled` are the columns that have a rule from the user, and `include` those that must not be
    left out. `cleanings` is None under version 1 of the specification.
    """
    found, uncleaned = [], Cleaning(was_examined=cleanings is not None)
    for name, levels in zip(dataset.names, dataset.levels, strict=True):
        cleaning = cleanings.get(name, uncleaned) if cleanings else uncleaned
        if name in ruled:
            choice = Choice(Treatment(name, "own_rule"))
        elif name == outcome:
            choice = _for_outcome(one_column(dataset, name), cleaning)
        elif len(levels) <= FEW_VALUES:
            choice = Choice(Treatment(name, "kept"))
        else:
            choice = _for_feature(one_column(dataset, name), cleaning, must_stay=name in include)
        found.append(evolve(choice, codes=cleaning.codes) if cleaning.codes else choice)
    return tuple(found)


def _for_outcome(table: Dataset, cleaning: Cleaning) -> Choice:
    name = table.names[0]
    if not is_repeated(table.coded(name)) and read_values(table, name, cleaning.scale)[1] == ():
        return Choice(Treatment(name, "binned", "sparse_outcome"), _bins(table, OUTCOME_BINS)[0])
    return Choice(Treatment(name, "kept"))


def _for_feature(table: Dataset, cleaning: Cleaning, *, must_stay: bool) -> Choice:
    name = table.names[0]
    column, (meant, strays) = table.coded(name), read_values(table, name, cleaning.scale)
    if len(meant) <= FEW_VALUES:
        return Choice(Treatment(name, "kept"))
    reason, counts = _reason_to_leave_out(name, column, meant, cleaning), column.counts()
    # If every level of a non-numeric column is rare, pooling would leave only one level.
    if not reason and strays is None and counts.max() < COMMON_COUNT:
        is_identifier = not cleaning.was_examined or are_keys(column.observed())
        reason = "identifier" if is_identifier else "rare_values"
    if reason and not must_stay:
        return Choice(Treatment(name, "left_out", reason))
    if strays is not None and not reason:
        numbers = with_missing_codes(table, [(name, strays)] if strays else [])
        rule, is_coarse = _bins(numbers, FEATURE_BINS)
        return Choice(Treatment(name, "binned", "measurement"), rule, strays, is_coarse)
    if 10 * np.count_nonzero(counts == 1) > counts.sum() and RARE not in meant:
        return Choice(Treatment(name, "pooled", "low_coverage"), Regroup(name, COMMON_COUNT))
    return Choice(Treatment(name, "kept"))


def _reason_to_leave_out(name: str, column: Column, meant: Meanings, cleaning: Cleaning) -> str:
    n_dates = countOf(meant.values(), "date")
    n_dates += sum(_has_month_and_day(x) for x in meant if type(x) is int and x in _DATE_NUMBERS)
    if 5 * n_dates >= 4 * len(meant):
        return "date"
    if is_fractional(meant.values()):
        return ""
    if names_subjects(name, column):
        return "repeated_identifier" if is_repeated(column) else "identifier"
    return "identifier" if cleaning.is_identifier or numbers_the_rows(column) else ""


def _has_month_and_day(label: int) -> bool:
    """Tell whether a number that may be yyyymmdd ends in a month and a day."""
    return 1 <= label // 100 % 100 <= 12 and 1 <= label % 100 <= 31


def _bins(table: Dataset, n_bins: int) -> tuple[Bins, bool]:
    """Return bins of equal frequency, and whether the values allow fewer than were asked for.

    A cut point is dropped if a limit such as "<5" could lie on either side of it.
    """
    rule = Bins(table.names[0], "frequency", n_bins)
    cuts = learnt_cuts(rule, on_scale(table, rule.column), None)
    limits = limits_in(table, rule.column).values()
    sure = [cut for cut in cuts if not any(limit.straddles(cut) for limit in limits)]
    return rule if len(sure) == len(cuts) else evolve(rule, cuts=sure), len(sure) < n_bins - 1


_MOST_NAMES = 30
# The notice's heading for each (action, reason), in the order of printing.
_HEADINGS = {
    ("binned", "sparse_outcome"): "Cut at its quartiles, as its coverage is under 50%",
    ("binned", "measurement"): "Cut into thirds",
    ("binned", "coarse"): "Cut into fewer bins, as their values allow no thirds",
    ("pooled", "low_coverage"): f"Levels with under {COMMON_COUNT} rows pooled",
    ("left_out", "identifier"): "Left out as identifiers",
    ("left_out", "repeated_identifier"): "Left out as repeated identifiers",
    ("left_out", "rare_values"): f"Left out, as no value has {COMMON_COUNT} rows",
    ("left_out", "date"): "Left out as dates",
    ("own_rule", ""): "Left to your rules",
    ("kept", ""): "Unchanged",
}


def auto_notice(choices: Sequence[Choice]) -> Notice:
    """Make one notice of all that `auto` did.

    The equivalent flags go into the notice's `detail`, not its summary, as they may quote cells.
    """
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
    """List the names, or only a few of very many. The flags name every column that changed."""
    return listed(names, _MOST_NAMES if len(names) <= _MOST_NAMES else 5)


def auto_flags(choices: Sequence[Choice]) -> list[str]:
    """Return the command-line arguments that make the same choices without --auto."""
    flags: list[str] = []
    columns: dict[tuple[str, str], list[str]] = {}
    for choice in choices:
        name = choice.treatment.column
        if choice.missing:
            flags += ["--missing-code", assignment(name, joined(choice.missing))]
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
            f"auto left out every feature ({listed(list(left_out))}) as an identifier, a date or "
            "rare text. To keep one, give it a rule of your own (--bin or --regroup)."
        )
    table = table.without(left_out)
    strays = [(choice.treatment.column, choice.strays) for choice in choices if choice.strays]
    treatments = Decision("auto", [asdict(choice.treatment) for choice in choices], given=True)
    return evolve(
        with_missing_codes(table, strays),
        table_notices=(*table.table_notices, auto_notice(choices)),
        decisions=(*table.decisions, treatments),
    )
