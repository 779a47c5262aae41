"""Read text as dates, using the whole column to decide whether the day or the month is first."""

import re
from collections.abc import Iterable
from datetime import date, datetime

import numpy as np

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_DATE = re.compile(
    r"""
    (?P<a>[0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/.\ ])\ ?
    (?P<b>[0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?:(?P=mark)|,)\ ?
    (?P<c>[0-9]{1,4})
    (?:[T\ ](?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})
        (?::(?P<second>[0-9]{2})(?:\.0+)?)?(?:\ ?(?P<half>[ap]m))?)?
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def date_text(moment: datetime) -> str:
    """Write a date in ISO form, with its time unless that is midnight."""
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def possible_dates(text: str) -> set[str]:
    """Return every date that the text could be, in ISO form."""
    return set(filter(None, _readings(match))) if (match := _DATE.fullmatch(text)) else set()


def is_date(label: object) -> bool:
    """Tell whether a label is a date, or text that could be one."""
    if isinstance(label, str):
        return bool(possible_dates(label))
    return isinstance(label, date | np.datetime64)


def date_labels(texts: Iterable[str]) -> tuple[dict[str, str], dict[str, tuple[str, ...]]]:
    """Return the ISO form of each unambiguous date, and the texts for each kind of notice."""
    found = {text: _readings(match) for text in texts if (match := _DATE.fullmatch(text))}
    found = {text: pair for text, pair in found.items() if any(pair)}
    # A date such as 25/03/2021 shows that the day is first in all dates with the same separator. An
    # order is an index into a pair of readings: 0 is day first, and 1 is month first.
    shown = {(_mark(text), pair[0] is None) for text, pair in found.items() if None in pair}
    sure, open_dates = {}, {}
    inferred: dict[str, tuple[str, ...]] = {}
    for text, pair in found.items():
        options = set(filter(None, pair))
        orders = [order for order in (0, 1) if (_mark(text), order) in shown]
        if len(options) == 2 and len(orders) == 1:
            options &= {pair[orders[0]]}
        has_full_year = re.search("(?<![.0-9])[0-9]{4}|[.][0-9]{4}", text)
        if len(options) == 1 and has_full_year:
            sure[text] = options.pop()
            if None not in pair and pair[0] != pair[1]:
                inferred.setdefault(("day_first", "month_first")[orders[0]], (text,))
        else:
            open_dates[text] = options
    return sure, {"ambiguous_dates": _doubtful(sure, open_dates), **inferred}


def _doubtful(sure: dict[str, str], open_dates: dict[str, set[str]]) -> tuple[str, ...]:
    """Return the texts that may be different spellings of one date."""
    # The century is left out, since a year of two digits does not give it.
    seen = {day[2:]: text for text, day in sure.items()}
    doubtful = []
    for text, options in open_dates.items():
        for day in sorted(options):
            other = seen.setdefault(day[2:], text)
            swapped = other in open_dates and _digits(other) != _digits(text)
            same_shape = swapped and re.sub("[0-9]", "0", other) == re.sub("[0-9]", "0", text)
            if other != text and not same_shape:
                doubtful += [other, text]
    return tuple(dict.fromkeys(doubtful))


def _digits(text: str) -> list[int]:
    return [int(part) for part in re.findall("[0-9]+", text)]


def _mark(text: str) -> str:
    return text.lstrip("0123456789")[:1]


def _readings(match: re.Match[str]) -> tuple[str | None, str | None]:
    """Read the date twice: with the day first, and with the month first."""
    a, b, c = match["a"], match["b"], match["c"]
    if len(a) == 4 and a.isdigit():
        orders = [(a, b, c)] * 2
    elif not (a.isdigit() and b.isdigit()):
        orders = [(c, b, a) if a.isdigit() else (c, a, b)] * 2
    else:
        orders = [(c, b, a), (c, a, b)]
    return _date(match, *orders[0]), _date(match, *orders[1])


def _date(match: re.Match[str], year: str, month: str, day: str) -> str | None:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    if len(year) not in (2, 4):
        return None
    try:
        number = int(_MONTH_NUMBERS.get(month.lower(), month))
        full_year = int(year) + 2000 * (len(year) == 2)
        return date_text(datetime(full_year, number, int(day), hour, minute, second))
    except ValueError:
        return None
