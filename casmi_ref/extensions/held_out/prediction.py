"""The outcome's probabilities for held-out rows, from the selected features alone (VAL-4).

They are the mean of two predictions. The table of the features' joint finds interactions, and
naive Bayes still works where that table is sparse. Neither has anything to tune.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Floats, Sample
from casmi_ref.settings import MissingRule

PRIOR_ROWS = 16
_BATCH_CELLS = 1 << 21


@frozen(eq=False)
class Prediction:
    """For each held-out row, what the selected features and the training rows say of it.

    `probability` is that of the row's own outcome, and `prior` is the same with no features.
    `is_seen` says whether a training row has its combination, and `is_complete` that it has one.
    """

    probability: Floats
    prior: Floats
    is_seen: NDArray[np.bool_]
    is_complete: NDArray[np.bool_]


def predict(
    train: Sample, held: Sample, columns: Sequence[int], n_levels: int, missing: MissingRule
) -> Prediction:
    """Predict the held-out rows from these features, which are in their order of selection."""
    n, outcome = train.n_rows, train.outcome.astype(np.int64)
    prior = (np.bincount(outcome, minlength=n_levels) + 0.5) / (n + n_levels / 2)
    own_prior = prior[held.outcome]
    features = np.hstack([train.features[list(columns)], held.features[list(columns)]])
    features = features.astype(np.int64) + (missing == "category")

    # Each step's table is shrunk towards the table before it, so a thin cell says little.
    tabled, joint = own_prior, np.zeros(n + held.n_rows, np.int8)
    outcomes, matches = np.concatenate([outcome, held.outcome]), np.ones(held.n_rows, np.int64)
    for codes in features:
        joint = join(joint, codes)
        matches, alike = _matches(joint, n), _matches(join(joint, outcomes), n)
        tabled = (alike + PRIOR_ROWS * tabled) / (matches + PRIOR_ROWS)

    probability = own_prior
    if len(features):
        size = max(1, _BATCH_CELLS // n_levels)
        parts = (slice(start, start + size) for start in range(0, held.n_rows, size))
        naive = [
            _naive_bayes(
                features[:, :n], outcome, features[:, n:][:, part], held.outcome[part], prior
            )
            for part in parts
        ]
        probability = (tabled + np.concatenate(naive)) / 2
    return Prediction(probability, own_prior, matches > 0, joint[n:] != MISSING)


def _matches(codes: Codes, n: int) -> Integers:
    """For each row after the first n, how many of those n have its code. Missing matches none."""
    counts = np.bincount(codes[:n] + 1, minlength=int(codes.max()) + 2)
    counts[0] = 0
    return counts[codes[n:] + 1]


def _naive_bayes(
    train: Integers, outcome: Integers, held: Integers, held_outcome: Codes, prior: Floats
) -> Floats:
    """Each held-out row's probability of its outcome, if features are independent given that."""
    rows, n_levels = np.arange(held.shape[1]), len(prior)
    beliefs = np.tile(prior, (len(rows), 1))
    for known, new in zip(train, held, strict=True):
        # Only the levels of these rows get a line of the table, which bounds its size.
        levels, places = np.unique(new, return_inverse=True)
        line_of = np.full(max(int(known.max()), int(new.max())) + 2, len(levels))
        line_of[levels] = np.arange(len(levels))
        line_of[MISSING] = len(levels)
        cells = line_of[known] * n_levels + outcome
        counts = np.bincount(cells, minlength=(len(levels) + 1) * n_levels).reshape(-1, n_levels)
        # A factor that all the outcome levels share cancels in the next line.
        beliefs *= (counts / prior + PRIOR_ROWS)[places]
        beliefs /= beliefs.sum(axis=1, keepdims=True)
    return beliefs[rows, held_outcome]
