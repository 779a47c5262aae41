"""From numbered rows of text to a table: titles, header, blank and ragged rows, footers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from casmi_ref.data.cells.numbers import is_numeral
from casmi_ref.data.cells.parsing import missing_test
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.assembly import Account, Columns, labelled
from casmi_ref.data.labels import clean_text
from casmi_ref.data.names import check_distinct, default_names, header_name
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.notices import Notice
from casmi_ref.wording.text import counted, listed

_HEAD_ROWS = 200
_HEAD_CELLS = 2_000_000
_LONGEST_FOOTER = 50
_TOTAL = re.compile(r"\s*((grand )?totals?|sum)\W*$", re.IGNORECASE)
_COLUMNS_JUDGED = 200
_FEWEST_TO_JUDGE = 10

Row = tuple[int, list[str]]  # the number that an editor or spreadsheet shows, and the cells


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


def filled(cells: Sequence[str]) -> list[int]:
    """The positions of the cells that are not blank."""
    return [index for index, cell in enumerate(cells) if cell.strip()]


def find_header(head: Sequence[Row], options: ReadOptions) -> int:
    """Which of the first rows, none of them blank, is the header. Those above it are titles."""
    sizes = [len(filled(cells)) for _, cells in head]
    # One overlong row must not make the header look short.
    full = sorted(sizes)[-2 if len(head) > 4 else -1]
    usual_length = sorted(len(cells) for _, cells in head)[len(head) // 2]
    for index, (number, cells) in enumerate(head[:-1]):
        below, size = head[index + 1 :], sizes[index]
        if cells[0].startswith("#") and len(cells) != usual_length:
            continue
        if len(cells) == 1 < usual_length and below[0][0] > number + 1:
            continue  # a lone cell above an empty line, however few cells the data fill
        if 2 * size <= full:
            has_gaps = size > 1 and len(cells) == usual_length
            if has_gaps and resembles_data(below, options):
                return index
            continue
        # A long title, or a band of group names, gives way to a row of names below it.
        set_apart = size < sizes[index + 1] or len(cells) > usual_length or below[0][0] > number + 1
        if not (set_apart and _resembles_names(below, options)):
            return index
    return 0


def resembles_data(rows: Sequence[Row], options: ReadOptions) -> bool:
    """Whether most cells of the first row blend in with their columns."""
    return 2 * _evidence(rows, options)[1] > len(filled(rows[0][1]))


def _resembles_names(rows: Sequence[Row], options: ReadOptions) -> bool:
    like_names, like_data = _evidence(rows, options)
    return like_data == 0 and 2 * like_names > len(filled(rows[0][1]))


def check_header(rows: Sequence[Row], options: ReadOptions, unit: str) -> list[Notice]:
    """Refuse a first row that is plainly data; note one that may be, and a second header."""
    number, cells = rows[0]
    if not resembles_data(rows, options):
        if len(rows) < _FEWEST_TO_JUDGE or not _resembles_names(rows[1:], options):
            return []
        summary = (
            f"{unit.capitalize()} {rows[1][0]} was read as data, but resembles a second header. "
            f"If it holds the names, give --header-row {rows[1][0]}; if units, delete it."
        )
        return [Notice("second_header", summary)]
    remedy = (
        f"If the file has no header, give --header-row 0; if this is the header, give "
        f"--header-row {number}."
    )
    names = [clean_text(cell) for cell in cells if clean_text(cell)]
    counting = names == [str(n) for n in range(len(names))]  # as pandas names an array's columns
    if not _evidence(rows, options)[0] and not counting:
        shown = listed([quoted(name) for name in names], 4)
        raise DataError(
            f"{unit.capitalize()} {number} looks like data, not column names: {shown}. {remedy}"
        )
    summary = f"{unit.capitalize()} {number} was taken as the header, but resembles data. {remedy}"
    return [Notice("doubtful_header", summary)]


def _evidence(rows: Sequence[Row], options: ReadOptions) -> tuple[int, int]:
    """How many cells of the first row stand out from their column, and how many blend in."""
    is_missing = missing_test(options)
    first = rows[0][1]
    others = [cells for _, cells in rows[1:]]
    if len(set(first)) == len(first):
        others = [cells for cells in others if cells != first]  # files that were joined
    like_names = like_data = 0
    for index, name in enumerate(map(clean_text, first[:_COLUMNS_JUDGED])):
        counts = Counter([cells[index] for cells in others if index < len(cells)])
        below = {cell: n for cell, n in counts.items() if not is_missing(clean_text(cell))}
        distinct = set(map(clean_text, below))
        if not name or not below:
            continue
        numeric = all(map(is_numeral, distinct))
        if name in distinct or (numeric and is_numeral(name)):
            like_data += 1
        elif not is_missing(name) and (numeric or 2 * len(distinct) <= sum(below.values())):
            like_names += 1
    scale = max(1, len(first) / _COLUMNS_JUDGED)
    return round(like_names * scale), round(like_data * scale)
