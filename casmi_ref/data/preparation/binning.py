"""Cut a numeric column into intervals (section 3.0 of the paper).

A value at a cut point belongs to the bin below it.
"""

import math
import sys
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from attrs import converters, evolve, field, frozen
from numpy.typing import NDArray

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import DataError, ParameterError, must_be, plain_integer
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import Limit, Measure, Scale, on_one_scale, read_measures
from casmi_ref.data.cells.numbers import readings
from casmi_ref.data.columns import Column, Label, code_type, is_number, relabelled
from casmi_ref.data.dataset import ColumnLike, Dataset, TableLike
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import column_name, is_name
from casmi_ref.data.options import looks_missing
from casmi_ref.data.preparation.column_kinds import all_numbers
from casmi_ref.data.preparation.inputs import outcome_column
from casmi_ref.data.preparation.recoding import recoded
from casmi_ref.engine.counting import count_table
from casmi_ref.method.estimators import mutual_information_z
from casmi_ref.method.fixed_point import zero_if_negligible
from casmi_ref.method.table import MISSING, Codes

_MOST_BINS = 10_000
_METHODS = {
    "width": "of equal width",
    "frequency": "of equal frequency",
    "cuts": "at given points",
    "supervised": "at the point with the highest MIz",
}
# Cuts whose MIz is this close to the best are compared again precisely. The rounding error of
# `best_split` is far smaller.
_NEAR_TIE = 1e-9


def _cut_points(value: Iterable[float]) -> tuple[float, ...]:
    given = value if isinstance(value, Iterable) else [value]
    cuts = tuple(cut.item() if isinstance(cut, np.generic) else cut for cut in given)
    if not all(is_number(cut) and -math.inf < cut < math.inf for cut in cuts):
        raise ParameterError(f"Cut points must be finite numbers, not {value!r}.")
    if any(low >= high for low, high in pairwise(cuts)):
        raise ParameterError(f"Cut points must rise, each above the last: {value!r} does not.")
    return cuts


@fills_new_fields
@frozen
class Bins:
    """A rule that cuts one column into bins. Each bin includes its upper end, as in (20, 40].

    The first and the last bin are unbounded, so every number has a bin.

    Parameters
    ----------
    column : str
        The column's name. It must hold numbers, limits such as "<0.5" or "90+", numbers with one
        unit such as "45%" or "74 kg", or durations.
    method : {"cuts", "width", "frequency", "supervised"}
        Cut at given points, at equal steps (BIN-3), into equally many rows (BIN-4), or once where
        MIz with the outcome is highest (BIN-5). A supervised cut makes the p-value too small.
    n_bins : int, optional
        The number of bins, for "width" and "frequency". Equal values may allow fewer.
    cuts : list of float, optional
        Rising cut points. `fit` fills them in, so that `apply` cuts new data at the same points.
        If `cuts` is set, nothing is learnt, and notices report the cut points as given.
    unit : str, optional
        The unit of the cut points, such as "kg" or "hour". `fit` fills it in from a column that
        has one, and `apply` refuses a column with another.

    Examples
    --------
    >>> fitted = Bins("age", "width", 2).fit({"age": [20, 30, 60]})
    >>> fitted.cuts, fitted.apply({"age": [40, 99, None]}).column("age")
    ((40.0,), ['(-inf, 40]', '(40, inf)', None])
    """

    column: str = field(converter=column_name)
    method: Literal["width", "frequency", "cuts", "supervised"] = field(
        default="cuts", validator=must_be(f"one of {', '.join(_METHODS)}", [*_METHODS].__contains__)
    )
    n_bins: int | None = field(
        default=None,
        converter=plain_integer,
        validator=must_be(
            f"a whole number from 2 to {_MOST_BINS:,}",
            lambda n: type(n) is int and 2 <= n <= _MOST_BINS,
            optional=True,
        ),
    )
    cuts: tuple[float, ...] | None = field(default=None, converter=converters.optional(_cut_points))
    unit: str | None = field(default=None, converter=converters.optional(str))

    def __attrs_post_init__(self) -> None:
        if (self.n_bins is None) == (self.method in ("width", "frequency")):
            raise ParameterError("The methods width and frequency need n_bins; no other takes it.")
        if self.method == "cuts" and not self.cuts:
            raise ParameterError("Give cut points, or the method width, frequency or supervised.")

    def fit(self, X: TableLike, y: ColumnLike | None = None) -> "Bins":
        """Learn the cut points from a table.

        Parameters
        ----------
        X : table
            Anything that `as_dataset` takes.
        y : column or str, optional
            The outcome, or its name in X. Only a supervised cut needs it.

        Returns
        -------
        Bins
            This rule with its `cuts` and `unit`. A rule that has cut points is returned as it is.

        Raises
        ------
        DataError
            If the column is empty, holds text that is no measurement, or mixes units.
        """
        if self.cuts is not None:
            return self
        dataset, outcome = as_dataset(X), None
        scale = on_scale(dataset, self.column, self.method)
        if not scale.counts().any():
            raise DataError(f"{self.column!r} has no values to bin. Exclude it.")
        if self.method == "supervised":
            if is_name(y) and dataset.resolve(column_name(y)) == dataset.resolve(self.column):
                raise ParameterError(
                    f"The outcome {y!r} cannot supervise its own cut, since that cut is chosen "
                    "to predict the outcome. Bin it by width, by frequency or at given points."
                )
            outcome = outcome_column(X, dataset, y).codes
        unit = self.unit or _read_scale(dataset, self.column)[0] or None
        return evolve(self, cuts=learnt_cuts(self, scale, outcome), unit=unit)

    def apply(self, X: TableLike, y: ColumnLike | None = None) -> Dataset:
        """Bin the column, and first learn the cut points if the rule has none.

        Parameters
        ----------
        X : table
            Anything that `as_dataset` takes.
        y : column or str, optional
            The outcome, or its name in X. Only a supervised cut needs it.

        Returns
        -------
        Dataset
            The table, with a notice of the column's coverage before and after.

        Raises
        ------
        DataError
            As `fit` does, and if a limit could lie on either side of a cut point, or the column
            has another unit than the rule.
        """
        return binned(self, X, y)[1]


