import json

import pytest

from casmi_ref import CasmiError
from casmi_ref.conformance import grade_function, load_cases, reference_adapter
from casmi_ref.conformance.ci import compare_runs, format_changes, read_earlier_run
from tests.conformance.spoiling import spoiled

CASES = load_cases(ids="coverage.letters")
NAME = CASES[0].id
ADAPTERS = {
    "pass": reference_adapter,
    "fail": lambda *request: 0.1,
    "unsupported": lambda *request: None,
    "crash": lambda *request: 1 / 0,
}


@pytest.mark.parametrize(
    ("was", "now", "kind"),
    [
        ("pass", "pass", None),
        ("fail", "fail", None),
        ("timeout", "unsupported", None),
        *(("pass", now, "worse") for now in ("fail", "unsupported", "crash")),
        *((was, "pass", "better") for was in ("fail", "unsupported", "timeout", "not_run")),
        ("unsupported", "fail", "newly_failing"),
        (None, "fail", "new"),
    ],
)
def test_each_change_is_listed_and_only_a_lost_pass_is_worse(was, now, kind):
    report = grade_function(ADAPTERS[now], CASES)
    changes = compare_runs({NAME: was} if was else {}, report)
    assert {key: ids for key, ids in changes.items() if ids} == ({kind: [NAME]} if kind else {})
    text = format_changes(changes, report)
    assert text.startswith("WORSE" if kind == "worse" else "NO WORSE")
    assert (f"{NAME} ({now})" in text) == bool(kind)


def test_many_lost_passes_still_fit_a_screen():
    cases = load_cases("core")
    report = grade_function(ADAPTERS["unsupported"], cases)
    text = format_changes(compare_runs({case.id: "pass" for case in cases}, report), report)
    assert text.startswith(f"WORSE than the earlier run: {len(cases)} worse")
    assert len(text.splitlines()) <= 24


def test_a_lost_pass_comes_with_its_cause_and_one_example():
    cases = load_cases("core", "coverage")
    report = grade_function(spoiled("t1_for_coverage"), cases)
    text = format_changes(compare_runs({case.id: "pass" for case in cases}, report), report)
    assert text.splitlines()[1].startswith(f"Likely cause of {len(report.failures)} failures: t1_")
    assert text.count("FAIL ") == 1


def test_cases_that_were_not_run_again_are_counted():
    report = grade_function(reference_adapter, CASES)
    changes = compare_runs({NAME: "pass", "coverage.zeros": "pass"}, report)
    assert format_changes(changes, report).startswith("NO WORSE than the earlier run: 1 left out")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_is_read_as_any_shell_saves_it(encoding, tmp_path):
    content = grade_function(reference_adapter, CASES).to_dict()
    (path := tmp_path / "run.json").write_text(json.dumps(content), encoding=encoding)
    assert read_earlier_run(path, CASES) == {NAME: "pass"}


@pytest.mark.parametrize(
    "text",
    [
        *("", "PASSED", "[]", "{}", '{"cases": 3}', '{"cases": [1]}', '{"cases": []}'),
        '{"cases": [{"id": "coverage.letters"}]}',
        '{"cases": [{"id": "coverage.letters", "verdict": "fine"}]}',
        '{"cases": [{"id": "coverage.zeros", "verdict": "pass"}]}',
    ],
)
def test_a_file_with_nothing_to_compare_is_refused(text, tmp_path):
    (path := tmp_path / "run.json").write_text(text)
    with pytest.raises(CasmiError, match="earlier run with --json"):
        read_earlier_run(path, CASES)
