"""Read text as a number, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.labels import number_key

Number = int | float
Readings = tuple[Number | None, Number | None]
NO_NUMBER: Readings = (None, None)

# The pattern of a number, for either decimal mark. A leading zero, as in `007`, suggests a category
# code, so it does not match.
_WITH_MARK = r"""
    (?P<whole>[+-]?(?:0|[1-9][0-9]{0,299}|[1-9][0-9]{0,2}(?:[%(group)s][0-9]{3}){1,9}
        |(?=%(mark)s[0-9])))
    (?:%(mark)s(?P<fraction>[0-9]*))?
    (?P<exponent>[eE][+-]?[0-9]{1,3})?
"""
_SPACES = r"'\ \u00a0\u202f\u2019"
_POINT = re.compile(_WITH_MARK % {"mark": r"\.", "group": "," + _SPACES}, re.VERBOSE)
_COMMA = re.compile(_WITH_MARK % {"mark": ",", "group": "." + _SPACES}, re.VERBOSE)
_PLAIN_FORMS = {ord(char) + 0xFEE0: char for char in "0123456789+-.,"} | {0x2212: "-"}
_SEPARATOR = re.compile(f"[,.{_SPACES}]")
# These patterns look at many texts at once, with each on a line of its own.
_PLAIN_LINES = re.compile(r"(?:-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+\n)*+")
_SURE_POINT = re.compile(r"\.(?![0-9]{3}\n)|(?<![0-9])0\.|[0-9]{4}\.")
_EXACT_DIGITS = 15


class StoredNumber(str):
    """The text of a value that the file stored as a number, so its "." is a decimal point.

    It never equals an ordinary str, because a text cell "1.125" in the same column may mean 1125.
    """

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return type(other) is StoredNumber and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def readings(text: str) -> Readings:
    """Read the text with a decimal point, and with a decimal comma. A failed reading is None.

    >>> readings("1.50"), readings("1,5"), readings("1,234"), readings("007")
    ((1.5, None), (None, 1.5), (1234, 1.234), (None, None))
    """
    text = _in_ascii(text)
    with_point = _number(_POINT.fullmatch(text))
    if type(text) is StoredNumber or ("." not in text and "," not in text):
        return with_point, with_point
    return with_point, _number(_COMMA.fullmatch(text))


def is_numeral(text: str) -> bool:
    """Tell whether the text is a number with either decimal mark."""
    return readings(text) != NO_NUMBER


def all_numerals(texts: Collection[str]) -> bool:
    """Tell whether every text is a number with either decimal mark."""
    return _plain_lines(texts) is not None or all(map(is_numeral, texts))


def plain_numbers(texts: Sequence[str]) -> tuple[NDArray[np.float64], bool] | None:
    """Read short decimals such as -1.50 all at once. Also say whether "." surely marks decimals.

    That is not sure if all look like 1.250, which may mean 1250. Return None unless every text is a
    short decimal. The values agree with `readings`.
    """
    if (lines := _plain_lines(texts)) is None:
        return None
    values = np.fromiter(map(float, texts), np.float64, len(texts))
    if "." not in lines:
        return values, True
    if StoredNumber in map(type, texts):
        lines = "".join([f"{text}\n" for text in texts if type(text) is not StoredNumber])
    return values, "." not in lines or bool(_SURE_POINT.search(lines))


def _plain_lines(texts: Collection[str]) -> str | None:
    if max(map(len, texts), default=0) > _EXACT_DIGITS:
        return None
    lines = "\n".join([*texts, ""])
    return lines if _PLAIN_LINES.fullmatch(lines) and lines.count("\n") == len(texts) else None


def is_plain(text: str, value: Number) -> bool:
    """Tell whether the number is written without a decimal comma or a thousands separator."""
    try:
        return math.isclose(float(_in_ascii(text)), value)
    except ValueError:
        return False


def evident_mark(found: Iterable[Readings]) -> str | None:
    """Return the decimal mark that the unambiguous numbers all use, if there is one."""
    marks = {"." if comma is None else "," for point, comma in found if None in (point, comma)}
    return marks.pop() if len(marks) == 1 else None


def _in_ascii(text: str) -> str:
    """Replace full-width digits and the typographic minus with their ASCII forms."""
    return text if text.isascii() else text.translate(_PLAIN_FORMS)


def _number(match: re.Match[str] | None) -> Number | None:
    if match is None:
        return None
    whole, fraction, exponent = match.groups("")
    whole = _SEPARATOR.sub("", whole)
    if not exponent and not fraction.strip("0"):
        return int(whole) if whole.strip("+-") else 0
    value = float(f"{whole}.{fraction}{exponent}")
    underflows = value == 0 and bool((whole + fraction).strip("+-0"))
    return None if underflows or math.isinf(value) else number_key(value)
