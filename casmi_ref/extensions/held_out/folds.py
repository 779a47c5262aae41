"""Divides the rows into the folds of a cross-validation (VAL-1, VAL-2)."""

import numpy as np
from attrs import evolve, frozen

from casmi_ref.common.errors import DataError, checked_whole
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import counted
from casmi_ref.data import Bins, Dataset
from casmi_ref.data.preparation.binning import on_scale
from casmi_ref.data.preparation.cohort import (
    Cohort,
    MissingRule,
    apply_missing_rule,
    has_two_outcomes,
)
from casmi_ref.data.preparation.refitting import FoldCoder, fold_coder
from casmi_ref.engine.stream import shuffles, stream
from casmi_ref.engine.weights import Integers
from casmi_ref.method.greedy import Steps
from casmi_ref.method.table import Codes, Sample
from casmi_ref.selection.row_order import canonical_order
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import Settings

_FEW_GROUPS = 20

DEFAULT_FOLDS = 10
_FOLDS_STREAM = 2  # Random streams 0 and 1 are for permutations and subsamples (EXT-1).


@frozen(eq=False)
class Fold:
    """One fold's training and held-out rows, in which equal labels have equal codes.

    `scored` is `train` after the rule for missing values. Features are selected from it.
    """

    train: Sample
    held: Sample
    scored: Sample

    def select(self, settings: Settings) -> Steps:
        """Select from the training rows. If they have only one outcome level, select nothing."""
        return select_sample(self.scored, settings).steps if has_two_outcomes(self.scored) else ()


@frozen(eq=False)
class Folds:
    """The analysed rows, each with its outcome, its unit and its fold.

    `rows` are positions in the prepared sample, in an order that does not depend on the file's.
    Outcome levels are numbered from the rarest, so that renaming them changes no result. A *unit*
    is what stays together in a fold: a group, such as one patient's rows, or a single row with no
    group.
    """

    coder: FoldCoder
    missing: MissingRule
    count: int
    rows: Integers
    outcome: Integers
    units: Integers
    fold: Integers
    n_groups: int | None
    notices: tuple[Notice, ...]

    @property
    def n_levels(self) -> int:
        """The number of outcome levels."""
        return int(self.outcome.max()) + 1

    def split(self, number: int) -> Fold:
        """Prepare one fold's rows, by rules that are learnt from its training rows alone."""
        is_held = self.fold == number
        train, held = self.coder.split(self.rows[~is_held], self.rows[is_held])
        outcome = self.outcome.astype(train.outcome.dtype)
        train = evolve(train, outcome=outcome[~is_held])
        held = evolve(held, outcome=outcome[is_held])
        return Fold(train, held, apply_missing_rule(train, self.missing)[0])


def describe_folds(folds: int, n_rows: int, n_groups: int | None, seed: int) -> str:
    """Write a phrase such as "10-fold cross-validation on 699 rows (seed 0)"."""
    groups = "" if n_groups is None else f" from {n_groups:,} groups, each kept in one fold"
    return f"{folds:,}-fold cross-validation on {n_rows:,} rows{groups} (seed {seed})"


