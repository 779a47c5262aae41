"""The study of section 4.3: the IRR of each method at each sample size, and how it fits Table 2."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Literal

from attrs import field, frozen

from casmi_ref.common.errors import ParameterError, checked_choice
from casmi_ref.common.workers import Progress, no_progress
from casmi_ref.method.table import Columns
from casmi_ref.selection.settings import Settings
from casmi_ref.study import printed, running
from casmi_ref.study.model import IRRELEVANT, Variant, exact_irr
from casmi_ref.study.running import Design, Rival, StudyProtocol

QUICK_REPLICATES = 200
_TASK_SIZE = 200
_LEAST_P_VALUE = 0.001
# Such a name stays text in a spreadsheet, a terminal and a figure.
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_ -]*")
_TAKEN_NAMES = (*Design("corrected", 0, True).methods, "data", "baselines", "baselines_z")

# These are sets of features, numbered from 1, each with how many replicates selected it.
Selections = tuple[tuple[tuple[int, ...], int], ...]


@frozen
class IrrRow:
    """One method at one sample size. `low` and `high` hold the middle 95% of the replicates."""

    n: int
    method: str
    mean: float
    low: float
    high: float
    standard_error: float | None
    irrelevant_share: float
    mean_selected: float
    selections: Selections = field(repr=False)


@frozen
class Timing:
    """The mean CPU time of one stage of a replicate. The six baselines are one stage."""

    n: int
    stage: str
    seconds: float


@frozen
class IrrStudy:
    """The result of `irr_study`. The timings do not count when two studies are compared."""

    protocol: StudyProtocol
    replicates: int
    seed: int
    rows: tuple[IrrRow, ...]
    timings: tuple[Timing, ...] = field(eq=False, repr=False)


def irr_study(
    sizes: Iterable[int] = printed.TABLE_2_SIZES,
    replicates: int = QUICK_REPLICATES,
    seed: int = 0,
    *,
    protocol: StudyProtocol = "corrected",
    calibrated: bool = False,
    selectors: Mapping[str, Rival] | None = None,
    checkpoints: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> IrrStudy:
    """Run CASMI and its rivals on the paper's model, as section 4.3 does.

    Each rival takes as many features as CASMI did. A selection is scored by its information
    recovery ratio (IRR).

    Parameters
    ----------
    sizes : list of int
        The sample sizes; by default the paper's 56.
    replicates : int
        How many samples to draw at each size. The paper has 10,000.
    seed : int
        The seed. With the size and the replicate's number, it decides a sample.
    protocol : {"corrected", "published"}
        "published" follows the authors' script, with its IRR scale and its binned columns for the
        baselines. "corrected" has the true IRR and the same data for all, and adds baselines on Hz.
    calibrated : bool
        Add calibrated CASMI (an extension), which chooses its own number of features.
    selectors : mapping of name to function
        More rivals. `function(X, y, n_features)` returns at most that many column positions, from
        0. X and y are arrays of floats, each value a label.
    checkpoints : path, optional
        A folder that keeps finished work, so that the same call goes on after an interruption.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in parallel. It changes no result.
    progress : callable, optional
        Is called with the number of finished tasks and the number of all tasks.

    Returns
    -------
    IrrStudy
        In `rows`, the mean IRR and its interval for each size and method; and the `timings`.

    Raises
    ------
    ParameterError
        If an argument is out of range, or a selector returns something other than columns.

    See Also
    --------
    compare_with_table_2 : Compare the intervals with the paper's.
    write_results : Write the tables and figures to files.

    Examples
    --------
    >>> row = irr_study([2800], replicates=2).rows[0]
    >>> row.method, row.mean
    ('casmi', 1.0)
    """
    sizes, replicates, seed = running.check_run(sizes, replicates, seed)
    protocol = checked_choice("protocol", protocol, running.PROTOCOLS)
    rivals = _check_selectors({} if selectors is None else selectors, executor)
    design = Design(protocol, seed, Settings(calibrated=calibrated).calibrated, rivals)
    if design.calibrated and protocol == "published":
        raise ParameterError("The paper has no calibrated method. Use the corrected protocol.")
    split = partial(running.split_replicates, replicates, most=_TASK_SIZE)
    chunks = [running.Chunk(design, n, numbers) for n in sizes for numbers in split(n)]
    folder = None if checkpoints is None else Path(checkpoints)
    results = running.run_chunks(chunks, folder, executor, progress or no_progress)
    counts: dict[tuple[int, str], Counter[Columns]] = defaultdict(Counter)
    seconds: dict[tuple[int, str], float] = defaultdict(float)
    for chunk, result in zip(chunks, results, strict=True):
        for method, sets in result.counts.items():
            counts[chunk.n, method].update(sets)
        for stage, spent in result.seconds.items():
            seconds[chunk.n, stage] += spent / replicates
    rows = tuple(summarise_method(*key, sets, design.variant) for key, sets in counts.items())
    timings = tuple(Timing(*key, spent) for key, spent in seconds.items())
    return IrrStudy(protocol, replicates, seed, rows, timings)


def summarise_method(n: int, method: str, sets: Counter[Columns], variant: Variant) -> IrrRow:
    """Return the row for a method, from how often it took each set of columns."""
    selections = tuple(sorted((tuple(c + 1 for c in each), times) for each, times in sets.items()))
    values = _sorted_irrs(selections, variant)
    total, mean = len(values), math.fsum(values) / len(values)
    squares = math.fsum((value - mean) ** 2 for value in values)
    error = math.sqrt(squares / (total - 1) / total) if total > 1 else None
    misled = sum(times for features, times in selections if set(features) & set(IRRELEVANT)) / total
    n_selected = sum(len(features) * times for features, times in selections) / total
    return IrrRow(n, method, mean, *_middle_95(values), error, misled, n_selected, selections)


def _sorted_irrs(selections: Selections, variant: Variant) -> list[float]:
    """Return the IRR of every replicate, in rising order."""
    runs = ([exact_irr(features, variant)] * times for features, times in selections)
    return sorted(chain.from_iterable(runs))


def _middle_95(values: list[float]) -> tuple[float, float]:
    return values[_tail_count(len(values))], values[-1 - _tail_count(len(values))]


def _tail_count(replicates: int) -> int:
    """Return how many replicates the script leaves out at each end of an interval: 2.5%."""
    return replicates // 40


def _check_selectors(
    selectors: Mapping[str, Rival], executor: Executor | None
) -> tuple[tuple[str, Rival], ...]:
    if not isinstance(selectors, Mapping) or not all(map(callable, selectors.values())):
        raise ParameterError("selectors must map names to functions, as in {'mine': my_function}.")
    for name, selector in selectors.items():
        if not isinstance(name, str) or not _PLAIN_NAME.fullmatch(name) or name in _TAKEN_NAMES:
            raise ParameterError(
                f"A selector cannot be called {name!r}. Choose a name that the study does not use: "
                "a letter, then letters, digits, spaces, - or _."
            )
        if isinstance(executor, ProcessPoolExecutor):
            running.identify_selector(selector)
    return tuple(selectors.items())


@frozen
class IntervalComparison:
    """One interval of Table 2 beside ours. Both are on the script's scale, to two decimals.

    The IRR takes few values, so an end jumps when the share of replicates beyond it crosses 2.5%.
    If an end differs, `share` is our share of replicates beyond the printed end. `p_value` compares
    it, by Fisher's exact test, with the nearest share that would give the printed end.
    """

    n: int
    method: str
    printed_low: float
    printed_high: float
    low: float
    high: float
    verdict: Literal["equal", "within_error", "differs"]
    share: float | None
    p_value: float | None


def compare_with_table_2(study: IrrStudy) -> tuple[IntervalComparison, ...]:
    """Compare each interval of an `irr_study` with the one that Table 2 prints, if it has one.

    A verdict is "equal", "within_error" or "differs". An end that is not equal is within Monte
    Carlo error unless Fisher's exact test of the share of replicates beyond it gives p < 0.001.

    Parameters
    ----------
    study : IrrStudy
        The result of `irr_study`.

    Returns
    -------
    tuple of IntervalComparison
        The printed interval, ours and the `verdict`, for each size and method in Table 2.

    Raises
    ------
    ParameterError
        If `study` is not the result of `irr_study`.

    See Also
    --------
    irr_study : Run the study.

    Examples
    --------
    >>> from casmi_ref.study import irr_study
    >>> compare_with_table_2(irr_study([2800], 2, protocol="published"))[0].verdict
    'equal'
    """
    if not isinstance(study, IrrStudy):
        raise ParameterError(f"Give the result of irr_study, not a {type(study).__name__}.")
    table = printed.table_2()
    rows = (row for row in study.rows if (row.n, row.method) in table)
    return tuple(_compare(row, *map(float, table[row.n, row.method])) for row in rows)


def _compare(row: IrrRow, low: float, high: float) -> IntervalComparison:
    exact = _sorted_irrs(row.selections, "script")
    values = list(map({value: round(value, 2) for value in set(exact)}.__getitem__, exact))
    tests = _test_lower_end(values, low), _test_lower_end([-v for v in reversed(values)], -high)
    p_value, share = min(filter(None, tests), default=(None, None))
    verdict: Literal["equal", "within_error", "differs"] = "equal"
    if p_value is not None:
        verdict = "within_error" if p_value >= _LEAST_P_VALUE else "differs"
    ours = _middle_95(values)
    return IntervalComparison(row.n, row.method, low, high, *ours, verdict, share, p_value)


def _test_lower_end(values: list[float], printed_end: float) -> tuple[float, float] | None:
    """Test whether chance explains a lower end that differs from the printed one.

    Return the p-value and our share of replicates beyond the printed end, or None if the ends are
    equal. The paper's own count is unknown, so take the one nearest to ours that gives its end.
    """
    ours, theirs = len(values), printed.REPLICATES
    end, allowed = values[_tail_count(ours)], _tail_count(theirs)
    if end == printed_end:
        return None
    if end < printed_end:  # At most 250 of their replicates lay below their end.
        count = sum(value < printed_end for value in values)
        return _fisher_at_most(allowed, theirs, count, ours), count / ours
    count = sum(value <= printed_end for value in values)  # At least 251 lay at or below it.
    return _fisher_at_most(count, ours, allowed + 1, theirs), count / ours


def _fisher_at_most(count: int, size: int, other_count: int, other_size: int) -> float:
    """Return Fisher's one-sided p-value: how likely so low a `count` is, if the rates are equal."""
    # scipy's hypergeom differs in the last digits, and stored results must keep theirs.
    both = count + other_count
    log_total = _log_choose(size + other_size, both)
    return math.fsum(
        math.exp(_log_choose(size, k) + _log_choose(other_size, both - k) - log_total)
        for k in range(max(0, both - other_size), count + 1)
    )


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
