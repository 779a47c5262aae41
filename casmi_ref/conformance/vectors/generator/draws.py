"""Random data that is the same on every platform and in every release of Python."""

from collections.abc import Sequence
from hashlib import sha256
from typing import Any, TypeVar

T = TypeVar("T")


class Draws:
    """A stream of SHA-256 digests of a key and a counter. Streams of two keys share nothing."""

    def __init__(self, key: str) -> None:
        self._key, self._count = key, 0

    def below(self, bound: int) -> int:
        """A whole number from 0 to bound - 1."""
        self._count += 1
        return int.from_bytes(sha256(f"{self._key}/{self._count}".encode()).digest()) % bound

    def choice(self, items: Sequence[T]) -> T:
        """One of the items."""
        return items[self.below(len(items))]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        """The items in a random order."""
        return sorted(items, key=lambda _: self.below(2**64))

    def column(self, rows: int, levels: int) -> list[int]:
        """Labels from 1. Later ones are rarer, so that some are seen only once."""
        return [1 + min(self.below(levels), self.below(2 * levels)) for _ in range(rows)]

    def outcome(self, causes: Sequence[Sequence[int]], classes: int) -> list[int]:
        """Labels that rise with the sum of the causes, but for one row in eight."""
        sums = [sum(row) for row in zip(*causes, strict=True)]
        ranks = sorted(sums)
        return [
            1
            + (ranks.index(total) * classes // len(sums) if self.below(8) else self.below(classes))
            for total in sums
        ]

    def sample(self, rows: int, levels: Sequence[int], classes: int = 3) -> dict[str, Any]:
        """Features with these numbers of levels, of which up to three shape the outcome."""
        columns = [self.column(rows, count) for count in levels]
        causes = sorted(self.shuffled(columns), key=lambda column: max(column) > 6)[:3]
        return named(columns, self.outcome(causes, classes))

    def with_gaps(self, column: Sequence[int], one_in: int) -> list[int | None]:
        """The column with some labels missing."""
        return [label if self.below(one_in) else None for label in column]


def named(columns: Sequence[Sequence[int | None]], outcome: Sequence[int | None]) -> dict[str, Any]:
    """The data of a selection, with features x1, x2, ..."""
    names = [f"x{number}" for number in range(1, len(columns) + 1)]
    return {"names": names, "columns": list(map(list, columns)), "outcome": list(outcome)}


def cross_table(x: Sequence[int], y: Sequence[int]) -> list[list[int]]:
    """The counts of two columns of labels from 1. An unused label leaves an empty row or column."""
    table = [[0] * max(y) for _ in range(max(x))]
    for row, column in zip(x, y, strict=True):
        table[row - 1][column - 1] += 1
    return table
