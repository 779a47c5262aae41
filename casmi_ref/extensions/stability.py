"""How often each feature, and the whole set, is selected again from subsamples (EXT-7)."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from attrs import asdict, evolve, field, frozen

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.stream import SUBSAMPLES, draw, shuffles, stream
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.extensions.row_order import in_canonical_order
from casmi_ref.method.step import CandidateScores
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress, run_tasks
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.text import counted, listed, paragraph, text_table

DEFAULT_SUBSAMPLES, DEFAULT_FRACTION = 100, 0.5
_MOST_TASKS = 50
_SHOWN_FEATURES, _SHOWN_SETS = 20, 5


@frozen
class SetFrequency:
    """A set of features, in column order, and how many subsamples selected exactly it."""

    features: tuple[str, ...]
    count: int
    frequency: float


@frozen(kw_only=True)
class Stability(Printed):
    """The selections of subsamples, beside `selected`, which is that of all the rows.

    `frequencies` has each feature's share of the subsamples. `sets` has the commonest first.
    """

    outcome: str
    n_rows: int
    settings: Settings = field(repr=False)
    subsamples: int
    fraction: float = field(repr=False)
    subsample_size: int
    selected: tuple[str, ...]
    frequencies: CandidateScores
    sets: tuple[SetFrequency, ...] = field(repr=False)
    notices: tuple[Notice, ...] = field(repr=False)

    @property
    def set_frequency(self) -> float:
        """The share of the subsamples that selected exactly `selected`, in any order."""
        return next((s.frequency for s in self.sets if set(s.features) == set(self.selected)), 0.0)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi stability --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["stability", *self.settings.extensions],
            "settings": self.settings.to_dict(),
            "subsamples": self.subsamples,
            "fraction": self.fraction,
            "subsample_size": self.subsample_size,
            "selected": list(self.selected),
            "set_frequency": self.set_frequency,
            "frequencies": dict(self.frequencies.items()),
            "sets": [asdict(each) | {"features": list(each.features)} for each in self.sets],
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def as_text(self) -> str:
        """The features and the sets that were selected most often."""
        heading = (
            f"Stability (an extension of the paper's method) of the selection for the outcome "
            f"{self.outcome}, over {counted(self.subsamples, 'subsample')} of "
            f"{self.subsample_size:,} of the {self.n_rows:,} rows (seed {self.settings.seed})."
        )
        shares = self.frequencies
        ranked = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
        shown = dict.fromkeys([*ranked[:_SHOWN_FEATURES], *self.selected])
        steps = {name: f"step {number}" for number, name in enumerate(self.selected, 1)}
        features = [[name, f"{shares[name]:.1%}", steps.get(name, "")] for name in shown]
        sets = [[f"{s.frequency:.1%}", _named(s.features)] for s in self.sets[:_SHOWN_SETS]]
        summary = (
            f"The selection from all the rows ({_named(self.selected)}) recurred exactly in "
            f"{self.set_frequency:.1%} of the subsamples. Fewer rows support fewer features, so "
            "late steps recur less."
        )
        if others := [share for name, share in shares.items() if name not in shown]:
            most = f"in at most {max(others):.1%}" if max(others) else "never selected"
            summary += f" The features not listed were {most}."
        tables = [text_table(["Feature", "Selected in", "From all rows"], features, "<><")]
        tables = [*tables * bool(features), text_table(["Share", "Commonest sets"], sets, "><")]
        return "\n\n".join([paragraph(heading), *tables, paragraph(summary)])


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
    task = partial(_selections, select, in_canonical_order(sample), settings, size)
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
    select: Callable[..., Selection], sample: Sample, settings: Settings, size: int, numbers: range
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
            picks.append(tuple(sorted(select(part, own).indices)))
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


def _named(features: Sequence[str]) -> str:
    return listed(features, 12) or "no feature"
