import json

import pytest

import oracle
from casmi_ref.data import example

# "gaps" is perfect where it is known, so it wins only when its missing rows are left out.
ROWS = ["a,0,0,no"] * 6 + [",0,0,no"] * 4 + ["b,1,1,yes"] * 6 + [",1,1,yes"] * 3 + [",0,0,yes"]


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "t.csv").write_text("\n".join(['gaps,full,"full, again",y', *ROWS]))
    return path


def test_a_match(casmi):
    done = casmi("check", "--example", "--selected", "cell.size, Bare.nuclei")
    assert done.exit_code == 0
    assert "REPRODUCED" in done.stdout
    assert "Class (the last column)" in done.stdout


def test_a_difference_exits_1_with_its_step_and_margin(casmi):
    columns = example().to_dict()
    outcome = columns.pop("Class")
    step = oracle.select(columns, outcome).steps[1]
    margin = float(step.score - step.candidates["Mitoses"])
    done = casmi("check", "--example", "--selected", "Cell.size,Mitoses")
    assert done.exit_code == 1
    assert "Step 2: Mitoses scores" in done.stdout
    assert f"{margin:.4g} below Bare.nuclei" in done.stdout
    assert "None of" in done.stdout


def test_printed_scores_are_checked_and_can_reveal_another_setting(casmi):
    columns = example().to_dict()
    outcome = columns.pop("Class")
    done = {}
    for rule in ("category", "pairwise"):
        steps = oracle.select(columns, outcome, missing=rule).steps
        scores = ",".join(f"{float(step.score):.4f}" for step in steps)
        done[rule] = casmi(
            "check", "--example", "--selected", "Cell.size,Bare.nuclei", "--scores", scores
        )
    assert [each.exit_code for each in done.values()] == [0, 1]
    assert "Every score is right" in done["category"].stdout
    for words in ("Step 2: The score is", "--missing pairwise"):
        assert words in done["pairwise"].stdout
    assert "another order" not in done["pairwise"].stdout


def test_a_tie_exits_0_and_a_name_can_hold_a_comma(casmi, table):
    done = casmi("check", table, "--selected", '"full, again"', "--max-features", 1)
    assert done.exit_code == 0
    assert "EQUALLY VALID" in done.stdout
    assert "Step 1: full, again ties exactly with full." in done.stdout


def test_the_setting_that_explains_a_claim_is_printed_as_flags_that_work(casmi, table):
    done = casmi("check", table, "--selected", "gaps")
    assert done.exit_code == 1
    assert "--missing pairwise (pairwise is the R package's default)" in done.stdout
    assert casmi("check", table, "--selected", "gaps", "--missing", "pairwise").exit_code == 0


def test_json(casmi, table):
    result = json.loads(casmi("check", table, "--selected", "", "--json").stdout)
    assert list(result) == [
        *("schema", "verdict", "outcome", "claimed", "selected", "same_features", "ties"),
        *("departure", "explanations", "settings_tried", "notices"),
    ]
    assert list(result["departure"]) == [
        "step",
        "reason",
        "claimed",
        "expected",
        "margin",
        "message",
    ]
    assert (result["verdict"], result["claimed"]) == ("differs", [])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--selected"),
        ("--selected gap", "Did you mean 'gaps'"),
        ("--selected full,full", "twice"),
        ("--selected full --outcome y --outcome gaps", "one outcome"),
    ],
)
def test_bad_input_exits_2(casmi, table, flags, cause):
    done = casmi("check", table, *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
