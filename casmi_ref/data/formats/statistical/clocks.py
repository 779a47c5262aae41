"""The numbers that stand for dates and times in SAS, SPSS, Stata and R."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from casmi_ref.data.cells.dates import date_text
from casmi_ref.data.cells.parsing import typed_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.stores import RawColumn

_DAY, _SECOND, _MILLISECOND = timedelta(days=1), timedelta(seconds=1), timedelta(milliseconds=1)


class Clock(NamedTuple):
    """How one program stores time, and which of its display formats mark dates and times.

    Attributes
    ----------
    epoch
        The moment that the number 0 stands for.
    formats
        For each pattern of format names, what those formats show and the unit of their numbers.
    other_dates
        A pattern for rarer date formats. These are read as their stored numbers, as in earlier
        releases, because users' audit records and cut points depend on those numbers.
    """

    epoch: datetime
    formats: Mapping[str, tuple[Literal["date", "datetime", "time"], timedelta]]
    other_dates: str | None = None

    def find_format(self, display_format: str) -> tuple[str, timedelta] | None:
        """Return what a format such as DATE9 shows and its unit, or None if it is not listed."""
        found = (each for names, each in self.formats.items() if _is_among(display_format, names))
        return next(found, None)

    def spell_column(
        self, column: RawColumn, values: Sequence[object], display_format: str, context: ReadContext
    ) -> RawColumn:
        """Fill in the text of each of a column's distinct values, and return the column.

        If any value is not a valid date or time of day, the whole column keeps its stored numbers.
        """
        column.texts = list(map(typed_text, values))
        if not (found := self.find_format(display_format)):
            if self.other_dates and _is_among(display_format, self.other_dates):
                column.findings.append("dates_as_numbers")
            return column
        (shows, unit), times = found, list(column.texts)
        for index, value in enumerate(values):
            if times[index] and isinstance(value, int | float):
                time = self._spell(value, shows, unit)
                if time is None and index not in column.declared_missing:
                    column.findings.append("times_as_numbers")
                    break
                times[index] = time or times[index]
        else:
            column.texts = times
        # Note that release 0.1.0 read this differently. It kept only the part that the format
        # displays, such as the date without the time.
        if column.findings or (shows == "date" and any(":" in time for time in times)):
            context.corrections.add("times")
        return column

    def _spell(self, value: float, shows: str, unit: timedelta) -> str | None:
        """Return the value in ISO form, or None if it is not a valid date or time of day."""
        try:
            moment = self.epoch + unit * value
        except (OverflowError, ValueError):
            return None
        if shows != "time":
            return date_text(moment)
        return str(moment.time()) if moment.date() == self.epoch.date() else None


def _is_among(display_format: str, names: str) -> bool:
    """Return whether a format's name, without its width, matches a pattern."""
    return bool(re.fullmatch(names, display_format.rstrip("0123456789.")))


SAS_CLOCK = Clock(
    datetime(1960, 1, 1),
    {
        "DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA": ("date", _DAY),
        "DTDATE": ("date", _SECOND),
        "DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN": ("datetime", _SECOND),
        "TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM": ("time", _SECOND),
    },
    "WORDDAT[EX]|JULIAN|YYMON|YYMMDDC|(MMYY|YYMM|YYQR?)[CDNPS]?|(DT)?(MONYY|YEAR)|DTWKDATX"
    "|DTYYQC|NLDAT[EM][A-Z]*|[A-Z]{3}DF(DD|DE|DT|MY|WDX|WKX)|(IS|E|B)8601D[NXZ]",
)
SPSS_CLOCK = Clock(
    datetime(1582, 10, 14),
    {
        "[AEJS]?DATE": ("date", _SECOND),
        "DATETIME|YMDHMS": ("datetime", _SECOND),
        "D?TIME": ("time", _SECOND),
    },
    "MOYR|QYR|WKYR",
)
STATA_CLOCK = Clock(
    datetime(1960, 1, 1),
    {
        "%td|%d|%tdD_m_Y|%tdCCYY-NN-DD": ("date", _DAY),
        "%t[cC]": ("datetime", _MILLISECOND),
        "%tcHH:MM(:SS)?": ("time", _MILLISECOND),
    },
    "%-?(d|t[cCdwmqhb]).*",
)
# R marks dates and times by a class, not by a display format.
R_CLOCK = Clock(datetime(1970, 1, 1), {"Date": ("date", _DAY), "POSIXct": ("datetime", _SECOND)})
