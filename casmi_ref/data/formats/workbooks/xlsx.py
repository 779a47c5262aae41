"""Excel workbooks (xlsx).

The sheets' XML is parsed here. openpyxl builds a whole row or cell before any limit can apply,
refuses strict workbooks, and does not tell a formula's result from a placeholder.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import repeat
from string import digits
from typing import IO

from openpyxl.utils.datetime import from_ISO8601

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout.rows import Merge, Row
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.streams import blocks
from casmi_ref.data.formats.workbooks.excel_numbers import number_text
from casmi_ref.data.formats.workbooks.sheets import (
    MOST_MERGES,
    Remarks,
    Sheet,
    cell_name,
    read_sheet,
    size_of,
)
from casmi_ref.data.formats.workbooks.xlsx_parts import TRUE, StringReader, Workbook, read_parts
from casmi_ref.data.formats.workbooks.xml_stream import Attributes, local, opened_zip
from casmi_ref.data.options import ReadOptions
from casmi_ref.parallel import Progress

_OVERLAP = 512
_MERGE = re.compile(
    rb"<(?:\w+:)?mergeCell\s[^>]{0,200}?ref\s*=\s*.([A-Z$]{1,5})(\d{1,8}):([A-Z$]{1,5})(\d{1,8})\D"
)
_LAST_COLUMN = 1 << 14  # A sound row may have so many cells that hold only a style.


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table on one sheet."""
    with opened_zip(stream, options) as archive:
        book = read_parts(archive, options)
        size = max(member.header_offset + member.compress_size for member in archive.infolist())

        def size_at(path: str) -> int:
            return size_of(
                _SheetReader(book, options, Remarks(), Account()).rows(path, lambda: None)
            )

        def rows(path: str, remarks: Remarks) -> Iterator[Row]:
            reader = _SheetReader(book, options, remarks, account)
            return reader.rows(path, lambda: progress(min(stream.tell(), size), size))

        sheets = [
            Sheet(name, shown, partial(size_at, at), partial(rows, at), partial(_merges, book, at))
            for name, shown, at in book.sheets
        ]
        return read_sheet(sheets, options, account)


@cache
def _column(letters: str) -> int:
    """The position, from 0, of a column such as AB."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters := letters.replace("$", "")):
        raise ValueError("a cell has no valid place")
    return sum((ord(c) - ord("@")) * 26**n for n, c in enumerate(reversed(letters.upper()))) - 1


def _merges(book: Workbook, path: str) -> list[Merge]:
    """The merges follow the cells, but the header needs them first, so the bytes are searched."""
    found: set[tuple[bytes, ...]] = set()
    tail = b""
    with book.open(path) as source:
        for block in blocks(source):
            text, tail = tail + block, block[-_OVERLAP:]
            if b"mergeCell" in text and len(found) < MOST_MERGES:
                found.update(_MERGE.findall(text))
    return sorted(
        Merge(int(top), int(bottom), _column(left.decode()), _column(right.decode()))
        for left, top, right, bottom in found
    )


class _SheetReader(StringReader):
    """Turns the elements of a sheet into rows of text."""

    def __init__(
        self, book: Workbook, options: ReadOptions, remarks: Remarks, account: Account
    ) -> None:
        super().__init__(book, options)
        self._remarks, self._account = remarks, account
        self._ready: list[Row] = []
        self._in_data = self._has_formula = False
        self._number = self._n_cells = 0
        self._cells: list[str] = []
        self._place = -1
        self._cell: Attributes = {}
        self._value: str | None = None

    def rows(self, path: str, report: Callable[[], None]) -> Iterator[Row]:
        """The rows that hold a value."""
        for _ in self.parse(self.book.open(path)):
            report()
            ready, self._ready = self._ready, []
            yield from ready

    def start(self, name: str, attributes: Attributes) -> None:
        name = local(name) if ":" in name else name
        if not self._in_data:
            self._in_data = name == "sheetData"
            self._remarks.hidden |= name == "col" and attributes.get("hidden") in TRUE
        elif name == "c":
            self._cell, self._value, self._has_formula = attributes, None, False
        elif name == "v":
            self.keep()
        elif name == "f":
            self._has_formula = True
        elif name == "row":
            self._number = int(float(attributes.get("r", self._number + 1)))
            self._cells, self._place, self._n_cells = [], -1, 0
            self._remarks.hidden |= attributes.get("hidden") in TRUE
        else:
            super().start(name, attributes)

    def end(self, name: str) -> None:
        name = local(name) if ":" in name else name
        if not self._in_data:
            return
        if name == "v":
            self._value = self.kept()
        elif name == "c":
            self._end_cell()
        elif name == "row":
            self._ready += [(self._number, self._cells)] if self._cells else []
        elif name == "is":
            self._value = self.take_string()
        elif name == "sheetData":
            self._in_data = False
        else:
            super().end(name)

    def _end_cell(self) -> None:
        self._n_cells += 1
        if self._n_cells > _LAST_COLUMN and self._n_cells > self.options.max_columns:
            raise self.options.past_limit("max_columns", "The number of columns")
        name = self._cell.get("r")
        place = self._place = _column(name.rstrip(digits)) if name else self._place + 1
        text = self._text(self._value) if self._value else ""
        if self._has_formula and not self._remarks.ignores(self._number):
            self._note_formula(text)
        if text:
            cells = self._cells
            if place != len(cells):
                cells += repeat("", place + 1 - len(cells))
                cells[place] = text
            else:
                cells.append(text)

    def _text(self, value: str) -> str:
        kind = self._cell.get("t", "n")
        if kind == "n":
            return self._number_text(value) if value.strip() else ""
        if kind == "b":
            return cell_text(value.strip() in TRUE)
        if kind == "d":
            return cell_text(from_ISO8601(value.strip()))
        if kind == "s":
            value = self.book.strings[int(value)]
        elif kind != "inlineStr":
            value = self.book.text(value)
        if value in self.book.unescaped:
            self._account.corrections.add("escapes")
        return value

    def _number_text(self, value: str) -> str:
        kind = self.book.time_kinds.get(self._cell.get("s", "0"), "")
        number = int(value) if value.strip(" \n\t+-").isdecimal() else float(value)
        if not kind and type(number) is int:
            return str(number)
        text, is_beyond_calendar = number_text(number, kind, self.book.epoch)
        if is_beyond_calendar:
            self._account.corrections.add("times")
        return text

    def _note_formula(self, text: str) -> None:
        remarks, value = self._remarks, self._value
        # A result that is empty text has the type "str", and an empty value.
        if value is None or not (value.strip() or self._cell.get("t") in ("str", "inlineStr")):
            remarks.uncalculated = remarks.uncalculated or cell_name(self._number, self._place)
        elif self.book.needs_calculation:
            remarks.doubtful_results += 1
            is_shared = self._cell.get("t") == "s"  # The value is then the string's number.
            remarks.nonzero_results += (text if is_shared else value.strip()) not in (
                "",
                "0",
                "0.0",
            )
