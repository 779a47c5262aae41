"""The one reader that every command shares: opens a file, and tells its form from its bytes."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from attrs import evolve

from casmi_ref.data.dataset import Dataset, Source
from casmi_ref.data.formats.assembly import Account
from casmi_ref.data.formats.delimited import read_delimited
from casmi_ref.data.formats.encodings import blocks
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import CasmiError, DataError, ParameterError
from casmi_ref.parallel import Progress

EXAMPLE = Path(__file__).parent / "example" / "breast_cancer.csv"

_IN_MEMORY = 1 << 26
_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "xlsx",
    b"PAR1\x15": "parquet",
    b"HEADER RECORD*******LIB": "xpt",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    **{bytes([release, order, 1]): "dta" for release in range(104, 116) for order in (1, 2)},
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (xls), or a workbook with a password",
    b"%PDF-": "a PDF document",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    **dict.fromkeys([b'{"', b"{\n", b"{\r", b"[{", b"[\n", b"[\r"], "JSON"),
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}
_OPTIONS_OF = {"text": ("delimiter", "header_row", "encoding"), "xlsx": ("sheet", "header_row")}

PathLike = str | os.PathLike[str]


def example() -> Dataset:
    """The Wisconsin Breast Cancer Database: 699 rows, with the outcome Class last."""
    return read_file(EXAMPLE)


def read_file(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Dataset:
    """The table in a text, xlsx, SAS, SPSS, Stata or Parquet file; "-" is standard input."""
    options, account = options or ReadOptions(), Account()
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"read_file takes a path, not a {type(path).__name__}.")
    try:
        with ExitStack() as stack:
            stream = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
            if path == "-" or not Path(path).is_file():
                stream = stack.enter_context(_spooled(stream, options, "max_file_size"))
            size = stream.seek(0, os.SEEK_END)
            options.check_limit("max_file_size", size, "The file's size in bytes")
            stream.seek(0)
            digest = hashlib.sha256()
            for block in blocks(stream):
                digest.update(block)
            dataset = _read(stream, options, account, progress or (lambda _done, _total: None))
    except OSError as error:
        reason = "it is a folder" if Path(path).is_dir() else error.strerror
        raise DataError(f"Cannot read {path}: {reason}. Check the path.") from error
    return evolve(dataset, source=Source(Path(path).name, size, digest.hexdigest()))


@contextmanager
def _spooled(stream: IO[bytes], options: ReadOptions, limit: str) -> Iterator[IO[bytes]]:
    """A seekable copy of a pipe, or of a file as it unpacks."""
    from tempfile import SpooledTemporaryFile

    what = "The file's size in bytes" if limit == "max_file_size" else "The unpacked size in bytes"
    with SpooledTemporaryFile(_IN_MEMORY) as copy:
        for block in blocks(stream):
            options.check_limit(limit, copy.tell() + len(block), what)
            copy.write(block)
        yield copy


def _form(stream: IO[bytes]) -> str:
    stream.seek(0)
    start = stream.read(64)
    stream.seek(0)
    for signature, what in _UNREADABLE.items():
        if start.startswith(signature):
            raise DataError(f"The file is {what}, which cannot be read. Save it as CSV or xlsx.")
    return next((form for mark, form in _SIGNATURES.items() if start.startswith(mark)), "text")


def _read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    with ExitStack() as stack:
        if _form(stream) == "gzip":
            import gzip

            with _blaming("gzip"):
                unpacked = cast("IO[bytes]", gzip.GzipFile(fileobj=stream, mode="rb"))
                stream = stack.enter_context(_spooled(unpacked, options, "max_unpacked_size"))
            account.decide("compression", "gzip")
        size = stream.seek(0, os.SEEK_END)
        form = _form(stream)
        if form == "gzip":
            raise DataError("The file is compressed twice. Unpack it once.")
        _check_options(form, options)
        account.decide("format", form)

        def report() -> None:
            progress(stream.tell(), size)

        if form == "text":
            return read_delimited(stream, size, options, account, report)
        with _blaming(form):
            if form == "xlsx":
                from casmi_ref.data.formats.workbook import read_workbook

                return read_workbook(stream, options, account, report)
            from casmi_ref.data.formats.statistical import read_statistical

            return read_statistical(stream, form, options, account, progress)


def _check_options(form: str, options: ReadOptions) -> None:
    allowed = _OPTIONS_OF.get(form, () if form == "parquet" else ("encoding",))
    for name in ("delimiter", "header_row", "encoding", "sheet"):
        if getattr(options, name) is not None and name not in allowed:
            flag = name.replace("_", "-")
            raise ParameterError(f"--{flag} does not apply to this {form} file. Leave it out.")


@contextmanager
def _blaming(form: str) -> Iterator[None]:
    """Libraries fail on a damaged file with errors of every type."""
    try:
        yield
    except (CasmiError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"The {form} file is damaged or cut short ({error}). Get or save it again."
        ) from error
