"""Stage 2: the greedy steps, their stop, and the two ways to reach d features (section 3.2)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal

from attrs import evolve, frozen

from casmi_ref.method import exact
from casmi_ref.method.near_ties import compare
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.step import SelectionStep, best_step
from casmi_ref.method.table import Columns

Steps = tuple[SelectionStep, ...]
BestOf = Callable[[Columns, Sequence[int]], SelectionStep]
StopReason = Literal[
    "max_score",
    "n_features",
    "max_features",
    "nothing_passed_screen",
    "candidates_exhausted",
    "nothing_admitted",
    "no_improvement",
]
# It is asked after each step that is taken, and names the user's limit that has been met, if any.
Limit = Callable[[Steps], StopReason | None]


@frozen
class Path:
    """The steps taken, why no more were, and the step that was refused, if one was."""

    steps: Steps
    stop_reason: StopReason
    rejected: SelectionStep | None = None


def greedy_steps(
    candidates: Sequence[int], best_of: BestOf, chosen: Columns = ()
) -> Iterator[SelectionStep]:
    """X_(1), X_(2), ...: each the best of the candidates that remain, given those before it."""
    while remaining := [x for x in candidates if x not in chosen]:
        step = best_of(chosen, remaining)
        yield step
        chosen += (step.index,)


def until_stop(
    steps: Iterable[SelectionStep], scorer: Scorer, limit: Limit, taken: Steps = ()
) -> Path:
    """X_(1), ..., X_(c): the steps before the first that does not raise the score (SEL-2)."""
    for step in steps:
        if not raises_score(scorer, taken, step):
            return Path(taken, "no_improvement", rejected=step)
        taken += (step,)
        if reason := limit(taken):
            return Path(taken, reason)
    return Path(taken, "candidates_exhausted")


def raises_score(scorer: Scorer, taken: Steps, step: SelectionStep) -> bool:
    """Whether the step's score is above the one before it, or, for the first, above 0.

    The paper stops when the score falls. Like its authors' code, we also stop when the score is
    unchanged, since a mere copy of a selected feature would be taken otherwise (SEL-3).
    """
    before, chosen = taken[-1].score if taken else 0.0, columns_of(taken)
    exactly = partial(scorer.compare_exactly, (*chosen, step.index), chosen)
    return compare(step.score, before, scorer.error(len(chosen)), exactly) > 0


def choice_1(scorer: Scorer, taken: Steps, candidates: Sequence[int]) -> Iterator[SelectionStep]:
    """For d > c, "keep running the proposed algorithm" (NUM-1)."""
    return greedy_steps(candidates, partial(best_step, scorer), columns_of(taken))


def choice_2(scorer: Scorer, taken: Steps, ranking: Iterable[int]) -> Iterator[SelectionStep]:
    """For d > c, the top features of another method's ranking that are not yet taken (NUM-2)."""
    chosen = columns_of(taken)
    for x in ranking:
        if x not in chosen:
            yield best_step(scorer, chosen, [x])
            chosen += (x,)


def past_stop(path: Path, choice: Iterable[SelectionStep], limit: Limit) -> Path:
    """The path, continued by the steps of Choice 1 or 2 unless it ended at a limit."""
    if path.stop_reason not in ("no_improvement", "candidates_exhausted"):
        return path
    return until_limit((evolve(step, past_stop=True) for step in choice), limit, path.steps)


def until_limit(steps: Iterable[SelectionStep], limit: Limit, taken: Steps = ()) -> Path:
    """Every step, whatever its score, until a limit is met."""
    for step in steps:
        taken += (step,)
        if reason := limit(taken):
            return Path(taken, reason)
    return Path(taken, "candidates_exhausted")


def limit_reached(
    scorer: Scorer, taken: Steps, d: int | None, max_features: int | None, max_score: float | None
) -> StopReason | None:
    """A `Limit`: the paper's desired number of features d (NUM-1), or one of ours (NUM-4)."""
    if max_score is not None:

        def exactly() -> int:
            return exact.compare_scores(scorer.table(columns_of(taken)), max_score, scorer.u)

        if compare(taken[-1].score, max_score, scorer.error(len(taken)), exactly) >= 0:
            return "max_score"
    if len(taken) == d:
        return "n_features"
    return "max_features" if len(taken) == max_features else None


def columns_of(steps: Steps) -> Columns:
    """The features that these steps chose."""
    return tuple(step.index for step in steps)
