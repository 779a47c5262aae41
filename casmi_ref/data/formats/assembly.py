"""From a file's raw cells to a Dataset. These last steps are the same for every format."""

from collections.abc import Callable
from functools import cache, partial
from itertools import chain

import numpy as np
from attrs import evolve

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed
from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.cells.numbers import StoredNumber, evident_mark
from casmi_ref.data.cells.parsing import ColumnLabels, label_column, missing_test, numeric_readings
from casmi_ref.data.columns import Label, code_type
from casmi_ref.data.dataset import Dataset, LeftOut
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.context import REASONS, ReadContext
from casmi_ref.data.formats.stores import RawColumn, RawTable
from casmi_ref.data.labels import clean_text
from casmi_ref.data.names import check_distinct, expand, header_name, resolve_all, told_apart
from casmi_ref.data.options import MISSING_TOKENS, ReadOptions
from casmi_ref.method.table import MISSING

# The headers that mark a column of row names: empty, or what pandas and readr call an empty one.
_ROW_NAME_HEADERS = ("", "Unnamed: 0", "...1")
_TEXTS_JUDGED = 1000


def build_dataset(table: RawTable, context: ReadContext) -> Dataset:
    """Turn a raw table's texts into labels. Its `codes` array is overwritten, to save memory."""
    codes, options = table.codes, context.options
    if not codes.size:
        raise DataError("The file has a header but no rows. Give a table with data.")
    longest = max(max(map(len, [raw.name, *raw.texts])) for raw in table.columns)
    options.check_limit("max_cell_length", longest)
    kept = _name_columns(table.columns, context)
    names = tuple(kept.values())
    options = evolve(
        options, text=[n for name in expand(options.text, names) for n in resolve_all(name, names)]
    )
    texts = [table.columns[index].texts for index in kept]
    mark, former_mark = cache(partial(_file_mark, texts, options)), _former_mark(texts, options)
    findings: list[Finding] = []
    levels, variable_labels, value_labels, stored_numbers, spelled_missing = [], {}, {}, {}, {}
    for place, (index, name) in enumerate(kept.items()):
        raw = table.columns[index]
        label = partial(
            label_column,
            name,
            row_codes=codes[index],
            options=options,
            declared={raw.texts[each] for each in raw.declared_missing},
        )
        column = label(raw.texts, file_mark=mark)
        former = label([*map(str, raw.texts)], file_mark=former_mark) if former_mark else column
        if _was_parsed_again(column, former, options):
            context.corrections.add("typed_numbers")
        absent = np.flatnonzero(column.codes == MISSING).tolist()
        # These are missing but not empty, such as NA.
        if spelled := [code for code in absent if clean_text(raw.texts[code])]:
            spelled_missing[name] = np.packbits(np.isin(codes[index], spelled, kind="sort"))
        codes[place] = column.codes.take(codes[index])
        levels.append(column.levels)
        findings += [*column.findings, *(Finding(code, name) for code in raw.findings)]
        if context.error_cells:
            findings += _find_marked_errors(name, column, context)
        variable_labels[name] = header_name(raw.label)
        value_labels[name] = _value_labels(column, raw) if raw.value_labels else {}
        stored_numbers[name] = column.stored_numbers
    findings.sort(key=lambda finding: finding.code != "declared_missing")
    counts = context.left_out
    left_out = [LeftOut(key, counts[key], words) for key, words in REASONS.items() if counts[key]]
    _decide(options, findings, left_out, context)
    return Dataset(
        names,
        codes[: len(kept)].astype(code_type(max(map(len, levels))), copy=False),
        tuple(levels),
        decisions=tuple(context.decisions),
        table_notices=tuple(context.notices),
        findings=tuple(findings),
        left_out=tuple(left_out),
        variable_labels={name: text for name, text in variable_labels.items() if text},
        value_labels={name: meanings for name, meanings in value_labels.items() if meanings},
        stored_numbers={name: stored for name, stored in stored_numbers.items() if stored},
        corrections=tuple(sorted(context.corrections)),
        spelled_missing=spelled_missing,
        categorical=frozenset(name for i, name in kept.items() if table.columns[i].is_categorical),
    )


