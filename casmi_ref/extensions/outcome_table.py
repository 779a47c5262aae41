"""The selected features' combinations, with their rows and outcome rates (TAB-1, TAB-2)."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.data import Prepared
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.names import resolve
from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.errors import DataError
from casmi_ref.extensions.suppression import shown_ranges
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.results.outcome_table import OutcomeLine, OutcomeTableFacts
from casmi_ref.selection import Selection, spelled_as
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.outcome_table import outcome_text
from casmi_ref.wording.printed import Printed

DEFAULT_MIN_COUNT = 5
_MOST_LEVELS = 50


@frozen(kw_only=True)
class OutcomeTable(OutcomeTableFacts, Printed):
    """How often each outcome occurs in each combination of some features' values.

    Attributes
    ----------
    features, levels : tuple
        The features' names, and the outcome's levels in the order of each line's `counts`.
    omitted : tuple of str
        A selection's last features, where with them over a third of the rows would be pooled.
    lines : tuple of OutcomeLine
        The combinations in the order of their values, and then the rare ones as one line.
    min_count : int
        No count from 1 up to, but not including, this is shown. With 1, every count is.
    outcome, n_rows, notices
        What was counted.

    Examples
    --------
    >>> from casmi_ref import outcome_table
    >>> outcome_table({"smoker": list("yn" * 20)}, [1, 0] * 20, ["smoker"]).levels
    (0, 1)
    """

    def as_text(self) -> str:
        """The table, and how to read it."""
        return outcome_text(self)


def table_of(
    prepared: Prepared,
    settings: Settings,
    features: Selection | Iterable[str],
    min_count: int = DEFAULT_MIN_COUNT,
) -> OutcomeTable:
    """The table of these features of prepared data, under the settings' rule for missing values."""
    min_count, sample = checked_whole("min_count", min_count), prepared.sample
    check_outcome_levels(prepared)
    omitted: tuple[str, ...] = ()
    if isinstance(features, Selection):
        leading = leading_features(sample, evolve(features, settings=settings), min_count)
        omitted = features.selected[len(leading) :]
        features = leading
    columns = _columns(sample, features)
    names = tuple(sample.names[x] for x in columns)
    dropped = apply_missing_rule(sample, settings.missing)[1]
    codes, outcome = _counted_rows(sample, settings, columns)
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
        notices=(*prepared.notices, *dropped),
    )


def check_outcome_levels(prepared: Prepared) -> None:
    """Refuse an outcome with too many levels to give each a column."""
    if (count := len(prepared.dataset.coded(prepared.outcome).observed())) > _MOST_LEVELS:
        raise DataError(
            f"The outcome {prepared.outcome!r} has {count:,} levels, and a table of rates takes "
            f"{_MOST_LEVELS} at most. Bin it (--bin), merge levels (--regroup), or drop --table."
        )


def leading_features(sample: Sample, selection: Selection, min_count: int) -> tuple[str, ...]:
    """As many of the first selected features as pool at most a third of the rows (TAB-4).

    A table of them all can show nothing but its pooled line. A second table with fewer features is
    no remedy, since the two together could give suppressed counts away.
    """
    for size in range(len(selection.steps), 1, -1):
        columns = _columns(sample, selection.selected[:size])
        sizes = np.bincount(_joint(_counted_rows(sample, selection.settings, columns)[0]))
        if 3 * sizes[_pooled(sizes, min_count)].sum() <= sizes.sum():
            return selection.selected[:size]
    return selection.selected[:1]


def _columns(sample: Sample, features: Iterable[str]) -> list[int]:
    given = [features] if isinstance(features, str) else features
    names = (resolve(spelled_as(name, sample.names), sample.names, "feature") for name in given)
    return list(dict.fromkeys(map(sample.names.index, names)))


def _counted_rows(sample: Sample, settings: Settings, columns: list[int]) -> tuple[Codes, Codes]:
    """These features and the outcome, in the rows that the rule for missing values leaves."""
    everything = list(range(len(sample.names)))
    needed = {"category": [], "pairwise": columns, "listwise": everything}[settings.missing]
    is_kept = (sample.outcome != MISSING) & (sample.features[needed] != MISSING).all(axis=0)
    return sample.features[columns][:, is_kept], sample.outcome[is_kept]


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
