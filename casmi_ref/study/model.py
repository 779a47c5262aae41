"""The simulation model of section 4.2, and the exact information recovery ratio of section 4.1.

The model has two variants: as the paper prints it, and as the authors' script has it. A *cell* is
one combination of the levels of X1 to X5 and epsilon, which together fix Y. Exact values are sums
over all cells.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from casmi_ref.common.errors import ParameterError, checked_whole, is_whole
from casmi_ref.method.table import Codes, Floats, Sample

Variant = Literal["paper", "script"]
NAMES = tuple(f"X{number}" for number in range(1, 11))
RELEVANT, IRRELEVANT = (1, 2, 3, 4, 5), (7, 8, 9, 10)


class Variable(NamedTuple):
    """A discrete variable: its values in rising order, and their probabilities."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]


def _cut(values: Sequence[float], below: Sequence[float]) -> Variable:
    """Make a variable from its values, and the cumulative probabilities of all but the last."""
    return Variable(tuple(values), tuple(high - low for low, high in pairwise((0, *below, 1))))


def _normal(*cuts: float) -> list[float]:
    return [math.erfc(-cut / math.sqrt(2)) / 2 for cut in cuts]


def _poisson(*cuts: int) -> list[float]:
    return [math.exp(-2) * sum(2**k / math.factorial(k) for k in range(cut + 1)) for cut in cuts]


def _binomial(values: Sequence[float], p: float) -> Variable:
    n = len(values) - 1
    masses = (math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1))
    return Variable(tuple(values), tuple(masses))


X1 = _cut((-3.5, -1.4, 0, 1, 2.2), _normal(-3, -0.5, 0.5, 3))
X2 = _cut((-5, -3, 0, 2.4, 5.4), _poisson(0, 1, 2, 4))
X3 = Variable((-2, -1, 0, 1, 2), (1 / 5,) * 5)
X4 = _binomial((-2, -1, 0, 1, 5), 0.1)
X5 = _cut((-2.5, -2, 1.7, 2, 4), _normal(-0.5, -0.2, 0.2, 0.6))
X7 = _cut((-2, -1, 2), _poisson(0, 1))
X8 = X3
X9 = _binomial((-1.2, -0.2, 0.8, 1.8, 2.8, 3.8, 4.8), 0.2)
X10 = _cut((-2, -1.5, 0, 1.5, 2), _normal(-1.5, -0.7, 0.7, 1.5))
EPSILON = Variable((-1, 0, 1), (1 / 3,) * 3)

# Y depends on these variables alone.
CAUSES = (X1, X2, X3, X4, X5, EPSILON)
CELLS = tuple(len(cause.values) for cause in CAUSES)

# The script's X7 has five levels, and its X8 has other labels.
_SCRIPT_X7 = _cut((-2, -1, 0, 1, 2), _poisson(0, 1, 2, 3))
_SCRIPT_X8 = Variable((-2, -1.2, 0, 1.5, 2.5), X8.probabilities)
FEATURES: dict[Variant, tuple[Variable, ...]] = {
    "paper": (X1, X2, X3, X4, X5, X4, X7, X8, X9, X10),
    "script": (X1, X2, X3, X4, X5, X4, _SCRIPT_X7, _SCRIPT_X8, X9, X10),
}
_COPY, _ORIGINAL = NAMES.index("X6"), NAMES.index("X4")


def cause_values() -> tuple[Floats, ...]:
    """Return the values of X1 to X5 and epsilon, each along its own axis of the cells."""
    return np.ix_(*(np.array(cause.values, np.float64) for cause in CAUSES))


def as_r_labels(values: Floats) -> Floats:
    """Round doubles to 15 significant digits, as R does when it tabulates them."""
    return np.array([float(f"{value:.15g}") for value in values.flat]).reshape(values.shape)


@cache
def outcome_levels(variant: Variant) -> tuple[Floats, Codes]:
    """Return the values of Y, and the code of its value in each cell."""
    x1, x2, x3, x4, x5, epsilon = cause_values()
    y = x1 + x2 + x3 * x3 * x3 - 0.5 * x4 * x4 + abs(x5) + x4 + epsilon
    # Every term is a whole number of tenths, so rounding to tenths gives the exact sum.
    labels = np.rint(10 * y).astype(np.int64) / 10 if variant == "paper" else as_r_labels(y)
    values, codes = np.unique(labels.ravel(), return_inverse=True)
    return values, codes.astype(np.int16)


