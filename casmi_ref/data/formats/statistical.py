"""SAS, SPSS, Stata and Parquet files, by the `formats` extra."""

import io
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.assembly import Account, Columns, labelled
from casmi_ref.data.formats.encodings import blocks
from casmi_ref.data.labels import column_values
from casmi_ref.data.names import check_distinct, header_name
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress

_BATCH_CELLS = 1 << 22
_READERS = {"xpt": "read_xport", "sas7bdat": "read_sas7bdat", "sav": "read_sav", "dta": "read_dta"}

Batch = list[list[str]]  # one list for each column


def read_statistical(
    stream: IO[bytes], form: str, options: ReadOptions, account: Account, progress: Progress
) -> Dataset:
    """The table in a file that names its own columns."""
    package = "pyarrow.parquet" if form == "parquet" else "pyreadstat"
    try:
        module = import_module(package)
    except ImportError as error:
        raise DataError(
            f"Reading a {form} file needs {package.partition('.')[0]}. "
            'Install it with: pip install "casmi-ref[formats]"'
        ) from error
    if form == "parquet":
        opened = _parquet(module.ParquetFile(stream), options, account)
        return _collected(*opened, options, account, progress)
    with _on_disk(stream) as path:
        opened = _readstat(module, path, form, options, account)
        return _collected(*opened, options, account, progress)


@contextmanager
def _on_disk(stream: IO[bytes]) -> Iterator[str]:
    """A path for the stream, since older releases of pyreadstat take nothing else."""
    if isinstance(stream, io.BufferedReader):
        yield stream.name
        return
    with TemporaryDirectory() as folder:
        with Path(folder, "table").open("wb") as copy:
            copy.writelines(blocks(stream))
        yield copy.name


def _collected(
    names: list[str],
    n_rows: int | None,
    batches: Iterator[Batch],
    options: ReadOptions,
    account: Account,
    progress: Progress,
) -> Dataset:
    names = list(map(header_name, names))
    if not names:
        raise DataError("The file has no columns. Give a table with data.")
    check_distinct(names)
    options.check_limit("max_cells", (n_rows or 0) * len(names), "The number of cells")
    columns = Columns(len(names), options)
    for batch in batches:
        columns.extend(zip(*batch, strict=True))
        progress(columns.n_rows, n_rows)
    return labelled(names, columns, options, account)


def _parquet(
    file: Any, options: ReadOptions, account: Account
) -> tuple[list[str], int | None, Iterator[Batch]]:
    import pyarrow as pa

    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    options.check_limit("max_unpacked_size", unpacked, "The unpacked size in bytes")
    for each in file.schema_arrow:
        if pa.types.is_nested(each.type):
            raise DataError(f"Column {each.name!r} holds lists or records. Flatten or drop it.")
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
    if len(names) < len(file.schema_arrow.names):
        account.note("row_names", "The unnamed index was taken as row names, and left out.")

    def texts(array: Any) -> list[str]:
        if pa.types.is_null(array.type) or array.type == pa.float16():
            return list(map(cell_text, array.to_pylist()))
        encoded = array.dictionary_encode()
        distinct = [*map(cell_text, column_values(encoded.dictionary)), ""]
        indices = encoded.indices.cast(pa.int64()).fill_null(-1)
        return list(map(distinct.__getitem__, indices.to_pylist()))

    size = min(max(1, _BATCH_CELLS // max(1, len(names))), 1 << 16)
    batches = (list(map(texts, each.columns)) for each in file.iter_batches(size, columns=names))
    return names, file.metadata.num_rows, batches


def _readstat(
    module: Any, path: str, form: str, options: ReadOptions, account: Account
) -> tuple[list[str], int | None, Iterator[Batch]]:
    def read(**more: int) -> Any:
        # A transport file has no way to ask for declared missing values.
        declared = {} if form == "xpt" else {"user_missing": True}
        reader = getattr(module, _READERS[form])
        return reader(path, output_format="dict", encoding=options.encoding, **declared, **more)

    def batches() -> Iterator[Batch]:
        size, done = max(1, _BATCH_CELLS // len(names)), 0
        counts: dict[str, Counter[str]] = {name: Counter() for name in names}
        while meta.number_rows is None or done < meta.number_rows:
            data, about = read(row_offset=done, row_limit=size)
            yield [_texts(data[name], name, about, options, counts[name]) for name in names]
            done += size
            if len(data[names[0]]) < size:
                break
        for name, found in counts.items():
            account.declared[header_name(name)] = found
            if found and options.na is None:
                tokens = tuple(found.items())
                account.findings.append(Finding("declared_missing", name, counts=tokens))

    meta = read(metadataonly=True)[1]
    names = meta.column_names
    account.decide("encoding", options.encoding or meta.file_encoding, given=bool(options.encoding))
    return names, meta.number_rows, batches()


def _texts(
    values: Any, name: str, meta: Any, options: ReadOptions, declared: Counter[str]
) -> list[str]:
    """A column's cells. Those declared missing are counted and, unless `na` is given, emptied."""
    values = column_values(values)
    texts = list(map(cell_text, values))
    ranges = meta.missing_ranges.get(name, ())
    tags = meta.missing_user_values.get(name, ())
    if ranges or tags:
        for index, value in enumerate(values):
            if texts[index] and (value in tags or any(r["lo"] <= value <= r["hi"] for r in ranges)):
                declared[texts[index]] += 1
                if options.na is None:
                    texts[index] = ""
    return texts
