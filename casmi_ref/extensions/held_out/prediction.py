"""The outcome's probabilities for held-out rows, from the selected features alone (VAL-4).

They are the mean of two predictions. The table of the features' joint finds interactions, and
naive Bayes still works where that table is sparse. Neither has anything to tune.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.data.preparation.cohort import MissingRule
from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Floats, Sample

PRIOR_ROWS = 16
_BATCH_CELLS = 1 << 21


@frozen(eq=False)
class Prediction:
    """For each held-out row, what the selected features and the training rows say of it.

    `probability` is that of the row's own outcome, and `prior` is the same with no features.
    `least_ratio` is the least that the one over the other would be, for any outcome. `is_seen` says
    whether a training row has the row's combination, and `is_complete` that it has one.
    """

    probability: Floats
    prior: Floats
    least_ratio: Floats
    is_seen: NDArray[np.bool_]
    is_complete: NDArray[np.bool_]


def predict(
    train: Sample, held: Sample, columns: Sequence[int], n_levels: int, missing: MissingRule
) -> Prediction:
    """Predict the held-out rows from these features, which are in their order of selection."""
    n, outcome = train.n_rows, train.outcome.astype(np.int64)
    prior = (np.bincount(outcome, minlength=n_levels) + 0.5) / (n + n_levels / 2)
    features = np.hstack([train.features[list(columns)], held.features[list(columns)]])
    features = features.astype(np.int64) + (missing == "category")
    joints = list(accumulate(features, join, initial=np.zeros(n + held.n_rows, np.int8)))

    def counts(codes: Codes, rows: Integers) -> Integers:
        return _outcome_counts(codes[:n], outcome, codes[n + rows], n_levels)

    probability, least_ratio = prior[held.outcome], np.ones(held.n_rows)
    batches = -(-held.n_rows * n_levels // _BATCH_CELLS)
    for rows in np.array_split(np.arange(held.n_rows), batches) if columns else ():
        tabled = naive = prior
        for feature, joint in zip(features, joints[1:], strict=True):
            # Each step's table is shrunk towards the table before it, so a thin cell says little.
            tabled = _normalised(counts(joint, rows) + PRIOR_ROWS * tabled)
            naive = _normalised(naive * (counts(feature, rows) / prior + PRIOR_ROWS))
        both = (tabled + naive) / 2
        probability[rows] = both[np.arange(len(rows)), held.outcome[rows]]
        least_ratio[rows] = (both / prior).min(axis=1)
    known, new = joints[-1][:n], joints[-1][n:]
    is_complete = new != MISSING
    is_seen = is_complete & np.isin(new, known, kind="table")
    return Prediction(probability, prior[held.outcome], least_ratio, is_seen, is_complete)


def _outcome_counts(known: Codes, outcome: Integers, new: Codes, n_levels: int) -> Integers:
    """For each new code, the outcomes of the training rows that have it. Missing matches none."""
    # Only the new codes get a line of the table, which bounds its size. The rest share line 0.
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
