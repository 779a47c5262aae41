import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from casmi_ref.conformance import load_cases

OURS = ["--", sys.executable, "-m", "casmi_ref", "conformance", "adapter"]
BITS = """
import json, math, sys
for line in sys.stdin:
    request = json.loads(line)
    reply = dict(unsupported="entropy only")
    if request["operation"] == "entropy_plugin":
        counts = request["input"]["counts"]
        reply = dict(result=sum(f * math.log2(sum(counts) / f) for f in counts if f) / sum(counts))
    print(json.dumps(dict(id=request["id"], implementation="bits 1.0", **reply)), flush=True)
"""
IN_BITS = ["--", sys.executable, "-S", "-c", BITS]
FORMAT_1 = Path(__file__).parents[1] / "conformance" / "fixtures" / "answers_format_1.csv"


def test_our_adapter_passes_every_case(casmi):
    done = casmi("conformance", "run", "--json", "--timeout", 120, *OURS)
    report = json.loads(done.stdout)
    assert (done.exit_code, report["ok"], report["schema"]) == (0, True, 1)
    assert report["counts"]["pass"] == len(report["cases"]) == len(load_cases())
    assert report["implementation"].startswith("casmi-ref ")
    assert report["sources"]["paper"]["verdict"] == "pass"


def test_a_wrong_adapter_is_reported_in_text_and_junit(casmi, tmp_path):
    junit = tmp_path / "out.xml"
    done = casmi("conformance", "run", "--profile", "core", "--junit", junit, *IN_BITS)
    assert done.exit_code == 1
    for words in ("bits 1.0", "12 failures: base_2", "is 1.0, not 0.693", "FAILED: 3 passed"):
        assert words in " ".join(done.stdout.split())
    root = ElementTree.parse(junit).getroot()
    assert root.get("failures") == str(len(root.findall(".//failure"))) == "12"
    assert root.get("skipped") == str(len(root.findall(".//skipped")))
    assert len(root.findall(".//testcase")) == len(load_cases("core"))


def test_a_run_with_nothing_supported_fails(casmi):
    done = casmi("conformance", "run", "--profile", "exact", "--verbose", *IN_BITS)
    assert done.exit_code == 1
    assert " ".join(done.stdout.split()).count("entropy only") == len(load_cases("exact"))


def test_search_writes_a_small_csv_and_does_not_replace_it(casmi, tmp_path):
    search = ["conformance", "search", "--budget", 30, "--out", tmp_path / "found"]
    done = casmi(*search, "--json", *IN_BITS)
    (finding,) = json.loads(done.stdout)["findings"]
    assert (done.exit_code, finding["cause"]) == (1, "base_2")
    assert (tmp_path / "found" / f"{finding['id']}.csv").read_text() == finding["csv"]
    assert sorted(finding["csv"].split()) == ["1", "2", "x1"]
    assert casmi(*search, *IN_BITS).exit_code == 2
    assert "Likely cause: base_2" in casmi(*search, "--overwrite", *IN_BITS).stdout


def test_export_never_replaces_answers_unasked(casmi, tmp_path):
    (tmp_path / "answers.csv").write_text("a week of work")
    export = ["conformance", "export", tmp_path, "--profile", "ties", "--json"]
    assert casmi(*export).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a week of work"]
    files = json.loads(casmi(*export, "--overwrite").stdout)["files"]
    assert sorted(files) == sorted(map(str, tmp_path.iterdir()))


def test_export_warns_of_settings_that_a_spreadsheet_would_change(casmi, tmp_path):
    done = casmi("conformance", "export", tmp_path / "a", "--profile", "exact")
    assert "17 digits" in done.stderr
    assert "select.alpha-just-below" in (tmp_path / "a" / "cases-note.txt").read_text()
    assert not casmi("conformance", "export", tmp_path / "b", "--profile", "core").stderr


def test_no_output_replaces_an_input(casmi, tmp_path):
    answers, script = tmp_path / "answers.csv", tmp_path / "adapter.py"
    shutil.copy(FORMAT_1, answers)
    script.write_text(BITS)
    for arguments in (
        ["grade", answers, "--overwrite", "--junit", answers],
        ["grade", tmp_path, "--overwrite", "--junit", answers],
        ["run", "--overwrite", "--junit", script, "--", sys.executable, script],
    ):
        done = casmi("conformance", *arguments)
        assert (done.exit_code, "already an input" in done.stderr) == (2, True)
    assert (answers.read_text(), script.read_text()) == (FORMAT_1.read_text(), BITS)


def test_the_junit_file_survives_a_closed_pipe(tmp_path):
    junit, (reader, writer) = tmp_path / "out.xml", os.pipe()
    os.close(reader)
    run = ["conformance", "run", "--case", "entropy_plugin.one-row", "--junit", junit, *IN_BITS]
    done = subprocess.run([sys.executable, "-m", "casmi_ref", *run], stdout=writer, check=False)
    os.close(writer)
    assert done.returncode != 1
    assert ElementTree.parse(junit).getroot().get("tests") == "1"


