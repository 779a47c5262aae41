"""A first adapter: the one in the manual, and what a report says of the usual slips."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from casmi_ref.conformance import grade_command, grade_function, load_cases
from tests.conformance.test_process import CASES, python

PROTOCOL = Path(__file__).parents[2] / "docs" / "protocol.md"
NEVER = "The adapter never gave a valid reply, so nothing was graded."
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


def test_a_pass_with_few_digits_is_explained():
    cases = load_cases(ids=["casmi.refines", "casmi.over-32-bits"])

    def off_by(error):
        values = {str(case.input): float(case.expected["value"]) + error for case in cases}
        return words_of(grade_function(lambda _, inputs: values[str(inputs)], cases))

    assert (
        "casmi.over-32-bits passes with the fewest digits of casmi, 4.7: value should be 1.11e-10, "
        "and its error of 2e-15 is within the absolute tolerance of 1e-09."
    ) in off_by(2e-15)
    assert off_by(1.5e-9).count("passes with") == 1
    assert "casmi.refines passes with the fewest digits of casmi, 8.7" in off_by(1.5e-9)
    assert "the sum of the absolute and relative tolerances" in off_by(1.5e-9)
    assert "passes with" not in off_by(0)
