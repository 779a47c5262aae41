"""Exit 1 means a difference. Every other ending has its own status, and no traceback."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import click
import pytest

from casmi_ref.cli.extensions import inspect
from casmi_ref.cli.main import main
from casmi_ref.data.reader import EXAMPLE

CASMI = [sys.executable, "-m", "casmi_ref"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, **streams):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | streams
    return subprocess.run([*CASMI, *line.split()], text=True, check=False, **options)


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@on_linux
def test_a_closed_pipe_is_141_and_loses_no_file(closed_pipe):
    done = run("select --example --record r.json", stdout=closed_pipe)
    assert (done.returncode, "Traceback" in done.stderr) == (141, False)
    assert json.loads(Path("r.json").read_text("utf-8"))["analyses"]
    assert run("--help", stdout=closed_pipe).returncode == 141
    assert run("select --no-such-flag", stderr=closed_pipe).returncode == 141
    assert run("select absent.csv", stderr=closed_pipe).returncode == 2


@on_linux
def test_a_full_disk_is_2():
    with Path("/dev/full").open("w") as full:
        done = run("select --example", stdout=full)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "No space left on device. Free some space" in done.stderr


@pytest.mark.parametrize(("stream", "mode"), [("stdin", "r"), ("stdout", "a")])
def test_the_file_behind_a_standard_stream_is_never_replaced(stream, mode):
    (path := Path("d.csv")).write_bytes(EXAMPLE.read_bytes())
    with path.open(mode) as opened:
        source = "-" if stream == "stdin" else "--example"
        done = run(f"select {source} --record d.csv --overwrite", **{stream: opened})
    assert (done.returncode, path.read_bytes()) == (2, EXAMPLE.read_bytes())


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (MemoryError(), 2, "memory ran out"),
        (FileNotFoundError(2, "No usable temporary directory"), 2, "No usable temporary"),
        (click.FileError("a"), 2, "Error"),
        (click.Abort(), 130, "Interrupted"),
        (EOFError(), 3, "fault in casmi-ref"),
        (KeyError("\x1b[2J"), 3, "fault in casmi-ref"),
    ],
)
def test_no_failure_exits_1(casmi, monkeypatch, error, status, words):
    def fail(**_):
        raise error

    monkeypatch.setattr(inspect, "callback", fail)
    done = casmi("inspect", "--example")
    assert (done.exit_code, words in done.stderr, "\x1b" in done.stderr) == (status, True, False)


def test_patterns_are_not_expanded_on_windows(monkeypatch):
    given = {}
    monkeypatch.setattr(click.Command, "main", lambda _, **options: given.update(options))
    main()
    assert given == {"windows_expand_args": False}


def started_study():
    """A study that would take hours, and its two workers as soon as they exist."""
    line = ["reproduce", "entropy", "--replicates", "1000000", "--workers", "2"]
    process = subprocess.Popen(
        [*CASMI, *line],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    workers = []
    while len(workers) < 2 and process.poll() is None:
        time.sleep(0.02)
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        workers = [
            int(c) for c in children if b"spawn_main" in Path(f"/proc/{c}/cmdline").read_bytes()
        ]
    return process, workers


def ending(process):
    """The workers share its standard error, so that closes only when all have ended."""
    try:
        errors = process.communicate(timeout=120)[1]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, errors


@on_linux
@pytest.mark.parametrize("times", [1, 2])
def test_ctrl_c_ends_the_workers_and_exits_130(times):
    process, _ = started_study()
    for _ in range(times):
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.01)
    status, errors = ending(process)
    assert status in (130, -signal.SIGINT), errors  # A shell shows both as 130.
    assert "Traceback" not in errors


@on_linux
def test_a_killed_worker_is_2():
    process, workers = started_study()
    os.kill(workers[0], signal.SIGKILL)
    status, errors = ending(process)
    assert (status, "fewer --workers" in errors, "Traceback" in errors) == (2, True, False), errors
