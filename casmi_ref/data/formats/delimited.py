"""Delimited text: finding the delimiter, and splitting lines into rows.

Simple lines are split in bulk with NumPy, so that only distinct cells become Python strings. The
csv module splits all other lines, and tests check that the two ways agree.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed
from casmi_ref.data.formats.bulk_encoding import split_words
from casmi_ref.data.formats.context import FormerlyMisreadError, ReadContext
from casmi_ref.data.formats.stores import RawTable, Row, RowBlock
from casmi_ref.data.formats.streams import Lines, read_blocks
from casmi_ref.data.formats.table_rows import read_rows
from casmi_ref.method.table import Codes

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 1 << 20
_LARGEST_FIELD_LIMIT = 2**31 - 1  # The csv module needs a C long, which has 32 bits on Windows.

# Only `split_in_bulk` and its helpers use these.
_LONGEST_PIECE = 1 << 22
_LONGEST_CELL = 64
_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)
_SIMPLE_LINES = re.compile(r'(?:(?:"[^"\n]*+"|[^"\n]*+)\n)*+')


def read_text(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in a file of delimited text."""
    options, skipped = context.options, set(context.options.skip_rows)
    # The csv module's field size limit is global, so it must be restored afterwards.
    limit = csv.field_size_limit(min(options.max_cell_length, _LARGEST_FIELD_LIMIT))
    try:
        with closing(Lines(stream, context)) as lines:
            declared = _SEP_LINE.fullmatch(next(lines.peek(1), ""))
            unread = max(bool(declared), (options.header_row or 1) - 1)
            wanted = (line for line in islice(lines, unread, None) if lines.number not in skipped)
            sample = _take_sample(wanted)
            delimiter = options.delimiter or (declared[1] if declared else _detect(sample, context))
            context.decide("delimiter", delimiter)
            if lines.size > options.max_cells and lines.encoding in ("utf-8", "cp1252"):
                _check_cell_count(stream, delimiter, context)
            lines.rewind()
            # Skip the lines above --header-row unparsed, as their quotes may be unbalanced.
            for _ in islice(lines, unread):
                context.left_out["skipped"] += lines.number in skipped
            return read_rows(_RowSplitter(lines, delimiter, context), context)
    finally:
        csv.field_size_limit(limit)


def _take_sample(lines: Iterator[str]) -> list[str]:
    sample, length = [], 0
    for line in islice(lines, _SAMPLE_LINES):
        sample.append(line)
        length += len(line)
        if length > _SAMPLE_LENGTH and len(sample) > 2:
            break
    return sample


def _detect(sample: list[str], context: ReadContext) -> str:
    """Return the delimiter that gives the most lines the same number of cells, at least two."""
    fits = {each: _count_fitting_rows(_count_widths(sample, each)) for each in _DELIMITERS}
    best = max(fits.values())
    if not best:
        # Use spaces only if they give all lines but one the same number of cells. One may differ,
        # because R's write.table writes no header cell for the row names.
        widths = _count_widths(sample, " ")
        if _count_fitting_rows(widths) < max(2, widths.total() - widths[0] - 1):
            return ","
        context.note("guessed_delimiter", "Cells were split at spaces; --delimiter overrides that.")
        return " "
    tied = [delimiter for delimiter, fit in fits.items() if fit == best]
    if "\t" in tied:
        return "\t"  # Cells often hold the other delimiters, but hardly ever a tab.
    if len(tied) > 1 and not re.search("(?<![0-9]),|,(?![0-9])", "".join(sample[1:])):
        tied = [each for each in tied if each != ","]  # All commas are decimal commas.
    if len(tied) > 1:
        names = " or ".join(_DELIMITERS[delimiter] for delimiter in tied)
        raise DataError(f"The delimiter could be {names}. Name it with --delimiter.")
    return tied[0]


def _count_widths(sample: list[str], delimiter: str) -> Counter[int]:
    """Count the rows by their number of cells. A line that cannot be parsed counts under -1."""
    widths: Counter[int] = Counter()
    reader = _csv_reader(sample, delimiter)
    while (start := reader.line_num) < len(sample):
        try:
            widths[len(next(reader))] += 1
        except csv.Error:
            widths[-1] += reader.line_num - start
    return widths


def _count_fitting_rows(widths: Counter[int]) -> int:
    """Return how many rows have the commonest number of cells above 1."""
    counts = [n for width, n in widths.items() if width > 1]
    # A table of one column may hold a few commas. A real delimiter is in a good share of lines.
    return max(counts, default=0) if 4 * sum(counts) >= widths[1] else 0


def _check_cell_count(stream: IO[bytes], delimiter: str, context: ReadContext) -> None:
    """Refuse too many cells before parsing any, by counting the delimiters outside quotes."""
    n_cells, inside = 0, False
    for block in read_blocks(stream):
        parts = block.split(b'"')
        n_cells += b"".join(parts[inside::2]).count(delimiter.encode())
        inside ^= len(parts) % 2 == 0
        context.options.check_limit("max_cells", n_cells)


