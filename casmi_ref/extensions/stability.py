"""How often each feature, and the whole set, is selected again from subsamples (EXT-7)."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from numbers import Real

import numpy as np
from attrs import evolve, frozen

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.stream import SUBSAMPLES, draw, shuffles, stream
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.extensions.row_order import in_canonical_order
from casmi_ref.extensions.running import bare_selection
from casmi_ref.method.step import CandidateScores
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress, run_tasks
from casmi_ref.results.stability import SetFrequency, StabilityFacts
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.stability import stability_text
from casmi_ref.wording.text import counted

DEFAULT_SUBSAMPLES, DEFAULT_FRACTION = 100, 0.5
_MOST_TASKS = 50


@frozen(kw_only=True)
class Stability(StabilityFacts, Printed):
    """The selections of subsamples, beside that of all the rows. `stability` makes it.

    Attributes
    ----------
    selected : tuple of str
        The selection from all the rows.
    frequencies : mapping
        For each feature, the share of the subsamples that selected it.
    set_frequency : float
        The share that selected exactly `selected`, in any order.
    sets : tuple of SetFrequency
        Every set that occurred, commonest first.
    subsamples, fraction, subsample_size
        What was drawn.
    outcome, n_rows, settings, notices
        What was analysed, and how.

    Examples
    --------
    >>> from casmi_ref import stability
    >>> stability({"smoker": list("yn" * 20)}, [1, 0] * 20).set_frequency
    1.0
    """

    def as_text(self) -> str:
        """The features and the sets that were selected most often."""
        return stability_text(self)


def stability_of(
    select: Callable[..., Selection],
    sample: Sample,
    settings: Settings,
    subsamples: int = DEFAULT_SUBSAMPLES,
    fraction: float = DEFAULT_FRACTION,
    notices: Sequence[Notice] = (),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Stability:
    """The stability of `select(sample, settings, notices)` on coded data."""
    subsamples = checked_whole("subsamples", subsamples)
    sample, dropped = apply_missing_rule(sample, settings.missing)
    size = _subsample_size(sample.n_rows, fraction)
    whole = select(sample, settings, (*notices, *dropped))
    task = partial(_selections, in_canonical_order(sample), settings, size)
    tasks = [range(first, subsamples, _MOST_TASKS) for first in range(min(subsamples, _MOST_TASKS))]
    picks = [each for part in run_tasks(task, tasks, executor, progress) for each in part]
    sets = Counter(columns or () for columns in picks)
    counts = Counter(column for columns in sets.elements() for column in columns)
    shares = tuple(counts[column] / subsamples for column in range(len(sample.names)))
    return Stability(
        outcome=sample.outcome_name,
        n_rows=sample.n_rows,
        settings=settings,
        subsamples=subsamples,
        fraction=float(fraction),
        subsample_size=size,
        selected=whole.selected,
        frequencies=CandidateScores(sample.names, shares),
        sets=tuple(
            SetFrequency(tuple(sample.names[c] for c in columns), count, count / subsamples)
            for columns, count in sorted(sets.items(), key=lambda item: (-item[1], item[0]))
        ),
        notices=whole.notices + _one_level_notices(picks.count(None)),
    )


def _selections(
    sample: Sample, settings: Settings, size: int, numbers: range
) -> list[tuple[int, ...] | None]:
    """The columns that each subsample selects; None where it has only one outcome level."""
    state, positions = stream(settings.seed, SUBSAMPLES), np.arange(sample.n_rows)
    picks: list[tuple[int, ...] | None] = []
    for number in numbers:
        # Without replacement: a repeated row would hide a singleton, and so fake coverage.
        part = sample.take(np.sort(shuffles(state, np.array([number]), positions)[0, :size]))
        if part.outcome.min() == part.outcome.max():
            picks.append(None)
        else:
            own = evolve(settings, seed=int(draw(draw(state, number), sample.n_rows)[0]))
            picks.append(tuple(sorted(bare_selection(part, own).indices)))
    return picks


def _subsample_size(n: int, fraction: float) -> int:
    if not (isinstance(fraction, Real) and 0 < fraction < 1):
        raise ParameterError(f"fraction must be between 0 and 1, such as 0.5, not {fraction!r}.")
    size = math.floor(float(fraction) * n + 0.5)
    if not 2 <= size < n:
        raise DataError(
            f"A fraction of {fraction} takes {size:,} of the {n:,} rows, but a subsample needs two "
            "rows and must leave one out. Change the fraction, or give more rows."
        )
    return size


def _one_level_notices(count: int) -> tuple[Notice, ...]:
    summary = (
        f"{counted(count, 'subsample')} had only one outcome level, and so selected nothing. "
        "A larger fraction makes that rarer."
    )
    return (Notice("one_level_subsamples", summary),) if count else ()
