"""Requests and replies, the manual's adapter in R, and the advice on the usual slips."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from casmi_ref.conformance import grade_command, grade_function, load_cases, reference_adapter
from casmi_ref.conformance.protocol import parse_reply, request_line
from tests.conformance.test_process import CASES, python

PROTOCOL = Path(__file__).parents[2] / "docs" / "protocol.md"
NEVER = "FAILED: The adapter never gave a valid reply, so nothing was graded."
REPLY = "import json; print(json.dumps(dict(id=%s, result=dict(other=1))))"


def words_of(report):
    return " ".join(str(report).split())


@pytest.fixture(scope="module")
def r_source():
    probe = ["Rscript", "-e", "library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(probe, check=False).returncode:
        pytest.skip("needs R and jsonlite")
    block = r"<!-- file: adapter\.R -->\n```r\n(.*?)```"
    return re.search(block, PROTOCOL.read_text("utf-8"), re.DOTALL)[1]


def test_the_manuals_r_adapter_passes_every_case_of_coverage(r_source, tmp_path):
    (path := tmp_path / "adapter.R").write_text(r_source)
    cases = [*load_cases(operations="coverage"), *load_cases(ids="select.halves")]
    report = grade_command(["Rscript", str(path)], cases, timeout=120)
    assert [case.verdict for case in report.results] == ["pass"] * 27 + ["unsupported"]


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("auto_unbox = TRUE, ", "", "auto_unbox = TRUE"),
        ('file("stdin", "r")', "stdin()", 'read file("stdin"), not stdin()'),
    ],
)
def test_slips_in_r_are_named(right, wrong, advice, r_source, tmp_path):
    (path := tmp_path / "adapter.R").write_text(r_source.replace(right, wrong))
    assert advice in words_of(grade_command(["Rscript", str(path)], CASES[:1], timeout=120))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("print('cannot ' + 'open')", "Not a JSON object: 'cannot open'."),
        ("exit = __import__('sys').exit; exit('no ' + 'file')", "standard error ends: no file"),
        ("import os; os.write(2, b'no ' + b'file'); print(1)", "standard error ends: no file"),
        ("pass", "status 0. It must reply to each line"),
        (REPLY % "[json.loads(input())['id']]", "a list of one, not text. In R, give toJSON auto"),
    ],
)
@pytest.mark.parametrize("cases", [CASES, load_cases("core")], ids=["few", "given-up"])
def test_an_adapter_that_never_replies_is_not_graded(source, words, cases):
    report = grade_command(python(source), cases, timeout=60)
    text = words_of(report)
    assert text.startswith(NEVER)
    assert (text.count(words), report.ok, len(report.failures)) == (1, False, len(cases))
    assert not re.search("Send other output|paper: fail", text)


def test_a_reply_that_lacks_its_field_is_still_a_reply():
    report = grade_command(python(REPLY % "json.loads(input())['id']"), CASES[:1], timeout=60)
    assert "The result needs value" in words_of(report)
    assert NEVER not in words_of(report)


def test_a_function_cannot_alter_the_cases():
    cases = load_cases(ids="entropy_z.letters")
    grade_function(lambda operation, inputs: inputs["counts"].clear(), cases)
    assert grade_function(reference_adapter, cases).ok


def test_a_request_withholds_the_answer():
    for case in load_cases():
        assert json.loads(request_line(case)).keys() == {"protocol", "id", "operation", "input"}


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (b'\xef\xbb\xbf{"id":"a", "result": 0, "error": null, "unsupported": false}\r\n', "result"),
        (b'{"id": "a", "error": "caf\xe9"}', "error"),
        (b'{"id": "a", "unsupported": true}', "unsupported"),
        (b'{"id": "a", "result": 1, "error": "both"}', "invalid"),
        (b'{"id": "b", "result": 1}', "invalid"),
        (b'{"id": "a"}', "invalid"),
        (b"[1] 0.5", "invalid"),
        pytest.param(b"[" * 100_000, "invalid", id="nested"),
    ],
)
def test_replies(line, kind):
    assert parse_reply(line, "a").kind == kind
