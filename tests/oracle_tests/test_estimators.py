import pickle
import subprocess
import sys
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
from oracle import to_mpf
from oracle.scores import compare_products

LETTERS = [3, 1, 2, 1, 2, 1]
wide = mpmath.MPContext()
wide.dps = 150


def agree(found, expected, digits=50):
    return abs(to_mpf(found) - to_mpf(expected)) <= abs(to_mpf(expected)) / 10**digits


def partitions(n, largest):
    if n == 0:
        yield []
    for first in range(1, min(n, largest) + 1):
        for rest in partitions(n - first, first):
            yield [first, *rest]


@pytest.mark.clause("ENT-3", "COV-1")
def test_the_papers_letters():
    assert oracle.entropy_z_literal(LETTERS) == Fraction(4987, 2520)
    assert oracle.coverage([0, *LETTERS]) == Fraction(7, 10)


@pytest.mark.clause("ENT-3")
def test_the_closed_form_is_equation_5_on_every_profile_up_to_20_rows():
    profiles = [counts for n in range(1, 21) for counts in partitions(n, n)]
    assert len(profiles) == 2713
    for counts in profiles:
        assert oracle.entropy_z_exact(counts) == oracle.entropy_z_literal(counts)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=6).filter(any))
def test_the_rounded_forms_keep_50_digits(counts):
    exact = oracle.entropy_z_exact(counts)
    assert agree(oracle.entropy_z(counts), exact)
    assert agree(oracle.entropy_z_literal_mp(counts), exact)


@pytest.mark.parametrize("f", [10**12, 10**100])
def test_huge_counts_keep_50_digits(f):
    n = f + 1
    assert agree(oracle.entropy_z([f, 1]), (1 + wide.harmonic(f)) / n)
    assert agree(oracle.entropy_plugin([f, 1]), (wide.ln(n) + f * wide.log1p(wide.one / f)) / n)


@pytest.mark.clause("MI-1", "KAP-1", "SCO-1", "SCO-2", "SCR-1")
def test_a_table_follows_equations_6_to_8():
    table = [[3, 0, 1], [0, 0, 0], [0, 0, 2], [1, 0, 0]]
    h = oracle.entropy_z_literal
    information = h([4, 2, 1]) + h([4, 3]) - h([3, 1, 2, 1])
    kappa = information / h([4, 3])
    assert oracle.mutual_information_z(table) == information
    assert oracle.kappa_z(table) == kappa
    assert oracle.casmi(table, u=2.0) == kappa * Fraction(6, 7) ** 2
    assert agree(oracle.casmi(table, u=0.5), to_mpf(kappa) * wide.sqrt(wide.mpf(6) / 7))
    test = oracle.independence_test(table)
    assert (test.statistic, test.df) == (14 * information + 2, 2)
    assert agree(test.p_value, wide.exp(-to_mpf(test.statistic) / 2))


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 100, 1001])
@pytest.mark.parametrize("ratio", [1e-300, 0.01, 0.99, 1, 1.01, 3, 2000])
def test_the_tail_is_the_incomplete_gamma_function(df, ratio):
    expected = wide.gammainc(wide.mpf(df) / 2, wide.mpf(df * ratio) / 2, regularized=True)
    assert agree(oracle.chi_square_tail(df * ratio, df), expected)


@pytest.mark.parametrize(("df", "deviations"), [(10**10, 38), (10**8 + 1, -1), (10**8 + 1, 0)])
def test_the_tail_at_large_df_is_the_integral_of_the_density(df, deviations):
    spread = int((2 * df) ** 0.5)
    statistic = df + deviations * spread
    with wide.workdps(45):
        a, x = wide.mpf(df) / 2, wide.mpf(statistic) / 2
        cuts = [spread * k for k in (0, 0.05, 0.2, 0.5, 1, 2, 4, 10)]
        area = wide.quad(lambda t: wide.exp((a - 1) * wide.log1p(t / x) - t), cuts)
        expected = area * wide.exp((a - 1) * wide.ln(x) - x - wide.loggamma(a))
    assert agree(oracle.chi_square_tail(statistic, df), expected, digits=30)


@pytest.mark.clause("SCR-3")
@pytest.mark.parametrize(("statistic", "df"), [(5, 0), (0, 3), (-1, 3)])
def test_p_is_1_with_no_df_or_no_evidence(statistic, df):
    assert oracle.chi_square_tail(statistic, df) == 1


@pytest.mark.clause("SEL-5")
@pytest.mark.parametrize("sign", [1, -1])
def test_scores_compare_exactly_for_any_exponent(sign):
    half, one, tiny = Fraction(1, 2), Fraction(1), Fraction(1, 10**400)
    for nudge, order in [(0, 0), (tiny, sign), (-tiny, -sign)]:
        assert compare_products(sign * (one + nudge), half**2, sign * half, one, half) == order
    assert compare_products(sign * one, half, sign * one, one, Fraction(1e-300)) == -sign
    assert compare_products(sign * one, half, sign * tiny, one, Fraction(1e300)) == -sign


@pytest.mark.clause("ERR-1", "ERR-2", "ERR-3")
@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (oracle.entropy_z, [[]], "above 0"),
        (oracle.coverage, [[0, 0]], "above 0"),
        (oracle.entropy_plugin, [[2, -1]], "whole"),
        (oracle.entropy_z_exact, [[1.5]], "whole"),
        (oracle.entropy_z_literal, [[float("nan")]], "finite"),
        (oracle.entropy_z, [["3"]], "text"),
        (oracle.mutual_information_z, [[[1, 2], [3]]], "one length"),
        (oracle.kappa_z, [[[1, 0], [3, 0]]], "two observed"),
        (oracle.casmi, [[[1, 2]], 0], "above 0"),
        (oracle.casmi, [[[1, 2]], float("inf")], "finite"),
        (oracle.chi_square_tail, [float("nan"), 1], "finite"),
        (oracle.Profiles, [{2: 1}, {1: 2}, {3: 1}], "same rows"),
        (oracle.Profiles, [{2: 1}, {2: 1}, {1: 2}], "no table"),
        (oracle.entropy, [[0.5, 0.4]], "sum to 1"),
        (oracle.null_distribution, [[0.5, 0.5], [0.5, 0.5], 10**4], "fewer rows"),
        (oracle.information_recovery_ratio, [[11]], "1 to 10"),
        (oracle.kappa_half_width, [[[1, 2], [2, 1]], 1], "level"),
    ],
)
def test_bad_input_is_refused(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


def test_numbers_survive_pickling():
    value = oracle.entropy_z(LETTERS)
    assert pickle.loads(pickle.dumps(value)) / 3 == value / 3


def test_the_global_precision_is_neither_used_nor_changed():
    script = (
        "import mpmath; mpmath.mp.dps = 5; import oracle;"
        "print(oracle.independence_test([[900, 800], [700, 950]]).p_value, mpmath.mp.dps)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert printed == [str(oracle.independence_test([[900, 800], [700, 950]]).p_value), "5"]
