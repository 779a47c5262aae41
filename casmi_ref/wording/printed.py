"""How an extension's result prints."""

from abc import ABC, abstractmethod
from typing import Any

from casmi_ref.notices import Notice
from casmi_ref.wording.notices import notice_paragraphs
from casmi_ref.wording.text import paragraph


class Printed(ABC):
    """A result that prints as text, followed by its notices."""

    __slots__ = ()
    notices: tuple[Notice, ...]

    @abstractmethod
    def as_text(self) -> str:
        """The result in words and tables, without its notices."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values."""

    def __str__(self) -> str:
        return "\n\n".join([self.as_text(), *map(paragraph, notice_paragraphs(self.notices))])

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))
