"""Weka's ARFF files, dense or sparse. SciPy's reader takes neither strings nor sparse rows."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

from attrs import frozen

from casmi_ref.data.cells.parsing import typed_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.shared.account import Account, Description
from casmi_ref.data.formats.shared.assembly import check_shape, labelled
from casmi_ref.data.formats.shared.encodings import choose_encoding
from casmi_ref.data.formats.shared.stores import RowStore
from casmi_ref.data.formats.text.lines import Lines
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress
from casmi_ref.wording.text import counted

_QUOTED = r"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\""""
_TOKEN = re.compile(rf"""{_QUOTED}|%.*|[{{}}'"]|[^\s,{{}}%]+""")
_NEEDS_TOKENS = re.compile(r"""['"{%]""")
_ESCAPES = {"n": "\n", "r": "\n", "t": "\t"}
_NUMERIC = ("numeric", "real", "integer")


@frozen
class _Attribute:
    name: str
    kind: str
    zero: str  # The value of a cell that a sparse row leaves out.


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in an ARFF file."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    text = io.TextIOWrapper(stream, choose_encoding(stream, options.encoding, account))
    account.corrections.add("format")
    try:
        lines = Lines(text, options, lambda: progress(stream.tell(), size))
        attributes = list(islice(_attributes(lines), options.max_columns + 1))
        check_shape(0, len(attributes), options)
        store = RowStore(len(attributes), options)
        if size * len(attributes) > options.max_cells:  # A sparse row can be three bytes long.
            check_shape(sum(map(_is_row, lines)), len(attributes), options)
            text.seek(0)
            lines = Lines(text, options, lambda: progress(stream.tell(), size))
            attributes = list(_attributes(lines))
        zeros = [attribute.zero for attribute in attributes]
        for line in filter(_is_row, lines):
            store.add_row(_row(line.strip(), lines.number, zeros))
    finally:
        text.detach()
    cells = store.finish()
    for index, attribute in enumerate(attributes):
        cells.texts[index] = [_cell(token, attribute) for token in cells.texts[index]]
        account.descriptions[index] = Description(is_categorical=attribute.kind in ("{", "string"))
    return labelled([attribute.name for attribute in attributes], cells, options, account)


def _is_row(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "%")


def _tokens(line: str, number: int) -> list[str]:
    tokens = [token for token in _TOKEN.findall(line) if not token.startswith("%")]
    if "'" in tokens or '"' in tokens:
        raise DataError(f"Line {number} has a quotation mark that is not closed. Close it.")
    return tokens


def _unquoted(token: str) -> str:
    if token[:1] not in ("'", '"'):
        return token
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])


def _attributes(lines: Lines) -> Iterator[_Attribute]:
    """The declarations, up to the line that opens the data."""
    for line in lines:
        keyword = line.lstrip()[:10].lower()
        if keyword.startswith("@data"):
            return
        if keyword == "@attribute":
            _, name, kind, first, *_ = *_tokens(line, lines.number), "", "", ""
            name, kind = _unquoted(name), kind.lower()
            if kind not in (*_NUMERIC, "{", "string", "date"):
                raise DataError(
                    f"Column {name!r} has the ARFF type {quoted(kind)}, which cannot be read. "
                    "Make it numeric, nominal, string or date."
                )
            yield _Attribute(name, kind, "0" if kind in _NUMERIC else first if kind == "{" else "?")
    raise DataError("The ARFF file is cut short: it has no line @data. Get or save it again.")


def _row(line: str, number: int, zeros: list[str]) -> list[str]:
    if not _NEEDS_TOKENS.search(line) and len(cells := line.split(",")) == len(zeros):
        return cells
    cells = _tokens(line, number)
    if "{" in cells[1:]:
        raise DataError(
            f"Line {number} gives its row a weight, which cannot be read. If the weights are "
            "counts, make them a column and name it with --count."
        )
    if cells[:1] == ["{"]:
        return _filled_in(cells, number, zeros)
    if len(cells) != len(zeros):
        raise DataError(
            f"Line {number} has {counted(len(cells), 'cell')}, but the header declares "
            f"{len(zeros):,}. Complete the line, or quote any cell that holds a comma or a space."
        )
    return cells


def _filled_in(tokens: list[str], number: int, zeros: list[str]) -> list[str]:
    """The row for tokens such as {1 x, 3 y}."""
    places, values, row = tokens[1:-1:2], tokens[2:-1:2], list(zeros)
    in_range = all(
        place.isdecimal() and len(place) < 20 and int(place) < len(row) for place in places
    )
    if not (in_range and tokens[-1] == "}" and len(places) == len(values)):
        raise DataError(f"Line {number} is no valid sparse row. Write it as {{1 x, 3 y}}.")
    for place, value in zip(places, values, strict=True):
        row[int(place)] = value
    return row


def _cell(token: str, attribute: _Attribute) -> str:
    if (token := token.strip()) in ("?", ""):
        return ""
    text = _unquoted(token)
    if attribute.kind not in _NUMERIC:
        return text
    try:
        return str(int(text)) if text.lstrip("+-").isdecimal() else typed_text(float(text))
    except ValueError:
        raise DataError(
            f"Column {attribute.name!r} is declared numeric, but holds {quoted(text)}. Correct it, "
            "or write ? for a missing value."
        ) from None
