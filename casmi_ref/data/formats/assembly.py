"""From a file's cells to a Dataset, holding codes in place of strings."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cache, partial
from itertools import chain, cycle, islice
from operator import getitem

import numpy as np
from attrs import define, evolve, field

from casmi_ref.data.cells.numbers import evident_mark
from casmi_ref.data.cells.parsing import label_column, missing_test, numeric_readings
from casmi_ref.data.columns import Levels, code_type, numbering, recoding
from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.findings import Finding
from casmi_ref.data.labels import clean_text
from casmi_ref.data.names import check_distinct, resolve
from casmi_ref.data.options import MISSING_TOKENS, ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.method.table import Codes
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_CHUNK_CELLS = 1 << 16
_ROW_NAME_HEADERS = ("", "Unnamed: 0", "...1")  # as saved, and as pandas and readr save it again


@define
class Account:
    """What a reader has to tell, collected while it reads."""

    notices: list[Notice] = field(factory=list)
    decisions: list[Decision] = field(factory=list)
    findings: list[Finding] = field(factory=list)
    declared: dict[str, Counter[str]] = field(factory=dict)  # missing values, by column
    header_row: int = 0
    footer_row: float = math.inf  # where the skipped notes begin

    def note(self, code: str, summary: str, detail: str = "") -> None:
        """Add a notice about the file as a whole."""
        self.notices.append(Notice(code, summary, detail=detail))

    def decide(self, name: str, value: object, *, given: bool = False) -> None:
        """Add a decision."""
        self.decisions.append(Decision(name, value, given))


class Columns:
    """Columns that grow by rows, holding each distinct text once and a code for each cell."""

    def __init__(self, width: int, options: ReadOptions) -> None:
        options.check_limit("max_columns", width, "The number of columns")
        self.texts = [numbering() for _ in range(width)]
        self.chunks: list[Codes] = []
        self.n_rows = 0
        self._options = options

    def extend(self, rows: Iterable[Iterable[str]]) -> None:
        """Add rows, each of the full width."""
        rows, width = iter(rows), len(self.texts)
        while chunk := list(islice(rows, max(8, _CHUNK_CELLS // width))):
            self.n_rows += len(chunk)
            self._options.check_limit("max_cells", self.n_rows * width, "The number of cells")
            cells = map(getitem, cycle(self.texts), chain.from_iterable(chunk))
            codes = np.fromiter(cells, np.int32, len(chunk) * width).reshape(-1, width)
            self.chunks.append(codes.T.astype(code_type(int(codes.max()) + 1), order="C"))

    def codes(self) -> Codes:
        """All codes, one row a column. This uses up the chunks."""
        chunks, self.chunks = self.chunks, []
        return np.concatenate(chunks, axis=1)


def labelled(names: list[str], columns: Columns, options: ReadOptions, account: Account) -> Dataset:
    """The Dataset that the columns make under the label rules."""
    if not columns.n_rows:
        raise DataError("The file has a header but no rows. Give a table with data.")
    texts = [list(each) for each in columns.texts]
    longest = max(max(map(len, each)) for each in [names, *texts])
    options.check_limit("max_cell_length", longest, "The length of a cell")
    kept = _named_columns(names, texts, account)
    as_text = tuple(resolve(name, list(kept.values())) for name in options.text)
    options = evolve(options, text=as_text)
    codes = columns.codes()
    mark = cache(partial(_file_mark, [texts[index] for index in kept], options))
    levels: list[Levels] = []
    spelled_missing = {}
    for place, (index, name) in enumerate(kept.items()):
        counts = partial(_counts, codes[index])
        declared = account.declared.get(name, Counter())
        labels, findings = label_column(name, texts[index], counts, options, mark, declared)
        new_codes, column_levels = recoding(labels)
        pairs = zip(labels, texts[index], strict=True)
        if any(spelled := [label is None and bool(clean_text(text)) for label, text in pairs]):
            spelled_missing[name] = np.packbits(np.array(spelled)[codes[index]])
        codes[place] = new_codes.take(codes[index])
        levels.append(column_levels)
        account.findings += findings
    tokens = MISSING_TOKENS if options.na is None else options.na
    account.decide("na", list(tokens), given=options.na is not None)
    account.decide("decimal", options.decimal or "by column", given=options.decimal is not None)
    account.decide("ignore_case", options.ignore_case, given=options.ignore_case)
    account.decide("text", list(as_text), given=bool(as_text))
    for code in ("merged_text", "merged_numbers", "merged_dates", "number_format"):
        if affected := [each.column for each in account.findings if each.code == code]:
            account.decide(code, affected)
    return Dataset(
        tuple(kept.values()),
        codes[: len(kept)].astype(code_type(max(map(len, levels))), copy=False),
        tuple(levels),
        decisions=tuple(account.decisions),
        table_notices=tuple(account.notices),
        findings=tuple(account.findings),
        spelled_missing=spelled_missing,
    )


def _counts(codes: Codes) -> list[int]:
    return list(np.bincount(codes).tolist())


def _file_mark(texts: list[list[str]], options: ReadOptions) -> str | None:
    is_missing = missing_test(options)
    cleaned = ([t for t in map(clean_text, each[:1000]) if not is_missing(t)] for each in texts)
    return evident_mark(chain.from_iterable(filter(None, map(numeric_readings, cleaned))))


def _named_columns(names: list[str], texts: list[list[str]], account: Account) -> dict[int, str]:
    """The columns that count, by position: not the empty unnamed ones, nor the row names."""
    used = [i for i, name in enumerate(names) if name or any(map(str.strip, texts[i]))]
    if len(used) > 1 and names[used[0]] in _ROW_NAME_HEADERS:
        account.note("row_names", "The unnamed first column was taken as row names, and left out.")
        account.decide("row_names", used.pop(0) + 1)
    kept = {index: names[index] or f"x{index}" for index in used}
    if unnamed := [name for index, name in kept.items() if not names[index]]:
        summary = f"Columns with data but no name are called {listed(unnamed)}."
        account.notices.append(Notice("unnamed_columns", summary, tuple(unnamed)))
    check_distinct(list(kept.values()))
    return kept
