"""What a record holds, what it leaves out, and how it is written."""

import gzip
import hashlib
import json
import os
import re
import struct
import subprocess
import sys

import pytest
import rfc8785

import casmi_ref as cr
import oracle
from casmi_ref import audit
from casmi_ref.audit import RecordError, load_record, record, report_html, verify
from casmi_ref.audit.recording import without_needless_keeps
from casmi_ref.common.files import OutputError
from casmi_ref.data import Bins, Preparation, Regroup, read_file
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.selection.plan import Plan
from tests.audit.fixtures import CLINIC

X = {"a": ["p", "p", "p", "q", "q", None], "copy": [1, 1, 1, 2, 2, 3]}
Y = [0, 0, 0, 1, 1, 0]


def test_the_public_names():
    assert sorted(audit.__all__) == [
        *("Record", "RecordError", "check", "load_record", "qualify"),
        *("record", "record_schema", "report_html", "verify"),
    ]


def test_profiles_ties_and_defaults_are_recorded():
    (analysis,) = record(X, Y, alpha=1).to_dict()["analyses"]
    assert analysis["counts"]["profiles"] == ["1x1 2x1 3x1 | 2x1 4x1 | 1x1 2x1 3x1"]
    (step,) = analysis["steps"]
    assert (step["tied"], step["margin"]) == (["copy"], 0)
    assert step["candidates"] == pytest.approx({"a": 5 / 6, "copy": 5 / 6})
    assert (analysis["rejected"]["feature"], analysis["stop_reason"]) == ("copy", "no_improvement")
    assert analysis["settings"] == {
        **dict.fromkeys(["n_features", "estimator", "fill", "max_features", "max_score"]),
        "alpha": 1,
        "u": 1,
        "missing": "category",
        "method": "casmi",
        "calibrated": False,
        "seed": 0,
    }


