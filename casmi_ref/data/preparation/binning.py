"""Turning a numeric column into intervals (section 3.0 of the paper).

A value at a cut point belongs to the bin below it.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from casmi_ref.data.cells.measurements import Censored, quantities
from casmi_ref.data.columns import Column, code_type, is_number, relabelled
from casmi_ref.data.dataset import Dataset, recoded
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.options import must_be, plain_integer
from casmi_ref.data.preparation.samples import outcome_column
from casmi_ref.engine.counting import count_table
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.method.estimators import mutual_information_z
from casmi_ref.method.fixed_point import zero_if_negligible
from casmi_ref.method.table import MISSING
from casmi_ref.notices import Notice
from casmi_ref.wording.text import counted, listed

_MOST_BINS = 10_000
_METHODS = {
    "width": "of equal width",
    "frequency": "of equal frequency",
    "cuts": "at given points",
    "supervised": "at the point with the highest MIz",
}
_NEAR_TIE = 1e-9  # As a difference of MIz, this is far above the rounding of the running sum.

Counts = NDArray[np.intp]


def _cut_points(value: Iterable[float] | None) -> tuple[float, ...] | None:
    if value is None:
        return None
    given = value if isinstance(value, Iterable) else [value]
    cuts = tuple(cut.item() if isinstance(cut, np.generic) else cut for cut in given)
    if not all(is_number(cut) and -math.inf < cut < math.inf for cut in cuts):
        raise ParameterError(f"Cut points must be finite numbers, not {value!r}.")
    if any(low >= high for low, high in pairwise(cuts)):
        raise ParameterError(f"Cut points must rise, each above the last: {value!r} does not.")
    return cuts


@frozen
class Bins:
    """How to cut one column into intervals that include their upper end. The outer two are open.

    `fit` fills in `cuts`, after which `apply` cuts new data at the same points.

    >>> fitted = Bins("age", "width", 2).fit({"age": [20, 30, 60]})
    >>> fitted.cuts, fitted.apply({"age": [40, 99, None]}).column("age")
    ((40.0,), ['(-inf, 40]', '(40, inf)', None])
    """

    column: str = field(validator=must_be("a name", lambda name: isinstance(name, str)))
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
    cuts: tuple[float, ...] | None = field(default=None, converter=_cut_points)

    def __attrs_post_init__(self) -> None:
        if (self.n_bins is None) == (self.method in ("width", "frequency")):
            raise ParameterError("The methods width and frequency need n_bins; no other takes it.")
        if self.method == "cuts" and not self.cuts:
            raise ParameterError("Give cut points, or the method width, frequency or supervised.")

    def fit(self, X: Any, y: Any = None) -> "Bins":
        """These bins with their cut points. A supervised cut needs `y`: values, or a name in X."""
        if self.cuts is not None:
            return self
        dataset = as_dataset(X)
        column = self._numbers(dataset)
        observed: dict[Any, int] = column.observed()
        values, counts = list(observed), np.array(list(observed.values()))
        if not values:
            raise DataError(f"{self.column!r} has no values to bin. Exclude it.")
        if self.method == "width":
            if math.inf in (-values[0], values[-1]):
                raise DataError(f"{self.column!r} has an infinite value. Bin it by frequency.")
            return evolve(self, cuts=equal_width(values, self.n_bins or 0))
        if self.method == "frequency":
            cuts = equal_frequency(values, counts, self.n_bins or 0)
        else:
            cuts = self._supervised(column, outcome_column(X, dataset, y), dataset, y)
        lowest = -np.finfo(float).max
        return evolve(self, cuts=[max(cut, lowest) for cut in cuts])

    def apply(self, X: Any, y: Any = None) -> Dataset:
        """The table with the column binned, and a notice of its coverage before and after."""
        dataset = as_dataset(X)
        name = dataset.resolve(self.column)
        cuts = self.fit(X if self.method == "supervised" else dataset, y).cuts or ()
        column, found = dataset.coded(name), quantities(dataset, self.column)
        edges = ["-inf", *(repr(cut).removesuffix(".0") for cut in cuts)]
        labels = (*(f"({low}, {high}]" for low, high in pairwise(edges)), f"({edges[-1]}, inf)")
        censored = [each for each in found if isinstance(each, Censored)]
        # The widest first, so that the remedy for one serves all on its side.
        for each in sorted(censored, key=lambda c: -c.limit if "<" in c.sign else c.nearest):
            each.check(name, cuts)
        values = (each.nearest if isinstance(each, Censored) else each for each in found)
        places = [MISSING if value is None else bisect_left(cuts, value) for value in values]
        binned = Column(np.array([*places, MISSING], code_type(len(labels)))[column.codes], labels)
        action = f"Cut {name} into {counted(len(labels), 'bin')} {_METHODS[self.method]}"
        if len(labels) < (self.n_bins or 0):
            action += f" (equal values allow no more, though {self.n_bins} were asked for)"
        detail = f"Cut points: {listed(edges[1:])}." if cuts else ""
        if empty := len(labels) - len(binned.observed()):
            action += (
                f". That leaves {counted(empty, 'bin')} empty: an outlier or a missing-value "
                "code (--na) may be the cause"
            )
        if censored:
            action += ". Values given as a limit went to the outer bin that must hold them"
            detail += f" Limits: {listed([quoted(each.label) for each in censored], 6)}."
        facts = {"method": self.method, "cuts": list(cuts)}
        dataset = recoded(dataset, name, binned, "binned", action, facts, detail.strip())
        if self.method != "supervised":
            return dataset
        summary = (
            f"The cut of {name} was chosen to suit the outcome, so on the same rows its p-value "
            "and score are optimistic."
        )
        notice = Notice("supervised_cut", summary, (name,))
        return evolve(dataset, table_notices=(*dataset.table_notices, notice))

    def _numbers(self, dataset: Dataset) -> Column:
        column, found = dataset.coded(self.column), quantities(dataset, self.column)
        if found is column.levels:
            return column
        place = attrgetter("limit" if self.method == "width" else "nearest")
        return relabelled(column.codes, [place(x) if isinstance(x, Censored) else x for x in found])

    def _supervised(self, x: Column, outcome: Column, dataset: Dataset, y: Any) -> list[Any]:
        if isinstance(y, str) and dataset.resolve(y) == dataset.resolve(self.column):
            raise ParameterError(
                f"The outcome {y!r} cannot supervise its own cut. Bin it in another way."
            )
        complete = (x.codes != MISSING) & (outcome.codes != MISSING)
        codes = x.codes[complete]
        if not codes.size or codes.min() == codes.max():
            return []
        return [x.levels[best_split(codes, outcome.codes[complete])]]


def equal_width(values: Sequence[float], n_bins: int) -> list[float]:
    """Cut points at equal steps from the first of the ascending values to the last."""
    # In decimal arithmetic, so that a value of 0.3 meets a cut point of 0.3.
    low, high = Fraction(str(values[0])), Fraction(str(values[-1]))
    cuts = {float(low + (high - low) * step / n_bins) for step in range(1, n_bins)}
    return sorted(cut for cut in cuts if cut < values[-1])


def equal_frequency(values: Sequence[float], counts: Counts, n_bins: int) -> list[float]:
    """The lowest values with 1/k, 2/k, ... of the rows at or below them. Ties stay together."""
    reached = np.cumsum(counts)
    places = np.searchsorted(reached * n_bins, reached[-1] * np.arange(1, n_bins))
    # A cut at the highest value would leave nothing above it.
    return [values[place] for place in np.unique(places.clip(max=len(values) - 2)) if place >= 0]


def best_split(x: NDArray[Any], y: NDArray[Any]) -> int:
    """The code c for which `x <= c` has the highest MIz with y; the lowest such c in a tie.

    With g(f) = f (1 + 1/2 + ... + 1/(f-1)), n MIz is a constant, plus g of every cell, less g of
    the two sides. Moving one row across changes four terms, so one running sum scores every cut.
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

    # Near-ties are decided again from the counts, in the method's own wide arithmetic.
    for rival in rivals:
        if zero_if_negligible(information(rival) - information(best), entropies=6) > 0:
            best = rival
    return int(best)
