"""The simulation model of section 4.2, as printed and as the authors' script has it."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.common.errors import checked_whole
from casmi_ref.method.table import Codes, Floats, Sample

Source = Literal["paper", "script"]
NAMES = tuple(f"X{number}" for number in range(1, 11))


@frozen
class Variable:
    """A discrete variable: its values, rising, and their probabilities."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]


def _cut(values: Sequence[float], below: Sequence[float]) -> Variable:
    """The variable whose distribution function is `below` at each value but the last."""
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

# What Y depends on. A *cell* is one combination of their levels.
CAUSES = (X1, X2, X3, X4, X5, EPSILON)
CELLS = tuple(len(cause.values) for cause in CAUSES)

# The script's X7 has five levels, and its X8 has other labels.
_SCRIPT_X7 = _cut((-2, -1, 0, 1, 2), _poisson(0, 1, 2, 3))
_SCRIPT_X8 = Variable((-2, -1.2, 0, 1.5, 2.5), X8.probabilities)
FEATURES: dict[Source, tuple[Variable, ...]] = {
    "paper": (X1, X2, X3, X4, X5, X4, X7, X8, X9, X10),
    "script": (X1, X2, X3, X4, X5, X4, _SCRIPT_X7, _SCRIPT_X8, X9, X10),
}
_COPY, _ORIGINAL = NAMES.index("X6"), NAMES.index("X4")


def cause_values() -> tuple[Floats, ...]:
    """The values of X1 to X5 and epsilon, each along its own axis of the cells."""
    return np.ix_(*(np.array(cause.values, np.float64) for cause in CAUSES))


def as_r_labels(values: Floats) -> Floats:
    """Doubles as R tabulates them: by their first 15 significant digits."""
    return np.array([float(f"{value:.15g}") for value in values.flat]).reshape(values.shape)


@cache
def outcome_levels(source: Source) -> tuple[Floats, Codes]:
    """The values of Y, and the code of its value in each cell."""
    x1, x2, x3, x4, x5, epsilon = cause_values()
    y = x1 + x2 + x3 * x3 * x3 - 0.5 * x4 * x4 + abs(x5) + x4 + epsilon
    # Every term is a whole number of tenths, so rounding to tenths gives the exact sum.
    labels = np.rint(10 * y).astype(np.int64) / 10 if source == "paper" else as_r_labels(y)
    values, codes = np.unique(labels.ravel(), return_inverse=True)
    return values, codes.astype(np.int16)


def random_words(count: int, seed: int, *stream: int) -> NDArray[np.uint32]:
    """Uniform 32-bit words. numpy promises that a bit generator's own stream never changes."""
    raw = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream)).random_raw(-(-count // 2))
    return np.asarray(raw, "<u8").view("<u4")[:count]


def thresholds(probabilities: Sequence[float] | Floats) -> NDArray[np.uint32]:
    """The least random word that gives each level but the first."""
    return np.asarray(np.rint(np.cumsum(probabilities)[:-1] * 2.0**32), np.uint32)


@cache
def _model_thresholds(source: Source) -> list[NDArray[np.uint32]]:
    """Thresholds for each feature, but with epsilon in the place of X6, which needs no draw."""
    drawn = [EPSILON if place == _COPY else x for place, x in enumerate(FEATURES[source])]
    return [thresholds(variable.probabilities)[:, None] for variable in drawn]


def draw(n: int, seed: int, replicate: int, source: Source) -> Sample:
    """One sample as codes. It depends on nothing but the arguments."""
    words = random_words(len(NAMES) * n, seed, n, replicate).reshape(len(NAMES), n)
    codes = np.empty(words.shape, np.int8)
    for row, limits in enumerate(_model_thresholds(source)):
        np.add.reduce((words[row] >= limits).view(np.int8), axis=0, dtype=np.int8, out=codes[row])
    cells = np.ravel_multi_index(tuple(codes[: len(CAUSES)]), CELLS)
    codes[_COPY] = codes[_ORIGINAL]
    return Sample(NAMES, codes, outcome_levels(source)[1][cells], "Y")


def values_of(sample: Sample, source: Source) -> tuple[Floats, Floats]:
    """The numbers that a drawn sample's codes stand for: X, by rows, and Y."""
    columns = zip(FEATURES[source], sample.features, strict=True)
    X = np.column_stack([np.array(x.values, np.float64)[codes] for x, codes in columns])
    return X, outcome_levels(source)[0][sample.outcome]


def simulate(n: int, seed: int = 0, replicate: int = 0) -> tuple[Floats, Floats]:
    """n rows of the paper's model: X, whose columns are X1 to X10, and Y.

    Equal sums are equal doubles in Y. These are the data of that replicate of the corrected study.

    Parameters
    ----------
    n, seed, replicate : int
        Together they decide the sample. The model is that of section 4.2:
        `Y = X1 + X2 + X3^3 - X4^2 / 2 + |X5| + X6 + e`, where X6 is a copy of X4.

    Examples
    --------
    >>> X, y = simulate(300, seed=1)
    >>> X.shape, y.shape
    ((300, 10), (300,))
    """
    n, seed = checked_whole("n", n), checked_whole("seed", seed, least=0)
    sample = draw(n, seed, checked_whole("replicate", replicate, least=0), "paper")
    return values_of(sample, "paper")
