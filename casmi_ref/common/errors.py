"""The errors that bad input causes, and the checks of simple arguments that raise them."""

import math
from numbers import Integral, Real
from typing import TypeVar

_Name = TypeVar("_Name", bound=str)


class CasmiError(ValueError):
    """The base of every error that bad input causes."""


class DataError(CasmiError):
    """The counts, labels or file cannot be used as they are."""


class ParameterError(CasmiError):
    """An argument is out of range, unknown, or at odds with another."""


def checked_share(name: str, value: object) -> float:
    """Return the value as a float, if it is above 0 and at most 1."""
    if not 0 < (share := as_double(value)) <= 1:
        raise ParameterError(f"{name} must be a number above 0 and at most 1, not {value!r}.")
    return share


def checked_whole(name: str, value: object, least: int = 1) -> int:
    """Return the value as an int, if it is a whole number and at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ParameterError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def checked_choice(name: str, value: object, choices: tuple[_Name, ...]) -> _Name:
    """Return the choice that the value names, in either letter case."""
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice:
            return choice
    raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def as_double(value: object) -> float:
    """Return the value as a float, or NaN (which fails every range check) if it cannot be one."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan
