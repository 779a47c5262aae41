"""Describing selected features, and the data that they come from."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from attrs import evolve

from casmi_ref.data import Prepared
from casmi_ref.data.preparation.plan import as_prepared
from casmi_ref.data.preparation.samples import as_sample
from casmi_ref.extensions.combinations import (
    DEFAULT_LIMIT,
    DEFAULT_TOP,
    Combinations,
    combinations_of,
)
from casmi_ref.extensions.intervals import Intervals, intervals_of
from casmi_ref.extensions.outcome_table import DEFAULT_MIN_COUNT, OutcomeTable, table_of
from casmi_ref.extensions.quality import DEFAULT_ALPHA, QualityIndex, aqi_of
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection
from casmi_ref.settings import MissingRule, Settings

_DEFAULTS = Settings()


def outcome_table(
    X: Any,
    y: Any,
    features: Selection | Iterable[str],
    min_count: int = DEFAULT_MIN_COUNT,
    *,
    missing: MissingRule | None = None,
) -> OutcomeTable:
    """Each combination of the features' values, with its rows and outcome rates (TAB-1 to TAB-3).

    Parameters
    ----------
    X, y
        As in `select`.
    features : Selection or list of str
        A Selection also brings its `missing` and `auto`, so that the table shows its bins. Its
        last features are omitted where over a third of the rows would otherwise be pooled.
    min_count : int
        A count from 1 to one less than this is shown only as a range, and so are others from which
        it could be worked out. Combinations with under twice as many rows are pooled. 1 shows all.
    missing
        As in `Settings`.

    Notes
    -----
    This is an extension. The rates are in-sample. Suppression covers this table and its totals: a
    second table of the same rows, or a score with all its digits, can say more.

    Examples
    --------
    >>> y = ["ill"] * 12 + ["well"] * 8 + ["ill"] * 5 + ["well"] * 15
    >>> table = outcome_table({"smoker": ["yes"] * 20 + ["no"] * 20}, y, ["smoker"])
    >>> table.levels, table.lines[1].values, table.lines[1].counts
    (('ill', 'well'), ('yes',), ((12, 12), (8, 8)))
    """
    prepared, settings = _as_selected(X, y, features, missing=missing)
    return table_of(prepared, settings, features, min_count)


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
        A Selection's `u` and `missing` are the defaults for those two, and its `auto` applies.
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
    prepared, settings = _as_selected(X, y, features, u=u, missing=missing)
    names = features.selected if isinstance(features, Selection) else features
    return intervals_of(prepared.sample, settings, names, level, prepared.notices)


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


def _as_selected(
    X: Any, y: Any, features: Selection | Iterable[str], **changes: Any
) -> tuple[Prepared, Settings]:
    """The data and settings as the selection had them, but for each change that is not None."""
    settings = features.settings if isinstance(features, Selection) else Settings()
    settings = evolve(settings, **{key: new for key, new in changes.items() if new is not None})
    prepared = as_prepared(X, y, auto=settings.auto, include=settings.include)
    return prepared, settings
