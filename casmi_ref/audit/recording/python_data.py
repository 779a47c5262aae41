"""Features and an outcome from Python as the one table that a record describes."""

from typing import Any

import numpy as np
from attrs import evolve

from casmi_ref.data import Dataset, as_dataset
from casmi_ref.data.preparation.samples import as_outcome, as_sample


def one_table(X: Any, y: Any) -> Dataset:
    """The columns of X, and then y, unless y is None or names one of them."""
    features = as_dataset(X)
    if y is None or isinstance(y, str):
        return features
    # This refuses rows that do not belong together.
    notices = as_sample(X, y)[1]
    outcome = as_outcome(y)
    name = outcome.names[0]
    while name in features.names:
        name += " (outcome)"
    leak = tuple(notice for notice in notices if notice.code == "outcome_in_features")
    return evolve(
        features,
        names=(*features.names, name),
        codes=np.concatenate([features.codes, outcome.codes]),
        levels=features.levels + outcome.levels,
        table_notices=features.table_notices + outcome.table_notices + leak,
        findings=features.findings + tuple(evolve(f, column=name) for f in outcome.findings),
    )
