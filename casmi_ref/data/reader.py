"""The one reader that every command shares: opens a file, and hands it to its format's module."""

import errno
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from attrs import evolve

from casmi_ref.data.dataset import Dataset, Source
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.streams import blocks, spooled
from casmi_ref.data.formats.signatures import format_of, zip_format
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import CasmiError, DataError, ParameterError
from casmi_ref.parallel import Progress

EXAMPLE = Path(__file__).parent / "example" / "breast_cancer.csv"

_COMPRESSIONS = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
_OF_SHEETS = ("sheet", "header_row", "skip_rows")
# For each format: its module, the packages of the `formats` extra that it needs, and its options.
_FORMATS = {
    "text": ("text.delimited", (), ("delimiter", "encoding", "header_row", "skip_rows")),
    "arff": ("text.arff", (), ("encoding",)),
    "xlsx": ("workbooks.xlsx", (), _OF_SHEETS),
    "xls": ("workbooks.xls", ("xlrd",), (*_OF_SHEETS, "encoding")),
    "ods": ("workbooks.ods", (), _OF_SHEETS),
    "xpt": ("statistical.xpt", (), ("encoding", "sheet")),
    "sas7bdat": ("statistical.sas7bdat", ("pyreadstat",), ("encoding",)),
    "sav": ("statistical.sav", ("pyreadstat",), ("encoding",)),
    "dta": ("statistical.dta", ("pyreadstat",), ("encoding",)),
    "parquet": ("parquet", ("pyarrow.parquet",), ()),
    "R": ("statistical.r_data", ("rdata",), ("encoding", "sheet")),
}
# Words by which the libraries tell of a sound file that they cannot read.
_UNSUPPORTED = (
    "unsupported compression",
    "is not supported",
    "not implemented",
    "not yet implemented",
    "is encrypted",
    "not a valid robjecttype",
)

PathLike = str | os.PathLike[str]


def example() -> Dataset:
    """The Wisconsin Breast Cancer Database, which comes with the package.

    Returns
    -------
    Dataset
        699 rows: an identifier, nine features, and the outcome Class.

    Examples
    --------
    >>> example().names[-2:]
    ('Mitoses', 'Class')
    """
    return read_file(EXAMPLE)


def read_file(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Dataset:
    """The table in a file, whose format is told from its bytes.

    Parameters
    ----------
    path : str or path
        A file of delimited text, a workbook, or an ARFF, SAS, SPSS, Stata, R or Parquet file. It
        may be packed by gzip, bzip2 or xz. "-" is standard input.
    options : ReadOptions, optional
        Overrides for the reader's guesses and limits.
    progress : callable, optional
        Is called now and then with the work done, and the whole work or None.

    Returns
    -------
    Dataset
        The labels, with a notice for all that was inferred, changed or doubtful.

    Raises
    ------
    DataError
        If the file is absent, damaged, ambiguous or past a limit. The message names the remedy.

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
            stream = (
                _standard_input() if path == "-" else stack.enter_context(Path(path).open("rb"))
            )
            if path == "-" or not Path(path).is_file():
                stream = stack.enter_context(spooled(stream, options, "max_file_size"))
            size = stream.seek(0, os.SEEK_END)
            options.check_limit("max_file_size", size, "The file's size in bytes")
            stream.seek(0)
            digest = hashlib.sha256()
            for block in blocks(stream):
                digest.update(block)
            dataset = _read(stream, options, progress or (lambda _done, _total: None))
    except OSError as error:
        if path == "-":
            raise DataError(
                f"Cannot read standard input: {error.strerror}. Give a file."
            ) from error
        reason = "it is a folder" if os.path.isdir(path) else error.strerror  # noqa: PTH112 (this one never raises)
        raise DataError(f"Cannot read {path}: {reason}. Check the path.") from error
    return evolve(dataset, source=Source(Path(path).name, size, digest.hexdigest()))


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.closed:
        raise DataError("Standard input is closed. Pipe a table into it, or give a file.")
    return sys.stdin.buffer


def _read(stream: IO[bytes], options: ReadOptions, progress: Progress) -> Dataset:
    account = Account()
    with ExitStack() as stack:
        if (name := format_of(stream)) in _COMPRESSIONS:
            with _blaming(name):
                unpacked = import_module(_COMPRESSIONS[name]).open(stream, "rb")
                stream = stack.enter_context(spooled(unpacked, options, "max_unpacked_size"))
            account.decide("compression", name)
            if (name := format_of(stream)) in _COMPRESSIONS:
                raise DataError("The file is compressed twice. Unpack it once.")
        if name == "zip":
            with _blaming("workbook or zip"):
                name = zip_format(stream)
        module, packages, allowed = _FORMATS[name]
        _check_options(name, allowed, options)
        _check_installed(name, packages)
        account.decide("format", name)
        read = import_module(f"casmi_ref.data.formats.{module}").read
        if name not in ("text", "arff"):
            stack.enter_context(_blaming(name))
        try:
            dataset: Dataset = read(stream, options, account, progress)
        except DataError as error:  # The trouble may be that the wrong table was chosen.
            choices = [each.summary for each in account.notices if each.code == "several_sheets"]
            error.args = (" ".join([str(error), *choices]),)
            raise
        return dataset


def _check_options(name: str, allowed: tuple[str, ...], options: ReadOptions) -> None:
    for option in ("delimiter", "encoding", *_OF_SHEETS):
        if getattr(options, option) not in (None, ()) and option not in allowed:
            flag = option.replace("_", "-")
            raise ParameterError(f"--{flag} does not apply to this {name} file. Leave it out.")
    if options.header_row in options.skip_rows:
        raise ParameterError(
            f"Row {options.header_row} is both the header and skipped. Choose one."
        )


def _check_installed(name: str, packages: tuple[str, ...]) -> None:
    for package in packages:
        try:
            import_module(package)
        except ImportError as error:
            raise DataError(
                f"Reading this {name} file needs {package.partition('.')[0]}. "
                'Install it with: pip install "casmi-ref[formats]"'
            ) from error


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Libraries fail on a damaged file with errors of every type. Other causes are told apart."""
    try:
        yield
    except (CasmiError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = str(error) or type(error).__name__
        is_sound = isinstance(error, NotImplementedError | RecursionError)
        if is_sound or any(words in cause.lower() for words in _UNSUPPORTED):
            raise DataError(
                f"The {name} file uses a feature that cannot be read ({cause}). Save the table "
                "alone and plainly, or as CSV."
            ) from error
        raise DataError(
            f"The {name} file is damaged or cut short ({cause}). Get or save it again."
        ) from error
