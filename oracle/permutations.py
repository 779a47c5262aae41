"""The permutation test of calibrated selection (EXT-3 to EXT-5), sampled or exhaustive.

An arrangement is the data with the outcome permuted within each stratum. A stratum is the rows that
share one combination of the selected features.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import chain, permutations, product
from math import ceil

from oracle.randomness import draw, shuffled
from oracle.sample import OUTCOME, Column, Sample
from oracle.tasks import Mapper

_Strata = Sequence[Sequence[int]]  # The rows of each stratum, in some order.
_ARRANGEMENTS_A_TASK = 20


def permutation_count(alpha: Fraction) -> int:
    """Return the number of random permutations. The data are one more arrangement (EXT-3)."""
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
    work = partial(_sampled_statistics, sample, selected, candidates, seed)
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
    arrangements = product(*map(permutations, _strata(sample, selected)))
    return _p_values(candidates, _statistics(sample, selected, candidates, arrangements))


def _strata(sample: Sample, selected: Sequence[str]) -> _Strata:
    """Return the rows of each observed combination of the selected features."""
    strata = defaultdict(list)
    columns = [sample.column(name) for name in selected]
    for row in range(sample.n_rows):
        strata[tuple(column[row] for column in columns)].append(row)
    return [rows for levels, rows in strata.items() if None not in levels]


def _sampled_statistics(
    sample: Sample, selected: Sequence[str], candidates: Sequence[str], seed: int, numbers: range
) -> list[list[int]]:
    """Compute the statistics of the arrangements with these numbers. 0 is the data (EXT-3)."""
    strata = _strata(sample, selected)
    arrangements = (
        [shuffled(rows, draw(seed, 0, len(selected), b)) for rows in strata] if b else strata
        for b in numbers
    )
    return _statistics(sample, selected, candidates, arrangements)


def _statistics(
    sample: Sample,
    selected: Sequence[str],
    candidates: Sequence[str],
    arrangements: Iterable[_Strata],
) -> list[list[int]]:
    """Compute every candidate's statistic in each arrangement."""
    strata, outcome = _strata(sample, selected), sample.column(OUTCOME)
    # A group is one pair (stratum, outcome). Numbers are quicker to count than pairs.
    numbers: dict[object, int] = {}
    groups = [
        numbers.setdefault((stratum, outcome[row]), len(numbers))
        for stratum, rows in enumerate(strata)
        for row in rows
    ]
    levels = [_rows_by_level(sample.column(name), chain(*strata)) for name in candidates]
    statistics = []
    for arrangement in arrangements:
        # The t-th shuffled row takes the outcome of the t-th row by position.
        group_of = [0] * sample.n_rows
        for row, group in zip(chain(*arrangement), groups, strict=True):
            group_of[row] = group
        statistics.append([_statistic(group_of, each) for each in levels])
    return statistics


def _rows_by_level(column: Column, rows: Iterable[int]) -> list[list[int]]:
    by_level = defaultdict(list)
    for row in rows:
        if column[row] is not None:
            by_level[column[row]].append(row)
    return list(by_level.values())


def _statistic(group_of: Sequence[int], rows_by_level: Iterable[Sequence[int]]) -> int:
    """Compute T (EXT-4) from each row's (stratum, outcome) and the candidate's rows by level."""
    with_x, without_x = 0, dict[int, int]()
    for rows in rows_by_level:
        for group, f in Counter([group_of[row] for row in rows]).items():
            with_x += _weight(f)
            without_x[group] = without_x.get(group, 0) + f
    return with_x - sum(map(_weight, without_x.values()))


@cache
def _weight(f: int) -> int:
    return f * sum(2**32 // j for j in range(1, f))


def _p_values(candidates: Sequence[str], statistics: Iterable[list[int]]) -> dict[str, Fraction]:
    """Compute adjusted p-values from the arrangements' statistics, the data's first (EXT-5)."""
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