def binned(rule: Bins, X: TableLike, y: ColumnLike | None = None) -> tuple[Bins, Dataset]:
    """Return the fitted rule, and the table with its column binned."""
    dataset = as_dataset(X)
    name = dataset.resolve(rule.column)
    fitted = rule.fit(X if rule.method == "supervised" else dataset, y)
    cuts, limits = fitted.cuts or (), limits_in(dataset, name)
    _check_limits(name, limits, cuts)
    unit = _read_scale(dataset, name)[0]
    if rule.unit and unit and unit != rule.unit:
        raise DataError(
            f"{name!r} has the unit {unit!r}, but its cut points have {rule.unit!r}. Convert it."
        )
    column = in_bins(scale := on_scale(dataset, name), cuts)
    # We cannot know how supplied cut points were found, so the notice names no method.
    method, n_bins = (rule.method, rule.n_bins or 0) if rule.cuts is None else ("cuts", 0)
    action = f"Cut {name} into {counted(len(column.levels), 'bin')} {_METHODS[method]}"
    if len(column.levels) < n_bins:
        action += f" (equal values allow no more, though {n_bins} were asked for)"
    shown = shortest_cuts(scale, cuts) if rule.cuts is None else cuts
    detail = f"Cut points: {listed(list(map(cut_text, shown)))}." if cuts else ""
    detail += f" Unit: {unit}." if unit else ""
    if empty := len(column.levels) - len(column.observed()):
        action += (
            f". That leaves {counted(empty, 'bin')} empty: an outlier or a missing-value "
            "code (--missing-code) may be the cause"
        )
    if limits:
        action += ". Values given as a limit went to the outer bin that must hold them"
        detail += f" Limits: {listed([quoted(label) for label in limits], 6)}."
    facts = {"method": method, "cuts": list(cuts)}
    dataset = recoded(dataset, name, column, "binned", action, facts, detail.strip())
    if rule.method != "supervised":
        return fitted, dataset
    how = "was chosen" if rule.cuts is None else "was given, and said to be chosen"
    summary = (
        f"The cut of {name} {how} to suit the outcome, so on the same rows its p-value and score "
        "are optimistic."
    )
    return fitted, dataset.with_notes([Notice("supervised_cut", summary, (name,))])


def on_scale(dataset: Dataset, name: str, method: str = "cuts") -> Column:
    """Return the column with numbers as its levels, in ascending order.

    A limit such as "<5" counts as its number, but ">5" counts as just above 5, except for the
    method "width" (BIN-2).
    """
    column = dataset.coded(name)
    if all_numbers(column.levels):
        return column
    place = attrgetter("number" if method == "width" else "place")
    values = map(_read_scale(dataset, name)[1].get, column.levels)
    return relabelled(column.codes, [place(x) if isinstance(x, Limit) else x for x in values])


def limits_in(dataset: Dataset, name: str) -> dict[Label, Limit]:
    """Return the column's labels that are limits, such as "<0.5" or "90+"."""
    scale = _read_scale(dataset, name)[1]
    return {label: value for label, value in scale.items() if isinstance(value, Limit)}


