"""Stability: repeat the selection on random subsamples (EXT-7)."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from oracle.arithmetic import whole
from oracle.randomness import draw, in_canonical_order, shuffled
from oracle.sample import OUTCOME, Column, Sample
from oracle.selection import select_from
from oracle.tasks import Mapper


def subsample_selections(
    features: Mapping[str, Column],
    outcome: Column,
    subsamples: int = 100,
    fraction: float = 0.5,
    *,
    missing: str = "category",
    seed: int = 0,
    mapper: Mapper = map,
    **settings: Any,
) -> tuple[tuple[str, ...], ...]:
    """Repeat the selection on random subsamples of the rows (EXT-7).

    Parameters
    ----------
    features : mapping of str to sequence
        Each feature's name and its column of labels. Labels are compared with `==`.
    outcome : sequence
        The outcome's labels. Rows where it is None are dropped.
    subsamples : int
        The number of subsamples.
    fraction : float
        The share of the rows in each subsample.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).
    seed : int
        The seed of the random draws.
    mapper : callable
        A function that works like `map`, such as a process pool's. It runs the slow tasks.
    **settings
        Other settings of `select`.

    Returns
    -------
    tuple of tuple of str
        The features that each subsample selects, in column order.

    Raises
    ------
    ValueError
        If there is no feature, the columns differ in length, the outcome has fewer than two levels,
        a setting is invalid, or a subsample would hold all the rows or fewer than two.

    See Also
    --------
    select : The selection that is repeated.

    Examples
    --------
    Both features are needed to determine the outcome, in half of the rows as in all of them.

    >>> features, outcome = {"half": [0, 0, 1, 1] * 10, "odd": [0, 1] * 20}, [0, 1, 2, 3] * 10
    >>> subsample_selections(features, outcome, subsamples=2)
    (('half', 'odd'), ('half', 'odd'))
    """
    sample = in_canonical_order(Sample(features, outcome, missing).checked_for_selection())
    n, seed = sample.n_rows, whole(seed, "seed", 0)
    size = math.floor(fraction * n + 0.5)
    if not 2 <= size < n:
        raise ValueError(f"a subsample needs 2 rows and must leave one out, not {size} of {n}")
    selected = partial(_selected, sample, size, seed, settings)
    return tuple(mapper(selected, range(whole(subsamples, "subsamples", 1))))


def _selected(
    sample: Sample, size: int, seed: int, settings: Mapping[str, Any], number: int
) -> tuple[str, ...]:
    state, n = draw(seed, 1, number), sample.n_rows
    part = sample.take(sorted(shuffled(range(n), state)[:size]))
    if len(set(part.column(OUTCOME))) < 2:
        return ()
    names = select_from(part, seed=draw(state, n), **settings).selected
    return tuple(name for name in sample.names if name in names)
