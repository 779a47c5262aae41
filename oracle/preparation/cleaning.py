"""Find units, missing-value codes and long identifiers in a column (CLN-1 to CLN-6).

Version 2 of the specification takes this step before the rules of `auto`.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise

from oracle.preparation.labels import Label, Labels, Meanings, Measures, is_number, is_whole, words

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_POSITIVE = re.compile(r"[789]|([5-9])\1+(\.\1+)?|9+[4678]|9+[89][0-9]|99+\.[5-9]+")
_NEGATIVE = re.compile(r"-([1-9]|([1-9])\2+|9+[0-8]|99+\.[5-9]+)")
_NO_ANSWER = re.compile(
    r"[\W\d]*(?:(refused|refusal|declined|missing( data| value)?|unknown|unsure|dk|n/?a|niu"
    r"|inapplicable|skipped|(legitimate|valid) skip|no (answer|response|data|information)"
    r"|prefer not to \w+|do(es)?( not|n.?t) know|not (known|sure|applicable|available|ascertained"
    r"|asked|answered|stated|recorded|reported|in universe))( to answer| or )?\W*)+",
    re.IGNORECASE,
)
_NUMBER_NAME = re.compile(
    "(.* )?((tele|cell)?phone|telefono?|tel|mobile|fax|ssn|npi|passport|barcode|accession|account"
    "|acct|no|nr|num|number)( home| work| cell| primary| secondary)?"
)
_TIME_STAMP = re.compile("1[0-9]{9}([0-9]{3})*|20[0-9]{10}([0-9]{2})?")
_CATEGORY_CODE = re.compile(r"([A-Z][0-9]|0)[0-9]+(\.[0-9]+)?")
_KEY = re.compile(r"(?![0-9.]+ ?[a-z]+$)[\w@.'#()+-]+(,? [\w.'()-]+){0,3}")


@dataclass(frozen=True)
class Cleaning:
    """Hold what cleaning found in one column.

    The defaults change nothing. They match version 1 of the specification, which has no cleaning.

    Attributes
    ----------
    codes
        The values that become missing.
    scale
        If the column is a measurement, the number, or the limit such as "<5", that each value
        means.
    is_identifier
        Whether its numbers are identifiers (CLN-5).
    if_all_rare
        The reason for leaving the column out if it is not numeric and every value has fewer than 5
        rows (CLN-6).
    """

    codes: Collection[Label] = ()
    scale: Meanings = field(default_factory=dict)
    is_identifier: bool = False
    if_all_rare: str = "identifier"


def on_one_scale(cells: Labels, measures: Measures) -> Meanings:
    """Map each value to its number, or to a limit such as ("<", 5), in the column's unit (CLN-1).

    Durations are converted to the shortest unit that occurs. A value in any other unit than the
    column's most common one is left out.
    """
    read = {x: ("", x, "") if is_number(x) else measures.get(x) for x in set(cells)}
    sure = {x: each for x, each in read.items() if each and each[1] is not None}
    units = {unit for _, _, unit in sure.values()}
    seconds = SECONDS | ({"m": 60} if "hour" in units else {})
    shortest = min((unit for unit in seconds if unit in units), key=seconds.__getitem__, default="")
    for x, (sign, number, unit) in sure.items():
        if unit in seconds:
            ratio = seconds[unit] // seconds[shortest]
            sure[x] = (sign, number if ratio == 1 else float(f"{number * ratio:.15g}"), shortest)
    rows = Counter(sure[x][2] for x in cells if x in sure and not sure[x][0] and sure[x][1] != 0)
    usual = min(rows, key=lambda unit: (-rows[unit], unit), default="")
    return {
        x: (sign, number) if sign else number
        for x, (sign, number, unit) in sure.items()
        if unit == usual or ((sign or number == 0) and "" in (unit, usual))
    }


def cleaning_of(
    name: str,
    cells: Labels,
    measures: Measures,
    value_labels: Mapping[Label, str],
    *,
    is_outcome: bool,
    is_binned: bool,
) -> Cleaning:
    """Find the missing-value codes and the scale of a column that the user or `auto` may bin.

    `cells` must not contain missing cells.
    """
    values, scale = set(cells), on_one_scale(cells, measures)
    if values != set(scale) and is_outcome:
        return Cleaning()
    if not (is_binned or all(map(is_number, values)) or _is_measurement(cells, scale, measures)):
        return Cleaning()
    codes = codes_among(cells, scale, value_labels)
    return Cleaning(codes, scale, _are_identifiers(name, [scale[x] for x in set(scale) - codes]))


def _is_measurement(cells: Labels, scale: Meanings, measures: Measures) -> bool:
    """Tell whether a column that contains text is a measurement (CLN-2)."""
    strays = set(cells) - set(scale)
    if len(scale) > 20 and len(strays) <= 3:
        return True
    has_unit = any(x in measures and measures[x][2] for x in scale)
    is_fractional = any(is_number(x) and not is_whole(x) for x in scale.values())
    return (
        len(scale) > (6 if has_unit or is_fractional else 20)
        and 5 * sum(x in scale for x in cells) >= 4 * len(cells)
        and not any(x in measures and measures[x][1] is None for x in strays)
        and not any(_CATEGORY_CODE.fullmatch(str(x)) for x in strays)
    )


def codes_among(cells: Labels, scale: Meanings, value_labels: Mapping[Label, str]) -> set[Label]:
    """Find the values that stand for "no answer", such as 999.

    Look first at the file's value labels, such as "Refused" (CLN-3), and then at the column's
    largest and smallest values (CLN-4).
    """
    labelled = {x for x in scale if _NO_ANSWER.fullmatch(value_labels.get(x, ""))}
    numbers = sorted(scale[x] for x in cells if is_number(scale.get(x)) and x not in labelled)
    high = _end_codes(list(dropwhile(lambda x: _is_shaped(x, _NEGATIVE), numbers)), _POSITIVE)
    numbers = [x for x in numbers if x not in high]
    is_symmetric = bool(numbers) and numbers[0] == -numbers[-1]
    low = set() if is_symmetric else _end_codes(numbers[::-1], _NEGATIVE)
    return labelled | {x for x in scale if scale[x] in high | low}


def _is_shaped(number: float, shape: re.Pattern[str]) -> bool:
    return bool(shape.fullmatch(repr(number).removesuffix(".0")))


def _end_codes(numbers: Sequence[float], shape: re.Pattern[str]) -> set[float]:
    """Return the last of these sorted numbers, if they look like codes and lie far from the rest.

    For example, 98 and 99 are codes after the answers 1 to 5. The longest such run is returned.
    """
    rows = Counter(numbers)
    values = list(rows)
    n_shaped = sum(_is_shaped(x, shape) for x in values)
    for size in range(max(2, len(values) - n_shaped), len(values)):
        rest, end = values[:size], values[size:]
        if all(_is_shaped(x, shape) for x in end) and _stands_apart(end, rest, rows):
            return set(end)
    return set()


def _stands_apart(end: Sequence[float], rest: Sequence[float], rows: Counter[float]) -> bool:
    gap, span = abs(end[0] - rest[-1]), abs(rest[-1] - rest[0])
    step = max(abs(a - b) for a, b in pairwise(rest[-6:]))
    n = sum(rows[x] for x in end if len(str(int(x))) == len(str(int(end[0]))))
    may_be_count = end[0] in (7, 8, 9) and rest[0] == 0
    is_far = gap > 3 * step and min(n, 10) * gap > span and not may_be_count
    is_below_zero = end[0] < 0 <= min(rest) and gap > 3 * min(step, 1) and gap != step
    follows_answers = any(
        len(rest) + first <= 11
        and sorted(rest) == list(range(first, first + len(rest)))
        and gap >= 2
        and rows[rest[-1]] >= fewest
        for first, fewest in ((0, 10), (1, 3))
    )
    return is_far or is_below_zero or follows_answers


def _are_identifiers(name: str, numbers: Labels) -> bool:
    """Tell whether these distinct numbers are identifiers, such as phone numbers (CLN-5)."""
    if not numbers or not all(is_whole(x) and x >= 0 for x in numbers):
        return False
    digits = [str(int(x)) for x in numbers]
    if 2 * sum(x.endswith("0") for x in digits) >= len(digits):
        return False
    if _NUMBER_NAME.fullmatch(" ".join(words(name))):
        return 5 * sum(len(x) >= 6 for x in digits) >= 4 * len(digits)
    lengths = Counter(len(x) for x in digits if len(x) >= 9 and not _TIME_STAMP.fullmatch(x))
    return len(digits) > 20 and any(10 * n >= 9 * len(digits) for n in lengths.values())


def are_keys(cells: Labels) -> bool:
    """Tell whether every value occurs once and looks like an identifier, not free text (CLN-6)."""
    return len(set(cells)) == len(cells) and all(_KEY.fullmatch(str(x)) for x in cells)
