"""Find missing-value codes such as 999, and measurements such as "74 kg", before `auto` runs.

This step is all that version 2 of the specification adds to preparation (CLN-2 to CLN-7).
Like `auto`, it looks at one column at a time.
"""

import re
import shlex
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress, count, dropwhile, pairwise, takewhile
from typing import cast

from attrs import evolve, field, frozen

from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed
from casmi_ref.data.cells.measurements import Limit, Measure, Scale, on_one_scale, read_measures
from casmi_ref.data.cells.numbers import Number
from casmi_ref.data.columns import Label, Levels
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.binning import Bins, without_na_numbers
from casmi_ref.data.preparation.column_kinds import (
    FEW_VALUES,
    LEAST_IDENTIFIER,
    MANY_VALUES,
    all_numbers,
    are_long_identifiers,
    has_few_strays,
    is_fractional,
    may_be_numeric,
    own_numbers,
)
from casmi_ref.data.preparation.recoding import with_missing_codes
from casmi_ref.data.preparation.rules import Rule
from casmi_ref.data.preparation.spelling import assignment, joined
from casmi_ref.method.table import MISSING

_CODE_SHAPE = re.compile(
    r"[789]|([5-9])\1+(\.\1+)?|9+[4678]|9+[89][0-9]|-([1-9])\3*|-9+[0-8]|-?99+\.[5-9]+"
)
_NO_ANSWER = re.compile(
    r"(?i)[\W\d]*((refused|refusal|declined|missing( data| value)?|unknown|unsure|dk|n/?a|niu"
    r"|inapplicable|skipped|(legitimate|valid) skip|no (answer|response|data|information)"
    r"|prefer not to \w+|do(es)?( not|n.?t) know|not (known|sure|applicable|available|ascertained"
    r"|asked|answered|stated|recorded|reported|in universe))( to answer| or )?\W*)+"
)
# These are codes for categories, such as the county 01001 or the diagnosis V58.6.
_CATEGORY_CODE = re.compile(r"([A-Z][0-9]|0)[0-9]+(\.[0-9]+)?")
_SAS_ZERO = 5.39760534693403e-79  # This is 16**-65, which pandas makes of a zero in an xpt file.
_MOST_UNITS = 4  # Numbers with more kinds of suffix are something else, such as addresses.
_MOST_FLAGS = 4
# A column of integers from a frame may list a range of up to this many levels, such as 0 to 127,
# even if some of them never occur.
_LONGEST_RANGE = 128
_SUMMARIES = {
    "codes_as_missing": "Values of {} look like codes for 'refused' or 'unknown', and were taken "
    "as missing. If they are real, replace --auto with the flags that --explain prints, and leave "
    "out their --missing-code.",
    "possible_codes": "Values of {} look like codes for 'refused' or 'unknown', but count as real "
    "values. If they are codes, declare them with --missing-code.",
    "mixed_units": "The numbers in {} have several units, which were not converted or compared. "
    "Give each column one unit.",
    "ambiguous_mark": "A comma or point in {} may be a decimal mark or a thousands separator. "
    "Say which with --decimal.",
    "tiny_zero": "A value of {} is about 5e-79, which is how pandas misreads a zero in a SAS "
    "transport file. It counts as a level apart from 0. Replace it with 0, or give the xpt file.",
}

LabelCounts = Mapping[Label, int]


@frozen
class Cleaning:
    """Hold what `clean` found in one column, for `auto` to use.

    Attributes
    ----------
    codes : tuple of labels
        The codes for "no answer", such as 999, that were made missing.
    scale : mapping
        For a measurement, the number or limit that each label stands for. Other labels are stray
        text, such as "unknown".
    is_identifier : bool
        Whether its numbers identify people or things, as phone numbers do.
    was_examined : bool
        False under version 1 of the specification, which has no cleaning step. That version also
        treats any column of rare values as an identifier (CLN-6).
    """

    codes: tuple[Label, ...] = ()
    scale: Scale = field(factory=dict)
    is_identifier: bool = False
    was_examined: bool = True


