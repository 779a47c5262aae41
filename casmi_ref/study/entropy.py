"""Table 1: the means of the two entropy estimators on the triangle distribution (section 2.2)."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np
from attrs import frozen
from scipy.special import digamma, gammaln

from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.method.baselines import Estimator
from casmi_ref.method.table import Floats
from casmi_ref.selection.estimators import entropy_plugin, entropy_z
from casmi_ref.selection.settings import ESTIMATORS
from casmi_ref.study import printed
from casmi_ref.study.model import random_words, word_thresholds
from casmi_ref.study.running import check_run, split_replicates

_TRIANGLE = np.arange(1, 2001) / 2_001_000
_FUNCTIONS = {"plugin": entropy_plugin, "z": entropy_z}
_TASK_SIZE = 1000


@frozen
class EntropyRow:
    """One estimator's mean at one sample size. `printed` is None where Table 1 has no entry."""

    n: int
    estimator: Estimator
    printed: str | None
    exact: float
    simulated: float
    standard_error: float | None


@frozen
class EntropyStudy:
    """The result of `entropy_study`. `entropy` is the true value, which both estimators aim at."""

    replicates: int
    seed: int
    entropy: float
    rows: tuple[EntropyRow, ...]


def entropy_study(
    sizes: Iterable[int] = printed.TABLE_1_SIZES,
    replicates: int = printed.REPLICATES,
    seed: int = 0,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> EntropyStudy:
    """Reproduce Table 1: the printed, exact and simulated mean of each entropy estimator.

    The samples come from the triangle distribution `p_k = k / 2001000`, k = 1, ..., 2000.

    Parameters
    ----------
    sizes : list of int
        The sample sizes, each from 10 to 1,000,000.
    replicates : int
        How many samples to draw at each size.
    seed : int
        The seed of the random samples.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in parallel. It changes no result.
    progress : callable, optional
        Is called with the number of finished tasks and the number of all tasks.

    Returns
    -------
    EntropyStudy
        The true `entropy`, and in `rows` the means for each size and estimator.

    Raises
    ------
    ParameterError
        If an argument is out of range.

    See Also
    --------
    write_results : Write the table and its figure to files.

    Examples
    --------
    >>> [round(row.exact, 2) for row in entropy_study([100], replicates=2).rows]
    [4.56, 5.11]
    """
    sizes, replicates, seed = check_run(sizes, replicates, seed)
    tasks = [(n, seed, each) for n in sizes for each in split_replicates(replicates, n, _TASK_SIZE)]
    estimates = np.concatenate(run_tasks(_estimate, tasks, executor, progress))
    rows = [
        EntropyRow(
            n,
            estimator,
            printed.TABLE_1[estimator].get(n),
            expected_entropy(estimator, n),
            math.fsum(values) / replicates,
            float(values.std(ddof=1)) / math.sqrt(replicates) if replicates > 1 else None,
        )
        for n, block in zip(sizes, np.split(estimates, len(sizes)), strict=True)
        for estimator, values in zip(ESTIMATORS, block.T, strict=True)
    ]
    return EntropyStudy(replicates, seed, triangle_entropy(), tuple(rows))


def triangle_entropy() -> float:
    """Return the entropy of `p_k = k / 2001000`, for k from 1 to 2000."""
    return -math.fsum(_TRIANGLE * np.log(_TRIANGLE))


def expected_entropy(estimator: Estimator, n: int) -> float:
    """Return the estimator's exact mean. It is a sum over the levels, whose counts are binomial."""
    # By Chernoff's bound, a count above this has a probability below 2^-80.
    f = np.arange(1, min(n, int(6 * n * _TRIANGLE.max()) + 80) + 1)
    p = _TRIANGLE[:, None]
    log_orders = np.log(n + 1 - f).cumsum() - gammaln(f + 1)
    levels_seen_f_times = np.exp(log_orders + f * np.log(p) + (n - f) * np.log1p(-p)).sum(axis=0)
    surprise = np.log(n / f) if estimator == "plugin" else digamma(n) - digamma(f)
    return math.fsum(levels_seen_f_times * f / n * surprise)


def _estimate(task: tuple[int, int, range]) -> Floats:
    """Return each estimator's value on each replicate."""
    n, seed, numbers = task
    limits, rows = word_thresholds(_TRIANGLE), []
    for replicate in numbers:
        words = np.sort(random_words(n, seed, n, replicate))
        counts = np.bincount(limits.searchsorted(words, "right"))
        rows.append([_FUNCTIONS[estimator](counts) for estimator in ESTIMATORS])
    return np.array(rows)
