"""Labels, what the reader says that they mean, and which of them a user's label matches."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Label: TypeAlias = Any  # A number, a text or another hashable value. None is missing.
Labels: TypeAlias = Sequence[Label]
Meanings: TypeAlias = Mapping[Label, Any]
"""For texts: a number, a limit such as ("<", 0.5), or "date"."""
Measures: TypeAlias = Mapping[Label, tuple[str, Any, str]]
"""For texts and durations: the sign or "", the number or None if it is in doubt, and the unit."""

_DECIMAL = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Reading:
    """What only the reader of a file knows. The oracle takes it as given.

    Attributes
    ----------
    meanings
        By column, the meanings of its texts, and of any that the user typed for it.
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
    """Whether the label is a number itself. A truth value is not."""
    return isinstance(label, int | float) and not isinstance(label, bool)


def is_whole(label: Label) -> bool:
    """Whether the label is a whole number, which infinity is not."""
    return is_number(label) and (isinstance(label, int) or label.is_integer())


def meaning(label: Label, meanings: Meanings) -> Any:
    """A number means itself. None stands for no meaning."""
    return label if is_number(label) else meanings.get(label)


def is_quantity(label: Label, meanings: Meanings) -> bool:
    """Whether the label means a number or a limit."""
    return meaning(label, meanings) not in (None, "date")


def words(name: str) -> list[str]:
    """The words of a column's name, in lower case."""
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def present(column: Iterable[Label]) -> list[Label]:
    """The cells that are not missing."""
    return [label for label in column if label is not None]


def as_labels(given: Iterable[Label], column: Labels, meanings: Meanings) -> list[Label]:
    """The labels that the user's match: the equal one, or failing that the number it spells."""
    values = set(column)
    return [label if label in values else spelled(label, meanings) for label in given]


def spelled(text: Label, meanings: Meanings) -> Label:
    """The number that a text spells. Any other label stands for itself."""
    if not isinstance(text, str):
        return text
    if is_number(meanings.get(text)):
        return meanings[text]
    if not _DECIMAL.fullmatch(text.strip()):
        return text
    return int(text) if text.strip().lstrip("+-").isdigit() else float(text)
