"""The SAS formats that mark dates and times."""

import re
from datetime import datetime

from casmi_ref.data.formats.shared.clocks import DAY, SECOND, Clock

_EPOCH = datetime(1960, 1, 1)
_CLOCKS = {
    "DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA": Clock(
        "date", _EPOCH, DAY
    ),
    "DTDATE": Clock("date", _EPOCH, SECOND),
    "DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN": Clock("datetime", _EPOCH, SECOND),
    "TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM": Clock("time", _EPOCH, SECOND),
}


def sas_clock(display_format: str) -> Clock | None:
    """How to read the numbers under a format such as DATE9."""
    name = display_format.rstrip("0123456789.")
    return next((clock for names, clock in _CLOCKS.items() if re.fullmatch(names, name)), None)
