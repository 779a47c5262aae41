"""Finding the header among the first rows of a table."""

from collections import Counter
from collections.abc import Sequence

from casmi_ref.data.cells import missing_test
from casmi_ref.data.findings import quoted
from casmi_ref.data.numerals import is_numeral
from casmi_ref.data.options import ReadOptions
from casmi_ref.method.errors import DataError, Notice, listed
from casmi_ref.method.labels import clean_text

_COLUMNS_JUDGED = 200
_FEWEST_TO_JUDGE = 10

Row = tuple[int, list[str]]  # the number that an editor or spreadsheet shows, and the cells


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
