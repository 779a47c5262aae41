"""Run the selection that the settings ask for: the paper's method, calibration or a baseline."""

from collections.abc import Iterable, Iterator

from attrs import evolve

from casmi_ref.common.errors import DataError, ParameterError, as_list
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed
from casmi_ref.common.workers import Progress
from casmi_ref.data.names import expand, resolve, spelled_as
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.engine.baselines import FastBaselineScorer, all_terms
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.method import greedy
from casmi_ref.method.baselines import BaselineScorer
from casmi_ref.method.greedy import Steps
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.method.table import Sample
from casmi_ref.selection.calibration import calibrated_path
from casmi_ref.selection.cautions import hazard_notices, sparse_notices, too_few_notice
from casmi_ref.selection.result import Selection
from casmi_ref.selection.row_order import in_canonical_order
from casmi_ref.selection.settings import Method, Settings


def select_cohort(
    cohort: Cohort, settings: Settings, progress: Progress | None = None
) -> Selection:
    """Select from a cohort, and add a notice for each reason to doubt the result."""
    selection = select_sample(cohort.sample, settings, progress)
    selection = evolve(selection, notices=cohort.notices + selection.notices)
    return evolve(selection, notices=selection.notices + hazard_notices(cohort, selection))


def select_sample(
    sample: Sample, settings: Settings, progress: Progress | None = None
) -> Selection:
    """Select from a sample to which the rule for missing values has been applied.

    Folds, subsamples and simulations call this directly, to skip the notices of `select_cohort`.
    """
    if settings.calibrated:
        sample = in_canonical_order(sample)
    settings = with_resolved_names(sample, settings)
    scorer = scorer_for(sample, settings, settings.method)
    request = greedy.Request(
        d=settings.n_features,
        ranking=_fill_ranking(sample, settings),
        max_features=settings.max_features,
        max_score=settings.max_score,
        on_step=lambda done: progress and progress(done, settings.n_features),
    )
    taken = included_steps(scorer, settings)
    screen: tuple[ScreenEntry, ...] = ()
    p_values: tuple[CandidateScores, ...] = ()
    notices: tuple[Notice, ...] = ()
    if settings.calibrated:
        path, p_values = calibrated_path(scorer, settings, request, taken)
    elif settings.method == "casmi":
        screen, path = greedy.select_features(scorer, settings.alpha, request, taken)
        notices = sparse_notices(sample.names, *scorer.shapes())
    else:
        path = greedy.until_limit(_steps_after(scorer, taken), scorer, request, taken)
    ran_out = path.stop_reason in ("candidates_exhausted", "nothing_passed_screen")
    if settings.n_features and ran_out:
        notices += (too_few_notice(settings.n_features, len(path.steps), len(sample.names)),)
    return Selection(
        outcome=sample.outcome_name,
        features=sample.names,
        n_rows=sample.n_rows,
        settings=settings,
        steps=path.steps,
        stop_reason=path.stop_reason,
        rejected=path.rejected,
        screen=screen,
        p_values=p_values,
        notices=notices,
    )


def with_resolved_names(sample: Sample, settings: Settings) -> Settings:
    """Expand patterns, and spell each included feature as the sample spells it (INC-1)."""
    if isinstance(settings.fill, tuple):
        settings = evolve(settings, fill=expand(settings.fill, sample.names))
    if not settings.include:
        return settings
    columns = tuple(dict.fromkeys([*sample.names, sample.outcome_name]))
    try:
        given = expand(settings.include, columns, spared=set(columns) - set(sample.names))
        names = [resolve(spelled_as(name, columns), columns) for name in given]
    except DataError as error:
        raise DataError(
            f"An included column cannot also be left out, or be the group or the count. {error}"
        ) from error
    if not set(names) <= set(sample.names):
        raise ParameterError(
            f"{sample.outcome_name!r} is the outcome, so it cannot be included as a feature. "
            "Leave it out of --include (include=), or choose another outcome."
        )
    return evolve(settings, include=names)


def scorer_for(sample: Sample, settings: Settings, method: Method) -> Scorer:
    """Make the method's scorer, from the fast engine or from the paper's short functions."""
    if method == "casmi":
        return (Scorer if settings.engine == "plain" else FastScorer)(sample, settings.u)
    estimator = settings.estimator or "plugin"
    if settings.engine == "plain":
        return BaselineScorer(sample, settings.u, method, estimator)
    return FastBaselineScorer(sample, settings.u, method, estimator, all_terms(sample, estimator))


def included_steps(scorer: Scorer, settings: Settings) -> Steps:
    """Make the `include` features the first steps, in order and without any competition (INC-1)."""
    return tuple(greedy.choice_2(scorer, (), map(scorer.sample.names.index, settings.include)))


def _steps_after(scorer: Scorer, taken: Steps) -> Iterator[SelectionStep]:
    return greedy.choice_1(scorer, taken, range(len(scorer.sample.names)))


def _fill_ranking(sample: Sample, settings: Settings) -> Iterable[int] | None:
    """Return the ranking that `fill` asks for (the paper's Choice 2), or None.

    A baseline's ranking is lazy, so only the steps that are used get computed.
    """
    if (fill := settings.fill) is None:
        return None
    if isinstance(fill, str):
        return _baseline_ranking(sample, settings, fill)
    return exact_columns(sample, fill, "fill")


def exact_columns(sample: Sample, features: Iterable[str], argument: str) -> list[int]:
    """Return the positions of the features that an argument names, without repeats."""
    names = dict.fromkeys(spelled_as(name, sample.names) for name in as_list(features))
    column_of = {name: column for column, name in enumerate(sample.names)}
    if unknown := [repr(name) for name in names if name not in column_of]:
        raise ParameterError(
            f"There is no feature by that name: {argument} names {listed(unknown)}, but the "
            f"features are {listed(sample.names)}."
        )
    return [column_of[name] for name in names]


def _baseline_ranking(sample: Sample, settings: Settings, method: Method) -> Iterator[int]:
    scorer = scorer_for(sample, settings, method)
    for step in _steps_after(scorer, included_steps(scorer, settings)):
        yield step.index
