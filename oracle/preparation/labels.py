"""Labels, the numbers or dates that they mean, and how a label that a user typed is matched."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Label: TypeAlias = Any  # A number, a text or another hashable value. None is missing.
Labels: TypeAlias = Sequence[Label]
Meanings: TypeAlias = Mapping[Label, Any]
"""What each text means: a number, a limit such as ("<", 0.5), or "date"."""
Measures: TypeAlias = Mapping[Label, tuple[str, Any, str]]
"""Each text or duration as (sign, number, unit). The sign may be "". An unclear number is None."""

_DECIMAL = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Reading:
    """Facts that come from reading the file. The oracle uses them without checking them.

    Attributes
    ----------
    meanings
        By column, the meanings of its texts, and of any texts that the user typed for that column.
    empty
        By column, whether each cell was empty. By default, every missing cell was.
    declared
        The columns that the user asked for as text.
    typed
        The columns that have a categorical or text type in the source.
    measures
        By column, how its labels read as measurements, such as "74 kg" and "90+".
    value_labels
        By column, the file's description of its values.
    """

    meanings: Mapping[str, Meanings] = field(default_factory=dict)
    empty: Mapping[str, Sequence[bool]] = field(default_factory=dict)
    declared: Collection[str] = ()
    typed: Collection[str] = ()
    measures: Mapping[str, Measures] = field(default_factory=dict)
    value_labels: Mapping[str, Mapping[Label, str]] = field(default_factory=dict)


def is_number(label: Label) -> bool:
    """Tell whether the label is an int or a float. True and False do not count as numbers."""
    return isinstance(label, int | float) and not isinstance(label, bool)


def is_whole(label: Label) -> bool:
    """Tell whether the label is a finite whole number."""
    return is_number(label) and (isinstance(label, int) or label.is_integer())


def meaning(label: Label, meanings: Meanings) -> Any:
    """Return what a label means, or None if it means nothing. A number means itself."""
    return label if is_number(label) else meanings.get(label)


def is_quantity(label: Label, meanings: Meanings) -> bool:
    """Tell whether the label means a number, or a limit such as "<0.5"."""
    return meaning(label, meanings) not in (None, "date")


def words(name: str) -> list[str]:
    """Split a column's name into words, in lower case."""
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def present(column: Iterable[Label]) -> list[Label]:
    """Return the cells that are not missing."""
    return [label for label in column if label is not None]


def as_labels(given: Iterable[Label], column: Labels, meanings: Meanings) -> list[Label]:
    """Match the labels that a user typed to a column. "1" becomes 1, unless the column has "1"."""
    values = set(column)
    return [label if label in values else spelled(label, meanings) for label in given]


def spelled(text: Label, meanings: Meanings) -> Label:
    """Return the number that a text spells, such as 7 for "7". Return other labels unchanged."""
    if not isinstance(text, str):
        return text
    if is_number(meanings.get(text)):
        return meanings[text]
    if not _DECIMAL.fullmatch(text.strip()):
        return text
    return int(text) if text.strip().lstrip("+-").isdigit() else float(text)
