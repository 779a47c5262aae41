"""Each command prints with --json what it printed at commit 7226acc."""

import pytest

from tests.release_2.asked import ANALYSED, OTHER_COMMANDS, run_for_json, stored
from tests.release_2.comparing import assert_same_keys, assert_same_results

RUNS = stored("runs")
VERDICTS = ("agrees", "data", "digest", "passed", "ok", "id", "operation", "input", "expected")

pytestmark = pytest.mark.usefixtures("beside_the_data")


@pytest.mark.parametrize("line", ANALYSED)
def test_every_number_is_the_same_to_the_bit(line, monkeypatch):
    if line.startswith("reproduce"):  # Drawing takes seconds, and changes nothing in the JSON.
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    assert_same_results(RUNS[line], run_for_json(line))


@pytest.mark.parametrize("line", OTHER_COMMANDS)
def test_a_checking_command_keeps_its_keys_and_its_verdict(line):
    old, new = RUNS[line], run_for_json(line)
    assert new["status"] == old["status"]
    for before, after in zip(old["printed"], new["printed"], strict=True):
        assert_same_keys(before, after)
        assert_same_results({key: before[key] for key in before if key in VERDICTS}, after)
