"""From a file's cells to a Dataset: the same last steps for every format."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.cells.numbers import StoredNumber, evident_mark
from casmi_ref.data.cells.parsing import ColumnLabels, label_column, missing_test, numeric_readings
from casmi_ref.data.columns import Label, code_type
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.shared.account import Account, Description
from casmi_ref.data.formats.shared.stores import Cells
from casmi_ref.data.labels import clean_text
from casmi_ref.data.names import check_distinct, header_name, resolve_all, told_apart
from casmi_ref.data.options import MISSING_TOKENS, ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.method.table import MISSING, Codes
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_ROW_NAME_HEADERS = ("", "Unnamed: 0", "...1")  # As saved, and as pandas and readr save it again.
_TEXTS_JUDGED = 1000
_UNDESCRIBED = Description()

FileMark = Callable[[], str | None]


def check_shape(n_rows: int, width: int, options: ReadOptions) -> None:
    """Refuse a table by the size that its file declares, before any of it is read."""
    if not width:
        raise DataError("The file has no columns. Give a table with data.")
    options.check_limit("max_columns", width, "The number of columns")
    options.check_limit("max_cells", n_rows * width, "The number of cells")


def labelled(names: Sequence[str], cells: Cells, options: ReadOptions, account: Account) -> Dataset:
    """The Dataset that the cells make under the label rules. Their codes are overwritten."""
    texts, codes = cells.texts, cells.codes
    if not codes.size:
        raise DataError("The file has a header but no rows. Give a table with data.")
    longest = max(max(map(len, each)) for each in [names, *texts])
    options.check_limit("max_cell_length", longest, "The length of a cell")
    kept = _named_columns(list(map(header_name, names)), texts, account)
    kept_names = tuple(kept.values())
    as_text = tuple(each for name in options.text for each in resolve_all(name, kept_names))
    options = evolve(options, text=as_text)
    kept_texts = [texts[index] for index in kept]
    mark = cache(partial(_file_mark, kept_texts, options))
    former_mark = _former_mark(kept_texts, options)
    findings: list[Finding] = []
    categorical: list[str] = []
    levels, variable_labels, value_labels, stored_numbers, spelled_missing = [], {}, {}, {}, {}
    for place, (index, name) in enumerate(kept.items()):
        about = account.descriptions.get(index, _UNDESCRIBED)
        label = partial(
            label_column,
            name,
            counts=partial(_counts, codes[index]),
            options=options,
            declared=about.declared_missing,
        )
        column = label(texts[index], file_mark=mark)
        if former_mark and _differ(column, label([*map(str, texts[index])], file_mark=former_mark)):
            account.corrections.add("typed_numbers")
        if column.stored_numbers and _binned_by_comma(column, options):
            account.corrections.add("typed_numbers")
        if (spelled := _spelled_missing(column, texts[index])).any():
            spelled_missing[name] = np.packbits(spelled.take(codes[index]))
        codes[place] = column.codes.take(codes[index])
        levels.append(column.levels)
        findings += column.findings
        if about.times_as_numbers:
            findings.append(Finding("times_as_numbers", name))
        if about.dates_as_numbers:
            findings.append(Finding("dates_as_numbers", name))
        variable_labels[name] = header_name(about.label)
        value_labels[name] = _value_labels(column, texts[index], about)
        stored_numbers[name] = column.stored_numbers
        categorical += [name] * about.is_categorical
    findings.sort(key=lambda finding: finding.code != "declared_missing")
    _decide(options, findings, account)
    return Dataset(
        kept_names,
        codes[: len(kept)].astype(code_type(max(map(len, levels))), copy=False),
        tuple(levels),
        decisions=tuple(account.decisions),
        table_notices=tuple(account.notices),
        findings=tuple(findings),
        left_out=account.rows_left_out(),
        variable_labels={name: text for name, text in variable_labels.items() if text},
        value_labels={name: meanings for name, meanings in value_labels.items() if meanings},
        stored_numbers={name: stored for name, stored in stored_numbers.items() if stored},
        corrections=tuple(sorted(account.corrections)),
        spelled_missing=spelled_missing,
        categorical=frozenset(categorical),
    )


def _decide(options: ReadOptions, findings: list[Finding], account: Account) -> None:
    tokens = MISSING_TOKENS if options.na is None else options.na
    account.decide("na", list(tokens), given=options.na is not None)
    account.decide("decimal", options.decimal or "by column", given=options.decimal is not None)
    account.decide("ignore_case", options.ignore_case, given=options.ignore_case)
    account.decide("text", list(options.text), given=bool(options.text))
    for code in ("merged_text", "merged_numbers", "merged_dates", "number_format"):
        if affected := [each.column for each in findings if each.code == code]:
            account.decide(code, affected)
    if left_out := account.rows_left_out():
        account.decide("rows_left_out", {each.reason: each.n_rows for each in left_out})


def _counts(codes: Codes) -> list[int]:
    return list(np.bincount(codes).tolist())


def _spelled_missing(column: ColumnLabels, texts: list[str]) -> NDArray[np.bool_]:
    spelled = np.zeros(len(texts), bool)
    for index in np.flatnonzero(column.codes == MISSING).tolist():
        spelled[index] = bool(clean_text(texts[index]))
    return spelled


def _value_labels(column: ColumnLabels, texts: list[str], about: Description) -> dict[Label, str]:
    if not about.value_labels:
        return {}
    pairs = zip(column.codes.tolist(), map(about.value_labels.get, texts), strict=True)
    found = sorted((code, text) for code, text in pairs if text and code != MISSING)
    return {column.levels[code]: header_name(text) for code, text in found}


def _file_mark(texts: list[list[str]], options: ReadOptions) -> str | None:
    """The decimal mark that the file's columns of numbers show, in the cells that are text."""
    is_missing = missing_test(options)

    def spelled(column: list[str]) -> list[str]:
        cleaned = (clean_text(t) for t in column[:_TEXTS_JUDGED] if type(t) is not StoredNumber)
        return [text for text in cleaned if not is_missing(text)]

    columns = map(numeric_readings, map(spelled, texts))
    return evident_mark(chain.from_iterable(filter(None, columns)))


