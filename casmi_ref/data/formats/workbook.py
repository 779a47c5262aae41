"""Excel workbooks (xlsx)."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import openpyxl
from attrs import evolve

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.assembly import Account
from casmi_ref.data.formats.encodings import blocks
from casmi_ref.data.formats.layout import Row, read_rows
from casmi_ref.data.names import resolve
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_LAST_ROW = 1_048_576
_OVERLAP = 4096
# A formula's cell with no value; one whose value is empty text is marked t="str".
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb"mergeCell [^>]{0,200}ref=.[A-Z$]+(\d{1,7}):[A-Z$]+(\d{1,7})\D")
_HIDDEN = re.compile(rb'<(?:row|col) [^>]*hidden="(?:1|true)"')


def read_workbook(
    stream: IO[bytes], options: ReadOptions, account: Account, report: Callable[[], None]
) -> Dataset:
    """The table on one sheet."""
    with zipfile.ZipFile(stream) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        # zipfile never unpacks more than a member declares.
        unpacked = sum(member.file_size for member in archive.infolist())
        options.check_limit("max_unpacked_size", unpacked, "The unpacked size in bytes")
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
            raise DataError("The file is a zip archive, but not xlsx. Unpack it, or save as xlsx.")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        try:
            sheet = _sheet(book, options, account)
            with archive.open(sheet._worksheet_path) as source:
                merged = _check_cells(source, account)
            dataset = read_rows(_rows(sheet, options, report), options, account, "row")
        finally:
            book.close()
    if not any(last >= account.header_row and first < account.footer_row for first, last in merged):
        return dataset
    notice = Notice(
        "merged_cells",
        "The sheet has merged cells. Only the first of each holds the value. "
        "If they are data, unmerge and fill them.",
    )
    return evolve(dataset, table_notices=(*dataset.table_notices, notice))


def _sheet(book: Any, options: ReadOptions, account: Account) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    names = list(sheets)
    if options.sheet is None:
        sizes = {name: _size(sheets[name], options) for name in names}
        visible = [name for name in names if sheets[name].sheet_state == "visible"]
        # A cover or a page of notes often comes first.
        name = max(visible or names, key=lambda name: sizes[name])
        if others := [other for other in names if other != name and sizes[other]]:
            summary = f"Read the sheet {name}, and not {listed(others)}; --sheet chooses another."
            account.note("several_sheets", summary)
    elif options.sheet not in names and options.sheet in map(str, range(1, len(names) + 1)):
        name = names[int(options.sheet) - 1]
    else:
        name = resolve(options.sheet, names, "sheet")
    account.decide("sheet", name, given=options.sheet is not None)
    return sheets[name]


def _size(sheet: Any, options: ReadOptions) -> int:
    """0 for an empty sheet, 1 for notes, and 2 for a table: three rows of two cells or more."""
    size = wide_rows = 0
    for number, cells in _rows(sheet, options, lambda: None):
        n_filled = sum(map(bool, cells))
        size, wide_rows = size or min(n_filled, 1), wide_rows + (n_filled > 1)
        if wide_rows == 3 or (size and number > 1000):
            break
    return 2 if wide_rows == 3 else size


def _check_cells(source: IO[bytes], account: Account) -> set[tuple[int, int]]:
    """Look for what the values alone do not show. Gives the first and last row of each merge."""
    merged: set[tuple[int, int]] = set()
    hidden = False
    tail = b""
    for block in blocks(source):
        text, tail = tail + block, block[-_OVERLAP:]
        if b"<f" in text and (formula := _UNCALCULATED.search(text)):
            raise DataError(
                f"Cell {formula[1].decode()} holds a formula that was never calculated. Open the "
                "workbook in a spreadsheet program, and save it again."
            )
        merged.update((int(first), int(last)) for first, last in _MERGED.findall(text))
        hidden |= b"hidden=" in text and bool(_HIDDEN.search(text))
    if hidden:
        account.note("hidden_cells", "The sheet has hidden rows or columns, which were read too.")
    return merged


def _rows(sheet: Any, options: ReadOptions, report: Callable[[], None]) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs declare them wrongly
    n_cells = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _LAST_ROW:
            raise DataError(f"The sheet goes past row {_LAST_ROW:,}, as no valid workbook does.")
        options.check_limit("max_cells", n_cells, "The number of cells")  # the empty ones too
        n_cells += len(values)
        report()
        yield number, ["" if value is None else _text(value) for value in values]


def _text(value: object) -> str:
    # Excel escapes a carriage return, and openpyxl leaves the escape in place.
    return cell_text(value.replace("_x000D_", "\r") if isinstance(value, str) else value)
