"""The estimators of section 2.2, with one function for each equation.

They compute in fractions that are right to about 55 decimal places. The functions of the same names
in `casmi_ref` check their input, call these, and round once.
"""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from attrs import frozen

from casmi_ref.method.fixed_point import ONE, harmonic_below, natural_log, zero_if_negligible
from casmi_ref.method.table import ContingencyTable, Counts


@frozen
class CoverageEstimate:
    """Turing's estimate of the share of the population whose levels the sample has seen.

    Attributes
    ----------
    n : int
        The number of observations.
    singletons : int
        N1, the number of levels seen exactly once.
    """

    n: int
    singletons: int

    @property
    def t1(self) -> float:
        """Equation 4: `T1 = N1 / n`, the estimated share of the population in unseen levels."""
        return self.singletons / self.n

    @property
    def coverage(self) -> float:
        """`1 - T1`, or 0 if there are no rows (MIS-2)."""
        return (self.n - self.singletons) / self.n if self.n else 0.0

    def __float__(self) -> float:
        return self.coverage

    def __pow__(self, u: float) -> Fraction | float:
        """Return `(1 - T1)^u`, as an exact Fraction if u = 1."""
        if self.singletons == self.n:
            return Fraction(0)
        if u == 1:
            return 1 - Fraction(self.singletons, self.n)
        # A large u magnifies the rounding error of a coverage near 1, which log1p avoids.
        return math.exp(u * (math.log1p(-self.t1) if self.t1 < 0.5 else math.log(self.coverage)))


def coverage(counts: Counts) -> CoverageEstimate:
    """Apply Turing's formula to one feature (equation 4, COV-1)."""
    return CoverageEstimate(n=sum(counts), singletons=counts.count(1))


def entropy_plugin(counts: Counts) -> Fraction:
    """Return the plug-in entropy, `sum (f/n) (ln n - ln f)` over the counts f (ENT-2)."""
    return _entropy(counts, natural_log)


def entropy_z(counts: Counts) -> Fraction:
    """Return Hz (equation 5) by its closed form, `sum (f/n) (1/f + ... + 1/(n-1))` (ENT-3).

    With p = f/n, a level's term for v is `(f/n) (1/v) C(n-f, v) / C(n-1, v)`, and over v the last
    two factors sum to `1/f + ... + 1/(n-1)`. docs/oracle.md has the proof. So Hz is the plug-in
    entropy, with the harmonic number `1 + 1/2 + ... + 1/(f-1)` in the place of ln f.
    """
    return _entropy(counts, harmonic_below)


def mutual_information_z(table: ContingencyTable) -> Fraction:
    """Return `MIz = Hz(X) + Hz(Y) - Hz(X,Y)`, which can be negative (equation 6, MI-1, SCO-3)."""
    mi = entropy_z(table.x_counts) + entropy_z(table.y_counts) - entropy_z(table.joint_counts)
    return zero_if_negligible(mi, entropies=3)


def kappa_z(table: ContingencyTable) -> Fraction:
    """Return `MIz / Hz(Y)` (equation 7, KAP-1), or 0 with under two outcome levels (MIS-2)."""
    if len(table.y_counts) < 2:
        return Fraction(0)
    return mutual_information_z(table) / entropy_z(table.y_counts)


def casmi(table: ContingencyTable, u: float = 1.0) -> float:
    """Return the score, `kappa_z (1 - T1(X))^u` (equation 8 and section 5; SCO-1, SCO-2)."""
    return float(kappa_z(table) * coverage(table.x_counts) ** u)


def _entropy(counts: Counts, log: Callable[[int], int]) -> Fraction:
    n = sum(counts)
    total = sum(levels * f * (log(n) - log(f)) for f, levels in Counter(counts).items())
    return Fraction(total, n * ONE) if n else Fraction(0)
