"""Weka's ARFF files, dense or sparse. SciPy's reader takes neither strings nor sparse rows."""

import re
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import IO

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import counted
from casmi_ref.data.cells.parsing import typed_text
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.stores import RawTable, RowStore
from casmi_ref.data.formats.streams import Lines

_QUOTED = r"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\""""
_WORD = r"[^\s,{}%]+"
_PLAIN_TOKEN = re.compile(rf"""{_QUOTED}|%.*|[{{}}'"]|{_WORD}""")
# Weka splits only at ASCII spaces, so an ideographic or no-break space may stand within a value.
_TOKEN = re.compile(rf"{_PLAIN_TOKEN.pattern}(?:[^\S\0-\x7f]+{_WORD})*")
_NEEDS_TOKENS = re.compile(r"""['"{%]""")
_ESCAPES = {"n": "\n", "r": "\n", "t": "\t"}
_NUMERIC = ("numeric", "real", "integer")
_KINDS = (*_NUMERIC, "{", "string", "date")


def read_arff(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in an ARFF file."""
    context.corrections.add("format")
    with closing(Lines(stream, context)) as lines:
        width = len(list(islice(_read_attributes(lines), context.options.max_columns + 1)))
        store = RowStore(width, context)
        # A sparse row can be just "{}", so even a small file may have too many cells. Count first.
        if lines.size * width > context.options.max_cells:
            context.check_shape(sum(map(_is_row, lines)), width)
        lines.rewind()
        names, kinds, zeros = zip(*_read_attributes(lines), strict=True)
        # A sparse row omits the cells that have a nominal column's first value. Note that release
        # 0.2.0 misread that value if it contains a non-ASCII space.
        if not all(map(_PLAIN_TOKEN.fullmatch, filter(None, zeros))):
            context.corrections.add("wide_spaces")
        for line in filter(_is_row, lines):
            store.add_row(_split_row(line.strip(), lines.number, zeros))
    table = store.finish(names)
    for column, kind in zip(table.columns, kinds, strict=True):
        column.texts = [_spell_token(token, column.name, kind) for token in column.texts]
        column.is_categorical = kind in ("{", "string")
    return table


def _is_row(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "%")


def _tokenize(line: str, number: int, pattern: re.Pattern[str] = _TOKEN) -> list[str]:
    tokens = [token for token in pattern.findall(line) if not token.startswith("%")]
    if "'" in tokens or '"' in tokens:
        raise DataError(f"Line {number} has a quotation mark that is not closed. Close it.")
    return tokens


def _unquote(token: str) -> str:
    if token[:1] not in ("'", '"'):
        return token
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])


def _read_attributes(lines: Lines) -> Iterator[tuple[str, str, str]]:
    """Yield each column's name, its kind, and the value of a cell that a sparse row leaves out.

    A nominal column has the kind "{", which opens the list of its values.
    """
    for line in lines:
        keyword = line.lstrip()[:10].lower()
        if keyword.startswith("@data"):
            return
        if keyword == "@attribute":
            _, name, kind, first, *_ = *_tokenize(line, lines.number), "", "", ""
            if kind.lower() not in _KINDS:  # Pasted text may separate words by non-ASCII spaces.
                _, name, kind, first, *_ = *_tokenize(line, lines.number, _PLAIN_TOKEN), "", "", ""
            name, kind = _unquote(name), kind.lower()
            if kind not in _KINDS:
                raise DataError(
                    f"Column {name!r} has the ARFF type {quoted(kind)}, which cannot be read. "
                    "Make it numeric, nominal, string or date."
                )
            yield name, kind, "0" if kind in _NUMERIC else first if kind == "{" else "?"
    raise DataError("The ARFF file is cut short: it has no line @data. Get or save it again.")


def _split_row(line: str, number: int, zeros: tuple[str, ...]) -> list[str]:
    if not _NEEDS_TOKENS.search(line) and len(cells := line.split(",")) == len(zeros):
        return cells
    cells = _tokenize(line, number)
    if "{" in cells[1:]:
        raise DataError(
            f"Line {number} gives its row a weight, which cannot be read. If the weights are "
            "counts, make them a column and name it with --count."
        )
    if cells[:1] == ["{"]:
        return _fill_sparse_row(cells, number, list(zeros))
    if len(cells) != len(zeros):
        raise DataError(
            f"Line {number} has {counted(len(cells), 'cell')}, but the header declares "
            f"{len(zeros):,}. Complete the line, or quote any cell that holds a comma or a space."
        )
    return cells


def _fill_sparse_row(tokens: list[str], number: int, row: list[str]) -> list[str]:
    """Put the values of a sparse row such as {1 x, 3 y} into `row`, which has the defaults."""
    places, values = tokens[1:-1:2], tokens[2:-1:2]
    in_range = all(each.isdecimal() and len(each) < 20 and int(each) < len(row) for each in places)
    if not (in_range and tokens[-1] == "}" and len(places) == len(values)):
        raise DataError(f"Line {number} is not a valid sparse row. Write it as {{1 x, 3 y}}.")
    for place, value in zip(places, values, strict=True):
        row[int(place)] = value
    return row


def _spell_token(token: str, name: str, kind: str) -> str:
    if (token := token.strip()) in ("?", ""):
        return ""
    text = _unquote(token)
    if kind not in _NUMERIC:
        return text
    try:
        return str(int(text)) if text.lstrip("+-").isdecimal() else typed_text(float(text))
    except ValueError:
        raise DataError(
            f"Column {name!r} is declared numeric, but holds {quoted(text)}. Correct it, or write "
            "? for a missing value."
        ) from None
