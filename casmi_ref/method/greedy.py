"""Section 3 from end to end: stage 1, the greedy steps of stage 2, their stop, and the Choices."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal

from attrs import evolve, frozen

from casmi_ref.method import exact
from casmi_ref.method.near_ties import compare
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import SelectionStep, best_step
from casmi_ref.method.table import Columns

Steps = tuple[SelectionStep, ...]
BestOf = Callable[[Columns, Sequence[int]], SelectionStep]
StopReason = Literal[
    "no_improvement",  # The paper's stop.
    "n_features",  # The paper's d was reached.
    "nothing_passed_screen",
    "candidates_exhausted",
    "max_features",
    "max_score",
    "nothing_admitted",  # Only calibration, an extension outside this package, ends so.
]


@frozen
class Request:
    """What a user may ask of stage 2. By default it just runs to its own stop, at c features."""

    d: int | None = None  # The desired number of features.
    ranking: Iterable[int] | None = None  # For d > c: None is Choice 1, and a ranking is Choice 2.
    max_features: int | None = None  # These two limits are ours (NUM-4). Neither adds a step.
    max_score: float | None = None
    on_step: Callable[[int], object] = lambda _: None  # It is told the number of steps so far.


@frozen
class Path:
    """The steps taken, why no more were, and the step that was refused, if one was."""

    steps: Steps
    stop_reason: StopReason
    rejected: SelectionStep | None = None


def select_features(
    scorer: Scorer, alpha: float, request: Request, taken: Steps = ()
) -> tuple[tuple[ScreenEntry, ...], Path]:
    """The whole method. The paper suggests alpha = 0.10, and starts with no step `taken`.

    >>> import numpy as np
    >>> from casmi_ref.method.table import Sample
    >>> features = np.array([[0, 0, 1, 1] * 5, [0, 1, 0, 1] * 5])
    >>> sample = Sample(("noise", "cause"), features, outcome=features[1])
    >>> screen, path = select_features(Scorer(sample, u=1), 0.10, Request())
    >>> [entry.passed for entry in screen], [(step.feature, step.score) for step in path.steps]
    ([False, True], [('cause', 1.0)])
    """
    screen = scorer.screen(alpha)
    survivors = [x for x, entry in enumerate(screen) if entry.passed]
    steps = greedy_steps(survivors, partial(best_step, scorer), columns_of(taken))
    path = on_to_d(until_stop(steps, scorer, request, taken), scorer, request, survivors)
    return screen, path if survivors or path.steps else Path((), "nothing_passed_screen")


def greedy_steps(
    candidates: Sequence[int], best_of: BestOf, chosen: Columns = ()
) -> Iterator[SelectionStep]:
    """X_(1), X_(2), ...: each the best of the candidates that remain, given those before it."""
    while remaining := [x for x in candidates if x not in chosen]:
        step = best_of(chosen, remaining)
        yield step
        chosen += (step.index,)


def until_stop(
    steps: Iterator[SelectionStep], scorer: Scorer, request: Request, taken: Steps = ()
) -> Path:
    """X_(1), ..., X_(c), or only the first d of them if d < c (SEL-2)."""
    return until_limit(steps, scorer, request, taken, accepts=partial(raises_score, scorer))


def raises_score(scorer: Scorer, taken: Steps, step: SelectionStep) -> bool:
    """Whether the step's score is above the one before it, or, for the first step, above 0.

    This departs from the text twice (SEL-3). The text stops only when the score falls, and so would
    take a mere copy of a selected feature. It also takes X_(1) even if that scores 0 or less.
    """
    before, chosen = taken[-1].score if taken else 0.0, columns_of(taken)
    exactly = partial(scorer.compare_exactly, (*chosen, step.index), chosen)
    return compare(step.score, before, scorer.error(len(chosen)), exactly) > 0


def on_to_d(path: Path, scorer: Scorer, request: Request, survivors: Sequence[int]) -> Path:
    """For d > c, the path continued past its stop. It ends short of d if the features run out."""
    if request.d is None:
        return path
    if request.ranking is None:
        more = choice_1(scorer, path.steps, survivors)
    else:
        more = choice_2(scorer, path.steps, request.ranking)
    return until_limit((evolve(step, past_stop=True) for step in more), scorer, request, path.steps)


def choice_1(scorer: Scorer, taken: Steps, survivors: Sequence[int]) -> Iterator[SelectionStep]:
    """Choice 1: keep running the algorithm, on the survivors of stage 1 only (NUM-1)."""
    return greedy_steps(survivors, partial(best_step, scorer), columns_of(taken))


def choice_2(scorer: Scorer, taken: Steps, ranking: Iterable[int]) -> Iterator[SelectionStep]:
    """Choice 2: the top new features of another method's ranking, survivors or not (NUM-2)."""
    chosen = columns_of(taken)
    for x in ranking:
        if x not in chosen:
            yield best_step(scorer, chosen, [x])
            chosen += (x,)


def until_limit(
    steps: Iterator[SelectionStep],
    scorer: Scorer,
    request: Request,
    taken: Steps = (),
    accepts: Callable[[Steps, SelectionStep], bool] = lambda *_: True,
) -> Path:
    """Take steps until a limit is met, none is left, or one is not accepted."""
    while not (limit := limit_met(scorer, request, taken)):
        if (step := next(steps, None)) is None:
            return Path(taken, "candidates_exhausted")
        if not accepts(taken, step):
            return Path(taken, "no_improvement", rejected=step)
        taken += (step,)
        request.on_step(len(taken))
    return Path(taken, limit)


def limit_met(scorer: Scorer, request: Request, taken: Steps) -> StopReason | None:
    """The first of the request's limits that these steps have met, if any."""
    if taken and (cap := request.max_score) is not None:

        def exactly() -> int:
            return exact.compare_scores(scorer.table(columns_of(taken)), cap, scorer.u)

        if compare(taken[-1].score, cap, scorer.error(len(taken)), exactly) >= 0:
            return "max_score"
    if request.d and len(taken) >= request.d:
        return "n_features"
    return "max_features" if request.max_features and len(taken) >= request.max_features else None


def columns_of(steps: Steps) -> Columns:
    """The features that these steps chose."""
    return tuple(step.index for step in steps)
