"""Selection and its extensions, for data as users hold it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from inspect import signature
from typing import Any

from attrs import evolve

from casmi_ref.data.preparation.samples import as_sample, as_samples
from casmi_ref.extensions.calibration import select_calibrated
from casmi_ref.extensions.combinations import (
    DEFAULT_LIMIT,
    DEFAULT_TOP,
    Combinations,
    combinations_of,
)
from casmi_ref.extensions.intervals import Intervals, intervals_of
from casmi_ref.extensions.quality import DEFAULT_ALPHA, QualityIndex, aqi_of
from casmi_ref.extensions.stability import (
    DEFAULT_FRACTION,
    DEFAULT_SUBSAMPLES,
    Stability,
    stability_of,
)
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection, select_sample
from casmi_ref.settings import MissingRule, Settings, takes_settings

_DEFAULTS = Settings()


@takes_settings
def select(
    X: Any, y: Any, *positional: Any, progress: Progress | None = None, **settings: Any
) -> Selection:
    """Select the features of X that together say most about the outcome y (section 3).

    Stage 1 drops the features that the test of Theorem 1 finds independent of y. Stage 2 then adds,
    one at a time, the feature whose joint with those before it has the highest `casmi` score,
    `kappa_z (1 - T1)^u`, and stops when that score no longer rises.

    Parameters
    ----------
    X : table
        A 2-D array, a list of rows, a mapping of name to column, a data frame or a `Dataset`.
        Every value is a label. Unnamed columns are x0, x1, ...
    y : column or str
        The outcome's values, or the name of a column of X.
    alpha, u, n_features, missing, method, calibrated, seed, ...
        The settings, which `Settings` describes. The defaults are the paper's method.
    progress : callable, optional
        Called with (steps done, steps in all or None) after each step.

    Returns
    -------
    Selection

    Notes
    -----
    The method is for categorical data with independent rows, so measurements must be binned. Its
    screen is not adjusted for testing many features, and its later steps test nothing.

    References
    ----------
    Shi, Zhang and Ge (2019), Entropy 21(12), 1179, doi:10.3390/e21121179.

    Examples
    --------
    >>> select({"smoker": list("yyyynnnn"), "ward": list("abababab")}, [1, 1, 1, 1, 0, 0, 0, 0])
    Selection(outcome='y', selected=('smoker',), stop_reason='candidates_exhausted')
    """
    # Binding raises the TypeError that a written-out signature would.
    given = signature(select).bind(X, y, *positional, **settings).arguments
    checked = Settings(**{name: given[name] for name in given.keys() - {"X", "y"}})
    sample, notices = as_sample(X, y)
    return run_selection(sample, checked, notices, progress)


def select_each(X: Any, outcomes: Any, **settings: Any) -> dict[str, Selection]:
    """A selection for each outcome, one at a time (section 3.1, SEL-8).

    Parameters
    ----------
    X, **settings
        As in `select`.
    outcomes : list of str, or table
        Names of columns of X, or a table of their own. No outcome is a feature for another.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 10), "cough": [1, 0] * 10, "rash": [1] * 10 + [0] * 10}
    >>> {name: each.selected for name, each in select_each(X, ["cough", "rash"]).items()}
    {'cough': ('smoker',), 'rash': ()}
    """
    progress = settings.pop("progress", None)
    checked = Settings.from_keywords(settings)
    return {
        sample.outcome_name: run_selection(sample, checked, notices, progress)
        for sample, notices in as_samples(X, outcomes)
    }


def run_selection(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> Selection:
    """The selection from coded data: the paper's, unless the settings ask for calibration."""
    run = select_calibrated if settings.calibrated else select_sample
    return run(sample, settings, notices, progress)


