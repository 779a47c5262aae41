"""The whole method: missing values, the screen, then the steps (section 3)."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from casmi_ref.method.baselines import baseline_picks, baseline_rankings, batch_terms
from casmi_ref.method.errors import Notice, ParameterError, counted, listed
from casmi_ref.method.greedy import (
    Path,
    Progress,
    Search,
    StepTest,
    count_limit_reached,
    select_greedily,
)
from casmi_ref.method.kernel import join, no_joint, prepare, tally
from casmi_ref.method.ranking import step_of
from casmi_ref.method.results import ScreenEntry, Selection, SelectionStep
from casmi_ref.method.sample import Sample, apply_missing_rule
from casmi_ref.method.scoring import kappa_coverage_n
from casmi_ref.method.screen import screen_features, sparse_notices
from casmi_ref.method.settings import Baseline, Settings
from casmi_ref.method.weights import weights_for


def select_sample(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    test: StepTest | None = None,
    progress: Progress | None = None,
) -> Selection:
    """Select from coded data. `notices` are passed on; `test`, if given, replaces the screen."""
    sample, dropped = apply_missing_rule(sample, settings.missing)
    notices = (*notices, *dropped)
    screen: tuple[ScreenEntry, ...] = ()
    if settings.method == "casmi":
        kernel, pool = (
            prepare(sample.features, outcome=sample.outcome),
            np.arange(len(sample.names)),
        )
        singles = tally(kernel, pool, no_joint(kernel), sample.outcome)
        if test is None:
            screen = screen_features(sample, kernel, singles, settings.alpha)
            notices += sparse_notices(sample.names, singles)
            pool = np.flatnonzero([entry.passed for entry in screen])
        search = Search(sample, kernel, settings, singles)
        path = select_greedily(search, pool, _fill_ranking(sample, settings), test, progress)
    else:
        path = _baseline_path(sample, settings, settings.method, progress)
    if settings.n_features and path.stop_reason in (
        "candidates_exhausted",
        "nothing_passed_screen",
    ):
        notices += (_too_few(len(path.steps), settings, len(sample.names)),)
    return Selection(
        outcome=sample.outcome_name,
        features=sample.names,
        n_rows=sample.n_rows,
        settings=settings,
        steps=path.steps,
        stop_reason=path.stop_reason,
        rejected=path.rejected,
        screen=screen,
        notices=tuple(notices),
        p_values=path.p_values,
    )


def _baseline_path(
    sample: Sample, settings: Settings, method: Baseline, progress: Progress | None
) -> Path:
    estimator = settings.estimator or "plugin"
    kernel = prepare(sample.features, estimator, outcome=sample.outcome)
    steps, joint = list[SelectionStep](), no_joint(kernel)
    z_weights = weights_for(sample.n_rows, "z")
    for contest, leaders in baseline_picks(sample, method, estimator, batch_terms(sample, kernel)):
        column = sample.features[contest.candidates[leaders[0]]]
        table = tally(prepare(column[None], weights=z_weights), np.arange(1), joint, sample.outcome)
        steps.append(step_of(contest, leaders, sample.names, kappa_coverage_n(table, 0, z_weights)))
        if progress:
            progress(len(steps), settings.n_features)
        if reason := count_limit_reached(settings, len(steps)):
            return Path(tuple(steps), reason)
        joint = join(joint, column)
    return Path(tuple(steps), "candidates_exhausted")


def _fill_ranking(sample: Sample, settings: Settings) -> Callable[[], Sequence[int]]:
    """The columns of Choice 2's ranking (NUM-2). A baseline runs only if it is needed."""
    fill, estimator = settings.fill or (), settings.estimator or "plugin"
    if isinstance(fill, str):
        wanted = settings.n_features or 0
        return cache(lambda: baseline_rankings(sample, [fill], wanted, estimator)[fill])
    column_of = {name: column for column, name in enumerate(sample.names)} if fill else {}
    if unknown := [repr(name) for name in fill if name not in column_of]:
        raise ParameterError(
            f"fill names {listed(unknown)}, but the features are {listed(sample.names)}. "
            "List features only."
        )
    return lambda: [column_of[name] for name in fill]


def _too_few(found: int, settings: Settings, existing: int) -> Notice:
    summary = f"Asked for {counted(settings.n_features or 0, 'feature')}, but found {found:,}."
    if found < existing:
        summary += " For more, raise alpha (1 passes all), or fill from a longer ranking."
    return Notice("too_few_features", summary)