def clean(
    table: Dataset, outcome: str, rules: Sequence[Rule], *, auto: bool
) -> tuple[Dataset, dict[str, Cleaning], tuple[Notice, ...]]:
    """Return the cleaned table, what `auto` must know about its columns, and the notices.

    Under `auto`, codes for "no answer" become missing in every column that may be binned (CLN-7).
    In other columns they stay as values, and get a notice.
    """
    ruled = {rule.column for rule in rules}
    binned = {rule.column for rule in rules if isinstance(rule, Bins)}
    cleanings: dict[str, Cleaning] = {}
    found: dict[str, dict[str, tuple[Label, ...]]] = {code: {} for code in _SUMMARIES}
    for name in _columns_to_examine(table, binned, auto=auto):
        counts = table.coded(name).observed()
        is_free = auto and name not in ruled
        may_bin = is_free and len(counts) > FEW_VALUES and may_be_numeric(table, name)
        scale = own_numbers(counts)
        if not scale and (may_bin or name in binned):
            measures = read_measures(table, name)
            scale = on_one_scale(measures, counts)[1]
            if doubt := _doubt_about_units(scale, measures, counts):
                found[doubt][name] = ()
            # If the outcome has some text among its numbers, leave it alone. Making that text
            # missing would drop its rows from the analysis.
            loses_rows = name == outcome and len(scale) < len(counts)
            if loses_rows or (may_bin and not _is_measurement(scale, measures, counts)):
                scale = {}
        if _SAS_ZERO in counts:
            found["tiny_zero"][name] = ()
        is_cleaned = may_bin or (auto and name in binned)
        if name in binned and not auto:
            scale = without_na_numbers(table, scale)  # These enter no bin, so need no notice.
        if codes := find_codes(scale, counts, table.value_labels.get(name, {})):
            found["codes_as_missing" if is_cleaned else "possible_codes"][name] = codes
        if is_cleaned:
            numbers = [*map(scale.__getitem__, scale.keys() - codes)]
            cleanings[name] = Cleaning(codes, scale, are_long_identifiers(name, numbers))
    notices = tuple(_notice(code, columns, outcome) for code, columns in found.items() if columns)
    # Drop the per-column notices about missing codes, since one notice covers all columns.
    cleaned = with_missing_codes(table, found["codes_as_missing"].items())
    return evolve(cleaned, table_notices=table.table_notices), cleanings, notices


def _columns_to_examine(table: Dataset, binned: set[str], *, auto: bool) -> list[str]:
    """Return the columns that may need cleaning, so that the others need not be counted."""
    named = binned | table.value_labels.keys()
    found = {*compress(count(), map(named.__contains__, table.names))}
    # The columns of a wide table share a few sets of levels, so each set is judged once.
    judge = cache(lambda levels: _may_be_coded(levels) or (auto and not _is_ordinary(levels)))
    keys = map(tuple, table.levels) if list in map(type, table.levels) else table.levels
    for index in compress(count(), map(judge, keys)):
        column = table.coded(table.names[index])  # `table.codes` would copy the whole table.
        levels, seen = column.levels, {MISSING, *column.codes[:80].tolist()}
        # A code lies beyond a gap in the values. So, unless `auto` needs it, skip a column whose
        # levels are consecutive integers that all occur in its first rows.
        if auto or len(seen) <= len(levels) or not _is_run(levels):
            found.add(index)
    return [table.names[index] for index in sorted(found)]


def _may_be_coded(levels: Levels) -> bool:
    """Tell quickly whether the levels may include a code such as 999, or a misread SAS zero.

    The levels are sorted, so a code can only be at one of the ends.
    """
    first, last = (levels[0], levels[-1]) if levels else (None, None)
    if not (isinstance(first, int | float) and isinstance(last, int | float)):
        return False
    # Consecutive integer levels may include unused ones, so any of them could be the true extreme.
    high, low = (last >= 7, True) if _is_run(levels) else map(_has_shape, (last, first))
    if high or (low and -last != first < 0):
        return True
    return not isinstance(levels, range) and _SAS_ZERO in levels


def _is_ordinary(levels: Levels) -> bool:
    """Tell whether the levels are few, or are many numbers that are too small for identifiers."""
    # Only in a long list is the last level surely the maximum. A short one may have unused levels.
    is_long = len(levels) > _LONGEST_RANGE and all_numbers(levels)
    return len(levels) <= FEW_VALUES or (is_long and cast("Number", levels[-1]) < LEAST_IDENTIFIER)


def _is_run(levels: Levels) -> bool:
    first, last = levels[0], levels[-1]
    return type(first) is int and type(last) is int and last - first == len(levels) - 1


def _is_measurement(scale: Scale, measures: Mapping[Label, Measure], counts: LabelCounts) -> bool:
    """Tell whether a column of text is nearly all numbers, and has enough of them (CLN-2)."""
    strays = [label for label in counts if label not in scale]
    is_fine = is_fractional(scale.values()) or any(measures[label].unit for label in scale)
    # Stray text will become missing. That must not happen to a number with an ambiguous decimal
    # mark (1,250) or to a category code (V58.6).
    unread = {label for label, each in measures.items() if each.number is None}
    return has_few_strays(len(scale), len(strays)) or (
        len(scale) > (FEW_VALUES if is_fine else MANY_VALUES)
        and 5 * sum(counts[label] for label in strays) <= sum(counts.values())
        and not any(label in unread or _CATEGORY_CODE.fullmatch(str(label)) for label in strays)
    )