def deal_folds(cohort: Cohort, seed: int, count: int) -> Folds:
    """Assign each group, or ungrouped row, to a fold, spreading each outcome level evenly."""
    count, prepared = checked_whole("folds", count, least=2), cohort.prepared
    coder = fold_coder(prepared)
    rows = _rows_in_order(cohort, coder.unprepared)
    groups = None if prepared.groups is None else prepared.groups[rows]
    shuffled = shuffles(stream(seed), np.array([_FOLDS_STREAM]), np.arange(len(rows)))[0]
    units = number_units(groups, shuffled)
    n_units = int(units.max()) + 1
    unit, n_groups = ("row", None) if groups is None else ("group", n_units)
    if count > n_units:
        remedy = f"Lower --folds (folds=) to {n_units:,}" if n_units > 1 else "Change --group"
        raise DataError(
            f"{count:,} folds need as many {unit}s, but the data has {n_units:,}. {remedy}."
        )

    outcome = rank_classes(prepared.sample.outcome[rows], shuffled)
    rarest = np.full(n_units, len(rows))
    np.minimum.at(rarest, units, outcome)
    fold = (ranks_of(rarest) % count)[units]

    # Count the units that have each outcome level, and take the smallest count.
    fewest = int(np.bincount(np.unique(outcome * n_units + units) // n_units).min())
    notices = group_notices(groups, n_units)
    if fewest < count:
        summary = (
            f"A level of the outcome {prepared.outcome} is in only {counted(fewest, unit)}, too "
            f"few to spread over {count:,} folds, so the held-out results say little about it. "
            "Merge it with another level (--regroup), bin the outcome (--bin), or give more rows."
        )
        notices = (Notice("rare_outcome_level", summary, (prepared.outcome,)), *notices)
    return Folds(coder, cohort.missing, count, rows, outcome, units, fold, n_groups, notices)


def _rows_in_order(cohort: Cohort, unprepared: Dataset) -> Integers:
    """Put the cohort's rows in an order that does not depend on the file's (VAL-1)."""
    prepared, sample, rows = cohort.prepared, cohort.prepared.sample, cohort.rows
    # The canonical order treats labels as mere names, but bins depend on their numeric values. So
    # sort by the values of the binned columns first.
    binned = {rule.column for rule in prepared.rules if isinstance(rule, Bins)}
    ranks = [on_scale(unprepared, name).codes[rows] for name in sample.names if name in binned]
    rows = rows[np.lexsort(ranks[::-1])] if ranks else rows
    groups = [] if prepared.groups is None else [prepared.groups]
    columns = np.vstack([unprepared.codes, *groups, sample.outcome])
    return rows[canonical_order(columns.take(rows, axis=1))]


def number_units(groups: Codes | None, order: Integers) -> Integers:
    """Give each row the number of its unit: its group, or the row itself if it has no group.

    Units are numbered from 0, by their first appearance when the rows are taken in `order`.
    """
    alone = -1 - np.arange(len(order))
    units = alone if groups is None else np.where(groups < 0, alone, groups)
    return _by_first_appearance(units, order)


def rank_classes(outcome: Codes, order: Integers) -> Integers:
    """Number each row's class, from the rarest. A tie goes to the class that appears first."""
    levels = _by_first_appearance(outcome, order)
    return ranks_of(np.bincount(levels))[levels]


def _by_first_appearance(codes: Codes, order: Integers) -> Integers:
    """Number the codes again from 0, as they first appear when the rows are in this order."""
    codes = codes - np.intp(codes.min())
    firsts = np.full(int(codes.max()) + 1, len(codes))
    np.minimum.at(firsts, codes[order], np.arange(len(codes)))
    is_first = np.bincount(firsts) > 0
    numbers: Integers = (is_first.cumsum() - 1)[firsts[codes]]
    return numbers


def ranks_of(keys: Integers) -> Integers:
    """Rank keys that are 0 or more. Equal keys keep their order."""
    places = np.empty(len(keys), np.intp)
    # numpy sorts 8-bit and 16-bit integers in linear time, so use the smallest type.
    order = keys.astype(np.min_scalar_type(keys.max())).argsort(kind="stable")
    places[order] = np.arange(len(keys))
    return places


def group_notices(groups: Codes | None, n_units: int, where: str = "") -> tuple[Notice, ...]:
    """Give a notice if there are few groups, and one if some rows have no group."""
    notices = []
    if groups is not None and n_units < _FEW_GROUPS:
        summary = f"The standard errors{where} rest on only {n_units} groups, so they are rough."
        notices.append(Notice("few_groups", summary))
    if groups is not None and (ungrouped := int(np.count_nonzero(groups < 0))):
        summary = f"Gave each row with no group its own: {counted(ungrouped, 'row')}{where}."
        notices.append(Notice("missing_group", summary))
    return tuple(notices)
