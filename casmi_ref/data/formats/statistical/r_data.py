"""R's data frames, saved alone (rds) or in a workspace (RData, rda)."""

from typing import IO

import numpy as np

from casmi_ref.common.errors import DataError, ParameterError
from casmi_ref.common.text import listed
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.statistical import r_objects as r
from casmi_ref.data.formats.statistical.clocks import R_CLOCK
from casmi_ref.data.formats.statistical.r_objects import RObject
from casmi_ref.data.formats.stores import RawColumn, RawTable, ValueStore, rows_in_batch
from casmi_ref.data.formats.streams import TextDecoder

_MISSING_INTEGER64 = -(1 << 63)
_ALL = slice(None)

_Value = str | float | None


def read_r(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in a data frame."""
    parser = r.RParser(stream, context)
    content = parser.parse()
    decoder = TextDecoder(context, parser.find_encoding())
    frame = _choose_frame(content, parser.is_workspace, decoder, context)
    vectors = frame.items
    names = [*map(cell_text, _attribute(frame, "names", decoder))] or [""] * len(vectors)
    pairs = list(zip(names, vectors, strict=True))
    for name, vector in pairs:
        is_plain = vector.kind in (r.LOGICAL, r.INTEGER, r.REAL, r.STRINGS)
        if not is_plain or any(size != 1 for size in _attribute(vector, "dim", decoder)[1:]):
            raise DataError(
                f"Column {name!r} holds a list, a matrix, raw bytes or complex numbers. Flatten or "
                "drop it in R, and save the table again."
            )
    n_rows, size = len(vectors[0].elements) if vectors else 0, rows_in_batch(len(vectors))
    store = ValueStore[_Value](n_rows, len(vectors), context)
    if frame.attributes.get(b"row.names", RObject()).kind == r.STRINGS:
        context.note("row_names", "The data frame's row names were left out.")
    for start in range(0, n_rows, size):
        rows = slice(start, start + size)
        store.add((_python_values(each, decoder, name, rows), _ALL) for name, each in pairs)
    columns = [
        _build_column(name, vector, store.distinct(index), decoder, context)
        for index, (name, vector) in enumerate(pairs)
    ]
    decoder.report()
    return RawTable(columns, store.take_codes())


def _choose_frame(
    content: RObject, is_workspace: bool, decoder: TextDecoder, context: ReadContext
) -> RObject:
    """Return the data frame to read: the file's object, or one from a workspace or a named list."""
    if is_workspace:
        objects = {decoder.decode_caption(name): item for name, item in content.attributes.items()}
    elif not _has_class(content, "data.frame"):
        names = [*map(cell_text, _attribute(content, "names", decoder))]
        objects = dict(zip(names, content.items, strict=False))
    elif context.options.sheet is None:
        return content
    else:
        raise ParameterError("--sheet does not apply to an rds file of one table. Leave it out.")
    names = [name for name, item in objects.items() if _has_class(item, "data.frame")]
    if not names:
        among = f" among its objects, {listed(list(objects))}" if objects else ""
        raise DataError(f"The R file has no data frame{among}. Convert it with as.data.frame().")
    return objects[names[context.choose_table("data frame", names, range(len(names)))]]


def _has_class(item: RObject, name: str) -> bool:
    classes = item.attributes.get(b"class", RObject()).elements
    return isinstance(classes, list) and any(c and c.data == name.encode() for c in classes)


def _attribute(item: RObject, name: str, decoder: TextDecoder) -> list[_Value]:
    found = item.attributes.get(name.encode(), RObject())
    return _python_values(found, decoder, f"the {name} of an object")


def _python_values(
    vector: RObject, decoder: TextDecoder, place: str, rows: slice = _ALL
) -> list[_Value]:
    """Return a vector's elements, with None for NA."""
    items = vector.elements[rows]
    if isinstance(items, list):
        texts = {each: each and _decode(each, decoder, place) for each in dict.fromkeys(items)}
        return list(map(texts.__getitem__, items))
    if isinstance(items, range):
        decoder.context.check_expansion(len(vector.elements))
        return list(items)
    is_missing = np.isnan(items) if vector.kind == r.REAL else items == r.MISSING_INTEGER
    if vector.kind == r.REAL and _has_class(vector, "integer64"):
        items = items.view(np.int64)
        is_missing = items == _MISSING_INTEGER64
    values = items != 0 if vector.kind == r.LOGICAL else items
    return list(np.ma.masked_array(values, is_missing).tolist())


def _decode(string: r.RString, decoder: TextDecoder, place: str) -> str:
    if string.encoding:
        return string.data.decode(string.encoding, "backslashreplace")
    return decoder.decode(string.data, place)


def _build_column(
    name: str, vector: RObject, values: list[_Value], decoder: TextDecoder, context: ReadContext
) -> RawColumn:
    """Build a column from its distinct values, with any labels from R's haven package."""
    is_factor, shown = _has_class(vector, "factor"), values
    label = " ".join(map(cell_text, _attribute(vector, "label", decoder)))
    column = RawColumn(name, [], is_factor or vector.is_text, label)
    if is_factor:
        levels = dict[_Value, _Value](enumerate(_attribute(vector, "levels", decoder), 1))
        shown = [None if code is None else levels[code] for code in values]
    codes = set(_attribute(vector, "na_values", decoder))
    if (ends := _attribute(vector, "na_range", decoder)) or codes:
        column.declared_missing = {
            index
            for index, value in enumerate(values)
            if value is not None and (value in codes or (ends and ends[0] <= value <= ends[1]))  # type: ignore[operator]
        }
    if labelled := _attribute(vector, "labels", decoder):
        names = _attribute(vector.attributes[b"labels"], "names", decoder)
        meanings = dict(zip(labelled, map(cell_text, names), strict=False))
        column.value_labels = [meanings.get(value, "") for value in values]
    time_class = next((each for each in R_CLOCK.formats if _has_class(vector, each)), "")
    return R_CLOCK.spell_column(column, shown, time_class, context)
