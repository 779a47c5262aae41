"""Reading a file: open it, unpack it, and hand it to the reader of its format."""

import errno
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from attrs import evolve

from casmi_ref.common.errors import CasmiError, DataError, ParameterError
from casmi_ref.common.workers import Progress, no_progress
from casmi_ref.data.dataset import Dataset, Source
from casmi_ref.data.formats.assembly import build_dataset
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.signatures import detect_format, detect_zip_format
from casmi_ref.data.formats.streams import read_blocks, spool
from casmi_ref.data.options import ReadOptions

EXAMPLE = Path(__file__).parent / "example" / "breast_cancer.csv"

_COMPRESSIONS = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
_OF_SHEETS = ("sheet", "header_row", "skip_rows")
# For each format: its module, and the options that apply to it.
# The module has a function named after the format, such as `read_xlsx`. It is imported only when
# it is needed, because some of the libraries are optional or slow to import.
_FORMATS = {
    "text": ("delimited", ("delimiter", "encoding", "header_row", "skip_rows")),
    "arff": ("arff", ("encoding",)),
    "xlsx": ("workbooks.xlsx", _OF_SHEETS),
    "xls": ("workbooks.xls", (*_OF_SHEETS, "encoding")),
    "ods": ("workbooks.ods", _OF_SHEETS),
    "xpt": ("statistical.xpt", ("encoding", "sheet")),
    "sas7bdat": ("statistical.readstat", ("encoding",)),
    "sav": ("statistical.readstat", ("encoding",)),
    "dta": ("statistical.readstat", ("encoding",)),
    "parquet": ("parquet", ()),
    "R": ("statistical.r_data", ("encoding", "sheet")),
}
# A library's error has these words if the file is valid but uses a feature that it lacks.
_UNSUPPORTED = re.compile(
    "unsupported compression|is not supported|not (yet )?implemented|is encrypted", re.IGNORECASE
)

PathLike = str | os.PathLike[str]


def example() -> Dataset:
    """Read the Wisconsin Breast Cancer Database, which comes with the package.

    Returns
    -------
    Dataset
        699 rows: an identifier, nine features, and the outcome Class.

    See Also
    --------
    read_file : Read a file of your own.

    Examples
    --------
    >>> example().names[-2:]
    ('Mitoses', 'Class')
    """
    return read_file(EXAMPLE)


def read_file(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Dataset:
    """Read the table in a file. The format is recognised by its bytes, and not by its name.

    Parameters
    ----------
    path : str or path
        A file of delimited text, a workbook, or an ARFF, SAS, SPSS, Stata, R or Parquet file. It
        may be packed by gzip, bzip2 or xz. "-" is standard input.
    options : ReadOptions, optional
        Options that override the reader's guesses and limits.
    progress : callable, optional
        A function that is called now and then with two numbers: the work done, and the total
        work or None if that is not known.

    Returns
    -------
    Dataset
        The table, with a notice for everything that was inferred, changed or doubtful.

    Raises
    ------
    DataError
        If the file is absent, damaged, ambiguous or past a limit. The message names the remedy.
    ParameterError
        If an option does not apply to the file's format.

    See Also
    --------
    as_dataset : Take a table that is already in memory.
    prepare : Choose rows and columns, and bin or regroup them.

    Examples
    --------
    >>> read_file(EXAMPLE, ReadOptions(skip_rows=[2, 3]))
    <Dataset of 697 rows and 11 columns>
    """
    options = options or ReadOptions()
    if not isinstance(options, ReadOptions):
        raise ParameterError(f"options must be a ReadOptions, not {options!r}.")
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"read_file takes a path, not a {type(path).__name__}.")
    try:
        with ExitStack() as stack:
            stream = _stdin() if path == "-" else stack.enter_context(Path(path).open("rb"))
            if path == "-" or not Path(path).is_file():
                stream = stack.enter_context(spool(stream, options, "max_file_size"))
            size = stream.seek(0, os.SEEK_END)
            options.check_limit("max_file_size", size)
            digest = hashlib.sha256()
            for block in read_blocks(stream):
                digest.update(block)
            context = ReadContext(options, progress or no_progress, size)
            dataset = _read_stream(stream, context)
    except OSError as error:
        reason = "it is a folder" if os.path.isdir(path) else error.strerror  # noqa: PTH112 (this one never raises)
        name, remedy = (
            ("standard input", "Give a file") if path == "-" else (path, "Check the path")
        )
        raise DataError(f"Cannot read {name}: {reason}. {remedy}.") from error
    return evolve(dataset, source=Source(Path(path).name, size, digest.hexdigest()))


def _stdin() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.closed:
        raise DataError("Standard input is closed. Pipe a table into it, or give a file.")
    return sys.stdin.buffer


def _read_stream(stream: IO[bytes], context: ReadContext) -> Dataset:
    with ExitStack() as stack:
        if (name := detect_format(stream)) in _COMPRESSIONS:
            with _explain_failure(name):
                unpacked = import_module(_COMPRESSIONS[name]).open(stream, "rb")
                stream = stack.enter_context(spool(unpacked, context.options, "max_unpacked_size"))
            context.decide("compression", name)
            if (name := detect_format(stream)) in _COMPRESSIONS:
                raise DataError("The file is compressed twice. Unpack it once.")
        if name == "zip":
            with _explain_failure("workbook or zip"):
                name = detect_zip_format(stream, context.options)
        module, allowed = _FORMATS[name]
        _check_options(name, allowed, context.options)
        context.decide("format", name)
        try:
            reader = import_module(f"casmi_ref.data.formats.{module}")
        except ImportError as error:
            raise DataError(
                f"Reading this {name} file needs {str(error.name).partition('.')[0]}. "
                'Install it with: pip install "casmi-ref[formats]"'
            ) from error
        if name not in ("text", "arff"):
            stack.enter_context(_explain_failure(name))
        try:
            return build_dataset(getattr(reader, f"read_{name.lower()}")(stream, context), context)
        except DataError as error:  # The default sheet may be the wrong one, so say which was read.
            choices = [each.summary for each in context.notices if each.code == "several_sheets"]
            error.args = (" ".join([str(error), *choices]),)
            raise


def _check_options(name: str, allowed: tuple[str, ...], options: ReadOptions) -> None:
    for option in ("delimiter", "encoding", *_OF_SHEETS):
        if getattr(options, option) not in (None, ()) and option not in allowed:
            flag = option.replace("_", "-")
            raise ParameterError(f"--{flag} does not apply to this {name} file. Leave it out.")
    if options.header_row in options.skip_rows:
        raise ParameterError(
            f"Row {options.header_row} is both the header and skipped. Choose one."
        )


@contextmanager
def _explain_failure(name: str) -> Iterator[None]:
    """Turn a library's error, of whatever type, into a DataError that names the likely cause."""
    try:
        yield
    except (CasmiError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = str(error) or type(error).__name__
        is_sound = isinstance(error, NotImplementedError | RecursionError)
        if is_sound or _UNSUPPORTED.search(cause):
            raise DataError(
                f"The {name} file uses a feature that cannot be read ({cause}). Save the table "
                "in a file of its own, or as CSV."
            ) from error
        raise DataError(
            f"The {name} file is damaged or cut short ({cause}). Get or save it again."
        ) from error