def _doubt_about_units(scale: Scale, measures: Mapping[Label, Measure], counts: LabelCounts) -> str:
    """Return a notice code if most values are measurements, but their units or marks conflict."""
    if 2 * len(measures) <= max(len(counts), 2 * FEW_VALUES):
        return ""
    others = [each for label, each in measures.items() if label not in scale]
    # A bare 999 among values in kilograms is a code, not a second unit.
    units = {unit for _, number, unit in others if number and (unit or not _has_shape(number))}
    if any(unit and number is None for _, number, unit in others):
        return "ambiguous_mark"
    return "mixed_units" if 0 < len(units) < _MOST_UNITS else ""


def find_codes(
    scale: Scale, counts: LabelCounts, value_labels: Mapping[Label, str]
) -> tuple[Label, ...]:
    """Return the values that seem to be codes for "no answer".

    A code has a value label such as "refused" (CLN-3), or looks like 9, 99 or -1 and lies far from
    the other values (CLN-4).

    >>> counts = {1: 40, 2: 50, 3: 30, 7: 1, 9: 4}
    >>> find_codes({label: label for label in counts}, counts, {})
    (7, 9)
    """
    labelled = {label for label, text in value_labels.items() if _NO_ANSWER.fullmatch(text)}
    rows: dict[Number, int] = {}
    for label, value in scale.items():
        if not (isinstance(value, Limit) or label in labelled):
            rows[value] = rows.get(value, 0) + counts[label]
    values = sorted(rows)
    high = _end_codes([*dropwhile(lambda x: x < 0 and _has_shape(x), values)], rows, 1)
    values = values[: len(values) - len(high)]
    # A scale that is symmetric about 0 has no negative codes.
    low = _end_codes(values[::-1], rows, -1) if values and values[0] != -values[-1] else []
    codes = {*high, *low}
    return tuple(label for label, value in scale.items() if value in codes or label in labelled)


def _has_shape(number: Number) -> bool:
    return bool(_CODE_SHAPE.fullmatch(str(number)))


def _end_codes(values: list[Number], rows: Mapping[Number, int], sign: int) -> list[Number]:
    """Return the codes at the end of the sorted values: as many as stand apart from the rest.

    `sign` is 1 for positive codes in ascending values, and -1 for negative codes in descending
    ones.
    """
    n_shaped = len([*takewhile(lambda x: sign * x > 0 and _has_shape(x), reversed(values))])
    for size in range(max(2, len(values) - n_shaped), len(values)):
        if _stands_apart(values[:size], values[size:], rows):
            return values[size:]
    return []


def _stands_apart(rest: list[Number], codes: list[Number], rows: Mapping[Number, int]) -> bool:
    """Tell whether the gap between the real values and the codes is too wide to be chance."""
    code, last = codes[0], rest[-1]
    low, high = sorted((rest[0], last))
    gap, step = abs(code - last), max(abs(a - b) for a, b in pairwise(rest[-6:]))
    # Numbered answers, such as 1 to 4, followed by a gap suggest a code. A count variable has gaps
    # in its tail by chance, so also require that the value before the gap is common.
    are_answers = low in (0, 1) and high <= 10 and {*rest} == {*range(int(low), int(high) + 1)}
    if are_answers and gap > 1 and rows[last] >= (3 if low else 10):
        return True
    if code < 0 <= low and gap > 3 * min(step, 1) and gap != step:
        return True
    # If only one row has the code, the gap must exceed the range of the real values, so a single
    # age of 99 stays. The more rows have the code, the smaller the gap may be.
    n_rows = sum(rows[each] for each in codes if len(str(int(each))) == len(str(int(code))))
    return gap > 3 * step and min(n_rows, 10) * gap > high - low and not low == 0 < code < 10


def _notice(code: str, codes: Mapping[str, tuple[Label, ...]], outcome: str) -> Notice:
    """Make one notice for all the columns, outcome first, with their --missing-code flags."""
    names = tuple(sorted(codes, key=lambda name: name != outcome))
    flags = [shlex.quote(assignment(name, joined(codes[name]))) for name in names if codes[name]]
    lead = "The first flags are" if len(flags) > _MOST_FLAGS else "As flags"
    detail = " ".join(f"--missing-code {flag}" for flag in flags[:_MOST_FLAGS])
    return Notice(
        code, _SUMMARIES[code].format(listed(names)), names, detail and f"{lead}: {detail}"
    )
