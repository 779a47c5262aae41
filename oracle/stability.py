"""Selection again from subsamples (EXT-7)."""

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
    """The features that each subsample selects, in column order. The settings are `select`'s.

    Parameters
    ----------
    features, outcome
        A mapping from name to column, and a column. Labels are compared by `==`.
    subsamples, fraction, seed
        How many subsamples, each one's share of the rows, and the seed of their draws (EXT-7).
    mapper : function
        It works like `map`, and is given the long work in tasks that can be pickled.

    Examples
    --------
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
