"""Selection from data as users hold it."""

from collections.abc import Iterable
from typing import Any

from casmi_ref.data.samples import as_sample, as_samples
from casmi_ref.extensions.calibration import run_selection
from casmi_ref.method.fixed_point import Estimator
from casmi_ref.method.greedy import Progress
from casmi_ref.method.results import Selection
from casmi_ref.method.sample import MissingRule
from casmi_ref.method.settings import Method, Settings


def select(
    X: Any,
    y: Any,
    alpha: float = 0.1,
    u: float = 1.0,
    n_features: int | None = None,
    missing: MissingRule = "category",
    method: Method = "casmi",
    calibrated: bool = False,
    seed: int = 0,
    *,
    estimator: Estimator | None = None,
    fill: str | Iterable[str] | None = None,
    max_features: int | None = None,
    max_score: float | None = None,
    progress: Progress | None = None,
) -> Selection:
    """Select the features of X that together say most about the outcome y.

    Args:
        X: A 2-D array, a list of rows, a mapping of name to column, a data frame or a `Dataset`.
            Every value is a label. Unnamed columns are x0, x1, ...
        y: The outcome's values, or the name of a column of X.
        alpha: The level of the screen, or of the calibrated test; 1 passes every feature.
        u: The exponent of the coverage. A larger one selects fewer features.
        n_features: Select this many, going past the natural stop if need be (Choice 1).
        missing: "category", "pairwise" or "listwise".
        method: "casmi", or a baseline: "mim", "jmi", "cmim", "mrmr", "disr" or "njmim".
        calibrated: Replace the screen by a permutation test at each step (an extension).
        seed: The seed of that test.
        estimator: A baseline's entropy: "plugin" (the default) or "z" (an extension).
        fill: A baseline, or feature names, to reach `n_features` from instead (Choice 2).
        max_features: Stop after this many features, if selection has not stopped before.
        max_score: Stop once the score is at least this.
        progress: Called with (steps done, steps in all or None) after each step.

    >>> select({"smoker": list("yyyynnnn"), "ward": list("abababab")}, [1, 1, 1, 1, 0, 0, 0, 0])
    Selection(outcome='y', selected=('smoker',), stop_reason='candidates_exhausted')
    """
    settings = Settings(
        alpha=alpha,
        u=u,
        n_features=n_features,
        missing=missing,
        method=method,
        calibrated=calibrated,
        seed=seed,
        estimator=estimator,
        fill=fill,
        max_features=max_features,
        max_score=max_score,
    )
    sample, notices = as_sample(X, y)
    return run_selection(sample, settings, notices, progress)


def select_each(X: Any, outcomes: Any, **settings: Any) -> dict[str, Selection]:
    """A selection for each outcome, one at a time (SEL-8), with the settings of `select`.

    `outcomes` lists names of columns of X, or is a table of its own. None is a feature for another.
    """
    progress = settings.pop("progress", None)
    checked = Settings.from_keywords(settings)
    return {
        sample.outcome_name: run_selection(sample, checked, notices, progress)
        for sample, notices in as_samples(X, outcomes)
    }
