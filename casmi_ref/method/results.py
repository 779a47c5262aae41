"""What the method returns: immutable values that compare, pickle and print."""

from collections.abc import ItemsView, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

from attrs import asdict, field, frozen

from casmi_ref.method import display
from casmi_ref.method.errors import Notice
from casmi_ref.method.settings import Settings

StopReason = Literal[
    "max_score",
    "n_features",
    "max_features",
    "nothing_passed_screen",
    "candidates_exhausted",
    "nothing_admitted",
    "no_improvement",
]


@frozen
class IndependenceTest:
    """The chi-square test of one table."""

    statistic: float
    df: int
    p_value: float


@frozen
class ScreenEntry:
    """The test of one feature against the outcome, on n rows."""

    feature: str
    n: int
    statistic: float
    df: int
    p_value: float
    passed: bool


@frozen(eq=False, repr=False)
class CandidateScores(Mapping[str, float]):
    """Each candidate's score, or p-value, at one step, by name, in column order."""

    _names: tuple[str, ...]
    _scores: tuple[float, ...]

    @cached_property
    def _by_name(self) -> dict[str, float]:
        return dict(zip(self._names, self._scores, strict=True))

    def __getitem__(self, name: str) -> float:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._by_name)

    def items(self) -> ItemsView[str, float]:
        """The (name, score) pairs."""
        return self._by_name.items()


@frozen(kw_only=True)
class SelectionStep:
    """One feature added. `kappa`, `coverage` and `n` are those of the joint of all so far.

    `score` is the joint CASMI score, or a baseline's criterion. `tied` names the later columns
    with exactly that score. `p_value` is set by calibrated selection only.
    """

    feature: str
    index: int
    score: float
    kappa: float
    coverage: float
    n: int
    runner_up: str | None
    margin: float | None
    tied: tuple[str, ...]
    past_stop: bool = False
    p_value: float | None = None
    candidates: CandidateScores = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The step as JSON values."""
        plain = {"tied": list(self.tied), "candidates": dict(self.candidates.items())}
        return asdict(self, recurse=False) | plain


@frozen(kw_only=True, repr=False)
class Selection:
    """The features selected for one outcome, in order, with every decision behind them.

    `rejected` is the best next step, where it was refused for not raising the score. `p_values`
    has every candidate's adjusted p-value in each round of a calibrated selection; round i, from
    0, follows the first i steps.
    """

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

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
