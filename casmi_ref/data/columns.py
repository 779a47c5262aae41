"""One column as codes and levels."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.method.table import MISSING, Codes

Label = Hashable
Levels = Sequence[Label]


@frozen(eq=False)
class Column:
    """Codes, and the label for each code."""

    codes: Codes
    levels: Levels

    def counts(self) -> NDArray[np.intp]:
        """How often each level occurs."""
        return np.bincount(self.codes[self.codes != MISSING], minlength=len(self.levels))

    def observed(self) -> dict[Label, int]:
        """The labels that occur, and how often."""
        return {label: n for label, n in zip(self.levels, self.counts().tolist(), strict=True) if n}

    def singletons(self) -> int:
        """How many levels occur once, with missing as one more level (MIS-1)."""
        return int(np.count_nonzero(np.bincount(self.codes.astype(np.intp) + 1) == 1))

    def coverage(self) -> float:
        """Turing's estimate of coverage (COV-1); 0 with no rows."""
        return (len(self.codes) - self.singletons()) / (len(self.codes) or 1)

    def narrowed(self) -> Codes:
        """The codes in the narrowest type that holds them."""
        return self.codes.astype(code_type(len(self.levels)))

    def labels(self) -> list[Label]:
        """The label in each row, or None."""
        return list(map([*self.levels, None].__getitem__, self.codes.tolist()))


def code_type(n_levels: int) -> np.dtype[Any]:
    """The narrowest signed integer type for that many levels."""
    return np.min_scalar_type(-max(n_levels, 1))


def is_number(label: object) -> bool:
    """Whether a label is a quantity, which True and False are not."""
    return isinstance(label, int | float) and not isinstance(label, bool)


def numbering() -> defaultdict[Any, int]:
    """A dict that gives each new key the next code."""
    return defaultdict(count().__next__)


def recoding(labels: Sequence[Label]) -> tuple[Codes, Levels]:
    """The new code for each label (None is missing), and the distinct labels in order.

    One more entry at the end leaves MISSING as it is.
    """
    distinct: list[Any] = [label for label in dict.fromkeys(labels) if label is not None]
    try:
        levels = tuple(sorted(distinct))
    except TypeError:
        levels = tuple(distinct)
    code_of = dict(zip(levels, count())) | {None: MISSING}
    return np.array([*map(code_of.__getitem__, labels), MISSING], code_type(len(levels))), levels


def relabelled(codes: NDArray[Any], labels: Sequence[Label]) -> Column:
    """The column in which code i stands for labels[i]. Equal labels merge."""
    new_codes, levels = recoding(labels)
    return Column(new_codes[codes], levels)


def collisions(texts: Iterable[str], key: Callable[[str], object]) -> tuple[str, ...]:
    """Those of the distinct texts that share their key with another."""
    first: dict[object, str] = {}
    groups: dict[object, list[str]] = {}
    for text in texts:
        shared = key(text)
        if first.setdefault(shared, text) is not text and shared is not None:
            groups.setdefault(shared, [first[shared]]).append(text)
    return tuple(text for group in groups.values() for text in sorted(group))
