"""Turn the texts of a file's column into labels, by the same rules for every format."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set
from datetime import datetime
from decimal import Decimal
from itertools import compress, islice, takewhile

import numpy as np
from attrs import evolve, frozen

from casmi_ref.data.cells.dates import date_labels, date_text
from casmi_ref.data.cells.numbers import (
    NO_NUMBER,
    Readings,
    StoredNumber,
    evident_mark,
    is_numeral,
    is_plain,
    plain_numbers,
    readings,
)
from casmi_ref.data.columns import Label, Levels, code_type, collisions, encode_labels
from casmi_ref.data.findings import Finding
from casmi_ref.data.labels import clean_text, label_key
from casmi_ref.data.options import MISSING_TOKENS, ReadOptions, looks_missing
from casmi_ref.method.table import MISSING, Codes

# Spreadsheet errors are written #DIV/0! or #NAME? in any language, and Err:502 by LibreOffice.
_ERROR = re.compile(r"#[^\W\da-z][^\sa-z!?]{1,20}[!?]|#GETTING_DATA|#FMT|(Err|Fehler):[57]\d\d")
_TRUTHS = {"true": "TRUE", "false": "FALSE"}
_USUAL_TOKENS = frozenset(("", *MISSING_TOKENS))
_SHOWN = 12
_FEW = 0.2

Shown = dict[str, tuple[str, ...]]
Labelled = tuple[Mapping[str, Label], Shown]


@frozen(eq=False)
class ColumnLabels:
    """The labels of a column's distinct cells. Cell k is `levels[codes[k]]`, unless missing."""

    codes: Codes
    levels: Levels
    findings: tuple[Finding, ...] = ()
    # These are the text levels that the file stored as numbers.
    stored_numbers: frozenset[str] = frozenset()


