"""Stata files (dta)."""

import io
import re
import struct
from datetime import datetime
from typing import IO

import pyreadstat

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.statistical.clocks import DAY, MILLISECOND, Clock, TimeFormats
from casmi_ref.data.formats.statistical.readstat import Dialect, read_with
from casmi_ref.data.options import ReadOptions
from casmi_ref.parallel import Progress

_EPOCH = datetime(1960, 1, 1)
_CLOCKS = {
    "%td|%d|%tdD_m_Y|%tdCCYY-NN-DD": Clock("date", _EPOCH, DAY),
    "%t[cC]": Clock("datetime", _EPOCH, MILLISECOND),
    "%tcHH:MM(:SS)?": Clock("time", _EPOCH, MILLISECOND),
}
_TIMES = TimeFormats(_CLOCKS, others="%-?(d|t[cCdwmqhb]).*")
_HEADER = re.compile(
    rb"<stata_dta><header><release>(\d+)</release><byteorder>(...).*?</header><map>(.{112})",
    re.DOTALL,
)
_LONG_STRINGS = 10  # This entry of the map tells where the long strings (strL) begin.


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in a Stata file."""
    longest = _longest_string(stream)
    options.check_text_bytes(longest)
    dialect = Dialect(pyreadstat.read_dta, _TIMES, longest)
    return read_with(dialect, stream, options, account, progress)


def _longest_string(stream: IO[bytes]) -> int:
    """The bytes of the longest strL. It is stored once, but copied for each cell that has it."""
    if not (header := _HEADER.match(stream.read(1024))):
        return 0
    order = "<" if header[2] == b"LSF" else ">"
    # Each string has a mark, its variable, its row, a type and a length.
    entry = struct.Struct(f"{order}3s{8 if header[1] == b'117' else 12}xxI")
    size = stream.seek(0, io.SEEK_END)
    stream.seek(min(size, struct.unpack(f"{order}14Q", header[3])[_LONG_STRINGS] + len("<strls>")))
    longest = 0
    while (data := stream.read(entry.size)).startswith(b"GSO"):
        length = entry.unpack(data)[1]
        if stream.seek(length, io.SEEK_CUR) <= size:
            longest = max(longest, length - 1)
    return longest
