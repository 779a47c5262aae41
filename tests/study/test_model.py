from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import oracle
from casmi_ref import ParameterError
from casmi_ref.study import information_recovery_ratio, joint_distribution, simulate
from casmi_ref.study.model import (
    RELEVANT,
    decode_sample,
    draw_sample,
    exact_irr,
    outcome_levels,
    script_outcomes,
)
from casmi_ref.study.running import bin_as_praznik
from tests.strategies import every

N = 200_000


def normal_between(*cuts):
    return np.diff(stats.norm.cdf([-np.inf, *cuts, np.inf]))


def assert_drawn_from(column, probabilities):
    counts = Counter(column.tolist())
    assert set(counts) <= set(probabilities)
    expected = [len(column) * float(p) for p in probabilities.values()]
    assert stats.chisquare([counts[value] for value in probabilities], expected).pvalue > 1e-4


@pytest.fixture(scope="module")
def large():
    return simulate(N)


def test_the_joint_distribution_is_the_oracles():
    ours, exact = joint_distribution(), oracle.model_distribution()
    assert ours.keys() == exact.keys()
    assert max(abs(ours[cell] / float(p) - 1) for cell, p in exact.items()) < 1e-12


@pytest.mark.parametrize("size", range(6))
def test_the_irr_of_every_relevant_subset_is_the_oracles(size):
    for subset in every(3, combinations(RELEVANT, size)):
        exact = float(oracle.information_recovery_ratio(subset))
        assert information_recovery_ratio(subset) == pytest.approx(exact, abs=1e-14)


@pytest.mark.parametrize("numbers", [[6], [4, 6], [7, 8, 9, 10], [3, 9, 6], list(range(1, 11))])
def test_redundant_and_irrelevant_features_add_nothing(numbers):
    exact = pytest.approx(float(oracle.information_recovery_ratio(numbers)), abs=1e-14)
    assert information_recovery_ratio(np.array(numbers)) == exact
    assert information_recovery_ratio(f"X{number}" for number in numbers) == exact


@pytest.mark.parametrize("features", [[0], [11], ["x0"], [2.0], [True], "X1", 3])
def test_what_is_not_a_feature_is_refused(features):
    with pytest.raises(ParameterError):
        information_recovery_ratio(features)


def test_the_scripts_scale_is_that_which_the_script_gives_in_r():
    in_r = {(3,): 0.2117, (2, 4): 0.2587, (1, 2): 0.3199, (2, 3, 5): 0.6208, (1, 2, 3, 5): 0.8095}
    assert {subset: round(exact_irr(subset, "script"), 4) for subset in in_r} == in_r
    assert [len(np.unique(labels)) for labels in script_outcomes()] == [639, 403]
    assert len(outcome_levels("script")[0]) == 408


def test_y_is_the_exact_sum(large):
    X, y = large
    possible = oracle.model_distribution()
    for row, value in zip(X[:3000].tolist(), y[:3000].tolist(), strict=True):
        assert (tuple(Fraction(str(x)) for x in row[:5]), Fraction(str(value))) in possible
    assert set(y.tolist()) <= {float(value) for _, value in possible}
    assert np.array_equal(X[:, 5], X[:, 3])


def test_the_relevant_features_and_the_error_follow_the_paper(large):
    X, y = large
    for column in range(5):
        margin = Counter()
        for (x, _), p in oracle.model_distribution().items():
            margin[float(x[column])] += float(p)
        assert_drawn_from(X[:, column], margin)
    x1, x2, x3, x4, x5, x6 = X.T[:6]
    error = np.round(y - (x1 + x2 + x3**3 - 0.5 * x4**2 + abs(x5) + x6), 6)
    assert_drawn_from(error, dict.fromkeys((-1, 0, 1), 1 / 3))


def test_the_irrelevant_features_follow_the_paper(large):
    poisson, binomial = stats.poisson(2), stats.binom(6, 0.2)
    margins = [
        {-2: poisson.pmf(0), -1: poisson.pmf(1), 2: poisson.sf(1)},
        dict.fromkeys(range(-2, 3), 0.2),
        {round(k - 1.2, 1): binomial.pmf(k) for k in range(7)},
        dict(zip((-2, -1.5, 0, 1.5, 2), normal_between(-1.5, -0.7, 0.7, 1.5), strict=True)),
    ]
    for column, margin in zip(large[0].T[6:], margins, strict=True):
        assert_drawn_from(column, margin)


def test_only_x4_and_x6_are_correlated(large):
    correlations = np.corrcoef(np.delete(large[0], 5, axis=1).T) - np.eye(9)
    assert abs(correlations).max() < 4.5 / N**0.5


def test_the_scripts_x7_has_five_levels():
    X, _ = decode_sample(draw_sample(N, 0, 0, "script"), "script")
    poisson = stats.poisson(2)
    assert_drawn_from(X[:, 6], {k - 2: poisson.pmf(k) for k in range(4)} | {2: poisson.sf(3)})


def test_binning_merges_two_pairs_of_x5s_levels_and_nothing_else():
    sample = draw_sample(2000, 0, 0, "script")
    X, coarse = decode_sample(sample, "script")[0], bin_as_praznik(sample).features
    groups = [
        sorted(sorted(set(values[codes == code].tolist())) for code in set(codes.tolist()))
        for values, codes in zip(X.T, coarse, strict=True)
    ]
    assert groups.pop(4) == [[-2.5, -2], [1.7, 2], [4]]
    assert all(len(group) == 1 for column in groups for group in column)


def test_a_sample_depends_on_its_seed_and_its_number_alone():
    first = simulate(50, seed=3, replicate=2)[1]
    assert np.array_equal(first, simulate(50, seed=3, replicate=2)[1])
    assert not np.array_equal(first, simulate(50, seed=2, replicate=3)[1])
    assert not np.array_equal(first, simulate(50, seed=3, replicate=1)[1])


@pytest.mark.parametrize("arguments", [(0,), (2.5,), (10, -1), (10, 0, -1)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ParameterError):
        simulate(*arguments)
