"""A table of labels, stored as integer codes, with a record of how it was read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress, count
from typing import Any, Protocol

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from casmi_ref.common.errors import as_list
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import FileLabels
from casmi_ref.data.columns import Column, Label, Levels, code_type
from casmi_ref.data.findings import Finding, gathered
from casmi_ref.data.names import resolve, resolve_all, spelled_as
from casmi_ref.method.table import MISSING, Codes


@frozen
class Decision:
    """One choice in reading or preprocessing.

    Attributes
    ----------
    name : str
        What was decided, such as "delimiter".
    value
        The choice, as a JSON value.
    given : bool
        Whether the user gave it. Otherwise it was inferred.

    Examples
    --------
    >>> from casmi_ref.data import example
    >>> example().decisions[0]
    Decision(name='format', value='text', given=False)
    """

    name: str
    value: Any
    given: bool


@frozen
class Source:
    """The bytes that a table was read from.

    Attributes
    ----------
    name : str
        The file's name without its folder, or "-" for standard input.
    size : int
        The number of bytes, before any unpacking.
    sha256 : str
        The SHA-256 hash of the bytes, in hexadecimal.

    Examples
    --------
    >>> from casmi_ref.data import example
    >>> example().source.name
    'breast_cancer.csv'
    """

    name: str
    size: int
    sha256: str


@frozen
class LeftOut:
    """Rows of the source that are not in the table, and why.

    Attributes
    ----------
    reason : str
        A permanent code. The readers give "title", "skipped", "extra_header", "blank",
        "repeated_header", "footer" and "legend".
    n_rows : int
        How many rows, at least 1.
    description : str
        The reason in words that can follow "Left out:". It quotes no cell.
    """

    reason: str
    n_rows: int
    description: str


def _read_only(codes: Codes | tuple[Codes, ...]) -> tuple[Codes, ...]:
    blocks = tuple(map(np.ascontiguousarray, codes if isinstance(codes, tuple) else [codes]))
    for block in blocks:
        block.flags.writeable = False
    return blocks


@frozen(eq=False, repr=False)
class Dataset:
    """Named columns of labels. `levels[j][codes[j, i]]` is the label of column j in row i.

    The code -1 means a missing cell. A level that occurs in no row is never counted.

    Attributes
    ----------
    names : tuple of str
        The columns' names.
    decisions : tuple of Decision
        Each choice in reading and preprocessing.
    source : Source or None
        The file, if the table came from one.
    left_out : tuple of LeftOut
        The rows that were left out, by reason, in the order in which that happened.
    variable_labels : mapping
        The file's description of each column that has one.
    value_labels : mapping
        The file's description of each level, by column. These are used only for display.
    stored_numbers : mapping
        For each column of text, the levels that the file holds as numbers with a fraction.
    corrections : tuple of str
        Codes for the ways in which earlier releases misread this file, such as "legend".
    categorical : frozenset of str
        The columns that the source declares as categorical or as text, such as R's factors.

    Examples
    --------
    >>> from casmi_ref.data import example
    >>> data = example()
    >>> data
    <Dataset of 699 rows and 11 columns>
    >>> data.column("class")[:2]
    ['benign', 'benign']
    """

    names: tuple[str, ...]
    # The codes are held in blocks of columns, so that adding y to X does not copy X.
    blocks: tuple[Codes, ...] = field(converter=_read_only, alias="codes")
    levels: tuple[Levels, ...]
    decisions: tuple[Decision, ...] = ()
    source: Source | None = None
    table_notices: tuple[Notice, ...] = ()
    findings: tuple[Finding, ...] = ()
    # A pickle stores the fields by position, so add new fields at the end.
    left_out: tuple[LeftOut, ...] = ()
    variable_labels: Mapping[str, str] = field(factory=dict)
    value_labels: Mapping[str, Mapping[Label, str]] = field(factory=dict)
    stored_numbers: Mapping[str, frozenset[str]] = field(factory=dict)
    corrections: tuple[str, ...] = ()
    # For each column, one bit per row marks the missing cells that were not empty, such as "NA".
    spelled_missing: Mapping[str, NDArray[np.uint8]] = field(factory=dict)
    categorical: frozenset[str] = frozenset()

    def __repr__(self) -> str:
        return f"<Dataset of {self.n_rows:,} rows and {len(self.names):,} columns>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays are writable, so call the constructor, which makes them read-only.
        return Dataset, tuple(getattr(self, each.name) for each in self.__attrs_attrs__)

    @property
    def n_rows(self) -> int:
        """The number of observations."""
        return int(self.blocks[0].shape[1])

    @cached_property
    def codes(self) -> Codes:
        """The codes as one array, indexed by column and then by row."""
        return _read_only(np.concatenate(self.blocks))[0] if self.blocks[1:] else self.blocks[0]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The notices about everything that was inferred, changed or doubtful."""
        return gathered(self.findings) + self.table_notices

    @property
    def labels(self) -> FileLabels:
        """The file's descriptions of the columns and their values."""
        return FileLabels(self.variable_labels, self.value_labels)

    def given(self, option: str) -> Any:
        """Return the value of a reading option that the user gave, or None."""
        return next((d.value for d in self.decisions if d.name == option and d.given), None)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return dict(zip(self.names, count()))

    def resolve(self, name: str) -> str:
        """Find the column that a name means. Ignore letter case and spaces if only one matches."""
        name = self._spelled(name)
        return name if name in self._positions else resolve(name, self.names)

    def resolve_all(self, name: str) -> tuple[str, ...]:
        """Find a column as `resolve` does. If the file repeats the name, return every copy."""
        name = self._spelled(name)
        return (name,) if name in self._positions else resolve_all(name, self.names)

    def _spelled(self, name: object) -> str:
        return str(name) if self.source else spelled_as(name, self._positions)

    def position(self, name: str) -> int:
        """Return the index of the column that a name means."""
        return self._positions[self.resolve(name)]

    def coded(self, name: str) -> Column:
        """Return the codes and levels of one column."""
        index = place = self.position(name)
        for block in self.blocks:
            if place < len(block):
                break
            place -= len(block)
        return Column(block[place], self.levels[index])

    def column(self, name: str) -> list[Label]:
        """Return a column's label in each row, with None for a missing value."""
        return self.coded(name).labels()

    def empty_cells(self, name: str) -> NDArray[np.bool_]:
        """Mark the cells that were empty in the source. A cell that held NA is not marked."""
        empty: NDArray[np.bool_] = self.coded(name).codes == MISSING
        if (spelled := self.spelled_missing.get(self.resolve(name))) is not None:
            empty &= ~np.unpackbits(spelled, count=self.n_rows).astype(bool)
        return empty

    def to_dict(self) -> dict[str, list[Label]]:
        """Return each column's labels by name, a form that any data frame library accepts."""
        return {name: self.column(name) for name in self.names}

    def without(self, names: Iterable[str]) -> "Dataset":
        """Return a copy of the dataset without these columns and the notices about them."""
        dropped = {copy for name in as_list(names) for copy in self.resolve_all(str(name))}
        if not dropped:
            return self
        size = len(self.names) - len(dropped)
        if dropped.isdisjoint(self.names[:size]):  # Dropping the last columns needs no copy.
            kept, levels = self.names[:size], self.levels[:size]
            codes = (self.blocks[0] if size <= len(self.blocks[0]) else self.codes)[:size]
        else:
            mask = [name not in dropped for name in self.names]
            kept, levels = tuple(compress(self.names, mask)), tuple(compress(self.levels, mask))
            codes = self.codes.compress(mask, axis=0)
        notices = (x for x in self.table_notices if not (x.columns and dropped >= set(x.columns)))
        return evolve(
            self,
            names=kept,
            codes=codes.astype(code_type(max(map(len, levels), default=0)), copy=False),
            levels=levels,
            findings=tuple(each for each in self.findings if each.column not in dropped),
            table_notices=tuple(notices),
        )

    def with_columns(self, columns: Mapping[str, Column]) -> "Dataset":
        """Return the dataset with these columns in place of those of the same names."""
        if not columns:
            return self  # Asking for `self.codes` could copy the whole table.
        by_index = {self.position(name): column for name, column in columns.items()}
        codes, levels = replace_columns(self.codes, self.levels, by_index)
        return evolve(self, codes=codes, levels=levels)

    def with_notes(
        self, notices: Iterable[Notice], decisions: Iterable[Decision] = ()
    ) -> "Dataset":
        """Return the dataset with further notices and decisions."""
        notices, decisions = (*self.table_notices, *notices), (*self.decisions, *decisions)
        return evolve(self, table_notices=notices, decisions=decisions)


class HasShape(Protocol):
    """An array, a sparse matrix, or a frame or column of pandas, polars or pyarrow."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows, and of columns if there are any."""


class HasArray(Protocol):
    """Anything that numpy can make an array of."""

    def __array__(self) -> object: ...


# A table that users may pass. A mapping has columns by name or number, and a list has rows.
TableLike = (
    Dataset
    | Mapping[Any, object]
    | list[Any]
    | tuple[Any, ...]
    | Iterator[Any]
    | HasShape
    | HasArray
)
# The values of a column, or the name of one.
ColumnLike = str | int | Iterable[object] | Dataset | HasShape | HasArray


def replace_columns(
    codes: Codes, levels: Sequence[Levels], replacements: Mapping[int, Column]
) -> tuple[Codes, tuple[Levels, ...]]:
    """Replace some columns, and return the codes, in the narrowest type, and the levels."""
    new_levels = list(levels)
    for index, column in replacements.items():
        new_levels[index] = column.levels
    if replacements:
        codes = codes.astype(code_type(max(map(len, new_levels))))
    for index, column in replacements.items():
        codes[index] = column.codes
    return codes, tuple(new_levels)
