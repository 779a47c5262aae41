"""Store a file's cells while reading: each distinct value once, and a small code per cell."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from attrs import define, field, frozen
from numpy.typing import NDArray

from casmi_ref.data.columns import code_type, numbering
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.method.table import Codes

# A batch is the rows that a reader holds as Python objects at one time.
BATCH_CELLS = 1 << 22
_BATCH_BYTES = 1 << 27
_WAITING_CELLS = 1 << 16

Row = tuple[int, list[str]]  # This is the row number, as an editor shows it, and the cells.
_Value = TypeVar("_Value")


@define
class RawColumn:
    """A column's distinct cells as text, and what the file says about the column."""

    name: str
    texts: list[str]
    is_categorical: bool = False
    label: str = ""
    value_labels: Sequence[str] = ()  # This is empty, or has a label for each of `texts`.
    declared_missing: Set[int] = frozenset()  # These are indices into `texts`.
    findings: list[str] = field(factory=list)  # Each is the `code` of a `Finding`.


class RawTable(NamedTuple):
    """A table as read, before labelling. Row i of column j is `columns[j].texts[codes[j, i]]`."""

    columns: list[RawColumn]
    codes: Codes


@frozen(eq=False)
class RowBlock:
    """Consecutive rows of one length. `texts[codes[i, j]]` is cell j of row `first + i`."""

    first: int
    texts: list[str]
    codes: Codes

    def rows(self, start: int = 0) -> Iterator[Row]:
        """Yield the rows one by one, from the index `start` on."""
        for number, codes in enumerate(self.codes[start:].tolist(), self.first + start):
            yield number, list(map(self.texts.__getitem__, codes))

    def has_row_of(self, texts: set[str]) -> bool:
        """Return whether some row holds nothing but these texts."""
        if texts.isdisjoint(self.texts):
            return False
        among = np.fromiter(map(texts.__contains__, self.texts), bool, len(self.texts))
        return bool(among[self.codes[among[self.codes[:, 0]]]].all(axis=1).any())


def find_filled(cells: Sequence[str]) -> list[int]:
    """Return the positions of the cells that are not blank."""
    return [index for index, cell in enumerate(cells) if cell.strip()]


def rows_in_batch(width: int, row_bytes: int = 0) -> int:
    """Return how many rows make a batch."""
    return max(1, min(BATCH_CELLS // max(width, 1), _BATCH_BYTES // max(row_bytes, 1)))


class _Store:
    def __init__(self, width: int, context: ReadContext) -> None:
        context.check_shape(0, width)
        self.width, self.n_rows = width, 0
        self._context = context
        self._chunks: list[Codes] = []

    def take_codes(self) -> Codes:
        """Return the codes of all rows, with a row of the array for each column."""
        chunks, self._chunks = self._chunks, []
        return np.concatenate(chunks, axis=1) if chunks else np.empty((self.width, 0), np.int8)

    def _count(self, n_rows: int) -> None:
        self.n_rows += n_rows
        self._context.check_shape(self.n_rows, self.width)

    def _keep(self, codes: Codes) -> None:
        self._chunks.append(codes.astype(code_type(int(codes.max(initial=0)) + 1), order="C"))


class RowStore(_Store):
    """Stores rows of text. Equal texts get one code across all columns, until `finish`.

    That lets a whole block of rows be coded in one step.
    """

    def __init__(self, width: int, context: ReadContext) -> None:
        super().__init__(width, context)
        self._numbers = numbering()
        self._waiting: list[Sequence[str]] = []
        self._most_waiting = max(8, _WAITING_CELLS // width)

    def add_row(self, cells: Sequence[str]) -> None:
        """Add a row. If it is short, the remaining cells are empty."""
        self._waiting.append(cells)
        if len(self._waiting) == self._most_waiting:
            self._flush()

    def add_block(self, block: RowBlock) -> None:
        """Add several rows of full length."""
        self._flush()
        self._count(len(block.codes))
        numbers = self._number(block.texts, len(block.texts)).astype(code_type(len(self._numbers)))
        self._chunks.append(np.ascontiguousarray(numbers.take(block.codes).T))

    def texts_so_far(self, indices: Iterable[int]) -> dict[int, set[str]]:
        """Return the distinct texts in each of these columns."""
        self._flush()
        texts = list(self._numbers)
        return {
            index: {texts[n] for chunk in self._chunks for n in np.unique(chunk[index]).tolist()}
            for index in indices
        }

    def finish(self, names: Sequence[str]) -> RawTable:
        """Return the table, with each column's texts in the order in which they first occur."""
        self._flush()
        table = RawTable([], self.take_codes())
        all_texts = np.fromiter(self._numbers, object, len(self._numbers))
        rows, scratch = np.arange(self.n_rows), np.empty(len(all_texts), np.intp)
        for name, codes in zip(names, table.codes, strict=True):
            numbers = codes.astype(np.intp)
            # Find each text's first row. The last write to an index wins, so write the rows in
            # reverse.
            scratch[numbers[::-1]] = rows[::-1]
            distinct = numbers[scratch.take(numbers) == rows]
            scratch[distinct] = rows[: len(distinct)]
            codes[:] = scratch.take(numbers)
            table.columns.append(RawColumn(name, all_texts[distinct].tolist()))
        return table

    def _number(self, texts: Iterable[str], count: int) -> Codes:
        return np.fromiter(map(self._numbers.__getitem__, texts), np.int32, count)

    def _flush(self) -> None:
        if rows := self._waiting:
            self._waiting = []
            self._count(len(rows))
            lengths = np.fromiter(map(len, rows), np.intp, len(rows))
            numbers = self._number(chain.from_iterable(rows), int(lengths.sum()))
            if lengths.min() < self.width:
                padded = np.full((len(rows), self.width), self._numbers[""], np.int32)
                padded[np.arange(self.width) < lengths[:, None]] = numbers
                numbers = padded
            self._keep(numbers.reshape(-1, self.width).T)


class ValueStore(_Store, Generic[_Value]):
    """Stores columns of numbers or other values, to be turned into text once all are read."""

    def __init__(self, n_rows: int | None, width: int, context: ReadContext) -> None:
        context.check_shape(n_rows or 0, width)
        super().__init__(width, context)
        self._n_declared = n_rows
        self._numbers = [numbering() for _ in range(width)]

    def add(self, batch: Iterable[tuple[Iterable[_Value], NDArray[np.integer] | slice]]) -> None:
        """Add some rows. Each column gives its values, and the index of each row's value."""
        columns = [
            np.fromiter(map(numbers.__getitem__, values), np.int32)[places]
            for numbers, (values, places) in zip(self._numbers, batch, strict=True)
        ]
        self._count(len(columns[0]))
        self._context.check_expansion(sum(map(len, self._numbers)))
        self._keep(np.stack(columns))
        self._context.progress(self.n_rows, self._n_declared)

    def distinct(self, index: int) -> list[_Value]:
        """Return the distinct values of a column, in the order of their codes."""
        return list(self._numbers[index])
