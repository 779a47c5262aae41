"""What all workbook formats share: choosing a sheet, and checking formulas and hidden cells."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

from attrs import define, field

from casmi_ref.common.errors import DataError
from casmi_ref.common.workers import Progress, no_progress
from casmi_ref.data.formats.context import FormerlyMisreadError, ReadContext
from casmi_ref.data.formats.headers import MergedCells
from casmi_ref.data.formats.stores import RawTable, Row
from casmi_ref.data.formats.table_rows import read_rows

LAST_ROW = 1 << 24  # This is LibreOffice's limit. Excel's is lower.
MOST_MERGES = 100_000
_ROWS_JUDGED = 1000
_SPARSE_CELLS = 1 << 22
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it again."


@define
class SheetPass:
    """The settings for reading through a sheet once, and what was found besides cell values.

    The defaults suit a pass that only looks ahead: it reports no progress, and checks no formula.
    """

    is_skipped: Callable[[int], bool] = lambda _number: True
    progress: Progress = no_progress
    corrections: set[str] = field(factory=set)
    error_cells: set[str] = field(factory=set)
    has_hidden_cells: bool = False
    # This counts the stored formula results, if the workbook is marked as needing recalculation.
    n_doubtful_results: int = 0
    n_nonzero_results: int = 0  # This counts those results that are neither 0 nor empty.

    def refuse_uncalculated(self, row: int, column: int) -> None:
        """Refuse a formula without a result, unless its row is skipped. Columns count from 0."""
        letters = ""
        while column >= 0:
            column, letter = divmod(column, 26)
            letters, column = chr(ord("A") + letter) + letters, column - 1
        if not self.is_skipped(row):
            cause = f"Cell {letters}{row} holds a formula that was never calculated."
            raise FormerlyMisreadError(f"{cause} {_RECALCULATE}", "placeholders")


@define
class Sheet:
    """A sheet that is not yet read. `rows` may leave out empty rows."""

    name: str
    is_visible: bool
    rows: Callable[[SheetPass], Iterable[Row]]
    merges: Callable[[], Sequence[MergedCells]]
    rank: int | None = None  # This is what `rank_sheet` gives, if the reader already knows it.


def rank_sheet(rows: Iterable[Row]) -> int:
    """Return 0 for an empty sheet, 1 for notes, and 2 for a table: three rows of several cells."""
    rank = wide_rows = 0
    for number, cells in rows:
        if rank and number > _ROWS_JUDGED + 1:
            break
        n_filled = sum(map(bool, cells))
        rank, wide_rows = rank or min(n_filled, 1), wide_rows + (n_filled > 1)
        if wide_rows == 3:
            return 2
    return rank


def read_sheet(sheets: Sequence[Sheet], context: ReadContext) -> RawTable:
    """Read the sheet that is asked for, or else the first visible one that holds a table."""
    if not sheets:
        raise DataError("The workbook has no sheet of cells. Give a table with data.")
    candidates = []
    if context.options.sheet is None:
        # A cover or a page of notes often comes first.
        ranks = [rank_sheet(s.rows(SheetPass())) if s.rank is None else s.rank for s in sheets]
        best = max(range(len(sheets)), key=lambda index: (sheets[index].is_visible, ranks[index]))
        candidates = [best, *(index for index, rank in enumerate(ranks) if rank and index != best)]
    sheet = sheets[context.choose_table("sheet", [each.name for each in sheets], candidates)]
    context.unit = "row"
    return read_rows(_read_wanted_rows(sheet, context), context, sheet.merges())


def _read_wanted_rows(sheet: Sheet, context: ReadContext) -> Iterator[Row]:
    """Yield every row up to the last one with a value, except those that the user skips."""
    options = context.options
    skipped, start = set(options.skip_rows), options.header_row or 0
    found = SheetPass(lambda n: n < start or n in skipped, context.progress, context.corrections)
    last = n_cells = n_characters = 0
    is_counted = False
    for number, cells in sheet.rows(found):
        if not last < number <= LAST_ROW:
            raise ValueError(f"row {number:,} is out of order or beyond any sheet")
        # Empty cells count too. A long text that is stored once counts in every cell that has it.
        options.check_limit("max_cells", n_cells - len(cells))
        n_cells, n_characters = n_cells + len(cells), n_characters + sum(map(len, cells))
        options.check_limit("max_unpacked_size", n_characters)
        # A few cells far to the right can make a huge, mostly empty table. Count its cells
        # first, since that is much quicker than storing them until the limit is reached.
        if not is_counted and n_cells > _SPARSE_CELLS + 10 * n_characters:
            is_counted = True
            for total in accumulate(len(row) for _, row in sheet.rows(SheetPass())):
                options.check_limit("max_cells", total)
        yield from ((empty, []) for empty in range(last + 1, number) if empty not in skipped)
        if number not in skipped:
            yield number, cells
        last = number
    if beyond := [number for number in options.skip_rows if number > last]:
        raise DataError(f"The sheet ends before row {beyond[0]}. Check --skip-rows.")
    context.left_out["skipped"] = len(skipped)
    _report_pass(found, context)


def _report_pass(found: SheetPass, context: ReadContext) -> None:
    if found.n_doubtful_results and not found.n_nonzero_results:
        raise FormerlyMisreadError(
            "The sheet's formulas were never calculated: the result stored for each is a "
            f"placeholder, 0 or empty. {_RECALCULATE} If their rows are no data, give --skip-rows.",
            "placeholders",
        )
    if found.n_doubtful_results:
        context.note(
            "formula_results",
            "The workbook is marked as needing calculation, so the results stored for its "
            f"formulas may be placeholders or out of date. {_RECALCULATE}",
        )
    context.error_cells = found.error_cells
    if found.has_hidden_cells:
        context.note("hidden_cells", "The sheet has hidden rows or columns, which were read too.")
