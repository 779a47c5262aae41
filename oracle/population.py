"""Quantities of a known distribution, and what the estimators average to under it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from oracle.arithmetic import (
    DIGITS,
    Mpf,
    Number,
    context_for,
    in_context,
    mp,
    to_fraction,
    to_mpf,
    whole,
)
from oracle.entropies import plugin_term, z_term

X = TypeVar("X", bound=Hashable)
Y = TypeVar("Y", bound=Hashable)

_ONE = 10**DIGITS


def checked_distribution(probabilities: Iterable[Number]) -> list[Fraction]:
    """Exact probabilities. A sum within 1e-9 of 1, as floats give, is rescaled to 1."""
    exact = [to_fraction(p) for p in probabilities]
    total = sum(exact, Fraction(0))
    if any(p < 0 for p in exact) or abs(total - 1) > 1e-9:
        raise ValueError("probabilities must not be negative, and must sum to 1")
    return [p / total for p in exact]


def _shannon(probabilities: Iterable[Fraction]) -> Mpf:
    def term(p: Fraction) -> Mpf:
        wide = context_for(int(1 / (1 - p)))  # ln p loses digits near 1
        rounded = in_context(wide, p)
        return to_mpf(-rounded * wide.ln(rounded))

    return mp.fsum(term(p) for p in probabilities if 0 < p < 1)


def entropy(probabilities: Iterable[Number]) -> Mpf:
    """Shannon's entropy, -sum p ln p.

    Parameters
    ----------
    probabilities : iterable of numbers
        One for each level. A sum within 1e-9 of 1 is rescaled to 1.

    Examples
    --------
    >>> round(float(entropy([0.5, 0.5])), 6)
    0.693147
    """
    return _shannon(checked_distribution(probabilities))


def mutual_information(joint: Mapping[tuple[X, Y], Number]) -> Mpf:
    """H(X) + H(Y) - H(X,Y) (equation 1), from {(x, y): probability}.

    Parameters
    ----------
    joint : mapping
        A sum within 1e-9 of 1 is rescaled to 1.

    Examples
    --------
    >>> round(float(mutual_information({("a", 0): 0.5, ("b", 1): 0.5})), 6)
    0.693147
    """
    cells = checked_distribution(joint.values())
    x_margin: dict[X, Fraction] = defaultdict(Fraction)
    y_margin: dict[Y, Fraction] = defaultdict(Fraction)
    for (x, y), p in zip(joint, cells, strict=True):
        x_margin[x] += p
        y_margin[y] += p
    return _shannon(x_margin.values()) - _shannon(cells) + _shannon(y_margin.values())


def expected_entropy_z(probabilities: Iterable[Number], n: int) -> Mpf:
    """The mean of Hz over all samples of n rows, within K n^2 1e-78 for K levels.

    Parameters
    ----------
    probabilities : iterable of numbers
        One for each level. A sum within 1e-9 of 1 is rescaled to 1.
    n : int
        The number of rows.

    Examples
    --------
    >>> round(float(expected_entropy_z([0.5, 0.5], n=2)), 6)
    0.5
    """
    return _expectation(z_term, probabilities, n)


def expected_entropy_plugin(probabilities: Iterable[Number], n: int) -> Mpf:
    """The mean of the plug-in entropy over all samples of n rows, within K n^2 1e-78.

    Parameters
    ----------
    probabilities : iterable of numbers
        One for each level. A sum within 1e-9 of 1 is rescaled to 1.
    n : int
        The number of rows.

    Examples
    --------
    >>> round(float(expected_entropy_plugin([0.5, 0.5], n=2)), 6)
    0.346574
    """
    return _expectation(plugin_term, probabilities, n)


def _expectation(term: Callable[[int, int], Mpf], probabilities: Iterable[Number], n: int) -> Mpf:
    """Each estimator is a sum of one term for each level, whose count is binomial."""
    n = whole(n, "n", 1)
    expected = _expected_profile(tuple(checked_distribution(probabilities)), n)
    return mp.fsum(term(f, n) * times for f, times in expected.items() if f) / _ONE


@lru_cache(maxsize=8)
def _expected_profile(probabilities: tuple[Fraction, ...], n: int) -> Mapping[int, int]:
    """For each f, the expected number of levels seen f times, in units of 1 / _ONE."""
    expected: Counter[int] = Counter()
    for p, times in Counter(probabilities).items():
        weights = _binomial_weights(p, n)
        total = sum(weights.values())
        for f, weight in weights.items():
            expected[f] += times * weight * _ONE // total
    return expected


def _binomial_weights(p: Fraction, n: int) -> dict[int, int]:
    """P(f) / P(mode), in units of 1 / _ONE, outwards from the mode until it rounds to 0.

    No step multiplies by more than 1, and each rounds by less than a unit. So each of the n + 1
    weights, those left out included, is within n units.
    """
    hit, miss = p.numerator, p.denominator - p.numerator
    mode = min(n, int((n + 1) * p))
    weights = {mode: _ONE}
    f = mode
    while f < n and weights[f]:
        weights[f + 1] = weights[f] * ((n - f) * hit) // ((f + 1) * miss)
        f += 1
    f = mode
    while f > 0 and weights[f]:
        weights[f - 1] = weights[f] * (f * miss) // ((n - f + 1) * hit)
        f -= 1
    return weights