def _read_scale(dataset: Dataset, name: str) -> tuple[str, Scale]:
    """Return a text column's unit, and the number or limit that each label stands for.

    Raise DataError if the column cannot be binned. For a column of numbers, both results are empty.
    """
    column = dataset.coded(name)
    if all_numbers(column.levels):
        return "", {}
    measures = read_measures(dataset, name)
    unit, scale = on_one_scale(measures, column.observed())
    if others := [label for label in column.levels if label not in scale]:
        cause = _refusal(others, measures, unit, len(column.levels))
        raise DataError(f"{name!r} cannot be binned: {cause}")
    return unit, without_na_numbers(dataset, scale)


def without_na_numbers(dataset: Dataset, scale: Scale) -> Scale:
    """Drop the labels that spell a missing token in another way, as "999.0" does for --na 999.

    The reader has already done this in a column of numbers, but not in a column of text.
    """
    missing = {readings(token)[0] for token in dataset.given("na") or ()}
    return {label: value for label, value in scale.items() if value not in missing}


def _refusal(
    others: list[Label], measures: Mapping[Label, Measure], unit: str, n_levels: int
) -> str:
    """Say why these labels cannot be binned with the rest, and what to do."""
    if not (texts := [label for label in others if label not in measures]):
        if (first := measures[others[0]]).number is not None:
            why = " A lone m may be metres or months." if "m" in (unit, first.unit) else ""
            return (
                f"{quoted(others[0])} has {'another' if first.unit else 'no'} unit, while most "
                f"rows have {repr(unit) if unit else 'none'}.{why} Give the column one unit."
            )
        return (
            f"the mark in {quoted(others[0])} may stand for decimals or thousands. Settle it with "
            "--decimal, or in Python give numbers."
        )
    if 2 * sum(map(is_date, texts)) > n_levels:
        return (
            "it holds dates. Exclude it (--exclude), or replace it in the data with a number, "
            "such as the year or the days since a start."
        )
    shown = listed([quoted(label) for label in texts], 3)
    cause = f"{shown} {'is not read as a number' if len(texts) == 1 else 'are not numbers'}."
    if any(looks_missing(str(label)) for label in texts):
        return (
            f"{cause} --na replaces the default missing tokens, so give it once for every "
            "token that is missing. In Python, use None."
        )
    if len(texts) == n_levels:
        return f"{cause} Merge its levels instead (--regroup)."
    return f"{cause} Correct such cells, or declare them missing (--na)."


def _check_limits(name: str, limits: Mapping[Label, Limit], cuts: Sequence[float]) -> None:
    """Refuse a cut point that a limit could lie on either side of, such as 3 for "<5" (BIN-2)."""
    # Check the widest limit first ("<10" before "<5"), so that the advice also suits the others.
    widest = sorted(limits.items(), key=lambda x: x[1].place * (-1 if "<" in x[1].sign else 1))
    for label, limit in widest:
        if doubtful := list(filter(limit.straddles, cuts)):
            wanted = {">": "at most", ">=": "below"}.get(limit.sign, "at least")
            raise DataError(
                f"{name!r} cannot be binned so: {quoted(label)} could lie on either side of the "
                f"cut point {doubtful[0 if '<' in limit.sign else -1]:.15g}. Give cut points that "
                f"are all {wanted} {limit.number} (--bin COL=cuts:A,B), or declare it missing "
                "(--na)."
            )


def learnt_cuts(rule: Bins, scale: Column, outcome: Codes | None) -> tuple[float, ...]:
    """Find the cut points by the rule's method. The scale must have at least one value."""
    levels: Sequence[Any] = scale.levels
    counts = scale.counts()
    present = np.flatnonzero(counts)
    if rule.method == "width":
        ends = levels[present[0]], levels[present[-1]]
        if math.inf in (-ends[0], ends[1]):
            raise DataError(f"{rule.column!r} has an infinite value. Bin it by frequency.")
        return tuple(equal_width(ends, rule.n_bins or 0))
    if rule.method == "frequency" or outcome is None:
        codes = equal_frequency(present.tolist(), counts[present], rule.n_bins or 0)
    else:
        complete = (scale.codes != MISSING) & (outcome != MISSING)
        x = scale.codes[complete]
        codes = [best_split(x, outcome[complete])] if x.size and x.min() < x.max() else []
    return tuple(max(levels[code], -sys.float_info.max) for code in codes)


def in_bins(scale: Column, cuts: Sequence[float]) -> Column:
    """Bin a column from `on_scale`, and label each bin with its interval (BIN-1)."""
    labels = _bin_labels(cuts)
    levels: Sequence[Any] = scale.levels
    starts = [bisect_right(levels, cut) for cut in cuts]
    bin_of = np.searchsorted(starts, np.arange(len(levels) + 1), side="right")
    bin_of[MISSING] = MISSING  # A missing cell's code, -1, points at the extra last place.
    return Column(bin_of.astype(code_type(len(labels))).take(scale.codes), labels)


