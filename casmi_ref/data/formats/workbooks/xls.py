"""Excel workbooks of 2003 and before (xls), by xlrd."""

import io
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import xlrd

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout.rows import Merge, Row
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.workbooks.excel_numbers import (
    EPOCH_1900,
    EPOCH_1904,
    number_text,
    time_kind,
)
from casmi_ref.data.formats.workbooks.sheets import Remarks, Sheet, read_sheet, size_of
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table on one sheet."""
    book = _opened(stream.read(), options)
    epoch = EPOCH_1904 if book.datemode else EPOCH_1900
    codes = {key: each.format_str for key, each in book.format_map.items()}
    kinds = [time_kind(style.format_key, codes.get(style.format_key)) for style in book.xf_list]

    def text(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            kind = kinds[cell.xf_index] if cell.xf_index < len(kinds) else ""
            return number_text(cell.value, kind, epoch)[0]
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(sheet: Any, remarks: Remarks) -> Iterator[Row]:
        lines = [*sheet.rowinfo_map.values(), *sheet.colinfo_map.values()]
        remarks.hidden = any(line.hidden for line in lines)
        for index in range(sheet.nrows):
            cells = list(map(text, sheet.row(index)))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                progress(index + 1, sheet.nrows)
                yield index + 1, cells

    sheets = [
        Sheet(
            sheet.name,
            not sheet.visibility,
            partial(size_of, rows(sheet, Remarks())),
            partial(rows, sheet),
            partial(_merges, sheet),
        )
        for sheet in book.sheets()
    ]
    return read_sheet(sheets, options, account)


def _opened(content: bytes, options: ReadOptions) -> Any:
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            encoding_override=options.encoding,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )
        n_cells = 0
        for sheet in map(book.sheet_by_index, range(book.nsheets)):
            n_cells += sum(map(sheet.row_len, range(sheet.nrows)))
            options.check_limit("max_unpacked_size", n_cells, "The unpacked size in bytes")
    except UnicodeError as error:
        raise DataError(
            "The workbook's text is not in the encoding that it names. Give --encoding."
        ) from error
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
            raise DataError("The workbook has a password. Save a copy without it.") from error
        if "Can't find workbook" in str(error):
            raise DataError(
                "The file is an Office document, but no workbook. Save the table as CSV or xlsx."
            ) from error
        raise
    return book


def _merges(sheet: Any) -> list[Merge]:
    return [Merge(top + 1, end, left, right - 1) for top, end, left, right in sheet.merged_cells]
