"""Outcome counts for each combination of some features, with small ones hidden (TAB-1 to TAB-5)."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain, product

from oracle.sample import Column

Range = tuple[int, int]
_Counts = list[list[int]]
_Subjects = dict[Hashable, list[Hashable]]


@dataclass(frozen=True)
class Line:
    """One line of the table: a combination of the features' values, or several that are pooled.

    `values` is None for the pooled line. `counts` gives each outcome level's count as a range (low,
    high), whose ends are equal unless the count is hidden.
    """

    values: tuple[Hashable, ...] | None
    combinations: int
    n: int
    counts: dict[Hashable, Range]


def outcome_table(
    features: Sequence[Column],
    outcome: Column,
    min_count: int = 5,
    missing: str = "category",
    groups: Column | None = None,
    specification: int = 2,
) -> list[Line]:
    """Return the table's lines, in no particular order.

    The caller must first drop the rows with no outcome, and under `listwise` those with a missing
    feature (MIS-3, MIS-4).
    """
    # For each combination and outcome, the subject of each of its rows (TAB-5).
    found: dict[tuple[Hashable, ...], _Subjects] = defaultdict(lambda: defaultdict(list))
    for row, (*values, y) in enumerate(zip(*features, outcome, strict=True)):
        group = groups[row] if groups and specification > 1 else None
        if missing == "category" or None not in values:
            found[tuple(values)][y].append(("row", row) if group is None else ("group", group))
    levels = list(dict.fromkeys(y for by_level in found.values() for y in by_level))
    pooled = _pooled({x: set(chain(*each.values())) for x, each in found.items()}, min_count)
    members = [[x] for x in found if x not in pooled] + ([list(pooled)] if pooled else [])
    cells = [[[s for x in each for s in found[x][y]] for y in levels] for each in members]
    table = [list(map(len, line)) for line in cells]
    subjects = [[len(set(cell)) for cell in line] for line in cells]
    has_rare_level = any(len(set(chain(*level))) < min_count for level in zip(*cells, strict=True))
    shown = _shown(table, subjects, min_count, by_level=specification == 1 or not has_rare_level)
    return [
        Line(
            values=None if each[0] in pooled else each[0],
            combinations=len(each),
            n=sum(counts),
            counts=dict(zip(levels, ranges, strict=True)),
        )
        for each, counts, ranges in zip(members, table, shown, strict=True)
    ]


def leading_features(
    features: Sequence[Column],
    outcome: Column,
    min_count: int = 5,
    missing: str = "category",
    groups: Column | None = None,
    specification: int = 2,
) -> int:
    """Return how many of a selection's first features its table shows (TAB-4)."""
    for j in range(len(features), 1, -1):
        lines = outcome_table(features[:j], outcome, min_count, missing, groups, specification)
        if 3 * sum(line.n for line in lines if line.values is None) <= sum(x.n for x in lines):
            return j
    return min(len(features), 1)


def _pooled(
    subjects: dict[tuple[Hashable, ...], set[Hashable]], m: int
) -> set[tuple[Hashable, ...]]:
    """Return the combinations that go into the pooled line, where m is `min_count` (TAB-2)."""
    sizes = {x: len(each) for x, each in subjects.items()}
    pooled = {x for x, n in sizes.items() if n < 2 * m and m > 1}
    while 0 < len({s for x in pooled for s in subjects[x]}) < 2 * m and len(pooled) < len(sizes):
        fewest = min(n for x, n in sizes.items() if x not in pooled)
        pooled |= {x for x, n in sizes.items() if n == fewest}
    return pooled


def _shown(table: _Counts, subjects: _Counts, m: int, *, by_level: bool) -> list[list[Range]]:
    """Return the range shown for each count, so that small counts stay hidden (TAB-3, TAB-5)."""
    ranges = [[(f, f) for f in line] for line in table]
    masked = [i for i, line in enumerate(subjects) if any(0 < f < m for f in line)]
    if not masked:
        return ranges
    others = {i: (sum(map(bool, line)), sum(line)) for i, line in enumerate(table)}
    others = {i: size for i, size in others.items() if i not in masked}
    masked += [i for i, size in others.items() if size == max(others.values())]
    cells = product(masked, range(len(table[0])))
    is_pinned = any(0 < table[i][a] < m and _is_pinned(table, masked, i, a, m) for i, a in cells)
    if is_pinned or subjects != table:
        for i in masked:
            ranges[i] = [(0, sum(table[i])) for _ in table[i]]
        return ranges
    for i in masked:
        ranges[i] = [
            (0, 0) if f == 0 else (1, m - 1) if f < m else (m, sum(table[i])) for f in table[i]
        ]
    ranges = list(map(_narrowed, ranges, map(sum, table)))
    if not by_level:
        return ranges
    columns = map(_narrowed, zip(*ranges, strict=True), map(sum, zip(*table, strict=True)))
    return list(map(list, zip(*columns, strict=True)))


def _narrowed(ranges: Sequence[Range], total: int) -> list[Range]:
    """Narrow each range by what the total and the other ranges imply."""
    lows, highs = map(sum, zip(*ranges, strict=True))
    return [(max(a, total - (highs - b)), min(b, total - (lows - a))) for a, b in ranges]


def _is_pinned(table: _Counts, masked: Sequence[int], i: int, a: int, m: int) -> bool:
    """Tell whether the ranges could reveal the count of outcome a in line i (TAB-3).

    The count is safe if two masked lines can swap a row's outcome in a way that changes it, while
    every count stays zero, small or large as before.
    """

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
