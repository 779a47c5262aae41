"""Counts, count profiles and contingency tables."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, Self

from attrs import field, frozen

from casmi_ref.method.errors import DataError
from casmi_ref.method.labels import paired_keys

Counts = Iterable[int] | Iterable[float] | Mapping[Any, int]
# How many cells have each count. Every estimator depends on a sample through this alone.
Profile = Mapping[int, int]


def whole_counts(counts: Counts) -> list[int]:
    """The counts as Python integers, which cannot overflow (ERR-1)."""
    values: Any = counts.values() if isinstance(counts, Mapping) else counts
    # A set has lost its repeated counts.
    is_sequence = isinstance(values, Iterable) and not isinstance(values, set | frozenset)
    if not is_sequence or getattr(values, "ndim", 1) != 1:
        raise DataError("Counts must be a flat sequence of whole numbers, such as [3, 1, 2].")
    values = values.tolist() if hasattr(values, "tolist") else list(values)
    whole = values if set(map(type, values)) <= {int} else list(map(_whole, values))
    if min(whole, default=0) < 0:
        raise DataError(f"The count {min(whole)} is negative. Counts must be 0 or more.")
    return whole


def _whole(count: Any) -> int:
    count = count.as_py() if hasattr(count, "as_py") else count
    is_number = isinstance(count, Real | Decimal) and not isinstance(count, bool)
    if not is_number or abs(count) == float("inf") or count != count or count != int(count):
        raise DataError(
            f"The count {count!r} is not a whole number. "
            "Give how often each level was seen, not proportions or labels."
        )
    return int(count)


def profile(counts: Counts) -> Profile:
    """The profile of the observed levels (ENT-1)."""
    cells = Counter(whole_counts(counts))
    del cells[0]
    if not cells:
        raise DataError("There are no observations. At least one count must be above 0.")
    return cells


def size(cells: Profile) -> int:
    """n, the number of observations in a profile."""
    return sum(count * number for count, number in cells.items())


@frozen
class Profiles:
    """The profiles of a table's two margins and of its cells."""

    x: Profile
    y: Profile
    xy: Profile


@frozen
class ContingencyTable:
    """The observed cells of a feature X by an outcome Y, each as (x, y, count).

    >>> ContingencyTable.from_counts([[3, 0], [1, 2]]).x_counts
    (3, 3)
    """

    cells: tuple[tuple[Hashable, Hashable, int], ...] = field(eq=frozenset)

    @classmethod
    def from_counts(cls, rows_by_columns: Iterable[Counts]) -> Self:
        """The table with a row for each level of X and a column for each level of Y."""
        table: Any = rows_by_columns
        table = table.to_numpy() if hasattr(table, "to_numpy") else table
        if not isinstance(table, Iterable) or isinstance(table, Mapping):
            raise DataError("A table must be rows of counts, such as [[3, 0], [1, 2]].")
        rows = [whole_counts(row) for row in table]
        if len({len(row) for row in rows}) > 1:
            raise DataError("The table's rows differ in length. Write 0 for an empty cell.")
        return cls(tuple((i, j, f) for i, row in enumerate(rows) for j, f in enumerate(row) if f))

    @classmethod
    def from_labels(cls, x: Iterable[object], y: Iterable[object]) -> Self:
        """The table of two columns. A missing x is a level; a row with no y is left out."""
        pairs = Counter(paired_keys(x, y))
        return cls(tuple((i, j, f) for (i, j), f in pairs.items() if j is not None))

    def __attrs_post_init__(self) -> None:
        profile(self.joint_counts)

    @property
    def n(self) -> int:
        """The number of observations."""
        return sum(self.joint_counts)

    @property
    def joint_counts(self) -> tuple[int, ...]:
        """The count of each observed cell."""
        return tuple(count for _, _, count in self.cells)

    @property
    def x_counts(self) -> tuple[int, ...]:
        """The count of each observed level of X."""
        return _margin((x, count) for x, _, count in self.cells)

    @property
    def y_counts(self) -> tuple[int, ...]:
        """The count of each observed level of Y."""
        return _margin((y, count) for _, y, count in self.cells)


def _margin(cells: Iterable[tuple[Hashable, int]]) -> tuple[int, ...]:
    totals: Counter[Hashable] = Counter()
    for level, count in cells:
        totals[level] += count
    return tuple(totals.values())


def table_profiles(table: ContingencyTable) -> Profiles:
    """All that the estimators need of a table."""
    if not isinstance(table, ContingencyTable):
        raise DataError(
            f"Expected a ContingencyTable, not {type(table).__name__}. Make one with "
            "ContingencyTable.from_counts(rows) or ContingencyTable.from_labels(x, y)."
        )
    return Profiles(profile(table.x_counts), profile(table.y_counts), profile(table.joint_counts))
