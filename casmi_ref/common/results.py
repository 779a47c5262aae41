"""What every result has in common: notices, a text and JSON."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

from attrs import fields

from casmi_ref.common.errors import ParameterError
from casmi_ref.common.notices import (
    Notice,
    calm_notices,
    full_notices,
    leading_warnings,
    without_spent_advice,
    without_warnings,
)
from casmi_ref.common.text import NO_LABELS, FileLabels, paragraph

Json = dict[str, Any]  # A JSON object, whose values can be of any JSON type.
_Fields = TypeVar("_Fields")


class Result(ABC):
    """The base class of results, which have a short text, a long explanation and a JSON form."""

    __slots__ = ()
    notices: tuple[Notice, ...]

    @abstractmethod
    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the result briefly, without its warnings and notices."""

    @abstractmethod
    def to_dict(self) -> Json:
        """Return the result as JSON values."""

    def headline(self) -> str:
        """Return the text to add to a selection's heading when both are printed together."""
        return ""

    def details(self, labels: FileLabels = NO_LABELS) -> str:
        """Return the text to print below a selection when both are printed together, if any."""
        return self.as_text(labels)

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the result with its definitions and method, without warnings and notices."""
        return self.as_text(labels)

    def explain(self) -> str:
        """Return the long account of the result, as `--explain` prints it.

        Returns
        -------
        str
            Any warnings, the result with its definitions and method, and every notice in full.
        """
        return "\n\n".join(filter(None, self.printout(explain=True)))

    def printout(self, labels: FileLabels = NO_LABELS, *, explain: bool = False) -> tuple[str, str]:
        """Return two texts: the warnings followed by the result, and the remaining notices."""
        text = self.long_text(labels) if explain else self.as_text(labels)
        useful = without_spent_advice(self.notices)
        warnings, others = leading_warnings(useful), without_warnings(useful)
        selected = getattr(self, "selected", None)
        notices = full_notices(others) if explain else calm_notices(others, selected)
        return "\n\n".join([*map(paragraph, warnings), text]), "\n".join(notices)

    def __str__(self) -> str:
        return "\n\n".join([*filter(None, self.printout()), "For more, print(result.explain())."])

    def _repr_pretty_(self, printer: "_NotebookPrinter", _cycle: bool) -> None:
        printer.text(str(self))


class _NotebookPrinter(Protocol):
    def text(self, text: str) -> None: ...


def json_values(value: Any) -> Any:
    """Return the value with lists in place of tuples, as it would come back from JSON."""
    if isinstance(value, dict):
        return {key: json_values(each) for key, each in value.items()}
    return list(map(json_values, value)) if isinstance(value, tuple | list) else value


def from_json(kind: type[_Fields], content: object) -> _Fields:
    """Build an attrs instance from a mapping, and refuse keys that are not its fields."""
    known = [each.name for each in fields(kind)]  # type: ignore[arg-type]
    if not isinstance(content, Mapping) or not set(content) <= set(known):
        raise ParameterError(f"{kind.__name__} takes a mapping with keys from: {', '.join(known)}.")
    try:
        return kind(**content)
    except TypeError as error:
        raise ParameterError(f"This is no valid {kind.__name__}: {error}.") from error
