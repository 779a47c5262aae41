"""From numbered rows of text to a table."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, filterfalse

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout import headers
from casmi_ref.data.formats.layout.body import Body
from casmi_ref.data.formats.layout.rows import Block, Merge, Row, filled
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.assembly import labelled
from casmi_ref.data.names import default_names, header_name
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.wording.text import counted, listed

_HEAD_ROWS = 200
_HEAD_CELLS = 2_000_000
_ROWS_KEPT_ABOVE = 4

Item = Row | Block | int  # A number stands for a run of so many empty rows.


def read_rows(
    rows: Iterable[Row | Block],
    options: ReadOptions,
    account: Account,
    unit: str,
    merges: Sequence[Merge] = (),
) -> Dataset:
    """The table in rows, which messages call by `unit`: "line" or "row"."""
    above: dict[int, list[str]] = {}
    first_items, later_items = _head(_items(rows, options.header_row or 0, above))
    head = [item for item in first_items if isinstance(item, tuple)]
    titles = _titles(head, options, account, unit)
    above.update(head[:titles])
    head = head[titles:]
    if options.header_row == 0:
        width = max(filled(cells)[-1] + 1 for _, cells in head)
        names = list(default_names(width if unit == "row" else len(head[0][1])))
        body, first_data = Body((0, names), False, len(names), unit, options), head
    else:
        cells, first_data = _header(head, above, merges, options, account, unit)
        # A row equal to the header is a copy of it, unless such names could also be values.
        judged = [(head[0][0], cells), *first_data]
        is_like_data = headers.resembles_data(judged, options)
        if options.header_row is None:
            account.notices += headers.check_header(judged, is_like_data, options, unit)
        if not is_like_data:
            account.notices += headers.second_headers(first_data, options, unit)
        names = _names(cells, first_data, unit)
        body = Body(judged[0], not is_like_data, len(names), unit, options)
    top = body.last_rows[0][0]
    account.decide("header_row", top, given=options.header_row is not None)
    account.left_out["title"] = max(0, top - 1 - bisect_left(options.skip_rows, top))
    last_header = head[: len(head) - len(first_data)][-1:]
    start = first_items.index(last_header[0]) + 1 if last_header else first_items.index(head[0])
    _fill(body, chain(first_items[start:], later_items))
    table = body.finish(account)
    bottom = body.last_rows[-1][0]
    if first_data and any(m.bottom >= first_data[0][0] and m.top <= bottom for m in merges):
        account.note(
            "merged_cells",
            "The table has merged cells. Only the first of each holds the value. "
            "If they are data, unmerge and fill them.",
        )
    return labelled(names, table, options, account)


def _fill(body: Body, items: Iterable[Item]) -> None:
    for item in items:
        if isinstance(item, tuple):
            body.add_row(item)
        elif isinstance(item, Block):
            body.add_block(item)
        else:
            body.add_gap(item)


def _items(rows: Iterable[Row | Block], start: int, above: dict[int, list[str]]) -> Iterator[Item]:
    """The rows from `start` on, with empty ones counted. The last few before it go to `above`."""
    n_blank = 0
    for given in rows:
        for item in _checked(given) if isinstance(given, Block) else (given,):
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


def _checked(block: Block) -> Iterable[Row | Block]:
    """The block, or its rows if one of them is empty."""
    return block.rows() if block.has_row_of(set(filterfalse(str.strip, block.texts))) else [block]


def _head(items: Iterator[Item]) -> tuple[list[Item], Iterator[Item]]:
    """The items that the header is judged by, with no block among them, and the rest."""
    head: list[Item] = []
    n_rows = n_cells = 0
    for item in items:
        parts: Iterable[Item] = item.rows() if isinstance(item, Block) else [item]
        for index, part in enumerate(parts, 1):
            head.append(part)
            if isinstance(part, tuple):
                n_rows, n_cells = n_rows + 1, n_cells + len(part[1])
                if n_rows == _HEAD_ROWS or (n_cells > _HEAD_CELLS and n_rows > 1):
                    if isinstance(item, Block) and index < len(item.codes):
                        rest = Block(item.first + index, item.texts, item.codes[index:])
                        return head, chain([rest], items)
                    return head, items
    return head, items


def _titles(head: list[Row], options: ReadOptions, account: Account, unit: str) -> int:
    """How many of the first rows stand above the header."""
    if not head:
        start = f" from {unit} {options.header_row} on" if options.header_row else ""
        raise DataError(f"The file is empty{start}. Give a table with a header and rows.")
    if options.header_row and head[0][0] != options.header_row:
        raise DataError(f"There is no header in {unit} {options.header_row}. Check --header-row.")
    if titles := headers.find_header(head, options) if options.header_row is None else 0:
        account.note(
            "title_lines",
            f"Skipped {counted(titles, unit)} above the header in {unit} {head[titles][0]}; "
            "--header-row overrides that.",
        )
    return titles


def _header(
    head: list[Row],
    above: dict[int, list[str]],
    merges: Sequence[Merge],
    options: ReadOptions,
    account: Account,
    unit: str,
) -> tuple[list[str], list[Row]]:
    """The header's cells, and the first rows of data below all of its rows."""
    n_bands = headers.band_rows(head, merges, options)
    cells = headers.merged_names(head[: n_bands + 1], above, merges)
    if n_bands or cells != head[0][1]:
        account.corrections.add("merged_header")
        account.note("merged_header", "The names were taken from a header with merged cells.")
    below = head[n_bands + 1 :]
    if n_survey := headers.survey_rows(below):
        numbers = [str(number) for number, _ in below[:n_survey]]
        account.corrections.add("survey_header")
        account.note(
            "survey_header",
            f"Skipped {unit} {listed(numbers)}, the rest of a survey export's header, as "
            f"--skip-rows {','.join(numbers)} does.",
        )
    account.left_out["extra_header"] = n_bands + n_survey
    return cells, below[n_survey:]


def _names(cells: list[str], below: list[Row], unit: str) -> list[str]:
    names = [header_name(cell) for cell in cells[: filled(cells)[-1] + 1]]
    # R's write.table gives the row names no place in the header.
    one_short = all(len(row) == len(cells) + 1 == len(names) + 1 for _, row in below)
    if unit == "line" and len(below) > 1 and one_short and any(row[-1].strip() for _, row in below):
        first = [row[0] for _, row in below]
        if len(set(first)) == len(first):
            return ["", *names]
    return names
