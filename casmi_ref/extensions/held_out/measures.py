"""Measures how good predictions are, and reports that in a result (VAL-5 to VAL-7, CMP-2)."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, TypedDict

import numpy as np
from attrs import astuple, field, frozen
from scipy.special import stdtrit

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import (
    NO_LABELS,
    FileLabels,
    TextTable,
    decimals_to_tell,
    paragraph,
    text_table,
)
from casmi_ref.engine.weights import Integers
from casmi_ref.extensions.held_out.folds import ranks_of
from casmi_ref.extensions.held_out.prediction import MOST_PROBABILITIES, PredictedRows, Prediction
from casmi_ref.method.table import Floats
from casmi_ref.selection.settings import Settings

# For the AUC, probabilities this close are tied, since they may differ only by rounding error.
_TIE = 1e-12


class Measures(TypedDict):
    """The fields of a `JudgedSelection` that are computed from its predictions."""

    kappa: float
    low: float
    standard_error: float
    seen: float | None
    auc: float | None
    gain: float | None
    gain_low: float | None


@frozen(kw_only=True)
class HeldOutResult(Result):
    """What every result on held-out rows has: which rows were predicted, and how."""

    _ONE_CLASS: ClassVar[str] = "no fold holds both classes. Use fewer folds (--folds)"

    outcome: str
    n_rows: int
    settings: Settings = field(repr=False)
    n_groups: int | None
    notices: tuple[Notice, ...] = field(repr=False)
    n_classes: int | None = field(default=None, repr=False)  # Release 0.2.0 did not keep it.

    def explain_auc(self, value: float | None) -> str | None:
        """Say why there is no AUC, or return None if there is one."""
        if value is not None or self.n_classes is None:
            return None
        if self.n_classes > 2:
            return f"There is no AUC, as the outcome has {self.n_classes:,} classes, not two."
        return f"There is no AUC, as {self._ONE_CLASS}."

    def _as_json(self, extension: str, results: Json) -> Json:
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": [extension, *self.settings.extensions],
            "settings": self.settings.to_dict(),
            **results,
            **({"n_classes": self.n_classes} if self.n_classes else {}),
            "notices": [notice.to_dict() for notice in self.notices],
        }


@frozen(kw_only=True)
class JudgedSelection(HeldOutResult):
    """The base class of `Validation` and `Evaluation`. `Validation` explains the fields."""

    # Subclasses set these two phrases, which `headline` puts in its sentences.
    _ROWS: ClassVar[str]
    _CLAIM: ClassVar[str]

    kappa: float
    low: float
    standard_error: float
    seen: float | None
    auc: float | None
    gain: float | None = None
    gain_low: float | None = None
    selected: tuple[str, ...]
    _predicted: PredictedRows | None = field(default=None, repr=False, eq=False)

    def predictions(self) -> list[Json]:
        """Return each held-out row's predicted probabilities, as for a calibration curve.

        Returns
        -------
        list of dict
            One for each row, ready for `pandas.DataFrame`. `row` is its number from 1 in the table
            as it was given, before any filter. `fold` is its fold from 1, or None in a separate
            cohort. `outcome` is its prepared outcome, and `p_CLASS` is each class's probability.

        Raises
        ------
        DataError
            If the result was stored by release 0.2.0, or had too many probabilities to keep.

        Examples
        --------
        >>> from casmi_ref import validate
        >>> list(validate({"smoker": list("yn" * 20)}, [1, 0] * 20).predictions()[0])
        ['row', 'fold', 'outcome', 'p_0', 'p_1']
        """
        if self._predicted is None:
            raise DataError("This result was stored without its predictions. Compute it again.")
        if not self._predicted.by_class.size:
            raise DataError(
                f"The rows and classes of {self.outcome!r} make over {MOST_PROBABILITIES:,} "
                "probabilities, so they were not kept. Bin the outcome (--bin), or use fewer rows."
            )
        return self._predicted.to_rows()

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:  # noqa: ARG002
        """Write the verdict, and say which rows were judged."""
        method = f"This is an extension of the paper's method. It used {self.describe_rows()}."
        return paragraph(f"{self.headline()} {method}")

    def details(self, labels: FileLabels = NO_LABELS) -> str:  # noqa: ARG002
        """Return no text to print below the selection, since the headline says enough."""
        return ""

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the verdict, all the measures, and how to read them."""
        tables = (text_table(*table) for table in self.tables(labels) if table[1])
        method = paragraph(f"{self.describe_method()} {' '.join(self.details().split())}")
        return "\n\n".join([paragraph(self.headline()), *tables, method])

    @abstractmethod
    def describe_rows(self) -> str:
        """Write a phrase for the rows that were judged."""

    @abstractmethod
    def describe_method(self) -> str:
        """Say what was done, and what the kappa means."""

    @abstractmethod
    def tables(self, labels: FileLabels = NO_LABELS) -> list[TextTable]:
        """Make the tables that `long_text` prints."""

    def headline(self) -> str:
        """Give the held-out kappa with its bound, and say what that shows.

        If the user included features, the conclusion rests on the gain over those features alone.
        """
        figures, low, claim = f"{self._ROWS} kappa is {self.kappa:.3f}", self.low, self._CLAIM
        if self.gain_low is not None:
            figures += f". The gain over the included features is {self.gain:.3f}"
            low, claim = self.gain_low, "the other selected features add to them"
        meaning = self._doubt() or (
            f"The bound is above 0, which is evidence that {claim}."
            if low > 0
            else f"So these data do not show that {claim}."
        )
        bound = f"{low:.{decimals_to_tell(low, 0, 3)}f}"
        auc = self.explain_auc(self.auc) if self.auc is None else f"The AUC is {self.auc:.3f}."
        return f"{figures}, with a 95% lower bound of {bound}. {meaning} {auc or ''}".rstrip()

    def _doubt(self) -> str:
        """Say why the bound cannot be taken at face value, if there is a reason."""
        codes = {notice.code for notice in self.notices}
        if "possible_leak" in codes:
            return "That means nothing if a feature restates the outcome: see the warning."
        if self.n_groups is None and "repeated_subjects" in codes:
            return "That may be far too high, since subjects seem to recur: use --group."
        if self.settings.include and self.gain is None:
            return "The included features count towards that, and the gain over them is unknown."
        return ""

    def _measure_table(self, *more: tuple[str, float | None, str]) -> TextTable:
        """Make the table of measures. Each further line is a name, a value and its format."""
        measures = [
            ("Kappa", self.kappa, ".4f"),
            ("Its 95% lower bound", self.low, ".4f"),
            ("Gain over the included features", self.gain, ".4f"),
            ("Its 95% lower bound", self.gain_low, ".4f"),
            ("AUC", self.auc, ".4f"),
            ("Rows whose combination had been seen", self.seen, ".1%"),
            *more,
        ]
        rows = [[name, format(value, form)] for name, value, form in measures if value is not None]
        return [self._ROWS, "Value"], rows, "<>"


