"""Held-out kappa with its bound, paired differences, and the AUC (VAL-5, VAL-6, CMP-2)."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.special import stdtrit

from casmi_ref.engine.weights import Integers
from casmi_ref.extensions.held_out.prediction import Prediction
from casmi_ref.method.table import Floats

_TIE = 1e-12  # Predictions are rationals, and rounding must not rank two that are equal.


@frozen
class Share:
    """A sum of gains as a share of the outcome's uncertainty, and how far it may be off."""

    value: float
    standard_error: float
    skew: float
    df: int

    @property
    def low(self) -> float:
        """The one-sided 95% bound.

        A few confident mistakes make most of a log loss, and a sample that lacks them looks both
        better and surer than it is. The first Cornish-Fisher term allows for that skew.
        """
        t = float(stdtrit(self.df, 0.95))
        return self.value - (t + self.skew * (2 * t**2 + 1) / 6) * self.standard_error

    @property
    def half_width(self) -> float:
        """Half the two-sided 95% interval, where the units are the folds.

        Folds share most of their training rows, so they vary less than new samples would. The root
        is the correction of Nadeau and Bengio (2003), Machine Learning 52, 239-281.
        """
        overlap = math.sqrt(1 + (self.df + 1) / self.df)
        return float(stdtrit(self.df, 0.975)) * overlap * self.standard_error


def in_row_order(parts: Sequence[Prediction], fold: Integers) -> Prediction:
    """The folds' predictions as one, with the rows in their order before they were dealt."""
    places = fold.argsort(kind="stable").argsort()
    return Prediction(
        np.concatenate([part.probability for part in parts])[places],
        np.concatenate([part.prior for part in parts])[places],
        np.concatenate([part.is_seen for part in parts])[places],
        np.concatenate([part.is_complete for part in parts])[places],
    )


def gain_over(rival: Floats, prediction: Prediction, units: Integers) -> Share:
    """How much less log loss the prediction has than the rival's, as a share of the prior's.

    With the prior as the rival, this is the held-out kappa. The standard error is the delta
    method's for a ratio, with the rows of a unit taken together.
    """
    gains, losses = np.log(prediction.probability / rival), -np.log(prediction.prior)
    whole = math.fsum(losses.tolist())
    value = math.fsum(gains.tolist()) / whole
    errors = np.bincount(units, gains - value * losses)
    squares, cubes = float((errors**2).sum()), float((errors**3).sum())
    df = len(errors) - 1
    skew = max(0.0, -cubes / squares**1.5) if squares else 0.0
    return Share(value, math.sqrt(squares * len(errors) / df) / whole, skew, df)


def auc(prediction: Prediction, outcome: Integers, fold: Integers) -> float | None:
    """The area under the ROC curve of a binary outcome, over pairs of rows from the same fold.

    Rows of different folds were predicted by different models, and pairing them biases the area.
    """
    if outcome.max() != 1:
        return None
    risks = np.where(outcome == 0, prediction.probability, 1 - prediction.probability)
    order = np.lexsort([risks, fold])
    half_wins = pairs = 0
    for rows in np.split(order, np.bincount(fold).cumsum()[:-1]):
        cases, controls = risks[rows[outcome[rows] == 0]], risks[rows[outcome[rows] == 1]]
        half_wins += int(controls.searchsorted(cases - _TIE).sum())
        half_wins += int(controls.searchsorted(cases + _TIE, side="right").sum())
        pairs += len(cases) * len(controls)
    return half_wins / (2 * pairs) if pairs else None
