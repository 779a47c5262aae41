"""Held-out kappa with its bound, paired differences, and the AUC (VAL-5, VAL-6, CMP-2)."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import astuple, frozen
from scipy.special import stdtrit

from casmi_ref.engine.weights import Integers
from casmi_ref.extensions.held_out.folds import ranks_of
from casmi_ref.extensions.held_out.prediction import Prediction
from casmi_ref.method.table import Floats

_TIE = 1e-12  # Predictions are rationals, and rounding must not rank two that are equal.


@frozen
class HeldOutKappa:
    """The held-out kappa, its standard error, and its one-sided 95% lower bound."""

    value: float
    standard_error: float
    low: float


def in_row_order(parts: Sequence[Prediction], fold: Integers) -> Prediction:
    """The folds' predictions as one, with the rows in their order before they were dealt."""
    places = ranks_of(fold)
    by_field = zip(*(astuple(part, recurse=False) for part in parts), strict=True)
    return Prediction(*(np.concatenate(arrays)[places] for arrays in by_field))


def held_out_kappa(prediction: Prediction, outcome: Integers, units: Integers) -> HeldOutKappa:
    """How much less log loss the prediction has than the prior, as a share of the prior's.

    A few confident mistakes make most of a log loss, and a sample that happens to lack them looks
    both better and surer than it is. So the bound supposes one more unit, with the worst mistake
    that could have been made, and allows for the skew by the first Cornish-Fisher term.
    """
    kappa, errors = gain_over(prediction.prior, prediction, units)
    mistake = math.log(prediction.least_ratio.min()) * _design_effect(outcome, units)
    widened = np.append(errors, mistake / _total(-np.log(prediction.prior)))
    squares, df = float((widened**2).sum()), len(errors) - 1
    skew = max(0.0, -float((widened**3).sum()) / squares**1.5) if squares else 0.0
    t = float(stdtrit(df, 0.95))
    margin = (t + skew * (2 * t**2 + 1) / 6) * math.sqrt(squares * (df + 1) / df)
    return HeldOutKappa(kappa, _standard_error(errors), kappa - margin)


def paired_difference(rival: Floats, prediction: Prediction, fold: Integers) -> tuple[float, float]:
    """The prediction's kappa less the rival's, and half the width of its 95% interval.

    Folds share most of their training rows, so they vary less than new samples would. `overlap` is
    the correction of Nadeau and Bengio (2003), Machine Learning 52, 239-281.
    """
    difference, errors = gain_over(rival, prediction, fold)
    df = len(errors) - 1
    overlap = math.sqrt(1 + (df + 1) / df)
    return difference, float(stdtrit(df, 0.975)) * overlap * _standard_error(errors)


def gain_over(rival: Floats, prediction: Prediction, units: Integers) -> tuple[float, Floats]:
    """The log loss saved over the rival, as a share of the prior's, and each unit's error in it.

    The errors are those of the delta method for a ratio.
    """
    gains, losses = np.log(prediction.probability / rival), -np.log(prediction.prior)
    whole = _total(losses)
    share = _total(gains) / whole
    return share, np.bincount(units, gains - share * losses) / whole


def _total(values: Floats) -> float:
    return float(values.sum())  # The rows are in canonical order, so the rounding is always alike.


def _standard_error(errors: Floats) -> float:
    return math.sqrt(float((errors**2).sum()) * len(errors) / (len(errors) - 1))


def _design_effect(outcome: Integers, units: Integers) -> float:
    """About how many rows of a unit have the rarest outcome together; 1 for rows on their own."""
    deviations = (outcome == 0) - np.mean(outcome == 0)
    return max(1.0, float((np.bincount(units, deviations) ** 2).sum() / (deviations**2).sum()))


def auc(prediction: Prediction, outcome: Integers, fold: Integers) -> float | None:
    """The area under the ROC curve of a binary outcome, over pairs of rows from the same fold.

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