def measure(
    prediction: Prediction, outcome: Integers, units: Integers, fold: Integers, settings: Settings
) -> Measures:
    """Compute the held-out kappa, its lower bound, the gain and the AUC (VAL-5 to VAL-7).

    The outcome's classes must be numbered so that 0 is the rarest.
    """
    weight, n_complete = _design_effect(outcome, units), int(prediction.is_complete.sum())

    def bounded_gain(rival: Floats, least_ratio: Floats) -> tuple[float, float, float]:
        gain, errors = _gain_over(rival, prediction, units)
        mistake = math.log(least_ratio.min()) * weight / _total(-np.log(prediction.prior))
        return gain, gain - _distance_to_bound(errors, mistake), _standard_error(errors)

    kappa, low, standard_error = bounded_gain(prediction.prior, prediction.least_ratio)
    gain = gain_low = None
    if settings.include:
        gain, gain_low, _ = bounded_gain(prediction.from_included, prediction.least_gain_ratio)
    return Measures(
        kappa=kappa,
        low=low,
        standard_error=standard_error,
        seen=int(prediction.is_seen.sum()) / n_complete if n_complete else None,
        auc=_auc(prediction, outcome, fold),
        gain=gain,
        gain_low=gain_low,
    )


def in_row_order(parts: Sequence[Prediction], fold: Integers) -> Prediction:
    """Join the folds' predictions, and put the rows back in the order that they had before."""
    places = ranks_of(fold)
    by_field = zip(*(astuple(part, recurse=False) for part in parts), strict=True)
    return Prediction(*(np.concatenate(arrays)[places] for arrays in by_field))


