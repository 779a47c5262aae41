"""Find the header among the first rows of a text or a sheet, and read the column names."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.numbers import all_numerals, is_numeral
from casmi_ref.data.cells.parsing import missing_test
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.stores import Row, find_filled
from casmi_ref.data.labels import clean_text
from casmi_ref.data.names import default_names, header_name
from casmi_ref.data.options import ReadOptions

_COLUMNS_JUDGED = 200
_FEWEST_ROWS_TO_JUDGE = 8
_MOST_EXTRA_ROWS = 3
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:.*\}""", re.DOTALL)


class MergedCells(NamedTuple):
    """A range of merged cells, with both ends included. Rows count from 1, and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


class TableHeader(NamedTuple):
    """The column names, and the header's first and last row. Both are 0 without a header."""

    names: list[str]
    first_row: int = 0
    last_row: int = 0
    # A later row with exactly these cells is a repeat of the header.
    repeat: list[str] | None = None


def read_header(
    head: list[Row],
    above: dict[int, list[str]],
    merges: Sequence[MergedCells],
    context: ReadContext,
) -> TableHeader:
    """Find the header in `head`, the first rows that are not empty.

    If the user gave the header's row, `head` starts there, and `above` has the rows just before.
    """
    options, unit, given = context.options, context.unit, context.options.header_row
    if not head:
        start = f" from {unit} {given} on" if given else ""
        raise DataError(f"The file is empty{start}. Give a table with a header and rows.")
    if given and head[0][0] != given:
        raise DataError(f"There is no header in {unit} {given}. Check --header-row.")
    if given == 0:
        width = max(find_filled(cells)[-1] + 1 for _, cells in head)
        return TableHeader(list(default_names(width if unit == "row" else len(head[0][1]))))
    if n_titles := 0 if given else _count_titles(head, options):
        above, head = dict(head[:n_titles]), head[n_titles:]
        summary = f"Skipped {counted(n_titles, unit)} above the header in {unit} {head[0][0]}"
        context.note("title_lines", f"{summary}; --header-row overrides that.")
    n_rows = 1 + _count_band_rows(head, merges, options)
    cells = _merge_names(head[:n_rows], above, merges)
    if n_rows > 1 or cells != head[0][1]:
        context.corrections.add("merged_header")
        context.note("merged_header", "The names were taken from a header with merged cells.")
    n_rows += _count_survey_rows(head[n_rows:], context)
    context.left_out["extra_header"] = n_rows - 1
    data = head[n_rows:]
    is_like_data = _resembles_data([(head[0][0], cells), *data], options)
    if not given:
        _check_header([(head[0][0], cells), *data], is_like_data, context)
    if not is_like_data:
        _note_second_header(data, context)
    # If the header looks like data, a later row that equals it is data, not a repeated header.
    repeat = None if is_like_data else cells
    return TableHeader(_column_names(cells, data, unit), head[0][0], head[n_rows - 1][0], repeat)


def describe_doubt(numbers: Sequence[int], likeness: str, unit: str) -> str:
    """Say that rows were read as data but resemble something else, and how to skip them."""
    places, flag = listed(list(map(str, numbers))), ",".join(map(str, numbers))
    start = f"{unit}s {places} were read as data, but resemble"
    if len(numbers) == 1:
        start = f"{unit} {places} was read as data, but resembles"
    return f"{start.capitalize()} {likeness}. If so, give --skip-rows {flag}"


