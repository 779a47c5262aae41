"""Calibrated selection, held to the oracle's twin and to full enumeration."""

import math
import pickle
import random
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_same_selection
from tests.benchmarks import calibration as benchmark

seeds = st.integers(0, 3) | st.integers(0, 2**70)


def assert_same_calibration(data_set, **options):
    ours = cr.select(*data_set, calibrated=True, **options)
    exact = oracle.select(*data_set, calibrated=True, **options)
    assert_same_selection(ours, exact)
    rounds = [{name: float(p) for name, p in tested.items()} for tested in exact.p_values]
    assert [list(tested.items()) for tested in ours.p_values] == [list(r.items()) for r in rounds]
    for number, step in enumerate([*ours.steps, *filter(None, [ours.rejected])]):
        assert step.p_value == (None if step.past_stop else rounds[number][step.feature])
    return ours


def two_causes(n, seed=0):
    rng = random.Random(seed)
    features = {name: rng.choices(range(3), k=n) for name in ("noise", "a", "b", "more")}
    return features, [a + b for a, b in zip(features["a"], features["b"], strict=True)]


@pytest.mark.clause("EXT-1", "EXT-2", "EXT-3", "EXT-4", "EXT-5", "EXT-6")
@given(strategies.data_sets(), seeds, st.data())
def test_the_oracle_finds_the_same_p_values_and_selection(data_set, seed, data):
    options = data.draw(strategies.casmi_settings(list(data_set[0])))
    assert_same_calibration(
        data_set, **options | {"seed": seed, "alpha": max(options["alpha"], 0.04)}
    )


@pytest.mark.clause("EXT-3", "EXT-4")
@pytest.mark.parametrize("missing", ["category", "pairwise"])
def test_the_oracle_agrees_on_sparse_tables_counted_in_several_batches(missing):
    rng, n = random.Random(1), 400
    features = {f"f{k}": rng.choices([None, *range(k)], k=n) for k in (2, 30, 300)}
    outcome = [rng.randrange(40) + 40 * (level == 1) for level in features["f2"]]
    result = assert_same_calibration((features, outcome), missing=missing, seed=5)
    assert result.selected[0] == "f2"
    assert len(result.p_values) > 1


@pytest.mark.clause("EXT-3", "EXT-5")
@pytest.mark.parametrize("missing", ["category", "pairwise"])
@pytest.mark.parametrize("seed", range(3))
def test_p_values_estimate_those_of_full_enumeration(missing, seed):
    features = {
        "a": [0, 0, 0, 1, 1, 1, 1],
        "b": [0, 1, None, 1, 2, 2, 0],
        "c": [0, 0, 1, 1, 1, 0, 2],
    }
    outcome = [0, 0, 0, 1, 1, 2, 1] if seed else [0, 0, 1, 1, 1, 2, 2]
    sample = oracle.Sample(features, outcome, missing)
    result = cr.select(features, outcome, 0.0005, missing=missing, calibrated=True, seed=seed)
    assert_within_sampling_error(result.p_values[0], sample, (), 20_000)


@pytest.mark.clause("EXT-3", "EXT-5")
def test_later_rounds_permute_within_the_selected_features():
    features = {"a": [0] * 4 + [1] * 4 + [2] * 4, "b": [0, 0, 1, 1] * 3, "c": [0, 1, 1, 2] * 3}
    outcome = [0, 0, 0, 1, 2, 2, 3, 3, 4, 4, 4, 4]
    result = cr.select(features, outcome, alpha=0.002, calibrated=True)
    assert result.selected == ("a",)
    assert_within_sampling_error(result.p_values[1], oracle.Sample(features, outcome), ("a",), 5000)


def assert_within_sampling_error(p_values, sample, selected, arrangements):
    exact = oracle.enumerated_p_values(sample, selected, list(p_values))
    assert any(0 < p < 1 for p in exact.values())
    for name, p in exact.items():
        error = math.sqrt(p * (1 - p) / arrangements)
        assert abs(p_values[name] - p) <= 4 * error + 1 / arrangements, name