def _name_columns(columns: list[RawColumn], context: ReadContext) -> dict[int, str]:
    """Return the name of each column by position, without row names and empty unnamed columns."""
    names = [header_name(column.name) for column in columns]
    distinct = told_apart(names)
    if renamed := [new for new, old in zip(distinct, names, strict=True) if new != old]:
        summary = f"Columns that share a name are told apart by position: {listed(renamed)}."
        context.note("duplicate_names", summary, renamed)
    used = [i for i, name in enumerate(distinct) if name or any(map(str.strip, columns[i].texts))]
    if len(used) > 1 and distinct[used[0]] in _ROW_NAME_HEADERS:
        context.note("row_names", "The unnamed first column was taken as row names, and left out.")
        context.decide("row_names", used.pop(0) + 1)
    kept = {index: distinct[index] or f"x{index}" for index in used}
    context.check_shape(0, len(kept))
    if unnamed := [name for index, name in kept.items() if not names[index]]:
        summary = f"Columns with data but no name are called {listed(unnamed)}."
        context.note("unnamed_columns", summary, unnamed)
    check_distinct(list(kept.values()))
    return kept


def _decide(
    options: ReadOptions, findings: list[Finding], left_out: list[LeftOut], context: ReadContext
) -> None:
    context.decide("na", list(MISSING_TOKENS if options.na is None else options.na))
    context.decide("decimal", options.decimal or "by column")
    context.decide("ignore_case", options.ignore_case)
    context.decide("text", list(options.text))
    for code in ("merged_text", "merged_numbers", "merged_dates", "number_format"):
        if affected := [each.column for each in findings if each.code == code]:
            context.decide(code, affected)
    if left_out:
        context.decide("rows_left_out", {each.reason: each.n_rows for each in left_out})


def _find_marked_errors(name: str, column: ColumnLabels, context: ReadContext) -> list[Finding]:
    """Return a finding for cells that a workbook marks as errors, in whatever language."""
    known = {cell for each in column.findings if each.code == "error_cells" for cell in each.cells}
    errors = sorted(context.error_cells.intersection(column.levels) - known)
    return [Finding("error_cells", name, tuple(errors))] if errors else []


def _value_labels(column: ColumnLabels, raw: RawColumn) -> dict[Label, str]:
    found = sorted((int(column.codes[i]), text) for i, text in enumerate(raw.value_labels) if text)
    return {column.levels[code]: header_name(text) for code, text in found if code != MISSING}


def _file_mark(texts: list[list[str]], options: ReadOptions) -> str | None:
    """Return the decimal mark that the file uses where it holds numbers as text."""
    is_missing = missing_test(options)

    def spelled(column: list[str]) -> list[str]:
        cleaned = (clean_text(t) for t in column[:_TEXTS_JUDGED] if type(t) is not StoredNumber)
        return [text for text in cleaned if not is_missing(text)]

    columns = map(numeric_readings, map(spelled, texts))
    return evident_mark(chain.from_iterable(filter(None, columns)))


def _former_mark(texts: list[list[str]], options: ReadOptions) -> Callable[[], str | None] | None:
    """Return a function that finds the file's decimal mark as release 0.1.0 did.

    That release also took stored numbers as evidence. Return None if this cannot have changed a
    label, because the file has no comma or no stored number.
    """
    commas = options.decimal == "," or any("," in "".join(each) for each in texts)
    if not (commas and StoredNumber in map(type, chain.from_iterable(texts))):
        return None
    return cache(lambda: _file_mark([[*map(str, each)] for each in texts], options))


def _was_parsed_again(column: ColumnLabels, former: ColumnLabels, options: ReadOptions) -> bool:
    """Return whether release 0.1.0, which parsed stored numbers as text, may have misread this.

    It did if its labels (`former`) differ. It may also have binned 1.125 as 1125, if the column
    mixes stored numbers with text that has decimal commas.
    """
    if former is not column and (
        column.levels != former.levels or not np.array_equal(column.codes, former.codes)
    ):
        return True
    if not column.stored_numbers:
        return False
    has_comma = options.decimal == "," or any("," in str(level) for level in column.levels)
    return has_comma and all(signed(level)[1] != (None, None) for level in column.levels)
