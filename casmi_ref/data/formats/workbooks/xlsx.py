"""Excel workbooks (xlsx).

The XML is parsed here, not by openpyxl. That library loads a whole row or cell before any limit can
apply, refuses Strict Open XML files, and takes an uncalculated formula's placeholder as its result.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache, lru_cache, partial
from itertools import repeat
from string import digits
from typing import IO

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from casmi_ref.data.cells.parsing import cell_text, typed_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.headers import MergedCells
from casmi_ref.data.formats.stores import RawTable, Row
from casmi_ref.data.formats.streams import read_blocks
from casmi_ref.data.formats.workbooks import xml_stream
from casmi_ref.data.formats.workbooks.sheets import MOST_MERGES, Sheet, SheetPass, read_sheet
from casmi_ref.data.formats.workbooks.xml_stream import Attributes, XmlReader, drop_prefix

_TRUE = ("1", "true")
_ESCAPE = re.compile("_x((?!D[89A-F])[0-9A-F]{4})_", re.IGNORECASE)
_OVERLAP = 512
_MERGE = re.compile(
    rb"<(?:\w+:)?mergeCell\s[^>]{0,200}?ref\s*=\s*.([A-Z$]{1,5})(\d{1,8}):([A-Z$]{1,5})(\d{1,8})\D"
)
_LAST_COLUMN = 1 << 14  # Excel has this many columns, and may write an empty, styled cell for each.
# These built-in format numbers vary by locale, so openpyxl does not list them. All show dates or
# times: the first two ranges in Chinese, Japanese and Korean, and the last in Thai.
_REGIONAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_THAI_DURATION = 79
# These codes show only an era's year (ggge), a Buddhist year (bbbb) or a weekday (aaaa).
_REGIONAL_CODE = re.compile(r'(\[.*?\]|".*?"|\\.|\W)*+(g*e+|bb+|aaa+)(".*?"|\\.|[^\w"]|[^ -~])*+')


def read_xlsx(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table on one sheet of an xlsx file."""
    with zipfile.ZipFile(stream) as archive:
        book = _Workbook(archive, context)
        size = max(member.header_offset + member.compress_size for member in archive.infolist())

        def rows(path: str, found: SheetPass) -> Iterator[Row]:
            reader = _CellReader(book, found)
            for _ in reader.parse(book.open(path)):
                found.progress(min(stream.tell(), size), size)
                yield from reader.ready
                reader.ready.clear()

        sheets = [
            Sheet(name, is_visible, partial(rows, path), partial(book.find_merges, path))
            for name, is_visible, path in book.sheets
        ]
        return read_sheet(sheets, context)


def classify_number_format(number: int, custom: str | None) -> str:
    """Return what a display format shows, from its built-in number or its own code.

    The result is "date", "duration", "regional date", "regional duration", or "" for a number.
    """
    if custom is None and number in _REGIONAL_DATES:
        return "regional duration" if number == _THAI_DURATION else "regional date"
    code = custom if custom is not None else BUILTIN_FORMATS.get(number, "")
    if is_date_format(code):
        return "duration" if is_timedelta_format(code) else "date"
    return "regional date" if _REGIONAL_CODE.fullmatch(code) else ""


@lru_cache(maxsize=1 << 12)
def spell_excel_number(value: float, kind: str, epoch: datetime) -> tuple[str, tuple[str, ...]]:
    """Return the text of a number whose display format is of this kind, and any corrections.

    The corrections are keys of `CORRECTIONS`, which say how earlier releases misread such a cell.
    """
    # Excel's day 60 is 29 February 1900, which never existed. Keep it as a number, or it would be
    # read as the 28th.
    if kind and not (kind.endswith("date") and epoch == WINDOWS_EPOCH and 60 <= value < 61):
        with suppress(OverflowError, ValueError):
            time = from_excel(value, epoch, timedelta=kind.endswith("duration"))
            return cell_text(time), ("regional_dates",) if "regional" in kind else ()
    return typed_text(value), ("times",) if kind else ()


@cache
def _column_index(letters: str) -> int:
    """Return the position, from 0, of a column such as AB."""
    return int(column_index_from_string(letters.replace("$", ""))) - 1


