"""Excel's numbers, which stand for dates and times under some display formats."""

from datetime import datetime
from functools import lru_cache

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from casmi_ref.data.cells.parsing import cell_text, typed_text

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)


def time_kind(number: int, custom: str | None) -> str:
    """What a display format shows, by its code or built-in number: "date", "duration" or ""."""
    code = custom if custom is not None else BUILTIN_FORMATS.get(number, "")
    return "" if not is_date_format(code) else "duration" if is_timedelta_format(code) else "date"


@lru_cache(maxsize=1 << 12)
def number_text(value: float, kind: str, epoch: datetime) -> tuple[str, bool]:
    """The cell for a number, and whether its format calls it a date that the calendar lacks."""
    # Excel counts a 29 February 1900, which would otherwise merge with the 28th.
    if kind and not (kind == "date" and epoch == EPOCH_1900 and 60 <= value < 61):
        try:
            return cell_text(from_excel(value, epoch, timedelta=kind == "duration")), False
        except (OverflowError, ValueError):
            pass
    return typed_text(value), bool(kind)
