"""Excel workbooks of 2003 and before (xls), read by xlrd."""

import io
from collections.abc import Iterator
from functools import partial
from typing import IO

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from casmi_ref.common.errors import DataError
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.headers import MergedCells
from casmi_ref.data.formats.stores import RawTable, Row
from casmi_ref.data.formats.workbooks.sheets import Sheet, SheetPass, read_sheet
from casmi_ref.data.formats.workbooks.xlsx import classify_number_format, spell_excel_number


def read_xls(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table on one sheet of an xls file."""
    book = _open_book(stream.read(), context)
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    codes = {key: each.format_str for key, each in book.format_map.items()}
    kinds = [classify_number_format(xf.format_key, codes.get(xf.format_key)) for xf in book.xf_list]

    def spell(cell: xlrd.sheet.Cell, found: SheetPass) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            kind = kinds[cell.xf_index] if cell.xf_index < len(kinds) else ""
            text, corrections = spell_excel_number(cell.value, kind, epoch)
            if corrections:
                found.corrections.update(corrections)
            return text
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(sheet: xlrd.sheet.Sheet, found: SheetPass) -> Iterator[Row]:
        lines = [*sheet.rowinfo_map.values(), *sheet.colinfo_map.values()]
        found.has_hidden_cells = any(line.hidden for line in lines)
        for index in range(sheet.nrows):
            cells = [spell(cell, found) for cell in sheet.row(index)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                found.progress(index + 1, sheet.nrows)
                yield index + 1, cells

    sheets = [
        Sheet(sheet.name, not sheet.visibility, partial(rows, sheet), partial(_list_merges, sheet))
        for sheet in book.sheets()
    ]
    return read_sheet(sheets, context)


def _open_book(content: bytes, context: ReadContext) -> xlrd.Book:
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            encoding_override=context.options.encoding,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )
        n_cells = 0
        for sheet in map(book.sheet_by_index, range(book.nsheets)):
            n_cells += sum(map(sheet.row_len, range(sheet.nrows)))
            context.options.check_limit("max_unpacked_size", n_cells)
    except UnicodeError as error:
        raise DataError(
            "The workbook's text is not in the encoding that it names. Give --encoding."
        ) from error
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
            raise DataError("The workbook has a password. Save a copy without it.") from error
        if "Can't find workbook" in str(error):
            raise DataError(
                "The file is an Office document, but not a workbook. Save the table as CSV or xlsx."
            ) from error
        raise
    return book


def _list_merges(sheet: xlrd.sheet.Sheet) -> list[MergedCells]:
    ranges = sheet.merged_cells  # xlrd counts from 0, and its ranges exclude their end.
    return [MergedCells(top + 1, end, left, right - 1) for top, end, left, right in ranges]
