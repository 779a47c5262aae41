"""A selection together with the extras that were asked for. Commands and audits share this."""

from concurrent.futures import Executor
from typing import Any

from attrs import frozen

from casmi_ref.api.running import run_selection
from casmi_ref.data import Prepared
from casmi_ref.extensions.held_out.validation import Validation, validation_of
from casmi_ref.extensions.intervals import Intervals, intervals_of
from casmi_ref.extensions.outcome_table import OutcomeTable, check_outcome_levels, table_of
from casmi_ref.extensions.stability import Stability, stability_of
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings
from casmi_ref.wording.printed import Printed


@frozen(kw_only=True)
class Extras:
    """What to add to a selection. A number that is None is not asked for.

    `stability` counts subsamples, `folds` asks for validation, and `min_count` for the table of
    combinations.
    """

    intervals: bool = False
    stability: int | None = None
    folds: int | None = None
    min_count: int | None = None


@frozen
class Analysis:
    """The selection for one outcome, and the results of its `Extras`."""

    selection: Selection
    intervals: Intervals | None = None
    stability: Stability | None = None
    validation: Validation | None = None
    table: OutcomeTable | None = None

    @property
    def extras(self) -> dict[str, Printed]:
        """The results that were asked for, under their JSON keys."""
        names = ("intervals", "stability", "validation", "table")
        return {name: extra for name in names if (extra := getattr(self, name))}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Every notice of every part, once."""
        more = (notice for extra in self.extras.values() for notice in extra.notices)
        return tuple(dict.fromkeys([*self.selection.notices, *more]))

    def to_dict(self, **more: object) -> dict[str, Any]:
        """The analysis as JSON values, as `casmi select --json` prints it with `more`."""
        together = {
            "extensions": [*self.selection.extensions, *self.extras],
            "notices": [notice.to_dict() for notice in self.notices],
        }
        extras = {name: extra.to_dict() for name, extra in self.extras.items()}
        return self.selection.to_dict() | together | more | extras


def analyse(
    prepared: Prepared,
    settings: Settings,
    extras: Extras = Extras(),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Select, and add the extras. `progress` starts again for each part that is slow."""
    sample = prepared.sample
    if extras.min_count is not None:
        check_outcome_levels(prepared)  # The refusal should come before the work.
    selection = run_selection(sample, settings, prepared.notices, progress)
    intervals = stability = validation = table = None
    if extras.intervals:
        intervals = intervals_of(sample, settings, selection.selected)
    if extras.min_count is not None:
        table = table_of(prepared, settings, selection, extras.min_count)
    if extras.folds is not None:
        validation = validation_of(prepared, selection, extras.folds, executor, progress)
    if extras.stability is not None:
        stability = stability_of(
            run_selection, sample, settings, extras.stability, executor=executor, progress=progress
        )
    return Analysis(selection, intervals, stability, validation, table)
