"""Answers from a file, as SAS, R and spreadsheets save them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from casmi_ref.conformance.cases import FIELDS, LIST_FIELDS, NUMBER_FIELDS, Case, load_cases
from casmi_ref.conformance.exchange import ANSWER_COLUMNS, ANSWERS_FORMAT
from casmi_ref.conformance.grading import report_on
from casmi_ref.conformance.protocol import Reply, excerpt
from casmi_ref.conformance.results import Report
from casmi_ref.data import ReadOptions, read_file
from casmi_ref.data.options import looks_missing
from casmi_ref.errors import CasmiError, DataError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.ASCII)
_MOST_STEPS = 1000

# field -> step -> text
Cells = dict[str, dict[int, str]]


def grade_answers(path: str | os.PathLike[str], cases: Iterable[Case] | None = None) -> Report:
    """Grade a filled copy of the exported answers.csv. A case with no answer is unsupported."""
    chosen = load_cases() if cases is None else tuple(cases)
    answers = _read(Path(path), {case.id for case in (*load_cases(), *chosen)})
    replies = [_reply(answers.get(case.id, {})) for case in chosen]
    return report_on(Path(path).name, chosen, replies)


def _read(path: Path, ids: set[str]) -> dict[str, Cells]:
    rows = _rows(path / "answers.csv" if path.is_dir() else path)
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


def _rows(path: Path) -> list[tuple[str, ...]]:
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
    result = {field: _value(field, steps) for field, steps in cells.items()}
    if result.get("selected") == []:
        result.setdefault("scores", [])
    return Reply("result", result)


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
