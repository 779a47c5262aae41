"""What the formats of workbooks share: choosing a sheet, and what its values do not show."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

from attrs import define, frozen

from casmi_ref.data.corrections import formerly_misread
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout.rows import Merge, Row
from casmi_ref.data.formats.layout.table import read_rows
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError

LAST_ROW = 1 << 24  # This is LibreOffice's limit. Excel's is lower.
MOST_MERGES = 100_000
_ROWS_JUDGED = 1000
_SPARSE_CELLS = 1 << 22
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it again."


@define
class Remarks:
    """What a sheet's reader notices beside the values, in the rows that are not skipped."""

    ignores: Callable[[int], bool] = lambda _number: True
    hidden: bool = False
    uncalculated: str = ""  # The first cell with a formula and no result.
    doubtful_results: int = 0  # Results in a workbook that asks to be calculated again.
    nonzero_results: int = 0  # Those of them that are neither 0 nor empty.


@frozen
class Sheet:
    """A sheet that is not yet read. `rows` may leave out empty rows."""

    name: str
    is_visible: bool
    size: Callable[[], int]
    rows: Callable[[Remarks], Iterable[Row]]
    merges: Callable[[], Sequence[Merge]]


def size_of(rows: Iterable[Row]) -> int:
    """0 for an empty sheet, 1 for notes, and 2 for a table: three rows of two cells or more."""
    size = wide_rows = 0
    for number, cells in rows:
        if size and number > _ROWS_JUDGED + 1:
            break
        n_filled = sum(map(bool, cells))
        size, wide_rows = size or min(n_filled, 1), wide_rows + (n_filled > 1)
        if wide_rows == 3:
            return 2
    return size


def cell_name(row: int, column: int) -> str:
    """The name, such as C7, of the cell in a row from 1 and a column from 0."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row}"


def read_sheet(sheets: Sequence[Sheet], options: ReadOptions, account: Account) -> Dataset:
    """The table on the sheet that is asked for, or else on the first visible one with a table."""
    if not sheets:
        raise DataError("The workbook has no sheet of cells. Give a table with data.")
    best = []
    if options.sheet is None:
        # A cover or a page of notes often comes first.
        sizes = [sheet.size() for sheet in sheets]
        first = max(range(len(sheets)), key=lambda i: (sheets[i].is_visible, sizes[i]))
        best = [first, *(index for index, size in enumerate(sizes) if size and index != first)]
    sheet = sheets[account.choose("sheet", [each.name for each in sheets], options.sheet, best)]
    return read_rows(_rows(sheet, options, account), options, account, "row", sheet.merges())


def _rows(sheet: Sheet, options: ReadOptions, account: Account) -> Iterator[Row]:
    """Every row up to the last one with a value, but for those to skip."""
    skipped, start = set(options.skip_rows), options.header_row or 0
    remarks = Remarks(lambda number: number < start or number in skipped)
    last = n_cells = n_characters = 0
    is_counted = False
    for number, cells in sheet.rows(remarks):
        _check_formulas(remarks)
        if not last < number <= LAST_ROW:
            raise ValueError(f"row {number:,} is out of order or beyond any sheet")
        # Empty cells count too. A long text that is stored once counts in every cell that has it.
        options.check_limit("max_cells", n_cells - len(cells), "The number of cells")
        n_cells, n_characters = n_cells + len(cells), n_characters + sum(map(len, cells))
        options.check_limit("max_unpacked_size", n_characters, "The unpacked size in bytes")
        if not is_counted and n_cells > _SPARSE_CELLS + 10 * n_characters:
            is_counted = True
            _count_cells(sheet, options)
        yield from ((empty, []) for empty in range(last + 1, number) if empty not in skipped)
        if number not in skipped:
            yield number, cells
        last = number
    _check_formulas(remarks)
    if beyond := [number for number in options.skip_rows if number > last]:
        raise DataError(f"The sheet ends before row {beyond[0]}. Check --skip-rows.")
    account.left_out["skipped"] = len(skipped)
    _report(remarks, account)


def _count_cells(sheet: Sheet, options: ReadOptions) -> None:
    """A few cells far to the right make a huge table, which is quicker to count than to read."""
    for n_cells in accumulate(len(cells) for _, cells in sheet.rows(Remarks())):
        options.check_limit("max_cells", n_cells, "The number of cells")


def _check_formulas(remarks: Remarks) -> None:
    if remarks.uncalculated:
        cause = f"Cell {remarks.uncalculated} holds a formula that was never calculated."
        raise formerly_misread("placeholders", f"{cause} {_RECALCULATE}")


def _report(remarks: Remarks, account: Account) -> None:
    if remarks.doubtful_results and not remarks.nonzero_results:
        raise formerly_misread(
            "placeholders",
            "The sheet's formulas were never calculated: the result stored for each is a "
            f"placeholder, 0 or empty. {_RECALCULATE} If their rows are no data, give --skip-rows.",
        )
    if remarks.doubtful_results:
        account.note(
            "formula_results",
            "The workbook is marked as needing calculation, so the results stored for its "
            f"formulas may be placeholders or out of date. {_RECALCULATE}",
        )
    if remarks.hidden:
        account.note("hidden_cells", "The sheet has hidden rows or columns, which were read too.")
