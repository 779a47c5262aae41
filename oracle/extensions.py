"""Two extensions: the R package's quality index (EXT-9), and exhaustive search (EXT-10)."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key
from heapq import nsmallest
from itertools import combinations

from oracle.arithmetic import Mpf, Number, mp, to_mpf, whole
from oracle.profiles import Profiles
from oracle.sample import Column, Sample
from oracle.scores import Score, checked_exponent, coverage_of, kappa_of
from oracle.selection import replay

_Scored = tuple[tuple[str, ...], Profiles, Score]


@dataclass(frozen=True)
class Combination:
    """A set of features, in column order, and the score of the joint feature that they form."""

    features: tuple[str, ...]
    score: Number
    kappa: Number
    coverage: Fraction
    n: int


def aqi(features: Mapping[str, Column], outcome: Column, missing: str = "category") -> Mpf:
    """Compute the AQI, the index of data quality in the authors' R package (EXT-9).

    It selects features with alpha = 0.2 and u = 1 / ln ln n, where n is the number of rows kept.

    Parameters
    ----------
    features : mapping of str to sequence
        Each feature's name and its column of labels. Labels are compared with `==`.
    outcome : sequence
        The outcome's labels. Rows where it is None are dropped.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).

    Returns
    -------
    mpf
        100 / (1 - ln(score) / e) for the last step's score, or 0 if nothing is selected.

    Raises
    ------
    ValueError
        If there is no feature, the columns differ in length, the outcome has fewer than two levels,
        fewer than three rows are kept, or `missing` is unknown.

    See Also
    --------
    select : The selection on which the index is based.

    Examples
    --------
    Together, these features determine the outcome, so the score is 1.

    >>> features, outcome = {"half": [0, 0, 1, 1] * 10, "odd": [0, 1] * 20}, [0, 1, 2, 3] * 10
    >>> float(aqi(features, outcome))
    100.0
    """
    sample = Sample(features, outcome, missing).checked_for_selection()
    if sample.n_rows < 3:
        raise ValueError("the index needs 3 rows, so that 1 / ln ln n is above 0")
    u = 1 / mp.ln(mp.ln(sample.n_rows))
    steps = replay(sample.names, sample.profiles_of, n_rows=sample.n_rows, alpha=0.2, u=u).steps
    return 100 / (1 - mp.ln(to_mpf(steps[-1].score)) / mp.e) if steps else mp.zero


def best_combinations(
    features: Mapping[str, Column],
    outcome: Column,
    k: int,
    top: int,
    u: Number = 1,
    missing: str = "category",
) -> tuple[Combination, ...]:
    """Score every set of exactly k features, and return the best sets (EXT-10).

    There is no screen. Ties are broken by lexicographic column order.

    Parameters
    ----------
    features : mapping of str to sequence
        Each feature's name and its column of labels. Labels are compared with `==`.
    outcome : sequence
        The outcome's labels. Rows where it is None are dropped.
    k : int
        The number of features in a set.
    top : int
        The number of sets to return.
    u : number
        The exponent of the sample coverage, above 0.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).

    Returns
    -------
    tuple of Combination
        At most `top` sets, with the highest score first.

    Raises
    ------
    ValueError
        If there is no feature, the columns differ in length, the outcome has fewer than two levels,
        a setting is out of range, or `k` exceeds the number of features.

    See Also
    --------
    select : The paper's greedy search.

    Examples
    --------
    >>> features, outcome = {"half": [0, 0, 1, 1] * 10, "odd": [0, 1] * 20}, [0, 1, 2, 3] * 10
    >>> (best,) = best_combinations(features, outcome, k=2, top=1)
    >>> best.features, best.score
    (('half', 'odd'), Fraction(1, 1))
    """
    sample = Sample(features, outcome, missing).checked_for_selection()
    k, top, exponent = whole(k, "k", 1), whole(top, "top", 1), checked_exponent(u)
    if k > len(sample.names):
        raise ValueError(f"k is {k}, but there are only {len(sample.names)} features")

    def scored(names: tuple[str, ...]) -> _Scored:
        joint = sample.profiles_of(names)
        return names, joint, Score(joint, exponent)

    def higher_first(first: _Scored, second: _Scored) -> int:
        return second[2].compare(first[2])

    # Like sorted, nsmallest keeps tied sets in their original order.
    found = nsmallest(top, map(scored, combinations(sample.names, k)), key=cmp_to_key(higher_first))
    return tuple(
        Combination(names, score.value, kappa_of(joint), coverage_of(joint), joint.n)
        for names, joint, score in found
    )
