"""How often the test of Theorem 1 rejects an independent feature (section 3.1)."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import groupby

import numpy as np
from attrs import frozen

from casmi_ref.common.errors import ParameterError, checked_share, checked_whole
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.method.table import Floats
from casmi_ref.selection.estimators import ContingencyTable, independence_test
from casmi_ref.study.model import random_words
from casmi_ref.study.running import check_run, split_replicates

SHAPES = ((2, 2), (3, 3), (5, 5), (10, 10), (50, 2), (5, 100))
NULL_SIZES = (30, 100, 300, 500, 2000)
NULL_REPLICATES = 2000
QUANTILES = tuple(percent / 100 for percent in range(1, 100))
_MOST_CELLS = 1_000_000
_TASK_SIZE = 2000


@frozen
class NullRow:
    """The share of tables rejected, for one shape and n, and the percentiles of the p-value."""

    x_levels: int
    y_levels: int
    n: int
    rows_a_cell: float
    rejected: float
    standard_error: float
    p_percentiles: tuple[float, ...]


@frozen
class NullStudy:
    """The result of `null_study`. In theory, the share rejected tends to `alpha` as n grows."""

    replicates: int
    seed: int
    alpha: float
    rows: tuple[NullRow, ...]


def null_study(
    sizes: Iterable[int] = NULL_SIZES,
    replicates: int = NULL_REPLICATES,
    seed: int = 0,
    *,
    shapes: Iterable[tuple[int, int]] = SHAPES,
    alpha: float = 0.1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> NullStudy:
    """Measure how often the test of Theorem 1 rejects X and Y that are independent and uniform.

    Parameters
    ----------
    sizes : list of int
        The sample sizes, each from 10 to 1,000,000.
    replicates : int
        How many samples to draw at each size.
    seed : int
        The seed of the random samples.
    shapes : list of (int, int)
        The numbers of levels of X and of Y.
    alpha : float
        The level of the test.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in parallel. It changes no result.
    progress : callable, optional
        Is called with the number of finished tasks and the number of all tasks.

    Returns
    -------
    NullStudy
        In `rows`, the share of tables `rejected` for each shape and size.

    Raises
    ------
    ParameterError
        If an argument is out of range.

    See Also
    --------
    write_results : Write the table and its figures to files.

    Examples
    --------
    A sparse table is nearly always rejected:

    >>> null_study([30], replicates=50, shapes=[(10, 10)]).rows[0].rejected > 0.9
    True
    """
    sizes, replicates, seed = check_run(sizes, replicates, seed)
    alpha = checked_share("alpha", alpha)
    cases = [(*shape, n) for shape in _check_shapes(shapes) for n in sizes]
    tasks = [(c, seed, r) for c in cases for r in split_replicates(replicates, c[2], _TASK_SIZE)]
    p_values = np.concatenate(run_tasks(_p_values, tasks, executor, progress))
    rows = []
    for (x_levels, y_levels, n), p in zip(cases, np.split(p_values, len(cases)), strict=True):
        rejected = int(np.sum(p <= alpha)) / replicates
        error = math.sqrt(rejected * (1 - rejected) / replicates)
        percentiles = tuple(np.quantile(p, QUANTILES, method="inverted_cdf").tolist())
        density = n / (x_levels * y_levels)
        rows.append(NullRow(x_levels, y_levels, n, density, rejected, error, percentiles))
    return NullStudy(replicates, seed, alpha, tuple(rows))


def group_by_shape(study: NullStudy, times: str) -> dict[str, list[NullRow]]:
    """Return the rows for each shape of table. Its name is the two numbers, joined by `times`."""
    groups = groupby(study.rows, lambda row: f"{row.x_levels}{times}{row.y_levels}")
    return {shape: list(rows) for shape, rows in groups}


def _p_values(task: tuple[tuple[int, int, int], int, range]) -> Floats:
    (x_levels, y_levels, n), seed, numbers = task
    cells, p_values = x_levels * y_levels, []
    for replicate in numbers:
        words = random_words(n, seed, n, replicate, x_levels, y_levels)
        counts = np.bincount(words.astype(np.int64) * cells >> 32, minlength=cells)
        table = ContingencyTable.from_counts(counts.reshape(x_levels, y_levels))
        p_values.append(independence_test(table).p_value)
    return np.array(p_values)


def _check_shapes(shapes: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    given = list(shapes) if isinstance(shapes, Iterable) else []
    if not given or not all(isinstance(each, tuple | list) and len(each) == 2 for each in given):
        raise ParameterError(f"shapes must list pairs, such as [(3, 3), (50, 2)], not {shapes!r}.")
    name = "A number of levels"
    checked = [(checked_whole(name, x, 2), checked_whole(name, y, 2)) for x, y in given]
    if max(map(math.prod, checked)) > _MOST_CELLS:
        raise ParameterError(f"A table can have {_MOST_CELLS:,} cells at most. Give fewer levels.")
    return list(dict.fromkeys(checked))
