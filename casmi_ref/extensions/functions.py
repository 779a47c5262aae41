"""The extensions, for data as users hold it. X and y are those of `casmi_ref.select`."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from attrs import evolve

from casmi_ref.data.samples import as_sample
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
from casmi_ref.method.greedy import Progress
from casmi_ref.method.results import Selection
from casmi_ref.method.sample import MissingRule
from casmi_ref.method.settings import Settings


def intervals(
    X: Any,
    y: Any,
    features: Selection | Iterable[str],
    level: float = 0.95,
    *,
    u: float | None = None,
    missing: MissingRule | None = None,
) -> Intervals:
    """Normal intervals for the kappa of each feature alone, and the score of all together.

    `features` is a Selection, whose `u` and `missing` are then the defaults, or a list of names.
    On sparse tables the intervals cover far less often than `level`.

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
    """How often each feature, and the whole set, is selected from subsamples of the rows.

    Each subsample draws this `fraction` of the rows without replacement. `settings` are those of
    `select`, whose `seed` also fixes the draws. An executor changes no result.

    >>> stability({"smoker": list("yn" * 20), "ward": ["a"] * 40}, [1, 0] * 20).frequencies
    {'smoker': 1.0, 'ward': 0.0}
    """
    checked = Settings.from_keywords(settings)
    sample, notices = as_sample(X, y)
    return stability_of(sample, checked, subsamples, fraction, notices, executor, progress)


def aqi(
    X: Any,
    y: Any,
    alpha: float = DEFAULT_ALPHA,
    *,
    missing: MissingRule = "category",
    progress: Progress | None = None,
) -> QualityIndex:
    """The data set's AQI: `100 / (1 - ln(score) / e)`, after selecting with `u = 1 / ln ln n`.

    It is 0 if nothing is selected, and 100 if well-covered features determine the outcome.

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
    u: float = 1.0,
    missing: MissingRule = "category",
    limit: int = DEFAULT_LIMIT,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Combinations:
    """The `top` sets of exactly k features by CASMI score, from a search of all of them.

    An `alpha` below 1 screens the features first. More than `limit` sets is an error.

    >>> X = {"a": [0, 0, 1, 1] * 5, "b": [0, 1] * 10, "c": [0] * 10 + [1] * 10}
    >>> best_combinations(X, [0, 1, 1, 0] * 5, k=2).best[0]
    Combination(features=('a', 'b'), score=1.0, kappa=1.0, coverage=1.0, n=20)
    """
    settings = Settings(alpha=alpha, u=u, missing=missing)
    sample, notices = as_sample(X, y)
    return combinations_of(sample, settings, k, top, limit, notices, executor, progress)