def test_the_hashes_are_those_that_the_manual_describes(tmp_path):
    (path := tmp_path / "t.csv").write_text("a,y\nq,1\np,2\n,1\n")
    content = record(path).to_dict()
    table = b'["a", ["p", "q"]]' + struct.pack("<3i", 1, 0, -1)
    table += b'["y", ["1", "2"]]' + struct.pack("<3i", 0, 1, 0)
    assert content["table"]["sha256"] == hashlib.sha256(table).hexdigest()
    assert content["source"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert content.pop("checksum") == hashlib.sha256(rfc8785.dumps(content)).hexdigest()


def test_decisions_are_marked_given_or_inferred():
    preparation = Preparation(options={"delimiter": ";"}, exclude="id")
    content = record(CLINIC, preparation=preparation).to_dict()
    decisions = [*content["reading"], *content["analyses"][0]["decisions"]]
    marks = {each["name"]: (each["value"], each["given"]) for each in decisions}
    assert (marks["delimiter"], marks["exclude"]) == ((";", True), (["id"], True))
    assert (marks["encoding"], marks["outcome"]) == (("cp1252", False), ("admitted", False))


def test_another_process_time_place_and_form_give_the_same_digest(tmp_path):
    (tmp_path / "other.gz").write_bytes(gzip.compress(CLINIC.read_bytes()))
    command = [sys.executable, "-m", "casmi_ref", "select", "other.gz", "--record", "r.json"]
    environment = os.environ | {"PYTHONHASHSEED": "1", "TZ": "Asia/Tokyo"}
    subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    again, first = load_record(tmp_path / "r.json"), record(CLINIC)
    assert again.digest == record(read_file(CLINIC), "admitted").digest == first.digest
    assert again.to_dict()["checksum"] != first.to_dict()["checksum"]
    assert str(tmp_path) not in (tmp_path / "r.json").read_text()


def test_another_setting_or_cell_gives_another_digest():
    renamed = X | {"a": ["r", "r", "r", "q", "q", None]}
    made = [record(X, Y), record(X, Y, alpha=0.11), record(X, Y, seed=2**100), record(renamed, Y)]
    assert len({each.digest for each in made}) == 4


def test_no_cell_reaches_the_record_or_its_report(tmp_path):
    cells = {
        "id": [f"zqid{i}" for i in range(40)],
        "case": ["zqcase", "ZQCASE"],
        "padded": ["zqpad", " zqpad ", "zqother"],
        "numbers": ["77123", "77123.0", "77124"],
        "mixed": [*(str(77200 + i) for i in range(39)), "zqstray"],
        "dates": ["1977-03-04", "3/4/1977", "4/3/1977"],
        "errors": ["#DIV/0!", "zqvalue"],
        "rare": ["zqcommon"] * 38 + ["zqrare1", "zqrare2"],
        "age": [str(77300 + i) for i in range(40)],
        "y": ["yes", "no"],
    }
    rows = [",".join(each[i % len(each)] for each in cells.values()) for i in range(40)]
    path = tmp_path / "t.csv"
    path.write_text("\n".join(["zqtitle", "", ",".join(cells), *rows, "", "zqfooter"]))
    preparation = Preparation(bins=[Bins("age", "frequency", 2)], regroupings=[Regroup("rare", 3)])
    made = record(path, preparation=preparation, alpha=1, intervals=True, stability=2)
    quoting = {notice.code for notice in read_file(path).notices if notice.detail}
    assert len(quoting) >= 6
    (analysis,) = made.to_dict()["analyses"]
    assert quoting <= {notice["code"] for notice in analysis["notices"]}
    (cut,) = analysis["decisions"][2]["value"]["cuts"]
    for text in (json.dumps(made.to_dict()), report_html(made, path)):
        assert "zq" not in text.lower()
        assert "#DIV" not in text
        words = set(re.findall(r"(?<![\w.])(?:77\d{3}|1977)\b", text))
        assert words == {str(int(cut))}


@pytest.mark.parametrize("is_fitted_elsewhere", [False, True])
def test_a_fitted_regrouping_keeps_its_labels_out(is_fitted_elsewhere):
    doctors = ["zqAdams"] * 12 + ["zqBaker"] * 6 + ["zqClark", "zqDavis"]
    table, y = {"doctor": doctors}, [0] * 11 + [1] * 9
    training = {"doctor": ["zqBaker", "zqClark", "zqEvans"] * 3} if is_fitted_elsewhere else table
    preparation = Preparation(regroupings=[Regroup("doctor", 3).fit(training)])
    made = record(table, y, preparation=preparation)
    page = report_html(made, table, y)
    assert "zq" not in made.text + page + report_html(made)
    assert verify(made, table, y, report=page).first_difference is None
    kept = "6x1 13x1" if is_fitted_elsewhere else "2x1 6x1 12x1"
    assert kept in made.to_dict()["analyses"][0]["counts"]["profiles"][0]


@pytest.mark.parametrize("min_count", [None, 5])
@pytest.mark.parametrize(
    ("outcome", "labels", "group", "shown"),
    [
        ("status", ["Relapsed"] * 20 + ["Recovered"] * 17 + ["zqDied"] * 3, None, 2),
        ("status", ["Relapsed"] * 20 + ["Recovered"] * 14 + ["zqDied"] * 6, "who", 2),
        ("status", [f"zq{i // 2}" for i in range(40)], None, 0),
        ("Patient", ["zqAdams", "zqBaker"] * 20, None, 0),
        ("last_name", ["zqAdams", "zqBaker"] * 20, None, 0),
    ],
)
def test_common_classes_are_named_and_people_and_rare_ones_are_not(
    outcome, labels, group, shown, min_count
):
    table = {"a": [0] * 20 + [1] * 20, "who": [min(i, 34) for i in range(40)], outcome: labels}
    made = record(table, preparation=Preparation(group=group), min_count=min_count)
    page = report_html(made, table)
    assert "replay: AGREES" in page
    assert "zq" not in made.text + page
    assert made.text_held().get("outcome classes", []) == ["Relapsed", "Recovered"][:shown]


def test_many_classes_are_named_only_in_a_table():
    X, y = {"a": [0, 1] * 33}, [f"zq{i}" for i in range(11)] * 6
    assert "zq" not in record(X, y).text
    assert len(record(X, y, min_count=5).text_held()["outcome classes"]) == 11


def test_saving_shows_every_text_of_the_users_that_the_record_holds(casmi, tmp_path):
    rows = (f"zqa{i % 3},{i},zqid{i},zqw{i % 2},zqy{i % 2}" for i in range(40))
    (path := tmp_path / "zqfile").write_text("\n".join(["zqA,zqAge,zqId,zqW,zqY", *rows]))
    flags = "--exclude zqId --bin zqAge=width:2 --where zqA=zqa0,zqa1 --na zqnone --table "
    flags += "--missing-code zqA=zqcode --blank zqW=zqblank --analyst zqme"
    done = casmi("select", path, *flags.split(), "--record", tmp_path / "r.json")
    held = set(re.findall(r"zq\w+", (tmp_path / "r.json").read_text()))
    shown = done.stderr.partition("this text of yours:")[2]
    assert held == set(re.findall(r"zq\w+", shown))
    assert {"zqw0", "zqnone", "zqme", "zqfile"} <= held


def test_recording_a_selection_by_casmi_needs_no_replay(monkeypatch):
    monkeypatch.setattr(oracle, "replay", None)
    assert record(X, Y, alpha=1).to_dict()["analyses"][0]["steps"][0]["tied"] == ["copy"]


@pytest.mark.parametrize(
    ("first", "others"),
    [
        ("Smith,m,yes", lambda i: f"{'ab'[i % 2]},{'mf'[i % 2]},{['yes', 'no'][i % 2]}"),
        ("Smith,Jo,1 High St,AB1,yes", lambda i: f"N{i},F{i},{i} Rd,C{i},{['yes', 'no'][i % 2]}"),
        ("Smith,Jo,1950-02-03,rare", lambda i: f"N{i},F{i},1960-01-{i + 1:02},{'ab'[i % 2]}"),
    ],
)
def test_a_first_row_that_may_be_a_patient_is_not_recorded(first, others, casmi, tmp_path):
    rows = [first, *map(others, range(20))]
    (path := tmp_path / "t.csv").write_text("\n".join(rows))
    done = casmi("select", path, "--record", tmp_path / "r.json")
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [path])
    assert "--header-row" in done.stderr
    assert casmi("select", path, "--header-row", 0, "--record", tmp_path / "r.json").exit_code == 0
    assert "Smith" not in (tmp_path / "r.json").read_text()


