"""The results of a selection, and the rule that picks each step's winner (SEL-4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, Self, TypeVar

from oracle.arithmetic import Mpf, Number, difference
from oracle.profiles import Profiles
from oracle.scores import coverage_of, kappa_of


@dataclass(frozen=True)
class Screened:
    """One feature's test of independence.

    Attributes
    ----------
    feature, n
        The feature's name, and the number of rows used in its test.
    statistic, df, p_value, passed
        The test (SCR-1), and whether p <= alpha (SCR-2).
    sparse, small_expected_counts
        Whether the feature gets the `sparse_table` notice (SCR-4) or the `small_expected_counts`
        notice (SCR-5).
    """

    feature: str
    n: int
    statistic: Number
    df: int
    p_value: Mpf
    passed: bool
    sparse: bool
    small_expected_counts: bool = False


@dataclass(frozen=True)
class Step:
    """One step of a selection.

    Attributes
    ----------
    feature, score
        The winning candidate and its score. For a baseline, the score is its criterion.
    kappa, coverage, n
        Kappa, the sample coverage and the number of rows, for all features so far taken jointly.
    candidates
        Every candidate's score.
    runner_up, margin, tied
        The second-best candidate, the winner's lead over it, and the other candidates that have the
        winner's score (SEL-4).
    past_stop
        Whether the step came after the point where CASMI stops by itself (NUM-1).
    """

    feature: str
    score: Number
    kappa: Number
    coverage: Fraction
    n: int
    candidates: dict[str, Number]
    runner_up: str | None
    margin: Number | None
    tied: tuple[str, ...]
    past_stop: bool


@dataclass(frozen=True)
class Selection:
    """The steps of a selection, and the reason why it stopped.

    Attributes
    ----------
    n_rows, screen
        The number of rows kept, and each feature's test if there was a screen.
    steps, stop_reason
        The steps taken, and the stop reason as the specification names it.
    rejected
        The best next step, if selection stopped because that step did not raise the score.
    p_values
        The candidates' adjusted p-values in each round of a calibrated selection.
    """

    n_rows: int
    screen: tuple[Screened, ...]
    steps: tuple[Step, ...]
    rejected: Step | None
    stop_reason: str
    p_values: tuple[dict[str, Fraction], ...] = ()

    @property
    def selected(self) -> tuple[str, ...]:
        """The names of the selected features, in the order of selection."""
        return tuple(step.feature for step in self.steps)


class Ranked(Protocol):
    """A value that can be compared with another without being misled by rounding."""

    value: Number

    def compare(self, other: Self) -> int:
        """Return the sign of this value minus the other."""


R = TypeVar("R", bound=Ranked)


def best(candidates: Mapping[str, R]) -> str:
    """Return the name of the candidate with the highest value. A tie goes to the earliest."""
    winner, *others = candidates
    for name in others:
        if candidates[name].compare(candidates[winner]) > 0:
            winner = name
    return winner


def step_for(winner: str, candidates: Mapping[str, R], joint: Profiles, past_stop: bool) -> Step:
    """Build a Step. `joint` has the profiles of the winner joined to the earlier features."""
    top = candidates[winner]
    rivals = {name: rival for name, rival in candidates.items() if name != winner}
    tied = tuple(name for name, rival in rivals.items() if rival.compare(top) == 0)
    runner_up = margin = None
    if rivals:
        runner_up = best(rivals)
        margin = Fraction(0) if tied else difference(top.value, rivals[runner_up].value)
    return Step(
        feature=winner,
        score=top.value,
        kappa=kappa_of(joint),
        coverage=coverage_of(joint),
        n=joint.n,
        candidates={name: candidate.value for name, candidate in candidates.items()},
        runner_up=runner_up,
        margin=margin,
        tied=tied,
        past_stop=past_stop,
    )
