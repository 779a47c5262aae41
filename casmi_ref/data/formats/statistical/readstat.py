"""What sas7bdat, sav and dta files share: they are read by pyreadstat, in batches."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import numpy as np
from attrs import frozen

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import numbering
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account, Description
from casmi_ref.data.formats.shared.assembly import check_shape, labelled
from casmi_ref.data.formats.shared.encodings import TextDecoder
from casmi_ref.data.formats.shared.stores import ValueStore, batch_rows
from casmi_ref.data.formats.shared.streams import blocks, temporary_errors
from casmi_ref.data.formats.statistical.clocks import TimeFormats, loses_part, value_texts
from casmi_ref.data.names import check_distinct
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.method.table import Codes
from casmi_ref.parallel import Progress

# In this encoding each byte is one character, so Python can decode the text afterwards.
_AS_BYTES = "ISO-8859-1"
_TEXT_FAILURES = ("unsupported character set", "Unable to convert string")
# pyreadstat reserves 100,000 slots a column if a file does not say how many rows it has.
_COLUMNS_AT_ONCE = 200

Read = Callable[..., tuple[dict[str, Any], Any]]


@frozen
class Dialect:
    """What sets one format apart."""

    read: Read
    times: TimeFormats
    longest_shared: int = 0  # The bytes of the longest text that cells refer to, and do not hold.


def read_with(
    dialect: Dialect, stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress
) -> Dataset:
    """The table, decoded by pyreadstat or, where it fails at that, by Python."""
    with _on_disk(stream) as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read = partial(
            dialect.read,
            path,
            output_format="dict",
            user_missing=True,
            disable_datetime_conversion=True,
        )
        decoder = None
        try:
            meta, store = _stored(
                partial(read, encoding=options.encoding), dialect, options, progress
            )
        except Exception as error:
            if not (
                isinstance(error, UnicodeError) or any(t in str(error) for t in _TEXT_FAILURES)
            ):
                raise
            decoder = TextDecoder(options.encoding)
            meta, store = _stored(partial(read, encoding=_AS_BYTES), dialect, options, progress)
    names, texts = [], []
    for index, name in enumerate(meta.column_names):
        names.append(decoder.cell(name.encode(_AS_BYTES), "a name") if decoder else name)
        texts.append(_texts(index, store.distinct(index), meta, dialect, decoder, account))
    if decoder:
        decoder.report(account, against_file=True)
    else:
        encoding = options.encoding or meta.file_encoding
        account.decide("encoding", encoding, given=bool(options.encoding))
    return labelled(names, store.finish(texts), options, account)


@contextmanager
def _on_disk(stream: IO[bytes]) -> Iterator[str]:
    """A path for the stream, since older releases of pyreadstat take nothing else."""
    if isinstance(stream, io.BufferedReader):
        yield str(Path(stream.name).absolute())  # pyreadstat would expand a leading tilde.
        return
    with temporary_errors():
        folder = TemporaryDirectory()
    with folder:
        stream.seek(0)
        with temporary_errors(), Path(folder.name, "table").open("wb") as copy:
            copy.writelines(blocks(stream))
        yield copy.name


def _stored(
    read: Read, dialect: Dialect, options: ReadOptions, progress: Progress
) -> tuple[Any, ValueStore]:
    """The metadata and the values."""
    meta = read(metadataonly=True)[1]
    names, n_rows = meta.column_names, meta.number_rows
    check_shape(n_rows or 0, len(names), options)
    check_distinct(names)
    of_text = [name for name in names if meta.readstat_variable_types[name] == "string"]
    widths = [max(meta.variable_storage_width[name], dialect.longest_shared) for name in of_text]
    size = batch_rows(len(names), sum(widths))
    groups: list[Any] = [None]
    if n_rows is None and len(names) > _COLUMNS_AT_ONCE:
        groups = [names[i : i + _COLUMNS_AT_ONCE] for i in range(0, len(names), _COLUMNS_AT_ONCE)]
    store, unpacked = ValueStore(len(names), options), 0
    while n_rows is None or store.n_rows < n_rows:
        batch: dict[str, tuple[list[Any], Codes]] = {}
        for group in groups:
            data, about = read(row_offset=store.n_rows, row_limit=size, usecols=group)
            batch |= {name: _distinct(data.pop(name)) for name in list(data)}
            for name, tags in about.missing_user_values.items():
                meta.missing_user_values.setdefault(name, []).extend(tags)
        for texts, places in map(batch.__getitem__, of_text):
            unpacked += int(np.take([len(text or "") for text in texts], places).sum())
        options.check_limit("max_unpacked_size", unpacked, "The unpacked size in bytes")
        store.add(batch[name] for name in names)
        progress(store.n_rows, n_rows)
        if len(batch[names[0]][1]) < size:
            break
    if n_rows is not None and store.n_rows < n_rows:
        raise DataError(
            f"The file is damaged or cut short: it has {store.n_rows:,} of its {n_rows:,} rows. "
            "Get or save it again."
        )
    return meta, store


def _distinct(values: Any) -> tuple[list[Any], Codes]:
    """The distinct values, and which of them each row has. Older releases give an array."""
    values, numbers = values if isinstance(values, list) else values.tolist(), numbering()
    places = np.fromiter(map(numbers.__getitem__, values), np.int32, len(values))
    return list(numbers), places


def _texts(
    index: int,
    values: list[Any],
    meta: Any,
    dialect: Dialect,
    decoder: TextDecoder | None,
    account: Account,
) -> list[str]:
    """The cells for a column's distinct values. What the file says of it goes to the account."""
    name = meta.column_names[index]
    kind = meta.readstat_variable_types[name]
    ranges, tags = meta.missing_ranges.get(name, ()), meta.missing_user_values.get(name, ())
    present = [value for value in values if value not in (None, "")] if ranges or tags else []
    declared = {v for v in present if v in tags or any(r["lo"] <= v <= r["hi"] for r in ranges)}
    display_format = "" if kind == "string" else meta.original_variable_types[name] or ""
    clock = dialect.times.clock(display_format)
    shown = values
    if kind == "float" and not clock:
        shown = [np.float32(value) if isinstance(value, float) else value for value in values]
    elif kind == "string" and decoder:
        place = f"column {index + 1}"
        shown = [value and decoder.cell(value.encode(_AS_BYTES), place) for value in values]
    texts, as_numbers = value_texts(shown, clock, declared)
    if loses_part(clock, texts, as_numbers):
        account.corrections.add("times")
    if kind == "float" and not clock and [*map(str, texts)] != [*map(cell_text, values)]:
        account.corrections.add("single_precision")

    def caption(text: str | None) -> str:
        return decoder.caption(text.encode(_AS_BYTES)) if decoder and text else text or ""

    meanings = meta.variable_value_labels.get(name, {})
    text_of = dict(zip(values, texts, strict=True)) if meanings or declared else {}
    account.descriptions[index] = Description(
        caption(meta.column_labels[index]),
        {text_of[value]: caption(text) for value, text in meanings.items() if value in text_of},
        {text_of[value] for value in declared},
        as_numbers,
        is_categorical=kind == "string",
        dates_as_numbers=dialect.times.is_other_date(display_format),
    )
    return texts