def random_words(count: int, seed: int, *stream: int) -> NDArray[np.uint32]:
    """Draw uniform 32-bit integers ("words") from a raw stream that NumPy promises to keep."""
    raw = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream)).random_raw(-(-count // 2))
    return np.asarray(raw, "<u8").view("<u4")[:count]


def word_thresholds(probabilities: Sequence[float] | Floats) -> NDArray[np.uint32]:
    """Return the cumulative probabilities, scaled to 32-bit integers, for drawing a level.

    A random integer from `random_words` gets level k if it is at or above exactly k thresholds.
    """
    return np.asarray(np.rint(np.cumsum(probabilities)[:-1] * 2.0**32), np.uint32)


@cache
def _model_thresholds(variant: Variant) -> list[NDArray[np.uint32]]:
    """Return each feature's thresholds. X6 only copies X4, so its row is used for epsilon."""
    drawn = [EPSILON if place == _COPY else x for place, x in enumerate(FEATURES[variant])]
    return [word_thresholds(variable.probabilities)[:, None] for variable in drawn]


def draw_sample(n: int, seed: int, replicate: int, variant: Variant) -> Sample:
    """Draw one sample, as codes. It depends on nothing but the arguments."""
    words = random_words(len(NAMES) * n, seed, n, replicate).reshape(len(NAMES), n)
    codes = np.empty(words.shape, np.int8)
    for row, limits in enumerate(_model_thresholds(variant)):
        np.add.reduce((words[row] >= limits).view(np.int8), axis=0, dtype=np.int8, out=codes[row])
    cells = np.ravel_multi_index(tuple(codes[: len(CAUSES)]), CELLS)
    codes[_COPY] = codes[_ORIGINAL]
    return Sample(NAMES, codes, outcome_levels(variant)[1][cells], "Y")


def decode_sample(sample: Sample, variant: Variant) -> tuple[Floats, Floats]:
    """Return the numbers that a drawn sample's codes stand for: the matrix X, and Y."""
    columns = zip(FEATURES[variant], sample.features, strict=True)
    X = np.column_stack([np.array(x.values, np.float64)[codes] for x, codes in columns])
    return X, outcome_levels(variant)[0][sample.outcome]


def simulate(n: int, seed: int = 0, replicate: int = 0) -> tuple[Floats, Floats]:
    """Draw a sample from the paper's model.

    The model is that of section 4.2: `Y = X1 + X2 + X3^3 - X4^2 / 2 + |X5| + X6 + e`, where X6 is a
    copy of X4, and X7 to X10 are irrelevant.

    Parameters
    ----------
    n : int
        The number of rows.
    seed, replicate : int
        With `n`, these decide the sample. It is that replicate of `irr_study` with that seed.

    Returns
    -------
    X : ndarray of shape (n, 10)
        The features X1 to X10.
    y : ndarray of shape (n,)
        The outcome. Sums that are equal in theory are equal as floats too.

    Raises
    ------
    ParameterError
        If `n` is below 1, or an argument is negative or not a whole number.

    See Also
    --------
    information_recovery_ratio : Score a selection from this sample.

    Examples
    --------
    >>> X, y = simulate(300, seed=1)
    >>> X.shape, y.shape
    ((300, 10), (300,))
    """
    n, seed = checked_whole("n", n), checked_whole("seed", seed, least=0)
    sample = draw_sample(n, seed, checked_whole("replicate", replicate, least=0), "paper")
    return decode_sample(sample, "paper")


def relevant_among(numbers: Iterable[int]) -> tuple[int, ...]:
    """Return the relevant features (X1 to X5) among these, counting X6 as X4."""
    present = {4 if number == 6 else number for number in numbers}
    return tuple(number for number in RELEVANT if number in present)


def information_recovery_ratio(features: Iterable[int | str]) -> float:
    """Return the share of the relevant features' information about Y that some features hold.

    This is the true IRR of section 4.1, `MI(selected; Y) / MI(relevant; Y)`.

    Parameters
    ----------
    features : list of int or str
        Features of the paper's model: 1 to 10, or "X1" to "X10".

    Returns
    -------
    float
        The ratio, from 0 to 1.

    Raises
    ------
    ParameterError
        If the model has no such feature.

    See Also
    --------
    simulate : Draw a sample from the model.

    Examples
    --------
    >>> round(information_recovery_ratio([2, 3]), 4), information_recovery_ratio(["X7"])
    (0.382, 0.0)
    """
    if isinstance(features, str) or not isinstance(features, Iterable):
        raise ParameterError(f"features must be a list, such as [2, 3], not {features!r}.")
    return exact_irr(map(_feature_number, features), "paper")


def joint_distribution() -> dict[tuple[tuple[Fraction, ...], Fraction], float]:
    """Return the joint distribution of X1 to X5 and Y in the model of section 4.2.

    X6 is a copy of X4, and X7 to X10 are independent of all the rest.

    Returns
    -------
    dict
        The probability of each `((x1, ..., x5), y)`. The values are exact fractions.

    See Also
    --------
    simulate : Draw a sample from the model.

    Examples
    --------
    >>> len({y for _, y in joint_distribution()})
    395
    """
    levels = [[Fraction(str(value)) for value in cause.values] for cause in CAUSES]
    cells = zip(product(*levels), exact_outcome().flat, _cell_probabilities().flat, strict=True)
    return {(cell[:-1], Fraction(round(10 * y), 10)): float(p) for cell, y, p in cells}


def exact_irr(features: Iterable[int], variant: Variant) -> float:
    """Return the IRR of features numbered from 1. Table 2 prints the script's variant of it."""
    return _information(relevant_among(features), variant) / _information(RELEVANT, variant)


@cache
def _information(relevant: tuple[int, ...], variant: Variant) -> float:
    """Return the mutual information of some of X1 to X5 with Y.

    The authors' script computes H(Y) from the unrounded values of Y, but H(X,Y) from the values
    rounded to 15 digits. The variant "script" does the same.
    """
    y_alone, y_joined = script_outcomes() if variant == "script" else [exact_outcome()] * 2
    x = [cause_values()[number - 1] for number in relevant]
    return entropy_of(*x) + entropy_of(y_alone) - entropy_of(*x, y_joined) if x else 0.0


@cache
def script_outcomes() -> tuple[Floats, Floats]:
    """Return Y in each cell as the script computes it for the IRR: unrounded, and to 15 digits."""
    x1, x2, x3, x4, x5, epsilon = cause_values()
    y = x1 + x2 + x3 * x3 * x3 + (-0.5 * x4 * x4 + x4) + abs(x5) + epsilon
    return y, as_r_labels(y)


def entropy_of(*labels: Floats) -> float:
    """Return the joint entropy of variables, each given by its label in every cell."""
    keys = np.zeros(CELLS, np.int64)
    for label in labels:
        levels, codes = np.unique(label.ravel(), return_inverse=True)
        keys = keys * len(levels) + codes.reshape(label.shape)
    groups = np.unique(keys.ravel(), return_inverse=True)[1]
    p = np.bincount(groups, _cell_probabilities().ravel())
    return -math.fsum((p * np.log(p)).tolist())


def exact_outcome() -> Floats:
    """Return Y in each cell of the paper's model."""
    values, codes = outcome_levels("paper")
    return values[codes].reshape(CELLS)


@cache
def _cell_probabilities() -> Floats:
    return np.asarray(math.prod(np.ix_(*(cause.probabilities for cause in CAUSES))), np.float64)


def _feature_number(feature: object) -> int:
    if isinstance(feature, str) and feature in NAMES:
        return NAMES.index(feature) + 1
    if is_whole(feature) and 1 <= int(feature) <= 10:
        return int(feature)
    raise ParameterError(
        f"The model has no feature {feature!r}. Give numbers from 1 to 10, or 'X1' to 'X10'; "
        "add 1 to a column's position."
    )
