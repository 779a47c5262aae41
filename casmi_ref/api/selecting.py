"""Selecting features, for one outcome or for several."""

from inspect import signature
from typing import Any

from casmi_ref.api.running import run_selection
from casmi_ref.data.preparation.plan import as_prepared, as_prepared_each
from casmi_ref.data.preparation.samples import Advised, as_sample, as_samples
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings, takes_settings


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
    alpha, u, n_features, missing, method, calibrated, seed, include, auto, ...
        The settings, which `Settings` describes. The defaults are the paper's method.
    progress : callable, optional
        Called with (steps done, steps in all or None) after each step.

    Returns
    -------
    Selection

    Notes
    -----
    The method is for categorical data with independent rows, so measurements must be binned, as
    `auto=True` does. Its screen is not adjusted for testing many features, and its later steps test
    nothing, which `calibrated=True` mends. Kappa is in-sample: `validate` gives it for new rows.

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
    sample, notices = sample_for(X, y, checked)
    return run_selection(sample, checked, notices, progress)


def sample_for(X: Any, y: Any, settings: Settings) -> Advised:
    """The coded data and its notices. Only `auto` needs y joined to X, which takes a copy."""
    if not settings.auto:
        return as_sample(X, y)
    prepared = as_prepared(X, y, auto=True, include=settings.include)
    return prepared.sample, prepared.notices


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
    if checked.auto:
        prepared = as_prepared_each(X, outcomes, auto=True, include=checked.include)
        samples = tuple((each.sample, each.notices) for each in prepared)
    else:
        samples = as_samples(X, outcomes)
    return {
        sample.outcome_name: run_selection(sample, checked, notices, progress)
        for sample, notices in samples
    }
