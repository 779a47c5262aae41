"""The oracle's digits are right: each value lies this close to an interval proved by Arb."""

from fractions import Fraction
from math import comb

import pytest
from flint import arb, arb_poly
from hypothesis import example, given
from hypothesis import strategies as st

import oracle
from oracle.arithmetic import mp
from oracle.entropies import plugin_term, z_term
from oracle.profiles import profile
from tests import strategies
from tests.proofs import balls
from tests.proofs.balls import assert_within

TRIANGLE = [Fraction(k, 2001000) for k in range(1, 2001)]
TABLE_1 = {
    100: (4.56, 5.11),
    300: (5.57, 6.09),
    500: (6.00, 6.49),
    1000: (6.51, 6.92),
    1500: (6.75, 7.11),
    2000: (6.89, 7.21),
}
magnitudes = st.integers(0, 30).flatmap(lambda power: st.integers(1, 10**power))


@pytest.mark.parametrize(
    ("value", "truth"),
    [
        (mp.ln(2) * (1 + mp.mpf("1e-74")), arb(2).log()),
        (-mp.ln(2), arb(2).log()),
        (mp.nan, arb(0)),
        (mp.inf, arb(0)),
        (float("nan"), arb(0)),
        (1, arb("nan")),
        (1, arb(1, 1e-70)),
    ],
)
def test_a_wrong_value_or_a_wide_interval_fails(value, truth):
    with pytest.raises(AssertionError):
        assert_within(value, truth, absolute=1e-75)


@pytest.mark.clause("ENT-2", "ENT-3")
@given(magnitudes, magnitudes)
@example(10**12, 1)  # The two logarithms cancel in their first 13 digits.
@example(1, 10**12)
def test_each_logarithm_and_digamma_term(f, others):
    n = f + others
    assert_within(plugin_term(f, n), f * (balls.log(n) - balls.log(f)) / n, relative=1e-78)
    assert_within(z_term(f, n), f * (balls.digamma(n) - balls.digamma(f)) / n, relative=1e-78)


@pytest.mark.clause("ENT-2", "ENT-3")
@given(strategies.counts)
def test_entropies(counts):
    counted = profile(counts)
    assert_within(oracle.entropy_z(counts), balls.entropy_z(counted), relative=1e-78)
    assert_within(oracle.entropy_plugin(counts), balls.entropy_plugin(counted), relative=1e-78)


@pytest.mark.clause("MI-1", "KAP-1", "SCO-1", "SCO-2")
@given(strategies.tables() | strategies.nearly_independent_tables(), strategies.exponents)
@example([[10**12, 0], [10**12, 1]], 1.0)  # The divisor Hz(Y) is tiny.
@example([[10**12, 0], [0, 1]], 1e12)
def test_information_kappa_and_score(table, u):
    profiles = oracle.profiles_of_table(table)
    assert_within(oracle.mutual_information_z(table), balls.information(profiles), 1e-78)
    assert_within(oracle.kappa_z(table), balls.kappa(profiles), 1e-65)
    assert_within(oracle.casmi(table, u), balls.score(profiles, u), 1e-65)


@pytest.mark.clause("SCR-1")
@given(
    st.integers(0, 6).flatmap(lambda power: st.integers(1, 10**power)),
    st.floats(-40, 40) | st.floats(0, 1e6),
)
@example(1, -0.7071067811865)
@example(2, 0.0)  # The oracle changes series here.
def test_the_tail_at_any_distance_from_its_mean(df, deviations):
    statistic = df + deviations * (2 * df) ** 0.5
    truth = balls.chi_square_tail(statistic, df)
    assert_within(oracle.chi_square_tail(statistic, df), truth, relative=1e-75)


@pytest.mark.clause("SCR-1", "SCR-3")
@given(strategies.tables() | strategies.nearly_independent_tables())
def test_the_test_of_independence(table):
    test = oracle.independence_test(table)
    statistic, df = balls.statistic_and_df(oracle.profiles_of_table(table))
    assert test.df == df
    assert_within(test.statistic, statistic, absolute=1e-60)
    assert_within(test.p_value, balls.chi_square_tail(statistic, df), relative=1e-50)


@pytest.mark.clause("EXT-8")
@given(strategies.tables(), st.floats(0.01, 0.9999))
def test_half_widths(table, level):
    if (width := oracle.kappa_half_width(table, level)) is not None:
        assert_within(width, balls.half_width(table, level), absolute=1e-60)


def test_the_papers_entropy_of_the_triangle():
    truth = -sum(p * p.log() for p in map(balls.ball, TRIANGLE))
    assert_within("7.408005", truth, absolute=5e-7)
    assert_within(oracle.entropy(TRIANGLE), truth, relative=1e-78)


@pytest.mark.parametrize("n", TABLE_1)
def test_the_papers_table_1(n):
    """A level's count is binomial, so its mean term is (1-p)^n times a polynomial in p/(1-p)."""
    means = oracle.expected_entropy_plugin(TRIANGLE, n), oracle.expected_entropy_z(TRIANGLE, n)
    ways = [comb(n, f) for f in range(n)]
    for log, printed, mean in zip((balls.log, balls.digamma), TABLE_1[n], means, strict=True):
        terms = arb_poly([0, *(ways[f] * f * (log(n) - log(f)) / n for f in range(1, n))])
        truth = sum((1 - p) ** n * terms(p / (1 - p)) for p in map(balls.ball, TRIANGLE))
        assert_within(printed, truth, absolute=0.005)
        assert_within(mean, truth, absolute=1e-68)
