"""Decide when two Python values are the same label, and when a value is missing."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

from casmi_ref.common.errors import DataError, ParameterError, as_list

EXACT_INTEGERS = 2**53  # A double holds every whole number up to this.
_ZERO_WIDTH = "\u200b\ufeff"
_NARROW_FLOATS: dict[str, type[np.floating[Any]]] = {
    **dict.fromkeys(("float32", ">f4", "float", "float[pyarrow]"), np.float32),
    **dict.fromkeys(("float16", ">f2", "halffloat", "halffloat[pyarrow]"), np.float16),
}
# These types are matched by name, so that pandas and numpy.ma need not be imported.
_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}


def clean_text(text: str) -> str:
    """Strip white space and zero-width marks from both ends, and compose accents (NFC)."""
    return unicodedata.normalize("NFC", text.strip().strip(_ZERO_WIDTH).strip())


def number_key(value: float) -> int | float | None:
    """Round a float to 15 significant digits, and return None for NaN.

    A whole number up to 2^53 is not rounded, and is returned as an int.
    """
    if value != value:
        return None
    if not (value.is_integer() and abs(value) <= EXACT_INTEGERS):
        value = float(f"{value:.15g}")
    return int(value) if value.is_integer() and abs(value) <= EXACT_INTEGERS else value


def label_key(value: object) -> Hashable | None:
    """Return a key that equal labels share, or None for a missing value.

    >>> [label_key(value) for value in (" yes", 0.1 + 0.2, -0.0, "1", float("nan"), "")]
    ['yes', 0.3, 0, '1', None, None]
    """
    if isinstance(value, str):
        return clean_text(value) or None
    if isinstance(value, int):
        return value
    if isinstance(value, float):
        return number_key(float(value))
    if isinstance(value, np.generic):
        return _numpy_key(value)
    if isinstance(value, Decimal):
        if value.is_finite() and value == value.to_integral_value():
            return int(value)
        return None if value.is_nan() else number_key(float(value))
    if type(value).__name__ in _MISSING_TYPES:
        return None
    if type(value).__module__.startswith("pyarrow") and hasattr(value, "as_py"):
        return label_key(value.as_py())
    try:
        hash(value)
    except TypeError:
        raise DataError(
            f"A {type(value).__name__} cannot be a label. Give one text or number in each cell."
        ) from None
    return value


def _numpy_key(value: np.generic) -> Hashable | None:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return None if np.isnat(value) else value
    if isinstance(value, np.floating):
        # Going through text keeps a float32 of 0.1 from becoming 0.10000000149.
        return number_key(float(str(value)))
    return label_key(value.item())


def is_name(value: object) -> bool:
    """Tell whether a value can name a column. It must be text or, as in a frame, an integer."""
    return isinstance(value, str | int | np.integer) and not isinstance(value, bool)


def column_name(value: object) -> str:
    """Return a column's name as text, which is how a Dataset holds it."""
    if not is_name(value):
        raise ParameterError(f"A column must be a name, as text or an integer, not {value!r}.")
    return str(value)


def column_names(value: str | int | Iterable[str | int]) -> tuple[str, ...]:
    """Return one name, or several, as a tuple of text."""
    return tuple(map(column_name, as_list(value)))


def column_values(column: Any) -> list[Any]:
    """List the values of an array, series or other column.

    Narrow floats such as float32, and NumPy's dates, keep their type so that their labels are
    right.
    """
    if isinstance(column, str | bytes | Mapping | Set) or not isinstance(column, Iterable):
        raise DataError(f"A {type(column).__name__} is not a column. Give a list of its values.")
    if len(shape := getattr(column, "shape", (0,))) != 1:
        raise DataError(
            f"A column must have one dimension, not the shape {shape}. Give one column."
        )
    dtype = getattr(column, "dtype", getattr(column, "type", ""))
    # A categorical column has the precision of its categories.
    dtype = getattr(
        getattr(dtype, "categories", None), "dtype", getattr(dtype, "value_type", dtype)
    )
    narrow = _NARROW_FLOATS.get(str(dtype).lower())
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return list(column)
    methods = [name for name in ("to_pylist", "tolist", "to_list") if hasattr(column, name)]
    values = list(getattr(column, methods[0])() if methods else column)
    if narrow:
        return [narrow(value) if isinstance(value, float) else value for value in values]
    return values


def check_same_index(*columns: object) -> None:
    """Raise DataError if pandas objects have different indexes, as rows are paired by position."""
    indexes: list[Any] = [getattr(column, "index", None) for column in columns]
    indexes = [index for index in indexes if hasattr(index, "equals")]
    if not all(indexes[0].equals(index) for index in indexes[1:]):
        raise DataError(
            "The pandas indexes differ, so the rows may not belong together. Align them, as in "
            "y.loc[X.index], or pair them by position with y.to_numpy()."
        )


def paired_keys(x: Iterable[object], y: Iterable[object]) -> list[tuple[Hashable, Hashable]]:
    """Pair the label keys of two columns, row by row, with None for a missing value."""
    x_values, y_values = column_values(x), column_values(y)
    if len(x_values) != len(y_values):
        raise DataError(
            f"The columns have {len(x_values):,} and {len(y_values):,} values. "
            "Give columns of one length."
        )
    check_same_index(x, y)
    return list(zip(map(label_key, x_values), map(label_key, y_values), strict=True))
