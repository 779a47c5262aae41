"""The simulation model of section 4.2, and the information recovery ratio of section 4.1."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from math import comb, factorial, prod
from typing import TypeAlias

from oracle.arithmetic import Mpf, Number, mp, to_fraction, whole
from oracle.population import mutual_information

Joint: TypeAlias = dict[tuple[tuple[Fraction, ...], Fraction], Fraction]

RELEVANT = (1, 2, 3, 4, 5)


def _variable(values: str, probabilities: Iterable[Number]) -> dict[Fraction, Fraction]:
    return {Fraction(v): to_fraction(p) for v, p in zip(values.split(), probabilities, strict=True)}


def _normal_between(*cuts: str) -> list[Mpf]:
    below = [0, *(mp.ncdf(mp.mpf(cut)) for cut in cuts), 1]
    return [high - low for low, high in pairwise(below)]


@cache
def _relevant_distribution() -> Joint:
    """Return the distribution of ((X1, ..., X5), Y). Y is exact, so equal sums form one level."""
    poisson = [mp.exp(-2) * 2**k / factorial(k) for k in range(5)]
    binomial = [comb(4, k) * Fraction(1, 10) ** k * Fraction(9, 10) ** (4 - k) for k in range(5)]
    variables = [
        _variable("-3.5 -1.4 0 1 2.2", _normal_between("-3", "-0.5", "0.5", "3")),
        _variable("-5 -3 0 2.4 5.4", [*poisson[:3], poisson[3] + poisson[4], 1 - sum(poisson)]),
        _variable("-2 -1 0 1 2", [Fraction(1, 5)] * 5),
        _variable("-2 -1 0 1 5", binomial),
        _variable("-2.5 -2 1.7 2 4", _normal_between("-0.5", "-0.2", "0.2", "0.6")),
        _variable("-1 0 1", [Fraction(1, 3)] * 3),
    ]
    joint: Joint = {}
    for draw in product(*(variable.items() for variable in variables)):
        x1, x2, x3, x4, x5, epsilon = (value for value, _ in draw)
        x6 = x4
        y = x1 + x2 + x3**3 - x4**2 / 2 + abs(x5) + x6 + epsilon
        joint[(x1, x2, x3, x4, x5), y] = prod((p for _, p in draw), start=Fraction(1))
    return joint


def _relevant(features: Iterable[int]) -> tuple[int, ...]:
    """Return the relevant features among these. X6 is a copy of X4, and X7 to X10 are noise."""
    numbers = {whole(number, "a feature's number", 1) for number in features}
    if any(number > 10 for number in numbers):
        raise ValueError("the model's features are numbered 1 to 10")
    return tuple(i for i in RELEVANT if i in numbers or (i == 4 and 6 in numbers))


def model_distribution() -> Joint:
    """Return the joint distribution of X1 to X5 and Y in the paper's simulation (section 4.2).

    Returns
    -------
    dict
        It maps ((x1, ..., x5), y) to its probability. All are Fractions. The values of the
        variables are exact, and the probabilities are correct to 75 digits.

    See Also
    --------
    information_recovery_ratio : The share of the information that some features hold.

    Examples
    --------
    Each of the five features has five levels, and the noise has three: 5^5 times 3 cells.

    >>> len(model_distribution())
    9375
    >>> round(float(sum(model_distribution().values())), 6)
    1.0
    """
    return dict(_relevant_distribution())


@cache
def _information(features: tuple[int, ...]) -> Mpf:
    joint: Joint = defaultdict(Fraction)
    for (x, y), p in _relevant_distribution().items():
        joint[tuple(x[i - 1] for i in features), y] += p
    return mutual_information(joint)


def information_recovery_ratio(features: Iterable[int]) -> Mpf:
    """Compute the information recovery ratio of a selection in the simulation (section 4.1).

    Parameters
    ----------
    features : iterable of int
        The numbers of the selected features, from 1 to 10.

    Returns
    -------
    mpf
        MI(selected features; Y) / MI(X1 to X5; Y), under the model's true distribution.

    Raises
    ------
    ValueError
        If a feature's number is not a whole number from 1 to 10.

    See Also
    --------
    model_distribution : The true distribution.

    Examples
    --------
    X7 and X8 are noise, and X6 is a copy of X4.

    >>> float(information_recovery_ratio([7, 8]))
    0.0
    >>> float(information_recovery_ratio([1, 2, 3, 5, 6]))
    1.0
    """
    return _information(_relevant(features)) / _information(RELEVANT)
