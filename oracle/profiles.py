"""Count profiles, which say how many levels have each count. The estimators need nothing else."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from oracle.arithmetic import whole

Profile: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs (f, the number of levels seen f times), sorted by f."""

Table: TypeAlias = Iterable[Iterable[int]]


def size(profile: Profile) -> int:
    """Return n, the number of rows."""
    return sum(f * times for f, times in profile)


def levels(profile: Profile) -> int:
    """Return K, the number of observed levels."""
    return sum(times for _, times in profile)


def profile(counts: Iterable[int]) -> Profile:
    """Return the profile of counts that were already checked. Zeros are ignored (ENT-1)."""
    return tuple(sorted(Counter(filter(None, counts)).items()))


def checked_counts(counts: Iterable[int]) -> list[int]:
    """Return the counts above 0. Raise ValueError if any is invalid or none is above 0 (ERR-1)."""
    observed = list(filter(None, (whole(f, "a count") for f in counts)))
    if not observed:
        raise ValueError("at least one count must be above 0")
    return observed


def checked_table(table: Table) -> list[list[int]]:
    """Return the table as lists of ints. Raise ValueError if it is no table of counts (ERR-1)."""
    rows = [[whole(f, "a count") for f in row] for row in table]
    if len({len(row) for row in rows}) > 1:
        raise ValueError("a table's rows must be of one length")
    checked_counts(map(sum, rows))
    return rows


def _canonical(pairs: Mapping[int, int] | Iterable[Sequence[int]]) -> Profile:
    merged: Counter[int] = Counter()
    for f, times in pairs.items() if isinstance(pairs, Mapping) else pairs:
        merged[whole(f, "a count")] += whole(times, "a number of cells")
    return tuple(sorted((f, times) for f, times in merged.items() if f and times))


@dataclass(frozen=True, init=False)
class Profiles:
    """The count profiles of one contingency table, which say how many cells have each count.

    Parameters
    ----------
    x, y, joint : mapping of int to int, or pairs of int
        The profiles of X's margin, Y's margin and the table's cells. Each maps a count to the
        number of levels or cells with that count. All three are empty if the table has no rows.

    Examples
    --------
    The table [[2, 0], [0, 2]] has two counts of 2 in each margin, and two in its cells.

    >>> Profiles(x={2: 2}, y={2: 2}, joint={2: 2}).n
    4
    """

    x: Profile
    y: Profile
    joint: Profile

    def __init__(
        self,
        x: Mapping[int, int] | Iterable[Sequence[int]],
        y: Mapping[int, int] | Iterable[Sequence[int]],
        joint: Mapping[int, int] | Iterable[Sequence[int]],
    ) -> None:
        for name, pairs in (("x", x), ("y", y), ("joint", joint)):
            object.__setattr__(self, name, _canonical(pairs))
        if not size(self.x) == size(self.y) == size(self.joint):
            raise ValueError("the profiles of X, Y and the joint cells must count the same rows")
        k1, k2 = levels(self.x), levels(self.y)
        if not max(k1, k2) <= levels(self.joint) <= k1 * k2:
            raise ValueError("no table has that many cells with those margins")

    @property
    def n(self) -> int:
        """The number of rows."""
        return size(self.joint)


def profiles_of_table(table: Table) -> Profiles:
    """Compute the count profiles of a contingency table.

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.

    Returns
    -------
    Profiles
        For each margin and for the cells, the pairs (count, how often that count occurs).

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length.

    See Also
    --------
    profiles_of_columns : The profiles of raw columns.

    Examples
    --------
    The count 2 occurs in two cells.

    >>> profiles_of_table([[2, 0], [0, 2]]).joint
    ((2, 2),)
    """
    rows = checked_table(table)
    return Profiles(
        profile(map(sum, rows)),
        profile(map(sum, zip(*rows, strict=True))),
        profile(f for row in rows for f in row),
    )


def profiles_of_cells(cells: Mapping[tuple[Hashable, Hashable], int]) -> Profiles:
    """Return the profiles of a table given as {(x, y): count}."""
    x_counts: dict[Hashable, int] = {}
    y_counts: dict[Hashable, int] = {}
    for (x, y), f in cells.items():
        x_counts[x] = x_counts.get(x, 0) + f
        y_counts[y] = y_counts.get(y, 0) + f
    return Profiles(profile(x_counts.values()), profile(y_counts.values()), profile(cells.values()))
