"""The whole of section 3: the screen (stage 1), and greedy selection (stage 2).

As in the paper, c is the number of features at which the score stops rising, and d is the number
that the user wants. For d > c, Choice 1 continues the greedy steps, and Choice 2 takes the further
features from another method's ranking.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal

from attrs import evolve, frozen

from casmi_ref.method import exact
from casmi_ref.method.near_ties import compare_safely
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
    "nothing_admitted",  # Only for calibration, an extension that is outside this package.
]


@frozen
class Request:
    """The user's limits on stage 2. By default it runs until the score stops rising."""

    d: int | None = None  # The desired number of features.
    ranking: Iterable[int] | None = None  # For d > c: None is Choice 1, and a ranking is Choice 2.
    max_features: int | None = None  # The paper has neither of these two upper limits (NUM-4).
    max_score: float | None = None
    on_step: Callable[[int], object] = lambda _: None  # It is told the number of steps so far.


@frozen
class Path:
    """The steps taken, the reason for stopping, and any step that did not raise the score."""

    steps: Steps
    stop_reason: StopReason
    rejected: SelectionStep | None = None


def select_features(
    scorer: Scorer, alpha: float, request: Request, taken: Steps = ()
) -> tuple[tuple[ScreenEntry, ...], Path]:
    """Run both stages, and return the screen and the path of steps.

    The paper suggests alpha = 0.10. `taken` holds any steps to start from; the paper has none.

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
    """Yield X_(1), X_(2), ...: each is the best remaining candidate, given those before it."""
    while remaining := [x for x in candidates if x not in chosen]:
        step = best_of(chosen, remaining)
        yield step
        chosen += (step.index,)


def until_stop(
    steps: Iterator[SelectionStep], scorer: Scorer, request: Request, taken: Steps = ()
) -> Path:
    """Take X_(1), ..., X_(c), or only the first d of them if d < c (SEL-2)."""
    return until_limit(steps, scorer, request, taken, accepts=partial(raises_score, scorer))


def raises_score(scorer: Scorer, taken: Steps, step: SelectionStep) -> bool:
    """Tell whether the step scores above the previous step, or above 0 if it is the first.

    This departs from the paper in two ways (SEL-3). The paper stops only when the score falls, so
    it would take a copy of a selected feature. It also takes X_(1) even if that scores 0 or less.
    """
    before, chosen = taken[-1].score if taken else 0.0, columns_of(taken)
    exactly = partial(scorer.compare_exactly, (*chosen, step.index), chosen)
    return compare_safely(step.score, before, scorer.error(len(chosen)), exactly) > 0


def on_to_d(path: Path, scorer: Scorer, request: Request, survivors: Sequence[int]) -> Path:
    """Continue the path past its stop, until it has d features or the features run out."""
    if request.d is None:
        return path
    if request.ranking is None:
        more = choice_1(scorer, path.steps, survivors)
    else:
        more = choice_2(scorer, path.steps, request.ranking)
    return until_limit((evolve(step, past_stop=True) for step in more), scorer, request, path.steps)


def choice_1(scorer: Scorer, taken: Steps, survivors: Sequence[int]) -> Iterator[SelectionStep]:
    """Keep taking greedy steps, among the features that passed the screen (Choice 1, NUM-1)."""
    return greedy_steps(survivors, partial(best_step, scorer), columns_of(taken))


def choice_2(scorer: Scorer, taken: Steps, ranking: Iterable[int]) -> Iterator[SelectionStep]:
    """Take the top new features of another ranking, even if screened out (Choice 2, NUM-2)."""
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
    """Take steps until a limit is met, the steps run out, or `accepts` rejects one."""
    while not (limit := limit_met(scorer, request, taken)):
        if (step := next(steps, None)) is None:
            return Path(taken, "candidates_exhausted")
        if not accepts(taken, step):
            return Path(taken, "no_improvement", rejected=step)
        taken += (step,)
        request.on_step(len(taken))
    return Path(taken, limit)


def limit_met(scorer: Scorer, request: Request, taken: Steps) -> StopReason | None:
    """Return the first of the request's limits that these steps have met, or None."""
    if taken and (cap := request.max_score) is not None:

        def exactly() -> int:
            return exact.compare_scores(scorer.table(columns_of(taken)), cap, scorer.u)

        if compare_safely(taken[-1].score, cap, scorer.error(len(taken)), exactly) >= 0:
            return "max_score"
    if request.d and len(taken) >= request.d:
        return "n_features"
    return "max_features" if request.max_features and len(taken) >= request.max_features else None


def columns_of(steps: Steps) -> Columns:
    """Return the positions of the features that these steps chose."""
    return tuple(step.index for step in steps)
