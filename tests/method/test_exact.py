"""Decisions that doubles get wrong."""

import math
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.method import exact, near_ties, screen
from casmi_ref.method.table import ContingencyTable
from tests import strategies
from tests.agreement import assert_same_selection

pytestmark = pytest.mark.clause("SEL-5")
small_tables = strategies.tables(st.integers(0, 3))


table_of = cr.ContingencyTable.from_counts


def oracle_sign(gap):
    return 0 if abs(gap) < 1e-60 else 1 if gap > 0 else -1


@given(small_tables, small_tables, strategies.exponents)
def test_scores_are_ordered_as_the_oracle_orders_them(first, second, u):
    gap = oracle.to_mpf(oracle.casmi(first, u)) - oracle.to_mpf(oracle.casmi(second, u))
    assert exact.compare_scores(table_of(first), table_of(second), u) == oracle_sign(gap)


@given(strategies.data_sets(), st.data())
def test_deciding_everything_from_the_counts_gives_the_same_selection(data_set, data):
    baseline = {"method": data.draw(strategies.baselines), "n_features": 4, "missing": "pairwise"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(near_ties, "_RELATIVE_SLACK", 1e30)
        for options in (data.draw(strategies.casmi_settings(list(data_set[0]))), baseline):
            expected = oracle.select(*data_set, **options)
            assert_same_selection(cr.select(*data_set, **options), expected)


@given(small_tables, strategies.exponents, st.sampled_from([-math.inf, None, math.inf]))
def test_a_score_is_told_from_the_doubles_around_it(rows, u, towards):
    score = oracle.to_mpf(oracle.casmi(rows, u))
    bound = float(score) if towards is None or not score else math.nextafter(float(score), towards)
    assert exact.compare_scores(table_of(rows), bound, u) == oracle_sign(score - bound)


@pytest.mark.parametrize(
    ("singletons", "u", "score"),
    [(12, 0.5, 0.5), (12, 1.5, 0.125), (15 * 16, 0.25, 0.5), (8, 9, 2**-9)],
)
def test_a_power_that_happens_to_be_rational_is_a_tie(singletons, u, score):
    repeated = (256 if singletons > 16 else 16) - singletons
    table = table_of([[1, 0]] * singletons + [[0, repeated]])  # kappa is 1
    assert exact.compare_scores(table, score, u) == 0


def test_powers_that_agree_to_hundreds_of_digits_are_told_apart():
    root = Fraction(math.isqrt(2 * 10**400), 10**200)  # just below the square root of 2
    assert exact._compare_with_power(root, Fraction(2), 0.5) == -1
    with oracle.to_mpf(1).context.workdps(150):
        near = Fraction(str(oracle.to_mpf(2) ** oracle.to_mpf(0.3)))
    step = Fraction(1, 10**100)
    assert exact._compare_with_power(near + step, Fraction(2), 0.3) == 1
    assert exact._compare_with_power(near - step, Fraction(2), 0.3) == -1


def test_scores_too_small_for_a_double_still_rank():
    outcome = [0] * 6 + [1] * 6
    features = {"worse": list("aaaabcdeffff"), "better": list("aaaaabcddddd")}
    result = cr.select(features, outcome, alpha=1, u=1e6)
    assert (result.selected, result.steps[0].score, result.steps[0].tied) == (("better",), 0, ())


@pytest.mark.clause("SCR-2")
@given(strategies.tables(st.integers(0, 30)) | strategies.tables(st.integers(0, 400)))
@example([[6, 4], [4, 5]])  # The statistic is between 0 and 1.
def test_the_screen_is_exact_at_alpha(rows):
    cells = Counter({(i, j): f for i, row in enumerate(rows) for j, f in enumerate(row)})
    x, y = zip(*cells.elements(), strict=True)
    p = oracle.independence_test(rows).p_value
    for alpha in (math.nextafter(float(p), 0), float(p), math.nextafter(float(p), 1)):
        if alpha > 0:
            for engine in ("fast", "plain"):
                entry = cr.select({"x": x}, y, alpha=alpha, engine=engine).screen[0]
                assert entry.passed == (p <= alpha)


def test_a_large_sample_with_tied_perfect_predictors():
    """Equal scores from different counts, where the harmonic numbers are far too long to add."""
    y = [row % 2 for row in range(600_000)]
    features = {
        name: [row % width for row in range(len(y))] for name, width in (("a", 6), ("b", 4))
    }
    result = cr.select(features, y, max_score=1)
    assert (result.selected, result.steps[0].tied, result.stop_reason) == (
        ("a",),
        ("b",),
        "max_score",
    )


def test_a_near_tie_is_told_apart_under_an_exponent_above_one():
    with oracle.to_mpf(1).context.workdps(150):
        near = Fraction(str(oracle.to_mpf(2) ** oracle.to_mpf(1.3)))
    for side in (-1, 1):
        assert exact._compare_with_power(near + Fraction(side, 10**100), Fraction(2), 1.3) == side


def test_a_huge_whole_exponent_is_not_multiplied_out():
    assert exact._compare_with_power(Fraction(3), Fraction(3, 2), 1e18) == -1


def test_a_table_of_singletons_scores_zero_on_either_side():
    perfect, singletons = table_of([[2, 0], [0, 2]]), table_of([[1, 0], [0, 1]])
    assert exact.compare_scores(perfect, singletons, 1.0) == 1
    assert exact.compare_scores(singletons, perfect, 1.0) == -1


@pytest.mark.clause("MIS-2")
def test_a_table_with_fewer_than_two_outcome_levels_scores_zero():
    for table in (table_of([[2], [3], [1]]), table_of([[1]]), ContingencyTable((), (), ())):
        assert exact.compare_scores(table, 0.0, 1.0) == 0


@pytest.mark.clause("SCR-3")
def test_a_p_value_of_one_passes_an_alpha_of_one_only():
    for rows, df in (([[5, 5], [5, 5]], 1), ([[5, 5]], 0)):
        assert oracle.independence_test(rows).p_value == 1
        assert exact.p_value_at_most(screen.chi_square(table_of(rows))[0], df, 1.0)
        assert not exact.p_value_at_most(
            screen.chi_square(table_of(rows))[0], df, math.nextafter(1, 0)
        )


@pytest.mark.clause("SCR-2")
def test_the_screen_is_decided_for_millions_of_degrees_of_freedom():
    """With MIz = 0 the statistic is the mean of chi-square, which is just above its median."""
    df = 10**7
    assert exact.p_value_at_most(Fraction(df), df, 0.5)
    assert not exact.p_value_at_most(Fraction(df), df, 0.499)


@pytest.mark.clause("SCR-2")
def test_the_screen_is_exact_where_the_p_value_underflows():
    column, p = [0, 1] * 525, oracle.independence_test([[525, 0], [0, 525]]).p_value
    assert 1e-322 < p < 1e-310
    for alpha in (float(p / 2), float(p * 2)):
        assert cr.select({"x": column}, column, alpha=alpha).screen[0].passed == (p <= alpha)
