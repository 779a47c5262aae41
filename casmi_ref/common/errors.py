"""The errors that bad input causes, and the checks of simple arguments that raise them."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeGuard, TypeVar

import numpy as np
from attrs import Attribute

_Name = TypeVar("_Name", bound=str)
Validator = Callable[[object, "Attribute[Any]", object], None]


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
    if not is_whole(value) or int(value) < least:
        raise ParameterError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def checked_choice(name: str, value: object, choices: tuple[_Name, ...]) -> _Name:
    """Return the choice that the value names, ignoring letter case."""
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


def is_whole(value: object) -> TypeGuard[Integral]:
    """Tell whether the value is an integer of Python or NumPy. True and False do not count."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def as_list(value: object) -> list[object]:
    """Return the argument's values as a list. A single value, such as a string, gives one item."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return [value]


# The functions below are validators and converters for the fields of attrs classes.


def must_be(wanted: str, holds: Callable[[Any], object], *, optional: bool = False) -> Validator:
    """Return an attrs validator whose error says "NAME must be `wanted`"."""

    def validate(_: object, attribute: "Attribute[Any]", value: object) -> None:
        if not (optional and value is None) and not holds(value):
            raise ParameterError(f"{attribute.name} must be {wanted}, not {value!r}.")

    return validate


def whole_from(lowest: int, *, optional: bool = False) -> Validator:
    """Return an attrs validator for a whole number of at least `lowest`."""
    wanted = f"a whole number, {lowest} or more"
    return must_be(wanted, lambda n: type(n) is int and n >= lowest, optional=optional)


def plain_integer(value: int | None) -> int | None:
    """Turn a NumPy integer into an int. Leave anything else for a validator to judge."""
    return int(value) if isinstance(value, np.integer) else value


def plain_truth(value: bool) -> bool:
    """Turn a NumPy truth value into a bool. Leave anything else for a validator to judge."""
    return bool(value) if isinstance(value, np.bool_) else value


TRUE_OR_FALSE = must_be("True or False", lambda flag: isinstance(flag, bool))
