"""The public functions that select features, for one outcome or for several."""

from typing import Unpack

from casmi_ref.common.workers import Progress
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import MissingRule
from casmi_ref.data.preparation.inputs import with_outcomes
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.method.baselines import Estimator
from casmi_ref.selection.plan import Plan, plan_call, with_given_name
from casmi_ref.selection.result import Selection
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Engine, Fill, Include, Method, Settings, SettingsKeywords


def select(
    X: TableLike,
    y: ColumnLike,
    alpha: float = 0.1,
    u: float = 1.0,
    n_features: int | None = None,
    missing: MissingRule = "category",
    method: Method = "casmi",
    calibrated: bool = False,
    seed: int = 0,
    *,
    estimator: Estimator | None = None,
    fill: Fill | None = None,
    max_features: int | None = None,
    max_score: float | None = None,
    include: Include | None = (),
    auto: bool = False,
    engine: Engine = "fast",
    preparation: Preparation | None = None,
    progress: Progress | None = None,
) -> Selection:
    """Select the features of X that together say most about the outcome y (section 3).

    Stage 1 drops the features that the test of Theorem 1 finds independent of y. Stage 2 then adds
    one feature at a time. It takes the one that, joined with those before it, has the highest
    score `kappa_z (1 - T1)^u`, and it stops when that score no longer rises.

    Parameters
    ----------
    X : table
        A 2-D array, a list of rows, a mapping of name to column, a data frame or a `Dataset`.
        Every value is a label. Unnamed columns are x0, x1, ...
    y : column or str
        The outcome's values, or the name of a column of X.
    alpha : float
        The level of the screen, or of the calibrated test. 1 passes every feature.
    u : float
        The exponent of the coverage. A larger one selects fewer features.
    n_features : int, optional
        Select this many features, even if the score stops rising first.
    missing : {"category", "pairwise", "listwise"}
        How to treat a missing feature value. See `Settings`.
    method : {"casmi", "mim", "jmi", "cmim", "mrmr", "disr", "njmim"}
        CASMI, or one of the paper's baselines, which need `n_features`.
    calibrated : bool
        Replace the screen by a permutation test at each step (an extension).
    seed : int
        The seed of the permutation test.
    estimator : {"plugin", "z"}, optional
        The entropy estimator of a baseline. The default is the plug-in.
    fill : str or list of str, optional
        A baseline, or a list of features, to take from if the score stops rising before
        `n_features` are selected.
    max_features : int, optional
        Select at most this many features.
    max_score : float, optional
        Stop once the score is at least this.
    include : list of str
        Features to start from, such as treatment or age (an extension).
    auto : bool
        First bin measurements, pool rare levels and leave out identifiers (an extension).
    engine : {"fast", "plain"}
        Which code counts the tables. Both make the same decisions.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.
    progress : callable, optional
        Called after each step with the number of steps done, and the total or None.

    Returns
    -------
    Selection
        The selected features, every step's scores, and any notices.

    Raises
    ------
    DataError
        If X and y do not make a table with a feature and two levels of the outcome.
    ParameterError
        If a setting is out of range, or conflicts with another.

    See Also
    --------
    select_each : Select for several outcomes.
    validate : Measure how well the selection predicts new rows.

    Notes
    -----
    The method is for categorical data with independent rows, so measurements must be binned, as
    `auto=True` does. The screen is not adjusted for testing many features, and the later steps
    test nothing; `calibrated=True` corrects both. Kappa is measured on the rows that were used to
    select, so expect less on new rows.

    References
    ----------
    Shi, Zhang and Ge (2019), Entropy 21(12), 1179, doi:10.3390/e21121179.

    Examples
    --------
    >>> select({"smoker": list("yyyynnnn"), "ward": list("abababab")}, [1, 1, 1, 1, 0, 0, 0, 0])
    Selection(outcome='y', selected=('smoker',), stop_reason='candidates_exhausted')
    """
    settings = Settings(
        alpha=alpha,
        u=u,
        n_features=n_features,
        missing=missing,
        method=method,
        estimator=estimator,
        fill=fill,
        max_features=max_features,
        max_score=max_score,
        calibrated=calibrated,
        seed=seed,
        include=include,
        auto=auto,
        engine=engine,
    )
    plan, cohort = plan_call(X, y, preparation, settings, keep_name=True)
    return select_cohort(cohort, plan.settings, progress)


def select_each(
    X: TableLike,
    outcomes: ColumnLike,
    *,
    preparation: Preparation | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> dict[str, Selection]:
    """Select for each of several outcomes, one at a time (section 3.1, SEL-8).

    Parameters
    ----------
    X : table
        The table, as in `select`.
    outcomes : list of str, or table
        Names of columns of X, or a table of their own. No outcome is a feature for another.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.
    progress : callable, optional
        Called with the amount of work done, and the total or None.
    **settings
        Any field of `Settings`.

    Returns
    -------
    dict of str to Selection
        The selection for each outcome, by its name.

    Raises
    ------
    DataError, ParameterError
        As in `select`.

    See Also
    --------
    select : Select for one outcome.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 10), "cough": [1, 0] * 10, "rash": [1] * 10 + [0] * 10}
    >>> {name: each.selected for name, each in select_each(X, ["cough", "rash"]).items()}
    {'cough': ('smoker',), 'rash': ()}
    """
    table, names = with_outcomes(X, outcomes)
    plan = Plan(preparation, tuple(names), Settings.from_keywords(settings))
    cohorts = [with_given_name(cohort, names, plan) for cohort in plan.cohorts(table)]
    selections = [select_cohort(cohort, plan.settings, progress) for cohort in cohorts]
    return {selection.outcome: selection for selection in selections}
