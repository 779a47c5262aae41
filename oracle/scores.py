"""MIz, kappa and the CASMI score (equations 6 to 8), and the exact comparison of scores."""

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
    """Return H(X) + H(Y) - H(X,Y).

    With the terms in this order, the result is exactly 0 if X is constant, and exactly H(Y) if X
    determines Y.
    """
    return entropy(profiles.x) - entropy(profiles.joint) + entropy(profiles.y)


def _kappa(profiles: Profiles, entropy: Entropy) -> Number:
    if levels(profiles.y) < 2:
        return Fraction(0)  # MIS-2
    return information(profiles, entropy) / entropy(profiles.y)


def _hz_for(profiles: Profiles) -> Entropy:
    return hz_exact if profiles.n <= CHEAP_ROWS else hz_rounded


def mutual_information_z_of(profiles: Profiles) -> Number:
    """Compute the mutual information estimate MIz from count profiles (equation 6).

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.

    Returns
    -------
    Fraction or mpf
        Hz(X) + Hz(Y) - Hz(X,Y), which can be negative. It is a Fraction for up to 1,000 rows.

    Raises
    ------
    AttributeError
        If given a table in place of its profiles. Call `profiles_of_table` first.

    See Also
    --------
    mutual_information_z : The same value from a contingency table.

    Examples
    --------
    X determines Y in this table, so MIz is Hz(Y), for the counts 4 and 2.

    >>> mutual_information_z_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(131, 180)
    """
    return information(profiles, _hz_for(profiles))


def kappa_of(profiles: Profiles) -> Number:
    """Compute kappa from count profiles (equation 7).

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.

    Returns
    -------
    Fraction or mpf
        MIz / Hz(Y), or 0 if Y has fewer than two levels (MIS-2).

    Raises
    ------
    AttributeError
        If given a table in place of its profiles. Call `profiles_of_table` first.

    See Also
    --------
    kappa_z : The same value from a contingency table.

    Examples
    --------
    X determines Y in this table, so kappa is 1.

    >>> kappa_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(1, 1)
    """
    return _kappa(profiles, _hz_for(profiles))


def coverage_of(profiles: Profiles) -> Fraction:
    """Compute the sample coverage of X from count profiles (COV-1).

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.

    Returns
    -------
    Fraction
        One minus the share of rows whose level of X occurs only once, or 0 with no rows (MIS-2).

    Raises
    ------
    AttributeError
        If given a table in place of its profiles. Call `profiles_of_table` first.

    See Also
    --------
    coverage : The same value from the counts of X.

    Examples
    --------
    One of these six rows has a level of X of its own.

    >>> coverage_of(profiles_of_table([[3, 0], [0, 2], [1, 0]]))
    Fraction(5, 6)
    """
    return turing_coverage(profiles.x)


def score_of(profiles: Profiles, u: Number = 1) -> Number:
    """Compute the CASMI score from count profiles (equation 8 and section 5).

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.
    u : number
        The exponent of the sample coverage, above 0.

    Returns
    -------
    Fraction or mpf
        Kappa times the sample coverage to the power u, or 0 if Y has fewer than two levels.

    Raises
    ------
    ValueError
        If `u` is not a finite number above 0.

    See Also
    --------
    casmi : The same value from a contingency table.

    Examples
    --------
    Here kappa is 1 and the coverage is 5/6.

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
    """Return u as a Fraction. Raise ValueError unless it is finite and above 0 (ERR-3)."""
    exact = to_fraction(u)
    if exact <= 0:
        raise ValueError(f"u must be above 0, not {u!r}")
    return exact


def with_two_outcomes(table: Table) -> Profiles:
    """Return a table's profiles. Raise ValueError if it has only one outcome level (ERR-2)."""
    profiles = profiles_of_table(table)
    if levels(profiles.y) < 2:
        raise ValueError("kappa needs two observed outcome levels")
    return profiles


def mutual_information_z(table: Table) -> Number:
    """Compute the mutual information estimate MIz from a contingency table (equation 6).

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.

    Returns
    -------
    Fraction or mpf
        Hz(X) + Hz(Y) - Hz(X,Y), which can be negative. It is a Fraction for up to 1,000 rows.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length.

    See Also
    --------
    kappa_z : MIz as a share of the outcome's entropy.

    Examples
    --------
    X determines Y in this table, so MIz = Hz(Y) = (4/6) (1/4 + 1/5) + (2/6) (1/2 + ... + 1/5).

    >>> mutual_information_z([[3, 0], [0, 2], [1, 0]])
    Fraction(131, 180)
    """
    return mutual_information_z_of(profiles_of_table(table))


def kappa_z(table: Table) -> Number:
    """Compute kappa, the share of the outcome's entropy that X explains (equation 7).

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.

    Returns
    -------
    Fraction or mpf
        MIz / Hz(Y), which can be negative. It is a Fraction for up to 1,000 rows.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length. Also
        if Y has only one level.

    See Also
    --------
    casmi : Kappa multiplied by the sample coverage.

    Examples
    --------
    X determines Y in this table, so kappa is 1.

    >>> kappa_z([[3, 0], [0, 2], [1, 0]])
    Fraction(1, 1)
    """
    return kappa_of(with_two_outcomes(table))


def casmi(table: Table, u: Number = 1) -> Number:
    """Compute the CASMI score from a contingency table (equation 8 and section 5).

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.
    u : number
        The exponent of the sample coverage, above 0.

    Returns
    -------
    Fraction or mpf
        Kappa times the sample coverage of X to the power u. It is a Fraction for up to 1,000 rows
        if `u` is a whole number up to 100.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length. Also
        if Y has only one level, or `u` is not a finite number above 0.

    See Also
    --------
    kappa_z, coverage : The two factors of the score.

    Examples
    --------
    X determines Y in this table, so kappa is 1. One row of six is a singleton of X.

    >>> casmi([[3, 0], [0, 2], [1, 0]])
    Fraction(5, 6)
    """
    return score_of(with_two_outcomes(table), u)


def compare_information(a: Profiles, b: Profiles) -> int:
    """Return the exact sign of a's MIz minus b's. Both must have the same outcome counts."""
    rounded = information(a, hz_rounded) - information(b, hz_rounded)
    return clear_sign(rounded) or sign(hz_exact_difference([a.x, b.joint], [b.x, a.joint]))


class Score:
    """A score that compares exactly (SEL-5). Only near-ties need slow rational arithmetic."""

    def __init__(self, source: Profiles | Fraction, u: Fraction) -> None:
        self.source = source
        self.u = u
        self.value: Number = source if isinstance(source, Fraction) else score_of(source, u)

    def compare(self, other: "Score") -> int:
        """Return the sign of this score minus the other."""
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
        if profiles.x == profiles.joint:  # X determines Y.
            return Fraction(1), coverage_of(profiles)
        return _kappa(profiles, hz_exact), coverage_of(profiles)


def compare_products(k1: Fraction, c1: Fraction, k2: Fraction, c2: Fraction, u: Fraction) -> int:
    """Return the exact sign of k1 c1^u - k2 c2^u, where c1, c2 and u are above 0."""
    if c1 == c2 or sign(k1) * sign(k2) <= 0:
        return sign(k1 - k2)
    ratio, base = k1 / k2, c2 / c1
    # With u = p/q, ratio = base^u needs base = r^q and ratio = r^p for a rational r other than 1.
    # So a tie needs q <= bits(base) and p <= bits(ratio). Otherwise enough digits will decide.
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
