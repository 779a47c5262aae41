"""The paper's estimators, one short function an equation (section 2.2)."""

import math

from attrs import frozen

from casmi_ref.method.counts import (
    ContingencyTable,
    Counts,
    Profile,
    Profiles,
    profile,
    size,
    table_profiles,
)
from casmi_ref.method.errors import DataError
from casmi_ref.method.fixed_point import ONE, Logarithm, harmonic_below, natural_log
from casmi_ref.method.settings import checked_exponent

# Three entropies, each a difference of two logarithms, each within two units.
_UNITS_OF_ERROR_A_ROW = 12


@frozen
class CoverageEstimate:
    """Turing's estimate of the share of the population whose levels the sample has seen."""

    n: int
    singletons: int

    @property
    def t1(self) -> float:
        """T1 = N1 / n, the estimated share that is unseen (equation 4)."""
        return self.singletons / self.n

    @property
    def coverage(self) -> float:
        """1 - T1."""
        return (self.n - self.singletons) / self.n

    def __float__(self) -> float:
        return self.coverage


def total_entropy(cells: Profile, log: Logarithm = harmonic_below) -> int:
    """n times the entropy, `sum f (log n - log f)`, in fixed point."""
    log_n = log(size(cells)) if cells else 0
    return sum(number * f * (log_n - log(f)) for f, number in cells.items())


def total_information(table: Profiles, log: Logarithm = harmonic_below) -> int:
    """n times the mutual information, `H(X) + H(Y) - H(X,Y)`, in fixed point."""
    x, y, xy = (total_entropy(cells, log) for cells in (table.x, table.y, table.xy))
    return without_noise(x + y - xy, size(table.x))


def without_noise(total: int, n: int) -> int:
    """0 for a total that only the rounding of its terms keeps from 0."""
    return total if abs(total) > 2 * _UNITS_OF_ERROR_A_ROW * n else 0


def entropy_plugin(counts: Counts) -> float:
    """The plug-in entropy `-sum (f/n) ln(f/n)`, in nats (ENT-2).

    >>> entropy_plugin([5, 5])
    0.6931471805599453
    """
    cells = profile(counts)
    return total_entropy(cells, natural_log) / (size(cells) * ONE)


def entropy_z(counts: Counts) -> float:
    """Zhang's entropy estimator Hz, in nats (equation 5, ENT-3), for counts of any size.

    The paper's double sum equals `sum (f/n) (1/f + ... + 1/(n-1))`: see Schürmann, "A Note on
    Entropy Estimation", Neural Computation 27(10).

    >>> entropy_z([3, 1, 2, 1, 2, 1]) == 4987 / 2520
    True
    """
    cells = profile(counts)
    return total_entropy(cells, harmonic_below) / (size(cells) * ONE)


def coverage(counts: Counts) -> CoverageEstimate:
    """Turing's sample coverage (equation 4, COV-1).

    >>> coverage([3, 1, 2, 1, 2, 1]).t1
    0.3
    """
    cells = profile(counts)
    return CoverageEstimate(n=size(cells), singletons=cells.get(1, 0))


def mutual_information_z(table: ContingencyTable) -> float:
    """`MIz = Hz(X) + Hz(Y) - Hz(X,Y)`, in nats (equation 6, MI-1). It can be negative."""
    return total_information(table_profiles(table)) / (table.n * ONE)


def kappa_z(table: ContingencyTable) -> float:
    """`MIz / Hz(Y)`: the share of the outcome's entropy that X explains (equation 7, KAP-1)."""
    profiles = table_profiles(table)
    return total_information(profiles) / _outcome_entropy(profiles)


def casmi(table: ContingencyTable, u: float = 1.0) -> float:
    """The CASMI score `kappa_z (1 - T1)^u` (equation 8 and section 5, SCO-1 and SCO-2).

    >>> casmi(ContingencyTable.from_counts([[4, 0], [0, 3], [1, 0]]))
    0.875
    """
    profiles = table_profiles(table)
    information, entropy = total_information(profiles), _outcome_entropy(profiles)
    return score(information, entropy, profiles.x.get(1, 0), table.n, checked_exponent(u))


def score(information: int, outcome_entropy: int, singletons: int, n: int, u: float) -> float:
    """The score from its parts. With u = 1 it is rounded only once."""
    if not information or singletons == n:
        return 0.0
    if u == 1:
        return information * (n - singletons) / (outcome_entropy * n)
    # log1p keeps the digits of a coverage near 1, which a large u would bring to the fore.
    log_coverage = (
        math.log1p(-singletons / n) if 2 * singletons < n else math.log((n - singletons) / n)
    )
    return information / outcome_entropy * math.exp(u * log_coverage)


def _outcome_entropy(table: Profiles) -> int:
    entropy = total_entropy(table.y)
    if not entropy:
        raise DataError(
            "The outcome has only one level, so kappa would divide by Hz(Y) = 0. "
            "Give a table with at least two outcome levels."
        )
    return entropy
