"""SAS data sets (sas7bdat)."""

from typing import IO

import pyreadstat

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.statistical.readstat import Dialect, read_with
from casmi_ref.data.formats.statistical.sas_formats import SAS_TIMES
from casmi_ref.data.options import ReadOptions
from casmi_ref.parallel import Progress


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in a SAS data set."""
    dialect = Dialect(pyreadstat.read_sas7bdat, SAS_TIMES)
    return read_with(dialect, stream, options, account, progress)
