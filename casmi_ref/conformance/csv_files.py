"""Export cases and read answers as CSV files, for SAS, spreadsheets and other offline use."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from casmi_ref.common.errors import CasmiError, DataError
from casmi_ref.common.text import csv_text
from casmi_ref.conformance.cases import (
    FIELDS,
    LIST_FIELDS,
    NUMBER_FIELDS,
    SETTINGS,
    Case,
    Labels,
    input_counts,
    input_features,
    load_cases,
)
from casmi_ref.conformance.protocol import Reply, excerpt
from casmi_ref.data import ReadOptions, read_file
from casmi_ref.data.options import looks_missing

ANSWERS_FORMAT = 1
ANSWER_COLUMNS = ("format", "id", "field", "step", "answer")
NOTE_FILE = "cases-note.txt"
SPREADSHEET_NOTE = (
    "Some settings in cases.csv have 17 digits, and their last digits decide the answer. A "
    "spreadsheet keeps 15. Read them with your program, or leave those cases unanswered."
)
# Cases with invalid input get the usual blank rows, so that the file does not give them away.
_FIELDS_OF = {"select": ("selected", "scores"), "independence_test": ("p_value",)}

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.ASCII)
_MOST_STEPS = 1000

_CaseAnswers = dict[str, dict[int, str]]
"""One case's answers as text, by field and then by step."""


def export_cases(cases: Sequence[Case]) -> dict[str, str]:
    """Return the name and the text of each file to export."""
    layouts = {
        "cases.csv": (("id", "operation", "profile", *SETTINGS), _setting_rows),
        "counts.csv": (("id", "x", "y", "count"), _count_rows),
        "data.csv": (("id", "role", "column", "name", "row", "label"), _label_rows),
        "answers.csv": (ANSWER_COLUMNS, _blank_rows),
    }
    files = {
        name: csv_text(header, (row for case in cases for row in make_rows(case)))
        for name, (header, make_rows) in layouts.items()
    }
    if fragile := [case.id for case in cases if any(map(_needs_17_digits, case.input.values()))]:
        files[NOTE_FILE] = "\n".join([SPREADSHEET_NOTE, "", *fragile, ""])
    return files


def _needs_17_digits(setting: object) -> bool:
    return isinstance(setting, float) and float(f"{setting:.15g}") != setting


def _setting_rows(case: Case) -> Iterator[Sequence[object]]:
    cells = (" ".join(v) if isinstance(v, list) else v for v in map(case.input.get, SETTINGS))
    yield case.id, case.operation, case.profile, *cells


def _count_rows(case: Case) -> Iterator[Sequence[object]]:
    for x, row in enumerate(input_counts(case.input), 1):
        yield from ((case.id, x, y, count) for y, count in enumerate(row, 1))


def _label_rows(case: Case) -> Iterator[Sequence[object]]:
    outcomes = {f"y{number}": y for number, y in enumerate(_outcomes(case), 1)}
    for role, columns in (("feature", input_features(case.input)), ("outcome", outcomes)):
        for position, (name, labels) in enumerate(columns.items(), 1):
            for row, label in enumerate(labels, 1):
                yield case.id, role, position, name, row, label


def _outcomes(case: Case) -> Sequence[Labels]:
    return [case.input["outcome"]] if "outcome" in case.input else case.input.get("outcomes", [])


def _blank_rows(case: Case) -> Iterator[Sequence[object]]:
    """Yield a case's blank rows. A list gets spare rows, so as not to reveal its true length."""
    longest = max(1, len(case.input.get("names", ())) * len(_outcomes(case)))
    for field in case.expected or _FIELDS_OF.get(case.operation, ("value",)):
        for step in range(1, 1 + (longest if field in LIST_FIELDS else 1)):
            yield ANSWERS_FORMAT, case.id, field, step, None


def read_answers(path: Path, cases: Sequence[Case]) -> list[Reply]:
    """Read the reply to each case from a filled answers.csv, as saved by SAS, R or Excel."""
    ids = {case.id for case in (*load_cases(), *cases)}
    rows = _read_rows(path / "answers.csv" if path.is_dir() else path)
    formats = {row[0] for row in rows if row[0]}
    if {_read_number(text) for text in formats} != {ANSWERS_FORMAT}:
        raise DataError(
            f"The answers' format is {excerpt(', '.join(sorted(formats)), 40) or 'not given'}, and "
            f"this release reads format {ANSWERS_FORMAT}. Keep the column format as it was "
            "exported, or upgrade casmi-ref."
        )
    answers: dict[str, _CaseAnswers] = defaultdict(lambda: defaultdict(dict))
    for _, name, field, step, answer in (row for row in rows if row[-1]):
        if name not in ids:
            raise DataError(
                f"There is no case {excerpt(name, 60)!r}. Check that ids were not cut short (in "
                "SAS, use GUESSINGROWS=MAX), and that this release is as new as the export."
            )
        if field not in FIELDS:
            raise DataError(f"{name} has the field {excerpt(field, 60)!r}. Keep it as exported.")
        position = _read_number(step or "1")
        if position not in range(1, 1 + (_MOST_STEPS if field in LIST_FIELDS else 1)):
            raise DataError(
                f"{field} of {name} has the step {excerpt(step, 20)!r}. Count the items of a list "
                "from 1, and give 1 for a single value."
            )
        if answers[name][field].setdefault(int(position), answer) != answer:
            raise DataError(f"{name} has two answers for {field} at step {step}. Remove one.")
    return [_to_reply(answers[case.id]) for case in cases]


def _read_rows(path: Path) -> list[tuple[str, ...]]:
    """Read the five columns as lower-case text.

    A missing cell becomes empty text. NaN is kept, because it is a wrong answer, not a blank.
    """
    try:
        table = read_file(path, ReadOptions(na=(), text=ANSWER_COLUMNS))
    except CasmiError as error:
        # The reader's advice names options that belong to other commands.
        cause = re.split(r"(?<=\.) ", str(error))[0]
        columns = ", ".join(ANSWER_COLUMNS)
        message = f"{cause} Give the exported answers.csv, filled in, with its columns {columns}."
        raise DataError(message) from error
    cells = [map(_clean_cell, table.column(name)) for name in ANSWER_COLUMNS]
    return list(zip(*cells, strict=True))


def _clean_cell(label: object) -> str:
    text = "" if label is None else str(label).strip().lower()
    return "" if looks_missing(text) and text != "nan" else text


def _to_reply(cells: _CaseAnswers) -> Reply:
    words = {text for steps in cells.values() for text in steps.values()}
    if not words or "unsupported" in words:
        return Reply("unsupported", message="The file gives no answer.")
    if words == {"error"}:
        return Reply("error", message="the answer is error.")
    return Reply("result", {field: _read_field(field, steps) for field, steps in cells.items()})


def _read_field(field: str, steps: dict[int, str]) -> object:
    texts = [steps.get(step, "") for step in range(1, max(steps) + 1)]
    values = list(map(_read_number, texts)) if field in NUMBER_FIELDS else texts
    if field not in LIST_FIELDS:
        return values[0]
    return [] if set(texts) == {"none"} else values


def _read_number(text: str) -> float | str:
    """Read a number with a decimal point or comma. Return any other text as it is."""
    text = text.replace("\u2212", "-")
    return float(text.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(text) else text
