"""The matrix from clause to evidence, and the check of the installed files."""

import re
from pathlib import Path

import pytest
from attrs import evolve

from casmi_ref.audit import qualification, qualify
from casmi_ref.audit.probes import PROBES
from casmi_ref.audit.qualification import CLAUSES, check_files
from casmi_ref.engine import scorer
from tests.audit.installing import write_manifest

SPECIFICATION = Path(__file__).parents[2] / "docs" / "specification.md"


@pytest.fixture(scope="module")
def result():
    return qualify()


def test_every_clause_of_the_specification_has_evidence_that_passes(result):
    specified = re.findall(r"^\| ([A-Z]+-\d+) \| (\w+) \|", SPECIFICATION.read_text(), re.MULTILINE)
    rows = result.to_dict()["clauses"]
    assert [(row["id"], row["source"]) for row in rows] == specified
    assert [row["id"] for row in rows if row["status"] != "pass"] == []
    assert {clause for each in result.evidence for clause in each.clauses} == set(CLAUSES)
    assert {each.kind for each in result.evidence} == {"vector", "paper", "direct"}
    assert result.passed


def test_a_clause_without_evidence_fails(result, monkeypatch):
    monkeypatch.setitem(CLAUSES, "NEW-1", ("paper", "Something new"))
    assert result.passed  # It was made before that clause.
    result = evolve(result, clause_ids=tuple(CLAUSES))
    assert (result.passed, result.summary) == (False, "FAILED: no evidence for NEW-1.")
    assert "no evidence</td>" in result.to_html()


def test_one_failed_vector_fails_its_clauses(result):
    first, *rest = result.evidence
    failed = evolve(result, evidence=(evolve(first, passed=False, message="<wrong>"), *rest))
    assert not failed.passed
    assert {row.id for row in failed.clauses if row.status == "fail"} == set(first.clauses)
    assert "&lt;wrong&gt;" in failed.to_html()


def test_a_fault_in_the_method_and_a_crash_are_failures(monkeypatch):
    def crash():
        raise OSError("the vectors are lost")

    right = scorer.score
    monkeypatch.setattr(scorer, "score", lambda *sums: 0.999 * right(*sums))
    monkeypatch.setattr(qualification, "_vectors", crash)
    monkeypatch.setattr(qualification, "_paper", tuple)
    monkeypatch.setattr(qualification, "PROBES", dict([next(iter(PROBES.items()))]))
    lost, wrong = qualify().evidence
    assert (lost.passed, wrong.passed) == (False, False)
    assert "the vectors are lost" in lost.message
    assert wrong.message.startswith("Step 1, score of")


def test_changed_lost_and_added_files_are_named(tmp_path):
    for name in ("casmi_ref/a.py", "casmi_ref/b.json", "oracle/c.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    assert check_files(tmp_path).status == "not_checked"
    write_manifest(tmp_path)
    assert (check_files(tmp_path).status, check_files(tmp_path).checked) == ("pass", 3)
    (tmp_path / "casmi_ref/b.json").write_text("changed")
    (tmp_path / "oracle/c.py").rename(tmp_path / "oracle/d.py")
    found = check_files(tmp_path)
    assert (found.status, found.changed) == (
        "fail",
        ("casmi_ref/b.json", "oracle/c.py", "oracle/d.py"),
    )
