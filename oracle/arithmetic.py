"""Rationals and high-precision numbers. mpmath's global precision is never read or changed."""

import copyreg
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, TypeAlias

import mpmath

Mpf: TypeAlias = Any  # mpmath ships no types
Number: TypeAlias = Fraction | Mpf

DIGITS = 80  # 50 must survive the cancellation in 2 n MIz
TIE = Fraction(1, 10**60)
"""Values this close are compared again as rationals; if they are irrational, they are tied."""


@lru_cache(maxsize=64)
def context(digits: int) -> Any:
    """An mpmath context of our own, with this many decimal digits."""
    private = mpmath.MPContext()
    private.dps = digits
    return private


mp = context(DIGITS)


def context_for(magnitude: int) -> Any:
    """A context that keeps DIGITS digits after the point in numbers of this size."""
    return context(DIGITS + 20 * (magnitude.bit_length() // 64 + 1))


def in_context(private: Any, value: Number) -> Mpf:
    """The value, rounded to the precision of a context."""
    if isinstance(value, Rational):
        return private.fdiv(int(value.numerator), int(value.denominator))
    return private.mpf(value)


def to_mpf(value: Number) -> Mpf:
    """An int, float, Fraction or mpmath number as an mpmath number of 80 digits.

    Parameters
    ----------
    value : number
        A float stands for the exact value of its double.

    Examples
    --------
    >>> float(to_mpf(Fraction(1, 4)))
    0.25
    """
    return in_context(mp, value)


def to_fraction(value: Number) -> Fraction:
    """The exact value of a finite number: a float stands for its double."""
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
    """The value as an int, provided that it is a whole number from `least`."""
    exact = value if type(value) is int else to_fraction(value)
    if exact.denominator != 1 or exact < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {value!r}")
    return int(exact)


def bits(value: Fraction) -> int:
    """The length in bits of a positive fraction's larger part."""
    return max(value.numerator, value.denominator).bit_length()


def sign(value: Number) -> int:
    """-1, 0 or 1."""
    return int(value > 0) - int(value < 0)


def difference(first: Number, second: Number) -> Number:
    """first - second, as a Fraction if both are."""
    if isinstance(first, Fraction) and isinstance(second, Fraction):
        return first - second
    return to_mpf(first) - to_mpf(second)


def clear_sign(value: Number) -> int:
    """The sign of a value, or 0 if it is rounded and within TIE of 0."""
    return sign(value) if isinstance(value, Fraction) or abs(value) > _TIE else 0


def _unpickle(parts: tuple[int, ...]) -> Mpf:
    return mp.make_mpf(parts)


_TIE = to_mpf(TIE)
# pickle cannot find a private context's number type by name.
copyreg.pickle(mp.mpf, lambda value: (_unpickle, (value._mpf_,)))
