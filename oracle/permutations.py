"""The permutation test of calibrated selection (EXT-3 to EXT-5), and its full enumeration."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain, permutations, product
from math import ceil

from oracle.randomness import draw, shuffled
from oracle.sample import OUTCOME, Column, Sample

_Cells = list[list[int]]


def permutation_count(alpha: Fraction) -> int:
    """One less than the number of arrangements, the data being one (EXT-3)."""
    if alpha < Fraction(1, 10_000):
        raise ValueError("calibrated selection needs an alpha of 0.0001 or more")
    return max(200, ceil(10 / alpha)) - 1


def sampled_p_values(
    sample: Sample, selected: Sequence[str], candidates: Sequence[str], seed: int, count: int
) -> dict[str, Fraction]:
    """Each candidate's adjusted p-value, from `count` permutations of a canonical sample."""
    cells = _cells(sample, selected)
    states = (draw(seed, 0, len(selected), number) for number in range(1, count + 1))
    others = ([shuffled(cell, state) for cell in cells] for state in states)
    return _p_values(sample, candidates, cells, chain([cells], others))


def enumerated_p_values(
    sample: Sample, selected: Sequence[str], candidates: Sequence[str]
) -> dict[str, Fraction]:
    """The p-values that `sampled_p_values` estimates: from every permutation within the cells."""
    cells = _cells(sample, selected)
    return _p_values(sample, candidates, cells, product(*map(permutations, cells)))


def _cells(sample: Sample, selected: Sequence[str]) -> _Cells:
    """The rows of each level of the selected features' joint."""
    cells = defaultdict(list)
    columns = [sample.column(name) for name in selected]
    for row in range(sample.n_rows):
        cells[tuple(column[row] for column in columns)].append(row)
    return [rows for levels, rows in cells.items() if None not in levels]


def _p_values(
    sample: Sample,
    candidates: Sequence[str],
    cells: _Cells,
    arrangements: Iterable[Sequence[Sequence[int]]],
) -> dict[str, Fraction]:
    """EXT-5. An arrangement lists each cell's rows in a new order; the first is the data's."""
    outcome = sample.column(OUTCOME)
    groups = [(number, outcome[row]) for number, cell in enumerate(cells) for row in cell]
    totals: dict[str, list[int]] = {name: [] for name in candidates}
    for arrangement in arrangements:
        rows = [row for cell in arrangement for row in cell]
        for name in candidates:
            column = sample.column(name)
            totals[name].append(_statistic(groups, [column[row] for row in rows]))
    standard = {name: _standardised(values) for name, values in totals.items()}
    best = [max(values) for values in zip(*standard.values(), strict=True)]
    return {
        name: Fraction(sum(top >= values[0] for top in best), len(best))
        for name, values in standard.items()
    }


def _statistic(groups: Sequence[Hashable], levels: Column) -> int:
    """EXT-4, from each row's (cell, outcome) and its level of the candidate."""
    pairs = [pair for pair in zip(groups, levels, strict=True) if pair[1] is not None]
    with_x, without_x = Counter(pairs), Counter(group for group, _ in pairs)
    return sum(map(_weight, with_x.values())) - sum(map(_weight, without_x.values()))


@cache
def _weight(f: int) -> int:
    return f * sum(2**32 // j for j in range(1, f))


def _standardised(totals: Sequence[int]) -> list[int]:
    whole = sum(totals)
    deviations = [len(totals) * total - whole for total in totals]
    spread = sum(d * d for d in deviations)
    return [2**32 * d * abs(d) // spread if spread else 0 for d in deviations]
