"""The permutation test of calibrated selection (EXT-3 to EXT-5), sampled or exhaustive.

An arrangement is the data with the outcome permuted within each stratum. A stratum is the rows that
share one combination of the selected features.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import chain, permutations, product
from math import ceil
from struct import calcsize, pack, unpack

from oracle.randomness import draw, shuffled
from oracle.sample import OUTCOME, Column, Sample
from oracle.tasks import Mapper

_Strata = Sequence[Sequence[int]]  # The rows of each stratum, in some order.
_ARRANGEMENTS_A_TASK = 20
_MOST_PACKED_LEVELS = 8  # `_PackedCounters` would need too much memory for more levels.


def permutation_count(alpha: Fraction) -> int:
    """Return how many random permutations to draw, not counting the observed data (EXT-3)."""
    if alpha < Fraction(1, 10_000):
        raise ValueError("calibrated selection needs an alpha of 0.0001 or more")
    return max(200, ceil(10 / alpha)) - 1


def sampled_p_values(
    sample: Sample,
    selected: Sequence[str],
    candidates: Sequence[str],
    seed: int,
    count: int,
    mapper: Mapper = map,
) -> dict[str, Fraction]:
    """Return each candidate's adjusted p-value, from `count` random permutations.

    The sample's rows must be in the canonical order.
    """
    numbers, size = range(count + 1), _ARRANGEMENTS_A_TASK
    tasks = [numbers[start : start + size] for start in numbers[::size]]
    # Skip strata with only one outcome. They add a constant to the statistic, which standardising
    # removes (EXT-5).
    outcome = sample.column(OUTCOME)
    mixed = [rows for rows in _strata(sample, selected) if len({outcome[row] for row in rows}) > 1]
    work = partial(
        _Round(sample, mixed, candidates).sampled_statistics, draw(seed, 0, len(selected))
    )
    return _p_values(candidates, chain.from_iterable(mapper(work, tasks)))


def enumerated_p_values(
    sample: Sample, selected: Sequence[str], candidates: Sequence[str]
) -> dict[str, Fraction]:
    """Compute the adjusted p-values of one calibrated round from every possible permutation.

    Parameters
    ----------
    sample : Sample
        The data. They must be tiny, as one stratum of 7 rows already has 5,040 permutations.
    selected : sequence of str
        The features selected so far. The outcome is permuted within each combination of them.
    candidates : sequence of str
        The features to test.

    Returns
    -------
    dict of str to Fraction
        Each candidate's p-value, adjusted for testing all the candidates (EXT-5).

    Raises
    ------
    KeyError
        If the sample has no feature with one of the names.

    See Also
    --------
    select : With `calibrated=True`, it samples the permutations.

    Examples
    --------
    Of the 20 ways to place three a's in six rows, 2 let x determine the outcome.

    >>> enumerated_p_values(Sample({"x": "aaabbb"}, "aaabbb"), selected=[], candidates=["x"])
    {'x': Fraction(1, 10)}
    """
    strata = _strata(sample, selected)
    arrangements = product(*map(permutations, strata))
    return _p_values(candidates, map(_Round(sample, strata, candidates).statistics, arrangements))


def _strata(sample: Sample, selected: Sequence[str]) -> _Strata:
    """Return the rows of each observed combination of the selected features."""
    strata = defaultdict(list)
    columns = [sample.column(name) for name in selected]
    for row in range(sample.n_rows):
        strata[tuple(column[row] for column in columns)].append(row)
    return [rows for levels, rows in strata.items() if None not in levels]


class _Round:
    """The data for one step's permutation test, laid out so that counting is quick."""

    def __init__(self, sample: Sample, strata: _Strata, candidates: Sequence[str]) -> None:
        outcome = sample.column(OUTCOME)
        self.strata, self.n_rows, self.candidates = strata, sample.n_rows, candidates
        # A group is one pair (stratum, outcome). Numbers are quicker to count than pairs.
        numbers: dict[object, int] = {}
        self.groups = [
            numbers.setdefault((stratum, outcome[row]), len(numbers))
            for stratum, rows in enumerate(strata)
            for row in rows
        ]
        columns = {name: sample.column(name) for name in candidates}
        few = {name: x for name, x in columns.items() if len(set(x)) <= _MOST_PACKED_LEVELS}
        self.packed = _PackedCounters(few, sample.n_rows)
        self.levels = {
            name: _rows_by_level(x, chain(*strata))
            for name, x in columns.items()
            if name not in few
        }

    def sampled_statistics(self, state: int, numbers: range) -> list[list[int]]:
        """Return the statistics for these numbered permutations. Number 0 is the observed data."""
        arrangements = (
            [shuffled(rows, draw(state, b)) for rows in self.strata] if b else self.strata
            for b in numbers
        )
        return list(map(self.statistics, arrangements))

    def statistics(self, arrangement: _Strata) -> list[int]:
        """Return every candidate's statistic in one arrangement, up to a constant."""
        # The t-th shuffled row takes the outcome of the t-th row by position.
        group_of = [0] * self.n_rows
        for row, group in zip(chain(*arrangement), self.groups, strict=True):
            group_of[row] = group
        found = {name: _statistic(group_of, levels) for name, levels in self.levels.items()}
        found |= self.packed.statistics(group_of, chain(*arrangement))
        return [found.get(name, 0) for name in self.candidates]