def _csv_reader(lines: Iterable[str], delimiter: str) -> "Reader":
    # People leave a space after a closing quote, which strict parsing would refuse.
    mark = re.escape(delimiter)
    padded = re.compile(rf'(?:^|(?<={mark})) *+("(?:[^"]++|"")*+") *(?={mark}|$)')

    cell = rf'(?>(?: *+"(?:[^"]++|"")*+" *?|[^"{mark}]*+)(?={mark}|$))'
    valid_row = re.compile(rf"{cell}(?:{mark}{cell})*+")

    def tidy(line: str) -> str:
        if '\\"' in line:
            line = _double_escaped_quotes(line, valid_row)
        if delimiter == " ":
            return line.rstrip(" \n") + "\n"
        return padded.sub(r"\1", line) if '" ' in line else line

    return csv.reader(map(tidy, lines), delimiter=delimiter, skipinitialspace=True, strict=True)


def _double_escaped_quotes(line: str, valid_row: re.Pattern[str]) -> str:
    r"""Replace \" with "" if the line is invalid otherwise. R's write.table writes \".

    The line may be a whole row, or it may end or begin within a quoted cell.
    """
    doubled = line.replace('\\"', '""')
    for before, after in ("", ""), ("", '"'), ('"', ""):
        for each in line, doubled:
            if valid_row.fullmatch(before + each.rstrip("\n") + after):
                return each
    return line


class _RowSplitter:
    """Yields the remaining rows of a file: in blocks if `split_in_bulk` can, else one by one."""

    def __init__(self, lines: Lines, delimiter: str, context: ReadContext) -> None:
        self._lines, self._delimiter, self._context = lines, delimiter, context
        self._among_titles = True
        self._width = 0  # This is the number of cells in the last row that was not empty.
        self._joined: list[str] = []

    def __iter__(self) -> Iterator[Row | RowBlock]:
        lines = self._lines
        to_skip = [n for n in reversed(self._context.options.skip_rows) if n > lines.number]
        reader = _csv_reader(map(self._unquote_title, lines), self._delimiter)
        while True:
            number = lines.number + 1
            if to_skip and to_skip[-1] == number and self._skip_row():
                while to_skip and to_skip[-1] <= lines.number:
                    to_skip.pop()
            elif not lines.waiting and (block := self._block(to_skip[-1] if to_skip else None)):
                yield block
            elif (cells := self._next_row(reader, number)) is not None:
                if to_skip and to_skip[-1] <= lines.number:
                    raise DataError(
                        f"Line {to_skip[-1]} is within a row that begins in line {number}. "
                        "Give that line to --skip-rows."
                    )
                if lines.number > number:
                    self._check_joined_lines(number, lines.number, cells)
                self._width = len(cells) or self._width
                yield number, cells
            elif to_skip:
                raise DataError(f"There is no line {to_skip[-1]}. Check --skip-rows.")
            else:
                break
        if self._joined:
            self._context.note(
                "joined_lines",
                f"A quoted cell joins lines {listed(self._joined)} into one row, but they look "
                "like separate rows. If they are, remove the stray quotation marks.",
            )

    def _check_joined_lines(self, first: int, last: int, cells: list[str]) -> None:
        """Check whether stray quotation marks have joined several rows into one.

        That is likely if most of its lines have as many cells as a full row. Then raise an error
        if the marks stand alone in their cells. Otherwise save the line numbers for a notice.
        """
        mark, width = self._delimiter, self._width
        lines = [line.split(mark) for line in mark.join(cells).split("\n") if line]
        # With a space as the delimiter, ignore the empty cells between spaces that align columns.
        n_whole = sum(width in (len(s), len(s) - s.count("") * (mark == " ")) for s in lines)
        if 2 * n_whole <= max(len(lines), 2) or not 1 < width <= min(len(lines[0]), len(lines[-1])):
            return
        # A ditto mark is a cell with only a quotation mark. The text between two of them therefore
        # begins and ends with a delimiter or a line break.
        if any("\n" in cell and {cell[0], cell[-1]} <= {mark, "\n"} for cell in cells):
            raise FormerlyMisreadError(
                f"Lines {first} and {last} each have a cell that is just a quotation mark, and "
                "these would join all lines between them into one row. Write out the values that "
                'they stand for, or write such a cell as """".',
                "lone_quotes",
            )
        self._joined.append(f"{first} to {last}")

    def _block(self, stop: int | None) -> RowBlock | None:
        """Split the next lines in bulk. Return None if that fails, or if they reach line `stop`."""
        if self._among_titles:
            return None
        first, piece = self._lines.number + 1, self._lines.read_piece()
        split = split_in_bulk(piece, self._delimiter)
        if split is None or (stop is not None and stop < first + len(split[1])):
            self._lines.put_back(piece)
            return None
        self._context.options.check_limit("max_columns", split[1].shape[1] - 1)
        self._lines.number += len(split[1])
        return RowBlock(first, *split)

    def _skip_row(self) -> bool:
        """Pass over the next row, or one line if it is not a valid row. Return False at the end."""
        reader, n_lines = _csv_reader(self._lines.peek(_SAMPLE_LINES), self._delimiter), 1
        with suppress(csv.Error):
            cells, n_lines = next(reader, []), reader.line_num
            self._check_joined_lines(self._lines.number + 1, self._lines.number + n_lines, cells)
        self._context.left_out["skipped"] += 1
        return bool(list(islice(self._lines, n_lines)))

    def _unquote_title(self, line: str) -> str:
        """Drop the quotation marks from a title such as: "Study 3" results."""
        self._among_titles = self._among_titles and self._delimiter not in line
        is_quoting = self._among_titles and line.count('"') % 2 == 0 and '" ' in line
        return line.replace('"', "") if is_quoting else line

    def _next_row(self, reader: Iterator[list[str]], number: int) -> list[str] | None:
        try:
            return next(reader, None)
        except csv.Error as error:
            if "field limit" in str(error):
                what = f"The length of a cell (or of an unclosed quote) in line {number}"
                raise self._context.options.past_limit("max_cell_length", what) from error
            raise DataError(
                f"Line {number} has a quotation mark that is not closed at the end of its cell. "
                'Close it, write a mark inside a quoted cell as "", or check --delimiter.'
            ) from error


