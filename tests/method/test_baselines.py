"""The baselines, on the data that random draws seldom reach."""

import random

import pytest

import casmi_ref as cr
import oracle
from casmi_ref.engine import baselines, bits
from casmi_ref.method import near_ties
from casmi_ref.selection.settings import BASELINES
from tests.agreement import assert_same_selection
from tests.strategies import prepared_of


def noisy_copies(seed, gaps, n=40):
    rng = random.Random(seed)
    outcome = rng.choices(range(3), k=n)

    def cell(y, width):
        return None if rng.random() < gaps else y if rng.random() < 0.5 else rng.randrange(width)

    return {f"x{width}": [cell(y, width) for y in outcome] for width in (2, 3, 4, 5)}, outcome


@pytest.mark.clause("BAS-1", "BAS-2")
@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("method", BASELINES)
def test_doubles_and_fractions_each_rank_as_the_oracle_does(method, gaps, monkeypatch):
    options = {"method": method, "n_features": 4, "missing": "pairwise"}
    for seed in range(3):
        data = noisy_copies(seed, gaps)
        expected = oracle.select(*data, **options)
        for slack in (0, 1e30):
            monkeypatch.setattr(near_ties, "_RELATIVE_SLACK", slack)
            assert_same_selection(cr.select(*data, **options), expected)


@pytest.mark.clause("BAS-2")
def test_conditional_information_with_gaps_and_bit_planes(monkeypatch):
    monkeypatch.setattr(bits, "_LEAST_CELLS", 1)
    data = noisy_copies(0, gaps=0.2, n=200)
    options = {"method": "cmim", "n_features": 4, "missing": "pairwise"}
    assert_same_selection(cr.select(*data, **options), oracle.select(*data, **options))


@pytest.mark.clause("BAS-2")
@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_equal_sums_of_different_logarithms_are_tied(k):
    """Either feature leaves 2k rows evenly split between the outcomes, whole or in pairs."""
    features = {"whole": [0] * 2 * k, "pairs": [row // 2 for row in range(2 * k)]}
    features = {name: [*column, -1, -1, -2] for name, column in features.items()}
    outcome = [0, 1] * k + [0, 0, 1]
    result = cr.select(features, outcome, method="mim", n_features=1)
    assert (result.selected, result.steps[0].tied) == (("whole",), ("pairs",))
    assert baselines.baseline_rankings(prepared_of(features, outcome).sample, ["mim"], 2)[
        "mim"
    ] == [0, 1]


@pytest.mark.clause("BAS-2")
@pytest.mark.parametrize("method", ["disr", "njmim"])
def test_the_stated_noise_holds_where_the_divisor_is_tiny(method):
    rest = [0] * 30_000
    features, outcome = {"a": [1, 1, 0, 0, *rest], "b": [1, 0, 1, 1, *rest]}, [1, 1, 1, 0, *rest]
    sample = prepared_of(features, outcome).sample
    terms = baselines.all_terms(sample, "plugin")
    scorer = baselines.FastBaselineScorer(sample, 1.0, method, "plugin", terms)
    first, second = cr.select(features, outcome, method=method, n_features=2).indices
    exact = oracle.select(features, outcome, method=method, n_features=2).steps[1].score
    assert abs(oracle.to_mpf(exact) - scorer.scores((first,), [second])[0]) <= scorer.error(1)


@pytest.mark.clause("BAS-3", "NUM-2")
def test_a_fill_ranks_by_the_estimator_asked_for():
    """Plug-in entropy takes the many levels for information; Hz does not."""
    outcome = [0, 0, 1, 1] * 2 + [0, 1] * 4
    features = {"many": [row // 2 for row in range(16)], "few": [*outcome[:-2], 1, 0]}
    picks = set()
    for estimator in (None, "plugin", "z"):
        options = {"alpha": 1e-9, "n_features": 1, "fill": "mim", "estimator": estimator}
        expected = oracle.select(features, outcome, **options)
        assert_same_selection(cr.select(features, outcome, **options), expected)
        picks.add(expected.selected)
    assert picks == {("many",), ("few",)}
    sample = prepared_of(features, outcome).sample
    assert baselines.baseline_rankings(sample, ["mim"], 1) == {"mim": [0]}
