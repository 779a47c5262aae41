"""The selected features' combinations, with their rows and outcome rates (TAB-1, TAB-2)."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, checked_whole
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.names import resolve, spelled_as
from casmi_ref.data.preparation.cohort import Cohort, MissingRule
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.extensions.outcome_table.result import OutcomeLine, OutcomeTable
from casmi_ref.extensions.outcome_table.suppression import shown_ranges
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection, settings_of

DEFAULT_MIN_COUNT = 5
_MOST_LEVELS = 50


def outcome_table(
    X: TableLike,
    y: ColumnLike,
    features: Selection | Iterable[str],
    min_count: int = DEFAULT_MIN_COUNT,
    *,
    missing: MissingRule | None = None,
    preparation: Preparation | None = None,
) -> OutcomeTable:
    """Count the rows and the outcomes in each combination of the features' values.

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    features : Selection or list of str
        The features. A Selection also supplies its `missing` and `auto`, so that the table shows
        its bins. Its last features are omitted if over a third of the rows would be pooled.
    min_count : int
        A count above 0 and below this is shown only as a range, and so are others from which it
        could be worked out. Combinations with under twice as many rows are pooled. 1 shows all.
    missing : {"category", "pairwise", "listwise"}
        What a missing feature cell means. See `Settings`.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.

    Returns
    -------
    OutcomeTable
        A line for each combination.

    Raises
    ------
    DataError
        If a feature is unknown, or the outcome has one level or more than 50.
    ParameterError
        If an argument is out of range.

    See Also
    --------
    select : Select the features.

    Notes
    -----
    This is an extension. The rates are in-sample. Suppression covers this table and its totals: a
    second table of the same rows, or a score with all its digits, can say more.

    Examples
    --------
    >>> y = ["ill"] * 12 + ["well"] * 8 + ["ill"] * 5 + ["well"] * 15
    >>> table = outcome_table({"smoker": ["yes"] * 20 + ["no"] * 20}, y, ["smoker"])
    >>> table.levels, table.lines[1].values, table.lines[1].counts
    (('ill', 'well'), ('yes',), ((12, 12), (8, 8)))
    """
    _, cohort = plan_call(X, y, preparation, settings_of(features, missing))
    return tabulate_outcome(cohort, features, min_count)


def tabulate_outcome(
    cohort: Cohort, features: Selection | Iterable[str], min_count: int = DEFAULT_MIN_COUNT
) -> OutcomeTable:
    """Make the table of these features of a cohort (TAB-1, TAB-2)."""
    min_count, prepared, sample = (
        checked_whole("min_count", min_count),
        cohort.prepared,
        cohort.sample,
    )
    check_outcome_levels(cohort)
    omitted: tuple[str, ...] = ()
    if isinstance(features, Selection):
        leading = leading_features(cohort, features, min_count)
        omitted = features.selected[len(leading) :]
        features = leading
    columns = _columns(sample, features)
    names = tuple(sample.names[x] for x in columns)
    codes, outcome = _counted_rows(cohort, columns)
    level_codes, outcome = np.unique(outcome, return_inverse=True)

    joint = _joint(codes)
    _, firsts, sizes = np.unique(joint, return_index=True, return_counts=True)
    is_pooled = _pooled(sizes, min_count)
    shown = firsts[~is_pooled]
    line_of = np.where(is_pooled, len(shown), (~is_pooled).cumsum() - 1)
    counts = np.zeros((len(shown) + int(is_pooled.any()), len(level_codes)), np.int64)
    np.add.at(counts, (line_of[joint], outcome), 1)

    levels = [prepared.dataset.coded(name).levels for name in names]

    def values_in(row: int) -> tuple[Label, ...]:
        cells = zip(codes[:, row].tolist(), levels, strict=True)
        return tuple(None if code == MISSING else labels[code] for code, labels in cells)

    larger = firsts[is_pooled & (sizes >= 2 * min_count)]
    mostly = values_in(larger[0]) if len(larger) == 1 else None
    lines = []
    for line, ranges in enumerate(shown_ranges(counts, min_count).tolist()):
        n, ends = int(counts[line].sum()), tuple(map(tuple, ranges))
        if line < len(shown):
            lines.append(OutcomeLine(values_in(shown[line]), 1, n, ends))
        else:
            lines.append(OutcomeLine(None, int(is_pooled.sum()), n, ends, mostly))
    return OutcomeTable(
        outcome=prepared.outcome,
        features=names,
        levels=tuple(Column(level_codes, prepared.dataset.coded(prepared.outcome).levels).labels()),
        n_rows=len(outcome),
        min_count=min_count,
        lines=tuple(lines),
        omitted=omitted,
        notices=cohort.notices,
    )


def check_outcome_levels(cohort: Cohort) -> None:
    """Refuse an outcome with too many levels to give each a column."""
    prepared = cohort.prepared
    if (count := len(prepared.dataset.coded(prepared.outcome).observed())) > _MOST_LEVELS:
        raise DataError(
            f"The outcome {prepared.outcome!r} has {count:,} levels, and a table of rates takes "
            f"{_MOST_LEVELS} at most. Bin it (--bin), merge levels (--regroup), or drop --table."
        )


def leading_features(cohort: Cohort, selection: Selection, min_count: int) -> tuple[str, ...]:
    """As many of the first selected features as pool at most a third of the rows (TAB-4).

    A table of them all can show nothing but its pooled line. A second table with fewer features is
    no remedy, since the two together could give suppressed counts away.
    """
    for size in range(len(selection.steps), 1, -1):
        columns = _columns(cohort.sample, selection.selected[:size])
        sizes = np.bincount(_joint(_counted_rows(cohort, columns)[0]))
        if 3 * sizes[_pooled(sizes, min_count)].sum() <= sizes.sum():
            return selection.selected[:size]
    return selection.selected[:1]


def _columns(sample: Sample, features: Iterable[str]) -> list[int]:
    given = [features] if isinstance(features, str) else features
    names = (resolve(spelled_as(name, sample.names), sample.names, "feature") for name in given)
    return list(dict.fromkeys(map(sample.names.index, names)))


def _counted_rows(cohort: Cohort, columns: list[int]) -> tuple[Codes, Codes]:
    """Return these features and the outcome, in the cohort's rows that the table can count.

    The codes are the prepared table's, in which each stands for a label.
    """
    rows = cohort.rows[(cohort.sample.features[columns] != MISSING).all(axis=0)]
    return cohort.prepared.sample.features[columns][:, rows], cohort.prepared.sample.outcome[rows]


def _joint(codes: Codes) -> Codes:
    """Each row's combination, numbered in the order of its values."""
    return reduce(join, map(_missing_last, codes), np.zeros(codes.shape[1], np.int8))


def _missing_last(codes: Codes) -> Codes:
    return np.where(codes == MISSING, np.intp(codes.max(initial=0)) + 1, codes)


def _pooled(sizes: Integers, min_count: int) -> NDArray[np.bool_]:
    """Which combinations have too few rows to be shown apart."""
    least = 2 * min_count if min_count > 1 else 1
    is_pooled = sizes < least
    while 0 < sizes[is_pooled].sum() < least and not is_pooled.all():
        is_pooled |= sizes == sizes[~is_pooled].min()
    return is_pooled
