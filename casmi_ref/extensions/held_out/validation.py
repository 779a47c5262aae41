"""Cross-validation: how well a selection predicts rows that had no part in it (VAL-1 to VAL-7)."""

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Unpack

import numpy as np
from attrs import evolve, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.results import Json
from casmi_ref.common.text import NO_LABELS, FileLabels, TextTable, counted
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS, Folds, deal_folds, describe_folds
from casmi_ref.extensions.held_out.measures import JudgedSelection, in_row_order, measure
from casmi_ref.extensions.held_out.prediction import PredictedRows, Prediction, predict
from casmi_ref.method.greedy import columns_of
from casmi_ref.method.step import CandidateScores
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings, SettingsKeywords

Names = tuple[str, ...]

_SHOWN_FEATURES = 10
_NUMBERS = (
    *("folds", "n_groups", "kappa", "low", "standard_error"),
    *("seen", "coverage", "auc", "gain", "gain_low"),
)


@fills_new_fields
@frozen(kw_only=True)
class Validation(JudgedSelection):
    """How preparation and selection, repeated in each fold, did on the held-out rows.

    Attributes
    ----------
    kappa : float
        The share of the log loss on held-out rows that the selected features remove. It is below
        0 where they predict worse than the outcome's frequencies do.
    low, standard_error : float
        Its one-sided 95% lower bound, and its standard error. The bound also allows for skew, and
        for rare mistakes that the sample happens to lack.
    gain, gain_low : float or None
        With `include`: the kappa minus that of the included features alone, and a one-sided 95%
        lower bound for this difference.
    seen, coverage : float or None
        The share of held-out rows whose combination of the selected features was among the
        training rows, and Turing's estimate of that share from the training rows alone.
    auc : float or None
        The area under the ROC curve. It needs a binary outcome, and a fold with both classes.
    selected : tuple of str
        The selection from all the rows.
    frequencies : mapping
        For each feature, the share of the folds that selected it.
    selections : tuple of tuples of str
        What each fold selected.
    outcome, n_rows, n_classes, settings, folds, n_groups, notices
        What was analysed, and how. `n_groups` is None where the rows were not grouped.

    Notes
    -----
    The result keeps each row's outcome for `predictions`, so a pickle of it holds rows of the
    data. `to_dict` holds none.

    Examples
    --------
    >>> from casmi_ref import validate
    >>> validate({"smoker": list("yn" * 20)}, [1, 0] * 20).frequencies
    {'smoker': 1.0}
    """

    _ROWS = "On held-out rows"
    _CLAIM = "features selected in this way predict new rows"

    folds: int
    coverage: float | None
    frequencies: CandidateScores = field(repr=False)
    selections: tuple[tuple[str, ...], ...] = field(repr=False)

    def to_dict(self) -> Json:
        """Return the result as JSON values, as `validation` in `casmi select --json`."""
        results = {name: getattr(self, name) for name in _NUMBERS} | {
            "why_no_auc": self.explain_auc(self.auc),
            "selected": list(self.selected),
            "frequencies": dict(self.frequencies.items()),
            "selections": list(map(list, self.selections)),
        }
        return self._as_json("validation", results)

    def describe_rows(self) -> str:
        """Write a phrase such as "10-fold cross-validation on 699 rows (seed 0)"."""
        return describe_folds(self.folds, self.n_rows, self.n_groups, self.settings.seed)

    def headline(self) -> str:
        """Give the held-out kappa with its bound, and say what that shows."""
        if not any(self.selections):
            return "No fold of the validation selected a feature, so the held-out kappa is 0."
        return super().headline()

    def tables(self, labels: FileLabels = NO_LABELS) -> list[TextTable]:
        """Make the table of measures, and the table of how many folds selected each feature."""
        estimate = ("Turing's estimate of that share", self.coverage, ".1%")
        return [self._measure_table(estimate), _feature_table(self, labels)]

    def describe_method(self) -> str:
        """Say what was done, and what the held-out kappa means."""
        return (
            f"Validation, an extension of the paper's method, used {self.describe_rows()}. Each "
            "fold prepared and selected again. The held-out kappa is the share of the log loss "
            "that the features remove on the rows left out. It speaks for new rows from the same "
            "population."
        )


