"""Holding a file's cells as they arrive: each distinct one once, and a small code for each."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.data.columns import code_type, numbering
from casmi_ref.data.options import ReadOptions
from casmi_ref.method.table import Codes

# A batch is the rows that a reader holds as Python objects at one time.
BATCH_CELLS = 1 << 22
BATCH_BYTES = 1 << 27
_WAITING_CELLS = 1 << 16

# One column of a batch: its values; or its distinct values, and which of them each row has.
Values = Sequence[Any] | tuple[Sequence[Any], NDArray[Any]]


@frozen(eq=False)
class Cells:
    """`texts[j][codes[j, i]]` is the cell of column j in row i."""

    texts: list[list[str]]
    codes: Codes


def batch_rows(width: int, row_bytes: int = 0) -> int:
    """How many rows make a batch."""
    return max(1, min(BATCH_CELLS // max(width, 1), BATCH_BYTES // max(row_bytes, 1)))


class _Store:
    def __init__(self, width: int, options: ReadOptions) -> None:
        options.check_limit("max_columns", width, "The number of columns")
        self.width = width
        self.n_rows = 0
        self._options = options
        self._chunks: list[Codes] = []

    def _count(self, n_rows: int) -> None:
        self.n_rows += n_rows
        self._options.check_limit("max_cells", self.n_rows * self.width, "The number of cells")

    def _keep(self, codes: Codes) -> None:
        self._chunks.append(codes.astype(code_type(int(codes.max(initial=0)) + 1), order="C"))

    def _joined(self) -> Codes:
        chunks, self._chunks = self._chunks, []
        return np.concatenate(chunks, axis=1) if chunks else np.empty((self.width, 0), np.int8)


class RowStore(_Store):
    """Rows of text. All columns share one numbering, so that a block is numbered in one step."""

    def __init__(self, width: int, options: ReadOptions) -> None:
        super().__init__(width, options)
        self._numbers = numbering()
        self._waiting: list[Sequence[str]] = []
        self._most_waiting = max(8, _WAITING_CELLS // width)

    def add_row(self, cells: Sequence[str]) -> None:
        """Add a row. If it is short, the cells after it are empty."""
        self._waiting.append(cells)
        if len(self._waiting) == self._most_waiting:
            self._flush()

    def add_block(self, texts: Sequence[str], codes: Codes) -> None:
        """Add rows, where `texts[codes[i, j]]` is the cell of row i in column j."""
        self._flush()
        self._count(len(codes))
        numbers = self._numbered(texts, len(texts)).astype(code_type(len(self._numbers)))
        self._chunks.append(np.ascontiguousarray(numbers.take(codes).T))

    def seen(self, indices: Iterable[int]) -> dict[int, set[str]]:
        """The distinct texts of these columns so far."""
        self._flush()
        texts = list(self._numbers)
        return {
            index: {texts[n] for chunk in self._chunks for n in np.unique(chunk[index]).tolist()}
            for index in indices
        }

    def finish(self) -> Cells:
        """The cells, with each column's texts in the order in which they first occur."""
        self._flush()
        codes, all_texts = self._joined(), np.fromiter(self._numbers, object, len(self._numbers))
        rows = np.arange(self.n_rows)
        scratch = np.empty(len(all_texts), np.intp)
        texts = []
        for column in codes:
            numbers = column.astype(np.intp)
            # Of several writes to one place the last stays, which is here the earliest row.
            scratch[numbers[::-1]] = rows[::-1]
            distinct = numbers[scratch.take(numbers) == rows]
            scratch[distinct] = rows[: len(distinct)]
            column[:] = scratch.take(numbers)
            texts.append(all_texts[distinct].tolist())
        return Cells(texts, codes)

    def _numbered(self, texts: Iterable[str], count: int) -> Codes:
        return np.fromiter(map(self._numbers.__getitem__, texts), np.int32, count)

    def _flush(self) -> None:
        if rows := self._waiting:
            self._waiting = []
            self._count(len(rows))
            lengths = np.fromiter(map(len, rows), np.intp, len(rows))
            numbers = self._numbered(chain.from_iterable(rows), int(lengths.sum()))
            if lengths.min() < self.width:
                given, numbers = (
                    numbers,
                    np.full((len(rows), self.width), self._numbers[""], np.int32),
                )
                numbers[np.arange(self.width) < lengths[:, None]] = given
            self._keep(numbers.reshape(-1, self.width).T)


class ValueStore(_Store):
    """Columns of stored values, which become text only once the whole column is known."""

    def __init__(self, width: int, options: ReadOptions) -> None:
        super().__init__(width, options)
        self._numbers = [numbering() for _ in range(width)]

    def add(self, batch: Iterable[Values]) -> None:
        """Add some rows, column by column."""
        columns = []
        for numbers, column in zip(self._numbers, batch, strict=True):
            values, places = column if isinstance(column, tuple) else (column, slice(None))
            columns.append(np.fromiter(map(numbers.__getitem__, values), np.int32)[places])
        self._count(len(columns[0]))
        self._keep(np.stack(columns))

    def distinct(self, index: int) -> list[Any]:
        """The distinct values of a column."""
        return list(self._numbers[index])

    def finish(self, texts: list[list[str]]) -> Cells:
        """The cells, given the text of each column's distinct values."""
        return Cells(texts, self._joined())
