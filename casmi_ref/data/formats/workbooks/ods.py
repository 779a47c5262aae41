"""OpenDocument spreadsheets (ods).

The XML is parsed here, since python-calamine blanks error cells and expands repeats unchecked.
"""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby
from typing import IO

from attrs import define, field

from casmi_ref.data.cells.parsing import cell_text, typed_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout.rows import Merge, Row
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.workbooks.sheets import (
    LAST_ROW,
    MOST_MERGES,
    Remarks,
    Sheet,
    cell_name,
    read_sheet,
    size_of,
)
from casmi_ref.data.formats.workbooks.xml_stream import (
    Attributes,
    XmlReader,
    local,
    opened_zip,
    visit,
)
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress

_CELLS = ("table-cell", "covered-table-cell")
_SPACING = {"s": " ", "tab": "\t", "line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


@define
class _Table:
    name: str
    is_visible: bool
    merges: list[Merge] = field(factory=list)


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table on one sheet. All sheets share one part, so a first pass lists them."""
    with opened_zip(stream, options) as archive:
        if "META-INF/manifest.xml" in archive.namelist():
            visit(archive.open("META-INF/manifest.xml"), options, _refuse_password)
        survey = _Reader(options, None, Remarks())
        by_table = groupby(survey.rows(archive), key=lambda found: found[0])
        sizes = Counter({index: size_of(row for _, row in rows) for index, rows in by_table})

        def rows(wanted: int, remarks: Remarks) -> Iterator[Row]:
            for _, row in _Reader(options, wanted, remarks).rows(archive):
                progress(row[0], None)
                yield row

        sheets = [
            Sheet(
                t.name, t.is_visible, partial(sizes.__getitem__, i), partial(rows, i), t.merges.copy
            )
            for i, t in enumerate(survey.tables)
        ]
        return read_sheet(sheets, options, account)


def _refuse_password(name: str, _: Attributes) -> None:
    if name == "encryption-data":
        raise DataError("The workbook has a password. Save a copy without it.")


class _Reader(XmlReader):
    """Turns the elements of one table, or of all if `wanted` is None, into rows of text."""

    def __init__(self, options: ReadOptions, wanted: int | None, remarks: Remarks) -> None:
        super().__init__(options)
        self.tables: list[_Table] = []
        self._wanted, self._remarks = wanted, remarks
        self._ready: list[tuple[int, range, list[tuple[int, int, str]]]] = []
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._depth = self._cell_depth = self._n_paragraphs = self._n_cells = 0
        self._numbers, self._place = range(1, 1), 0
        self._runs: list[tuple[int, int, str]] = []  # The place, repeats and text of each cell.
        self._cell: Attributes = {}
        self._words = ""

    def rows(self, archive: zipfile.ZipFile) -> Iterator[tuple[int, Row]]:
        """The index of the table, and the row, for each row that holds a value."""
        for _ in self.parse(archive.open("content.xml")):
            ready, self._ready = self._ready, []
            for index, numbers, runs in ready:
                cells: list[str] = []
                for place, repeats, text in runs:
                    if self._wanted is None:  # A few copies are enough to judge a sheet by.
                        cells += [text] * min(repeats, 2)
                    else:
                        cells += [""] * (place - len(cells)) + [text] * repeats
                for number in numbers[:3] if self._wanted is None else numbers:
                    yield index, (number, cells)

    def start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        name = local(name)
        # The first of two attributes with one name is the standard's, such as office:value-type.
        plain = attributes and {local(key): value for key, value in reversed(attributes.items())}
        if self._cell_depth:
            self._start_within_cell(name, plain)
        elif name in _CELLS:
            self._cell, self._cell_depth, self._n_paragraphs = plain, self._depth, 0
            self._words = ""
            if attributes.get("calcext:value-type") == "error":  # LibreOffice marks errors so.
                self._cell = {**plain, "value-type": "error"}
        elif name == "table-row":
            first = self._numbers.stop
            self._numbers = range(first, first + int(plain.get("number-rows-repeated", 1)))
            self._runs, self._place = [], 0
        elif name == "table":
            is_visible = plain.get("style-name") not in self._hidden_styles
            self.tables.append(_Table(plain.get("name", ""), is_visible))
            self._numbers, self._n_cells = range(1, 1), 0
        elif name == "style":
            self._style = plain.get("name", "")
        elif name == "table-properties" and plain.get("display") == "false":
            self._hidden_styles.add(self._style)
        if name in ("table-row", "table-column") and self._is_wanted():
            self._remarks.hidden |= plain.get("visibility", "visible") != "visible"

    def _start_within_cell(self, name: str, attributes: Attributes) -> None:
        # Comments and drawings have paragraphs too, but these lie deeper.
        if name in ("p", "h") and self._depth == self._cell_depth + 1:
            self._words += "\n" * bool(self._n_paragraphs)
            self._n_paragraphs += 1
            self.keep()
        elif self.keeping and name in _SPACING:
            self.check_length(count := int(attributes.get("c", 1)))
            self._words += self.kept() + _SPACING[name] * count
            self.keep()
        self.check_length(len(self._words))

    def end(self, name: str) -> None:
        if self.keeping and self._depth == self._cell_depth + 1:
            self._words += self.kept()
        elif self._depth == self._cell_depth:
            self._cell_depth = 0
            self._end_cell()
        elif not self._cell_depth and local(name) == "table-row" and self._runs:
            place, repeats, _ = self._runs[-1]
            self._n_cells += (place + repeats) * len(self._numbers)
            self.options.check_limit(
                "max_cells", self._n_cells - place - repeats, "The number of cells"
            )
            if self._numbers.stop > LAST_ROW + 1:
                raise ValueError("a row is beyond any sheet")
            self._ready.append((len(self.tables) - 1, self._numbers, self._runs))
        self._depth -= 1

    def _is_wanted(self) -> bool:
        return self._wanted in (None, len(self.tables) - 1)

    def _end_cell(self) -> None:
        cell, place, number = self._cell, self._place, self._numbers.start
        repeats = int(cell.get("number-columns-repeated", 1))
        self._place += repeats
        text = _text(cell, self._words) if self._is_wanted() else ""
        if text:
            self.options.check_limit("max_columns", self._place, "The number of columns")
            self._runs.append((place, repeats, text))
        down = int(cell.get("number-rows-spanned", 1))
        across = int(cell.get("number-columns-spanned", 1))
        if down * across > 1 and len(merges := self.tables[-1].merges) < MOST_MERGES:
            merges.append(Merge(number, number + down - 1, place, place + across - 1))
        has_result = self._n_paragraphs or "value-type" in cell or not self._is_wanted()
        if "formula" in cell and not has_result and not self._remarks.ignores(number):
            self._remarks.uncalculated = self._remarks.uncalculated or cell_name(number, place)


def _text(cell: Attributes, words: str) -> str:
    """A cell's stored value, and not the way in which it is shown."""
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
