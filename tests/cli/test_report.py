"""The files that `casmi select` and `casmi report` write."""

import json
import shutil
from pathlib import Path

import pytest

from casmi_ref.engine import scorer
from tests.audit.fixtures import CLINIC, FOLDER


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(CLINIC, tmp_path)
    shutil.copy(FOLDER / "defaults.json", tmp_path / "old.json")
    monkeypatch.chdir(tmp_path)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_a_report_from_a_record_is_the_report_from_select(casmi):
    done = casmi("select", "clinic.csv", "--record", "r.json", "--report", "a.html", "--json")
    assert (done.exit_code, json.loads(done.stdout)["outcome"]) == (0, "admitted")
    done = casmi("report", "r.json", "b.html", "--data", "clinic.csv", "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["report"], result["agrees"]) == (0, "b.html", True)
    assert files()["a.html"] == files()["b.html"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("select clinic.csv --record old.json", "--overwrite"),
        ("select clinic.csv --record new.json --report old.json", "--overwrite"),
        ("select clinic.csv --record ./clinic.csv --overwrite", "already an input"),
        ("select clinic.csv --record same --report same", "already an input or output"),
        ("select clinic.csv --record new.json --report absent/r.html", "does not exist"),
        ("select clinic.csv --report . --overwrite", "is a folder"),
        ("select clinic.csv --record old.json --overwrite --outcome nothing", "nothing"),
        ("select clinic.csv --study Trial", "does nothing without --record"),
        ("report old.json clinic.csv", "--overwrite"),
        ("report old.json old.json --overwrite", "already an input"),
        ("report old.json clinic.csv --data clinic.csv --overwrite", "already an input"),
        ("report clinic.csv new.html", "not a record"),
    ],
)
def test_a_refusal_writes_and_loses_nothing(casmi, command, cause):
    before = files()
    done = casmi(*command.split())
    assert (done.exit_code, done.stdout, files()) == (2, "", before)
    assert cause in done.stderr


def test_overwrite_replaces(casmi):
    done = casmi("select", "clinic.csv", "--alpha", 0.5, "--record", "old.json", "--overwrite")
    assert done.exit_code == 0
    assert json.loads(files()["old.json"])["analyses"][0]["settings"]["alpha"] == 0.5


def test_a_page_that_reports_a_difference_is_written_and_exits_1(casmi, monkeypatch):
    assert casmi("report", "old.json", "a.html", "--example").exit_code == 1
    assert b"DIFFERS. Other data" in files()["a.html"]
    right = scorer.score
    monkeypatch.setattr(scorer, "score", lambda *sums: 0.99 * right(*sums))
    done = casmi("select", "clinic.csv", "--report", "b.html")
    assert done.exit_code == 1
    assert "The oracle DIFFERS. Step 1" in done.stderr
    assert b"DIFFERS. Step 1" in files()["b.html"]
