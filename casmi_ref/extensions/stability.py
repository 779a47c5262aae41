"""How often each feature, and the whole set, is selected again from subsamples (EXT-7)."""

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from numbers import Real
from typing import Unpack

import numpy as np
from attrs import asdict, evolve, field, frozen

from casmi_ref.common.errors import DataError, ParameterError, checked_whole
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels, counted, listed, paragraph, text_table
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort, has_two_outcomes
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.engine.stream import SUBSAMPLES, draw, shuffles, stream
from casmi_ref.method.step import CandidateScores
from casmi_ref.method.table import Sample
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection
from casmi_ref.selection.row_order import in_canonical_order
from casmi_ref.selection.runner import select_cohort, select_sample
from casmi_ref.selection.settings import Settings, SettingsKeywords

DEFAULT_SUBSAMPLES, DEFAULT_FRACTION = 100, 0.5
_MOST_TASKS = 50
_SHOWN_FEATURES, _SHOWN_SETS = 20, 5


@frozen
class SetFrequency:
    """One set of features that some subsamples selected.

    Attributes
    ----------
    features : tuple of str
        The set, in column order.
    count, frequency
        The number, and the share, of the subsamples that selected exactly this set.

    Examples
    --------
    >>> from casmi_ref import stability
    >>> stability({"smoker": list("yn" * 20)}, [1, 0] * 20).sets[0]
    SetFrequency(features=('smoker',), count=100, frequency=1.0)
    """

    features: tuple[str, ...]
    count: int
    frequency: float


@frozen(kw_only=True)
class Stability(Result):
    """The result of `stability`: what the subsamples selected, and what all the rows selected.

    Attributes
    ----------
    selected : tuple of str
        The selection from all the rows.
    frequencies : mapping
        For each feature, the share of the subsamples that selected it.
    set_frequency : float
        The share of the subsamples that selected exactly `selected`, in any order.
    sets : tuple of SetFrequency
        Every set that a subsample selected, with the most frequent first.
    subsamples, fraction, subsample_size
        The number of subsamples, and the share and the number of the rows in each.
    outcome, n_rows, settings, notices
        The outcome's name, and the number of rows, settings and notices of the whole selection.

    Examples
    --------
    >>> from casmi_ref import stability
    >>> stability({"smoker": list("yn" * 20)}, [1, 0] * 20).set_frequency
    1.0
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

    def to_dict(self) -> Json:
        """Return the result as JSON values, with the keys of `casmi stability --json`."""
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

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the features and the sets that were selected most often."""
        heading = (
            f"Stability (an extension of the paper's method) of the selection for the outcome "
            f"{self.outcome}, over {counted(self.subsamples, 'subsample')} of "
            f"{self.subsample_size:,} of the {self.n_rows:,} rows (seed {self.settings.seed})."
        )
        shares = self.frequencies
        ranked = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
        shown = dict.fromkeys([*ranked[:_SHOWN_FEATURES], *self.selected])
        steps = {name: f"step {number}" for number, name in enumerate(self.selected, 1)}
        features = [
            [labels.column(name), f"{shares[name]:.1%}", steps.get(name, "")] for name in shown
        ]
        sets = [[f"{s.frequency:.1%}", _named(s.features)] for s in self.sets[:_SHOWN_SETS]]
        summary = (
            f"The selection from all the rows ({_named(self.selected)}) recurred exactly in "
            f"{self.set_frequency:.1%} of the subsamples. A subsample has fewer rows, so it "
            "selects the features of the last steps less often."
        )
        if others := [share for name, share in shares.items() if name not in shown]:
            most = f"in at most {max(others):.1%}" if max(others) else "never selected"
            summary += f" The features not listed were {most}."
        tables = [text_table(["Feature", "Selected in", "From all rows"], features, "<><")]
        tables = [*tables * bool(features), text_table(["Share", "Commonest sets"], sets, "><")]
        return "\n\n".join([paragraph(heading), *tables, paragraph(summary)])


def stability(
    X: TableLike,
    y: ColumnLike,
    subsamples: int = DEFAULT_SUBSAMPLES,
    fraction: float = DEFAULT_FRACTION,
    *,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Stability:
    """Count how often each feature, and the whole set, is selected in random subsamples (EXT-7).

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    subsamples : int
        How many subsamples to draw.
    fraction : float
        The share of the rows in each, drawn without replacement.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.
    executor : concurrent.futures.Executor, optional
        Runs the subsamples in parallel. It changes no result.
    progress : callable, optional
        Called with the amount of work done, and the total or None.
    **settings
        Any field of `Settings`. The `seed` also fixes the draws.

    Returns
    -------
    Stability
        The share of the subsamples that selected each feature, and each set.

    Raises
    ------
    DataError
        If `select` cannot use the data, or a subsample would have under two rows or all rows.
    ParameterError
        If an argument is out of range.

    See Also
    --------
    validate : Measure how well the selection predicts new rows.

    Notes
    -----
    This is an extension. A subsample has fewer rows, so it tends to select fewer features. The
    features of the last steps therefore look less stable than they are.

    Examples
    --------
    >>> stability({"smoker": list("yn" * 20), "ward": ["a"] * 40}, [1, 0] * 20).frequencies
    {'smoker': 1.0, 'ward': 0.0}
    """
    checked = Settings.from_keywords(settings)
    plan, cohort = plan_call(X, y, preparation, checked, keep_name=True)
    whole = select_cohort(cohort, plan.settings)
    return measure_stability(cohort, whole, subsamples, fraction, executor, progress)


def measure_stability(
    cohort: Cohort,
    whole: Selection,
    subsamples: int = DEFAULT_SUBSAMPLES,
    fraction: float = DEFAULT_FRACTION,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Stability:
    """Measure the stability of `whole`, which is the selection from all the cohort's rows."""
    sample, settings = cohort.sample, whole.settings
    subsamples = checked_whole("subsamples", subsamples)
    size = _subsample_size(sample.n_rows, fraction)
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
    """Return the columns that each subsample selects, or None if it has one outcome level."""
    state, positions = stream(settings.seed, SUBSAMPLES), np.arange(sample.n_rows)
    picks: list[tuple[int, ...] | None] = []
    for number in numbers:
        # Rows are drawn without replacement, as a repeated row would inflate the coverage.
        part = sample.take(np.sort(shuffles(state, np.array([number]), positions)[0, :size]))
        own = evolve(settings, seed=int(draw(draw(state, number), sample.n_rows)[0]))
        is_usable = has_two_outcomes(part)
        picks.append(tuple(sorted(select_sample(part, own).indices)) if is_usable else None)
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
