"""Predicts the outcome of held-out rows from the selected features alone (VAL-4).

The probabilities are the mean of two predictions. A table of the features' combinations finds
interactions, and naive Bayes still works where that table is sparse. Neither has anything to tune.
"""

from collections.abc import Sequence
from itertools import accumulate
from operator import itemgetter

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.common.results import Json
from casmi_ref.common.text import printable
from casmi_ref.data.columns import Column
from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Floats, Sample
from casmi_ref.selection.settings import Settings

PRIOR_ROWS = 16
# If rows times classes exceeds this, a result does not keep its predictions, to save memory.
MOST_PROBABILITIES = 20_000_000
_BATCH_CELLS = 1 << 21


@frozen(eq=False)
class Prediction:
    """What is predicted for each held-out row.

    Attributes
    ----------
    probability, prior, from_included : array of float
        The probability of the row's own outcome: from the selected features, from no features, and
        from the included features alone.
    least_ratio, least_gain_ratio : array of float
        For each row, the minimum of `probability / prior`, and of `probability / from_included`,
        over all the outcomes that the row could have had.
    by_class : array of float
        The probability of every class. It has no columns unless it was asked for.
    is_seen, is_complete : array of bool
        Whether a training row has the same values of the features, and whether none is missing.
    """

    probability: Floats
    prior: Floats
    from_included: Floats
    least_ratio: Floats
    least_gain_ratio: Floats
    by_class: Floats
    is_seen: NDArray[np.bool_]
    is_complete: NDArray[np.bool_]


@frozen(eq=False)
class PredictedRows:
    """The held-out rows and their probabilities, as a result keeps them.

    `by_class` has a column of probabilities for each class, and `classes` has their labels.
    `outcome` has the column of each row's true class. `fold` is None for a separate cohort.
    """

    numbers: Integers
    fold: Integers | None
    outcome: Codes
    classes: Column
    by_class: Floats

    def to_rows(self) -> list[Json]:
        """Return a dict for each row, in the order of the table."""
        classes, order = self.classes.labels(), self.classes.codes.argsort()
        # Use repr if two classes would print alike, such as 1 and "1".
        spell = str if len(set(map(str, classes))) == len(classes) else repr
        keys = ["row", "fold", "outcome", *(f"p_{printable(spell(classes[i]))}" for i in order)]
        folds = [None] * len(self.numbers) if self.fold is None else (self.fold + 1).tolist()
        outcomes, chances = Column(self.outcome, classes).labels(), self.by_class.T[order].tolist()
        rows = zip(self.numbers.tolist(), folds, outcomes, *chances, strict=True)
        return [dict(zip(keys, row, strict=True)) for row in sorted(rows, key=itemgetter(0))]


def predict(
    train: Sample,
    held: Sample,
    columns: Sequence[int],
    n_levels: int,
    settings: Settings,
    n_kept: int = 0,
) -> Prediction:
    """Predict the held-out rows from these features, which are in their order of selection.

    `n_kept` is the number of rows, over all folds, for which the caller wants every class's
    probability. `by_class` stays empty if that is 0, or would take too much memory.
    """
    every_class = 0 < n_kept * n_levels <= MOST_PROBABILITIES
    n, outcome = train.n_rows, train.outcome.astype(np.int64)
    prior = (np.bincount(outcome, minlength=n_levels) + 0.5) / (n + n_levels / 2)
    features = np.hstack([train.features[list(columns)], held.features[list(columns)]])
    features = features.astype(np.int64) + (settings.missing == "category")
    joints = list(accumulate(features, join, initial=np.zeros(n + held.n_rows, np.int8)))

    def counts(codes: Codes, rows: Integers) -> Integers:
        return _outcome_counts(codes[:n], outcome, codes[n + rows], n_levels)

    probability, from_included = prior[held.outcome], prior[held.outcome]
    least_ratio, least_gain_ratio = np.ones((2, held.n_rows))
    by_class = np.tile(prior if every_class else [], (held.n_rows, 1))
    batches = -(-held.n_rows * n_levels // _BATCH_CELLS)
    for rows in np.array_split(np.arange(held.n_rows), batches) if columns else ():
        tabled = naive = prior
        included = None
        for step, (feature, joint) in enumerate(zip(features, joints[1:], strict=True), 1):
            # Shrink each step's estimate towards the previous step's, so that a combination with
            # few training rows changes it little.
            tabled = _normalised(counts(joint, rows) + PRIOR_ROWS * tabled)
            naive = _normalised(naive * (counts(feature, rows) / prior + PRIOR_ROWS))
            if step == len(settings.include):
                included = (tabled + naive) / 2
        both, own = (tabled + naive) / 2, (np.arange(len(rows)), held.outcome[rows])
        probability[rows], least_ratio[rows] = both[own], (both / prior).min(axis=1)
        if included is not None:
            from_included[rows], least_gain_ratio[rows] = included[own], (both / included).min(1)
        if every_class:
            by_class[rows] = both
    known, new = joints[-1][:n], joints[-1][n:]
    is_complete = new != MISSING
    is_seen = is_complete & np.isin(new, known, kind="table")
    own_outcome = probability, prior[held.outcome], from_included
    return Prediction(*own_outcome, least_ratio, least_gain_ratio, by_class, is_seen, is_complete)


def _outcome_counts(known: Codes, outcome: Integers, new: Codes, n_levels: int) -> Integers:
    """For each code in `new`, count the outcomes of the training rows that have that code.

    `known` has the training rows' codes. A missing code matches no row.
    """
    # To keep the table small, only the codes in `new` get their own line. The rest share line 0.
    is_wanted = np.zeros(max(int(known.max()), int(new.max(initial=0))) + 2, np.bool_)
    is_wanted[new] = True
    is_wanted[MISSING] = False
    line_of = is_wanted.cumsum() * is_wanted
    size = (int(line_of.max()) + 1) * n_levels
    table = np.bincount(line_of[known] * n_levels + outcome, minlength=size).reshape(-1, n_levels)
    table[0] = 0
    counts: Integers = table.take(line_of[new], axis=0)
    return counts


def _normalised(weights: Floats) -> Floats:
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares
