"""The entropy and information of a known distribution, and the estimators' expected values."""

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
    """Return the probabilities as Fractions. A sum within 1e-9 of 1 is rescaled to exactly 1."""
    exact = [to_fraction(p) for p in probabilities]
    total = sum(exact, Fraction(0))
    if any(p < 0 for p in exact) or abs(total - 1) > 1e-9:
        raise ValueError("probabilities must not be negative, and must sum to 1")
    return [p / total for p in exact]


def _shannon(probabilities: Iterable[Fraction]) -> Mpf:
    def term(p: Fraction) -> Mpf:
        wide = context_for(int(1 / (1 - p)))  # ln p loses digits when p is near 1.
        rounded = in_context(wide, p)
        return to_mpf(-rounded * wide.ln(rounded))

    return mp.fsum(term(p) for p in probabilities if 0 < p < 1)


def entropy(probabilities: Iterable[Number]) -> Mpf:
    """Compute Shannon's entropy of a known distribution, -sum p ln p.

    Parameters
    ----------
    probabilities : iterable of numbers
        The probability of each level. A sum within 1e-9 of 1 is rescaled to 1.

    Returns
    -------
    mpf
        The entropy, in nats.

    Raises
    ------
    ValueError
        If a probability is negative or not finite, or the probabilities do not sum to 1.

    See Also
    --------
    entropy_z : An estimate of the entropy from counts.

    Examples
    --------
    A fair coin has the entropy ln 2.

    >>> round(float(entropy([0.5, 0.5])), 6)
    0.693147
    """
    return _shannon(checked_distribution(probabilities))


def mutual_information(joint: Mapping[tuple[X, Y], Number]) -> Mpf:
    """Compute the mutual information of a known joint distribution (equation 1).

    Parameters
    ----------
    joint : mapping
        It maps each pair (x, y) to its probability. A sum within 1e-9 of 1 is rescaled to 1.

    Returns
    -------
    mpf
        H(X) + H(Y) - H(X,Y), in nats.

    Raises
    ------
    ValueError
        If a probability is negative or not finite, or the probabilities do not sum to 1.

    See Also
    --------
    mutual_information_z : An estimate of the mutual information from a contingency table.

    Examples
    --------
    If X determines a fair coin Y, the information is ln 2.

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
    """Compute the expected value of Hz in samples of n rows from a known distribution.

    Parameters
    ----------
    probabilities : iterable of numbers
        The probability of each level. A sum within 1e-9 of 1 is rescaled to 1.
    n : int
        The sample size.

    Returns
    -------
    mpf
        The expected value. With K levels, its error is at most K n^2 1e-78.

    Raises
    ------
    ValueError
        If a probability is negative or not finite, or the probabilities do not sum to 1. Also if
        `n` is not a positive whole number.

    See Also
    --------
    entropy : The true value. Subtract it to get the bias.

    Examples
    --------
    Two tosses of a fair coin differ half of the time. Hz is then 1, and otherwise 0.

    >>> round(float(expected_entropy_z([0.5, 0.5], n=2)), 6)
    0.5
    """
    return _expectation(z_term, probabilities, n)


def expected_entropy_plugin(probabilities: Iterable[Number], n: int) -> Mpf:
    """Compute the expected plug-in entropy in samples of n rows from a known distribution.

    Parameters
    ----------
    probabilities : iterable of numbers
        The probability of each level. A sum within 1e-9 of 1 is rescaled to 1.
    n : int
        The sample size.

    Returns
    -------
    mpf
        The expected value. With K levels, its error is at most K n^2 1e-78.

    Raises
    ------
    ValueError
        If a probability is negative or not finite, or the probabilities do not sum to 1. Also if
        `n` is not a positive whole number.

    See Also
    --------
    expected_entropy_z : The same for Hz.

    Examples
    --------
    Two tosses of a fair coin differ half of the time. The estimate is then ln 2, and otherwise 0.

    >>> round(float(expected_entropy_plugin([0.5, 0.5], n=2)), 6)
    0.346574
    """
    return _expectation(plugin_term, probabilities, n)


def _expectation(term: Callable[[int, int], Mpf], probabilities: Iterable[Number], n: int) -> Mpf:
    """Return the expected value of a sum of `term(f, n)` over levels with binomial counts f."""
    n = whole(n, "n", 1)
    expected = _expected_profile(tuple(checked_distribution(probabilities)), n)
    return mp.fsum(term(f, n) * times for f, times in expected.items() if f) / _ONE


@lru_cache(maxsize=8)
def _expected_profile(probabilities: tuple[Fraction, ...], n: int) -> Mapping[int, int]:
    """Return the expected number of levels seen f times, for each f, in units of 1 / _ONE."""
    expected: Counter[int] = Counter()
    for p, times in Counter(probabilities).items():
        weights = _binomial_weights(p, n)
        total = sum(weights.values())
        for f, weight in weights.items():
            expected[f] += times * weight * _ONE // total
    return expected


def _binomial_weights(p: Fraction, n: int) -> dict[int, int]:
    """Return the binomial P(f) / P(mode) for each count f, in units of 1 / _ONE.

    The loops move outwards from the mode, and stop when a weight rounds to 0. Each step multiplies
    by at most 1 and rounds by less than one unit. So each of the n + 1 weights has an error of at
    most n units, even if it is left out.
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
