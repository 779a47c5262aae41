"""The estimators of section 2.2, a function an equation.

They return fractions that are right to about 55 decimal places. The functions of the same names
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
        """Equation 4: `T1 = N1 / n`, the estimated share that is unseen."""
        return self.singletons / self.n

    @property
    def coverage(self) -> float:
        """`1 - T1`. A table with no rows covers nothing (MIS-2)."""
        return (self.n - self.singletons) / self.n if self.n else 0.0

    def __float__(self) -> float:
        return self.coverage

    def __pow__(self, u: float) -> Fraction | float:
        """`(1 - T1)^u`, which stays exact for u = 1."""
        if self.singletons == self.n:
            return Fraction(0)
        if u == 1:
            return 1 - Fraction(self.singletons, self.n)
        # log1p keeps the digits of a coverage near 1, which a large u would magnify.
        return math.exp(u * (math.log1p(-self.t1) if self.t1 < 0.5 else math.log(self.coverage)))


def coverage(counts: Counts) -> CoverageEstimate:
    """Turing's formula for one feature (equation 4, COV-1)."""
    return CoverageEstimate(n=sum(counts), singletons=counts.count(1))


def entropy_plugin(counts: Counts) -> Fraction:
    """The plug-in entropy, `sum (f/n) (ln n - ln f)` over the counts f (ENT-2)."""
    return _entropy(counts, natural_log)


def entropy_z(counts: Counts) -> Fraction:
    """Equation 5, in its closed form: `sum (f/n) (1/f + ... + 1/(n-1))` (ENT-3).

    With p = f/n, a level's term for v is `(f/n) (1/v) C(n-f, v) / C(n-1, v)`, and over v the last
    two factors sum to `1/f + ... + 1/(n-1)`. docs/oracle.md has the proof. So Hz is the plug-in
    entropy, with the harmonic number `1 + 1/2 + ... + 1/(f-1)` in the place of ln f.
    """
    return _entropy(counts, harmonic_below)


def mutual_information_z(table: ContingencyTable) -> Fraction:
    """Equation 6: `MIz = Hz(X) + Hz(Y) - Hz(X,Y)`. It can be negative (MI-1, SCO-3)."""
    mi = entropy_z(table.x_counts) + entropy_z(table.y_counts) - entropy_z(table.joint_counts)
    return zero_if_negligible(mi, entropies=3)


def kappa_z(table: ContingencyTable) -> Fraction:
    """Equation 7: `MIz / Hz(Y)` (KAP-1). It is 0 where the rows show one outcome only (MIS-2)."""
    if len(table.y_counts) < 2:
        return Fraction(0)
    return mutual_information_z(table) / entropy_z(table.y_counts)


def casmi(table: ContingencyTable, u: float = 1.0) -> float:
    """Equation 8: `kappa_z (1 - T1(X))`, with the exponent u of section 5 (SCO-1, SCO-2)."""
    return float(kappa_z(table) * coverage(table.x_counts) ** u)


def _entropy(counts: Counts, log: Callable[[int], int]) -> Fraction:
    n = sum(counts)
    total = sum(levels * f * (log(n) - log(f)) for f, levels in Counter(counts).items())
    return Fraction(total, n * ONE) if n else Fraction(0)
