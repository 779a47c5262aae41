"""One column as codes and levels."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import compress, count
from typing import Any, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.method.table import MISSING, Codes

Label = Hashable
Levels = Sequence[Label]
_Value = TypeVar("_Value")


@frozen(eq=False)
class Column:
    """One column: an integer code for each row, and the label (level) that each code stands for."""

    codes: Codes
    levels: Levels

    def counts(self) -> NDArray[np.intp]:
        """Count how often each level occurs."""
        return np.bincount(self.codes + np.intp(1), minlength=len(self.levels) + 1)[1:]

    def observed(self) -> dict[Label, int]:
        """Return the labels that occur, each with its count."""
        counts = self.counts().tolist()
        return dict(compress(zip(self.levels, counts, strict=True), counts))

    def singletons(self) -> int:
        """Count the levels that occur only once, with missing as one more level (MIS-1)."""
        return int(np.count_nonzero(np.bincount(self.codes.astype(np.intp) + 1) == 1))

    def coverage(self) -> float:
        """Return Turing's estimate of the sample coverage (COV-1), or 0 if there are no rows."""
        return (len(self.codes) - self.singletons()) / (len(self.codes) or 1)

    def take(self, rows: NDArray[np.integer | np.bool_]) -> "Column":
        """Return the given rows of the column. `rows` holds positions or a boolean mask."""
        return Column(self.codes[rows], self.levels)

    def count_missing(self) -> int:
        """Count the missing cells."""
        return int(np.count_nonzero(self.codes == MISSING))

    def narrowed(self) -> Codes:
        """Return the codes in the narrowest integer type that holds them."""
        return self.codes.astype(code_type(len(self.levels)))

    def labels(self) -> list[Label]:
        """Return the label in each row, with None for a missing value."""
        return list(map([*self.levels, None].__getitem__, self.codes.tolist()))


def code_type(n_levels: int) -> np.dtype[np.signedinteger]:
    """Return the narrowest signed integer type that can code this many levels."""
    return np.min_scalar_type(-max(n_levels, 1))


def is_number(label: object) -> bool:
    """Tell whether a label is an int or a float. True and False do not count as numbers."""
    return isinstance(label, int | float) and not isinstance(label, bool)


def numbering() -> defaultdict[Any, int]:
    """Make a dict that gives each new key the next code, starting from 0."""
    return defaultdict(count().__next__)


def find_distinct(values: Sequence[_Value]) -> tuple[list[_Value], NDArray[np.int32]]:
    """Return the distinct values in order of first occurrence, and each value's index into them."""
    code_of = numbering()
    codes = np.fromiter(map(code_of.__getitem__, values), np.int32, len(values))
    return list(code_of), codes


def encode_labels(labels: Sequence[Label]) -> tuple[Codes, Levels]:
    """Return a new code for each label, and the distinct labels, sorted if they can be.

    None gets the code MISSING. The codes have one extra entry at the end, so that looking up
    MISSING, which is -1, gives MISSING again.
    """
    distinct: list[Any] = [label for label in dict.fromkeys(labels) if label is not None]
    try:
        levels = tuple(sorted(distinct))
    except TypeError:
        levels = tuple(distinct)
    code_of = dict(zip(levels, count())) | {None: MISSING}
    return np.array([*map(code_of.__getitem__, labels), MISSING], code_type(len(levels))), levels


def relabelled(codes: NDArray[np.integer], labels: Sequence[Label]) -> Column:
    """Build the column in which code i means labels[i]. Equal labels become one level."""
    new_codes, levels = encode_labels(labels)
    return Column(new_codes[codes], levels)


def collisions(texts: Iterable[str], key: Callable[[str], object]) -> tuple[str, ...]:
    """Return the texts that share their key with another text. A key of None matches nothing.

    With `str.casefold` as the key, "a", "A" and "b" give ("A", "a").
    """
    first: dict[object, str] = {}
    groups: dict[object, list[str]] = {}
    for text in texts:
        shared = key(text)
        if first.setdefault(shared, text) is not text and shared is not None:
            groups.setdefault(shared, [first[shared]]).append(text)
    return tuple(text for group in groups.values() for text in sorted(group))
