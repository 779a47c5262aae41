"""The error bounds that let doubles decide, step by step as docs/oracle.md argues them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.special import chdtrc

import oracle
from casmi_ref.engine.baselines import FastBaselineScorer, all_terms
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.engine.weights import Weights, weights_for
from casmi_ref.method.baselines import BaselineScorer
from casmi_ref.method.fixed_point import ONE, harmonic_below, natural_log
from casmi_ref.method.near_ties import is_near_alpha, slack
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.table import MISSING, Sample
from oracle.baselines import criterion
from oracle.entropies import h_plugin, hz_rounded
from tests import strategies
from tests.proofs import balls
from tests.proofs.balls import assert_within

ROUNDING = 1e-12  # This bounds a score's relative error as a double.


def weight(weights, f):
    return Fraction(weights.as_integers(weights.table[:2, [f]])[0], weights.one)


def some_counts(n):
    return sorted({*range(1, 300), *range(n - 300, n + 1), *range(1, n, n // 500)})


@pytest.mark.parametrize("n", [4095, 4096, 2**17 - 1, 2**21])
def test_each_harmonic_weight_is_low_by_under_a_quarter_of_its_share_of_the_noise(n):
    weights = weights_for(n, "z")
    for f in some_counts(n)[1:]:
        shortfall = f * (balls.digamma(f) + arb.const_euler()) - balls.ball(weight(weights, f))
        assert -1e-100 < shortfall < weights.noise / 4 * f / n


@pytest.mark.parametrize("n", [4095, 2**21])
def test_each_logarithm_in_a_weight_is_within_a_unit_in_the_last_place(n):
    weights = weights_for(n, "plugin")
    for f in some_counts(n)[1:]:
        assert_within(weight(weights, f) / f, balls.log(f), absolute=math.ulp(math.log(f)))


@given(st.integers(0, 15).flatmap(lambda power: st.integers(1, 10**power)))
@example(4095)
@example(4096)
def test_the_plain_engines_logarithms_are_within_two_units(f):
    assert_within(harmonic_below(f), ONE * (balls.digamma(f) + arb.const_euler()), absolute=2)
    assert_within(natural_log(f), ONE * balls.log(f), absolute=2)


@given(strategies.tables(st.integers(0, 3)) | strategies.tables())
@example([[1, 1]])
def test_the_divisor_is_at_least_2_and_kappa_at_most_1_in_size(table):
    """Kappa is 1 - Hz(Y|X) / Hz(Y), and n Hz(Y|X) is a sum of terms f (1/f + ... + 1/(m-1)).

    Each is at least 0, and at most f ln(m/f) + 1 - f/m. So n Hz(Y|X) is at most n H(Y|X) plus the
    number of cells beyond each row's first, which is at most n less the commonest outcome's count.
    Each of these two is at most n H(Y), which is at most n Hz(Y).
    """
    outcome = list(map(sum, zip(*table, strict=True)))
    assert sum(outcome) * oracle.entropy_z(outcome) >= 2
    assert -1 <= oracle.kappa_z(table) <= 1


@st.composite
def samples(draw):
    """(product's, oracle's): a few kinds of row, repeated so that counts differ hugely."""
    features, outcome = draw(strategies.data_sets(most_rows=12))
    times = st.sampled_from([1, 1, 1, 2, 3, 50, 1500])
    repeats = draw(st.lists(times, min_size=len(outcome), max_size=len(outcome)))
    rows = [
        row
        for row, count in zip(zip(*features.values(), outcome, strict=True), repeats, strict=True)
        for _ in range(count)
        if row[-1] is not None
    ]
    *columns, outcome = zip(*rows, strict=True)
    codes = np.array([[MISSING if x is None else x for x in column] for column in columns])
    return (
        Sample(tuple(features), codes, np.array(outcome)),
        oracle.Sample(dict(zip(features, columns, strict=True)), outcome, "pairwise"),
    )


def steps_of(sample):
    """Up to three steps, each as the columns chosen and the candidates."""
    columns = range(len(sample.names))
    return [(tuple(columns[:k]), list(columns[k:])) for k in columns[:3]]


@pytest.mark.clause("SEL-5")
@given(samples(), strategies.exponents | st.floats(20, 1e6))
def test_every_score_is_within_its_bound(pair, u):
    sample, twin = pair
    for scorer in (FastScorer(sample, u), Scorer(sample, u)):
        for chosen, candidates in steps_of(sample):
            error = scorer.error(len(chosen))
            for x, score in zip(candidates, scorer.scores(chosen, candidates), strict=True):
                profiles = twin.profiles_of(tuple(sample.names[i] for i in (*chosen, x)))
                assert_within(float(score), balls.score(profiles, u), error, ROUNDING)


@pytest.mark.clause("SEL-5")
@pytest.mark.parametrize("half", [2**11, 2**19])
def test_the_bound_holds_where_information_cancels_and_the_divisor_is_least(half):
    """With one event in many rows, rounding to a double does not hide the weights' error."""
    tables = [[[half, 1], [half + 7, 0]], [[half, half], [half, half + 1]], [[2 * half, 1], [2, 0]]]
    for table in tables:
        cells = np.repeat(np.arange(4, dtype=np.int8), np.ravel(table))
        scorer = FastScorer(Sample(("x",), cells[None] // 2, cells % 2), 1.0)
        truth = balls.score(oracle.profiles_of_table(table))
        assert_within(float(scorer.scores((), [0])[0]), truth, scorer.error(0), 2**-53)


@pytest.mark.clause("BAS-2")
@given(samples(), strategies.baselines, st.sampled_from(["plugin", "z"]))
def test_every_criterion_is_within_its_bound(pair, method, estimator):
    sample, twin = pair
    entropy = hz_rounded if estimator == "z" else h_plugin
    fast = FastBaselineScorer(sample, 1.0, method, estimator, all_terms(sample, estimator))
    for scorer in (fast, BaselineScorer(sample, 1.0, method, estimator)):
        for chosen, candidates in steps_of(sample):
            names = [sample.names[i] for i in chosen]
            for x, value in zip(candidates, scorer.scores(chosen, candidates), strict=True):
                truth = criterion(method, sample.names[x], names, twin.profiles_of, entropy)
                assert_within(float(value), truth, scorer.error(len(chosen)), ROUNDING)


@pytest.mark.clause("SEL-5")
@given(st.floats(-1, 1), st.floats(0, 1e-9))
def test_the_slack_covers_the_errors_of_two_scores(score, error):
    assert slack(score, error) >= 2 * (error + ROUNDING * abs(score))


@pytest.mark.clause("SCR-2")
@given(st.integers(0, 6).flatmap(lambda power: st.integers(1, 10**power)), st.floats(-8, 60))
def test_scipys_tail_is_near_enough_to_the_truth_to_be_checked_again(df, deviations):
    """An alpha between SciPy's p-value and the true one must not be decided by doubles."""
    statistic = max(df + deviations * (2 * df) ** 0.5, 1e-3)
    truth = float(balls.chi_square_tail(statistic, df))
    assert is_near_alpha(chdtrc(df, statistic), min(max(truth, 5e-324), 1 - 2**-53))


@pytest.mark.clause("SCR-2", "SEL-5")
def test_the_screen_decides_again_where_the_statistics_error_could_matter(monkeypatch):
    """Real noise of this size needs billions of rows."""
    monkeypatch.setattr(Weights, "noise", 1.0)
    table = [[12, 8], [8, 12]]
    cells = np.repeat(np.arange(4), np.ravel(table))
    scorer = FastScorer(Sample(("x",), cells[None] // 2, cells % 2), 1.0)
    truth = float(oracle.independence_test(table).p_value)
    assert scorer.screen(0.5)[0].p_value == 1  # The statistic was taken for noise.
    assert [scorer.screen(truth + gap)[0].passed for gap in (-0.01, 0.01)] == [False, True]
