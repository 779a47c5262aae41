"""Stage 2: greedy selection by joint score, and its stop (section 3.2)."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from attrs import evolve, frozen

from casmi_ref.method import scoring
from casmi_ref.method.counts import Profiles
from casmi_ref.method.exact import compare_score_with, compare_scores
from casmi_ref.method.kernel import Kernel, Tally, join, no_joint, profiles, tally
from casmi_ref.method.ranking import Contest, rank, slack, step_of
from casmi_ref.method.results import CandidateScores, SelectionStep, StopReason
from casmi_ref.method.sample import Codes, Sample
from casmi_ref.method.settings import Settings
from casmi_ref.method.weights import Floats, Integers

Progress = Callable[[int, int | None], None]
# A test in the screen's place. From the sample, the columns selected, their joint and the
# candidates, it gives each candidate's p-value; those with p <= alpha are admitted to the step.
StepTest = Callable[[Sample, tuple[int, ...], Codes, Integers], Floats]


@frozen(eq=False)
class Search:
    """What stays the same from step to step."""

    sample: Sample
    kernel: Kernel
    settings: Settings
    singles: Tally


@frozen
class Path:
    """The steps taken, why no more were, the step that was refused, and each round's p-values."""

    steps: tuple[SelectionStep, ...]
    stop_reason: StopReason
    rejected: SelectionStep | None = None
    p_values: tuple[CandidateScores, ...] = ()


def select_greedily(
    search: Search,
    pool: Integers,
    fill: Callable[[], Sequence[int]],
    test: StepTest | None = None,
    progress: Progress | None = None,
) -> Path:
    """Steps from the pool until the score no longer rises (SEL-1 to SEL-3) or a limit is met."""
    settings, steps, joint = search.settings, list[SelectionStep](), no_joint(search.kernel)
    past_stop, rounds = False, list[CandidateScores]()
    while not (reason := _limit_reached(search, steps, joint)):
        chosen = tuple(step.index for step in steps)
        if not past_stop:
            p = None
            if test and len(pool):
                p = test(search.sample, chosen, joint, pool)
                names = tuple(search.sample.names[column] for column in pool.tolist())
                rounds.append(CandidateScores(names, tuple(p.tolist())))
            step, stop = _natural_step(search, steps, joint, pool, p)
            if stop and settings.n_features is None:
                return Path(tuple(steps), stop, step, tuple(rounds))
            past_stop = stop is not None
        if past_stop:
            unused = pool if settings.fill is None else [c for c in fill() if c not in chosen][:1]
            if not len(unused):
                nothing_passed = not steps and not len(pool)
                reason = "nothing_passed_screen" if nothing_passed else "candidates_exhausted"
                break
            step = evolve(best_step(search, chosen, joint, np.asarray(unused)), past_stop=True)
        assert step is not None
        steps.append(step)
        joint = join(joint, search.sample.features[step.index])
        pool = pool[pool != step.index]
        if progress:
            progress(len(steps), settings.n_features)
    return Path(tuple(steps), reason, None, tuple(rounds))


def best_step(
    search: Search, chosen: tuple[int, ...], joint: Codes, candidates: Integers
) -> SelectionStep:
    """The candidate whose joint with the chosen features scores highest (SEL-1)."""
    sample, weights, u = search.sample, search.kernel.weights, search.settings.u
    if chosen:
        tables = tally(search.kernel, candidates, joint, sample.outcome)
    else:
        tables = search.singles.take(candidates)

    @cache
    def profiles_with(column: int) -> Profiles:
        return profiles(join(joint, sample.features[column]), sample.outcome)

    contest = Contest(
        sample.features,
        candidates,
        scoring.scores(tables, weights, u),
        score_noise(search.kernel),
        lambda first, second: compare_scores(profiles_with(first), profiles_with(second), u),
    )
    leaders = rank(contest)
    factors = scoring.kappa_coverage_n(tables, leaders[0], weights)
    return step_of(contest, leaders, sample.names, factors)


def _natural_step(
    search: Search,
    steps: Sequence[SelectionStep],
    joint: Codes,
    pool: Integers,
    p: Floats | None,
) -> tuple[SelectionStep | None, StopReason | None]:
    """The best next step, if there is one, and the reason for not taking it, if there is one."""
    if not len(pool):
        return None, "candidates_exhausted" if steps else "nothing_passed_screen"
    chosen = tuple(step.index for step in steps)
    if p is None:
        step = best_step(search, chosen, joint, pool)
    else:
        admitted = pool[p <= search.settings.alpha]
        if not len(admitted):
            return None, "nothing_admitted"
        step = best_step(search, chosen, joint, admitted)
        step = evolve(step, p_value=float(p[pool.searchsorted(step.index)]))
    return step, None if _rises(search, steps, joint, step) else "no_improvement"


def _rises(
    search: Search, steps: Sequence[SelectionStep], joint: Codes, step: SelectionStep
) -> bool:
    """Whether the step's score is strictly above the last, or above 0 (SEL-3)."""
    sample, u = search.sample, search.settings.u
    last = steps[-1].score if steps else 0.0
    if abs(step.score - last) > slack(last, score_noise(search.kernel)):
        return step.score > last
    table = profiles(join(joint, sample.features[step.index]), sample.outcome)
    if not steps:
        return compare_score_with(table, 0.0, u) > 0
    return compare_scores(table, profiles(joint, sample.outcome), u) > 0


def _limit_reached(
    search: Search, steps: Sequence[SelectionStep], joint: Codes
) -> StopReason | None:
    """The limit set by the user that the steps so far have met (NUM-1, NUM-4)."""
    settings, cap = search.settings, search.settings.max_score
    if steps and cap is not None:
        excess = steps[-1].score - cap
        if abs(excess) <= slack(cap, score_noise(search.kernel)):
            excess = compare_score_with(profiles(joint, search.sample.outcome), cap, settings.u)
        if excess >= 0:
            return "max_score"
    return count_limit_reached(settings, len(steps))


def count_limit_reached(settings: Settings, taken: int) -> StopReason | None:
    """The limit on the number of features that so many steps have met."""
    if taken == settings.n_features:
        return "n_features"
    return "max_features" if taken == settings.max_features else None


def score_noise(kernel: Kernel) -> float:
    """A bound on the absolute error of a score."""
    # Kappa divides by n Hz(Y), which is at least 2; snapping to zero adds twice the noise.
    return 4 * kernel.weights.noise
