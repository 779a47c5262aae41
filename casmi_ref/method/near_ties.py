"""Compare in doubles where that is safe, and exactly where two values are too close (SEL-5)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from casmi_ref.method.table import Floats

# Each tolerance is far above the rounding error, and far below the usual gap between two values.
_RELATIVE_SLACK = 1e-11
_P_VALUE_SLACK = 1e-8
_SMALLEST_RELIABLE_P = 1e-300


def compare_safely(first: float, second: float, error: float, exactly: Callable[[], int]) -> int:
    """Return the true sign of `first - second`. Each score is off by at most `error`."""
    if abs(first - second) <= slack(second, error):
        return exactly()
    return 1 if first > second else -1


def highest(scores: Floats, error: float, exactly: Callable[[int, int], int]) -> list[int]:
    """Return the positions of all the scores that tie exactly for the highest, earliest first."""
    top = float(scores.max())
    first, *rivals = np.flatnonzero(scores >= top - slack(top, error)).tolist()
    leaders = [first]
    for rival in rivals:
        best = leaders[0]
        order = compare_safely(scores[rival], scores[best], error, partial(exactly, rival, best))
        if order > 0:
            leaders = [rival]
        elif order == 0:
            leaders.append(rival)
    return leaders


def slack(score: float, error: float) -> float:
    """Return the gap above which doubles can safely tell this score from another."""
    return 2 * error + _RELATIVE_SLACK * abs(score)


def is_near_alpha(p: Any, alpha: float) -> Any:
    """Tell whether p is too close to alpha to compare in doubles. p may be an array."""
    underflows = (p < _SMALLEST_RELIABLE_P) & (alpha < _SMALLEST_RELIABLE_P)
    return (alpha < 1) & ((abs(p - alpha) <= _P_VALUE_SLACK * alpha) | underflows)
