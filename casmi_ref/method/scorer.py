"""The score of a joint feature X_(1) x ... x X_(k), which is all that stage 2 asks of the data.

This is the plain way, with one table for each candidate. `casmi_ref.engine` has a drop-in for it.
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
        """The table of these features' joint by the outcome, or by another column."""
        features = [self.sample.features[x] for x in columns]
        return cross_tabulate(features, self.sample.outcome if target is None else target)

    def screen(self, alpha: float) -> tuple[ScreenEntry, ...]:
        """Stage 1: the test of each feature alone."""
        names = enumerate(self.sample.names)
        return tuple(screen_entry(name, self.table((x,)), alpha) for x, name in names)

    def shapes(self) -> NDArray[np.int64]:
        """A row each for n, K1 and K2 of every feature, for the notice on sparse tables (SCR-4)."""
        tables = (self.table((x,)) for x in range(len(self.sample.names)))
        return np.array([(each.n, len(each.x_counts), len(each.y_counts)) for each in tables]).T

    def scores(self, chosen: Columns, candidates: Sequence[int]) -> Floats:
        """The score of each candidate's joint with the chosen features."""
        return np.array([casmi(self.table((*chosen, x)), self.u) for x in candidates])

    def factors(self, columns: Columns) -> tuple[float, float, int]:
        """The kappa and the coverage of a joint feature, and its number of rows."""
        table = self.table(columns)
        return float(kappa_z(table)), coverage(table.x_counts).coverage, table.n

    def error(self, n_chosen: int) -> float:  # noqa: ARG002
        """A bound on the absolute error of a score, besides its rounding to a double."""
        return 1e-40

    def compare_exactly(self, first: Columns, second: Columns) -> int:
        """The sign of one joint feature's score less another's."""
        return exact.compare_scores(self.table(first), self.table(second), self.u)