def intervals(
    X: Any,
    y: Any,
    features: Selection | Iterable[str],
    level: float = 0.95,
    *,
    u: float | None = None,
    missing: MissingRule | None = None,
) -> Intervals:
    """Normal intervals for each feature's kappa alone, and the score of all together (EXT-8).

    Each is `estimate +- z sqrt(sum p_ij g_ij^2 / n)`, where g is the gradient of the plug-in kappa.
    This is an extension, which follows the authors' R package.

    Parameters
    ----------
    X, y
        As in `select`.
    features : Selection or list of str
        A Selection's `u` and `missing` are the defaults for those two.
    level : float
        The nominal coverage, between 0 and 1.
    u, missing
        As in `Settings`.

    Notes
    -----
    They are large-sample intervals that ignore selection. On sparse tables they hold the true
    value far less often than `level` says.

    Examples
    --------
    >>> result = intervals({"smoker": list("yyyynnnn")}, [1, 1, 1, 0, 0, 0, 0, 0], ["smoker"])
    >>> round(result.score.estimate, 4), round(result.score.half_width, 4)
    (0.5137, 0.471)
    """
    settings = Settings()
    if isinstance(features, Selection):
        settings, features = features.settings, features.selected
    settings = settings if u is None else evolve(settings, u=u)
    settings = settings if missing is None else evolve(settings, missing=missing)
    sample, notices = as_sample(X, y)
    return intervals_of(sample, settings, features, level, notices)


def stability(
    X: Any,
    y: Any,
    subsamples: int = DEFAULT_SUBSAMPLES,
    fraction: float = DEFAULT_FRACTION,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Stability:
    """How often each feature, and the whole set, is selected from subsamples (EXT-7).

    Parameters
    ----------
    X, y
        As in `select`.
    subsamples : int
        How many to draw.
    fraction : float
        The share of the rows in each, drawn without replacement.
    executor : concurrent.futures.Executor, optional
        Runs the subsamples in parallel. It changes no result.
    progress, **settings
        As in `select`. The `seed` also fixes the draws.

    Notes
    -----
    This is an extension. Fewer rows support fewer features, so late steps recur less often.

    Examples
    --------
    >>> stability({"smoker": list("yn" * 20), "ward": ["a"] * 40}, [1, 0] * 20).frequencies
    {'smoker': 1.0, 'ward': 0.0}
    """
    checked = Settings.from_keywords(settings)
    sample, notices = as_sample(X, y)
    return stability_of(
        run_selection, sample, checked, subsamples, fraction, notices, executor, progress
    )


def aqi(
    X: Any,
    y: Any,
    alpha: float = DEFAULT_ALPHA,
    *,
    missing: MissingRule = _DEFAULTS.missing,
    progress: Progress | None = None,
) -> QualityIndex:
    """The data set's AQI: `100 / (1 - ln(score) / e)`, after selecting with `u = 1 / ln ln n`.

    Parameters
    ----------
    X, y, alpha, missing, progress
        As in `select`. There must be at least three rows.

    Notes
    -----
    This is an extension, from the authors' R package (EXT-9). It is 0 if nothing is selected, and
    100 if well-covered features determine the outcome. Noise that passes the screen raises it.

    Examples
    --------
    >>> aqi({"smoker": list("yn" * 20)}, [1, 0] * 20).value
    100.0
    """
    sample, notices = as_sample(X, y)
    return aqi_of(sample, alpha, missing, notices, progress)


def best_combinations(
    X: Any,
    y: Any,
    k: int,
    top: int = DEFAULT_TOP,
    *,
    alpha: float = 1.0,
    u: float = _DEFAULTS.u,
    missing: MissingRule = _DEFAULTS.missing,
    limit: int = DEFAULT_LIMIT,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Combinations:
    """The best sets of exactly k features by equation 8, from a search of all of them (EXT-10).

    Parameters
    ----------
    X, y, u, missing, progress
        As in `select`.
    k, top : int
        The size of a set, and how many sets to return.
    alpha : float
        A level below 1 screens the features first.
    limit : int
        More sets than this is an error.
    executor : concurrent.futures.Executor, optional
        Searches in parallel. It changes no result.

    Notes
    -----
    This is an extension. No set is tested, and the best of many scores flatters its set.

    Examples
    --------
    >>> X = {"a": [0, 0, 1, 1] * 5, "b": [0, 1] * 10, "c": [0] * 10 + [1] * 10}
    >>> best_combinations(X, [0, 1, 1, 0] * 5, k=2).best[0]
    Combination(features=('a', 'b'), score=1.0, kappa=1.0, coverage=1.0, n=20)
    """
    settings = Settings(alpha=alpha, u=u, missing=missing)
    sample, notices = as_sample(X, y)
    return combinations_of(sample, settings, k, top, limit, notices, executor, progress)
