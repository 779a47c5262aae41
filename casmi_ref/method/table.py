"""A sample, and the contingency table of a feature X by the outcome Y (section 2)."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

Codes = NDArray[np.signedinteger[Any]]  # A column, with its levels numbered from 0.
Columns = tuple[int, ...]  # Some of a sample's features, by position.
Counts = Sequence[int]  # How often each observed level was seen, so none is 0 (ENT-1).
Floats = NDArray[np.float64]
MISSING = -1


@frozen(eq=False)
class Sample:
    """The features X_1, ..., X_p and one outcome Y, already made categorical (section 3.0).

    `features[i]` is the column called `names[i]`. Some codes may occur in no row.
    """

    names: tuple[str, ...]
    features: Codes
    outcome: Codes
    outcome_name: str = "y"

    @property
    def n_rows(self) -> int:
        """The number of observations."""
        return len(self.outcome)

    def take(self, rows: NDArray[Any]) -> "Sample":
        """Return the sample of the rows with these numbers."""
        return evolve(self, features=self.features.take(rows, axis=1), outcome=self.outcome[rows])


@frozen
class ContingencyTable:
    """The observed frequencies of X, of Y, and of the pairs (X, Y). Their order is arbitrary."""

    x_counts: Counts
    y_counts: Counts
    joint_counts: Counts

    @property
    def n(self) -> int:
        """The number of observations."""
        return sum(self.y_counts)


def cross_tabulate(features: Sequence[Codes], outcome: Codes) -> ContingencyTable:
    """Cross-tabulate the joint feature X_a x X_b x ... by Y. Each combination seen is one level.

    Section 3.0 leaves missing values to the user. By default they have already become one more
    level. A row with a value that is still MISSING is left out of this table only (MIS-2).
    """
    columns = [column.tolist() for column in (*features, outcome)]
    rows = [row for row in zip(*columns, strict=True) if MISSING not in row]
    return ContingencyTable(
        x_counts=tuple(Counter(row[:-1] for row in rows).values()),
        y_counts=tuple(Counter(row[-1] for row in rows).values()),
        joint_counts=tuple(Counter(rows).values()),
    )
