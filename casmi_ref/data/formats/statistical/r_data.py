"""R's data frames, saved alone (rds) or in a workspace (RData, rda)."""

from datetime import datetime
from typing import IO, Any

import numpy as np
from rdata.parser import CharFlags, RObjectType

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account, Description
from casmi_ref.data.formats.shared.assembly import check_shape, labelled
from casmi_ref.data.formats.shared.encodings import TextDecoder
from casmi_ref.data.formats.shared.stores import ValueStore, batch_rows
from casmi_ref.data.formats.statistical.clocks import DAY, SECOND, Clock, value_texts
from casmi_ref.data.formats.statistical.r_objects import is_text, named_parts, parse, resolved
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.parallel import Progress
from casmi_ref.wording.text import listed

_EPOCH = datetime(1970, 1, 1)
_CLOCKS = {"Date": Clock("date", _EPOCH, DAY), "POSIXct": Clock("datetime", _EPOCH, SECOND)}
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_MISSING_INTEGER64 = -(1 << 63)


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in a data frame."""
    content, is_workspace = parse(stream, options)
    decoder = TextDecoder(options.encoding)
    frame = _frame(content.object, is_workspace, decoder, options, account)
    attributes = named_parts(frame.attributes)
    columns = list(map(resolved, frame.value))
    check_shape(0, len(columns), options)
    names = _attribute(attributes, "names", decoder) or [""] * len(columns)
    names = [cell_text(name) for name in names]
    for name, column in zip(names, columns, strict=True):
        shape = _attribute(named_parts(column.attributes), "dim", decoder)
        if column.info.type not in _VECTORS or np.prod(shape[1:]) != 1:
            raise DataError(
                f"Column {name!r} holds a list, a matrix, raw bytes or complex numbers. Flatten or "
                "drop it in R, and save the table again."
            )
    n_rows = len(columns[0].value)
    check_shape(n_rows, len(columns), options)
    if b"row.names" in attributes and attributes[b"row.names"].info.type == RObjectType.STR:
        account.note("row_names", "The data frame's row names were left out.")
    store, size = ValueStore(len(columns), options), batch_rows(len(columns))
    for start in range(0, n_rows, size):
        rows = slice(start, start + size)
        store.add(
            _values(each, decoder, name, rows) for name, each in zip(names, columns, strict=True)
        )
        progress(store.n_rows, n_rows)
    texts = [
        _texts(index, store.distinct(index), column, decoder, account)
        for index, column in enumerate(columns)
    ]
    decoder.report(account)
    return labelled(names, store.finish(texts), options, account)


def _frame(
    content: Any, is_workspace: bool, decoder: TextDecoder, options: ReadOptions, account: Account
) -> Any:
    """The data frame to read: the object itself, or one from a workspace or a named list."""

    def is_frame(item: Any) -> bool:
        return "data.frame" in _attribute(named_parts(item.attributes), "class", decoder)

    objects = {}
    if is_workspace:
        objects = {decoder.caption(name): item for name, item in named_parts(content).items()}
    elif is_frame(content):
        if options.sheet is not None:
            raise ParameterError(
                "--sheet does not apply to an rds file of one table. Leave it out."
            )
        return content
    elif content.info.type == RObjectType.VEC:
        names = _attribute(named_parts(content.attributes), "names", decoder)
        objects = dict(zip(map(cell_text, names), content.value, strict=False))
    names = [name for name, item in objects.items() if is_frame(item)]
    if not names:
        among = f" among its objects, {listed(list(objects))}" if objects else ""
        raise DataError(f"The R file has no data frame{among}. Save as.data.frame() of the table.")
    return objects[names[account.choose("data frame", names, options.sheet, range(len(names)))]]


def _attribute(attributes: dict[bytes, Any], name: str, decoder: TextDecoder) -> list[Any]:
    item = attributes.get(name.encode())
    is_vector = item is not None and item.info.type in _VECTORS
    return _values(item, decoder, f"the {name} of an object") if is_vector else []


def _values(vector: Any, decoder: TextDecoder, place: str, rows: slice = slice(None)) -> list[Any]:
    """The elements as Python values, with None for NA."""
    items = vector.value[rows]
    if vector.info.type == RObjectType.STR:
        distinct = dict(zip(map(id, items), items, strict=True))
        texts = {key: _string(item, decoder, place) for key, item in distinct.items()}
        return list(map(texts.__getitem__, map(id, items)))
    if vector.info.type == RObjectType.REAL:
        if "integer64" in _attribute(named_parts(vector.attributes), "class", decoder):
            items = np.ma.masked_equal(items.view(np.int64), _MISSING_INTEGER64)
        else:
            items = np.ma.masked_array(items, np.isnan(items))
    return list(items if isinstance(items, range) else items.tolist())


def _string(item: Any, decoder: TextDecoder, place: str) -> str | None:
    if item.value is None:
        return None
    if item.info.gp & (CharFlags.UTF8 | CharFlags.LATIN1):
        encoding = "utf-8" if item.info.gp & CharFlags.UTF8 else "cp1252"  # R reads Latin-1 so.
        return str(item.value.decode(encoding, "backslashreplace"))
    return decoder.cell(item.value, place)


def _texts(
    index: int,
    values: list[Any],
    column: Any,
    decoder: TextDecoder,
    account: Account,
) -> list[str]:
    """The cells for a column's distinct values. The attributes that haven sets are honoured."""
    attributes = named_parts(column.attributes)

    def attribute(name: str) -> list[Any]:
        return _attribute(attributes, name, decoder)

    classes, shown = attribute("class"), values
    if "factor" in classes:
        levels = dict(enumerate(attribute("levels"), 1))
        shown = [None if code is None else levels[code] for code in values]
    codes, ends = set(attribute("na_values")), attribute("na_range")
    present = [value for value in values if value is not None] if codes or ends else []
    declared = {v for v in present if v in codes or (ends and ends[0] <= v <= ends[1])}
    clock = next((_CLOCKS[name] for name in classes if name in _CLOCKS), None)
    texts, as_numbers = value_texts(shown, clock, declared)
    text_of = dict(zip(values, texts, strict=True))
    meanings = {}
    if labels := attribute("labels"):
        names = _attribute(named_parts(attributes[b"labels"].attributes), "names", decoder)
        meanings = dict(zip(labels, map(cell_text, names), strict=False))
    account.descriptions[index] = Description(
        " ".join(map(cell_text, attribute("label"))),
        {text_of[value]: text for value, text in meanings.items() if value in text_of},
        {text_of[value] for value in declared},
        as_numbers,
        is_categorical="factor" in classes or is_text(column),
    )
    return texts
