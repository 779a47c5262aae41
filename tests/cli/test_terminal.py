"""What the terminal shows: a short answer by default, and the long account under --explain."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import casmi_ref as cr
from casmi_ref.cli.main import main
from casmi_ref.common.notices import CATALOGUE, Notice, Severity, calm_notices
from casmi_ref.data import example
from tests import interface

RECOMMENDED = ["--auto", "--calibrated", "--validate"]


def flat(text):
    return " ".join(text.split())


def as_csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize("flags", [[], RECOMMENDED])
def test_the_example_fits_on_one_screen(casmi, flags):
    lines = casmi("select", "--example", *flags).output.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "--explain" in lines[-1]
    assert [flag for flag in flags if flag in " ".join(lines)] == []


def test_explain_adds_the_definitions_the_tests_the_folds_and_the_flags_of_auto(casmi):
    command = ["select", "--example", *RECOMMENDED, "--folds", 2]
    short, long = (flat(casmi(*command, *more).output) for more in ([], ["--explain"]))
    parts = ("Cohen's kappa", "199 permutations", "Runner-up", "2 of 2", "--exclude Id", "empty 16")
    assert [(part in short, part in long) for part in parts] == [(False, True)] * len(parts)
    assert "--explain" not in long
    assert "--validate" not in long


@pytest.mark.parametrize(
    ("command", "result"),
    [
        ("select", lambda table: cr.select(table, "Class")),
        ("aqi", lambda table: cr.aqi(table, "Class")),
        ("stability --subsamples 2", lambda table: cr.stability(table, "Class", 2)),
        ("combinations -k 1", lambda table: cr.best_combinations(table, "Class", 1)),
        ("compare --folds 2", lambda table: cr.compare(table, "Class", folds=2)),
    ],
)
def test_explain_is_the_same_in_python(casmi, command, result):
    done = casmi(*command.split(), "--example", "--outcome", "Class", "--explain")
    assert done.output.strip() == result(example()).explain()


@pytest.mark.parametrize("command", ["select", "aqi", "compare --folds 2"])
def test_a_warning_comes_once_in_full_and_before_the_result(casmi, command):
    table = as_csv({"copy": [0, 1] * 30, "other": [0, 1, 2] * 20, "y": [0, 1] * 30})
    short, long = (
        casmi(*command.split(), "-", *x, stdin=table).output for x in ([], ["--explain"])
    )
    assert short.startswith("Warning (possible_leak)")
    assert short.count("possible_leak") == 1
    assert short.split("\n\n")[0] == long.split("\n\n")[0]


def test_hundreds_of_columns_are_counted(casmi):
    random = np.random.default_rng(0)
    columns = {f"q{n}": random.choice(["1", "2", "9", ""], 200) for n in range(200)}
    columns |= {f"m{n}": random.normal(size=200).round(2) for n in range(100)}
    flags = ["--missing-code", "q*=7,9", "--bin", "m*=frequency:2", "--auto", "--max-features", 2]
    table = as_csv(columns | {"y": random.integers(0, 2, 200)})
    output = casmi("select", "-", *flags, stdin=table).output
    assert len(output.splitlines()) <= 24
    assert "(missing_codes): And 199 more like this." in output
    assert "Cells of 200 columns were read as missing." in output


def test_every_mild_notice_can_be_one_line():
    codes = [*CATALOGUE[Severity.NOTE], *CATALOGUE[Severity.ROUTINE]]
    codes += CATALOGUE[Severity.UNSAFE_IF_SELECTED]
    texts = calm_notices([Notice(code, "long " * 30, ("x" * 90,)) for code in codes], selected=())
    assert len(texts) == len(codes)
    assert [text for text in texts if len(text) > 80] == []


@pytest.mark.parametrize(("columns", "subject"), [(("Id",), "Id"), (("x" * 40, "y"), "2 columns")])
def test_one_line_names_the_columns_or_counts_them(columns, subject):
    (line,) = calm_notices([Notice("sparse_table", "long " * 30, columns)], selected=())
    assert line.endswith(f"There are too few rows to test {subject} reliably.")


@pytest.mark.parametrize("command", ["aqi", "combinations -k 1 --alpha 0.1", "inspect"])
def test_advice_names_the_command_for_a_flag_that_this_one_lacks(casmi, command):
    name, *words = command.split()
    text = flat(casmi(name, *words, "--example", "--explain").output)
    taken = {flag for option in main.get_command(None, name).params for flag in option.opts}
    assert "casmi select --calibrated" in text
    assert set(re.findall(r"(?<!casmi select )--[a-z][a-z-]*", text)) <= taken


def test_a_doubt_about_a_selected_feature_is_printed_in_full():
    notice = Notice("sparse_table", "The remedy is long. " * 5, ("x",))
    assert flat(*calm_notices([notice], selected=["x"])).endswith(notice.message)
    assert "remedy" not in calm_notices([notice], selected=["other"])[0]


def test_a_measured_outcome_that_leaves_nothing_selected_gets_a_flag_that_works(casmi):
    # Each of 72 values has four rows, which are too few to show that smokers have the high ones.
    pressure = np.repeat(np.arange(100, 172), 4)
    smoker = np.where(pressure < 136, np.arange(288) % 4 < 1, np.arange(288) % 4 < 3)
    table = as_csv({"smoker": smoker, "sbp": pressure})
    command = ["select", "-", "--auto", "--calibrated"]
    heading = casmi(*command, stdin=table).stdout.split("\n\n")[0]
    assert "selected 0 of 1" in heading
    assert "--bin sbp=frequency:4" in heading
    again = casmi(*command, "--bin", "sbp=frequency:4", stdin=table).stdout
    assert ("selected 1 of 1" in again, "--bin" in again) == (True, False)


@pytest.mark.parametrize(
    ("is_terminal", "no_color", "is_coloured"),
    [(True, "", True), (True, "1", False), (False, "", False)],
)
def test_colour_is_for_a_terminal_that_wants_it(casmi, is_terminal, no_color, is_coloured):
    runner = CliRunner(env={"NO_COLOR": no_color, "TERM": "xterm"})
    output = runner.invoke(main, ["select", "--example"], color=is_terminal).output
    assert ("\x1b[" in output) == is_coloured
    assert re.sub("\x1b.*?m", "", output) == casmi("select", "--example").output


def test_help_cuts_no_summary_short(casmi):
    for path, command in interface.commands():
        summary = re.split(r"(?<=\.)\s", flat(command.help))[0]
        assert summary in flat(casmi(*path.split()[1:-1], "--help").stdout)


@pytest.mark.skipif(sys.platform == "win32", reason="needs preexec_fn")
def test_a_closed_standard_output_is_an_error():
    done = subprocess.run(
        [sys.executable, "-m", "casmi_ref", "select", "--example"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: os.close(1),
        check=False,
    )
    assert (done.returncode, b"Standard output is closed" in done.stderr) == (2, True)


@pytest.mark.parametrize("command", ["select --include id,dose", "inspect"])
def test_auto_is_offered_only_while_it_is_off(casmi, command):
    columns = {"id": range(60), "dose": np.arange(60) % 30 / 7, "y": np.arange(60) % 30 < 15}
    words = [*command.split(), "-", "--regroup", "id,dose=merge:0,1"]
    off, on = (casmi(*words, *x, stdin=as_csv(columns)).output for x in ([], ["--auto"]))
    assert ("--auto" in off, "--auto" in on, "(id_like)" in on) == (True, False, True)
