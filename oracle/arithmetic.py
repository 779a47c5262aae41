"""Rational and high-precision arithmetic. It never reads or changes mpmath's global precision."""

import copyreg
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, TypeAlias

import mpmath

Mpf: TypeAlias = Any  # mpmath has no type annotations.
Number: TypeAlias = Fraction | Mpf

DIGITS = 80  # At least 50 digits must remain after the subtractions in 2 n MIz.
TIE = Fraction(1, 10**60)
"""Values this close are compared again as rationals; if they are irrational, they are tied."""


@lru_cache(maxsize=64)
def context(digits: int) -> Any:
    """Return a private mpmath context with this many decimal digits."""
    private = mpmath.MPContext()
    private.dps = digits
    return private


mp = context(DIGITS)


def context_for(magnitude: int) -> Any:
    """Return a context that keeps DIGITS digits after the point in numbers of this size."""
    return context(DIGITS + 20 * (magnitude.bit_length() // 64 + 1))


def in_context(private: Any, value: Number) -> Mpf:
    """Round a value to the precision of a context."""
    if isinstance(value, Rational):
        return private.fdiv(int(value.numerator), int(value.denominator))
    return private.mpf(value)


def to_mpf(value: Number) -> Mpf:
    """Convert a number to an mpmath number of 80 digits.

    Parameters
    ----------
    value : int, float, Fraction or mpf
        A float is taken at its exact binary value, so 0.1 is slightly more than 1/10.

    Returns
    -------
    mpf
        The value, rounded to 80 digits.

    Raises
    ------
    TypeError
        If mpmath cannot convert a value of this type, such as None.

    See Also
    --------
    casmi : One of the functions that return either a Fraction or an mpf.

    Examples
    --------
    >>> float(to_mpf(Fraction(1, 4)))
    0.25
    """
    return in_context(mp, value)


def to_fraction(value: Number) -> Fraction:
    """Convert a finite number to a Fraction exactly. A float keeps its binary value."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | bytes):
        raise ValueError(f"{value!r} is text; give a number")
    try:
        if hasattr(value, "_mpf_") and mp.isfinite(value):
            return Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))
        return Fraction(*value.as_integer_ratio())
    except (AttributeError, OverflowError, ValueError):
        raise ValueError(f"{value!r} is not a finite number") from None


def whole(value: Number, name: str, least: int = 0) -> int:
    """Return the value as an int. Raise ValueError unless it is whole and at least `least`."""
    exact = value if type(value) is int else to_fraction(value)
    if exact.denominator != 1 or exact < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {value!r}")
    return int(exact)


def bits(value: Fraction) -> int:
    """Return the larger of the bit lengths of a positive fraction's numerator and denominator."""
    return max(value.numerator, value.denominator).bit_length()


def sign(value: Number) -> int:
    """Return -1 for a negative value, 0 for zero and 1 for a positive value."""
    return int(value > 0) - int(value < 0)


def difference(first: Number, second: Number) -> Number:
    """Return first - second, as a Fraction if both are Fractions."""
    if isinstance(first, Fraction) and isinstance(second, Fraction):
        return first - second
    return to_mpf(first) - to_mpf(second)


def clear_sign(value: Number) -> int:
    """Return the sign of a value, or 0 if it is an mpmath number within TIE of 0."""
    return sign(value) if isinstance(value, Fraction) or abs(value) > _TIE else 0


def _unpickle(parts: tuple[int, ...]) -> Mpf:
    return mp.make_mpf(parts)


_TIE = to_mpf(TIE)
# Tell pickle how to store our mpf numbers, since it cannot import a private context's class.
copyreg.pickle(mp.mpf, lambda value: (_unpickle, (value._mpf_,)))
