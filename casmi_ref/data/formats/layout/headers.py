"""Which of the first rows is the header, and which names it gives."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from casmi_ref.data.cells.numbers import all_numerals, is_numeral
from casmi_ref.data.cells.parsing import missing_test
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.layout.rows import Merge, Row, filled, read_as_data
from casmi_ref.data.labels import clean_text
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_COLUMNS_JUDGED = 200
_FEWEST_TO_JUDGE = 10
_MOST_EXTRA_ROWS = 3
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:.*\}""", re.DOTALL)


def find_header(head: Sequence[Row], options: ReadOptions) -> int:
    """Which of the first rows, none of them blank, is the header. Those above it are titles."""
    sizes = [sum(map(bool, map(str.strip, cells))) for _, cells in head]
    # One overlong row must not make the header look short.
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
            if has_gaps and resembles_data(below, options):
                return index
            continue
        # A long title, or a band of group names, gives way to a row of names below it.
        set_apart = size < sizes[index + 1] or len(cells) > usual_length or below[0][0] > number + 1
        if not (set_apart and _resembles_names(below, options)):
            return index
    return 0


def survey_rows(below: Sequence[Row]) -> int:
    """How many rows below the header belong to it, as a Qualtrics export has up to its ids."""
    for count, (_, cells) in enumerate(below[:2], 1):
        if all(_IMPORT_ID.fullmatch(cells[index]) for index in filled(cells)):
            return count
    return 0


def band_rows(head: Sequence[Row], merges: Sequence[Merge], options: ReadOptions) -> int:
    """How many rows below the header hold the names for its merged bands, such as "Symptoms"."""
    top, cells = head[0]
    own = [merge for merge in merges if merge.top == top]
    banded = {i for m in own if m.left < m.right for i in range(m.left, min(m.right + 1, 1 << 14))}
    single = set(filled(cells)) - banded
    bottom = max((merge.bottom for merge in own), default=top)
    if banded and bottom == top and len(head) > 2 and _resembles_names(head[1:], options):
        bottom += 1
    rows = [row for row in head[1 : _MOST_EXTRA_ROWS + 1] if row[0] <= bottom]
    fits = banded and all(single.isdisjoint(filled(cells)) for _, cells in rows)
    return len(rows) if fits else 0


def merged_names(
    header: Sequence[Row], above: Mapping[int, list[str]], merges: Sequence[Merge]
) -> list[str]:
    """The lowest cell of the header's rows in each column, or else that merged down into it."""
    number = header[0][0]
    columns = zip_longest(*(cells for _, cells in reversed(header)), fillvalue="")
    names = [next(filter(str.strip, column), column[0]) for column in columns]
    sources = [(m.top, m.left) for m in merges if m.top < number <= m.bottom]
    # Beside a band, a name often stands in the upper row without being merged.
    bands = [m for m in merges if m.top == m.bottom == number - 1 and m.left < m.right]
    upper = filled(above.get(number - 1, ()))
    if any(name.strip() for band in bands for name in names[band.left : band.right + 1]):
        sources += [
            (number - 1, i) for i in upper if not any(m.left <= i <= m.right for m in bands)
        ]
    for row, index in sources:
        cells = above.get(row, [])
        if index < len(cells) and cells[index].strip():
            names += [""] * (index + 1 - len(names))
            names[index] = names[index] if names[index].strip() else cells[index]
    return names


def resembles_data(rows: Sequence[Row], options: ReadOptions) -> bool:
    """Whether most cells of the first row blend in with their columns."""
    n_blending = sum(blends for _, blends in _evidence(rows, options))
    return 2 * _scaled(n_blending, rows) > len(filled(rows[0][1]))


def _resembles_names(rows: Sequence[Row], options: ReadOptions) -> bool:
    n_names = 0
    for _, blends in _evidence(rows, options):
        if blends:
            return False
        n_names += 1
    return 2 * _scaled(n_names, rows) > len(filled(rows[0][1]))


def check_header(
    rows: Sequence[Row], is_like_data: bool, options: ReadOptions, unit: str
) -> list[Notice]:
    """Refuse an inferred header that is plainly data, and note one that may be."""
    number, cells = rows[0]
    names = [name for name in map(clean_text, cells) if name]
    repeated = {name for name, n in Counter(names).items() if n > 1}
    if not (is_like_data or repeated):
        return []
    evidence = list(_evidence(rows, options))
    is_missing, blending = missing_test(options), {name for name, blends in evidence if blends}
    repeats_values = any(is_missing(n) or is_numeral(n) or n in blending for n in repeated)
    counting = names == [str(n) for n in range(len(names))]  # As pandas names an array's columns.
    remedy = (
        f"If the file has no header, give --header-row 0; if this is the header, give "
        f"--header-row {number}."
    )
    if repeats_values or (is_like_data and all(blends for _, blends in evidence) and not counting):
        shown = listed([quoted(name) for name in names], 4)
        raise DataError(
            f"{unit.capitalize()} {number} looks like data, not column names: {shown}. {remedy}"
        )
    summary = f"{unit.capitalize()} {number} was taken as the header, but resembles data. {remedy}"
    return [Notice("doubtful_header", summary)] if is_like_data else []


def second_headers(below: Sequence[Row], options: ReadOptions, unit: str) -> list[Notice]:
    """A notice if the first rows of the data resemble units, questions or more names."""
    for count in range(_MOST_EXTRA_ROWS, 0, -1):
        extra, data = below[:count], below[count:]
        enough = len(data) + 2 >= _FEWEST_TO_JUDGE
        # Joined files repeat a header now and then, but a row that is common is data.
        is_rare = 4 * sum(cells == below[0][1] for _, cells in data) < len(data)
        if enough and is_rare and all(_resembles_names([row, *data], options) for row in extra):
            numbers = [number for number, _ in extra]
            summary = (
                f"{read_as_data(numbers, unit)} a second header. If so, give --skip-rows "
                f"{','.join(map(str, numbers))}; or to take the names from there, --header-row "
                f"{numbers[-1]}."
            )
            return [Notice("second_header", summary)]
    return []


def _evidence(rows: Sequence[Row], options: ReadOptions) -> Iterator[tuple[str, bool]]:
    """Each telling cell of the first row, and whether it blends in or else stands out."""
    is_missing = missing_test(options)
    first = rows[0][1]
    others = [cells for _, cells in rows[1:]]
    if len(set(first)) == len(first):
        others = [cells for cells in others if cells != first]  # Joined files repeat the header.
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


def _scaled(count: int, rows: Sequence[Row]) -> int:
    """A count among the columns that were judged, as a count among them all."""
    return round(count * max(1, len(rows[0][1]) / _COLUMNS_JUDGED))
