"""Verifying against data in other forms, and refusing what is no record."""

import csv
import gzip
import json
import sys

import pandas as pd
import pyreadstat
import pytest
from openpyxl import Workbook

import casmi_ref as cr
from casmi_ref.audit import RecordError, load_record, record, report_html, verify
from casmi_ref.data import Preparation, ReadOptions, read_file
from casmi_ref.engine import scorer
from tests.audit.fixtures import CLINIC, FOLDER, content_of, resealed

RECORD = FOLDER / "prepared.json"


@pytest.fixture
def rows():
    table = read_file(CLINIC).to_dict()
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def as_csv(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, **dialect).writerows(rows)
    return path


def as_workbook(path, rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize(
    "save",
    [
        as_csv,
        as_workbook,
        lambda path, rows: as_csv(path, rows, "utf-16", delimiter="\t", quoting=csv.QUOTE_ALL),
        lambda path, rows: path.write_bytes(gzip.compress(CLINIC.read_bytes())),
    ],
    ids=["csv", "xlsx", "utf-16", "gzip"],
)
def test_the_same_table_saved_differently(save, rows, tmp_path):
    save(tmp_path / "copy", rows)
    result = verify(RECORD, tmp_path / "copy")
    assert (result.data, result.first_difference) == ("same_table", None)
    assert any("original file" in text for text in result.unchecked)


def test_a_form_that_cannot_be_inferred_takes_options(rows, tmp_path):
    path = as_csv(tmp_path / "copy", rows, "mac_roman")
    assert verify(RECORD, path, options=ReadOptions(encoding="mac_roman")).data == "same_table"


@pytest.mark.parametrize(
    ("change", "words", "counts_hold"),
    [
        (lambda rows: [rows[0], [rows[1][0], "no", *rows[1][2:]], *rows[2:]], "a cell", False),
        (lambda rows: rows[:-1], "71 rows and 8 columns, where the record has 72 and 8", False),
        (lambda rows: [rows[0], *rows[:0:-1]], "their order", True),
        (lambda rows: [row[:3] for row in rows], "3 columns", False),
    ],
    ids=["cell", "row", "order", "columns"],
)
def test_other_data(change, words, counts_hold, rows, tmp_path):
    result = verify(FOLDER / "defaults.json", as_csv(tmp_path / "other", change(rows)))
    assert (result.data, result.agrees, result.is_complete) == ("other_data", False, False)
    assert words in result.first_difference
    assert ("every recorded count holds" in result.first_difference) == counts_hold


@pytest.mark.parametrize(("na", "levels"), [(None, 2), (["NA"], 3)])
def test_missing_values_that_a_file_declares_are_read_again_alike(na, levels, tmp_path):
    frame, path = pd.DataFrame({"a": [1, 99, 2, 1], "y": [0, 1, 1, 0]}), tmp_path / "coded.sav"
    pyreadstat.write_sav(frame, str(path), missing_ranges={"a": [99]})
    made = record(path, preparation=Preparation(options={"na": na}), missing="pairwise")
    assert made.to_dict()["analyses"][0]["screen"][0]["df"] == levels - 1
    result = verify(made, path)
    assert (result.data, result.first_difference) == ("same_file", None)


def test_verifying_calls_none_of_the_methods_arithmetic():
    called = set()

    def note(frame, event, _argument):
        if event == "call" and frame.f_code.co_name != "<module>":
            called.add(frame.f_globals.get("__name__", ""))

    X, y = {"a": [0, 0, 1, 1, None, 1], "b": [0, 1, 0, 1, 0, 1]}, [0, 0, 1, 1, 1, 1]
    settings = {"n_features": 2, "fill": "jmi", "missing": "pairwise", "alpha": 0.5}
    made = [
        record(X, y, stability=1, intervals=True, **settings),
        record(X, y, calibrated=True, max_features=1, alpha=0.5),
    ]
    sys.setprofile(note)
    try:
        results = [verify(each, X, y) for each in made]
    finally:
        sys.setprofile(None)
    assert all(result.agrees and result.is_complete for result in results)
    assert {"oracle.entropies", "oracle.permutations", "oracle.intervals"} <= called
    computing = ("method", "engine", "extensions", "selection", "estimators")
    ours = {name for name in called if name.startswith(tuple(f"casmi_ref.{x}" for x in computing))}
    assert ours <= {"casmi_ref.method.table"}  # Reading the data ends in a Sample.


def test_a_fault_in_the_method_is_found(monkeypatch):
    right = scorer.score
    monkeypatch.setattr(scorer, "score", lambda *sums: 0.999999 * right(*sums))
    result = verify(record(CLINIC), CLINIC)
    assert result.first_difference.startswith("Step 1, score of")


def without(key):
    return lambda content: content["analyses"][0].pop(key)


def setting(*path, to):
    def change(content):
        for key in path[:-1]:
            content = content[key]
        content[path[-1]] = to

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (setting("format", to=2), "format 2.*Install a newer"),
        (setting("specification", to=2), "specification 2.*Install a newer"),
        (setting("kind", to="other"), "not a record"),
        (setting("extra", to=1), "malformed.*'extra'"),
        (setting("analyses", to=[]), r"malformed at \$.analyses"),
        (without("counts"), "'counts' is a required"),
        (setting("analyses", 0, "n_rows", to=69.0), "n_rows"),
        (setting("analyses", 0, "screen", 0, "passed", to="false"), r"screen\[0\].passed"),
        (setting("analyses", 0, "steps", 0, "score", to=float("nan")), "NaN is not a finite"),
        (setting("analyses", 0, "steps", 0, "score", to=10**400), r"steps\[0\].score"),
        (setting("analyses", 0, "counts", "profiles", 0, to="3x"), r"profiles\[0\]"),
    ],
)
def test_a_malformed_or_newer_record_is_refused(change, words, tmp_path):
    change(content := content_of("defaults"))
    (path := tmp_path / "r.json").write_text(json.dumps(content))
    with pytest.raises(RecordError, match=words):
        load_record(path)


def test_a_record_cut_anywhere_and_other_files_are_refused(tmp_path):
    whole, path = RECORD.read_bytes().rstrip(), tmp_path / "r.json"
    twice = whole.replace(b'"format": 1,', b'"format": 1, "format": 1,')
    others = [twice, b"\xff\xfe\x00", b"[" * 100_000, CLINIC.read_bytes(), whole[:-1]]
    for text in [*others, *(whole[:end] for end in range(0, len(whole), 97))]:
        path.write_bytes(text)
        with pytest.raises(RecordError, match="cut short, damaged or not a record"):
            load_record(path)
    with pytest.raises(RecordError, match="Cannot read"):
        load_record(tmp_path / "absent.json")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (setting("counts", "profiles", 0, to="1x1 | 2x1 | 1x1"), "must count the same rows"),
        (setting("counts", "tables", 0, "features", 0, to=99), "no feature or profile number 99"),
        (setting("counts", "tables", to=[]), "lacks the counts"),
        (setting("n_rows", to=10**400), "more than its table has"),
    ],
)
def test_impossible_counts_are_a_difference_that_the_report_shows(change, words):
    change((content := content_of("defaults"))["analyses"][0])
    assert words in report_html(resealed(content))


def test_options_need_data():
    with pytest.raises(cr.ParameterError, match="Give the data too"):
        verify(RECORD, y=[0, 1])


def test_real_data(shared):
    path = shared / "peer" / "house_votes.csv"
    assert verify(record(path, missing="pairwise"), path).first_difference is None
