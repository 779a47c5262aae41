"""How to read a file: each option overrides one guess or one limit."""

import codecs
from collections.abc import Iterable, Mapping
from typing import Literal

from attrs import asdict, converters, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import (
    TRUE_OR_FALSE,
    DataError,
    ParameterError,
    as_list,
    checked_whole,
    must_be,
    whole_from,
)
from casmi_ref.common.results import Json, from_json, json_values

MISSING_TOKENS = ("NA", "N/A", "NaN", "NULL", "#N/A", ".", "?")
_LIKE_MISSING = {token.casefold() for token in MISSING_TOKENS} | {"<na>", "nat", "n.a.", "\\n"}
_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "bar": "|",
    "pipe": "|",
    "space": " ",
}
_LIMITED = {
    "max_file_size": "The file's size in bytes",
    "max_unpacked_size": "The unpacked size in bytes",
    "max_cells": "The number of cells",
    "max_columns": "The number of columns",
    "max_cell_length": "The length of a cell",
}

Quota = Literal["max_file_size", "max_unpacked_size", "max_cells", "max_columns", "max_cell_length"]


def looks_missing(text: str) -> bool:
    """Return whether the text is one of the usual ways to write a missing value."""
    return text.strip().casefold() in _LIKE_MISSING


def _texts(value: str | Iterable[str]) -> tuple[str, ...]:
    items = as_list(value)
    if not all(isinstance(item, str) for item in items):
        raise ParameterError(f"Expected text or a list of texts, not {value!r}.")
    return tuple(map(str, items))


def _row_numbers(value: int | Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({checked_whole("skip_rows", number) for number in as_list(value)}))


def _delimiter(value: str | None) -> str | None:
    return _DELIMITER_NAMES.get(value.lower(), value) if isinstance(value, str) else value


def _is_encoding(name: str) -> bool:
    try:
        return bool(codecs.getincrementaldecoder(name) and "a".encode(name))
    except (LookupError, TypeError, ValueError):
        return False


@fills_new_fields
@frozen(kw_only=True)
class ReadOptions:
    """Options for `read_file`. None leaves the choice to the reader.

    Parameters
    ----------
    encoding : str, optional
        Any text encoding that Python knows.
    delimiter : str, optional
        One character, or "comma", "semicolon", "tab", "bar" or "space".
    decimal : {".", ","}, optional
        The decimal mark of numbers that are held as text.
    header_row : int, optional
        The header's line or sheet row, from 1. With 0 there is no header.
    skip_rows : sequence of int
        Lines or sheet rows to leave out, from 1.
    sheet : str, optional
        The name, or the number from 1, of a sheet, a member of an xpt file or an R object.
    na : str or sequence of str, optional
        The missing tokens, in place of the default ones and those that the file declares.
    ignore_case : bool
        Whether to merge labels that differ only in letter case.
    text : str or sequence of str
        Columns whose numbers and dates stay as they are spelled.
    max_file_size, max_unpacked_size, max_cells, max_columns, max_cell_length : int
        A file past one of these limits is refused. Sizes are in bytes.

    Raises
    ------
    ParameterError
        If an option has the wrong type or is out of range.

    See Also
    --------
    read_file : Read a file with these options.

    Examples
    --------
    >>> ReadOptions(delimiter="tab", skip_rows=[3, 2]).skip_rows
    (2, 3)
    """

    encoding: str | None = field(
        default=None, validator=must_be("a known text encoding", _is_encoding, optional=True)
    )
    delimiter: str | None = field(
        default=None,
        converter=_delimiter,
        validator=must_be(
            "one character, or comma, semicolon, tab, bar or space",
            lambda text: isinstance(text, str) and len(text) == 1 and text not in '"\r\n',
            optional=True,
        ),
    )
    decimal: Literal[".", ","] | None = field(
        default=None, validator=must_be("'.' or ','", (".", ",").__contains__, optional=True)
    )
    header_row: int | None = field(default=None, validator=whole_from(0, optional=True))
    skip_rows: tuple[int, ...] = field(default=(), converter=_row_numbers)
    sheet: str | None = field(
        default=None, validator=must_be("text", lambda name: isinstance(name, str), optional=True)
    )
    na: tuple[str, ...] | None = field(default=None, converter=converters.optional(_texts))
    ignore_case: bool = field(default=False, validator=TRUE_OR_FALSE)
    text: tuple[str, ...] = field(default=(), converter=_texts)
    max_file_size: int = field(default=2_000_000_000, validator=whole_from(1))
    max_unpacked_size: int = field(default=2_000_000_000, validator=whole_from(1))
    max_cells: int = field(default=500_000_000, validator=whole_from(1))
    max_columns: int = field(default=1_000_000, validator=whole_from(1))
    max_cell_length: int = field(default=1_000_000, validator=whole_from(1))

    def to_dict(self) -> Json:
        """Return the options as JSON values."""
        return dict(json_values(asdict(self)))

    @classmethod
    def from_dict(cls, content: Mapping[str, object]) -> "ReadOptions":
        """Build the options from what `to_dict` returned."""
        return from_json(cls, content)

    def check_limit(self, limit: Quota, amount: int, what: str = "") -> None:
        """Refuse an amount that is above the named limit."""
        if amount > getattr(self, limit):
            raise self.past_limit(limit, what)

    def check_text_bytes(self, size: int) -> None:
        """Refuse a cell that is too long, before decoding it. A character has at most 4 bytes."""
        self.check_limit("max_cell_length", -(-size // 4))

    def past_limit(self, limit: Quota, what: str = "") -> DataError:
        """Return the error for the named limit. `what` can say more exactly what is too large."""
        return DataError(
            f"{what or _LIMITED[limit]} is above the limit of {getattr(self, limit):,}. "
            f"If the file is as it should be, raise --{limit.replace('_', '-')}."
        )