@pytest.mark.parametrize(
    ("settings", "marks"),
    [
        ({}, []),
        ({"calibrated": True, "alpha": 0.5}, ["calibrated"]),
        ({"intervals": True, "alpha": 1}, ["intervals"]),
        ({"stability": 4}, ["stability"]),
        ({"method": "jmi", "estimator": "z", "n_features": 2}, ["hz_baseline"]),
    ],
)
def test_extensions_are_marked_and_verify(settings, marks):
    made = record(X, Y, **settings)
    assert made.to_dict()["analyses"][0]["extensions"] == marks
    result = verify(made, X, Y)
    assert (result.first_difference, result.is_complete) == (None, True)
    needs_rows = set(marks) - {"hz_baseline"}
    assert needs_rows <= {check.name for check in result.checks}
    assert sum("were not recomputed" in text for text in verify(made).unchecked) == len(needs_rows)
    assert ("an extension" in report_html(made)) == bool(marks)


def test_saving_overwrites_nothing_unless_asked(tmp_path):
    (path := tmp_path / "r.json").write_text("precious")
    made = record(X, Y, seed=2**100)
    with pytest.raises(OutputError, match="exists"):
        made.save(path)
    assert path.read_text() == "precious"
    made.save(path, overwrite=True)
    assert load_record(path) == made


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "r.json").write_text("precious")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match="No space left"):
        record(X, Y).save(path, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "precious")


def test_bad_arguments_name_their_cause():
    with pytest.raises(cr.ParameterError, match="'alpa' is not a setting"):
        record(X, Y, alpa=0.1)
    with pytest.raises(cr.ParameterError, match="either y or outcomes"):
        record(X, Y, outcomes=["a"])
    with pytest.raises(RecordError, match="valid text"):
        record({"\ud800": X["a"]}, Y)


def test_kept_labels_are_dropped_only_where_the_count_gives_them_again():
    table = as_dataset({"name": list("AABBC"), "y": [0, 1, 0, 1, 0]})
    fitted = Preparation(regroupings=[Regroup("name", 2).fit(table)])
    assert without_needless_keeps(Plan(fitted), table).regroupings == (Regroup("name", 2),)
    other = Preparation(regroupings=[Regroup("name", 2, keep=["A"])])
    assert without_needless_keeps(Plan(other), table) == other