def validate(
    X: TableLike,
    y: ColumnLike,
    folds: int = DEFAULT_FOLDS,
    groups: ColumnLike | None = None,
    *,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Validation:
    """Measure by cross-validation how well the selection predicts new rows (VAL-1 to VAL-7).

    Each fold's rows are predicted after preparing and selecting again on the other rows alone. The
    held-out kappa is `1 - (their log loss) / (the log loss of the outcome's frequencies)`.

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    folds : int
        The number of folds. Each level of the outcome is spread evenly over them.
    groups : column or str, optional
        Each row's patient or site, or the name of a column of X, which is then not used as a
        feature. A group's rows stay in one fold.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns. Bins are learnt again in each fold.
    executor : concurrent.futures.Executor, optional
        Runs the folds in parallel. It changes no result.
    progress : callable, optional
        Called with the amount of work done, and the total or None.
    **settings
        Any field of `Settings`. The `seed` also fixes the folds.

    Returns
    -------
    Validation
        The held-out `kappa`, its one-sided 95% lower bound `low`, and what each fold selected.
        With `include`, it also has the `gain` over the included features.

    Raises
    ------
    DataError
        If `select` cannot use the data, or there are more folds than rows or groups.
    ParameterError
        If an argument is out of range.

    See Also
    --------
    compare : Judge several methods on the same folds.
    stability : Count how often each feature is selected from subsamples.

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
    plan, cohort = plan_call(X, y, preparation, Settings.from_keywords(settings), groups=groups)
    return cross_validate(cohort, select_cohort(cohort, plan.settings), folds, executor, progress)


def cross_validate(
    cohort: Cohort,
    whole: Selection,
    folds: int = DEFAULT_FOLDS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Validate `whole`, which is the selection from all the cohort's rows."""
    dealt, prepared = deal_folds(cohort, whole.settings.seed, folds), cohort.prepared
    task = partial(_run_fold, dealt, whole.settings)
    by_fold = run_tasks(task, range(dealt.count), executor, progress)
    selections, coverages, parts = zip(*by_fold, strict=True)
    prediction = in_row_order(parts, dealt.fold)
    complete = np.bincount(dealt.fold[prediction.is_complete], minlength=dealt.count)
    n_complete = int(complete.sum())
    outcome, codes = prepared.dataset.coded(prepared.outcome), np.empty(dealt.n_levels, int)
    codes[dealt.outcome] = outcome.codes[dealt.rows]
    numbers, classes = prepared.row_numbers[dealt.rows], Column(codes, outcome.levels)
    result = Validation(
        **measure(prediction, dealt.outcome, dealt.units, dealt.fold, whole.settings),
        outcome=whole.outcome,
        n_rows=len(dealt.rows),
        n_classes=dealt.n_levels,
        settings=whole.settings,
        folds=dealt.count,
        n_groups=dealt.n_groups,
        coverage=math.fsum(complete * coverages) / n_complete if n_complete else None,
        selected=whole.selected,
        frequencies=shares_of_folds(whole.features, selections),
        selections=selections,
        notices=whole.notices + dealt.notices,
        predicted=PredictedRows(numbers, dealt.fold, dealt.outcome, classes, prediction.by_class),
    )
    # Version 1 of the specification lacks these fields, so clear them to verify its records.
    is_old = prepared.specification == 1
    return evolve(result, gain=None, gain_low=None, n_classes=None) if is_old else result


def shares_of_folds(features: Names, selections: Sequence[Names]) -> CandidateScores:
    """Return the share of the folds that selected each feature."""
    times = Counter(name for selection in selections for name in set(selection))
    return CandidateScores(features, tuple(times[name] / len(selections) for name in features))


def _run_fold(folds: Folds, settings: Settings, number: int) -> tuple[Names, float, Prediction]:
    """Return one fold's selected features, their sample coverage, and the held-out predictions."""
    fold = folds.split(number)
    columns = columns_of(steps := fold.select(settings))
    prediction = predict(fold.train, fold.held, columns, folds.n_levels, settings, len(folds.rows))
    selected = tuple(fold.train.names[column] for column in columns)
    return selected, steps[-1].coverage if steps else 1.0, prediction


def _feature_table(result: Validation, labels: FileLabels) -> TextTable:
    """Make the table of the selected features, and of the others that most folds selected."""
    folds = result.folds
    times = {name: round(share * folds) for name, share in result.frequencies.items()}
    ranked = sorted((name for name in times if times[name]), key=lambda name: -times[name])
    steps = {name: f"step {number}" for number, name in enumerate(result.selected, 1)}
    shown = dict.fromkeys([*result.selected, *ranked[:_SHOWN_FEATURES]])
    rows = [[labels.column(x), f"{times[x]:,} of {folds:,}", steps.get(x, "")] for x in shown]
    if others := [times[name] for name in ranked if name not in shown]:
        rows.append([counted(len(others), "other"), f"at most {max(others):,}", ""])
    return ["Feature", "Folds", "From all rows"], rows, "<><"
