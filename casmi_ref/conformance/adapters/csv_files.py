"""Cases out and answers in as CSV files, for sites that cannot run a subprocess."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from casmi_ref.common.errors import CasmiError, DataError
from casmi_ref.common.text import csv_text
from casmi_ref.conformance.adapters.protocol import Reply, excerpt
from casmi_ref.conformance.vectors.cases import (
    FIELDS,
    LIST_FIELDS,
    NUMBER_FIELDS,
    SETTINGS,
    Case,
    load_cases,
)
from casmi_ref.data import ReadOptions, read_file
from casmi_ref.data.options import looks_missing

ANSWERS_FORMAT = 1
ANSWER_COLUMNS = ("format", "id", "field", "step", "answer")
SPREADSHEET_NOTE = (
    "Some settings in cases.csv have 17 digits, and their last digits decide the answer. A "
    "spreadsheet keeps 15. Read them with your program, or leave those cases unanswered."
)
# The form of a case must not show that its input is invalid.
_FIELDS_OF = {"select": ("selected", "scores"), "independence_test": ("p_value",)}

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.ASCII)
_MOST_STEPS = 1000

# field -> step -> text
Cells = dict[str, dict[int, str]]
Row = Sequence[object]


def exported(cases: Sequence[Case]) -> dict[str, str]:
    """Each file's name and text."""
    fragile = cases_needing_17_digits(cases)
    note = {"cases-note.txt": "\n".join([SPREADSHEET_NOTE, "", *fragile, ""])} if fragile else {}
    return {
        "cases.csv": csv_text(("id", "operation", "profile", *SETTINGS), map(_settings, cases)),
        "counts.csv": csv_text(("id", "x", "y", "count"), _rows(_counts, cases)),
        "data.csv": csv_text(
            ("id", "role", "column", "name", "row", "label"), _rows(_labels, cases)
        ),
        "answers.csv": csv_text(ANSWER_COLUMNS, _rows(_blanks, cases)),
    } | note


def cases_needing_17_digits(cases: Iterable[Case]) -> list[str]:
    """The ids of the cases with a setting that a spreadsheet's 15 digits would change."""
    return [
        case.id
        for case in cases
        if any(isinstance(v, float) and float(f"{v:.15g}") != v for v in case.input.values())
    ]


def _rows(rows_of: Callable[[Case], Iterable[Row]], cases: Sequence[Case]) -> Iterator[Row]:
    return (row for case in cases for row in rows_of(case))


def _settings(case: Case) -> Row:
    values = (case.input.get(name) for name in SETTINGS)
    cells = (" ".join(value) if isinstance(value, list) else value for value in values)
    return case.id, case.operation, case.profile, *cells


def _counts(case: Case) -> Iterator[Row]:
    table = case.input.get("table") or [[count] for count in case.input.get("counts", ())]
    for x, row in enumerate(table, 1):
        yield from ((case.id, x, y, count) for y, count in enumerate(row, 1))


def _labels(case: Case) -> Iterator[Row]:
    features = zip(case.input.get("names", ()), case.input.get("columns", ()), strict=True)
    outcomes = [(f"y{number}", y) for number, y in enumerate(_outcomes(case), 1)]
    for role, columns in (("feature", features), ("outcome", outcomes)):
        for position, (name, labels) in enumerate(columns, 1):
            for row, label in enumerate(labels, 1):
                yield case.id, role, position, name, row, label


def _outcomes(case: Case) -> list[Any]:
    return [case.input["outcome"]] if "outcome" in case.input else case.input.get("outcomes", [])


def _blanks(case: Case) -> Iterator[Row]:
    """A list gets as many rows as it could need, so that its true length does not show."""
    longest = max(1, len(case.input.get("names", ())) * len(_outcomes(case)))
    for field in case.expected or _FIELDS_OF.get(case.operation, ("value",)):
        for step in range(1, 1 + (longest if field in LIST_FIELDS else 1)):
            yield ANSWERS_FORMAT, case.id, field, step, None


def read_answers(path: Path, cases: Sequence[Case]) -> list[Reply]:
    """The reply to each case in a filled answers.csv, as SAS, R and spreadsheets save it."""
    answers = _read(path, {case.id for case in (*load_cases(), *cases)})
    return [_reply(answers.get(case.id, {})) for case in cases]


def _read(path: Path, ids: set[str]) -> dict[str, Cells]:
    rows = _answer_rows(path / "answers.csv" if path.is_dir() else path)
    formats = {row[0] for row in rows if row[0]}
    if {_number(text) for text in formats} != {ANSWERS_FORMAT}:
        raise DataError(
            f"The answers' format is {excerpt(', '.join(sorted(formats)), 40) or 'not given'}, and "
            f"this release reads format {ANSWERS_FORMAT}. Keep the column format as it was "
            "exported, or upgrade casmi-ref."
        )
    answers: dict[str, Cells] = defaultdict(lambda: defaultdict(dict))
    for _, name, field, step, answer in rows:
        if not answer:
            continue
        if name not in ids:
            raise DataError(
                f"There is no case {excerpt(name, 60)!r}. Check that ids were not cut short (in "
                "SAS, use GUESSINGROWS=MAX), and that this release is as new as the export."
            )
        if field not in FIELDS:
            raise DataError(
                f"{name} has the field {excerpt(field, 60)!r}. Keep the exported names."
            )
        position = _number(step or "1")
        if position not in range(1, 1 + (_MOST_STEPS if field in LIST_FIELDS else 1)):
            raise DataError(
                f"{field} of {name} has the step {excerpt(step, 20)!r}. Count the items of a list "
                "from 1, and give 1 for a single value."
            )
        if answers[name][field].setdefault(int(position), answer) != answer:
            raise DataError(f"{name} has two answers for {field} at step {step}. Remove one.")
    return answers


def _answer_rows(path: Path) -> list[tuple[str, ...]]:
    """The five columns as lower-case text; a missing cell is empty. NaN stays: it is wrong."""
    try:
        table = read_file(path, ReadOptions(na=(), text=ANSWER_COLUMNS))
    except CasmiError as error:
        # The reader's advice names options that belong to other commands.
        cause = re.split(r"(?<=\.) ", str(error))[0]
        columns = ", ".join(ANSWER_COLUMNS)
        message = f"{cause} Give the exported answers.csv, filled in, with its columns {columns}."
        raise DataError(message) from error
    return list(zip(*(map(_text, table.column(name)) for name in ANSWER_COLUMNS), strict=True))


def _text(label: object) -> str:
    text = "" if label is None else str(label).strip().lower()
    return "" if looks_missing(text) and text != "nan" else text


def _reply(cells: Cells) -> Reply:
    words = {text for steps in cells.values() for text in steps.values()}
    if not words or "unsupported" in words:
        return Reply("unsupported", message="The file gives no answer.")
    if words == {"error"}:
        return Reply("error", message="the answer is error.")
    return Reply("result", {field: _value(field, steps) for field, steps in cells.items()})


def _value(field: str, steps: dict[int, str]) -> Any:
    texts = [steps.get(step, "") for step in range(1, max(steps) + 1)]
    values = list(map(_number, texts)) if field in NUMBER_FIELDS else texts
    if field not in LIST_FIELDS:
        return values[0]
    return [] if set(texts) == {"none"} else values


def _number(text: str) -> Any:
    """The number, with either decimal mark, or else the text."""
    text = text.replace("\u2212", "-")
    return float(text.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(text) else text
