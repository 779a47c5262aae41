"""Judging a selection by making it again on parts of the rows."""

from concurrent.futures import Executor
from typing import Any

from attrs import evolve

from casmi_ref.api.running import run_selection
from casmi_ref.api.selecting import sample_for
from casmi_ref.data import Preparation, Prepared
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import check_same_index, column_name, is_name
from casmi_ref.data.preparation.plan import as_prepared
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.extensions.held_out.comparison import Comparison, comparison_of
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS
from casmi_ref.extensions.held_out.selectors import named_selectors
from casmi_ref.extensions.held_out.validation import Validation, validation_of
from casmi_ref.extensions.stability import (
    DEFAULT_FRACTION,
    DEFAULT_SUBSAMPLES,
    Stability,
    stability_of,
)
from casmi_ref.parallel import Progress
from casmi_ref.settings import Settings


def validate(
    X: Any,
    y: Any,
    folds: int = DEFAULT_FOLDS,
    groups: Any = None,
    *,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Validation:
    """How well the selection holds on new rows, by cross-validation (VAL-1 to VAL-6).

    Each fold's rows are predicted after preparing and selecting again on the other rows alone. The
    held-out kappa is `1 - (their log loss) / (the log loss of the outcome's frequencies)`.

    Parameters
    ----------
    X, y
        As in `select`.
    folds : int
        How many. Each outcome level is spread evenly over them.
    groups : column or str, optional
        Each row's patient or site, or the name of a column of X, which is then no feature. A
        group's rows stay in one fold.
    preparation : casmi_ref.data.Preparation, optional
        Your own bins and regroupings, which are also learnt again in each fold.
    executor : concurrent.futures.Executor, optional
        Runs the folds in parallel. It changes no result.
    progress, **settings
        As in `select`. The `seed` also fixes the folds.

    Returns
    -------
    Validation
        With `kappa`, and `low`, its one-sided 95% bound.

    Notes
    -----
    This is an extension. The bound needs independent rows, or independent groups. The held-out
    kappa is on average below the true kappa of the selected features, since a predictor must learn
    from the training rows how they bear on the outcome.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 50), "ward": list("aabb" * 25)}
    >>> result = validate(X, [1, 0] * 40 + [0, 1] * 10)
    >>> result.selected, 0 < result.low < result.kappa
    (('smoker',), True)
    """
    prepared, checked = _prepared_for_folds(X, y, groups, preparation, settings)
    whole = run_selection(prepared.sample, checked, prepared.notices)
    return validation_of(prepared, whole, folds, executor, progress)


def compare(
    X: Any,
    y: Any,
    folds: int = DEFAULT_FOLDS,
    groups: Any = None,
    *,
    selectors: Any = None,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """CASMI, calibrated CASMI, the six baselines and your selectors, on the same folds (CMP-1).

    Each is judged as in `validate`. In each fold, the baselines take as many features as CASMI did,
    or as calibrated CASMI did if `calibrated=True` makes that the reference.

    Parameters
    ----------
    X, y, folds, groups, preparation, executor, progress, **settings
        As in `validate`.
    selectors : mapping of name to function, or list of functions, optional
        Each is called as `f(X, y)` with a fold's prepared training rows, as arrays of integer
        codes (-1 is missing, under `pairwise`). If it has a third parameter without a default, that
        gets the reference's number of features. It returns column positions, feature names, a mask,
        or a fitted selector. A selector of scikit-learn can stand in for a function, and is copied
        for each fold. An executor of processes must be able to pickle it.

    Returns
    -------
    Comparison
        It prints as a table, and has `to_dict`, `to_csv`, `to_latex` and `figure`.

    Notes
    -----
    This is an extension. Every method's features go to the same predictor, so it compares the
    selections, and not the models that the methods were designed for.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 50), "ward": list("aabb" * 25)}
    >>> result = compare(X, [1, 0] * 40 + [0, 1] * 10, selectors={"last": lambda X, y: [1]})
    >>> result["jmi"].difference, result["last"].difference_high < 0
    (0.0, True)
    """
    named = named_selectors(selectors)
    prepared, checked = _prepared_for_folds(X, y, groups, preparation, settings)
    return comparison_of(prepared, checked, named, folds, executor, progress)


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
    sample, notices = sample_for(X, y, checked)
    return stability_of(
        run_selection, sample, checked, subsamples, fraction, notices, executor, progress
    )


def _prepared_for_folds(
    X: Any, y: Any, groups: Any, preparation: Preparation | None, settings: dict[str, Any]
) -> tuple[Prepared, Settings]:
    checked = Settings.from_keywords(settings)
    if not isinstance(preparation, Preparation | None):
        raise ParameterError(f"preparation must be a Preparation, not {preparation!r}.")
    if preparation and preparation.auto:
        checked = evolve(checked, auto=True)
    if is_name(groups):
        preparation, groups = evolve(preparation or Preparation(), group=column_name(groups)), None
    if groups is not None and preparation and (preparation.where or preparation.count):
        raise ParameterError("This preparation changes the rows. Give groups as a column's name.")
    prepared = as_prepared(
        X, y, auto=checked.auto, include=checked.include, preparation=preparation
    )
    if groups is None:
        return prepared, checked
    codes = as_dataset({"groups": groups}).codes[0]
    if len(codes) != prepared.sample.n_rows:
        raise DataError(
            f"X has {prepared.sample.n_rows:,} rows, but groups has {len(codes):,}. "
            "Give one group for each row."
        )
    check_same_index(X, y, groups)
    return evolve(prepared, groups=codes), checked
