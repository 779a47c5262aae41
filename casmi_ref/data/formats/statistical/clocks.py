"""Numbers that stand for dates and times, as statistical programs store them."""

import re
from collections.abc import Mapping, Sequence, Set
from datetime import datetime, timedelta
from typing import Any, Literal

from attrs import frozen

from casmi_ref.data.cells.dates import date_text
from casmi_ref.data.cells.parsing import typed_text

DAY, SECOND, MILLISECOND = timedelta(days=1), timedelta(seconds=1), timedelta(milliseconds=1)


@frozen
class Clock:
    """A column's numbers count `unit` since `epoch`, and its format shows this much of them."""

    shows: Literal["date", "datetime", "time"]
    epoch: datetime
    unit: timedelta

    def text(self, value: float) -> str | None:
        """The ISO spelling, or None for a value that the clock or the calendar cannot hold."""
        try:
            moment = self.epoch + self.unit * value
        except (OverflowError, ValueError):
            return None
        if self.shows != "time":
            return date_text(moment)
        return str(moment.time()) if moment.date() == self.epoch.date() else None


@frozen
class TimeFormats:
    """A program's display formats for dates and times, as patterns for names without a width.

    Dates under `others` keep their numbers, as labels that stored records and cut points rest on.
    """

    clocks: Mapping[str, Clock]
    others: str

    def clock(self, display_format: str) -> Clock | None:
        """How to spell the numbers under a format such as DATE9."""
        found = (clock for names, clock in self.clocks.items() if _is_among(display_format, names))
        return next(found, None)

    def is_other_date(self, display_format: str) -> bool:
        """Whether the format marks dates that have no clock."""
        return _is_among(display_format, self.others) and not self.clock(display_format)


def _is_among(display_format: str, names: str) -> bool:
    return bool(re.fullmatch(names, display_format.rstrip("0123456789.")))


def value_texts(
    values: Sequence[Any], clock: Clock | None, declared_missing: Set[Any]
) -> tuple[list[str], bool]:
    """The cell for each distinct value, and whether dates or times had to be left as numbers."""
    texts = list(map(typed_text, values))
    if clock is None:
        return texts, False
    times = list(texts)
    for index, value in enumerate(values):
        if texts[index] and not isinstance(value, str):
            time = clock.text(value)
            if time is None and value not in declared_missing:
                return texts, True
            times[index] = time or texts[index]
    return times, False


def loses_part(clock: Clock | None, texts: Sequence[str], as_numbers: bool) -> bool:
    """Whether taking only what the format shows, as release 0.1.0 did, would lose something."""
    return as_numbers or bool(clock and clock.shows == "date" and any(":" in t for t in texts))
