"""Lay out text and tables for a terminal, escaping control characters in users' data."""

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence

from attrs import field, frozen

# A table is its header, its rows, and a string with "<" (left) or ">" (right) to align each column.
TextTable = tuple[list[str], list[list[str]], str]
WIDTH = 80  # Text is wrapped to fit the usual terminal.
_LONGEST_LABEL = 40
_FLAG_TO_PASTE = re.compile(r"""--[a-z-]+ (?:(?:'[^']*'(?:"'")?)+|[^ =,(]*[=,][^ ])""")
_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """Spell out control characters, so that the text cannot send commands to a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _INVISIBLE else char for char in text
    )


def paragraph(text: str, indent: str = "") -> str:
    """Escape control characters, and wrap the text between words.

    A flag that users may paste, such as `--bin age=width:3`, stays on one line.
    """
    text = _FLAG_TO_PASTE.sub(lambda flag: flag[0].replace(" ", "\0"), printable(text))
    return textwrap.fill(
        text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> str:
    """Lay out a table without cutting any cell. `align` has a "<" or ">" for each column."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(_padded, line, widths, align)).rstrip() for line in lines)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Write a table as CSV, with None as an empty cell.

    Nothing is escaped for spreadsheets. The caller must make cells such as "=1+1" safe.
    """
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
    """Join the first `most` names with commas, and count the rest: "a, b and 3 more"."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


@frozen
class FileLabels:
    """The descriptions that a file gives of its columns, and of each column's values.

    `respelled` gives shorter text to display for some values, such as bins with long cut points.
    """

    columns: Mapping[str, str] = field(factory=dict)
    values: Mapping[str, Mapping[Hashable, str]] = field(factory=dict)
    respelled: Mapping[str, Mapping[Hashable, str]] = field(factory=dict)

    def column(self, name: str) -> str:
        """Return the column's name, followed by its description if there is one."""
        return labelled(name, self.columns.get(name))

    def value(self, column: str, value: Hashable) -> str:
        """Return a value of the column, followed by its meaning if the file gives one."""
        shown = self.respelled.get(column, {}).get(value, value)
        return labelled(shown, self.values.get(column, {}).get(value))


NO_LABELS = FileLabels()


def labelled(name: Hashable, label: str | None) -> str:
    """Return "name (label)", or only the name if the label is empty or the same."""
    return f"{name} ({shortened(label)})" if label and label != str(name) else str(name)


def shortened(text: str) -> str:
    """Cut the text short if it would crowd a table or a figure."""
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..."


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def decimals_to_tell(first: float, second: float, least: int) -> int:
    """Return the fewest decimals, from `least` up, at which two numbers differ when rounded.

    If they never differ, return `least`.
    """
    enough = (n for n in range(least, 17) if round(first, n) != round(second, n))
    return next(enough, least)
