"""The facts of a selection, apart from how they are put into words."""

from typing import Any

from attrs import asdict, frozen

from casmi_ref.method.greedy import StopReason
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.notices import Notice
from casmi_ref.settings import Settings


@frozen(kw_only=True, repr=False)
class SelectionFacts:
    """What `wording` reads. `casmi_ref.Selection` adds printing, and describes the fields."""

    outcome: str
    features: tuple[str, ...]
    n_rows: int
    settings: Settings
    steps: tuple[SelectionStep, ...]
    stop_reason: StopReason
    rejected: SelectionStep | None
    screen: tuple[ScreenEntry, ...]
    notices: tuple[Notice, ...]
    p_values: tuple[CandidateScores, ...] = ()

    @property
    def selected(self) -> tuple[str, ...]:
        """The names of the selected features."""
        return tuple(step.feature for step in self.steps)

    @property
    def indices(self) -> tuple[int, ...]:
        """Their positions in `features`, from 0."""
        return tuple(step.index for step in self.steps)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi select --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "selected": list(self.selected),
            "indices": list(self.indices),
            "stop_reason": self.stop_reason,
            "settings": self.settings.to_dict(),
            "extensions": list(self.extensions),
            "steps": [step.to_dict() for step in self.steps],
            "rejected": self.rejected.to_dict() if self.rejected else None,
            "screen": [asdict(entry) for entry in self.screen],
            "p_values": [dict(tested.items()) for tested in self.p_values],
            "notices": [notice.to_dict() for notice in self.notices],
        }

    @property
    def extensions(self) -> tuple[str, ...]:
        """What this selection uses that is not in the paper."""
        return self.settings.extensions

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each step, for `pandas.DataFrame(rows)` and the like."""
        rows = ({"step": number, **step.to_dict()} for number, step in enumerate(self.steps, 1))
        return [{key: value for key, value in row.items() if key != "candidates"} for row in rows]

    def __repr__(self) -> str:
        return (
            f"Selection(outcome={self.outcome!r}, selected={self.selected!r}, "
            f"stop_reason={self.stop_reason!r})"
        )