def _count_titles(head: Sequence[Row], options: ReadOptions) -> int:
    """Return how many of the first rows are titles or comments above the header."""
    sizes = [sum(map(bool, map(str.strip, cells))) for _, cells in head]
    # Take the second fullest row as the norm, so that one overlong row does not mislead.
    full = sorted(sizes)[-2 if len(head) > 4 else -1]
    usual_length = sorted(len(cells) for _, cells in head)[len(head) // 2]
    for index, (number, cells) in enumerate(head[:-1]):
        below, size = head[index + 1 :], sizes[index]
        if cells[0].startswith("#") and len(cells) != usual_length:
            continue
        if len(cells) == 1 < usual_length and below[0][0] > number + 1:
            continue  # A lone cell above an empty line is a title, however sparse the data are.
        if 2 * size <= full:
            has_gaps = size > 1 and len(cells) == usual_length
            if has_gaps and _resembles_data(below, options):
                return index
            continue
        # Skip a long title, or a row of group names, if a row of column names follows it.
        set_apart = size < sizes[index + 1] or len(cells) > usual_length or below[0][0] > number + 1
        if not (set_apart and _resembles_names(below, options)):
            return index
    return 0


def _count_band_rows(
    head: Sequence[Row], merges: Sequence[MergedCells], options: ReadOptions
) -> int:
    """Return how many further rows the header has because of its bands.

    A band is a cell that is merged across several columns, such as "Symptoms". The names of those
    columns stand below it.
    """
    top, cells = head[0]
    own = [merge for merge in merges if merge.top == top]
    banded = {i for m in own if m.left < m.right for i in range(m.left, min(m.right + 1, 1 << 14))}
    single = set(find_filled(cells)) - banded
    bottom = max((merge.bottom for merge in own), default=top)
    if banded and bottom == top and len(head) > 2 and _resembles_names(head[1:], options):
        bottom += 1
    rows = [row for row in head[1 : _MOST_EXTRA_ROWS + 1] if row[0] <= bottom]
    fits = banded and all(single.isdisjoint(find_filled(cells)) for _, cells in rows)
    return len(rows) if fits else 0


def _merge_names(
    header: Sequence[Row], above: Mapping[int, list[str]], merges: Sequence[MergedCells]
) -> list[str]:
    """Return each column's name: its lowest filled header cell, or a cell merged down into it."""
    number = header[0][0]
    columns = zip_longest(*(cells for _, cells in reversed(header)), fillvalue="")
    names = [next(filter(str.strip, column), column[0]) for column in columns]
    sources = [(m.top, m.left) for m in merges if m.top < number <= m.bottom]
    # A band is a heading merged across columns, in the row above their names. Columns outside the
    # bands often have their own name in that upper row, in a cell that is not merged.
    bands = [m for m in merges if m.top == m.bottom == number - 1 and m.left < m.right]
    upper = find_filled(above.get(number - 1, ()))
    if any(name.strip() for band in bands for name in names[band.left : band.right + 1]):
        beside = (i for i in upper if not any(m.left <= i <= m.right for m in bands))
        sources += [(number - 1, index) for index in beside]
    for row, index in sources:
        cells = above.get(row, [])
        if index < len(cells) and cells[index].strip():
            names += [""] * (index + 1 - len(names))
            names[index] = names[index] if names[index].strip() else cells[index]
    return names


def _count_survey_rows(below: Sequence[Row], context: ReadContext) -> int:
    """Return how many further header rows a Qualtrics export has. The last holds import ids."""
    for count, (_, cells) in enumerate(below[:2], 1):
        if all(_IMPORT_ID.fullmatch(cells[index]) for index in find_filled(cells)):
            numbers = [str(number) for number, _ in below[:count]]
            context.corrections.add("survey_header")
            context.note(
                "survey_header",
                f"Skipped {context.unit} {listed(numbers)}, the rest of a survey export's header, "
                f"as --skip-rows {','.join(numbers)} does.",
            )
            return count
    return 0


def _column_names(cells: list[str], below: list[Row], unit: str) -> list[str]:
    names = [header_name(cell) for cell in cells[: find_filled(cells)[-1] + 1]]
    # R's write.table writes no header cell for the column of row names.
    one_short = all(len(row) == len(cells) + 1 == len(names) + 1 for _, row in below)
    if unit == "line" and len(below) > 1 and one_short and any(row[-1].strip() for _, row in below):
        return ["", *names] if len({row[0] for _, row in below}) == len(below) else names
    return names


def _check_header(rows: Sequence[Row], is_like_data: bool, context: ReadContext) -> None:
    """Refuse an inferred header that is plainly data, and add a notice if it may be."""
    (number, cells), options = rows[0], context.options
    names = [name for name in map(clean_text, cells) if name]
    repeated = {name for name, n in Counter(names).items() if n > 1}
    if not (is_like_data or repeated):
        return
    judged = list(_compare_first_row(rows, options))
    is_missing, blending = missing_test(options), {name for name, blends in judged if blends}
    repeats_values = any(is_missing(n) or is_numeral(n) or n in blending for n in repeated)
    counting = names == [str(n) for n in range(len(names))]  # pandas names an array's columns so.
    place = f"{context.unit.capitalize()} {number}"
    remedy = (
        f"If the file has no header, give --header-row 0; if this is the header, give "
        f"--header-row {number}."
    )
    if repeats_values or (is_like_data and all(blends for _, blends in judged) and not counting):
        shown = listed([quoted(name) for name in names], 4)
        raise DataError(f"{place} looks like data, not column names: {shown}. {remedy}")
    if is_like_data:
        summary = f"{place} was taken as the header, but resembles data. {remedy}"
        context.note("doubtful_header", summary)


def _note_second_header(below: Sequence[Row], context: ReadContext) -> None:
    """Add a notice if the first rows of the data resemble units, questions or more names."""
    for count in range(min(_MOST_EXTRA_ROWS, len(below) - _FEWEST_ROWS_TO_JUDGE), 0, -1):
        extra, data = below[:count], below[count:]
        # Concatenated files repeat a header now and then, but a row that occurs often is data.
        is_rare = 4 * sum(cells == below[0][1] for _, cells in data) < len(data)
        if is_rare and all(_resembles_names([row, *data], context.options) for row in extra):
            doubt = describe_doubt([number for number, _ in extra], "a second header", context.unit)
            summary = f"{doubt}; or to take the names from there, --header-row {extra[-1][0]}."
            context.note("second_header", summary)
            return


def _resembles_data(rows: Sequence[Row], options: ReadOptions) -> bool:
    """Return whether most cells of the first row look like the values below them."""
    return _is_majority(sum(blends for _, blends in _compare_first_row(rows, options)), rows[0][1])


def _resembles_names(rows: Sequence[Row], options: ReadOptions) -> bool:
    """Return whether most cells of the first row look like names, and none looks like a value."""
    n_names = 0
    for _, blends in _compare_first_row(rows, options):
        if blends:
            return False
        n_names += 1
    return _is_majority(n_names, rows[0][1])


def _is_majority(count: int, cells: list[str]) -> bool:
    """Return whether `count` is more than half of the row's nonblank cells.

    In a very wide table only the first columns are examined, so `count` is first scaled up.
    """
    return 2 * round(count * max(1, len(cells) / _COLUMNS_JUDGED)) > len(find_filled(cells))


def _compare_first_row(rows: Sequence[Row], options: ReadOptions) -> Iterator[tuple[str, bool]]:
    """Yield (cell, True) for each cell of the first row that looks like the values below it.

    Yield (cell, False) for one that clearly differs from them, and nothing for an unclear one.
    """
    is_missing = missing_test(options)
    first = rows[0][1]
    others = [cells for _, cells in rows[1:]]
    if len(set(first)) == len(first):
        # Ignore repeats of the header, as in concatenated files.
        others = [cells for cells in others if cells != first]
    for index, name in enumerate(map(clean_text, first[:_COLUMNS_JUDGED])):
        counts = Counter([cells[index] for cells in others if index < len(cells)])
        cleaned = zip(map(clean_text, counts), counts.values(), strict=True)
        below = [(text, n) for text, n in cleaned if not is_missing(text)]
        distinct = {text for text, _ in below}
        if not name or not below:
            continue
        numeric = all_numerals(distinct)
        if name in distinct or (numeric and is_numeral(name)):
            yield name, True
        elif not is_missing(name) and (numeric or 2 * len(distinct) <= sum(n for _, n in below)):
            yield name, False