def test_grade(casmi):
    assert casmi("conformance", "grade", FORMAT_1).exit_code == 1
    assert casmi("conformance", "grade", FORMAT_1, "--operation", "select").exit_code == 0


def test_expect_accepts_known_failures_and_exits_1_for_a_lost_pass(casmi, tmp_path):
    earlier, answers = tmp_path / "run.json", tmp_path / "answers.csv"
    earlier.write_text(casmi("conformance", "grade", FORMAT_1, "--json").stdout)
    done = casmi("conformance", "grade", FORMAT_1, "--expect", earlier)
    assert (done.exit_code, done.stdout.startswith("NO WORSE")) == (0, True)
    answers.write_text(FORMAT_1.read_text().replace(",0.7\n", ",\n"))
    done = casmi("conformance", "grade", answers, "--expect", earlier, "--json")
    assert (done.exit_code, json.loads(done.stdout)["changes"]["worse"]) == (
        1,
        ["coverage.letters"],
    )
    run = ["conformance", "run", "--expect", earlier, "--case"]
    done = casmi(*run, "entropy_plugin.*", "--verbose", *IN_BITS)
    assert (done.exit_code, "entropy_plugin.one-row (pass)" in " ".join(done.stdout.split())) == (
        0,
        True,
    )
    assert casmi(*run, "coverage.letters", *IN_BITS).exit_code == 1
    done = casmi(*run, "coverage.letters", "--overwrite", "--junit", earlier, *IN_BITS)
    assert (done.exit_code, "already an input" in done.stderr) == (2, True)


def test_the_adapter_keeps_to_protocol_1_and_survives_bad_lines(casmi):
    good = '{"protocol": 1, "id": "a", "operation": "coverage", "input": {"counts": [3, 1]}}'
    others = [good.replace(*edit) for edit in [("1,", "2,"), ("coverage", "median"), ("3", "-3")]]
    lines = ["", "nonsense", "[]", '{"id": NaN}', good.replace("counts", "table"), *others, good]
    done = casmi("conformance", "adapter", stdin="\n".join(lines))
    replies = list(map(json.loads, done.stdout.splitlines()))
    kinds = [next(iter(reply.keys() - {"id", "implementation"})) for reply in replies]
    assert kinds == ["error"] * 4 + ["unsupported"] * 2 + ["error", "result"]
    assert (replies[-1]["id"], replies[-1]["result"]) == ("a", {"value": 0.75})


def test_cran_without_r_says_so(casmi, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = casmi("conformance", "run", "--cran")
    assert done.exit_code == 2
    assert "--cran needs R" in done.stderr


def test_show_and_paths(casmi):
    (case,) = json.loads(casmi("conformance", "show", "casmi.refines", "--json").stdout)["cases"]
    assert (case["expected"], case["intermediate"]["kappa"]) == ({"value": "0.875"}, "1")
    places = json.loads(casmi("conformance", "paths", "--json").stdout)
    assert all(Path(places[name]).exists() for name in ("vectors", "schemas", "r_adapter"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "Give either"),
        (["run", "--cran", "--", "python"], "Give either"),
        (["run", "--", "no-such-adapter"], "Cannot start no-such-adapter"),
        (["run", "--timeout", "nan", *OURS], "timeout"),
        (["run", "--profile", "papers", *OURS], "Choose from"),
        (["run", "--junit", FORMAT_1, *OURS], "exists"),
        (["run", "--expect", "no-such-run.json", *OURS], "Cannot read no-such-run.json"),
        (["search", "--budget", "0", *OURS], "budget"),
        (["export", FORMAT_1], "Cannot create"),
        (["grade", "no-such-file.csv"], "no-such-file.csv"),
        (["show", "nothing"], "No case matches"),
    ],
)
def test_bad_usage_exits_2(casmi, arguments, words):
    done = casmi("conformance", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_the_hint_of_export_grades_the_exported_cases(casmi, tmp_path):
    filters = ["--profile", "paper", "--operation", "entropy_z", "--case", "*e*", "--case", "*-*"]
    done = casmi("conformance", "export", tmp_path / "my cases", *filters)
    hint = shlex.split(done.stdout.partition("then run: casmi ")[2])
    graded = json.loads(casmi(*hint, "--json").stdout)["cases"]
    assert hint[3:] == filters
    assert [case["id"] for case in graded] == [case.id for case in load_cases("paper", "entropy_z")]


@pytest.mark.parametrize("command", ["run", "search"])
def test_a_mistyped_script_is_said_first_and_once(casmi, command):
    done = casmi("conformance", command, "--", sys.executable, "-S", "mistyped.py")
    assert done.exit_code == 1
    assert done.stdout.startswith("FAILED: The adapter never gave a valid reply")
    assert " ".join(done.stdout.split()).count("can't open file") == 1
