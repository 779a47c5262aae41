"""The model's joint distribution, and the information recovery ratio (IRR) of section 4.1."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import product
from numbers import Integral

import numpy as np

from casmi_ref.common.errors import ParameterError
from casmi_ref.method.table import Floats
from casmi_ref.study.model import CAUSES, CELLS, NAMES, as_r_labels, cause_values, outcome_levels

RELEVANT = (1, 2, 3, 4, 5)
IRRELEVANT = (7, 8, 9, 10)


def relevant_among(numbers: Iterable[int]) -> tuple[int, ...]:
    """Which of X1 to X5 these features amount to: X6 is X4, and X7 to X10 add nothing."""
    present = {4 if number == 6 else number for number in numbers}
    return tuple(number for number in RELEVANT if number in present)


def information_recovery_ratio(features: Iterable[int | str]) -> float:
    """The true IRR, `MI(selected; Y) / MI(relevant; Y)`, of section 4.1.

    Parameters
    ----------
    features : list of int or str
        Features of the paper's model: 1 to 10, or "X1" to "X10".

    Examples
    --------
    >>> round(information_recovery_ratio([2, 3]), 4), information_recovery_ratio(["X7"])
    (0.382, 0.0)
    """
    if isinstance(features, str) or not isinstance(features, Iterable):
        raise ParameterError(f"features must be a list, such as [2, 3], not {features!r}.")
    return true_irr(relevant_among(map(_number, features)))


def joint_distribution() -> dict[tuple[tuple[Fraction, ...], Fraction], float]:
    """The model of section 4.2, as {((x1, ..., x5), y): probability}, with exact labels.

    X6 is a copy of X4, and X7 to X10 are independent of all the rest.

    Examples
    --------
    >>> len({y for _, y in joint_distribution()})
    395
    """
    levels = [[Fraction(str(value)) for value in cause.values] for cause in CAUSES]
    tenths = np.rint(10 * _exact_outcome()).astype(np.int64).ravel().tolist()
    cells = zip(product(*levels), tenths, _cell_probabilities().ravel().tolist(), strict=True)
    return {(cell[:-1], Fraction(y, 10)): p for cell, y, p in cells}


@cache
def true_irr(relevant: tuple[int, ...]) -> float:
    """The IRR of some of X1 to X5."""
    return true_information(relevant) / true_information(RELEVANT)


@cache
def script_irr(relevant: tuple[int, ...]) -> float:
    """The IRR of some of X1 to X5, on the scale of the authors' script, which Table 2 prints."""
    return script_information(relevant) / script_information(RELEVANT)


@cache
def true_information(relevant: tuple[int, ...]) -> float:
    """The mutual information of some of X1 to X5 with Y."""
    return _information(relevant, _exact_outcome(), _exact_outcome())


@cache
def script_information(relevant: tuple[int, ...]) -> float:
    """The same, as the script has it: H(Y) is over distinct doubles, H(X,Y) over R's labels."""
    return _information(relevant, *script_outcomes())


@cache
def script_outcomes() -> tuple[Floats, Floats]:
    """Y in each cell, summed in doubles in the order of the script's IRR, and R's label for it."""
    x1, x2, x3, x4, x5, epsilon = cause_values()
    y = x1 + x2 + x3 * x3 * x3 + (-0.5 * x4 * x4 + x4) + abs(x5) + epsilon
    return y, as_r_labels(y)


def entropy_of(*labels: Floats) -> float:
    """The joint entropy of variables, each given by its label in every cell."""
    keys = np.zeros(CELLS, np.int64)
    for label in labels:
        levels, codes = np.unique(label.ravel(), return_inverse=True)
        keys = keys * len(levels) + codes.reshape(label.shape)
    groups = np.unique(keys.ravel(), return_inverse=True)[1]
    p = np.bincount(groups, _cell_probabilities().ravel())
    return -math.fsum((p * np.log(p)).tolist())


def _information(relevant: tuple[int, ...], y_alone: Floats, y_joined: Floats) -> float:
    if not relevant:
        return 0.0
    x = [cause_values()[number - 1] for number in relevant]
    return entropy_of(*x) + entropy_of(y_alone) - entropy_of(*x, y_joined)


def _exact_outcome() -> Floats:
    values, codes = outcome_levels("paper")
    return values[codes].reshape(CELLS)


@cache
def _cell_probabilities() -> Floats:
    axes = np.ix_(*(np.array(cause.probabilities) for cause in CAUSES))
    return np.asarray(math.prod(axes), np.float64)


def _number(feature: object) -> int:
    if isinstance(feature, str) and feature in NAMES:
        return NAMES.index(feature) + 1
    if isinstance(feature, Integral) and not isinstance(feature, bool) and 1 <= int(feature) <= 10:
        return int(feature)
    raise ParameterError(
        f"The model has no feature {feature!r}. Give numbers from 1 to 10, or 'X1' to 'X10'; "
        "add 1 to a column's position."
    )
