"""From the numbered rows of a text or a sheet to a table: the header, the data and the footer."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, filterfalse

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import counted, listed
from casmi_ref.data.formats import footers
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.headers import MergedCells, TableHeader, describe_doubt, read_header
from casmi_ref.data.formats.stores import RawTable, Row, RowBlock, RowStore, find_filled

_HEAD_ROWS = 200
_HEAD_CELLS = 2_000_000
_ROWS_KEPT_ABOVE = 4
_MOST_SUMMARY_ROWS = 8

_Item = Row | RowBlock | int  # A number stands for a run of that many empty rows.


def read_rows(
    rows: Iterable[Row | RowBlock], context: ReadContext, merges: Sequence[MergedCells] = ()
) -> RawTable:
    """Return the table that the rows hold."""
    above: dict[int, list[str]] = {}
    items = _count_empty_rows(rows, context.options.header_row or 0, above)
    first_items, later_items = _take_head(items)
    head = [item for item in first_items if isinstance(item, tuple)]
    header = read_header(head, above, merges, context)
    top = header.first_row
    context.decide("header_row", top)
    context.left_out["title"] = max(0, top - 1 - bisect_left(context.options.skip_rows, top))
    data = [row for row in head if row[0] > header.last_row]
    # Start after the header, or at the first row of data if there is no header. Empty rows before
    # that are not counted as skipped.
    start = first_items.index(head[-len(data) - 1]) + 1 if top else first_items.index(head[0])
    body = _Body(header, context)
    for item in chain(first_items[start:], later_items):
        if isinstance(item, tuple):
            body.add_row(item)
        elif isinstance(item, RowBlock):
            body.add_block(item)
        else:
            body.add_gap(item)
    table = body.finish()
    if data and any(m.bottom >= data[0][0] and m.top <= body.last_rows[-1][0] for m in merges):
        context.note(
            "merged_cells",
            "The table has merged cells. Only the first of each holds the value. "
            "If they are data, unmerge and fill them.",
        )
    return table


def _count_empty_rows(
    rows: Iterable[Row | RowBlock], start: int, above: dict[int, list[str]]
) -> Iterator[_Item]:
    """Yield the rows from `start` on, and a count for each run of empty ones.

    The last few rows before `start` are put into `above`.
    """
    n_blank = 0
    for given in rows:
        for item in _split_if_gaps(given) if isinstance(given, RowBlock) else (given,):
            if isinstance(item, tuple):
                number, cells = item
                if number < start:
                    if number >= start - _ROWS_KEPT_ABOVE:
                        above[number] = cells
                    continue
                if not any(map(str.strip, cells)):
                    n_blank += 1
                    continue
            if n_blank:
                yield n_blank
                n_blank = 0
            yield item


def _split_if_gaps(block: RowBlock) -> Iterable[Row | RowBlock]:
    """Return the block whole, or as single rows if one of them is empty."""
    return block.rows() if block.has_row_of(set(filterfalse(str.strip, block.texts))) else [block]


def _take_head(items: Iterator[_Item]) -> tuple[list[_Item], Iterator[_Item]]:
    """Split off the first rows, in which to look for the header. Return them and the rest."""
    head: list[_Item] = []
    n_rows = n_cells = 0
    for item in items:
        parts: Iterable[_Item] = item.rows() if isinstance(item, RowBlock) else [item]
        for index, part in enumerate(parts, 1):
            head.append(part)
            if isinstance(part, tuple):
                n_rows, n_cells = n_rows + 1, n_cells + len(part[1])
                if n_rows == _HEAD_ROWS or (n_cells > _HEAD_CELLS and n_rows > 1):
                    if isinstance(item, RowBlock) and index < len(item.codes):
                        rest = RowBlock(item.first + index, item.texts, item.codes[index:])
                        return head, chain([rest], items)
                    return head, items
    return head, items


class _Body:
    """Collects the rows below the header, and separates the data from any footer.

    Rows that follow an empty one may be a footer. They are held back until the table ends, or
    until there are too many for a footer.
    """

    def __init__(self, header: TableHeader, context: ReadContext) -> None:
        self.last_rows = deque[Row]([(header.first_row, [""])], _MOST_SUMMARY_ROWS)
        self._header, self._context = header, context
        self._store = RowStore(len(header.names), context)
        # These are the rows that may be a footer, in groups that each follow a run of empty rows.
        self._held: list[list[Row]] = []
        self._repeats: list[str] = []

    def add_gap(self, n_rows: int) -> None:
        """Add a run of empty rows."""
        self._context.left_out["blank"] += n_rows
        if self._store.width > 1 and self._held[-1:] != [[]]:
            self._held.append([])

    def add_row(self, row: Row) -> None:
        """Add a row that is not empty."""
        if row[1] == self._header.repeat:
            self._repeats.append(str(row[0]))
            self.add_gap(0)  # Like an empty row, a repeated header may come before a footer.
        elif not self._held:
            self._keep(row)
        else:
            self._held[-1].append(row)
            if sum(map(len, self._held)) > footers.LONGEST_FOOTER:
                self._release()

    def add_block(self, block: RowBlock) -> None:
        """Add several rows, none of them empty."""
        is_shaped = block.codes.shape[1] == self._store.width
        if self._held or not is_shaped or block.has_row_of(set(self._header.repeat or ())):
            for row in block.rows():
                self.add_row(row)
        else:
            self._store.add_block(block)
            self.last_rows.extend(block.rows(max(0, len(block.codes) - _MOST_SUMMARY_ROWS)))

    def finish(self) -> RawTable:
        """Return the table, and add notices for the rows that were left out or are doubtful."""
        context, unit = self._context, self._context.unit
        self._leave_out_footer()
        table = self._store.finish(self._header.names)
        if numbers := footers.find_summary_rows(self.last_rows, table):
            context.note("total_row", f"{describe_doubt(numbers, 'totals or statistics', unit)}.")
        if n_blank := context.left_out["blank"]:
            context.note("empty_rows", f"Skipped {counted(n_blank, f'empty {unit}')}.")
        if places := listed(self._repeats):
            context.note("repeated_header", f"Skipped the header, repeated in {unit} {places}.")
        context.left_out["repeated_header"] = len(self._repeats)
        return table

    def _leave_out_footer(self) -> None:
        context, unit, doubtful = self._context, self._context.unit, list[int]()
        # A legend is recognised by comparing it with the data above. If there is no data yet,
        # accept the first group as data, unless all the held rows are notes.
        is_first = self.last_rows[-1][0] == self._header.first_row
        if is_first and not all(map(footers.is_note, chain(*self._held))):
            self._release()
        used = {index for row in chain(*self._held) for index in find_filled(row[1])}
        seen = self._store.texts_so_far(index for index in used if index < self._store.width)
        while rows := list(chain(*self._held)):
            verdicts = footers.judge_legend(rows, seen, context.options)
            if all(verdicts):
                reason = "footer" if all(map(footers.is_note, rows)) else "legend"
                context.left_out[reason] += len(rows)
                if reason == "legend":
                    context.corrections.add("legend")
                what = f"{counted(len(rows), unit)} of {reason.replace('footer', 'notes')}"
                context.note("footer_lines", f"Skipped {what}, from {unit} {rows[0][0]} on.")
                break
            # If neither of the first two rows is clearly data, they may start another table.
            if not doubtful and False not in verdicts[:2] and not footers.is_total(rows[0]):
                doubtful = [rows[0][0], rows[-1][0]]
            self._release()
        if span := "-".join(map(str, dict.fromkeys(doubtful))):
            context.note(
                "doubtful_footer",
                f"An empty {unit} sets apart the end of the table, which was read as data but "
                f"resembles notes or another table. If it is no data, give --skip-rows {span}.",
            )

    def _release(self) -> None:
        """Accept the first run of held rows as data."""
        for row in self._held.pop(0):
            self._keep(row)

    def _keep(self, row: Row) -> None:
        cells, width = row[1], self._store.width
        self._store.add_row(cells if len(cells) == width else self._fit_to_width(row, width))
        self.last_rows.append(row)

    def _fit_to_width(self, row: Row, width: int) -> list[str]:
        """Drop empty cells beyond the header's width, and refuse a row that still does not fit.

        A workbook's row may be shorter than the header, but a line of a text file may not.
        """
        (number, cells), unit = row, self._context.unit
        if len(cells) > width and not any(map(str.strip, cells[width:])):
            return cells[:width]
        if len(cells) < width and unit == "row":
            return cells
        found = len(cells) if len(cells) < width else find_filled(cells)[-1] + 1
        header = self._header.first_row
        against = f"the header ({unit} {header})" if header else f"the first {unit}"
        hint = "Quote any cell that holds the delimiter" if unit == "line" else "Name the column"
        raise DataError(
            f"{unit.capitalize()} {number} has {counted(found, 'cell')}, but {against} has "
            f"{width:,}. {'Complete the line' if found < width else hint}, give --skip-rows "
            f"{number} if it is a note, or check --header-row"
            f"{' and --delimiter' if unit == 'line' else ''}."
        )
