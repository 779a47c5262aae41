"""Which rows are held out together (VAL-1, VAL-2)."""

import numpy as np
from attrs import evolve, frozen

from casmi_ref.data import Bins, Dataset, Prepared
from casmi_ref.data.preparation.binning import on_scale
from casmi_ref.data.preparation.folds import FoldCoder, fold_coder
from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.data.preparation.rules import one_column
from casmi_ref.engine.stream import shuffles, stream
from casmi_ref.engine.weights import Integers
from casmi_ref.errors import DataError
from casmi_ref.extensions.row_order import canonical_order
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.notices import Notice
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.validation import fold_notices

DEFAULT_FOLDS = 10
_FOLDS_STREAM = 2  # Streams 0 and 1 are those of permutations and subsamples.


@frozen(eq=False)
class Folds:
    """The rows that are analysed, in canonical order, each with its outcome, unit and fold.

    `rows` are places in the prepared sample. Outcome levels are numbered from the rarest, so that
    no sum depends on their names. A *unit* is a group, or a row that is in none.
    """

    coder: FoldCoder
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

    def split(self, number: int) -> tuple[Sample, Sample]:
        """A fold's training rows and held-out rows, prepared by rules learnt from the first."""
        is_held = self.fold == number
        train, held = self.coder.split(self.rows[~is_held], self.rows[is_held])
        outcome = self.outcome.astype(train.outcome.dtype)
        return evolve(train, outcome=outcome[~is_held]), evolve(held, outcome=outcome[is_held])


def folds_of(prepared: Prepared, settings: Settings, count: int) -> Folds:
    """Deal whole units into folds, so that each outcome level is spread evenly over them."""
    count, coder = checked_whole("folds", count, least=2), fold_coder(prepared)
    rows = _rows_in_order(prepared, coder.unprepared, settings)
    groups = np.full(len(rows), MISSING) if prepared.groups is None else prepared.groups[rows]
    shuffled = shuffles(stream(settings.seed), np.array([_FOLDS_STREAM]), np.arange(len(rows)))[0]
    units = _by_first_appearance(np.where(groups < 0, -1 - np.arange(len(rows)), groups), shuffled)
    n_units = int(units.max()) + 1
    if count > n_units:
        what = "rows" if prepared.groups is None else "groups"
        remedy = f"Lower --folds (folds=) to {n_units:,}" if n_units > 1 else "Group the rows less"
        raise DataError(
            f"{count:,} folds need as many {what}, but the data has {n_units:,}. {remedy}."
        )

    levels = _by_first_appearance(prepared.sample.outcome[rows], shuffled)
    outcome = ranks_of(np.bincount(levels))[levels]
    rarest = np.full(n_units, len(rows))
    np.minimum.at(rarest, units, outcome)
    fold = (ranks_of(rarest) % count)[units]

    fewest = int(np.bincount(np.unique(outcome * n_units + units) // n_units).min())
    n_groups = None if prepared.groups is None else n_units
    ungrouped = 0 if prepared.groups is None else int(np.count_nonzero(groups < 0))
    notices = fold_notices(prepared.outcome, count, fewest, n_groups, ungrouped)
    return Folds(coder, count, rows, outcome, units, fold, n_groups, notices)


def _rows_in_order(prepared: Prepared, unprepared: Dataset, settings: Settings) -> Integers:
    """The rows that the rule for missing values leaves, in an order that is not the file's."""
    sample = prepared.sample
    apply_missing_rule(sample, settings.missing)  # It refuses data that cannot be analysed.
    is_kept = sample.outcome != MISSING
    if settings.missing == "listwise":
        is_kept &= sample.features.min(axis=0) != MISSING
    rows = np.flatnonzero(is_kept)
    # Counts cannot tell one measured value from another, but a cut point can.
    binned = {rule.column for rule in prepared.rules if isinstance(rule, Bins)}
    ranks = [
        on_scale(one_column(unprepared, index), name).codes[rows]
        for index, name in enumerate(sample.names)
        if name in binned
    ]
    rows = rows[np.lexsort(ranks[::-1])] if ranks else rows
    groups = [] if prepared.groups is None else [prepared.groups]
    columns = np.vstack([unprepared.codes, *groups, sample.outcome])
    return rows[canonical_order(columns.take(rows, axis=1))]


def _by_first_appearance(codes: Codes, order: Integers) -> Integers:
    """The codes, numbered again from 0 as they first appear when the rows are in this order."""
    codes = codes - np.intp(codes.min())
    firsts = np.full(int(codes.max()) + 1, len(codes))
    np.minimum.at(firsts, codes[order], np.arange(len(codes)))
    is_first = np.bincount(firsts) > 0
    numbers: Integers = (is_first.cumsum() - 1)[firsts[codes]]
    return numbers


def ranks_of(keys: Integers) -> Integers:
    """Each key's place in rising order, with equal keys in their own order. Keys are from 0."""
    places = np.empty(len(keys), np.intp)
    # Narrow integers sort by radix, in linear time.
    order = keys.astype(np.min_scalar_type(keys.max())).argsort(kind="stable")
    places[order] = np.arange(len(keys))
    return places