def paired_difference(rival: Floats, prediction: Prediction, fold: Integers) -> tuple[float, float]:
    """Return the prediction's kappa minus the rival's, and half the width of its 95% interval.

    Folds share most of their training rows, so they vary less than new samples would. `overlap` is
    the correction of Nadeau and Bengio (2003), Machine Learning 52, 239-281.
    """
    difference, errors = _gain_over(rival, prediction, fold)
    df = len(errors) - 1
    overlap = math.sqrt(1 + (df + 1) / df)
    return difference, float(stdtrit(df, 0.975)) * overlap * _standard_error(errors)


def _gain_over(rival: Floats, prediction: Prediction, units: Integers) -> tuple[float, Floats]:
    """Return the prediction's kappa minus the rival's, and each unit's term in its error.

    `rival` is another model's probability for each row's true outcome. The difference is the log
    loss saved, divided by the log loss with no features. The error terms come from the delta method
    for that ratio. A unit is a row, a group or a fold.
    """
    gains, losses = np.log(prediction.probability / rival), -np.log(prediction.prior)
    whole = _total(losses)
    share = _total(gains) / whole
    return share, np.bincount(units, gains - share * losses) / whole


def _distance_to_bound(errors: Floats, worst_mistake: float) -> float:
    """Return how far the one-sided 95% bound is below the estimate.

    Much of a log loss comes from a few confident mistakes. If a sample happens to lack them, its
    estimate is too high and its standard error too small. So add one imaginary unit with the worst
    possible mistake, and correct for skewness by the first Cornish-Fisher term.
    """
    widened = np.append(errors, worst_mistake)
    squares, df = float((widened**2).sum()), len(errors) - 1
    skew = max(0.0, -float((widened**3).sum()) / squares**1.5) if squares else 0.0
    t = float(stdtrit(df, 0.95))
    return (t + skew * (2 * t**2 + 1) / 6) * math.sqrt(squares * (df + 1) / df)


def _total(values: Floats) -> float:
    return float(values.sum())  # The rows are in a fixed order, so rounding is repeatable.


def _standard_error(errors: Floats) -> float:
    return math.sqrt(float((errors**2).sum()) * len(errors) / (len(errors) - 1))


def _design_effect(outcome: Integers, units: Integers) -> float:
    """Estimate the factor by which grouping inflates the variance of the rarest outcome's count.

    It is about 1 for independent rows, and about m if a group's m rows always share their outcome.
    """
    # If a separate cohort has only one class, centring would give 0 / 0, so do not centre.
    deviations = (outcome == 0) - (np.mean(outcome == 0) if outcome.any() else 0.0)
    return max(1.0, float((np.bincount(units, deviations) ** 2).sum() / (deviations**2).sum()))


def _auc(prediction: Prediction, outcome: Integers, fold: Integers) -> float | None:
    """Return the area under the ROC curve of a binary outcome, from pairs of rows in one fold.

    Rows of different folds were predicted by different models, and pairing them biases the area.
    """
    if outcome.max() != 1:
        return None
    risks = np.where(outcome == 0, prediction.probability, 1 - prediction.probability)
    order = fold.argsort(kind="stable")
    half_wins = pairs = 0
    for rows in np.split(order, np.bincount(fold).cumsum()[:-1]):
        cases, controls = (np.sort(risks[rows[outcome[rows] == level]]) for level in (0, 1))
        half_wins += int(controls.searchsorted(cases - _TIE).sum())
        half_wins += int(controls.searchsorted(cases + _TIE, side="right").sum())
        pairs += len(cases) * len(controls)
    return half_wins / (2 * pairs) if pairs else None
