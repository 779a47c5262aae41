"""Outcome counts for each combination of some features, with small ones hidden (TAB-1 to TAB-4)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product

from oracle.sample import Column

Range = tuple[int, int]
_Counts = list[list[int]]


@dataclass(frozen=True)
class Line:
    """`values` is None for the pooled line. `counts` has a (low, high) for each outcome level."""

    values: tuple[Hashable, ...] | None
    combinations: int
    n: int
    counts: dict[Hashable, Range]


def outcome_table(
    features: Sequence[Column], outcome: Column, min_count: int = 5, missing: str = "category"
) -> list[Line]:
    """The lines, in no stated order. The columns hold the rows that MIS-3 and MIS-4 leave."""
    found: dict[tuple[Hashable, ...], Counter[Hashable]] = defaultdict(Counter)
    for *values, y in zip(*features, outcome, strict=True):
        if missing == "category" or None not in values:
            found[tuple(values)][y] += 1
    levels = list(dict.fromkeys(y for counts in found.values() for y in counts))
    pooled = _pooled({x: counts.total() for x, counts in found.items()}, min_count)
    members = [[x] for x in found if x not in pooled] + ([list(pooled)] if pooled else [])
    table = [[sum(found[x][y] for x in each) for y in levels] for each in members]
    return [
        Line(
            values=None if each[0] in pooled else each[0],
            combinations=len(each),
            n=sum(counts),
            counts=dict(zip(levels, ranges, strict=True)),
        )
        for each, counts, ranges in zip(members, table, _shown(table, min_count), strict=True)
    ]


def leading_features(
    features: Sequence[Column], outcome: Column, min_count: int = 5, missing: str = "category"
) -> int:
    """How many of a selection's features its table shows (TAB-4)."""
    for j in range(len(features), 1, -1):
        lines = outcome_table(features[:j], outcome, min_count, missing)
        if 3 * sum(line.n for line in lines if line.values is None) <= sum(x.n for x in lines):
            return j
    return min(len(features), 1)


def _pooled(rows: dict[tuple[Hashable, ...], int], m: int) -> set[tuple[Hashable, ...]]:
    """TAB-2."""
    pooled = {x for x, n in rows.items() if n < 2 * m and m > 1}
    while 0 < sum(rows[x] for x in pooled) < 2 * m and len(pooled) < len(rows):
        fewest = min(n for x, n in rows.items() if x not in pooled)
        pooled |= {x for x, n in rows.items() if n == fewest}
    return pooled


def _shown(table: _Counts, m: int) -> list[list[Range]]:
    """TAB-3."""
    ranges = [[(f, f) for f in line] for line in table]
    masked = [i for i, line in enumerate(table) if any(0 < f < m for f in line)]
    if not masked:
        return ranges
    others = {i: (sum(map(bool, line)), sum(line)) for i, line in enumerate(table)}
    others = {i: size for i, size in others.items() if i not in masked}
    masked += [i for i, size in others.items() if size == max(others.values())]
    cells = product(masked, range(len(table[0])))
    if any(0 < table[i][a] < m and _is_pinned(table, masked, i, a, m) for i, a in cells):
        for i in masked:
            ranges[i] = [(0, sum(table[i])) for _ in table[i]]
        return ranges
    for i in masked:
        ranges[i] = [
            (0, 0) if f == 0 else (1, m - 1) if f < m else (m, sum(table[i])) for f in table[i]
        ]
    by_line = map(_narrowed, ranges, map(sum, table))
    by_level = map(_narrowed, zip(*by_line, strict=True), map(sum, zip(*table, strict=True)))
    return list(map(list, zip(*by_level, strict=True)))


def _narrowed(ranges: Sequence[Range], total: int) -> list[Range]:
    lows, highs = map(sum, zip(*ranges, strict=True))
    return [(max(a, total - (highs - b)), min(b, total - (lows - a))) for a, b in ranges]


def _is_pinned(table: _Counts, masked: Sequence[int], i: int, a: int, m: int) -> bool:
    def stays(f: int, change: int) -> bool:
        return f > 0 and f + change > 0 and (f < m) == (f + change < m)

    return not any(
        stays(table[i][a], s)
        and stays(table[j][b], s)
        and stays(table[i][b], -s)
        and stays(table[j][a], -s)
        for j, b, s in product(masked, range(len(table[0])), (1, -1))
        if j != i and b != a
    )
