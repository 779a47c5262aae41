"""The cases as CSV files without their answers, for sites that cannot run a subprocess."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from casmi_ref.conformance.cases import LIST_FIELDS, Case
from casmi_ref.files import OutputError, check_writable, write_atomically

ANSWERS_FORMAT = 1
ANSWER_COLUMNS = ("format", "id", "field", "step", "answer")
_SETTINGS = (
    *("u", "alpha", "missing", "n_features", "fill"),
    *("max_features", "max_score", "method", "estimator", "level"),
)
# The form of a case must not show that its input is invalid.
_FIELDS_OF = {"select": ("selected", "scores"), "independence_test": ("p_value",)}

Row = Sequence[object]


def exported(cases: Sequence[Case]) -> dict[str, str]:
    """Each file's name and text."""
    return {
        "cases.csv": csv_text(("id", "operation", "profile", *_SETTINGS), map(_settings, cases)),
        "counts.csv": csv_text(("id", "x", "y", "count"), _rows(_counts, cases)),
        "data.csv": csv_text(
            ("id", "role", "column", "name", "row", "label"), _rows(_labels, cases)
        ),
        "answers.csv": csv_text(ANSWER_COLUMNS, _rows(_blanks, cases)),
    }


def write_files(folder: Path, files: Mapping[str, str], *, overwrite: bool) -> list[Path]:
    """Write them all into a folder, or none if one would replace a file unasked."""
    make_folder(folder)
    paths = [folder / name for name in files]
    for path in paths:
        check_writable(path, overwrite=overwrite)
    for path in paths:
        write_atomically(path, files[path.name], overwrite=overwrite)
    return paths


def make_folder(folder: Path) -> None:
    """Create the folder, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"Cannot create the folder {folder}: {error.strerror}. Choose another place."
        raise OutputError(message) from error


def csv_text(header: Sequence[str], rows: Iterable[Row]) -> str:
    """A table of our own words and numbers; None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _rows(rows_of: Callable[[Case], Iterable[Row]], cases: Sequence[Case]) -> Iterator[Row]:
    return (row for case in cases for row in rows_of(case))


def _settings(case: Case) -> Row:
    values = (case.input.get(name) for name in _SETTINGS)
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
