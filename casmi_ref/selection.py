"""The paper's whole method on one sample: missing values, stage 1, then stage 2 (section 3)."""

from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from casmi_ref.data.names import resolve
from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.baselines import FastBaselineScorer, all_terms
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.method import greedy
from casmi_ref.method.baselines import BaselineScorer
from casmi_ref.method.greedy import Path, Request, Steps
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import SelectionStep
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.pickles import fills_new_fields
from casmi_ref.results import SelectionFacts
from casmi_ref.settings import Method, Settings
from casmi_ref.wording.cautions import sparse_notices, too_few_notice
from casmi_ref.wording.selection import as_html, as_text
from casmi_ref.wording.text import listed


@fills_new_fields
@frozen(kw_only=True, repr=False)
class Selection(SelectionFacts):
    """The features selected for one outcome, in order, with every decision behind them.

    It is immutable, compares by value, pickles, and prints as a table with an explanation.

    Attributes
    ----------
    selected, indices : tuple
        The names of the selected features, and their positions in `features`.
    steps : tuple of SelectionStep
        The paper's X_(1), ..., X_(c).
    stop_reason : str
        Why there are no more steps.
    rejected : SelectionStep or None
        The best next step, where it was refused for not raising the score.
    screen : tuple of ScreenEntry
        Each feature's test in stage 1. It is empty where there was no screen.
    p_values : tuple of mappings
        In a calibrated selection, every candidate's adjusted p-value in each round. Round i, from
        0, follows the included features and the first i steps after them.
    notices : tuple of Notice
        What was inferred, changed or doubtful.
    outcome, features, n_rows, settings
        What was analysed, and how.

    Examples
    --------
    >>> from casmi_ref import select
    >>> select({"smoker": list("yn" * 20)}, [1, 0] * 20).selected
    ('smoker',)
    """

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def select_sample(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> Selection:
    """Select from coded data, by the paper's method or a baseline. `notices` are passed on."""
    sample, dropped = apply_missing_rule(sample, settings.missing)
    settings = with_resolved_names(sample, settings)
    scorer, notices = scorer_for(sample, settings, settings.method), (*notices, *dropped)
    request, taken = request_of(sample, settings, progress), included_steps(scorer, settings)
    if settings.method != "casmi":
        path = greedy.until_limit(_steps_after(scorer, taken), scorer, request, taken)
        return selection_of(sample, settings, path, notices)
    screen, path = greedy.select_features(scorer, settings.alpha, request, taken)
    notices += sparse_notices(sample.names, *scorer.shapes())
    return selection_of(sample, settings, path, notices, screen)


def with_resolved_names(sample: Sample, settings: Settings) -> Settings:
    """The settings, with each included feature spelled as the sample spells it (INC-1)."""
    if not settings.include:
        return settings
    columns = tuple(dict.fromkeys([*sample.names, sample.outcome_name]))
    try:
        names = [resolve(spelled_as(name, columns), columns) for name in settings.include]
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


def spelled_as(name: object, columns: Sequence[str]) -> str:
    """A frame's columns 0, 1, 2 are called x0, x1, x2, and an integer still names them."""
    text = str(name)
    return f"x{text}" if text.isdigit() and text not in columns and f"x{text}" in columns else text


def scorer_for(sample: Sample, settings: Settings, method: Method) -> Scorer:
    """The method's scorer. This is the one place where the choice of engine has an effect."""
    if method == "casmi":
        return (Scorer if settings.engine == "plain" else FastScorer)(sample, settings.u)
    estimator = settings.estimator or "plugin"
    if settings.engine == "plain":
        return BaselineScorer(sample, settings.u, method, estimator)
    return FastBaselineScorer(sample, settings.u, method, estimator, all_terms(sample, estimator))


def request_of(sample: Sample, settings: Settings, progress: Progress | None) -> Request:
    """What the settings ask of stage 2."""
    return Request(
        d=settings.n_features,
        ranking=_fill_ranking(sample, settings),
        max_features=settings.max_features,
        max_score=settings.max_score,
        on_step=lambda done: progress and progress(done, settings.n_features),
    )


def selection_of(
    sample: Sample,
    settings: Settings,
    path: Path,
    notices: tuple[Notice, ...],
    screen: tuple[ScreenEntry, ...] = (),
) -> Selection:
    """The result of a path, with a notice if it is shorter than was asked for (NUM-3)."""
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
        notices=notices,
    )


def included_steps(scorer: Scorer, settings: Settings) -> Steps:
    """The included features as steps, each of which had no rival (INC-1)."""
    return tuple(greedy.choice_2(scorer, (), map(scorer.sample.names.index, settings.include)))


def _steps_after(scorer: Scorer, taken: Steps) -> Iterator[SelectionStep]:
    return greedy.choice_1(scorer, taken, range(len(scorer.sample.names)))


def _fill_ranking(sample: Sample, settings: Settings) -> Iterable[int] | None:
    """Choice 2's ranking of the columns. A baseline runs only as far as it is needed."""
    if (fill := settings.fill) is None:
        return None
    if isinstance(fill, str):
        return _baseline_ranking(sample, settings, fill)
    fill = tuple(spelled_as(name, sample.names) for name in fill)
    column_of = {name: column for column, name in enumerate(sample.names)}
    if unknown := [repr(name) for name in fill if name not in column_of]:
        raise ParameterError(
            f"fill names {listed(unknown)}, but the features are {listed(sample.names)}. "
            "List features only."
        )
    return [column_of[name] for name in fill]


def _baseline_ranking(sample: Sample, settings: Settings, method: Method) -> Iterator[int]:
    scorer = scorer_for(sample, settings, method)
    for step in _steps_after(scorer, included_steps(scorer, settings)):
        yield step.index
