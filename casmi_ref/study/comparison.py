"""Compares a study's intervals with Table 2, allowing for the Monte Carlo error of both runs."""

import math
from typing import Literal

from attrs import frozen

from casmi_ref.study import printed
from casmi_ref.study.irr import IrrRow, IrrStudy, sorted_values, tail_count
from casmi_ref.study.truth import script_irr

Verdict = Literal["equal", "within_error", "differs"]
_LEAST_P_VALUE = 0.001


@frozen
class IntervalComparison:
    """One interval of Table 2 beside ours. Both are on the script's scale, to two decimals.

    IRR takes few values, so an end jumps when the share of replicates beyond one of them crosses
    2.5%. Where an end differs, `share` is our share at the boundary in question, and `p_value` is
    Fisher's exact test of it against the nearest share that the printed end allows.
    """

    n: int
    method: str
    printed_low: float
    printed_high: float
    low: float
    high: float
    verdict: Verdict
    share: float | None
    p_value: float | None


def compare_with_table_2(study: IrrStudy) -> tuple[IntervalComparison, ...]:
    """Compare each interval of an `irr_study` with the one that Table 2 prints, if it has one.

    A verdict is "equal", "within_error" or "differs". An end that is not equal is within Monte
    Carlo error unless Fisher's exact test of the share of replicates beyond it gives p < 0.001.

    Examples
    --------
    >>> from casmi_ref.study import irr_study
    >>> compare_with_table_2(irr_study([2800], 2, protocol="published"))[0].verdict
    'equal'
    """
    table = printed.table_2()
    return tuple(
        _compare(row, *map(float, table[row.n, row.method]))
        for row in study.rows
        if (row.n, row.method) in table
    )


def _compare(row: IrrRow, low: float, high: float) -> IntervalComparison:
    exact = sorted_values(row.selections, script_irr)
    rounded = {value: round(value, 2) for value in set(exact)}
    values, cut = [rounded[value] for value in exact], tail_count(len(exact))
    mirrored = [-value for value in reversed(values)]
    doubts = [doubt for doubt in (_doubt(values, low), _doubt(mirrored, -high)) if doubt]
    p_value, share = min(doubts, default=(None, None))
    verdict: Verdict = "equal"
    if p_value is not None:
        verdict = "within_error" if p_value >= _LEAST_P_VALUE else "differs"
    ours = (values[cut], values[-1 - cut])
    return IntervalComparison(row.n, row.method, low, high, *ours, verdict, share, p_value)


def _doubt(values: list[float], printed_end: float) -> tuple[float, float] | None:
    """The p-value and the share at the boundary, if our lower end is not the printed one."""
    ours, theirs = len(values), printed.REPLICATES
    end, allowed = values[tail_count(ours)], tail_count(theirs)
    if end == printed_end:
        return None
    if end < printed_end:  # at most 250 of their replicates lay below their end
        count = sum(value < printed_end for value in values)
        return _fisher_at_most(allowed, theirs, count, ours), count / ours
    count = sum(value <= printed_end for value in values)  # at least 251 lay at it, or below
    return _fisher_at_most(count, ours, allowed + 1, theirs), count / ours


def _fisher_at_most(count: int, size: int, other_count: int, other_size: int) -> float:
    """The chance of so few in the first of two samples, if both have the same rate."""
    both = count + other_count
    log_total = _log_choose(size + other_size, both)
    return math.fsum(
        math.exp(_log_choose(size, k) + _log_choose(other_size, both - k) - log_total)
        for k in range(max(0, both - other_size), count + 1)
    )


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
