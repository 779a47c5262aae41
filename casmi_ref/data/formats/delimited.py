"""Delimited text: finding the delimiter, and splitting lines into rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO, Any

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.assembly import Account
from casmi_ref.data.formats.encodings import blocks, choose_encoding
from casmi_ref.data.formats.layout import Row, read_rows
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 1 << 20
_CELLS_IN_LONGEST_LINE = 32
_LINES_BETWEEN_REPORTS = 1024
_LARGEST_FIELD_LIMIT = 2**31 - 1  # a C long on Windows


def read_delimited(
    stream: IO[bytes], size: int, options: ReadOptions, account: Account, report: Callable[[], None]
) -> Dataset:
    """The table in a seekable stream of `size` bytes."""
    text = io.TextIOWrapper(stream, choose_encoding(stream, options.encoding, account))
    # The csv module has one limit for the whole process.
    limit = csv.field_size_limit(min(options.max_cell_length, _LARGEST_FIELD_LIMIT))
    try:
        declared = _SEP_LINE.fullmatch(text.readline(_SAMPLE_LENGTH).lstrip("\ufeff"))
        skipped = max(bool(declared), (options.header_row or 1) - 1)
        text.seek(0)
        sample = _sample(islice(_lines(text, options, report), skipped, None))
        delimiter = options.delimiter or (declared[1] if declared else _detect(sample, account))
        account.decide("delimiter", delimiter, given=options.delimiter is not None)
        if size > options.max_cells and text.encoding in ("utf-8", "cp1252"):
            _count_cells(stream, delimiter, options)
        text.seek(0)
        lines = _lines(text, options, report)
        # Lines that are skipped unread may hold any quotation marks.
        lines = chain(("\n" for _ in islice(lines, skipped)), lines)
        return read_rows(
            _rows(_quoted_titles(lines, delimiter), delimiter, options), options, account, "line"
        )
    finally:
        csv.field_size_limit(limit)
        text.detach()


def _lines(text: IO[str], options: ReadOptions, report: Callable[[], None]) -> Iterator[str]:
    longest = _CELLS_IN_LONGEST_LINE * max(options.max_cell_length, ReadOptions().max_cell_length)
    for number, line in enumerate(iter(lambda: text.readline(longest), ""), 1):
        if len(line) == longest:
            raise DataError(
                f"Line {number:,} is above the limit of {longest:,} characters. If the file is "
                "as it should be, raise --max-cell-length."
            )
        if len(line) > options.max_columns:
            unquoted = re.sub('"[^"]*"', "", line)
            width = max(map(unquoted.count, options.delimiter or _DELIMITERS))
            options.check_limit("max_columns", width, "The number of columns")
        if "\0" in line:
            raise DataError(f"Line {number:,} holds a zero byte. Check the file and --encoding.")
        if not number % _LINES_BETWEEN_REPORTS:
            report()
        # Joined files have marks inside, and DOS ends a file with Ctrl-Z.
        yield line.lstrip("\ufeff").rstrip("\x1a")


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


def _quoted_titles(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """The lines, with quotes disarmed in a title such as: "Study 3" results."""
    for line in lines:
        if delimiter in line:
            yield line
            break
        yield line.replace('"', "") if line.count('"') % 2 == 0 and '" ' in line else line
    yield from lines


def _rows(lines: Iterable[str], delimiter: str, options: ReadOptions) -> Iterator[Row]:
    reader, number = _split(lines, delimiter), 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            what = f"The length of a cell (or of an unclosed quote) in line {number}"
            raise options.past_limit("max_cell_length", what) from error
        raise DataError(
            f"Line {number} has a quotation mark that is not closed at the end of its cell. Close "
            'it, write a mark inside a quoted cell as "", or check --delimiter.'
        ) from error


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
        return "\t"  # cells often hold the others, but hardly ever a tab
    if (
        len(tied) > 1
        and "," in tied
        and not re.search("(?<![0-9]),|,(?![0-9])", "".join(sample[1:]))
    ):
        tied.remove(",")  # decimal commas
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