class _Workbook:
    """All of a workbook but the cells: the list of sheets, the styles and the shared strings."""

    def __init__(self, archive: zipfile.ZipFile, context: ReadContext) -> None:
        self.context, self._archive = context, archive
        # Programs differ in the letter case and the slashes of a part's name.
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        # Each sheet has its name, whether it is visible, and its path in the archive.
        self.sheets: list[tuple[str, bool, str]] = []
        self.epoch, self.needs_calculation = WINDOWS_EPOCH, False
        self.strings: list[str] = []
        self.unescaped: set[str] = set()  # Release 0.1.0 read these texts differently.
        paths = [name for name in archive.namelist() if re.fullmatch(r"xl.workbook\d*\.xml", name)]
        paths = paths or [at for kind, at in self._links("").values() if kind == "officeDocument"]
        path = paths[0].replace("\\", "/")
        links = self._links(path)
        self._read_main_part(path, links)
        usual = [(kind, f"xl/{kind}.xml") for kind in ("styles", "sharedStrings")]
        parts = {kind: at for kind, at in [*usual, *links.values()] if at.lower() in self._names}
        self.time_kinds = self._read_time_kinds(parts["styles"]) if "styles" in parts else {}
        if "sharedStrings" in parts:
            for _ in _CellReader(self, SheetPass()).parse(self.open(parts["sharedStrings"])):
                context.options.check_limit("max_cells", len(self.strings))
                context.check_expansion(len(self.strings))

    def open(self, path: str) -> IO[bytes]:
        """Open a part of the archive."""
        return self._archive.open(self._names.get(path.lower(), path))

    def unescape(self, escaped: str) -> str:
        """Decode Excel's escapes for special characters, such as _x000D_ for a carriage return."""
        if "_x" not in escaped:
            return cell_text(escaped)
        text = cell_text(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), escaped))
        if text != cell_text(escaped.replace("x005F_", "").replace("_x000D_", "\r")):
            self.unescaped.add(text)
        return text

    def find_merges(self, path: str) -> list[MergedCells]:
        """Find the merged cells by a quick search of the sheet's raw XML.

        The file lists them after all the cells, but they are needed first, to read the header.
        """
        found: set[tuple[bytes, ...]] = set()
        tail = b""
        with self.open(path) as source:
            for block in read_blocks(source):
                text, tail = tail + block, block[-_OVERLAP:]
                if b"mergeCell" in text and len(found) < MOST_MERGES:
                    found.update(_MERGE.findall(text))
        return sorted(
            MergedCells(int(top), int(bottom), *(_column_index(c.decode()) for c in (left, right)))
            for left, top, right, bottom in found
        )

    def _elements(self, path: str) -> Iterator[tuple[str, Attributes]]:
        return xml_stream.read_elements(self.open(path), self.context)

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """Return the links from one file in the archive to others, as {id: (kind, path)}."""
        (folder, file), links = posixpath.split(path), {}
        for name, attributes in self._elements(posixpath.join(folder, "_rels", f"{file}.rels")):
            if name == "Relationship":
                target = posixpath.join("/", folder, attributes["Target"].replace("\\", "/"))
                kind = attributes["Type"].rpartition("/")[2]
                links[attributes["Id"]] = kind, posixpath.normpath(target).lstrip("/")
        return links

    def _read_main_part(self, path: str, links: dict[str, tuple[str, str]]) -> None:
        for name, attributes in self._elements(path):
            if name == "sheet" and links.get(attributes.get("id", ""), [""])[0] == "worksheet":
                is_visible = attributes.get("state", "visible") == "visible"
                self.sheets.append((attributes["name"], is_visible, links[attributes["id"]][1]))
            elif name == "workbookPr" and attributes.get("date1904") in _TRUE:
                self.epoch = MAC_EPOCH
            elif name == "calcPr":
                is_done = attributes.get("calcCompleted", "1") in _TRUE
                self.needs_calculation = attributes.get("fullCalcOnLoad") in _TRUE or not is_done

    def _read_time_kinds(self, path: str) -> dict[str, str]:
        """Return the kind of each style that shows dates or durations, by the style's number."""
        codes, styles, section = {}, [], ""
        for name, attributes in self._elements(path):
            if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = name
            elif (section, name) == ("numFmts", "numFmt"):
                codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
            elif (section, name) == ("cellXfs", "xf"):
                styles.append(int(attributes.get("numFmtId", 0)))
        kinds = {each: classify_number_format(each, codes.get(each)) for each in set(styles)}
        return {str(index): kinds[each] for index, each in enumerate(styles) if kinds[each]}


