"""Read labels as measurements: numbers, limits such as `<0.5`, units and durations (CLN-1)."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from datetime import time, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from casmi_ref.data.cells.numbers import (
    NO_NUMBER,
    Number,
    Readings,
    StoredNumber,
    evident_mark,
    readings,
)
from casmi_ref.data.columns import Label
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.labels import number_key

_LONGEST = 60  # No measurement is written with more characters.
_SIGN = re.compile("([<>]=?|[\u2264\u2265]|) *(.*)", re.DOTALL)
_PLAIN_FORMS = str.maketrans(
    {"\uff05": "%", "\uff1c": "<", "\uff1e": ">", "\u2212": "-"}
    | dict.fromkeys("\u2264\u2266\u2a7d", "<=")
    | dict.fromkeys("\u2265\u2267\u2a7e", ">=")
)
_LIMIT_MARKS = {
    "<=": re.compile(
        r"(?i)^(<=|=<|up to |at most )| (or|and|&) (less|fewer|lower|under|below|younger)\b"
    ),
    ">=": re.compile(
        r"(?i)^(>=|=>|at least )| ?(\+(?=[ a-z]|$)|plus\b)"
        r"| (or|and|&) (more|greater|higher|over|above|older|up)\b"
    ),
    "<": re.compile("(?i)^(<|(under|below|(less|fewer|lower|younger) than) )"),
    ">": re.compile("(?i)^(>|(over|above|(more|greater|higher|older) than) )"),
}
_CURRENCIES = r"$£¥\u20a0-\u20bf"
_DEBIT = re.compile(rf"^\((.*[{_CURRENCIES}].*)\)$")  # Accounts write -$5 as ($5).
_WITH_UNIT = re.compile(
    rf"""(?x)(?P<minus>-?)
    (?P<before>[A-Z]{{0,2}}[%{_CURRENCIES}]|(?:Rs|kr)\.?
        |USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|KRW|SEK|NOK|DKK|PLN|BRL|MXN|ZAR)?\ ?
    (?P<number>[-+]?[.,]?[0-9](?:[0-9.,'\ ]*[0-9])?(?:[eE][-+]?[0-9]+)?)
    (?!(?:st|nd|rd|th|(?![CFKLMYdghklmswxy])[a-zA-Z]|\ ?[apAP]\.?[mM]\.?)$)  # Not 2nd, 3b or 7 pm.
    (?:\ |-(?=[a-z]{{2}}))?
    (?P<after>(?:[^\W\d]|[%‰°℃℉\u00d7/'"{_CURRENCIES}])\D*?(?:[23]|2O|(?:/|10[\^*⁰¹²³⁴-⁹]).*)?
        |(?<=\ )10[\^*].*)?  # A unit has digits only as in m2, cmH2O, mg/24 h or 10^9/L.
    """
)
_CLOCK = re.compile(r"\+?([0-9]+)[:h]([0-5][0-9](?:\.[0-9]+)?)(?::([0-5][0-9](?:\.[0-9]+)?))?$")
_ISO_MARKS = re.compile("^P(?=[0-9]+[WD]|T)|(?<=[PD])T")
_PART = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?) ?([a-z]+)(?: and |,? ?)")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_UNITS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_UNITS |= {"w": "week", "wk": "week", "y": "year", "yr": "year", "percent": "%", "pct": "%"}
_UNITS |= {"mo": "month", "L": "l"}


class Limit(NamedTuple):
    """A value that is known only to lie below or above a number."""

    sign: str
    number: Number

    @property
    def place(self) -> float:
        """The number by which the limit is sorted: its own, or just above it for ">" (BIN-2)."""
        return math.nextafter(self.number, math.inf) if self.sign == ">" else self.number

    def straddles(self, cut: float) -> bool:
        """Tell whether the value could lie on either side of the cut point (BIN-2)."""
        return cut < self.place if "<" in self.sign else cut >= self.place


class Measure(NamedTuple):
    """A parsed measurement, such as ("<", 5, "mg") for the label "<5 mg".

    `number` is None if it is ambiguous, as in "1,250".
    """

    sign: str
    number: Number | None
    unit: str


Scale = Mapping[Label, Number | Limit]


def signed(label: Label) -> tuple[str, Readings]:
    """Parse a number, or a limit such as `<0.5`. Return its inequality sign and `readings`.

    The sign is "" for a plain number. Any other label has the readings NO_NUMBER.
    """
    if isinstance(label, int | float) and not isinstance(label, bool):
        return "", (label, label)
    if (match := _SIGN.fullmatch(label) if isinstance(label, str) else None) is None:
        return "", NO_NUMBER
    return match[1].translate(_PLAIN_FORMS), readings(match[2])


def parse_measure(label: Label) -> tuple[str, Readings, str]:
    """Parse a measurement. Return its inequality sign, its `readings` and its unit.

    >>> parse_measure("90+ years"), parse_measure("1 day, 12:00:00")
    (('>=', (90, 90), 'year'), ('', (36, 36), 'hour'))
    """
    text = str(label) if isinstance(label, time | timedelta | np.timedelta64) else label
    sign, pair = signed(text)
    if pair != NO_NUMBER or not isinstance(text, str) or len(text) > _LONGEST:
        return sign, pair, ""
    sign, text = "", text.translate(_PLAIN_FORMS)
    for meant, mark in _LIMIT_MARKS.items():
        if not sign and mark.search(text):
            sign, text = meant, mark.sub("", text, count=1)
    text = _DEBIT.sub(r"-\1", " ".join(text.lstrip("=").split()))
    if match := _WITH_UNIT.fullmatch(text):
        minus, before, number, after = match.groups("")
        # With a unit, as in "05 mg", a leading zero does not suggest a category code.
        if before or after:
            number = re.sub("^0+(?=[0-9])", "", number)
        # Amounts in dollars and pounds have a decimal point, so that $1,250 is not in doubt.
        pair = readings((StoredNumber if before in ("$", "US$", "£") else str)(minus + number))
        return sign, pair, _unit(before + after)
    hours = _in_hours(text)
    # A time with one colon may be minutes and seconds, so it is never compared with hours.
    return sign, (hours, hours), "h:mm" if text.count(":") == 1 else "hour"


def _unit(text: str) -> str:
    """Return a standard spelling of a unit, so that "Yrs", "year" and "years" all match."""
    word = text if len(text) == 1 else re.sub("[- ]old$| of age$|[.]$| ", "", text.casefold())
    word = word.removesuffix("s") if word.isalpha() and len(word) > 2 else word
    return _UNITS.get(word, word)


def _in_hours(text: str) -> Number | None:
    """Read a duration such as `1 day, 2:30:00`, `2h 30m` or `PT2H30M`."""
    text = _CLOCK.sub(lambda clock: "{}h{}m{}s".format(*clock.groups("0")), text)
    text, seconds = _ISO_MARKS.sub("", text).lower(), _SECONDS | {"m": 60}
    parts = [(float(number), _unit(unit)) for number, unit in _PART.findall(text)]
    if not parts or _PART.sub("", text) or any(unit not in seconds for _, unit in parts):
        return None
    return number_key(sum(number * seconds[unit] for number, unit in parts) / 3600)


def read_measures(dataset: Dataset, name: str, *, plain: bool = False) -> dict[Label, Measure]:
    """Parse each level of a column that holds a number.

    The decimal mark is the one that the user gave, or else the one that the column's numbers show.

    With `plain`, read only numbers and limits such as `<0.5`, as the rules of version 1 do.
    """
    parse = (lambda label: (*signed(label), "")) if plain else parse_measure
    stored = dataset.stored_numbers.get(dataset.resolve(name), ())
    parsed = {
        label: ("", readings(StoredNumber(label)), "") if label in stored else parse(label)
        for label in dataset.coded(name).levels
    }
    pairs = (pair for _, pair, _ in parsed.values() if pair != NO_NUMBER)
    mark = dataset.given("decimal") or evident_mark(pairs)
    measures = {}
    for label, (sign, pair, unit) in parsed.items():
        if numbers := ({pair[mark == ","]} if mark else set(pair)) - {None}:
            measures[label] = Measure(sign, numbers.pop() if len(numbers) == 1 else None, unit)
    return measures


def on_one_scale(
    measures: Mapping[Label, Measure], counts: Mapping[Label, int]
) -> tuple[str, Scale]:
    """Return the unit that most rows have, and the number or limit of each label in that unit.

    Durations in different units, such as hours and days, are first converted to the shortest one.
    """
    measures, rows = _with_times_in(measures, _units(measures)), Counter[str]()
    for label, (sign, number, unit) in measures.items():
        rows[unit] += 0 if sign or not number else counts.get(label, 0)
    usual = min(+rows, key=lambda unit: (-rows[unit], unit), default="")
    return usual, _in_unit(measures, usual)


def on_scale_of(
    known: Mapping[Label, Measure], unit: str, measures: Mapping[Label, Measure]
) -> Scale:
    """Express new `measures` in the `unit` of the `known` ones, the training rows (HOL-3)."""
    return _in_unit(_with_times_in(measures, {unit} if unit else _units(known)), unit)


def _units(measures: Mapping[Label, Measure]) -> set[str]:
    return {each.unit for each in measures.values() if each.number is not None}


def _with_times_in(measures: Mapping[Label, Measure], units: set[str]) -> Mapping[Label, Measure]:
    """Convert every duration to the shortest unit of time in `units`, if there is one."""
    # The unit "m" means minutes only if hours also occur. Otherwise it may be metres or months.
    seconds = _SECONDS | ({"m": 60} if "hour" in units | _units(measures) else {})
    shortest = min(filter(units.__contains__, seconds), key=seconds.__getitem__, default="")
    converted = dict(measures)
    for label, (sign, number, unit) in measures.items():
        if shortest and unit in seconds and number is not None:
            ratio = Fraction(seconds[unit], seconds[shortest])
            value = number_key(number * ratio.numerator / ratio.denominator) or 0
            converted[label] = Measure(sign, number if ratio == 1 else value, shortest)
    return converted


def _in_unit(measures: Mapping[Label, Measure], usual: str) -> Scale:
    # Keep the values in the usual unit. Also keep a limit or a zero if either it or the column has
    # no unit, as with "<5" among values in mg, or "90+ years" among plain numbers.
    return {
        label: Limit(sign, number) if sign else number
        for label, (sign, number, unit) in measures.items()
        if number is not None and (unit == usual or ("" in (unit, usual) and (sign or not number)))
    }
