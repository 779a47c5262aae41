"""The fixed-point arithmetic keeps the digits that the exact decisions count on."""

import math
from fractions import Fraction

import numpy as np
import pytest
from mpmath import MPContext

import casmi_ref as cr
import oracle
from casmi_ref.engine.weights import weights_for
from casmi_ref.method import estimators
from casmi_ref.method.fixed_point import ONE, harmonic_below, natural_log, zero_if_negligible


@pytest.mark.parametrize("count", [1, 2, 1000, 4095, 4096, 4097])
def test_both_logarithms_are_within_two_units(count):
    mp = MPContext()
    mp.dps = 80
    assert abs(harmonic_below(count) - ONE * mp.fsum(1 / mp.mpf(j) for j in range(1, count))) <= 2
    assert abs(natural_log(count) - ONE * mp.log(count)) <= 2


@pytest.mark.clause("BAS-2")
def test_an_independent_table_has_no_plug_in_information_at_all():
    for scale in (1, 7, 1000, 10**9):
        table = cr.ContingencyTable.from_counts(np.outer([2, 3, 7], [3, 5]) * scale)
        counts = table.x_counts, table.y_counts, table.joint_counts
        x, y, xy = map(estimators.entropy_plugin, counts)
        assert zero_if_negligible(x + y - xy, entropies=3) == 0


@pytest.mark.clause("SCR-1")
def test_the_screens_statistic_is_rounded_once():
    """Near independence, 2 n MIz and df nearly cancel."""
    for k in range(5, 15):
        x, y = [0] * 2 * k + [1] * (2 * k + 1), [0, 1] * 2 * k + [0]
        exact = oracle.independence_test([[k, k], [k + 1, k]]).statistic
        assert cr.select({"x": x}, y).screen[0].statistic == float(exact)


@pytest.mark.clause("SCR-3")
def test_no_degrees_of_freedom_give_a_p_value_of_one():
    for rows in ([[3, 4]], [[3], [4]], [[1]]):
        test = cr.independence_test(cr.ContingencyTable.from_counts(rows))
        assert (test.df, test.p_value) == (0, 1)


@pytest.mark.clause("SCO-2")
def test_a_coverage_near_zero_keeps_its_digits():
    n = 10**12
    assert math.isclose(cr.CoverageEstimate(n, n - 3) ** 2.0, 9e-24, rel_tol=1e-13)


def test_the_low_digit_counts_in_a_double():
    weights = weights_for(10, "z")
    digits = np.array([[0, 1, -1], [3, 5, 7]])
    exact = [Fraction(high * 2**weights.bits + low, weights.one) for high, low in digits.T.tolist()]
    assert weights.as_floats(digits).tolist() == exact


@pytest.mark.parametrize("n", [10, 5000])
def test_plug_in_weights_hold_every_bit_of_a_double_logarithm(n):
    weights = weights_for(n, "plugin")
    for count in range(2, 11):
        ours = Fraction(weights.as_integers(weights.table[:2, [count]])[0], weights.one * count)
        assert abs(ours - Fraction(math.log(count))) <= 2 * math.ulp(math.log(count))


def test_the_shared_weights_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        weights_for(10, "z").table[0, 0] = 0
