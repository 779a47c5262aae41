"""SPSS files (sav and zsav)."""

from datetime import datetime
from typing import IO

import pyreadstat

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.statistical.clocks import SECOND, Clock, TimeFormats
from casmi_ref.data.formats.statistical.readstat import Dialect, read_with
from casmi_ref.data.options import ReadOptions
from casmi_ref.parallel import Progress

_EPOCH = datetime(1582, 10, 14)
_CLOCKS = {
    "[AEJS]?DATE": Clock("date", _EPOCH, SECOND),
    "DATETIME|YMDHMS": Clock("datetime", _EPOCH, SECOND),
    "D?TIME": Clock("time", _EPOCH, SECOND),
}
_WEIGHT_INDEX = slice(76, 80)  # These bytes of the header are 0 unless cases are weighted.


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in an SPSS file."""
    if any(stream.read(_WEIGHT_INDEX.stop)[_WEIGHT_INDEX]):
        account.note(
            "declared_weights",
            "The file was saved with its cases weighted, which reading does not apply. If the "
            "weights are counts, name their column with --count.",
        )
    dialect = Dialect(pyreadstat.read_sav, TimeFormats(_CLOCKS, others="MOYR|QYR|WKYR"))
    return read_with(dialect, stream, options, account, progress)
