"""What every result has in common: notices, a text and JSON."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

from casmi_ref.common.notices import Notice, notice_paragraphs
from casmi_ref.common.text import NO_LABELS, FileLabels, paragraph

Json = dict[str, Any]  # A JSON object, whose values can be of any JSON type.


class Result(ABC):
    """A result that prints as text followed by its notices, and converts to JSON."""

    __slots__ = ()
    notices: tuple[Notice, ...]

    @abstractmethod
    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the result in words and tables, without its notices."""

    @abstractmethod
    def to_dict(self) -> Json:
        """Return the result as JSON values."""

    def headline(self) -> str:
        """Return what this result adds to the heading of a selection that it goes with."""
        return ""

    def details(self, labels: FileLabels = NO_LABELS) -> str:
        """Return the text without the headline."""
        return self.as_text(labels)

    def __str__(self) -> str:
        return "\n\n".join([self.as_text(), *map(paragraph, notice_paragraphs(self.notices))])

    def _repr_pretty_(self, printer: "_NotebookPrinter", _cycle: bool) -> None:
        printer.text(str(self))


class _NotebookPrinter(Protocol):
    def text(self, text: str) -> None: ...
