"""A selection together with its extras, and `EXTRAS`, the list that defines them.

An extra is an optional result that is added to a selection, such as `--validate` or `--intervals`.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor

from attrs import field, frozen

from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels
from casmi_ref.common.workers import Progress
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.extensions.held_out.evaluation import judge_held_out
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS
from casmi_ref.extensions.held_out.validation import cross_validate
from casmi_ref.extensions.intervals import estimate_intervals
from casmi_ref.extensions.outcome_table.counting import (
    DEFAULT_MIN_COUNT,
    check_outcome_levels,
    tabulate_outcome,
)
from casmi_ref.extensions.stability import measure_stability
from casmi_ref.selection.plan import Plan
from casmi_ref.selection.result import Selection
from casmi_ref.selection.runner import select_cohort


@frozen
class Work:
    """The inputs from which an extra, such as the cross-validation, is computed."""

    cohort: Cohort
    selection: Selection
    executor: Executor | None
    progress: Progress | None


@frozen
class ExtraNumber:
    """The whole number that an extra takes on the command line.

    With a `default`, the number has its own flag, as in `--validate --folds 5`. That flag is named
    after `Extra.option` and described by `help`. Without a default, the number follows the extra's
    flag, as in `--stability 100`.
    """

    metavar: str
    least: int
    default: int | None = None
    help: str = ""


@frozen
class Extra:
    """An optional result that can be added to a selection, such as the cross-validation.

    Attributes
    ----------
    key : str
        Its key in the JSON and in a record.
    option : str
        The field of `Extras` that asks for it.
    run : callable
        Computes the extra from a `Work` and the value of that field.
    flag, help : str
        The flag that asks for it, and what `--help` says of that flag.
    number : ExtraNumber, optional
        The number that it takes.
    check : callable, optional
        Raises an error if the extra cannot be computed for the data. It runs before any slow work.
    takes_labels : bool
        Whether its flag takes a column and labels, as in `site=B,C`.
    is_common : bool
        Whether `--help` lists its flag among the common ones.
    is_shown_first : bool
        Whether its text is printed before the text of the other extras.
    """

    key: str
    option: str
    run: Callable[[Work, int], Result]
    flag: str
    help: str
    number: ExtraNumber | None = None
    check: Callable[[Cohort], None] | None = None
    takes_labels: bool = False
    is_common: bool = False
    is_shown_first: bool = False


def _intervals(work: Work, _: int) -> Result:
    return estimate_intervals(work.cohort, work.selection.settings.u, work.selection.selected)


def _stability(work: Work, subsamples: int) -> Result:
    return measure_stability(
        work.cohort, work.selection, subsamples, executor=work.executor, progress=work.progress
    )


def _validation(work: Work, folds: int) -> Result:
    return cross_validate(work.cohort, work.selection, folds, work.executor, work.progress)


def _holdout(work: Work, _: object) -> Result:
    return judge_held_out(work.cohort, work.selection)


def _table(work: Work, min_count: int) -> Result:
    return tabulate_outcome(work.cohort, work.selection, min_count)


EXTRAS = (
    Extra("intervals", "intervals", _intervals, "intervals", "Add 95% intervals (an extension)."),
    Extra(
        "stability",
        "stability",
        _stability,
        "stability",
        "Select again from N half-size subsamples (an extension).",
        ExtraNumber("N", least=1),
    ),
    Extra(
        "validation",
        "folds",
        _validation,
        "validate",
        "Cross-validate the selection (an extension).",
        ExtraNumber("K", least=2, default=DEFAULT_FOLDS, help="The number of folds."),
        is_common=True,
        is_shown_first=True,
    ),
    Extra(
        "holdout",
        "holdout",
        _holdout,
        "holdout",
        "Select without the rows that have these values, then judge on them (an extension).",
        takes_labels=True,
        is_shown_first=True,
    ),
    Extra(
        "table",
        "min_count",
        _table,
        "table",
        "Add each combination's outcome rates (an extension).",
        ExtraNumber("N", 1, DEFAULT_MIN_COUNT, "Suppress --table counts below this; 1 shows all."),
        check_outcome_levels,
        is_shown_first=True,
    ),
)


@frozen
class Analysis(Result):
    """The selection for one outcome, and the result of each extra that was asked for, by key."""

    selection: Selection
    extras: Mapping[str, Result] = field(factory=dict)
    notices: tuple[Notice, ...] = field(init=False)

    @notices.default
    def _notices_of_every_part(self) -> tuple[Notice, ...]:
        more = (notice for extra in self.extras.values() for notice in extra.notices)
        return tuple(dict.fromkeys([*self.selection.notices, *more]))

    @property
    def selected(self) -> tuple[str, ...]:
        """The names of the selected features."""
        return self.selection.selected

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe briefly the selection, and then each extra."""
        headline = " ".join(filter(None, (result.headline() for result in self._shown())))
        text = self.selection.as_text(labels, headline)
        if self.selected and not headline:
            text += "\nThese figures are in-sample. --validate measures kappa on held-out rows."
        return "\n\n".join(filter(None, [text, *(each.details(labels) for each in self._shown())]))

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe at length the selection, and then each extra."""
        return "\n\n".join(each.long_text(labels) for each in (self.selection, *self._shown()))

    def _shown(self) -> list[Result]:
        in_order = sorted(EXTRAS, key=lambda extra: not extra.is_shown_first)
        return [self.extras[extra.key] for extra in in_order if extra.key in self.extras]

    def to_dict(self) -> Json:
        """Return the analysis as JSON values, as `casmi select --json` prints it."""
        together = {
            "extensions": [*self.selection.extensions, *self.extras],
            "notices": [notice.to_dict() for notice in self.notices],
        }
        extras = {key: extra.to_dict() for key, extra in self.extras.items()}
        return self.selection.to_dict() | together | extras


def analyse(
    cohort: Cohort, plan: Plan, executor: Executor | None = None, progress: Progress | None = None
) -> Analysis:
    """Select features, and compute the plan's extras. `progress` starts again for each extra."""
    asked = {extra: value for extra in EXTRAS if (value := getattr(plan.extras, extra.option))}
    for extra in asked:
        if extra.check:
            extra.check(cohort)
    work = Work(cohort, select_cohort(cohort, plan.settings, progress), executor, progress)
    results = {extra.key: extra.run(work, value) for extra, value in asked.items()}
    return Analysis(work.selection, results)
