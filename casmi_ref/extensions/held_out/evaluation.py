"""A separate cohort: how well a selection predicts another site or period (HOL-1 to HOL-4)."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Unpack

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from scipy.special import entr

from casmi_ref.common.errors import DataError, ParameterError
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels, TextTable, counted, listed, paragraph
from casmi_ref.common.workers import Progress
from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.labels import column_name, is_name
from casmi_ref.data.names import default_names
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.holdout import code_held_out, filters_for_side, with_held_out
from casmi_ref.data.preparation.inputs import with_outcome
from casmi_ref.data.preparation.steps import Preparation, expand_patterns, resolved
from casmi_ref.extensions.held_out.export import spreadsheet_csv
from casmi_ref.extensions.held_out.folds import group_notices, number_units, rank_classes
from casmi_ref.extensions.held_out.measures import JudgedSelection, measure
from casmi_ref.extensions.held_out.prediction import PredictedRows, predict
from casmi_ref.method.table import MISSING, Sample
from casmi_ref.selection.plan import Plan, plan_call
from casmi_ref.selection.result import Selection
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings, SettingsKeywords

_NUMBERS = (
    *("n_groups", "kappa", "low", "standard_error", "shift"),
    *("seen", "auc", "gain", "gain_low", "unseen_classes"),
)
_NOTICES = {
    "unusable_rows": "Left out {rows} of the separate cohort, for a missing value in {names}.",
    "unbinned_values": "In {rows} of the separate cohort, {names} has a value that fits no bin, "
    "such as text, another unit or a limit across a cut point. It was taken as missing.",
    "unseen_levels": "In {rows} of the separate cohort, {names} has a level or a missing value "
    "that the other rows lack, so it did not help to predict. Merge any other spelling of a level "
    "(--regroup).",
    "unseen_classes": "In {rows} of the separate cohort, the outcome {names} has a class that the "
    "other rows lack, so it could not be predicted. If it is another spelling or means no answer, "
    "use --regroup or --missing-code.",
}


@frozen(kw_only=True)
class Evaluation(JudgedSelection):
    """How features that were selected from the training rows did in a separate cohort.

    Attributes
    ----------
    kappa : float
        The share of the cohort's log loss that the selected features remove. The baseline predicts
        every row by the outcome's frequencies in the training rows.
    low, standard_error : float
        Its one-sided 95% lower bound, and its standard error. They apply to the model fitted on
        these training rows, in the population that the cohort comes from.
    shift : float
        The kappa from predicting by the cohort's own outcome frequencies, with no features. It is
        near 0 unless those differ from the training rows' frequencies. There is evidence for the
        features only if `low` is above `shift`.
    gain, gain_low, seen, auc
        As in `Validation`.
    unseen_levels : mapping
        By selected feature, the number of the cohort's rows with a level that no training row has.
        Such a row is predicted from its other features. Counts of 0 are left out.
    unseen_classes : int
        The number of the cohort's rows with an outcome that no training row has.
    selected : tuple of str
        The selection from the training rows.
    n_rows, n_groups : int
        The cohort's rows that were judged, and their groups. `n_groups` is None without groups.
    outcome, n_classes, settings, notices
        What was analysed, and how.

    Notes
    -----
    The result keeps each row's outcome for `predictions`, so a pickle of it holds rows of the
    data. `to_dict` holds none.

    Examples
    --------
    >>> from casmi_ref import evaluate
    >>> result = evaluate({"ward": list("ab" * 20)}, [1, 0] * 20, {"ward": list("abz")}, [1, 0, 0])
    >>> result.n_rows, result.unseen_levels
    (3, {'ward': 1})
    """

    _ROWS = "In the separate cohort"
    _CLAIM = "the selected features predict that cohort"
    _ONE_CLASS = "the separate cohort has only one class"

    shift: float
    unseen_levels: Mapping[str, int] = field(hash=False)
    unseen_classes: int

    def to_dict(self) -> Json:
        """Return the result as JSON values, as `holdout` in `casmi select --json`."""
        results = {name: getattr(self, name) for name in _NUMBERS} | {
            "unseen_levels": dict(self.unseen_levels),
            "why_no_auc": self.explain_auc(self.auc),
            "selected": list(self.selected),
        }
        return self._as_json("holdout", results)

    def headline(self) -> str:
        """Give the cohort's kappa with its bound, and say what that shows."""
        if not self.selected:
            return "With no feature selected, kappa is 0 in the separate cohort."
        return super().headline()

    def details(self, labels: FileLabels = NO_LABELS) -> str:  # noqa: ARG002
        """Say how many rows were held out. This is printed below the selection."""
        return paragraph(f"The selection was made without {self.describe_rows()}.")

    def describe_rows(self) -> str:
        """Write a phrase such as "a separate cohort of 240 rows"."""
        groups = "" if self.n_groups is None else f" from {self.n_groups:,} groups"
        return f"a separate cohort of {self.n_rows:,} rows{groups}"

    def tables(self, labels: FileLabels = NO_LABELS) -> list[TextTable]:  # noqa: ARG002
        """Make the table of measures."""
        return [self._measure_table(("Kappa of its own outcome frequencies", self.shift, ".4f"))]

    def describe_method(self) -> str:
        """Say what was done, and what the cohort's kappa means."""
        return (
            "As an extension of the paper's method, a separate cohort was set aside. The data were "
            "prepared and the features selected without it, and it was then predicted once. Its "
            "kappa is the share of the log loss that the features remove, compared with predicting "
            "by the outcome's frequencies in the other rows."
        )

    def _doubt(self) -> str:
        low = self.low if self.gain_low is None else self.gain_low
        why = "That may only reflect its different outcome frequencies, which give"
        return super()._doubt() or (f"{why} {self.shift:.3f}." if 0 < low <= self.shift else "")


