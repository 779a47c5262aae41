import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_close

pytestmark = pytest.mark.clause("EXT-10")

XOR = {"a": [0, 0, 1, 1] * 10, "b": [0, 1] * 20, "hint": [0, 1, 1, 0] * 8 + [1, 0, 0, 1] * 2}
XOR["other"] = [0] * 20 + [1] * 20
PARITY = [0, 1, 1, 0] * 10


def assert_same_search(data_set, k, top, executor=None, **options):
    ours = cr.best_combinations(*data_set, k, top, executor=executor, **options)
    exact = oracle.best_combinations(*data_set, k, top, **options)
    for found, expected in zip(ours.best, exact, strict=True):
        assert (found.features, found.n) == (expected.features, expected.n)
        for name in ("score", "kappa", "coverage"):
            assert_close(getattr(found, name), getattr(expected, name))
    greedy = oracle.select(*data_set, alpha=1, n_features=k, **options)
    assert set(ours.greedy.features) == set(greedy.selected)
    assert_close(ours.greedy_gap, float(exact[0].score) - float(greedy.steps[-1].score))
    assert ours.searched == math.comb(len(data_set[0]), k)
    return ours


@given(strategies.data_sets(), strategies.missing_rules, strategies.exponents, st.data())
def test_the_ranking_is_the_oracles(data_set, missing, u, data):
    k, top = data.draw(st.integers(1, len(data_set[0]))), data.draw(st.integers(1, 8))
    assert_same_search(data_set, k, top, missing=missing, u=u)


def test_ties_across_tasks_go_by_column_order_on_any_executor():
    rng = random.Random(0)
    data_set = {f"f{i}": rng.choices((0, 1), k=10) for i in range(11)}, [0, 1] * 5
    with ThreadPoolExecutor(3) as pool:
        result = assert_same_search(data_set, 4, 60, pool)
    assert len({each.score for each in result.best}) < 30
    calls = []
    assert cr.best_combinations(*data_set, 4, 60, progress=lambda *c: calls.append(c)) == result
    assert calls[-1] == (len(calls), len(calls)) != (1, 1)


def test_it_finds_the_pair_that_greedy_selection_cannot():
    assert not {"a", "b"} & set(cr.select(XOR, PARITY).selected)
    result = assert_same_search((XOR, PARITY), 2, 3)
    assert (result.best[0].features, result.best[0].score) == (("a", "b"), 1)
    assert result.greedy_gap > 0.5


def test_a_screen_narrows_the_search():
    screened = cr.best_combinations(XOR, PARITY, 1, alpha=0.1)
    assert [each.features for each in screened.best] == [("hint",)] == [screened.greedy.features]
    empty = cr.best_combinations(XOR, PARITY, 2, alpha=0.1)
    assert (empty.best, empty.greedy, empty.greedy_gap, empty.searched) == ((), None, None, 0)
    assert "too_few_features" in str(empty)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be"),
        ({"k": 5}, "the data has 4 features"),
        ({"k": 2, "top": 0}, "top must be"),
        ({"k": 2, "limit": 5}, "6 sets of 2, above the limit of 5"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(cr.ParameterError, match=message):
        cr.best_combinations(XOR, PARITY, **options)


def test_an_astronomical_search_is_refused_in_few_words():
    with pytest.raises(cr.ParameterError, match=r"over 10\^58 sets"):
        cr.best_combinations([[0] * 200, [1] * 200], [0, 1], k=100)
