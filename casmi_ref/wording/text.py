"""Plain-text layout in which users' text stays text."""

import csv
import io
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

Table = tuple[list[str], list[list[str]], str]  # The header, the rows, and "<" or ">" a column.
NO_LABELS: Mapping[Any, Any] = MappingProxyType({})
_LONGEST_LABEL = 40
_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _INVISIBLE else char for char in text
    )


def paragraph(text: str, indent: str = "") -> str:
    """The text, made printable and wrapped between words."""
    return textwrap.fill(
        printable(text),
        width=88,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> str:
    """Aligned columns that are never cut short. `align` has a "<" or ">" for each."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(_padded, line, widths, align)).rstrip() for line in lines)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. None is an empty cell, and guarding users' text is left to the caller."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _padded(cell: str, width: int, side: str) -> str:
    padding = " " * (width - _width(cell))
    return cell + padding if side == "<" else padding + cell


def _width(cell: str) -> int:
    return sum(
        1 + (unicodedata.east_asian_width(char) in "WF")
        for char in cell
        if not unicodedata.combining(char)
    )


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def labelled(name: Hashable, labels: Mapping[Any, str]) -> str:
    """A name or a code, followed by the label that its file gives it, if that says more."""
    label = labels.get(name)
    return f"{name} ({shortened(label)})" if label and label != str(name) else str(name)


def shortened(text: str) -> str:
    """The text, cut where it would crowd a table or a figure."""
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..."


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def decimals_to_tell(first: float, second: float, least: int) -> int:
    """How many decimals show that two numbers differ, or the least if they do not."""
    enough = (n for n in range(least, 17) if round(first, n) != round(second, n))
    return next(enough, least)
