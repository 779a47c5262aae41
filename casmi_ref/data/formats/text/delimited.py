"""Delimited text: finding the delimiter, and splitting lines into rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.layout.rows import Block, Row
from casmi_ref.data.formats.layout.table import read_rows
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.encodings import choose_encoding
from casmi_ref.data.formats.shared.streams import blocks
from casmi_ref.data.formats.text.bulk_split import split_in_bulk
from casmi_ref.data.formats.text.lines import Lines
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 1 << 20
_LARGEST_FIELD_LIMIT = 2**31 - 1  # This is a C long on Windows.


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in a text file."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    text = io.TextIOWrapper(stream, choose_encoding(stream, options.encoding, account))
    # The csv module has one limit for the whole process.
    limit = csv.field_size_limit(min(options.max_cell_length, _LARGEST_FIELD_LIMIT))
    try:
        declared = _SEP_LINE.fullmatch(text.readline(_SAMPLE_LENGTH).lstrip("\ufeff"))
        unread = max(bool(declared), (options.header_row or 1) - 1)
        text.seek(0)
        lines, skipped = Lines(text, options, lambda: None), set(options.skip_rows)
        sample = _sample(
            line for line in islice(lines, unread, None) if lines.number not in skipped
        )
        delimiter = options.delimiter or (declared[1] if declared else _detect(sample, account))
        account.decide("delimiter", delimiter, given=options.delimiter is not None)
        if size > options.max_cells and text.encoding in ("utf-8", "cp1252"):
            _count_cells(stream, delimiter, options)
        text.seek(0)
        lines = Lines(text, options, lambda: progress(stream.tell(), size))
        # The lines above a given header may hold any quotation marks, so they are not parsed.
        for _ in islice(lines, unread):
            account.left_out["skipped"] += lines.number in skipped
        return read_rows(_Rows(lines, delimiter, options, account), options, account, "line")
    finally:
        csv.field_size_limit(limit)
        text.detach()


class _Rows:
    """The rows of the lines that are left: in bulk where they are simple, else by `csv`."""

    def __init__(
        self, lines: Lines, delimiter: str, options: ReadOptions, account: Account
    ) -> None:
        self._lines, self._delimiter = lines, delimiter
        self._options, self._account = options, account
        self._among_titles = True

    def __iter__(self) -> Iterator[Row | Block]:
        lines = self._lines
        to_skip = [number for number in reversed(self._options.skip_rows) if number > lines.number]
        reader = _split(map(self._disarmed, lines), self._delimiter)
        while True:
            number = lines.number + 1
            if to_skip and to_skip[-1] == number:
                self._skip()
                while to_skip and to_skip[-1] <= lines.number:
                    to_skip.pop()
            elif lines.between_pieces and (block := self._block(to_skip[-1] if to_skip else None)):
                yield block
            elif (cells := self._next_row(reader, number)) is not None:
                if to_skip and to_skip[-1] <= lines.number:
                    raise DataError(
                        f"Line {to_skip[-1]} is within a row that begins in line {number}. "
                        "Give that line to --skip-rows."
                    )
                yield number, cells
            elif to_skip:
                raise DataError(f"There is no line {to_skip[-1]}. Check --skip-rows.")
            else:
                return

    def _block(self, stop: int | None) -> Block | None:
        """The next piece of text as a block, if it is simple and ends before line `stop`."""
        if self._among_titles:
            return None
        first, piece = self._lines.number + 1, self._lines.piece()
        split = split_in_bulk(piece, self._delimiter)
        if split is None or (stop is not None and stop < first + len(split[1])):
            self._lines.put_back(piece)
            return None
        self._options.check_limit("max_columns", split[1].shape[1] - 1, "The number of columns")
        self._lines.number += len(split[1])
        return Block(first, *split)

    def _skip(self) -> None:
        """Pass the row that begins in the next line, or the line alone if it is no valid row."""
        reader = _split(self._lines.ahead(_SAMPLE_LINES), self._delimiter)
        try:
            next(reader, None)
            n_lines = reader.line_num
        except csv.Error:
            n_lines = 1
        if not list(islice(self._lines, n_lines)):
            raise DataError(f"There is no line {self._lines.number + 1}. Check --skip-rows.")
        self._account.left_out["skipped"] += 1

    def _disarmed(self, line: str) -> str:
        """The line, without its quotation marks if it is a title such as: "Study 3" results."""
        self._among_titles = self._among_titles and self._delimiter not in line
        is_quoting = self._among_titles and line.count('"') % 2 == 0 and '" ' in line
        return line.replace('"', "") if is_quoting else line

    def _next_row(self, reader: Iterator[list[str]], number: int) -> list[str] | None:
        try:
            return next(reader, None)
        except csv.Error as error:
            if "field limit" in str(error):
                what = f"The length of a cell (or of an unclosed quote) in line {number}"
                raise self._options.past_limit("max_cell_length", what) from error
            raise DataError(
                f"Line {number} has a quotation mark that is not closed at the end of its cell. "
                'Close it, write a mark inside a quoted cell as "", or check --delimiter.'
            ) from error


def _sample(lines: Iterator[str]) -> list[str]:
    sample, length = [], 0
    for line in lines:
        sample.append(line)
        length += len(line)
        if len(sample) >= _SAMPLE_LINES or (length > _SAMPLE_LENGTH and len(sample) > 2):
            break
    return sample


def _count_cells(stream: IO[bytes], delimiter: str, options: ReadOptions) -> None:
    """Refuse too many cells before parsing any, by counting delimiters outside quotes."""
    stream.seek(0)
    n_cells, inside = 0, False
    for block in blocks(stream):
        parts = block.split(b'"')
        n_cells += b"".join(parts[inside::2]).count(delimiter.encode())
        inside ^= len(parts) % 2 == 0
        options.check_limit("max_cells", n_cells, "The number of cells")


def _split(lines: Iterable[str], delimiter: str) -> Any:
    # People leave a space after a closing quote, which strict parsing would refuse.
    mark = re.escape(delimiter)
    padded = re.compile(rf'(?:^|(?<={mark})) *+("(?:[^"]++|"")*+") *(?={mark}|$)')

    def tidy(lines: Iterable[str]) -> Iterator[str]:
        for line in lines:
            if delimiter == " ":
                yield line.rstrip(" \n") + "\n"
            else:
                yield padded.sub(r"\1", line) if '" ' in line else line

    return csv.reader(tidy(lines), delimiter=delimiter, skipinitialspace=True, strict=True)


def _detect(sample: list[str], account: Account) -> str:
    """The delimiter that gives the most lines the same number of cells, at least two."""
    fits = {delimiter: _fit(sample, delimiter) for delimiter in _DELIMITERS}
    best = max(fits.values())
    if not best:
        # All lines but one, since R's write.table leaves the header one name short.
        if _fit(sample, " ") < max(2, sum(bool(line.strip()) for line in sample) - 1):
            return ","
        account.note("guessed_delimiter", "Cells were split at spaces; --delimiter overrides that.")
        return " "
    tied = [delimiter for delimiter, fit in fits.items() if fit == best]
    if "\t" in tied:
        return "\t"  # Cells often hold the others, but hardly ever a tab.
    if (
        len(tied) > 1
        and "," in tied
        and not re.search("(?<![0-9]),|,(?![0-9])", "".join(sample[1:]))
    ):
        tied.remove(",")  # These are decimal commas.
    if len(tied) > 1:
        names = " or ".join(_DELIMITERS[delimiter] for delimiter in tied)
        raise DataError(f"The delimiter could be {names}. Name it with --delimiter.")
    return tied[0]


def _fit(sample: list[str], delimiter: str) -> int:
    widths: Counter[int] = Counter()
    reader = _split(sample, delimiter)
    while reader.line_num < len(sample):
        with suppress(csv.Error):
            widths[len(next(reader))] += 1
    fit = max((n for width, n in widths.items() if width > 1), default=0)
    # A table of one column may hold a few commas; a real delimiter is in a good share of lines.
    return fit if 4 * (widths.total() - widths[0] - widths[1]) >= widths[1] else 0
