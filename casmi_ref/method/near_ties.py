"""Doubles decide what they safely can. What is too close to call is decided exactly (SEL-5)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from casmi_ref.method.table import Floats

# Each is far above the rounding error of its number, and far below the usual gap between two.
_RELATIVE_SLACK = 1e-11
_P_VALUE_SLACK = 1e-8
_SMALLEST_RELIABLE_P = 1e-300


def compare(first: float, second: float, error: float, exactly: Callable[[], int]) -> int:
    """The true sign of `first - second`, for scores with at most this absolute error."""
    if abs(first - second) <= slack(second, error):
        return exactly()
    return 1 if first > second else -1


def highest(scores: Floats, error: float, exactly: Callable[[int, int], int]) -> list[int]:
    """Arg max: the positions of all the scores that are truly the highest, earliest first."""
    top = float(scores.max())
    first, *rivals = np.flatnonzero(scores >= top - slack(top, error)).tolist()
    leaders = [first]
    for rival in rivals:
        best = leaders[0]
        order = compare(scores[rival], scores[best], error, partial(exactly, rival, best))
        if order > 0:
            leaders = [rival]
        elif order == 0:
            leaders.append(rival)
    return leaders


def slack(score: float, error: float) -> float:
    """How far from a score another must be, for doubles to tell which is higher."""
    return 2 * error + _RELATIVE_SLACK * abs(score)


def is_near_alpha(p: Any, alpha: float) -> Any:
    """Whether doubles cannot tell that p <= alpha, for one p-value or an array of them."""
    underflows = (p < _SMALLEST_RELIABLE_P) & (alpha < _SMALLEST_RELIABLE_P)
    return (alpha < 1) & ((abs(p - alpha) <= _P_VALUE_SLACK * alpha) | underflows)
