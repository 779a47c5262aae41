"""Verifying against data in other forms, and refusing what is no record."""

import bisect
import csv
import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from openpyxl import Workbook

import casmi_ref as cr
from casmi_ref.audit import (
    RecordError,
    load_record,
    qualification,
    qualify,
    record,
    report_html,
    verify,
)
from casmi_ref.audit.probes import PROBES
from casmi_ref.data import Bins, Preparation, ReadOptions, read_file
from casmi_ref.data.preparation import binning
from casmi_ref.engine import scorer
from tests.audit.fixtures import CLINIC, FOLDER, content_of, resealed
from tests.twins.tables import requests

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
    assert ("every recorded count matches" in result.first_difference) == counts_hold


@pytest.mark.parametrize(("na", "levels"), [(None, 2), (["NA"], 3)])
def test_missing_values_that_a_file_declares_are_read_again_alike(na, levels, tmp_path):
    frame, path = pd.DataFrame({"a": [1, 99, 2, 1], "y": [0, 1, 1, 0]}), tmp_path / "coded.sav"
    pyreadstat.write_sav(frame, str(path), missing_ranges={"a": [99]})
    made = record(path, preparation=Preparation(options={"na": na}), missing="pairwise")
    assert made.to_dict()["analyses"][0]["screen"][0]["df"] == levels - 1
    result = verify(made, path)
    assert (result.data, result.first_difference) == ("same_file", None)


@pytest.mark.parametrize(
    ("rule", "function", "broken"),
    [
        (Bins("age", "frequency", 2), "equal_frequency", lambda values, *_: [values[3]]),
        (Bins("age", "width", 2), "equal_width", lambda values, *_: [values[0]]),
        (Bins("age", "supervised"), "best_split", lambda x, _: int(x.min())),
        (Bins("age", cuts=[71]), "bisect_right", bisect.bisect_left),
    ],
    ids=["frequency", "width", "supervised", "edge"],
)
def test_broken_binning_fails_verify_and_qualify(rule, function, broken, monkeypatch):
    monkeypatch.setattr(binning, function, broken)
    result = verify(record(CLINIC, preparation=Preparation(bins=[rule])), CLINIC)
    assert "oracle" in result.first_difference
    assert [check.name for check in result.checks if not check.agrees] == ["preprocessing"]
    for slow in ("_vectors", "_paper"):
        monkeypatch.setattr(qualification, slow, tuple)
    probes = {name: each for name, each in PROBES.items() if each[0][0].startswith("BIN")}
    monkeypatch.setattr(qualification, "PROBES", probes)
    assert "fail" in {row.status for row in qualify().clauses if row.id.startswith("BIN")}


@given(requests(most_rows=30))
@settings(max_examples=max(25, settings().max_examples // 3))
def test_an_honest_record_of_any_preparation_verifies_and_makes_its_page(request_):
    table, preparation, outcome, include = request_
    try:
        made = record(table, outcome, preparation=preparation, include=include, min_count=2)
    except cr.CasmiError:
        return
    page = report_html(made, table)
    assert verify(made, table, report=page).first_difference is None
    with pytest.raises(RecordError, match="needs the table"):  # It is not said to differ.
        verify(made, report=page)


def test_long_checks_report_progress_and_use_the_executor():
    class Counting(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            origins.add(getattr(function, "func", function).__module__.partition(".")[0])
            return super().submit(function, *arguments)

    origins, calls = set(), []
    with Counting(2) as pool:
        arguments = {"executor": pool, "progress": lambda *call: calls.append(call)}
        result = verify(FOLDER / "extensions.json", CLINIC, **arguments)
    assert result == verify(FOLDER / "extensions.json", CLINIC)
    assert "oracle" in origins
    assert {(1, 10), (10, 10), (3, 3)} <= set(calls)  # These are permutations, and subsamples.


def test_a_record_that_is_too_large_is_refused_unread(tmp_path):
    with (path := tmp_path / "r.json").open("wb") as stream:
        stream.truncate(7 * 10**9)
    for arguments in ({"record": path}, {"record": RECORD, "report": path}):
        with pytest.raises(RecordError, match="raise --max-record-size"):
            verify(**arguments)
    path.unlink()
    assert load_record(RECORD, max_size=RECORD.stat().st_size)
    with pytest.raises(RecordError, match="above the limit"):
        load_record(RECORD, max_size=RECORD.stat().st_size - 1)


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
        (setting("format", to=4), "format 4.*Install a newer"),
        (setting("specification", to=3), "specification 3.*Install a newer"),
        (setting("format", to=2), "'statement' is a required"),
        (setting("statement", to={}), "malformed"),
        (setting("reading", 0, "value", to=json.loads("[" * 30 + "]" * 30)), "nested too deeply"),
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
        (setting("counts", "tables", to=[]), "belong to no table"),
        (setting("counts", to={"tables": [], "profiles": []}), "lacks the counts"),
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


def test_a_closed_standard_input_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(ValueError, match=r"(?i)standard input"):
        verify(FOLDER / "defaults.json", "-")
