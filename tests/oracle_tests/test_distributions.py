from collections import Counter
from fractions import Fraction
from itertools import product
from math import prod

import pytest

import oracle
from oracle import to_mpf

TRIANGLE = [Fraction(k, 2001000) for k in range(1, 2001)]
SKEWED = [Fraction(1, 10), Fraction(0), Fraction(3, 10), Fraction(3, 5)]


def samples(probabilities, n):
    for sample in product(range(len(probabilities)), repeat=n):
        yield Counter(sample), prod(probabilities[level] for level in sample)


def test_the_triangles_entropy():
    assert round(float(oracle.entropy(TRIANGLE)), 6) == 7.408005


@pytest.mark.parametrize(
    ("n", "plugin", "z"),
    [
        (100, 4.56, 5.11),
        (300, 5.57, 6.09),
        (500, 6.00, 6.49),
        (1000, 6.51, 6.92),
        (1500, 6.75, 7.11),
        (2000, 6.89, 7.21),
    ],
)
def test_table_1(n, plugin, z):
    assert round(float(oracle.expected_entropy_plugin(TRIANGLE, n)), 2) == plugin
    assert round(float(oracle.expected_entropy_z(TRIANGLE, n)), 2) == z


@pytest.mark.parametrize("n", [1, 2, 4])
@pytest.mark.parametrize("probabilities", [SKEWED, [1], [Fraction(1, 2)] * 2])
@pytest.mark.parametrize(
    ("expectation", "estimator"),
    [
        (oracle.expected_entropy_z, oracle.entropy_z_literal),
        (oracle.expected_entropy_plugin, oracle.entropy_plugin),
    ],
)
def test_expectations_are_means_over_every_sample(expectation, estimator, probabilities, n):
    mean = sum(to_mpf(p) * to_mpf(estimator(c.values())) for c, p in samples(probabilities, n))
    assert abs(expectation(probabilities, n) - mean) < 1e-70


def test_the_mean_of_hz_is_the_truncated_series_for_entropy():
    series = sum(p * (1 - p) ** v / v for v in range(1, 600) for p in SKEWED)
    assert abs(oracle.expected_entropy_z(SKEWED, 600) - to_mpf(series)) < 1e-70


def test_the_null_distribution_is_that_of_every_sample():
    rows, columns = [Fraction(1, 4), Fraction(3, 4)], [p for p in SKEWED if p]
    expected = Counter()
    for counts, p in samples([p * q for p in rows for q in columns], 4):
        table = [[counts[3 * i + j] for j in range(3)] for i in range(2)]
        expected[oracle.independence_test(table)] += p
    null = oracle.null_distribution(rows, SKEWED, 4)
    assert dict(null.outcomes) == expected
    assert 0 < null.size(0.1) == sum(p for test, p in expected.items() if test.p_value <= 0.1)
    assert null.size(1) == 1


def test_mutual_information_runs_from_0_to_the_entropy():
    independent = {(i, j): p * q for (i, p), (j, q) in product(enumerate(SKEWED), repeat=2)}
    assert abs(oracle.mutual_information(independent)) < 1e-70
    copied = {(i, i): p for i, p in enumerate(SKEWED)}
    assert oracle.mutual_information(copied) == oracle.entropy(SKEWED)


def test_the_models_outcome():
    joint, outcome = oracle.model_distribution(), Counter()
    for (_, y), p in joint.items():
        outcome[y] += p
    assert len(outcome) == 395
    assert round(float(oracle.entropy(outcome.values())), 6) == 5.140259
    assert round(float(oracle.mutual_information(joint)), 6) == 4.041647


@pytest.mark.parametrize(
    ("features", "ratio"),
    [
        ([], 0),
        ([7, 8, 9, 10], 0),
        ([3], 0.1846),
        ([2, 4], 0.2322),
        ([6, 2, 9], 0.2322),
        ([1, 2], 0.2956),
        ([3, 5], 0.3442),
        ([2, 3], 0.3820),
        ([1, 2, 3], 0.5585),
        ([2, 3, 5], 0.6072),
        ([1, 2, 3, 5], 0.8027),
        (range(1, 11), 1),
    ],
)
def test_the_information_recovery_ratio(features, ratio):
    assert round(float(oracle.information_recovery_ratio(features)), 4) == ratio


@pytest.mark.parametrize(
    "table",
    [
        [[3, 0], [0, 5], [2, 0]],  # X fixes Y
        [[1, 2], [3, 6]],  # independent
        [[1, 1, 0, 0], [0, 0, 1, 1]],  # kappa = 1/2
        [[1, 1, 0], [0, 1, 1], [1, 0, 1]],  # kappa = 1 - ln 2 / ln 3
    ],
)
def test_only_a_degenerate_table_has_no_interval(table):
    assert oracle.kappa_half_width(table) is None
    assert oracle.score_interval(table) is None
    nearly = [[f * 10**30 for f in row] for row in table]
    nearly[0][1] += 1
    assert oracle.kappa_half_width(nearly) > 0
