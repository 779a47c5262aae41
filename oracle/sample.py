"""From columns of labels to count profiles, under the rules for missing values."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, TypeAlias

from oracle.profiles import Profiles, profiles_of_cells

Column: TypeAlias = Sequence[Hashable]
Names: TypeAlias = tuple[str | None, ...]
ProfilesOf: TypeAlias = Callable[[Names, str | None], Profiles]
"""(names, target) -> the profiles of their joint feature against the target."""

OUTCOME = None
"""The outcome's name, in a call of `profiles_of`."""

MISSING_RULES = ("category", "pairwise", "listwise")


class Sample:
    """Features and an outcome, less the rows that MIS-3 and MIS-4 drop. None is missing.

    Parameters
    ----------
    features, outcome
        A mapping from name to column, and a column. Labels are compared by `==`.
    missing : {"category", "pairwise", "listwise"}
        What None does to a feature (MIS-1 to MIS-3).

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
        # The cache of joints cannot be pickled, and another process can fill its own.
        return Sample, self._arguments(range(self.n_rows))

    def checked_for_selection(self) -> "Sample":
        """This sample, provided that it has a feature and two outcome levels (ERR-2)."""
        if not self.names:
            raise ValueError("selection needs a feature")
        if len(set(self._columns[OUTCOME])) < 2:
            raise ValueError("selection needs two outcome levels among the rows that are kept")
        return self

    def column(self, name: str | None) -> Column:
        """A feature, or OUTCOME, with numbers for labels. None is left under `pairwise` only."""
        return self._columns[name]

    def take(self, rows: Sequence[int]) -> "Sample":
        """The sample of these rows, in this order."""
        return Sample(*self._arguments(rows))

    def cells(
        self, names: Names, target: str | None = OUTCOME
    ) -> dict[tuple[Hashable, Hashable], int]:
        """The count of each observed (x, y), over the rows complete for this table (MIS-2)."""
        names = tuple(names)
        if unknown := [name for name in (*names, target) if name not in self._columns]:
            raise ValueError(f"there is no feature {unknown[0]!r}")
        # Candidates differ in their last feature only, so the joint of the others is reused.
        last = self._columns[names[-1]] if names else self._joint(())
        rows = Counter(zip(self._joint(names[:-1]), last, self._columns[target], strict=True))
        return {(row[:2], row[2]): f for row, f in rows.items() if None not in row}

    def profiles_of(self, names: Names, target: str | None = OUTCOME) -> Profiles:
        """The profiles of the joint of these features against the target."""
        return profiles_of_cells(self.cells(names, target))

    def _arguments(self, rows: Sequence[int]) -> tuple[Mapping[str, Column], Column, str]:
        columns = {name: [column[row] for row in rows] for name, column in self._columns.items()}
        features = {name: columns[name] for name in self.names}
        return features, columns[OUTCOME], "pairwise" if self._pairwise else "category"

    def _join(self, names: Names) -> Column:
        """The joint feature: one level for each observed combination."""
        if not names:
            return [0] * self.n_rows
        rows = zip(*(self._columns[name] for name in names), strict=True)
        return self._numbered(None if None in row else row for row in rows)

    def _numbered(self, labels: Iterable[Hashable]) -> Column:
        """Labels as numbers. Only `pairwise` keeps None apart: elsewhere it is a level (MIS-1)."""
        numbers: dict[Hashable, int | None] = {None: None} if self._pairwise else {}
        return [numbers.setdefault(label, len(numbers)) for label in labels]


def profiles_of_columns(
    columns: Iterable[Column], target: Column, missing: str = "category"
) -> Profiles:
    """The profiles of the joint of these columns against an outcome. None is missing.

    Parameters
    ----------
    columns, target
        The parts of the joint feature, and the outcome.
    missing : {"category", "pairwise", "listwise"}
        What None does to a feature (MIS-1 to MIS-3).

    Examples
    --------
    >>> profiles_of_columns(["aab"], "uvv").x
    ((1, 1), (2, 1))
    """
    sample = Sample({str(i): column for i, column in enumerate(columns)}, target, missing)
    return sample.profiles_of(sample.names)
