"""The score of a joint feature X_(1) x ... x X_(k). Stage 2 needs nothing else from the data.

This is the plain scorer, which builds one table for each candidate. `casmi_ref.engine` has a faster
replacement.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.method import exact
from casmi_ref.method.estimators import casmi, coverage, kappa_z
from casmi_ref.method.screen import ScreenEntry, screen_entry
from casmi_ref.method.table import Codes, Columns, ContingencyTable, Floats, Sample, cross_tabulate


@frozen(eq=False, slots=False)
class Scorer:
    """Scores features of a sample by equation 8, with section 5's exponent u > 0."""

    sample: Sample
    u: float

    def table(self, columns: Columns, target: Codes | None = None) -> ContingencyTable:
        """Cross-tabulate the joint of these features by the outcome, or by `target` if given."""
        features = [self.sample.features[x] for x in columns]
        return cross_tabulate(features, self.sample.outcome if target is None else target)

    def screen(self, alpha: float) -> tuple[ScreenEntry, ...]:
        """Test each feature alone for independence from the outcome (stage 1)."""
        names = enumerate(self.sample.names)
        return tuple(screen_entry(name, self.table((x,)), alpha) for x, name in names)

    def shapes(self) -> NDArray[np.int64]:
        """Return n, K1 and K2 as three rows, with a column per feature (for SCR-4's notice)."""
        tables = (self.table((x,)) for x in range(len(self.sample.names)))
        return np.array([(each.n, len(each.x_counts), len(each.y_counts)) for each in tables]).T

    def scores(self, chosen: Columns, candidates: Sequence[int]) -> Floats:
        """Return the score of each candidate when it is joined to the chosen features."""
        return np.array([casmi(self.table((*chosen, x)), self.u) for x in candidates])

    def factors(self, columns: Columns) -> tuple[float, float, int]:
        """Return the kappa, the coverage and the number of rows of a joint feature."""
        table = self.table(columns)
        return float(kappa_z(table)), coverage(table.x_counts).coverage, table.n

    def error(self, n_chosen: int) -> float:  # noqa: ARG002
        """Return a bound on a score's absolute error, before it is rounded to a double."""
        return 1e-40

    def compare_exactly(self, first: Columns, second: Columns) -> int:
        """Return the sign of the first joint feature's score minus the second's."""
        return exact.compare_scores(self.table(first), self.table(second), self.u)
