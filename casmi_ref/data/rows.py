"""From numbered rows of text to a table: titles, header, blank and ragged rows, footers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.header import Row, check_header, filled, find_header, resembles_data
from casmi_ref.data.names import check_distinct, default_names, header_name
from casmi_ref.data.numerals import is_numeral
from casmi_ref.data.options import ReadOptions
from casmi_ref.data.table import Account, Columns, labelled
from casmi_ref.method.errors import DataError, counted, listed

_HEAD_ROWS = 200
_HEAD_CELLS = 2_000_000
_LONGEST_FOOTER = 50
_TOTAL = re.compile(r"\s*((grand )?totals?|sum)\W*$", re.IGNORECASE)


def read_rows(rows: Iterable[Row], options: ReadOptions, account: Account, unit: str) -> Dataset:
    """The table in numbered rows. A `unit` of "line" demands rows as long as the header."""
    blank: Counter[int] = Counter()
    titles = 0
    body = _without_blanks(rows, options.header_row or 0, blank)
    head = _head(body)
    if not head:
        start = f" from {unit} {options.header_row} on" if options.header_row else ""
        raise DataError(f"The file is empty{start}. Give a table with a header and rows.")
    if options.header_row and head[0][0] != options.header_row:
        raise DataError(f"There is no header in {unit} {options.header_row}. Check --header-row.")
    if options.header_row is None:
        titles = find_header(head, options)
        if titles:
            account.note(
                "title_lines",
                f"Skipped {counted(titles, unit)} above the header in {unit} {head[titles][0]}; "
                "--header-row overrides that.",
            )
        head = head[titles:]
        account.notices += check_header(head, options, unit)
    # A row equal to the header is a second copy of it, unless such names could also be values.
    may_repeat = options.header_row != 0 and not resembles_data(head, options)
    if options.header_row == 0:
        width = max(filled(cells)[-1] + 1 for _, cells in head)
        header: Row = (0, list(default_names(width if unit == "row" else len(head[0][1]))))
    else:
        header = head.pop(0)
    account.decide("header_row", header[0], given=options.header_row is not None)
    account.header_row = header[0]
    names = _names(header, head, unit)
    columns = Columns(len(names), options)
    repeats: list[int] = []
    data = _without_copies(chain(head, body), header[1] if may_repeat else [], repeats)
    if len(names) > 1:
        data = _without_footer(data, header[0], account, unit)
    columns.extend(_shaped(data, header, len(names), unit))
    if inside := sum(n for place, n in blank.items() if place > titles):
        account.note("empty_rows", f"Skipped {counted(inside, f'empty {unit}')}.")
    if repeats:
        places = listed(list(map(str, repeats)))
        account.note("repeated_header", f"Skipped the header, repeated in {unit} {places}.")
    return labelled(names, columns, options, account)


def _without_blanks(rows: Iterable[Row], start: int, blank: Counter[int]) -> Iterator[Row]:
    """The rows that hold something. `blank` counts those that do not, by the rows before them."""
    pending = place = 0
    for row in rows:
        number, cells = row
        if number < start:
            continue
        if cells and (cells[0].strip() or "".join(cells).strip()):
            if pending:
                blank[min(place, _HEAD_ROWS)] += pending
            pending, place = 0, place + 1
            yield row
        else:
            pending += 1


def _without_footer(rows: Iterable[Row], number: int, account: Account, unit: str) -> Iterator[Row]:
    """The rows, but for notes at the very end that a blank row sets apart."""
    notes: list[Row] = []
    last: Row = (number, [""])
    for row in rows:
        if (notes or row[0] > last[0] + 1) and len(notes) < _LONGEST_FOOTER and _is_note(row, last):
            notes.append(row)
            continue
        if notes:
            yield from notes
            notes = []
        yield row
        last = row
    if notes:
        account.footer_row = notes[0][0]
        skipped = counted(len(notes), unit)
        account.note("footer_lines", f"Skipped {skipped} of notes, from {unit} {notes[0][0]} on.")
    if _TOTAL.match(last[1][0]) and any(is_numeral(cell.strip()) for cell in last[1]):
        summary = f"{unit.capitalize()} {last[0]} was read as data, but resembles a row of totals."
        account.note("total_row", f"{summary} If it is one, delete it.")


def _is_note(row: Row, last: Row) -> bool:
    # After a cell with line breaks, a gap in the numbers is no blank row.
    gap = row[0] - last[0] - 1 - sum(cell.count("\n") for cell in last[1])
    return gap > 0 and filled(row[1]) == [0] and not is_numeral(row[1][0].strip())


def _head(rows: Iterator[Row]) -> list[Row]:
    head, n_cells = [], 0
    for row in islice(rows, _HEAD_ROWS):
        head.append(row)
        n_cells += len(row[1])
        if n_cells > _HEAD_CELLS and len(head) > 1:
            break
    return head


def _names(header: Row, below: list[Row], unit: str) -> list[str]:
    number, cells = header
    names = [header_name(cell) for cell in cells[: filled(cells)[-1] + 1]]
    check_distinct([name or f"\0{i}" for i, name in enumerate(names)], f" in {unit} {number}")
    # R's write.table gives the row names no place in the header.
    one_short = all(len(row) == len(cells) + 1 == len(names) + 1 for _, row in below)
    if unit == "line" and len(below) > 1 and one_short and any(row[-1].strip() for _, row in below):
        first = [row[0] for _, row in below]
        if len(set(first)) == len(first):
            return ["", *names]
    return names


def _without_copies(rows: Iterable[Row], header: list[str], repeats: list[int]) -> Iterator[Row]:
    for row in rows:
        if row[1] == header:
            repeats.append(row[0])
        else:
            yield row


def _shaped(rows: Iterable[Row], header: Row, width: int, unit: str) -> Iterator[list[str]]:
    for number, cells in rows:
        if len(cells) == width:
            yield cells
        elif len(cells) > width and not "".join(cells[width:]).strip():
            yield cells[:width]
        elif len(cells) < width and unit == "row":
            yield cells + [""] * (width - len(cells))
        else:
            found = len(cells) if len(cells) < width else filled(cells)[-1] + 1
            against = f"the header ({unit} {header[0]})" if header[0] else f"the first {unit}"
            hint = (
                "Quote any cell that holds the delimiter" if unit == "line" else "Name the column"
            )
            if found < width:
                hint = "Complete the line, or delete it if it is a note"
            raise DataError(
                f"{unit.capitalize()} {number} has {counted(found, 'cell')}, but {against} has "
                f"{width:,}. {hint}, or check --header-row"
                f"{' and --delimiter' if unit == 'line' else ''}."
            )