class _CellReader(XmlReader):
    """Turns a sheet's elements into rows of text, and puts those with a value into `ready`.

    A cell is a `<c>` element. It has a value in `<v>` or an inline string in `<is>`, and may have a
    formula in `<f>`. A string's text is in `<t>` elements. Pronunciation guides, `<rPh>`, are left
    out. This class also reads the table of shared strings, `<sst>`, where each string is an `<si>`.
    """

    def __init__(self, book: _Workbook, found: SheetPass) -> None:
        super().__init__(book.context)
        self.ready: list[Row] = []
        self._book, self._found, self._string = book, found, ""
        self._in_data = self._has_formula = self._is_guide = False
        self._number, self._n_cells, self._place = 0, 0, -1
        self._cells: list[str] = []
        self._cell: Attributes = {}
        self._value: str | None = None

    def start(self, name: str, attributes: Attributes) -> None:
        name = drop_prefix(name) if ":" in name else name
        if not self._in_data:
            self._in_data = name in ("sheetData", "sst")
            self._found.has_hidden_cells |= name == "col" and attributes.get("hidden") in _TRUE
        elif name == "c":
            self._cell, self._value, self._has_formula = attributes, None, False
        elif name == "v" or (name == "t" and not self._is_guide):
            self.gather_text()
        elif name == "f":
            self._has_formula = True
        elif name == "row":
            self._number = int(float(attributes.get("r", self._number + 1)))
            self._cells, self._place, self._n_cells = [], -1, 0
            self._found.has_hidden_cells |= attributes.get("hidden") in _TRUE
        elif name == "rPh":
            self._is_guide = True

    def end(self, name: str) -> None:
        name = drop_prefix(name) if ":" in name else name
        if not self._in_data:
            return
        if name == "v":
            self._value = self.take_text()
        elif name == "c":
            self._end_cell()
        elif name == "row" and self._cells:
            self.ready.append((self._number, self._cells))
        elif name == "t" and not self._is_guide:
            self._string += self.take_text()
            self.check_length(len(self._string))
        elif name in ("is", "si"):
            self._value, self._string = self._book.unescape(self._string), ""
            if name == "si":
                self._book.strings.append(self._value)
        elif name == "sheetData":
            self._in_data = False
        elif name == "rPh":
            self._is_guide = False

    def _end_cell(self) -> None:
        self._n_cells += 1
        if self._n_cells > _LAST_COLUMN:
            self.options.check_limit("max_columns", self._n_cells)
        name, cells = self._cell.get("r"), self._cells
        place = self._place = _column_index(name.rstrip(digits)) if name else self._place + 1
        text = self._spell(self._value) if self._value else ""
        if self._has_formula and not self._found.is_skipped(self._number):
            self._check_formula(text)
        if text and place == len(cells):
            cells.append(text)
        elif text:
            cells += repeat("", place + 1 - len(cells))
            cells[place] = text

    def _spell(self, value: str) -> str:
        kind = self._cell.get("t", "n")
        if kind == "n":
            return self._spell_number(value) if value.strip() else ""
        if kind == "b":
            return cell_text(value.strip() in _TRUE)
        if kind == "d":
            return cell_text(from_ISO8601(value.strip()))
        if kind == "e":
            self._found.error_cells.add(value)
        if kind == "s":
            value = self._book.strings[int(value)]
        elif kind != "inlineStr":
            value = self._book.unescape(value)
        if value in self._book.unescaped:
            self._found.corrections.add("escapes")
        return value

    def _spell_number(self, value: str) -> str:
        kind = self._book.time_kinds.get(self._cell.get("s", "0"), "")
        number = int(value) if value.strip(" \n\t+-").isdecimal() else float(value)
        if not kind and type(number) is int:
            return str(number)
        text, corrections = spell_excel_number(number, kind, self._book.epoch)
        self._found.corrections.update(corrections)
        return text

    def _check_formula(self, text: str) -> None:
        value, kind = self._value, self._cell.get("t")
        # A result that is empty text has the type "str", and an empty value.
        if value is None or not (value.strip() or kind in ("str", "inlineStr")):
            self._found.refuse_uncalculated(self._number, self._place)
        elif self._book.needs_calculation:
            result = text if kind == "s" else value.strip()  # A shared string's value is an index.
            self._found.n_doubtful_results += 1
            self._found.n_nonzero_results += result not in ("", "0", "0.0")