def _former_mark(texts: list[list[str]], options: ReadOptions) -> FileMark | None:
    """The mark that release 0.1.0 found, to which stored numbers were text like any other.

    It is None where that cannot have changed a label, as there is no comma or no stored number.
    """
    commas = options.decimal == "," or any("," in "".join(each) for each in texts)
    if not (commas and StoredNumber in map(type, chain.from_iterable(texts))):
        return None
    return cache(lambda: _file_mark([[*map(str, each)] for each in texts], options))


def _binned_by_comma(column: ColumnLabels, options: ReadOptions) -> bool:
    """Whether binning in release 0.1.0 would have met a comma beside this column's numbers."""
    found = [signed(level)[1] for level in column.levels]
    has_comma = options.decimal == "," or any("," in str(level) for level in column.levels)
    return has_comma and (None, None) not in found


def _differ(column: ColumnLabels, former: ColumnLabels) -> bool:
    return column.levels != former.levels or not np.array_equal(column.codes, former.codes)


def _named_columns(names: list[str], texts: list[list[str]], account: Account) -> dict[int, str]:
    """The columns that count, by position: not the empty unnamed ones, nor the row names."""
    distinct = told_apart(names)
    if renamed := tuple(new for new, old in zip(distinct, names, strict=True) if new != old):
        summary = f"Columns that share a name are told apart by position: {listed(renamed)}."
        account.notices.append(Notice("duplicate_names", summary, renamed))
    used = [i for i, name in enumerate(distinct) if name or any(map(str.strip, texts[i]))]
    if len(used) > 1 and distinct[used[0]] in _ROW_NAME_HEADERS:
        account.note("row_names", "The unnamed first column was taken as row names, and left out.")
        account.decide("row_names", used.pop(0) + 1)
    kept = {index: distinct[index] or f"x{index}" for index in used}
    if not kept:
        raise DataError("The file has no columns. Give a table with data.")
    if unnamed := [name for index, name in kept.items() if not names[index]]:
        summary = f"Columns with data but no name are called {listed(unnamed)}."
        account.notices.append(Notice("unnamed_columns", summary, tuple(unnamed)))
    check_distinct(list(kept.values()))
    return kept