@pytest.mark.clause("EXT-5")
def test_enumerated_p_values_are_valid_at_every_level():
    features = {"a": [0, 0, 0, 1, 1, 2], "b": [0, 1, 0, None, 1, 1], "c": [0, 0, 1, 1, 2, 2]}
    least = []
    for cases in combinations(range(6), 2):
        sample = oracle.Sample(features, [row in cases for row in range(6)], "pairwise")
        least.append(min(oracle.enumerated_p_values(sample, (), list(features)).values()))
    assert len(set(least)) > 2
    for level in least:
        assert Fraction(sum(p <= level for p in least), len(least)) == level


def test_enumeration_gives_fishers_exact_test_on_a_balanced_table():
    sample = oracle.Sample({"x": [0, 0, 0, 1, 1, 1]}, [0, 0, 0, 1, 1, 1])
    assert oracle.enumerated_p_values(sample, (), ["x"]) == {"x": Fraction(2, math.comb(6, 3))}


@pytest.mark.clause("EXT-6")
def test_noise_is_selected_in_about_alpha_of_runs_and_by_the_paper_in_most():
    runs = 400
    *_, paper, calibrated = benchmark.noise_row(0, runs, benchmark.Noise(30, benchmark.MIXED, 3))
    assert float(paper.rstrip("%")) > 80
    assert float(calibrated.rstrip("%")) <= 100 * (0.1 + 3 * math.sqrt(0.1 * 0.9 / runs))


def test_the_benchmark_runs(capsys):
    benchmark.main(["--replicates", "2"], standalone_mode=False)
    rows = len(benchmark.NOISE + benchmark.MODEL_SIZES + benchmark.INTERVAL_SIZES)
    assert capsys.readouterr().out.count("|\n") == rows + 2 * 3


@pytest.mark.clause("EXT-6")
def test_every_round_is_kept_with_the_last_and_refused_one():
    result = cr.select(*two_causes(90), calibrated=True)
    assert (set(result.selected), result.stop_reason) == ({"a", "b"}, "nothing_admitted")
    assert [len(tested) for tested in result.p_values] == [4, 3, 2]
    assert result.to_dict()["p_values"][2] == {"noise": 1.0, "more": 1.0}
    assert (result.screen, result.extensions) == ((), ("calibrated",))
    assert pickle.loads(pickle.dumps(result)) == result
    text = " ".join(result.explain().split())
    assert "199 permutations (seed 0)" in text
    assert "Not significant at the last step: noise (p = 1), more (p = 1)" in text


@pytest.mark.clause("EXT-6", "NUM-1", "NUM-2")
@pytest.mark.parametrize("fill", [None, "mim", ["more"]])
def test_steps_past_the_stop_are_untested(fill):
    result = assert_same_calibration(two_causes(60), n_features=3, fill=fill)
    assert [step.past_stop for step in result.steps] == [False, False, True]
    assert (result.steps[2].p_value, len(result.p_values)) == (None, 3)


@pytest.mark.clause("EXT-3")
@pytest.mark.parametrize(("alpha", "least"), [(1, 1 / 200), (0.05, 1 / 200), (0.001, 1 / 10_000)])
def test_a_smaller_alpha_takes_more_permutations(alpha, least):
    result = cr.select({"x": [0, 1] * 30}, [0, 1] * 30, alpha, calibrated=True)
    assert result.steps[0].p_value == least


@pytest.mark.clause("EXT-3")
def test_an_alpha_out_of_reach_is_refused():
    assert cr.Settings(alpha=1e-4, calibrated=True).permutations == 99_999
    with pytest.raises(cr.ParameterError, match=r"0\.0001 or more"):
        cr.select(*two_causes(20), alpha=9e-5, calibrated=True)
    with pytest.raises(ValueError, match=r"0\.0001 or more"):
        oracle.select(*two_causes(20), alpha=9e-5, calibrated=True)


def test_the_default_is_the_papers_method_and_points_here_on_sparse_tables():
    result = cr.select(*two_causes(20))
    assert (result.p_values, result.extensions) == ((), ())
    assert "--calibrated" in {n.code: n.message for n in result.notices}["sparse_table"]
