import csv
import io
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import openpyxl
import pytest

from casmi_ref import CasmiError
from casmi_ref.common.text import csv_text
from casmi_ref.conformance import grade_answers, load_cases, reference_adapter
from casmi_ref.conformance.cases import input_size
from casmi_ref.conformance.csv_files import export_cases

FORMAT_1 = Path(__file__).parent / "fixtures" / "answers_format_1.csv"
CASES = [case for case in load_cases() if input_size(case.input) < 2500]


def numbers_in(text):
    return int(text) if text.lstrip("-").isdigit() else float(text)


@pytest.fixture(scope="module")
def files():
    return {
        name: list(csv.DictReader(io.StringIO(text))) for name, text in export_cases(CASES).items()
    }


@pytest.fixture(scope="module")
def requests(files):
    """The inputs, rebuilt from the exported files as their user would."""
    cells = defaultdict(lambda: defaultdict(list))
    for row in files["counts.csv"]:
        cells[row["id"], "counts"][row["x"]].append(numbers_in(row["count"]))
    for row in files["data.csv"]:
        cells[row["id"], row["role"]][row["name"]].append(row["label"] or None)
    found = {}
    for row in files["cases.csv"]:
        name, operation, _, *_ = row.values()
        inputs = {key: text for key, text in list(row.items())[3:] if text}
        for key in inputs.keys() - {"missing", "method", "estimator"}:
            inputs[key] = inputs[key].split() if key == "fill" else numbers_in(inputs[key])
        table, features = list(cells[name, "counts"].values()), cells[name, "feature"]
        outcomes = list(cells[name, "outcome"].values())
        if operation in ("entropy_plugin", "entropy_z", "coverage"):
            inputs["counts"] = [count for (count,) in table]
        elif table:
            inputs["table"] = table
        else:
            inputs |= {"names": list(features), "columns": list(features.values())}
            many = operation == "select_each"
            inputs |= {"outcomes": outcomes} if many else {"outcome": (outcomes or [[]])[0]}
        found[name] = operation, inputs
    return found


@pytest.fixture(scope="module")
def filled(files, requests):
    """The exported answers.csv with our answers, as rows of Python values."""
    answers = {}
    for name, request in requests.items():
        try:
            answers[name] = reference_adapter(*request)
        except CasmiError:
            answers[name] = defaultdict(lambda: "error")
    rows = []
    for row in files["answers.csv"]:
        value, step = answers[row["id"]][row["field"]], int(row["step"])
        items = (value or ["none"]) if isinstance(value, list) else [value]
        rows.append([1, row["id"], row["field"], step, dict(enumerate(items, 1)).get(step)])
    return [list(files["answers.csv"][0]), *rows]


def saved(rows, cell=repr, blank="", text=str, delimiter=",", end="\r\n"):
    def written(value):
        return blank if value is None else cell(value) if isinstance(value, float) else text(value)

    return "".join(delimiter.join(map(written, row)) + end for row in rows)


def best12(value):
    """SAS's default format: as many digits as fit in twelve characters."""
    texts = (f"{value:.{digits}G}" for digits in range(11, 0, -1))
    return next(text for text in texts if len(text) <= 12).rjust(12)


def with_row_names(rows):
    return [[str(number or ""), *row] for number, row in enumerate(rows)]


def comma(value):
    return f"{value:.15G}".replace(".", ",")


DIALECTS = {
    "plain": lambda rows: csv_text(rows[0], rows[1:]).encode(),
    "sas": lambda rows: saved(rows, best12, ".", lambda v: str(v).upper().ljust(8)).encode(),
    "write.csv": lambda rows: saved(with_row_names(rows), blank="NA", text='"{}"'.format).encode(),
    "german spreadsheet": lambda rows: saved(rows, comma, delimiter=";").encode("utf-8-sig"),
    "quoted decimal comma": lambda rows: saved(rows, lambda v: f'"{comma(v)}"').encode(),
    "unicode text": lambda rows: saved(rows, delimiter="\t").encode("utf-16"),
    "old mac": lambda rows: saved(rows, end="\r").encode(),
    "sorted, with notes": lambda rows: saved(
        [[*row[::-1], "caf\xe9" if i else "note"] for i, row in enumerate([rows[0], *rows[:0:-1]])]
    ).encode("cp1252"),
}


def not_passed(path):
    return [result for result in grade_answers(path, CASES).results if result.verdict != "pass"]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_exported_files_suffice_to_pass_every_case(dialect, filled, tmp_path):
    (tmp_path / "answers.csv").write_bytes(DIALECTS[dialect](filled))
    assert not_passed(tmp_path) == []


def test_answers_in_a_workbook(filled, tmp_path):
    book = openpyxl.Workbook()
    for row in filled:
        book.active.append(row)
    book.save(tmp_path / "answers.xlsx")
    assert not_passed(tmp_path / "answers.xlsx") == []


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_answers_as_r_itself_saves_them(filled, tmp_path):
    (tmp_path / "in.csv").write_bytes(DIALECTS["plain"](filled))
    script = "a <- read.csv('in.csv', na.strings = ''); write.csv(a, '1'); write.csv2(a, '2')"
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    assert not_passed(tmp_path / "1") == not_passed(tmp_path / "2") == []


def test_a_stored_file_of_format_1_keeps_its_verdicts():
    results = {result.id: result for result in grade_answers(FORMAT_1).results}
    assert {name: r.verdict for name, r in results.items() if r.verdict != "unsupported"} == {
        "entropy_z.letters": "pass",
        "entropy_plugin.fair-coin": "fail",
        "coverage.letters": "pass",
        "entropy_z.negative-count": "pass",
        "mutual_information_z.two-rows": "pass",
        "select.halves": "pass",
        "select.nothing-passes": "pass",
    }
    assert results["entropy_plugin.fair-coin"].cause == "base_2"


def test_a_file_without_scores_passes_on_its_selections(filled, tmp_path):
    (tmp_path / "answers.csv").write_text(saved([row for row in filled if row[2] != "scores"]))
    report = grade_answers(tmp_path, load_cases("baselines"))
    assert {(result.verdict, result.numbers) for result in report.results} == {("pass", None)}


def test_the_blank_file_passes_nothing(tmp_path):
    (tmp_path / "answers.csv").write_text(export_cases(CASES)["answers.csv"])
    report = grade_answers(tmp_path)
    assert not report.ok
    assert {result.verdict for result in report.results} == {"unsupported"}


@pytest.mark.parametrize("answer", ["NaN", "Inf", "#DIV/0!", "70%", "none", "error", "1e999"])
def test_what_is_no_number_fails(answer, tmp_path):
    (tmp_path / "answers.csv").write_text(FORMAT_1.read_text().replace(",0.7\n", f",{answer}\n"))
    assert grade_answers(tmp_path, load_cases(ids="coverage.letters")).results[0].verdict == "fail"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,coverage.letters", "2,coverage.letters", "reads format 1"),
        ("coverage.letters", "coverage.let", "cut short"),
        ("coverage.letters,value", "coverage.letters,val", "field 'val'"),
        ("coverage.letters,value,1", "coverage.letters,value,2", "step '2'"),
        ("scores,2", "scores,1e9", "step '1e9'"),
        ("selected,2", "selected,1", "two answers"),
        (",answer\n", ",result\n", "with its columns"),
        (",0.7\n", ",0,7\n", "Line 4 has 6 cells"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(old, new, words, tmp_path):
    (tmp_path / "answers.csv").write_text(FORMAT_1.read_text().replace(old, new))
    with pytest.raises(CasmiError, match=words):
        grade_answers(tmp_path)
