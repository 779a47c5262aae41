"""Parsing the XML in a zip archive as it unpacks, in bounded memory."""

import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO
from xml.parsers import expat

from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError

Attributes = dict[str, str]

_BLOCK = 1 << 16
_LONGEST_TAG = 1 << 22
_DEEPEST = 200_000


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """A name without its prefix, which each program chooses freely."""
    return name.rpartition(":")[2]


def opened_zip(stream: IO[bytes], options: ReadOptions) -> zipfile.ZipFile:
    """The archive, if it unpacks within the limit."""
    archive = zipfile.ZipFile(stream)
    # zipfile never unpacks more than a member declares.
    unpacked = sum(member.file_size for member in archive.infolist())
    options.check_limit("max_unpacked_size", unpacked, "The unpacked size in bytes")
    return archive


class XmlReader:
    """Calls `start` and `end` for each element, and gathers `text` while `keeping`."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.text: list[str] = []
        self.keeping = False

    def start(self, name: str, attributes: Attributes) -> None:
        """An element opens."""

    def end(self, name: str) -> None:
        """An element closes."""

    def keep(self) -> None:
        """Begin to gather text."""
        self.text.clear()
        self.keeping = True

    def kept(self) -> str:
        """The text since `keep`."""
        self.keeping = False
        return "".join(self.text)

    def check_length(self, length: int) -> None:
        """Refuse a cell as it grows. An escaped character takes up to seven."""
        self.options.check_limit("max_cell_length", length // 7, "The length of a cell")

    def parse(self, source: IO[bytes]) -> Iterator[None]:
        """Parse the source, pausing after each block so that the caller can take what is ready."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text.append
        parser.EntityDeclHandler = _refuse_entities
        longest_tag = max(_LONGEST_TAG, 10 * self.options.max_cell_length)
        fed = depth = 0
        with source:
            while block := source.read(_BLOCK):
                parser.Parse(block)
                fed += len(block)
                # expat holds a whole tag, and all open elements. This depth is a close estimate.
                depth += block.count(b"<") - 2 * block.count(b"</") - block.count(b"/>")
                if fed - parser.CurrentByteIndex > longest_tag:
                    raise self.options.past_limit("max_cell_length", "The length of a cell")
                if depth > _DEEPEST:
                    raise ValueError("its elements are not closed")
                if not self.keeping:
                    self.text.clear()
                self.check_length(sum(map(len, self.text)))
                yield
        parser.Parse(b"", True)
        yield


def visit(
    source: IO[bytes], options: ReadOptions, start: Callable[[str, Attributes], None]
) -> None:
    """Call `start` with the name and attributes of each element, all without prefixes."""

    class Visitor(XmlReader):
        def start(self, name: str, attributes: Attributes) -> None:
            start(local(name), {local(key): value for key, value in attributes.items()})

    for _ in Visitor(options).parse(source):
        pass


def _refuse_entities(*_: object) -> None:
    raise DataError("The workbook defines XML entities, as no valid one does. Save it again.")
