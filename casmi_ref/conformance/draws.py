"""Random data for the vectors and for `search`.

The same key gives the same data on every platform and in every release of Python.
"""

import math
from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from typing import TypeVar

from casmi_ref.conformance.cases import Inputs, Labels

T = TypeVar("T")


class Draws:
    """A random stream, made of the SHA-256 digests of a key and a counter."""

    def __init__(self, key: str) -> None:
        self._key, self._count = key, 0

    def below(self, bound: int) -> int:
        """Draw a whole number from 0 to bound - 1."""
        self._count += 1
        return int.from_bytes(sha256(f"{self._key}/{self._count}".encode()).digest()) % bound

    def choice(self, items: Sequence[T]) -> T:
        """Draw one of the items."""
        return items[self.below(len(items))]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        """Return the items in a random order."""
        return sorted(items, key=lambda _: self.below(2**64))

    def column(self, rows: int, levels: int) -> list[int]:
        """Draw labels from 1. Higher labels are rarer, so that some are seen only once."""
        return [1 + min(self.below(levels), self.below(2 * levels)) for _ in range(rows)]

    def outcome(self, causes: Sequence[Labels], classes: int) -> list[int]:
        """Draw an outcome that rises with the sum of the causes. One row in eight is random."""
        sums = [sum(filter(None, row)) for row in zip(*causes, strict=True)]
        ranks = sorted(sums)
        labels = [ranks.index(total) * classes // len(sums) for total in sums]
        return [1 + (label if self.below(8) else self.below(classes)) for label in labels]

    def sample(self, rows: int, levels: Sequence[int], classes: int = 3) -> Inputs:
        """Draw features with these numbers of levels, of which up to three shape the outcome."""
        columns = [self.column(rows, count) for count in levels]
        causes = sorted(self.shuffled(columns), key=lambda column: max(column) > 6)[:3]
        return name_columns(columns, self.outcome(causes, classes))

    def with_gaps(self, column: Labels, one_in: int) -> list[int | None]:
        """Make about one label in `one_in` missing."""
        return [label if self.below(one_in) else None for label in column]

    def rare_findings(self, rows: int, causes: int, others: int) -> Inputs:
        """Draw rare binary features that each explain a few rows, so that many are selected."""
        columns = [[1] * rows for _ in range(causes + others)]
        outcome = []
        for row in range(rows):
            # Earlier causes are more common, which keeps their scores apart.
            finding = min(self.below(2 * causes), self.below(4 * causes))
            if finding < causes:
                columns[finding][row] = 2
            if others and not self.below(3):
                columns[causes + self.below(others)][row] = 2
            is_typical = self.below(12) > 0
            outcome.append(1 + ((finding < causes) == is_typical))
        return name_columns(self.shuffled(columns), outcome)

    def one_finding_a_class(self, rows: int, causes: int, shared_levels: int = 0) -> Inputs:
        """Draw features that each mark their own outcome level, so that all are selected.

        With `shared_levels`, all features also share that many levels. Their joint stays small,
        but the product of their numbers of levels overflows any integer type.
        """
        findings = [min(self.below(causes + 2), self.below(3 * causes)) for _ in range(rows)]
        columns = [[1 + (finding == cause) for finding in findings] for cause in range(causes)]
        outcome = [1 + (finding if self.below(10) else self.below(causes)) for finding in findings]
        shared = [3 + row // 2 for row in range(2 * shared_levels)]
        outcome += [1 + label % causes for label in shared]
        return name_columns([column + shared for column in self.shuffled(columns)], outcome)

    def echoes(self, rows: int, copies: int) -> Inputs:
        """Draw noisy copies of a strong cause, and then one weak cause.

        The weak cause scores least alone, but adds the most once a copy has been selected.
        """
        strong, weak = self.column(rows, 3), self.column(rows, 2)
        columns = [self._blur(strong, 3, one_in=8) for _ in range(copies)]
        return name_columns([*columns, weak], self.outcome([strong, strong, weak], 4))

    def panel(self, rows: int, width: int, classes: int = 3) -> Inputs:
        """Draw correlated groups of features with 2 to 9 levels. Several shape the outcome."""
        causes = [self.column(rows, levels) for levels in (2, 3, 3, 4, 5)]
        columns = []
        for _ in range(width):
            levels = self.choice((2, 2, 3, 3, 4, 6, 9))
            source = [1 + label % levels for label in self.choice(causes)]
            columns.append(self._blur(source, levels, one_in=self.choice((1, 2, 3, 5, 9))))
        return name_columns(columns, self.outcome(causes, classes))

    def many_levels(self, rows: int, levels: int, classes: int) -> Inputs:
        """Draw a code of many levels, such as a diagnosis, beside two plain features."""
        code = [1 + self.below(levels) for _ in range(rows)]
        meaning = self.column(levels, classes)
        plain = [self.column(rows, 2), self.column(rows, 3)]
        outcome = self.outcome([[meaning[label - 1] for label in code], plain[0]], classes)
        return name_columns([*plain, code], outcome)

    def unrelated(self, rows: int, levels: int, classes: int) -> Inputs:
        """Draw one feature that is independent of the outcome. Its p-value is not extreme."""
        x, y = ([1 + self.below(count) for _ in range(rows)] for count in (levels, classes))
        return name_columns([x], y)

    def noise(self, rows: int, width: int) -> Inputs:
        """Draw features that are all independent of the outcome. Often none passes the screen."""
        columns = [self.column(rows, self.choice((3, 3, 4, 6))) for _ in range(width)]
        return name_columns(columns, self.column(rows, 2))

    def barely_related(self, rows: int, width: int) -> Inputs:
        """Draw features that just pass the screen, so that their joints often would not."""
        y, columns = self.column(rows, 2), list[Labels]()
        while len(columns) < width:
            x = self.column(rows, 3)
            cells = Counter(zip(x, y, strict=True)).items()
            pearson = rows * (math.fsum(f * f / x.count(i) / y.count(j) for (i, j), f in cells) - 1)
            columns += [x] * (4.6 < pearson < 5.6)  # With df = 2, a chi-square of 4.6 has p = 0.1.
        return name_columns(columns, y)

    def _blur(self, column: list[int], levels: int, one_in: int) -> list[int]:
        """Replace about one label in `one_in` by a random one."""
        return [label if self.below(one_in) else 1 + self.below(levels) for label in column]


def name_columns(columns: Sequence[Labels], outcome: Labels) -> Inputs:
    """Make the data of a selection, with features named x1, x2 and so on."""
    names = [f"x{number}" for number in range(1, len(columns) + 1)]
    return {"names": names, "columns": list(map(list, columns)), "outcome": list(outcome)}


def count_pairs(x: Labels, y: Labels) -> list[list[int]]:
    """Cross-tabulate two columns of labels from 1. An unused label gets a row or column of 0."""
    cells = Counter(zip(x, y, strict=True))
    rows, columns = (range(1, 1 + max(filter(None, labels))) for labels in (x, y))
    return [[cells[i, j] for j in columns] for i in rows]