def _bin_labels(cuts: Sequence[float]) -> tuple[str, ...]:
    edges = ["-inf", *map(cut_text, cuts)]
    return (*(f"({low}, {high}]" for low, high in pairwise(edges)), f"({edges[-1]}, inf)")


def respelled_bins(cuts: Sequence[float], shown: Sequence[float]) -> dict[Hashable, str]:
    """Map the label of each bin to its label with the `shown` cut points, where the two differ."""
    pairs = zip(_bin_labels(cuts), _bin_labels(shown), strict=True)
    return {exact: short for exact, short in pairs if exact != short}


def shortest_cuts(scale: Column, cuts: Sequence[float]) -> tuple[float, ...]:
    """Round each cut point as far as possible without moving any value to another bin.

    A computed cut point is often one person's exact value, so the rounded one is displayed instead.
    """
    levels: Sequence[Any] = scale.levels
    present, found = np.flatnonzero(scale.counts()), [-math.inf]
    for cut, following in pairwise([*cuts, math.inf]):
        place = int(np.searchsorted(present, bisect_right(levels, cut)))
        low = levels[present[place - 1]] if place else -math.inf
        high = min(following, levels[present[place]] if place < len(present) else math.inf)
        roundings = (x for x in _roundings(cut) if low <= x < high and x > found[-1])
        found.append(next(roundings, cut))
    return tuple(found[1:])


def _roundings(cut: float) -> Iterator[float]:
    """Yield ever finer roundings of the cut point, the nearer first: 2, 3, 2.5, 2.4 for 2.47."""
    exact = Decimal(repr(cut)).normalize()
    for places in range(-int(exact.as_tuple().exponent)):
        ends = (exact.quantize(Decimal(10) ** -places, way) for way in (ROUND_FLOOR, ROUND_CEILING))
        # Adding 0.0 turns -0.0 into 0.0.
        yield from (float(end) + 0.0 for end in sorted(ends, key=lambda end: abs(end - exact)))


def cut_text(cut: float) -> str:
    """Write a cut point exactly, without a final ".0"."""
    return repr(cut).removesuffix(".0")


def equal_width(values: Sequence[float], n_bins: int) -> list[float]:
    """Return cut points at equal steps from the first of the ascending values to the last."""
    # Use exact fractions, so that a cut point is 0.3 and not 0.30000000000000004.
    low, high = Fraction(str(values[0])), Fraction(str(values[-1]))
    cuts = {float(low + (high - low) * step / n_bins) for step in range(1, n_bins)}
    return sorted(cut for cut in cuts if cut < values[-1])


def equal_frequency(values: Sequence[int], counts: NDArray[np.intp], n_bins: int) -> list[int]:
    """Return the lowest values that have 1/k, 2/k, ... of the rows at or below them."""
    reached = counts.cumsum()
    places = (reached * n_bins).searchsorted(reached[-1] * np.arange(1, n_bins)).tolist()
    # A cut at the highest value would leave nothing above it.
    distinct = sorted({min(place, len(values) - 2) for place in places})
    return [values[place] for place in distinct if place >= 0]


def best_split(x: Codes, y: Codes) -> int:
    """Return the code c for which `x <= c` has the highest MIz with y. The lowest wins a tie.

    With g(f) = f (1 + 1/2 + ... + 1/(f-1)), n MIz is a constant, plus g of each cell's count, minus
    g of each side's count. Moving one row across the cut changes four terms, so one running sum
    scores every cut.
    """
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order].astype(np.intp)
    n, totals = len(x), np.bincount(y)
    by_class = np.argsort(y, kind="stable")
    earlier = np.empty(n, np.intp)
    earlier[by_class] = np.arange(n) - (np.cumsum(totals) - totals)[y[by_class]]
    rise = np.concatenate([[0], 1 + np.cumsum(1 / np.arange(1, n))])  # g(f + 1) - g(f)
    gain = np.cumsum(rise[earlier] - rise[totals[y] - earlier - 1] - rise + rise[::-1])
    ends = np.flatnonzero(x[:-1] != x[1:])
    best, *rivals = x[ends[gain[ends] >= gain[ends].max() - _NEAR_TIE * n]].tolist()

    def information(code: int) -> Fraction:
        return mutual_information_z(count_table((x > code).astype(np.int8), y))

    # Compare near-ties again from their counts, in the high precision of `casmi_ref.method`.
    for rival in rivals:
        if zero_if_negligible(information(rival) - information(best), entropies=6) > 0:
            best = rival
    return int(best)
