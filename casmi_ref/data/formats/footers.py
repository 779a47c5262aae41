"""Telling notes, legends and totals from data, in the last rows of a text or a sheet."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np

from casmi_ref.data.cells.numbers import all_numerals, is_numeral
from casmi_ref.data.cells.parsing import missing_test
from casmi_ref.data.formats.stores import RawTable, Row, find_filled
from casmi_ref.data.labels import clean_text
from casmi_ref.data.options import ReadOptions

LONGEST_FOOTER = 50
# A total must sum at least this many values. With fewer, an ordinary row too often equals the sum
# by chance.
_FEWEST_TERMS = 4
_DEFINITION = re.compile(r"\S\s*=\s*\S|\S:\s+\S|^\d+ +[-\u2013] +[^\W\d]")
_HEADING = re.compile(
    r"(legend|key|notes?|codes?|coding|codebook|abbreviations)\s*:?", re.IGNORECASE
)
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum)\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|sd|sem|st(d|andard)?\.? ?dev(iation)?|m(in|ax)(imum)?|count|n)\W*",
    re.IGNORECASE,
)


def is_note(row: Row) -> bool:
    """Return whether the row is just one text, in the first column."""
    return find_filled(row[1]) == [0] and not is_numeral(row[1][0].strip())


def is_total(row: Row) -> bool:
    """Return whether the row starts with a word such as "Total", and has a number."""
    return _is_called(_TOTAL, row)


def find_summary_rows(last_rows: Sequence[Row], table: RawTable) -> list[int]:
    """Return the numbers of the final rows that give totals or statistics, such as a mean."""

    def is_summary(row: Row) -> bool:
        if not _is_called(_STATISTIC, row):
            return is_total(row)
        # If other rows have the same word, it is data: "N" may mean no, and "SD" stable disease.
        index = find_filled(row[1])[0]
        code = table.columns[index].texts.index(row[1][index])
        return int(np.count_nonzero(table.codes[index] == code)) == 1

    named = [number for number, _ in takewhile(is_summary, reversed(last_rows))][::-1]
    return named or [last_rows[-1][0]] * _adds_up(last_rows[-1], table)


def _adds_up(row: Row, table: RawTable) -> bool:
    """Return whether each number in the last row is the sum of the column above it."""

    def value(text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return 0.0

    def is_sum(index: int) -> bool:
        terms = np.array([*map(value, table.columns[index].texts)])[table.codes[index][:-1]]
        with np.errstate(all="ignore"):
            is_equal = math.isclose(terms.sum(), value(row[1][index]), rel_tol=1e-9)
        return bool(is_equal and np.count_nonzero(terms) >= _FEWEST_TERMS and terms.min() >= 0)

    numbers = [index for index, text in enumerate(row[1]) if 0 < value(text) < math.inf]
    return bool(numbers) and all(map(is_sum, numbers))


def _is_called(names: re.Pattern[str], row: Row) -> bool:
    texts = [cell.strip() for cell in row[1] if cell.strip()]
    return bool(texts and names.fullmatch(texts[0])) and any(map(is_numeral, texts))


def judge_legend(
    rows: Sequence[Row], seen: Mapping[int, set[str]], options: ReadOptions
) -> list[bool | None]:
    """Return for each row True if it is part of a legend, False if it is data, or None if unsure.

    `seen` has the texts that each column holds above these rows. A cell is *foreign* to its column
    if it is a word below numbers, or a definition such as "1 = yes" in a column that has no others.
    """
    is_missing = missing_test(options)
    above = {
        index: {text for text in map(clean_text, texts) if not is_missing(text)}
        for index, texts in seen.items()
    }
    numeric = {index for index, texts in above.items() if texts and all_numerals(texts)}
    defining = {index for index, texts in above.items() if any(map(_DEFINITION.search, texts))}

    def is_foreign(index: int, text: str) -> bool:
        if index not in above:  # The cell lies beyond the table.
            return True
        if text in above[index] or is_numeral(text.lstrip("<>=\u2264\u2265 ")):
            return False
        return index in numeric or (index not in defining and bool(_DEFINITION.search(text)))

    verdicts: list[bool | None] = []
    has_heading = False
    for row in rows:
        cells = {i: text for i, text in enumerate(map(clean_text, row[1])) if not is_missing(text)}
        foreign = [text for index, text in cells.items() if is_foreign(index, text)]
        has_heading |= bool(_HEADING.fullmatch(" ".join(cells.values())))
        # One word in a column of numbers could be a patient's "unknown".
        is_sure = len(foreign) > 1 or any(map(_DEFINITION.search, foreign))
        is_sure &= len(foreign) >= len(cells) - (0 in cells and not is_numeral(cells[0]))
        is_sparse = len(cells) < len(row[1]) or len(cells) <= 2
        if is_note(row) or is_sure or (has_heading and (foreign or is_sparse)):
            verdicts.append(True)
        else:
            is_lone = len(cells) == 1 and not is_numeral(*cells.values())
            verdicts.append(None if foreign or is_lone else False)
    return verdicts
