"""Cut points, and the bins that they make (BIN-1 to BIN-5)."""

import math
import sys
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from oracle.preparation.labels import Label, Labels, Meanings, is_number, meaning, present
from oracle.profiles import Profiles, profiles_of_cells
from oracle.scores import compare_information

Cuts = tuple[float, ...]


def cut_points(
    column: Labels, method: str, n_bins: int | None, outcome: Labels, meanings: Meanings
) -> Cuts:
    """Learn cut points by `width`, `frequency` or `supervised`. Only the last uses `outcome`."""
    if not present(column):
        raise ValueError("a column with no value cannot be binned")
    if method == "supervised":
        rows = [(x, y) for x, y in zip(column, outcome, strict=True) if None not in (x, y)]
        cuts = _supervised([(place(x, meanings), y) for x, y in rows])
    elif method == "frequency" and n_bins:
        cuts = _frequency([place(x, meanings) for x in present(column)], n_bins)
    elif method == "width" and n_bins:
        cuts = _width([_sign_and_number(x, meanings)[1] for x in present(column)], n_bins)
    else:
        raise ValueError(f"there is no rule {method!r} for {n_bins} bins")
    return tuple(sorted({max(cut, -sys.float_info.max) for cut in cuts}))


def binned(column: Labels, cuts: Cuts, meanings: Meanings) -> list[Label]:
    """Return each cell's bin label. A bin's number is the count of cut points below it (BIN-1)."""
    ends = ["-inf", *(repr(cut).removesuffix(".0") for cut in cuts), "inf"]
    names = [f"({a}, {b}{')' if b == 'inf' else ']'}" for a, b in pairwise(ends)]
    return [None if x is None else names[bisect_left(cuts, place(x, meanings))] for x in column]


def puts_in_doubt(cut: float, column: Labels, meanings: Meanings) -> bool:
    """Tell whether a limit such as "<5" could lie on either side of the cut point (BIN-2)."""
    texts = (x for x in set(present(column)) if not is_number(x))  # A number is never a limit.
    places = ((_sign_and_number(x, meanings)[0], place(x, meanings)) for x in texts)
    return any(("<" in sign and cut < x) or (">" in sign and cut >= x) for sign, x in places)


def _sign_and_number(label: Label, meanings: Meanings) -> tuple[str, float]:
    meant = meaning(label, meanings)
    if meant in (None, "date"):
        raise ValueError("a label that means no number or limit cannot be binned")
    return (meant[0], meant[1]) if isinstance(meant, tuple | list) else ("", meant)


def place(label: Label, meanings: Meanings) -> float:
    """Return the number by which a label is sorted and binned. ">5" is just above 5 (BIN-2)."""
    sign, x = _sign_and_number(label, meanings)
    return math.nextafter(x, math.inf) if sign == ">" else x


def _width(values: Sequence[float], k: int) -> list[float]:
    if math.inf in map(abs, values):
        raise ValueError("an infinite value has no bin of equal width")
    a, b = Fraction(repr(min(values))), Fraction(repr(max(values)))
    greatest = max(values)
    return [cut for j in range(1, k) if (cut := float(a + (b - a) * j / k)) < greatest]


def _frequency(values: Sequence[float], k: int) -> list[float]:
    rows, distinct = sorted(values), sorted(set(values))
    if len(distinct) < 2:
        return []
    least = (
        next(v for v in distinct if k * bisect_right(rows, v) >= j * len(rows)) for j in range(1, k)
    )
    return [min(v, distinct[-2]) for v in least]


def _supervised(rows: Sequence[tuple[float, Label]]) -> list[float]:
    best = None
    for cut, profiles in _splits(rows):
        if best is None or compare_information(profiles, best[1]) > 0:
            best = cut, profiles
    return [best[0]] if best else []


def _splits(rows: Sequence[tuple[float, Label]]) -> Iterator[tuple[float, Profiles]]:
    """Yield each value v except the greatest, in order, with the profiles of `x <= v` by Y."""
    outcomes = defaultdict(list)
    for x, y in rows:
        outcomes[x].append(y)
    cells = Counter((False, y) for _, y in rows)
    for v in sorted(outcomes)[:-1]:
        for y in outcomes[v]:
            cells[False, y] -= 1
            cells[True, y] += 1
        yield v, profiles_of_cells(dict(cells.items()))
