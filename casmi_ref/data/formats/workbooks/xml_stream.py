"""Parsing the XML in a zip archive as it unpacks, in bounded memory."""

from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from xml.parsers import expat

from casmi_ref.common.errors import DataError
from casmi_ref.data.formats.context import ReadContext

Attributes = dict[str, str]

_BLOCK = 1 << 16
_LONGEST_TAG = 1 << 22
_DEEPEST = 200_000


@lru_cache(maxsize=1024)
def drop_prefix(name: str) -> str:
    """Return an XML name without its namespace prefix, which each program chooses freely."""
    return name.rpartition(":")[2]


class XmlReader:
    """A base class that calls `start` and `end` for each element, and gathers text on request."""

    def __init__(self, context: ReadContext) -> None:
        self.context, self.options = context, context.options
        self.is_gathering = False
        self._text: list[str] = []

    def start(self, name: str, attributes: Attributes) -> None:
        """Handle the start of an element."""

    def end(self, name: str) -> None:
        """Handle the end of an element."""

    def gather_text(self) -> None:
        """Begin to gather text."""
        self._text.clear()
        self.is_gathering = True

    def take_text(self) -> str:
        """Return the text since `gather_text`, and stop gathering."""
        self.is_gathering = False
        return "".join(self._text)

    def check_length(self, length: int) -> None:
        """Refuse a cell whose raw XML text is already too long.

        An escape such as _x000D_ takes 7 characters for one, so allow 7 times the limit.
        """
        self.options.check_limit("max_cell_length", length // 7)

    def parse(self, source: IO[bytes]) -> Iterator[None]:
        """Parse the source, pausing after each block so that the caller can take what is ready."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self._text.append
        # Refuse XML entities and default attributes: a tiny file could expand to a huge text.
        parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_entities
        longest_tag = max(_LONGEST_TAG, 10 * self.options.max_cell_length)
        fed = depth = 0
        with source:
            while block := source.read(_BLOCK):
                parser.Parse(block)
                fed += len(block)
                # expat keeps the current tag and all open elements in memory, so limit both.
                # Counting the brackets gives a close estimate of the depth.
                depth += block.count(b"<") - 2 * block.count(b"</") - block.count(b"/>")
                if fed - parser.CurrentByteIndex > longest_tag:
                    raise self.options.past_limit("max_cell_length")
                if depth > _DEEPEST:
                    raise ValueError("its elements are not closed")
                if not self.is_gathering:
                    self._text.clear()
                self.check_length(sum(map(len, self._text)))
                yield
        parser.Parse(b"", True)
        yield


def read_elements(source: IO[bytes], context: ReadContext) -> Iterator[tuple[str, Attributes]]:
    """Yield the name and the attributes of each element, all without prefixes."""
    ready: list[tuple[str, Attributes]] = []

    class Collector(XmlReader):
        def start(self, name: str, attributes: Attributes) -> None:
            ready.append((drop_prefix(name), {drop_prefix(k): v for k, v in attributes.items()}))

    count = 0
    for _ in Collector(context).parse(source):
        context.check_expansion(count := count + len(ready))
        yield from ready
        ready.clear()


def _refuse_entities(*_: object) -> None:
    raise DataError(
        "The workbook is not valid: it defines XML entities or defaults. Save it again."
    )