def evaluate(
    X: TableLike,
    y: ColumnLike,
    X_new: TableLike,
    y_new: ColumnLike,
    *,
    groups: str | int | None = None,
    preparation: Preparation | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Evaluation:
    """Select from X and y, and judge the selection once on a separate cohort (HOL-1 to HOL-4).

    Everything is learnt from X and y alone: the bins, the pooled levels, what `auto` leaves out,
    the features and the predictor. The new rows are then prepared in the same way, and predicted.

    Parameters
    ----------
    X : table
        The training rows, as in `select`.
    y : column or str
        Their outcome's values, or the name of a column of X.
    X_new : table
        The separate cohort. Its columns are matched by name, in any order. It needs the selected
        features, and any column that filters, counts or groups the rows.
    y_new : column or str
        Its outcome's values, or the name of a column of X_new.
    groups : str, optional
        The column of both tables that names each row's subject. It is not used as a feature. The
        bound then allows for a subject's repeated rows.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns, for both tables.
    progress : callable, optional
        Called with the amount of work done, and the total or None.
    **settings
        Any field of `Settings`.

    Returns
    -------
    Evaluation
        The cohort's `kappa`, its one-sided 95% lower bound `low`, the `auc` and `predictions()`.

    Raises
    ------
    DataError
        If `select` cannot use X and y, X_new lacks a column that is needed, a subject is in both
        tables, or the cohort has fewer than two rows or groups to judge.
    ParameterError
        If an argument is out of range.

    See Also
    --------
    validate : Judge the selection by cross-validation, with no second table.

    Notes
    -----
    This is an extension. The bound holds only if you look at the cohort once. If you change the
    settings after seeing the result, the cohort has become training data.

    Examples
    --------
    >>> X, y = {"smoker": list("yn" * 50), "ward": list("aabb" * 25)}, [1, 0] * 40 + [0, 1] * 10
    >>> result = evaluate(X, y, {"smoker": list("yn" * 40)}, [1, 0] * 35 + [0, 1] * 5)
    >>> result.selected, 0 < result.low < result.kappa
    (('smoker',), True)
    """
    if not (groups is None or is_name(groups)):
        raise ParameterError("groups must name a column of both X and X_new. Add it to both.")
    (table, (outcome,)), (new, (new_outcome,)) = with_outcome(X, y), with_outcome(X_new, y_new)
    width = len(new.names) - 1
    if new.names[:-1] == default_names(width) and len(table.names) - 1 != width:
        raise DataError("X and X_new differ in width, and have no names to match their columns by.")
    new = new.without({outcome} & set(new.names) - {new_outcome})
    new = evolve(new, names=tuple(outcome if x == new_outcome else x for x in new.names))
    plan = Plan(preparation, settings=Settings.from_keywords(settings))
    asked = plan.preparation
    if groups is not None:
        asked = evolve(asked, group=column_name(groups))
    # A filter may name a label that only the separate cohort has (HOL-2).
    exact = resolved(expand_patterns(asked, table, [outcome], plan.settings.include), table)
    _, cohort = plan_call(table, outcome, filters_for_side(exact, table, new), plan.settings)
    prepared = with_held_out(cohort.prepared, asked, table, new, np.arange(1, new.n_rows + 1))
    selection = select_cohort(cohort, plan.settings, progress)
    if absent := [repr(name) for name in selection.selected if name not in new.names]:
        raise DataError(f"X_new lacks {listed(absent)}, which the selection needs. Add it.")
    return judge_held_out(evolve(cohort, prepared=prepared), selection)


def judge_held_out(cohort: Cohort, selection: Selection) -> Evaluation:
    """Predict the separate cohort from a selection that never saw it (HOL-3, HOL-4)."""
    held_out, settings, selected = cohort.prepared.held_out, selection.settings, selection.selected
    assert held_out is not None
    names, n = (*selected, selection.outcome), len(cohort.rows)
    columns, unbinned = zip(*(code_held_out(cohort, name) for name in names), strict=True)
    # `codes[i]` is the column `names[i]`: first the n training rows, and then the cohort's rows.
    codes = np.array([column.codes for column in columns])
    is_missing = codes[:, n:] == MISSING
    is_missing[:-1] &= settings.missing == "listwise"
    kept = np.flatnonzero(~is_missing.any(axis=0))
    groups = None if held_out.groups is None else held_out.groups[kept]
    if len(kept) < 2 or not (units := number_units(groups, np.arange(len(kept)))).any():
        found = "only one group" if len(kept) > 1 else counted(len(kept), "usable row")
        raise DataError(
            f"The separate cohort has {found} for the outcome {selection.outcome!r}, and a bound "
            "needs at least two. Hold out more rows that have an outcome, or group by subject."
        )
    known, new = codes[:, :n], codes[:, n + kept]
    classes, outcome = np.unique(np.append(known[-1], new[-1]), return_inverse=True)
    train, held = Sample(selected, known[:-1], outcome[:n]), Sample(selected, new[:-1], outcome[n:])
    prediction = predict(train, held, range(len(selected)), len(classes), settings, len(kept))
    ranks = rank_classes(held.outcome, np.arange(len(kept)))
    is_unseen = np.array([np.isin(b, a, invert=True) for a, b in zip(known, new, strict=True)])
    is_unseen &= (new != MISSING) | (settings.missing == "category")
    *unseen_levels, unseen_classes = is_unseen.sum(axis=1).tolist()
    n_units, labels = int(units.max()) + 1, Column(classes, columns[-1].levels)
    measures = measure(prediction, ranks, units, np.zeros_like(units), settings)
    if len(classes) > 2:  # The AUC needs two classes in all, counting those of the training rows.
        measures["auc"] = None
    entropy = entr(np.bincount(ranks) / len(kept)).sum()
    return Evaluation(
        **measures,
        shift=float(1 + entropy / np.log(prediction.prior).mean()),
        unseen_levels={name: x for name, x in zip(selected, unseen_levels, strict=True) if x},
        unseen_classes=unseen_classes,
        outcome=selection.outcome,
        n_rows=len(kept),
        n_classes=len(classes),
        n_groups=None if groups is None else n_units,
        settings=settings,
        selected=selected,
        notices=(
            *selection.notices,
            *held_out.notices,
            *_cell_notice("unseen_classes", names[-1:], is_unseen[-1:]),
            *_cell_notice("unseen_levels", selected, is_unseen[:-1]),
            *_cell_notice("unbinned_values", names, np.array(unbinned)),
            *_cell_notice("unusable_rows", names, is_missing),
            *group_notices(groups, n_units, " of the separate cohort"),
        ),
        predicted=PredictedRows(
            held_out.numbers[kept], None, held.outcome, labels, prediction.by_class
        ),
    )


def _cell_notice(code: str, names: Sequence[str], cells: NDArray[np.bool_]) -> list[Notice]:
    """Give a notice if any cell is marked. `cells[i]` marks the rows of the column `names[i]`."""
    columns = tuple(name for name, line in zip(names, cells, strict=True) if line.any())
    rows = counted(int(cells.any(axis=0).sum()), "row")
    summary = _NOTICES[code].format(rows=rows, names=" or ".join(columns))
    return [Notice(code, summary, columns)] if columns else []


def predictions_csv(extras: Iterable[Result]) -> str:
    """Write the extras' predictions as one CSV table, naming the outcome if there are several."""
    results = [each for each in extras if isinstance(each, JudgedSelection)]
    is_named = len({result.outcome for result in results}) > 1
    rows = [
        ({"outcome_name": result.outcome} if is_named else {}) | row
        for result in results
        for row in result.predictions()
    ]
    keys = dict.fromkeys(key for row in rows for key in row)
    return spreadsheet_csv([keys | row for row in rows])