def _rows_by_level(column: Column, rows: Iterable[int]) -> list[list[int]]:
    by_level = defaultdict(list)
    for row in rows:
        if column[row] is not None:
            by_level[column[row]].append(row)
    return list(by_level.values())


def _statistic(group_of: Sequence[int], rows_by_level: Iterable[Sequence[int]]) -> int:
    """Compute one candidate's test statistic, a scaled conditional mutual information (EXT-4).

    `group_of` numbers each row's pair (stratum, outcome). `rows_by_level` lists the rows of each
    level of the candidate.
    """
    with_x, without_x = 0, dict[int, int]()
    for rows in rows_by_level:
        for group, f in Counter([group_of[row] for row in rows]).items():
            with_x += _weight(f)
            without_x[group] = without_x.get(group, 0) + f
    return with_x - sum(map(_weight, without_x.values()))


class _PackedCounters:
    """A faster form of `_statistic`, which handles many candidates with few levels at once.

    There is a counter for each level of each candidate. Each row is one long integer, with 32 bits
    for each counter, which hold 1 if the row has that level. So adding up the rows of a group gives
    all of that group's counts.
    """

    def __init__(self, columns: Mapping[str, Column], n_rows: int) -> None:
        self.terms: list[tuple[str, int]] = []  # Each counter's candidate, and its sign in EXT-4.
        marks = []
        for name, column in columns.items():
            for level in set(column) - {None}:
                self.terms.append((name, 1))
                marks.append([x == level for x in column])
            # The statistic subtracts a sum over the rows that have this candidate (EXT-4). If all
            # rows have it, that sum is the same in every permutation, and can be skipped.
            if None in column:
                self.terms.append((name, -1))
                marks.append([x is not None for x in column])
        self.layout = f"<{len(marks)}I"
        rows = zip(*marks, strict=True) if marks else [()] * n_rows
        self.rows = [int.from_bytes(pack(self.layout, *row), "little") for row in rows]

    def statistics(self, group_of: Sequence[int], rows: Iterable[int]) -> dict[str, int]:
        """Compute EXT-4 for each candidate, from the (stratum, outcome) of each of these rows."""
        sums: dict[int, int] = defaultdict(int)
        for row in rows:
            sums[group_of[row]] += self.rows[row]
        size, found = calcsize(self.layout), defaultdict[str, int](int)
        counts = [unpack(self.layout, each.to_bytes(size, "little")) for each in sums.values()]
        for (name, sign), by_group in zip(self.terms, zip(*counts, strict=True), strict=False):
            found[name] += sign * sum(map(_weight, by_group))
        return found


@cache
def _weight(f: int) -> int:
    return f * sum(2**32 // j for j in range(1, f))


def _p_values(candidates: Sequence[str], statistics: Iterable[list[int]]) -> dict[str, Fraction]:
    """Compute p-values that are adjusted by the maximum over all candidates (EXT-5).

    `statistics` has a list for each arrangement, and the first list is for the observed data.
    """
    standard = [_standardised(totals) for totals in zip(*statistics, strict=True)]
    best = [max(values) for values in zip(*standard, strict=True)]
    return {
        name: Fraction(sum(top >= values[0] for top in best), len(best))
        for name, values in zip(candidates, standard, strict=True)
    }


def _standardised(totals: Sequence[int]) -> list[int]:
    whole = sum(totals)
    deviations = [len(totals) * total - whole for total in totals]
    spread = sum(d * d for d in deviations)
    return [2**32 * d * abs(d) // spread if spread else 0 for d in deviations]
