"""Beyond the paper: the R package's quality index, and exhaustive search."""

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
    """A set of features, in column order, and the score of their joint."""

    features: tuple[str, ...]
    score: Number
    kappa: Number
    coverage: Fraction
    n: int


def aqi(features: Mapping[str, Column], outcome: Column, missing: str = "category") -> Mpf:
    """100 / (1 - ln(score) / e), after selecting with alpha = 0.2 and u = 1 / ln ln n.

    It is 0 if nothing is selected. n counts the rows that are kept.

    Parameters
    ----------
    features, outcome
        A mapping from name to column, and a column. Labels are compared by `==`.
    missing : {"category", "pairwise", "listwise"}
        What None does to a feature (MIS-1 to MIS-3).

    Examples
    --------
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
    """The `top` sets of exactly k features by score. Ties go by lexicographic column order.

    Parameters
    ----------
    features, outcome
        A mapping from name to column, and a column. Labels are compared by `==`.
    k, top : int
        The size of a set, and how many to return. There is no screen.
    u : number
        The exponent of the coverage, above 0.
    missing : {"category", "pairwise", "listwise"}
        What None does to a feature (MIS-1 to MIS-3).

    Examples
    --------
    >>> features, outcome = {"half": [0, 0, 1, 1] * 10, "odd": [0, 1] * 20}, [0, 1, 2, 3] * 10
    >>> best_combinations(features, outcome, k=2, top=1)[0].features
    ('half', 'odd')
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

    # Like sorted, nsmallest keeps equals in their order.
    found = nsmallest(top, map(scored, combinations(sample.names, k)), key=cmp_to_key(higher_first))
    return tuple(
        Combination(names, score.value, kappa_of(joint), coverage_of(joint), joint.n)
        for names, joint, score in found
    )
