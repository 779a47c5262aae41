import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from attrs import evolve

from casmi_ref import CasmiError
from casmi_ref.conformance import grade_command, load_cases

CASES = load_cases(ids=["coverage.letters", "coverage.one-row", "coverage.skewed"])
ADAPTER = """
import json, os, subprocess, sys, time
for line in sys.stdin:
    request = json.loads(line)
    if request["id"] == "coverage.one-row":
        {trouble}
    counts = request["input"]["counts"]
    print(json.dumps(dict(id=request["id"], result=1 - counts.count(1) / sum(counts))), flush=True)
"""
# The grandchild holds the pipes, and notes its id once it is running.
SPAWN = """child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"]); \
open("pids.tmp", "w").write(f"{os.getpid()} {child.pid}"); os.rename("pids.tmp", "pids")"""


def python(source):
    return [sys.executable, "-S", "-c", source]


def is_running(pid):
    if sys.platform == "win32":
        tasks = subprocess.check_output(["tasklist", "/NH", "/FI", f"PID eq {pid}"], text=True)
        return pid in tasks.split()
    if Path("/proc/self").exists():
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
        except OSError:
            return False
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


def eventually(condition):
    return any(condition() or time.sleep(0.05) for _ in range(1200))


def all_ended():
    return eventually(lambda: not any(map(is_running, Path("pids").read_text().split())))


@pytest.mark.parametrize(
    ("trouble", "verdict", "words"),
    [
        ("sys.exit('out of cheese')", "crash", "status 1. Its standard error ends: out of cheese"),
        ("os._exit(0)", "crash", "status 0"),
        ("print('Loading...')", "invalid", "Not a JSON object: 'Loading...'"),
        ("os.write(1, bytes(range(128, 256)) + b'\\n')", "invalid", "Not a JSON object"),
        ("while True: print('x' * 9999, end='')", "invalid", "longer than 1,048,576 bytes"),
        ("while True: print(' ' * 999)", "invalid", "longer than"),
        ("while True: print('{}')", "invalid", "Echo the request's id"),
        ("sys.stderr.write('warning' * 500_000); print()", "pass", ""),
    ],
)
def test_trouble_is_one_result_and_the_rest_still_run(trouble, verdict, words):
    report = grade_command(python(ADAPTER.format(trouble=trouble)), CASES, timeout=60)
    assert [result.verdict for result in report.results] == ["pass", verdict, "pass"]
    assert words in report.results[1].message


@pytest.mark.parametrize(
    ("then", "verdict"), [("time.sleep(600)", "timeout"), ("os._exit(3)", "crash"), ("0", "pass")]
)
def test_no_process_is_left_behind(then, verdict, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = grade_command(python(ADAPTER.format(trouble=f"{SPAWN}; {then}")), CASES, timeout=2)
    assert [result.verdict for result in report.results] == ["pass", verdict, "pass"]
    assert all_ended()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_ending_the_kit_ends_the_adapter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adapter = python(ADAPTER.format(trouble=f"{SPAWN}; time.sleep(600)"))
    run = ["conformance", "run", "--timeout", "600", "--case", "coverage.one-row", "--", *adapter]
    with subprocess.Popen([sys.executable, "-m", "casmi_ref", *run]) as kit:
        started = eventually(Path("pids").exists)
        kit.send_signal(signal.SIGTERM)
    assert (started, kit.returncode) == (True, 130)
    assert all_ended()


def test_start_up_has_its_own_time_even_after_a_restart():
    source = "import time; time.sleep(1)" + ADAPTER.format(trouble="time.sleep(600)")
    report = grade_command(python(source), CASES, timeout=0.5)
    assert [result.verdict for result in report.results] == ["pass", "timeout", "pass"]
    assert "No reply in 0.5 s" in report.results[1].message


def test_an_operation_may_compile_when_it_is_first_used():
    source = ADAPTER.format(trouble="time.sleep(1)")
    cases = [evolve(CASES[0], operation="entropy_z"), CASES[1]]
    assert grade_command(python(source), cases, timeout=0.5).ok


def test_the_time_for_start_up_is_spent_in_vain_only_once(monkeypatch):
    monkeypatch.setattr("casmi_ref.conformance.process.START_UP_SECONDS", 0.3)
    report = grade_command(python("import time; time.sleep(600)"), CASES, timeout=0.1)
    assert [result.message[:17] for result in report.results] == [
        f"No reply in {seconds} s" for seconds in (0.4, 0.1, 0.1)
    ]


def test_an_adapter_that_never_reads_cannot_block_the_kit(monkeypatch):
    monkeypatch.setattr("casmi_ref.conformance.process.START_UP_SECONDS", 0)
    large = evolve(CASES[0], input={"counts": [0] * 500_000 + [1]})
    report = grade_command(python("import time; time.sleep(600)"), [large], timeout=0.2)
    assert report.results[0].verdict == "timeout"


def test_an_adapter_that_answers_nothing_is_given_up_after_every_operation():
    report = grade_command(python("raise SystemExit(1)"), timeout=60)
    tried = [result.operation for result in report.results if result.verdict == "crash"]
    assert sorted(tried) == sorted(report.tallies("operation"))
    assert {result.verdict for result in report.failures} == {"crash", "not_run"}
    assert len(report.failures) == len(report.results)


def test_crashing_on_invalid_input_keeps_the_valid_cases_running():
    cases = [evolve(CASES[1], expected=None)] * 10 + [CASES[0]]
    report = grade_command(python(ADAPTER.format(trouble="os._exit(1)")), cases, timeout=60)
    assert [result.verdict for result in report.results] == ["crash"] * 10 + ["pass"]


def test_one_sound_operation_keeps_every_case_running():
    # The adapter finds no counts in a table, and crashes.
    cases = [*load_cases("core", "kappa_z")[:11], CASES[0]]
    report = grade_command(python(ADAPTER.format(trouble="pass")), cases, timeout=60)
    assert [result.verdict for result in report.results] == ["crash"] * 11 + ["pass"]


@pytest.mark.parametrize(
    ("command", "timeout"),
    [(["no-such-adapter"], 1), ([], 1), ("python a.py", 1), (python(""), 0), (python(""), 1e999)],
)
def test_what_cannot_be_run_is_refused(command, timeout):
    with pytest.raises(CasmiError):
        grade_command(command, CASES, timeout=timeout)
