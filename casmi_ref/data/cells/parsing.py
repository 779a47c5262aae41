"""From the distinct texts of a file's column to labels: the same rules for every file form."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

import numpy as np
from attrs import evolve

from casmi_ref.data.cells.dates import date_labels, date_text
from casmi_ref.data.cells.numbers import Readings, evident_mark, is_numeral, is_plain, readings
from casmi_ref.data.columns import Label, collisions
from casmi_ref.data.findings import Finding
from casmi_ref.data.labels import clean_text, label_key
from casmi_ref.data.options import MISSING_TOKENS, ReadOptions, looks_missing

_ERRORS = {"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
_TRUTHS = {"true": "TRUE", "false": "FALSE"}
_SHOWN = 12
_FEW = 0.2

Shown = dict[str, tuple[str, ...]]
Labelled = tuple[Mapping[str, Label], Shown]


def cell_text(value: object) -> str:
    """A typed cell of a workbook or statistical file, as delimited text would hold it."""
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
    return value.isoformat() if isinstance(value, date) else str(value)


def missing_test(options: ReadOptions) -> Callable[[str], bool]:
    """The test for a cleaned cell that stands for a missing value. An empty one always does."""
    tokens = {"", *map(clean_text, MISSING_TOKENS if options.na is None else options.na)}
    if options.ignore_case:
        folded = {token.casefold() for token in tokens}
        return lambda text: text.casefold() in folded
    return tokens.__contains__


@lru_cache(maxsize=1)  # every column of a file asks with the same options
def _usual_missing_test(options: ReadOptions) -> Callable[[str], bool]:
    """The test that would hold if `na` had not been given."""
    return missing_test(evolve(options, na=None))


def numeric_readings(texts: Sequence[str]) -> list[Readings] | None:
    """The readings of every text, or None as soon as one is no number."""
    found = []
    for text in texts:
        found.append(readings(text))
        if found[-1] == (None, None):
            return None
    return found


def label_column(
    name: str,
    cells: Sequence[str],
    counts: Callable[[], Sequence[int]],
    options: ReadOptions,
    file_mark: Callable[[], str | None],
    declared: Mapping[str, int],
) -> tuple[list[Label], list[Finding]]:
    """The label for each distinct cell, and what was merged or left in doubt.

    The counts of the cells and the file's decimal mark are worked out only where needed.
    `declared` counts the values that the file calls missing: empty cells by now, but for `na`.
    """
    is_missing = missing_test(options)
    cleaned = [clean_text(cell).replace("\u00a0", " ") for cell in cells]
    texts = [text for text in dict.fromkeys(cleaned) if not is_missing(text)]
    as_text = name in options.text
    found = None if as_text else numeric_readings(texts)
    labelled = None if found is None else _numbers(texts, found, options, file_mark)
    label_of, shown = labelled or _words(texts, options, as_text=as_text)
    labels = list(map(label_of.get, cleaned))
    if options.na:
        # A missing code such as -99 is missing in every spelling.
        codes = {readings(clean_text(token))[0] for token in options.na}
        labels = [None if label in codes else label for label in labels]
    if options.na is not None:
        usual = _usual_missing_test(options)
        shown["kept_missing"] = tuple(
            dict.fromkeys(
                text
                for cell, text, label in zip(cells, cleaned, labels, strict=True)
                if label is not None and (usual(text) or cell in declared)
            )
        )
    if len(set(cleaned)) < len(cells):
        kept = {c: text for c, text in zip(cells, cleaned, strict=True) if not is_missing(text)}
        shown["merged_text"] = collisions(kept, kept.get)
    findings = [Finding(code, name, each[:_SHOWN]) for code, each in shown.items() if each]
    if None in labels:
        tokens: Counter[str] = Counter()
        for text, label, n in zip(cleaned, labels, counts(), strict=True):
            if label is None:
                tokens[text] += n
        if options.na is None:
            tokens[""] -= sum(declared.values())  # those have a notice of their own
        if counted := tuple(sorted((+tokens).items())):
            findings.insert(0, Finding("missing_values", name, counts=counted))
    return labels, findings


def _numbers(
    texts: list[str],
    found: list[Readings],
    options: ReadOptions,
    file_mark: Callable[[], str | None],
) -> Labelled | None:
    mark = options.decimal
    ambiguous = [
        text
        for text, pair in zip(texts, found, strict=True)
        if pair[0] != pair[1] and None not in pair
    ]
    if ambiguous and mark is None:
        mark = evident_mark(found) or file_mark()
        if mark is None and any("," in text for text in ambiguous):
            return dict(zip(texts, texts, strict=True)), {"ambiguous_numbers": tuple(ambiguous)}
    label_of = {}
    for text, pair in zip(texts, found, strict=True):
        value = pair[mark == ","]
        if value is None and options.decimal is None:
            value = pair[mark != ","]
        if value is None:
            return None
        label_of[text] = value
    unusual = (text for text, value in label_of.items() if not is_plain(text, value))
    return label_of, {
        "merged_numbers": collisions(texts, label_of.get),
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
    usual = _usual_missing_test(options)
    shown["possible_missing"] = tuple(t for t in labels if looks_missing(t) and not usual(t))
    shown["error_cells"] = tuple(sorted(_ERRORS.intersection(labels)))
    return label_of, shown


def _among_numbers(labels: list[str]) -> tuple[str, ...]:
    """The few labels that keep a column of numbers from being read as such."""
    others: list[str] = []
    for label in labels:
        if not (label.isdigit() or is_numeral(label)):
            others.append(label)
            if len(others) > _FEW * len(labels):
                return ()
    return tuple(others)


def _likeness(text: str) -> object:
    """A label without its spacing, invisible marks, closing punctuation and number format."""
    if not text[0].isalpha() and (number := readings(text)[0]) is not None:
        return number
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2019", "'")
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return " ".join(text.casefold().split()).rstrip(".,;:! ")
