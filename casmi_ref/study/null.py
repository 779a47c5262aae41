"""How often the test of Theorem 1 rejects an independent feature (section 3.1)."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import product

import numpy as np
from attrs import frozen

from casmi_ref.common.errors import ParameterError, checked_share, checked_whole
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.method.table import Floats
from casmi_ref.selection.estimators import ContingencyTable, independence_test
from casmi_ref.study.model import random_words
from casmi_ref.study.plan import checked_sizes, spans

SHAPES = ((2, 2), (3, 3), (5, 5), (10, 10), (50, 2), (5, 100))
SIZES = (30, 100, 300, 500, 2000)
QUICK_REPLICATES = 2000
QUANTILES = tuple(percent / 100 for percent in range(1, 100))
_MOST_CELLS = 1_000_000
_REPLICATES_A_TASK = 2000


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
    """The test's real size. The theorem says that it tends to `alpha` as n grows."""

    replicates: int
    seed: int
    alpha: float
    rows: tuple[NullRow, ...]


def null_study(
    sizes: Iterable[int] = SIZES,
    replicates: int = QUICK_REPLICATES,
    seed: int = 0,
    *,
    shapes: Iterable[tuple[int, int]] = SHAPES,
    alpha: float = 0.1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> NullStudy:
    """How often the test of Theorem 1 rejects independent, uniform X and Y.

    Parameters
    ----------
    sizes, replicates, seed, executor, progress
        As in `irr_study`.
    shapes : list of (int, int)
        The numbers of levels of X and of Y.
    alpha : float
        The level of the test.

    Examples
    --------
    A sparse table is nearly always rejected:

    >>> null_study([30], replicates=50, shapes=[(10, 10)]).rows[0].rejected > 0.9
    True
    """
    replicates = checked_whole("replicates", replicates)
    seed, alpha = checked_whole("seed", seed, least=0), checked_share("alpha", alpha)
    cases = [(*shape, n) for shape, n in product(_checked_shapes(shapes), checked_sizes(sizes))]
    tasks = [
        (case, seed, span)
        for case in cases
        for span in spans(replicates, case[-1], _REPLICATES_A_TASK)
    ]
    p_values = np.concatenate(run_tasks(_p_values, tasks, executor, progress))
    rows = []
    for (x_levels, y_levels, n), p in zip(cases, np.split(p_values, len(cases)), strict=True):
        rejected = int(np.sum(p <= alpha)) / replicates
        error = math.sqrt(rejected * (1 - rejected) / replicates)
        percentiles = tuple(np.quantile(p, QUANTILES, method="inverted_cdf").tolist())
        density = n / (x_levels * y_levels)
        rows.append(NullRow(x_levels, y_levels, n, density, rejected, error, percentiles))
    return NullStudy(replicates, seed, alpha, tuple(rows))


def _p_values(task: tuple[tuple[int, int, int], int, tuple[int, int]]) -> Floats:
    (x_levels, y_levels, n), seed, span = task
    cells, p_values = x_levels * y_levels, []
    for replicate in range(*span):
        words = random_words(n, seed, n, replicate, x_levels, y_levels)
        counts = np.bincount(words.astype(np.int64) * cells >> 32, minlength=cells)
        table = ContingencyTable.from_counts(counts.reshape(x_levels, y_levels))
        p_values.append(independence_test(table).p_value)
    return np.array(p_values)


def _checked_shapes(shapes: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    given = list(shapes) if isinstance(shapes, Iterable) else []
    if not given or not all(isinstance(each, tuple | list) and len(each) == 2 for each in given):
        raise ParameterError(f"shapes must list pairs, such as [(3, 3), (50, 2)], not {shapes!r}.")
    name = "A number of levels"
    checked = [(checked_whole(name, x, 2), checked_whole(name, y, 2)) for x, y in given]
    if max(map(math.prod, checked)) > _MOST_CELLS:
        raise ParameterError(f"A table can have {_MOST_CELLS:,} cells at most. Give fewer levels.")
    return list(dict.fromkeys(checked))
