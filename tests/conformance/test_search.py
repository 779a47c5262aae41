from functools import partial

import pytest

from casmi_ref import CasmiError
from casmi_ref.conformance import grade_function, reference_adapter
from casmi_ref.conformance.protocol import Reply, call_function
from casmi_ref.conformance.search import search_adapter
from tests.conformance.spoiling import picks_only, spoiled


def search(function, **settings):
    return search_adapter(partial(call_function, function), "test", **settings)


def test_casmi_ref_agrees_with_the_oracle():
    result = search(reference_adapter, budget=300)
    assert (result.report.ok, result.to_dict()["counts"]["pass"]) == (True, 300)


@pytest.mark.parametrize(
    ("mistake", "operation", "most_rows"),
    [
        ("plugin_for_hz", "entropy_z", 2),
        ("base_2", "entropy_z", 2),
        ("clipped_mi", "mutual_information_z", 4),
        ("coverage_of_cells", "casmi", 4),
        ("goes_on_after_tie", "select", 4),
        ("needs_a_selection", "select", 2),
        ("mrmr_sum", "baseline", 4),
    ],
)
def test_a_mistake_is_found_named_and_shrunk(mistake, operation, most_rows):
    flawed = spoiled(mistake)
    result = search(flawed, budget=100, operations=[operation])
    (found,) = result.findings
    assert found.result.cause == mistake
    assert len(found.trial.to_csv().splitlines()) <= 1 + most_rows
    assert found.count == result.to_dict()["counts"]["fail"]
    assert not grade_function(flawed, [found.attempt.case]).ok
    assert grade_function(reference_adapter, [found.attempt.case]).ok


def test_a_fault_that_no_vector_shows_is_shrunk_to_its_edge():
    def flawed(operation, inputs):
        return reference_adapter(operation, inputs)["value"] + (13 in inputs["counts"])

    (found,) = search(flawed, budget=200, operations=["coverage"]).findings
    assert (found.attempt.case.input, found.trial.to_csv()) == (
        {"counts": [13]},
        "x1\n" + "1\n" * 13,
    )


@pytest.mark.parametrize(
    ("bug", "operation"), [("best 10 screened", "select"), ("normal tail", "independence_test")]
)
def test_the_search_grows_to_real_sizes(bug, operation, monkeypatch):
    monkeypatch.setattr("casmi_ref.conformance.search._SHRINKING_TRIES", 30)
    result = search(spoiled(bug), budget=50, operations=[operation], paper_only=True)
    (found,) = result.findings
    assert (result.report.conclusion, found.result.cause) == ("failed", None)
    assert grade_function(reference_adapter, [found.attempt.case]).ok


@pytest.mark.parametrize("bug", ["all if none passes", "screens each joint"])
def test_the_search_draws_noise_and_joints_that_would_fail_the_screen(bug, monkeypatch):
    monkeypatch.setattr("casmi_ref.conformance.search._SHRINKING_TRIES", 5)
    result = search(picks_only(spoiled(bug)), budget=30, operations=["select"], paper_only=True)
    assert str(result).startswith("FAILED")
    assert len(str(result).splitlines()) <= 24


def test_another_form_of_a_baseline_agrees():
    result = search(spoiled("cmim_uncapped", "jmi_expanded"), budget=90, operations=["baseline"])
    assert (result.report.ok, set(result.forms)) == (True, {"cmim_uncapped", "jmi_expanded"})


def test_the_seed_alone_decides_the_inputs():
    def inputs_of(seed):
        seen = []
        search(lambda *request: seen.append(request), seed=seed, budget=20)
        return seen

    assert len(inputs_of(1)) == 20
    assert inputs_of(1) == inputs_of(1) != inputs_of(2)


def test_paper_only_leaves_conventions_out():
    other = spoiled("tie_order", "goes_on_after_tie", "df_zero_passes", "missing_as_listwise")
    assert search(other, budget=200, paper_only=True).report.ok
    assert search(other, budget=60).report.conclusion == "differs"


def test_agreeing_on_nothing_is_not_ok():
    assert not search(lambda operation, inputs: None, budget=5).report.ok


def test_a_silent_adapter_is_asked_only_a_few_times():
    asked = []
    result = search_adapter(lambda case: asked.append(case) or Reply("timeout"), "test")
    assert not result.report.ok
    assert len(asked) == 10


@pytest.mark.parametrize("settings", [{"budget": 0}, {"seed": -1}, {"operations": ["select_each"]}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(CasmiError):
        search(reference_adapter, **settings)
