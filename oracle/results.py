"""What a selection returns, and how a step is won (SEL-4)."""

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
    n, statistic, df, p_value, passed
        The feature's rows, and SCR-1 and SCR-2 on them.
    sparse, small_expected_counts
        Whether the notices of SCR-4 and of SCR-5 name it.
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
    """One pick. `kappa`, `coverage` and `n` are those of the joint of the features so far.

    Attributes
    ----------
    score, candidates
        The winner's score, or a baseline's criterion, and that of every candidate.
    runner_up, margin, tied
        The next best candidate, the lead over it, and the rivals with the same score (SEL-4).
    past_stop
        Whether the step came after the natural stop (NUM-1).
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
    """The steps taken, and why there were no more. `p_values` has each calibrated round's.

    Attributes
    ----------
    n_rows, screen
        The rows that were kept, and each feature's test, if there was a screen.
    steps, rejected, stop_reason
        The steps, the one that did not raise the score, if any, and the specification's stop
        reason.
    """

    n_rows: int
    screen: tuple[Screened, ...]
    steps: tuple[Step, ...]
    rejected: Step | None
    stop_reason: str
    p_values: tuple[dict[str, Fraction], ...] = ()

    @property
    def selected(self) -> tuple[str, ...]:
        """The features' names, in the order of their selection."""
        return tuple(step.feature for step in self.steps)


class Ranked(Protocol):
    """A value with an order that does not depend on its rounding."""

    value: Number

    def compare(self, other: Self) -> int:
        """The sign of this value less the other."""


R = TypeVar("R", bound=Ranked)


def best(candidates: Mapping[str, R]) -> str:
    """The highest candidate; of equals, the earliest."""
    winner, *others = candidates
    for name in others:
        if candidates[name].compare(candidates[winner]) > 0:
            winner = name
    return winner


def step_for(winner: str, candidates: Mapping[str, R], joint: Profiles, past_stop: bool) -> Step:
    """The record of a step, whose winner and predecessors have the profiles `joint`."""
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
