"""The exact null distribution of the test of Theorem 1, by listing every table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise
from math import comb, factorial, lcm, prod

from oracle.arithmetic import Number, to_mpf, whole
from oracle.independence import IndependenceTest, independence_test_of
from oracle.population import checked_distribution
from oracle.profiles import Profile, Profiles, profile
from oracle.selection import checked_share

MAX_TABLES = 5_000_000


@dataclass(frozen=True)
class NullDistribution:
    """Every possible result of the test, with its probability, sorted by df and statistic."""

    outcomes: tuple[tuple[IndependenceTest, Fraction], ...]

    def size(self, alpha: Number) -> Fraction:
        """Return P(p <= alpha), which is how often an independent feature passes the screen."""
        level = to_mpf(checked_share(alpha, "alpha"))
        return sum((p for test, p in self.outcomes if test.p_value <= level), Fraction(0))


def null_distribution(
    row_probabilities: Iterable[Number], column_probabilities: Iterable[Number], n: int
) -> NullDistribution:
    """Compute the exact distribution of the test of Theorem 1 when X and Y are independent.

    Parameters
    ----------
    row_probabilities, column_probabilities : iterable of numbers
        The probabilities of the levels of X, and of the levels of Y.
    n : int
        The sample size. The function lists every possible table with this total.

    Returns
    -------
    NullDistribution
        Every possible result of the test, with its probability.

    Raises
    ------
    ValueError
        If a probability is negative or not finite, or the probabilities do not sum to 1. Also if
        `n` is not a positive whole number, or there are more than 5 million tables.

    See Also
    --------
    independence_test : The test, on one table.

    Examples
    --------
    Two rows give p <= 0.1 only if they differ in both X and Y, which has probability 1/4.

    >>> null_distribution([0.5, 0.5], [0.5, 0.5], n=2).size(alpha=0.1)
    Fraction(1, 4)
    """
    rows = [p for p in checked_distribution(row_probabilities) if p]
    columns = [p for p in checked_distribution(column_probabilities) if p]
    n = whole(n, "n", 1)
    cells = [p * q for p in rows for q in columns]
    if comb(n + len(cells) - 1, len(cells) - 1) > MAX_TABLES:
        raise ValueError(f"there are more than {MAX_TABLES:,} tables; use fewer rows or levels")

    # The multinomial probabilities share one denominator, so they can be summed as integers.
    denominator = lcm(*(p.denominator for p in cells))
    numerators = [int(p * denominator) for p in cells]
    width = len(columns)
    weights: dict[tuple[Profile, Profile, Profile], int] = defaultdict(int)
    for counts in _compositions(n, len(cells)):
        x = profile(sum(counts[i : i + width]) for i in range(0, len(cells), width))
        y = profile(sum(counts[j::width]) for j in range(width))
        orders = factorial(n) // prod(map(factorial, counts))
        weights[x, y, profile(counts)] += orders * prod(map(pow, numerators, counts))

    outcomes: dict[IndependenceTest, int] = defaultdict(int)
    for profiles, weight in weights.items():
        outcomes[independence_test_of(Profiles(*profiles))] += weight
    ordered = sorted(outcomes, key=lambda test: (test.df, test.statistic))
    return NullDistribution(
        tuple((test, Fraction(outcomes[test], denominator**n)) for test in ordered)
    )


def _compositions(n: int, parts: int) -> Iterator[list[int]]:
    """Yield every list of `parts` counts that sum to n."""
    for bars in combinations(range(n + parts - 1), parts - 1):
        yield [right - left - 1 for left, right in pairwise((-1, *bars, n + parts - 1))]
