"""The selected features' combinations, with their rows and outcome rates (TAB-1, TAB-2)."""

import shlex
from collections.abc import Iterable
from functools import reduce
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, checked_whole
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.names import resolve, spelled_as
from casmi_ref.data.preparation.binning import Bins, respelled_bins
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
        If the preparation has a `group`, these limits count subjects (groups) and not rows.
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
    min_count = checked_whole("min_count", min_count)
    prepared, sample = cohort.prepared, cohort.sample
    check_outcome_levels(cohort)
    omitted: tuple[str, ...] = ()
    if isinstance(features, Selection):
        leading = leading_features(cohort, features, min_count)
        omitted = features.selected[len(leading) :]
        features = leading
    columns = _columns(sample, features)
    names = tuple(sample.names[x] for x in columns)
    codes, outcome, subjects = _counted_rows(cohort, columns)
    level_codes, outcome = np.unique(outcome, return_inverse=True)

    joint = _joint(codes)
    firsts = np.unique(joint, return_index=True)[1]
    is_pooled = _pooled(joint, subjects, min_count)
    shown = firsts[~is_pooled]
    line_of = np.where(is_pooled, len(shown), (~is_pooled).cumsum() - 1)
    n_lines, n_levels = len(shown) + int(is_pooled.any()), len(level_codes)
    cells = line_of[joint] * n_levels + outcome
    counts, people = (
        _count_subjects(cells, each, n_lines * n_levels).reshape(n_lines, n_levels)
        for each in (None, subjects)
    )
    is_rare = _count_subjects(outcome, subjects, n_levels) < min_count
    # A report hides the total of a rare class, so the ranges must not reveal it. Version 1 of the
    # specification assumed that readers know every total.
    are_totals_shown = prepared.specification == 1 or not is_rare.any()
    spans = shown_ranges(counts, min_count, people, are_totals_shown=are_totals_shown)

    levels = [prepared.dataset.coded(name).levels for name in names]

    def values_in(row: int) -> tuple[Label, ...]:
        cells = zip(codes[:, row].tolist(), levels, strict=True)
        return tuple(None if code == MISSING else labels[code] for code, labels in cells)

    larger = firsts[is_pooled & (_count_subjects(joint, subjects) >= 2 * min_count)]
    mostly = values_in(larger[0]) if len(larger) == 1 else None
    lines = []
    for line, ranges in enumerate(spans.tolist()):
        n, ends = int(counts[line].sum()), tuple(map(tuple, ranges))
        if line < len(shown):
            lines.append(OutcomeLine(values_in(shown[line]), 1, n, ends))
        else:
            lines.append(OutcomeLine(None, int(is_pooled.sum()), n, ends, mostly))
    classes = Column(level_codes, prepared.dataset.coded(prepared.outcome).levels).labels()
    is_recoded = any(rule.column == prepared.outcome for rule in prepared.rules)
    exact = {rule.column: rule.cuts or () for rule in prepared.rules if isinstance(rule, Bins)}
    short = prepared.shortest_cuts({*names, prepared.outcome})
    return OutcomeTable(
        outcome=prepared.outcome,
        features=names,
        levels=tuple(classes),
        n_rows=len(outcome),
        min_count=min_count,
        lines=tuple(lines),
        omitted=omitted,
        notices=cohort.notices,
        counts_subjects=subjects is not None,
        rare_levels=() if is_recoded else tuple(compress(classes, is_rare)),
        respelled={name: respelled_bins(exact[name], cuts) for name, cuts in short.items()},
    )


def check_outcome_levels(cohort: Cohort) -> None:
    """Refuse an outcome with too many levels to give each a column."""
    prepared = cohort.prepared
    if (count := len(prepared.dataset.coded(prepared.outcome).observed())) > _MOST_LEVELS:
        flag = shlex.quote(f"{prepared.outcome}=frequency:4")
        raise DataError(
            f"The outcome {prepared.outcome!r} has {count:,} levels, and a table of rates takes "
            f"{_MOST_LEVELS} at most. If it is a measurement, add --bin {flag}. Otherwise merge "
            "levels (--regroup), or drop --table."
        )


def leading_features(cohort: Cohort, selection: Selection, min_count: int) -> tuple[str, ...]:
    """Return as many of the first selected features as the table can usefully show (TAB-4).

    More features make more combinations rare. So drop the last features until at most a third of
    the rows are in the pooled line. Showing both the full table and a shorter one is not safe,
    since together they could reveal suppressed counts.
    """
    for size in range(len(selection.steps), 1, -1):
        columns = _columns(cohort.sample, selection.selected[:size])
        codes, _, subjects = _counted_rows(cohort, columns)
        joint = _joint(codes)
        if 3 * np.count_nonzero(_pooled(joint, subjects, min_count)[joint]) <= len(joint):
            return selection.selected[:size]
    return selection.selected[:1]


def _columns(sample: Sample, features: Iterable[str]) -> list[int]:
    given = [features] if isinstance(features, str) else features
    names = (resolve(spelled_as(name, sample.names), sample.names, "feature") for name in given)
    return list(dict.fromkeys(map(sample.names.index, names)))


def _counted_rows(cohort: Cohort, columns: list[int]) -> tuple[Codes, Codes, Integers | None]:
    """Return these features, the outcome and the subjects, in the rows that the table can count.

    The codes are those of the prepared table, so they can be turned back into labels. The subjects
    are None if the rows are not grouped (TAB-5).
    """
    prepared, subjects = cohort.prepared, None
    rows = cohort.rows[(cohort.sample.features[columns] != MISSING).all(axis=0)]
    if prepared.groups is not None and prepared.specification > 1:
        groups = prepared.groups[rows]
        subjects = np.where(groups == MISSING, -1 - rows, groups)
    return prepared.sample.features[columns][:, rows], prepared.sample.outcome[rows], subjects


def _count_subjects(cells: Codes, subjects: Integers | None, n_cells: int = 0) -> Integers:
    """Count the distinct subjects in each cell, or the rows if there are no subjects."""
    if subjects is not None:
        cells = np.unique([cells, subjects], axis=1)[0]
    return np.bincount(cells, minlength=n_cells)


def _joint(codes: Codes) -> Codes:
    """Return each row's combination, numbered in the order of its values."""
    return reduce(join, map(_missing_last, codes), np.zeros(codes.shape[1], np.int8))


def _missing_last(codes: Codes) -> Codes:
    return np.where(codes == MISSING, np.intp(codes.max(initial=0)) + 1, codes)


def _pooled(joint: Codes, subjects: Integers | None, min_count: int) -> NDArray[np.bool_]:
    """Mark the combinations that have too few subjects to be shown apart (TAB-2)."""
    least, sizes = 2 * min_count if min_count > 1 else 1, _count_subjects(joint, subjects)
    is_pooled = sizes < least
    # While the pool is too small to show, add the smallest other combinations. Count its subjects
    # again each time, since one subject can be in several combinations.
    while 0 < _count_subjects(is_pooled[joint].view(np.int8), subjects, 2)[1] < least:
        if is_pooled.all():
            break
        is_pooled |= sizes == sizes[~is_pooled].min()
    return is_pooled