def split_in_bulk(piece: str, delimiter: str) -> tuple[list[str], Codes] | None:
    r"""Return the distinct texts and each cell's index into them, or None if lines are not simple.

    Simple lines all have the same number of short cells. A cell may be quoted, but may then hold
    no delimiter, line break or further quotation mark.

    >>> texts, codes = split_in_bulk('a, b\n"b",a\n', ",")
    >>> [[texts[code] for code in row] for row in codes]
    [['a', 'b'], ['b', 'a']]
    """
    if delimiter in " \0" or not delimiter.isascii() or len(piece) > _LONGEST_PIECE:
        return None
    if not piece.endswith("\n") or any(mark in piece for mark in "\0\ufeff\x1a\r"):
        return None
    chars = np.frombuffer(piece.encode(errors="surrogatepass"), np.uint8)
    is_line_end = chars == ord("\n")
    ends = np.flatnonzero(is_line_end | (chars == ord(delimiter))).astype(np.int64, copy=False)
    width, ragged = divmod(len(ends), np.count_nonzero(is_line_end))
    if ragged or width < 2 or not is_line_end[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    if (longest := int(lengths.max())) > _LONGEST_CELL:
        return None
    words = list(split_words(chars, starts, lengths, max(longest, 1)))
    equals = _find_equal_cells(words)
    kept = np.flatnonzero(equals == np.arange(len(equals)))
    if (texts := _decode_cells([word[kept] for word in words])) is None:
        return None
    places = np.empty(len(equals), np.intp)
    places[kept] = np.arange(len(kept))
    return texts, places.take(equals).reshape(-1, width)


def _find_equal_cells(words: list[NDArray[np.uint64]], attempt: int = 0) -> NDArray[np.intp]:
    """Choose one cell from each set of equal cells, and return its index for every cell.

    Cells with the same hash are also compared, so a hash collision never merges different cells.
    """
    cells = np.arange(len(words[0]))
    if attempt == len(_MULTIPLIERS):
        return cells
    hashes = words[0] * _MULTIPLIERS[attempt]
    for word in words[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(32)) ^ word) * _MULTIPLIERS[attempt]
    bits = len(cells).bit_length()
    slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(1 << bits, np.intp)
    table[slots] = cells
    equals: NDArray[np.intp] = table.take(slots)
    clashes = np.flatnonzero(np.logical_or.reduce([word.take(equals) != word for word in words]))
    if len(clashes):
        equals[clashes] = clashes[_find_equal_cells([w[clashes] for w in words], attempt + 1)]
    return equals


def _decode_cells(words: list[NDArray[np.uint64]]) -> list[str] | None:
    """Return the cells as the csv module gives them, or None if their quoting is not simple."""
    line_ends = np.full(len(words[0]), ord("\n"), np.uint64)
    padded = np.stack([*words, line_ends], axis=1).astype("<u8").tobytes()
    lines = padded.translate(None, b"\0").decode(errors="surrogatepass")
    if lines.startswith(" ") or "\n " in lines:
        lines = re.sub("(?m)^ +", "", lines)
    if '"' in lines and not _SIMPLE_LINES.fullmatch(lines):
        return None
    return lines.replace('"', "").split("\n")[:-1]
