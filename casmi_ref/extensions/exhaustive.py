"""The search through every set of k features, ranked as exact arithmetic would (EXT-10)."""

import math
from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import cmp_to_key, lru_cache, partial, reduce
from itertools import chain, combinations, islice
from typing import Any

import numpy as np
from attrs import frozen

from casmi_ref.engine.counting import Kernel, count_table, join, no_joint, prepare, tally
from casmi_ref.engine.scorer import factors, score_error, scores
from casmi_ref.method.exact import compare_scores
from casmi_ref.method.near_ties import compare, slack
from casmi_ref.method.table import Codes, Columns, ContingencyTable, Sample
from casmi_ref.parallel import Progress, run_tasks

_MOST_TASKS, _LEAST_PREFIXES_A_TASK = 200, 32


@frozen
class Scored:
    """A set of columns, ascending, with the score, kappa, coverage and n of their joint."""

    columns: Columns
    score: float
    factors: tuple[float, float, int]


def search(
    sample: Sample, k: int, top: int, u: float, executor: Executor | None, progress: Progress | None
) -> list[Scored]:
    """The best `top` sets. A set is a *prefix* of k - 1 columns, and one later column."""
    prefixes = math.comb(len(sample.names) - 1, k - 1)
    size = max(_LEAST_PREFIXES_A_TASK, -(-prefixes // _MOST_TASKS))
    tasks = [range(start, start + size) for start in range(0, prefixes, size)]
    parts = run_tasks(partial(_search_part, sample, k, top, u), tasks, executor, progress)
    order = _best_first(sample, prepare(sample.features), u)
    return sorted(chain.from_iterable(parts), key=order)[:top]


def _search_part(sample: Sample, k: int, top: int, u: float, numbers: range) -> list[Scored]:
    kernel, count = prepare(sample.features), len(sample.names)
    order, noise = _best_first(sample, kernel, u), score_error(kernel.weights)
    prefixes = islice(combinations(range(count - 1), k - 1), numbers.start, numbers.stop)
    best: list[Scored] = []
    for prefix, joint in _joints(kernel, prefixes):
        later = np.arange(prefix[-1] + 1 if prefix else 0, count)
        tables = tally(kernel, later, joint, sample.outcome)
        for position, score in enumerate(scores(tables, kernel.weights, u).tolist()):
            if len(best) < top or score >= best[-1].score - slack(score, noise):
                columns = (*prefix, int(later[position]))
                found = Scored(columns, score, factors(tables, position, kernel.weights))
                insort(best, found, key=order)
                del best[top:]
    return best


def _joints(kernel: Kernel, prefixes: Iterable[Columns]) -> Iterator[tuple[Columns, Codes]]:
    """Each prefix with its joint, built on the part that it shares with the last."""
    path, joints = list[int](), [no_joint(kernel)]
    for prefix in prefixes:
        for depth, column in enumerate(prefix):
            if path[depth : depth + 1] != [column]:
                path[depth:] = [column]
                joints[depth + 1 :] = [join(joints[depth], kernel.features[column])]
        yield prefix, joints[-1]


def _best_first(sample: Sample, kernel: Kernel, u: float) -> Callable[[Scored], Any]:
    """A sort key: by score, decided again from the counts where it is close, then by columns."""
    noise = score_error(kernel.weights)

    @lru_cache(maxsize=256)
    def table_of(columns: Columns) -> ContingencyTable:
        return count_table(reduce(join, sample.features[list(columns)]), sample.outcome)

    def order(first: Scored, second: Scored) -> int:
        def exactly() -> int:
            return compare_scores(table_of(second.columns), table_of(first.columns), u)

        by_score = compare(second.score, first.score, noise, exactly)
        return by_score or (-1 if first.columns < second.columns else 1)

    return cmp_to_key(order)
