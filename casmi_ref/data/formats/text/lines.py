"""The lines of a text file, within the limits, one at a time or in larger pieces."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import IO

from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError

_FIRST_PIECE = 1 << 12  # The first piece is small, as it is never read in bulk.
_PIECE = 1 << 18
_CELLS_IN_LONGEST_LINE = 32


class Lines:
    """An iterator over lines. `number` counts those that it has given."""

    def __init__(self, text: IO[str], options: ReadOptions, report: Callable[[], None]) -> None:
        self.number = 0
        self._text, self._options, self._report = text, options, report
        self._waiting: deque[str] = deque()
        longest_cell = max(options.max_cell_length, ReadOptions().max_cell_length)
        self._longest = _CELLS_IN_LONGEST_LINE * longest_cell

    @property
    def between_pieces(self) -> bool:
        """Whether every line that was read from the file has been given."""
        return not self._waiting

    def piece(self) -> str:
        """More whole lines from the file, unchecked. The caller counts them or puts them back."""
        piece = self._text.read(_PIECE if self.number else _FIRST_PIECE)
        piece += "" if piece.endswith("\n") else self._text.readline(self._longest)
        self._report()
        return piece

    def put_back(self, piece: str) -> None:
        """Give the lines of this piece one at a time."""
        *whole, last = piece.split("\n")
        self._waiting += [line + "\n" for line in whole] + [last] * bool(last)

    def ahead(self, most: int) -> Iterator[str]:
        """The next lines, which are not used up."""
        for index in range(most):
            if index == len(self._waiting):
                self.put_back(self.piece())
            if index == len(self._waiting) or len(self._waiting[index]) >= self._longest:
                return
            yield self._waiting[index].lstrip("\ufeff")

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        if not self._waiting:
            self.put_back(self.piece())
            if not self._waiting:
                raise StopIteration
        line, options = self._waiting.popleft(), self._options
        self.number += 1
        if len(line) >= self._longest:
            raise DataError(
                f"Line {self.number:,} is above the limit of {self._longest:,} characters. If the "
                "file is as it should be, raise --max-cell-length."
            )
        if len(line) > options.max_columns:
            unquoted = re.sub('"[^"]*"', "", line)
            width = max(map(unquoted.count, options.delimiter or ",;\t|"))
            options.check_limit("max_columns", width, "The number of columns")
        if "\0" in line:
            raise DataError(
                f"Line {self.number:,} holds a zero byte. Check the file and --encoding."
            )
        # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
        return line.lstrip("\ufeff").rstrip("\x1a")
