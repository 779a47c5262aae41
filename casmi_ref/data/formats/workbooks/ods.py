"""OpenDocument spreadsheets (ods).

The XML is parsed here, because the library python-calamine reads error cells as blank, and expands
repeated rows without any size limit.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby
from typing import IO

from casmi_ref.common.errors import DataError
from casmi_ref.data.cells.parsing import cell_text, typed_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.headers import MergedCells
from casmi_ref.data.formats.stores import RawTable, Row
from casmi_ref.data.formats.workbooks import sheets, xml_stream
from casmi_ref.data.formats.workbooks.sheets import Sheet, SheetPass
from casmi_ref.data.formats.workbooks.xml_stream import Attributes, XmlReader, drop_prefix

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_SPACING = {"s": " ", "tab": "\t", "line-break": "\n"}
_BYTES_A_SPACE = 8  # A character takes up to four bytes, and a text is copied once.
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def read_ods(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table on one sheet of an ods file.

    All sheets are in one XML file. A first pass surveys them, and a second reads the chosen one.
    """
    with zipfile.ZipFile(stream) as archive:
        if _MANIFEST in archive.namelist():
            elements = xml_stream.read_elements(archive.open(_MANIFEST), context)
            if any(name == "encryption-data" for name, _ in elements):
                raise DataError("The workbook has a password. Save a copy without it.")
        survey = _ContentReader(context, None, SheetPass())
        by_sheet = groupby(survey.rows(archive), key=lambda pair: pair[0])
        ranks = {index: sheets.rank_sheet(row for _, row in pairs) for index, pairs in by_sheet}

        def rows(wanted: int, found: SheetPass) -> Iterator[Row]:
            for _, row in _ContentReader(context, wanted, found).rows(archive):
                found.progress(row[0], None)
                yield row

        every = [
            Sheet(name, is_visible, partial(rows, i), survey.merges[i].copy, ranks.get(i, 0))
            for i, (name, is_visible) in enumerate(survey.tables)
        ]
        return sheets.read_sheet(every, context)


