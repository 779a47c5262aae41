"""MIz, kappa and the CASMI score (equations 6 to 8), and their exact order."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from oracle.arithmetic import (
    DIGITS,
    Number,
    bits,
    clear_sign,
    context,
    context_for,
    difference,
    in_context,
    sign,
    to_fraction,
    to_mpf,
)
from oracle.entropies import hz_exact, hz_exact_difference, hz_rounded, turing_coverage
from oracle.profiles import Profile, Profiles, Table, levels, profiles_of_table

Entropy: TypeAlias = Callable[[Profile], Number]

CHEAP_ROWS = 1000
CHEAP_EXPONENT = 100


def information(profiles: Profiles, entropy: Entropy) -> Number:
    """H(X) + H(Y) - H(X,Y), in an order that rounding cannot spoil if X is constant or fixes Y."""
    return entropy(profiles.x) - entropy(profiles.joint) + entropy(profiles.y)


def _kappa(profiles: Profiles, entropy: Entropy) -> Number:
    if levels(profiles.y) < 2:
        return Fraction(0)  # MIS-2
    return information(profiles, entropy) / entropy(profiles.y)


def _hz_for(profiles: Profiles) -> Entropy:
    return hz_exact if profiles.n <= CHEAP_ROWS else hz_rounded


def mutual_information_z_of(profiles: Profiles) -> Number:
    """MIz (equation 6).

    Parameters
    ----------
    profiles : Profiles
        Those of the table of X by Y.

    Examples
    --------
    >>> mutual_information_z_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(131, 180)
    """
    return information(profiles, _hz_for(profiles))


def kappa_of(profiles: Profiles) -> Number:
    """MIz / Hz(Y) (equation 7), or 0 with fewer than two outcome levels (MIS-2).

    Parameters
    ----------
    profiles : Profiles
        Those of the table of X by Y.

    Examples
    --------
    >>> kappa_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(1, 1)
    """
    return _kappa(profiles, _hz_for(profiles))


def coverage_of(profiles: Profiles) -> Fraction:
    """1 - T1(X), or 0 with no rows (MIS-2).

    Parameters
    ----------
    profiles : Profiles
        Those of the table of X by Y.

    Examples
    --------
    >>> coverage_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(5, 6)
    """
    return turing_coverage(profiles.x)


def score_of(profiles: Profiles, u: Number = 1) -> Number:
    """kappa (1 - T1)^u (equation 8 and section 5).

    Parameters
    ----------
    profiles : Profiles
        Those of the table of X by Y.
    u : number
        The exponent of the coverage, above 0.

    Examples
    --------
    >>> score_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]), u=2)
    Fraction(25, 36)
    """
    u = checked_exponent(u)
    kappa, coverage = kappa_of(profiles), coverage_of(profiles)
    if isinstance(kappa, Fraction) and u.denominator == 1 and u <= CHEAP_EXPONENT:
        return kappa * coverage**u.numerator
    wide = context_for(int(u))
    return to_mpf(kappa) * to_mpf(in_context(wide, coverage) ** in_context(wide, u))


def checked_exponent(u: Number) -> Fraction:
    """The exact value of u (ERR-3)."""
    exact = to_fraction(u)
    if exact <= 0:
        raise ValueError(f"u must be above 0, not {u!r}")
    return exact


def with_two_outcomes(table: Table) -> Profiles:
    """A table's profiles, provided that it has two outcome levels (ERR-2)."""
    profiles = profiles_of_table(table)
    if levels(profiles.y) < 2:
        raise ValueError("kappa needs two observed outcome levels")
    return profiles


def mutual_information_z(table: Table) -> Number:
    """MIz = Hz(X) + Hz(Y) - Hz(X,Y) (equation 6).

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored.

    Examples
    --------
    >>> mutual_information_z([[3, 0], [0, 2], [1, 0]])
    Fraction(131, 180)
    """
    return mutual_information_z_of(profiles_of_table(table))


def kappa_z(table: Table) -> Number:
    """Kappa = MIz / Hz(Y) (equation 7).

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored. Y needs two levels.

    Examples
    --------
    >>> kappa_z([[3, 0], [0, 2], [1, 0]])
    Fraction(1, 1)
    """
    return kappa_of(with_two_outcomes(table))


def casmi(table: Table, u: Number = 1) -> Number:
    """The score, kappa (1 - T1)^u (equation 8 and section 5).

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored. Y needs two levels.
    u : number
        The exponent of the coverage, above 0.

    Examples
    --------
    >>> casmi([[3, 0], [0, 2], [1, 0]])
    Fraction(5, 6)
    """
    return score_of(with_two_outcomes(table), u)


def compare_information(a: Profiles, b: Profiles) -> int:
    """The exact sign of one table's MIz less another's, where both have the same outcome."""
    rounded = information(a, hz_rounded) - information(b, hz_rounded)
    return clear_sign(rounded) or sign(hz_exact_difference([a.x, b.joint], [b.x, a.joint]))


class Score:
    """A score that compares exactly (SEL-5), and pays for rationals only in a near-tie."""

    def __init__(self, source: Profiles | Fraction, u: Fraction) -> None:
        self.source = source
        self.u = u
        self.value: Number = source if isinstance(source, Fraction) else score_of(source, u)

    def compare(self, other: "Score") -> int:
        """The sign of this score less the other."""
        if self.source == other.source:
            return 0
        return clear_sign(difference(self.value, other.value)) or self._compare_exactly(other)

    def _compare_exactly(self, other: "Score") -> int:
        a, b = self.source, other.source
        if (
            isinstance(a, Profiles)
            and isinstance(b, Profiles)
            and (a.y, coverage_of(a)) == (b.y, coverage_of(b))
        ):
            return compare_information(a, b) if coverage_of(a) else 0
        return compare_products(*self._factors(), *other._factors(), self.u)

    def _factors(self) -> tuple[Fraction, Fraction]:
        if isinstance(self.source, Fraction):
            return self.source, Fraction(1)
        profiles = self.source
        if levels(profiles.x) < 2 or levels(profiles.y) < 2 or not coverage_of(profiles):
            return Fraction(0), Fraction(1)
        if profiles.x == profiles.joint:  # X fixes Y
            return Fraction(1), coverage_of(profiles)
        return _kappa(profiles, hz_exact), coverage_of(profiles)


def compare_products(k1: Fraction, c1: Fraction, k2: Fraction, c2: Fraction, u: Fraction) -> int:
    """The sign of k1 c1^u - k2 c2^u, exactly, for c1, c2 and u above 0."""
    if c1 == c2 or sign(k1) * sign(k2) <= 0:
        return sign(k1 - k2)
    ratio, base = k1 / k2, c2 / c1
    # With u = p/q, ratio = base^u needs base = r^q and ratio = r^p for a rational r other than 1.
    # So q is at most the bits of base and p the bits of ratio; beyond that there is no tie.
    if u.denominator <= bits(base) and u.numerator <= bits(ratio):
        return sign(k1) * sign(ratio**u.denominator - base**u.numerator)
    digits = DIGITS
    while True:
        digits *= 2
        wide = context(digits)
        exponent = in_context(wide, u)
        left, right = wide.ln(in_context(wide, ratio)), exponent * wide.ln(in_context(wide, base))
        if abs(left - right) > (1 + exponent + abs(left) + abs(right)) / 10 ** (digits - 5):
            return sign(k1) * sign(left - right)
