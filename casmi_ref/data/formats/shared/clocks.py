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
    was_number: bool = False  # Release 0.1.0 did not know the format, and kept the numbers.

    def text(self, value: float) -> str | None:
        """The ISO spelling, or None for a value that the clock or the calendar cannot hold."""
        try:
            moment = self.epoch + self.unit * value
        except (OverflowError, ValueError):
            return None
        if self.shows != "time":
            return date_text(moment)
        return str(moment.time()) if moment.date() == self.epoch.date() else None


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


def clock_for(display_format: str, clocks: Mapping[str, Clock]) -> Clock | None:
    """The first clock whose pattern matches the whole name of the format."""
    return next((c for names, c in clocks.items() if re.fullmatch(names, display_format)), None)


def time_corrections(clock: Clock | None, texts: Sequence[str], as_numbers: bool) -> set[str]:
    """How release 0.1.0, which took only what a format shows, misread these cells."""
    if clock is None:
        return set()
    if clock.was_number:
        return set() if as_numbers else {"date_formats"}
    loses_part = as_numbers or (clock.shows == "date" and any(":" in text for text in texts))
    return {"times"} if loses_part else set()