class _ContentReader(XmlReader):
    """Turns the XML of sheet number `wanted` into rows of text.

    If `wanted` is None, it surveys all the sheets, keeping just enough to choose between them.
    """

    def __init__(self, context: ReadContext, wanted: int | None, found: SheetPass) -> None:
        super().__init__(context)
        self.tables: list[tuple[str, bool]] = []  # Each sheet's name, and whether it is visible.
        self.merges = defaultdict[int, list[MergedCells]](list)
        self._wanted, self._found = wanted, found
        self._ready: list[tuple[int, range, list[tuple[int, int, str]]]] = []
        self._hidden_styles: set[str] = set()
        self._style = self._words = ""
        self._depth = self._cell_depth = self._n_paragraphs = self._place = 0
        self._n_cells = self._n_spaces = 0
        self._numbers = range(1, 1)  # One element may stand for a run of equal rows.
        # Each run of equal cells has its first column, its length and its text.
        self._runs: list[tuple[int, int, str]] = []
        self._cell: Attributes = {}

    def rows(self, archive: zipfile.ZipFile) -> Iterator[tuple[int, Row]]:
        """Yield (sheet index, row) for each row that holds a value."""
        for _ in self.parse(archive.open("content.xml")):
            ready, self._ready = self._ready, []
            for index, numbers, runs in ready:
                cells: list[str] = []
                for place, repeats, text in runs:
                    if self._wanted is None:  # To choose a sheet, two copies of a cell are enough.
                        cells += [text] * min(repeats, 2)
                    else:
                        cells += [""] * (place - len(cells)) + [text] * repeats
                for number in numbers[:3] if self._wanted is None else numbers:
                    yield index, (number, cells)

    def start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        name = drop_prefix(name)
        # Attributes may differ only in their prefix. Keep the first, which is the standard one:
        # office:value-type, not calcext:value-type.
        plain = attributes and {drop_prefix(k): v for k, v in reversed(attributes.items())}
        if self._cell_depth:
            self._start_within_cell(name, plain)
        elif name in _CELLS:
            self._cell, self._cell_depth = plain, self._depth
            self._words, self._n_paragraphs = "", 0
            # This is how LibreOffice marks an error cell.
            if attributes.get("calcext:value-type") == "error":
                plain["value-type"] = "error"
        elif name == "table-row":
            first = self._numbers.stop
            self._numbers = range(first, first + int(plain.get("number-rows-repeated", 1)))
            self._runs, self._place = [], 0
        elif name == "table":
            is_visible = plain.get("style-name") not in self._hidden_styles
            self.tables.append((plain.get("name", ""), is_visible))
            self.context.check_expansion(len(self.tables))
            self._numbers, self._n_cells = range(1, 1), 0
        elif name == "style":
            self._style = plain.get("name", "")
        elif name == "table-properties" and plain.get("display") == "false":
            self._hidden_styles.add(self._style)
        if name in ("table-row", "table-column") and self._is_wanted():
            self._found.has_hidden_cells |= plain.get("visibility", "visible") != "visible"

    def _start_within_cell(self, name: str, attributes: Attributes) -> None:
        # Take only the cell's own paragraphs. Those of comments and drawings are nested deeper.
        if name in ("p", "h") and self._depth == self._cell_depth + 1:
            self._words += "\n" * bool(self._n_paragraphs)
            self._n_paragraphs += 1
            self.gather_text()
        elif self.is_gathering and name in _SPACING:
            # One short element may stand for a million spaces. Count them against the limit, and
            # write them out only in the sheet that is being read.
            self.check_length(count := max(int(attributes.get("c", 1)), 0))
            self._n_spaces += count
            self.options.check_limit("max_unpacked_size", _BYTES_A_SPACE * self._n_spaces)
            is_spelled = self._wanted == len(self.tables) - 1
            self._words += self.take_text() + _SPACING[name] * (count if is_spelled else 1)
            self.gather_text()
        self.check_length(len(self._words))

    def end(self, name: str) -> None:
        if self.is_gathering and self._depth == self._cell_depth + 1:
            self._words += self.take_text()
        elif self._depth == self._cell_depth:
            self._cell_depth = 0
            self._end_cell()
        elif not self._cell_depth and drop_prefix(name) == "table-row" and self._runs:
            place, repeats, _ = self._runs[-1]
            self._n_cells += (place + repeats) * len(self._numbers)
            self.options.check_limit("max_cells", self._n_cells - place - repeats)
            if self._numbers.stop > sheets.LAST_ROW + 1:
                raise ValueError("a row is beyond any sheet")
            self._ready.append((len(self.tables) - 1, self._numbers, self._runs))
        self._depth -= 1

    def _is_wanted(self) -> bool:
        return self._wanted in (None, len(self.tables) - 1)

    def _end_cell(self) -> None:
        cell, place, number = self._cell, self._place, self._numbers.start
        if not self._is_wanted():
            return
        self._place += (repeats := max(int(cell.get("number-columns-repeated", 1)), 1))
        if text := _spell_cell(cell, self._words):
            self.options.check_limit("max_columns", self._place)
            self._runs.append((place, repeats, text))
        if cell.get("value-type") == "error":
            self._found.error_cells.add(text)
        down = int(cell.get("number-rows-spanned", 1))
        across = int(cell.get("number-columns-spanned", 1))
        if down * across > 1 and len(own := self.merges[len(self.tables) - 1]) < sheets.MOST_MERGES:
            own.append(MergedCells(number, number + down - 1, place, place + across - 1))
        if "formula" in cell and not (self._n_paragraphs or "value-type" in cell):
            self._found.refuse_uncalculated(number, place)


def _spell_cell(cell: Attributes, words: str) -> str:
    """Return the text of a cell's stored value. `words` is what the spreadsheet displays."""
    kind = cell.get("value-type", "string")
    if kind in ("float", "percentage", "currency") and "value" in cell:
        return typed_text(float(cell["value"]))
    if kind == "boolean":
        return cell_text(cell.get("boolean-value", "").lower() in ("true", "1"))
    if kind == "date":
        try:
            return cell_text(datetime.fromisoformat(cell["date-value"]))
        except ValueError:  # The year has more than four digits.
            return cell["date-value"]
    if kind == "time" and (match := _DURATION.fullmatch(cell["time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        span = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
        is_time = not match[1] and not span.days
        return cell_text((datetime.min + span).time() if is_time else -span if match[1] else span)
    return cell_text((kind == "string" and cell.get("string-value")) or words)
