"""Finds the best candidate of a step, and its tied rivals, as exact arithmetic would (SEL-4)."""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen

from casmi_ref.method.results import CandidateScores, SelectionStep
from casmi_ref.method.sample import Codes
from casmi_ref.method.weights import Floats, Integers

# Far above the rounding error of a score, and far below the usual gap between two.
_RELATIVE_SLACK = 1e-11


@frozen(eq=False)
class Contest:
    """The candidates of one step, in column order, with their scores as doubles.

    `noise` bounds the absolute error of a score. `compare` gives the exact sign of the difference
    between the scores of two columns.
    """

    features: Codes
    candidates: Integers
    scores: Floats
    noise: float
    compare: Callable[[int, int], int]


def slack(score: float, noise: float) -> float:
    """How far from a score another must be, for doubles to tell which is higher."""
    return 2 * noise + _RELATIVE_SLACK * abs(score)


def rank(contest: Contest, without: int | None = None) -> list[int]:
    """The positions of the candidates with the exactly highest score, earliest first."""
    scores = contest.scores
    if without is not None:
        scores = scores.copy()
        scores[without] = -np.inf
    top = float(scores.max())
    first, *others = np.flatnonzero(scores >= top - slack(top, contest.noise)).tolist()
    leaders = [first]
    for position in others:
        column, leader = int(contest.candidates[position]), int(contest.candidates[leaders[0]])
        is_copy = np.array_equal(contest.features[column], contest.features[leader])
        order = 0 if is_copy else contest.compare(column, leader)
        if order > 0:
            leaders = [position]
        elif order == 0:
            leaders.append(position)
    return leaders


def step_of(
    contest: Contest,
    leaders: Sequence[int],
    names: Sequence[str],
    joint: tuple[float, float, int],
) -> SelectionStep:
    """The step that the first leader wins. `joint` is the kappa, coverage and n that it reaches."""
    best, *tied = leaders
    scores = contest.scores.copy()
    scores[tied] = scores[best]
    second = None
    if len(scores) > 1:
        second = tied[0] if tied else rank(contest, without=best)[0]
    candidates = tuple([names[column] for column in contest.candidates.tolist()])
    return SelectionStep(
        feature=candidates[best],
        index=int(contest.candidates[best]),
        score=float(scores[best]),
        kappa=joint[0],
        coverage=joint[1],
        n=joint[2],
        runner_up=None if second is None else candidates[second],
        margin=None if second is None else max(0.0, float(scores[best] - scores[second])),
        tied=tuple(candidates[position] for position in tied),
        candidates=CandidateScores(candidates, tuple(scores.tolist())),
    )
