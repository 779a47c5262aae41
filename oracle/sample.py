"""Turn columns of labels into count profiles, following the rules for missing values."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, TypeAlias

from oracle.profiles import Profiles, profiles_of_cells

Column: TypeAlias = Sequence[Hashable]
Names: TypeAlias = tuple[str | None, ...]
ProfilesOf: TypeAlias = Callable[[Names, str | None], Profiles]
"""A function (names, target) -> the profiles of the table of those features by the target."""

OUTCOME = None
"""The outcome's name, in a call of `profiles_of`."""

MISSING_RULES = ("category", "pairwise", "listwise")


class Sample:
    """Features and an outcome, without the rows that MIS-3 and MIS-4 drop. None means missing.

    Parameters
    ----------
    features : mapping of str to sequence
        Each feature's name and its column of labels. Labels are compared with `==`.
    outcome : sequence
        The outcome's labels. Rows where it is None are dropped.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).

    Examples
    --------
    >>> Sample({"x": "aab"}, [0, 1, None]).profiles_of(("x",)).n
    2
    """

    def __init__(
        self, features: Mapping[str, Column], outcome: Column, missing: str = "category"
    ) -> None:
        if missing not in MISSING_RULES:
            raise ValueError(f"missing must be one of {MISSING_RULES}, not {missing!r}")
        if any(len(column) != len(outcome) for column in features.values()):
            raise ValueError("every feature must be as long as the outcome")
        needed = [outcome, *features.values()] if missing == "listwise" else [outcome]
        kept = [all(label is not None for label in row) for row in zip(*needed, strict=True)]
        self.names = tuple(features)
        self.n_rows = sum(kept)
        self._pairwise = missing == "pairwise"
        self._columns: dict[str | None, Column] = {
            name: self._numbered(compress(column, kept))
            for name, column in [*features.items(), (OUTCOME, outcome)]
        }
        self._joint = lru_cache(maxsize=32)(self._join)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle only the data. The cache cannot be pickled, and is rebuilt when needed.
        return Sample, self._arguments(range(self.n_rows))

    def checked_for_selection(self) -> "Sample":
        """Return this sample, after checking for a feature and two outcome levels (ERR-2)."""
        if not self.names:
            raise ValueError("selection needs a feature")
        if len(set(self._columns[OUTCOME])) < 2:
            raise ValueError("selection needs two outcome levels among the rows that are kept")
        return self

    def column(self, name: str | None) -> Column:
        """Return a feature, or OUTCOME, coded as integers. Only `pairwise` keeps None as None."""
        return self._columns[name]

    def take(self, rows: Sequence[int]) -> "Sample":
        """Return a sample of these rows, in this order."""
        return Sample(*self._arguments(rows))

    def cells(
        self, names: Names, target: str | None = OUTCOME
    ) -> dict[tuple[Hashable, Hashable], int]:
        """Count each observed (x, y), in the rows that are complete for this table (MIS-2)."""
        names = tuple(names)
        if unknown := [name for name in (*names, target) if name not in self._columns]:
            raise ValueError(f"there is no feature {unknown[0]!r}")
        # The candidates of one step differ only in the last feature, so the combination of the
        # earlier features is cached.
        last = self._columns[names[-1]] if names else self._joint(())
        rows = Counter(zip(self._joint(names[:-1]), last, self._columns[target], strict=True))
        return {(row[:2], row[2]): f for row, f in rows.items() if None not in row}

    def profiles_of(self, names: Names, target: str | None = OUTCOME) -> Profiles:
        """Return the profiles of the table of these features, taken jointly, by the target."""
        return profiles_of_cells(self.cells(names, target))

    def _arguments(self, rows: Sequence[int]) -> tuple[Mapping[str, Column], Column, str]:
        columns = {name: [column[row] for row in rows] for name, column in self._columns.items()}
        features = {name: columns[name] for name in self.names}
        return features, columns[OUTCOME], "pairwise" if self._pairwise else "category"

    def _join(self, names: Names) -> Column:
        """Return the joint feature, which has one level for each observed combination."""
        if not names:
            return [0] * self.n_rows
        rows = zip(*(self._columns[name] for name in names), strict=True)
        return self._numbered(None if None in row else row for row in rows)

    def _numbered(self, labels: Iterable[Hashable]) -> Column:
        """Code labels as integers. None stays None under `pairwise`, or is a level (MIS-1)."""
        numbers: dict[Hashable, int | None] = {None: None} if self._pairwise else {}
        return [numbers.setdefault(label, len(numbers)) for label in labels]


def profiles_of_columns(
    columns: Iterable[Column], target: Column, missing: str = "category"
) -> Profiles:
    """Compute the count profiles of the table of some columns, taken jointly, by an outcome.

    Parameters
    ----------
    columns : iterable of sequences
        The features. X has one level for each observed combination of their labels.
    target : sequence
        The outcome Y. Rows where it is None are dropped.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).

    Returns
    -------
    Profiles
        For each margin and for the cells, the pairs (count, how often that count occurs).

    Raises
    ------
    ValueError
        If the columns and the target differ in length, or `missing` is unknown.

    See Also
    --------
    profiles_of_table : The profiles of a contingency table.

    Examples
    --------
    X has one level that is seen once, and one that is seen twice.

    >>> profiles_of_columns(["aab"], "uvv").x
    ((1, 1), (2, 1))
    """
    sample = Sample({str(i): column for i, column in enumerate(columns)}, target, missing)
    return sample.profiles_of(sample.names)