def cell_text(value: object) -> str:
    """Write a cell of a workbook or statistical file as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value.replace("\r\n", "\n").replace("\r", "\n")
    if isinstance(value, float | np.floating):
        value = label_key(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return date_text(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)


def typed_text(value: object) -> str:
    """Write a cell as `cell_text` does, but mark a number with a fraction as a StoredNumber."""
    text = cell_text(value)
    has_point = isinstance(value, float | np.floating | Decimal) and "." in text
    return StoredNumber(text) if has_point else text


def missing_test(options: ReadOptions, *, by_default: bool = False) -> Callable[[str], bool]:
    """Return a function that tells whether a trimmed cell is missing. An empty one always is.

    With `by_default`, the function uses the default tokens even if the user gave others.
    """
    given = None if by_default else options.na
    tokens = _USUAL_TOKENS if given is None else {"", *map(clean_text, given)}
    if options.ignore_case:
        folded = {token.casefold() for token in tokens}
        return lambda text: text.casefold() in folded
    return tokens.__contains__


def numeric_readings(texts: Sequence[str]) -> list[Readings] | None:
    """Read every text as a number. Return None as soon as one is not a number."""
    found = list(takewhile(lambda pair: pair != NO_NUMBER, map(readings, texts)))
    return found if len(found) == len(texts) else None


def label_column(
    name: str,
    cells: Sequence[str],
    *,
    row_codes: Codes,
    options: ReadOptions,
    file_mark: Callable[[], str | None],
    declared: Set[str],
) -> ColumnLabels:
    """Label a column's distinct cells, and note what was merged or left in doubt.

    `row_codes` has each row's index into `cells`. `file_mark` returns the decimal mark of the whole
    file, and is called only if needed. `declared` has the cells that the file marks as missing.
    They are read as missing unless the user gives `na`.
    """
    is_usual = options.na is None and options.decimal != "," and name not in options.text
    column = _plain_column(cells, options, file_mark) if is_usual and not declared else None
    column = column or _any_column(name, cells, options, file_mark, declared)
    if not (absent := np.flatnonzero(column.codes == MISSING).tolist()):
        return column
    tokens: dict[str, Counter[str]] = {"declared_missing": Counter(), "missing_values": Counter()}
    n_rows = np.bincount(row_codes).tolist()
    for index in absent:
        is_declared = options.na is None and cells[index] in declared
        code = "declared_missing" if is_declared else "missing_values"
        tokens[code][_cleaned(cells[index])] += n_rows[index]
    found = [
        Finding(code, name, counts=tuple(sorted(n.items()))) for code, n in tokens.items() if n
    ]
    return evolve(column, findings=(*found, *column.findings))


def _cleaned(cell: str) -> str:
    return clean_text(str(cell)).replace("\u00a0", " ")


def _plain_column(
    cells: Sequence[str], options: ReadOptions, file_mark: Callable[[], str | None]
) -> ColumnLabels | None:
    """Label a column of simple numbers quickly, with the same result as `_any_column`.

    Return None if the column has other cells or may need a notice.
    """
    present = np.ones(len(cells), bool)
    if not _USUAL_TOKENS.isdisjoint(cells):
        present = ~np.fromiter(map(_USUAL_TOKENS.__contains__, cells), bool, len(cells))
        cells = list(compress(cells, present.tolist()))
    if (found := plain_numbers(cells)) is None:
        return None
    values, point_is_sure = found
    if not (point_is_sure or options.decimal or file_mark() != ","):
        return None
    distinct, places = np.unique(values, return_inverse=True)
    if len(distinct) < len(values):
        return None
    levels = distinct.astype(object)
    whole = distinct == np.floor(distinct)
    levels[whole] = distinct[whole].astype(np.int64)
    codes = np.full(len(present), MISSING, code_type(len(levels)))
    codes[present] = places
    return ColumnLabels(codes, tuple(levels.tolist()))


def _any_column(
    name: str,
    cells: Sequence[str],
    options: ReadOptions,
    file_mark: Callable[[], str | None],
    declared: Set[str],
) -> ColumnLabels:
    is_missing = missing_test(options)
    dropped = declared if options.na is None else ()
    cleaned = ["" if cell in dropped else _cleaned(cell) for cell in cells]
    kept = [(cell, text) for cell, text in zip(cells, cleaned, strict=True) if not is_missing(text)]
    # Keep each StoredNumber as it is for now, so that its point is known to be a decimal point.
    typed = [cell if type(cell) is StoredNumber else text for cell, text in kept]
    texts = list(dict.fromkeys(typed))
    as_text = name in options.text
    found = None if as_text else numeric_readings(texts)
    numbers = None if found is None else _numbers(texts, found, options, file_mark)
    label_of, shown = numbers or _words([*dict.fromkeys(map(str, texts))], options, as_text=as_text)
    by_cell = {
        cell: label_of[key if numbers else text]
        for (cell, text), key in zip(kept, typed, strict=True)
    }
    labels = list(map(by_cell.get, cells))
    if options.na:
        # A missing code such as -99 also matches other spellings of the number, such as -99.0.
        missing_codes = {readings(clean_text(token))[0] for token in options.na}
        labels = [None if label in missing_codes else label for label in labels]
    if options.na is not None:
        usual = missing_test(options, by_default=True)
        shown["kept_missing"] = tuple(
            dict.fromkeys(
                text
                for cell, text, label in zip(cells, cleaned, labels, strict=True)
                if label is not None and (usual(text) or cell in declared)
            )
        )
    if len(set(cleaned)) < len(cells):
        spellings = {str(cell): text for cell, text in kept}
        shown["merged_text"] = collisions(spellings, spellings.get)
    codes, levels = encode_labels(labels)
    findings = tuple(Finding(code, name, each[:_SHOWN]) for code, each in shown.items() if each)
    stored = (str(t) for t in texts if type(t) is StoredNumber and isinstance(by_cell[t], str))
    return ColumnLabels(codes[:-1], levels, findings, frozenset(stored))


def _numbers(
    texts: list[str],
    found: list[Readings],
    options: ReadOptions,
    file_mark: Callable[[], str | None],
) -> Labelled | None:
    mark: str | None = options.decimal
    ambiguous = [
        text
        for text, pair in zip(texts, found, strict=True)
        if pair[0] != pair[1] and None not in pair
    ]
    if ambiguous and mark is None:
        mark = evident_mark(found) or file_mark()
        if mark is None and any("," in text for text in ambiguous):
            return {text: str(text) for text in texts}, {"ambiguous_numbers": tuple(ambiguous)}
    label_of = {}
    for text, pair in zip(texts, found, strict=True):
        value = pair[mark == ","]
        if value is None and options.decimal is None:
            value = pair[mark != ","]
        if value is None:
            return None
        label_of[text] = value
    unusual = (text for text, value in label_of.items() if not is_plain(text, value))
    spellings = {str(text): value for text, value in label_of.items()}
    return label_of, {
        "merged_numbers": collisions(spellings, spellings.get),
        "number_format": () if options.decimal else tuple(unusual)[:2],
    }


def _words(texts: list[str], options: ReadOptions, *, as_text: bool) -> Labelled:
    sure, doubtful = ({}, {}) if as_text else date_labels(texts)
    label_of = {text: sure.get(text, text) for text in texts}
    shown = {"merged_dates": collisions(sure, sure.get), **doubtful}
    variants = collisions(dict.fromkeys(label_of.values()), str.casefold)
    shown["merged_case" if options.ignore_case else "case_variants"] = variants
    if options.ignore_case:
        first = {text.casefold(): text for text in reversed(variants)}
        label_of = {text: first.get(label.casefold(), label) for text, label in label_of.items()}
    labels = dict.fromkeys(label_of.values())
    if not as_text:
        if (options.ignore_case or not variants) and all(t.casefold() in _TRUTHS for t in labels):
            label_of = {text: _TRUTHS[text.casefold()] for text in texts}
        shown["similar_labels"] = collisions({t.casefold(): t for t in labels}.values(), _likeness)
        shown["mixed_numbers"] = _among_numbers(list(labels))
    usual = missing_test(options, by_default=True)
    shown["possible_missing"] = tuple(t for t in labels if looks_missing(t) and not usual(t))
    shown["error_cells"] = tuple(sorted(filter(_ERROR.fullmatch, labels)))
    return label_of, shown


def _among_numbers(labels: list[str]) -> tuple[str, ...]:
    """Return the labels that are not numbers, if they are only a few."""
    others = (label for label in labels if not (label.isdigit() or is_numeral(label)))
    most = int(_FEW * len(labels))
    found = tuple(islice(others, most + 1))
    return found if len(found) <= most else ()


def _likeness(text: str) -> object:
    """Return a key that ignores spacing, invisible marks, final punctuation and number format."""
    if not text[0].isalpha() and (number := readings(text)[0]) is not None:
        return number
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2019", "'")
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return " ".join(text.casefold().split()).rstrip(".,;:! ")
