from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.selection.test_calibration import seeds, two_causes

pytestmark = pytest.mark.clause("EXT-7")


def assert_same_stability(data_set, subsamples, fraction, **options):
    ours = cr.stability(*data_set, subsamples, fraction, **options)
    picks = oracle.subsample_selections(*data_set, subsamples, fraction, **options)
    assert {each.features: each.count for each in ours.sets} == Counter(picks)
    assert [each.frequency * subsamples for each in ours.sets] == pytest.approx(
        sorted(Counter(picks).values(), reverse=True)
    )
    assert dict(ours.frequencies) == {
        name: sum(name in pick for pick in picks) / subsamples for name in data_set[0]
    }
    assert ours.selected == oracle.select(*data_set, **options).selected
    assert ours.set_frequency == sum(set(p) == set(ours.selected) for p in picks) / subsamples
    return ours


@given(strategies.data_sets(), st.sampled_from([0.5, 0.7]), seeds, st.data())
def test_the_oracle_draws_and_selects_the_same(data_set, fraction, seed, data):
    options = data.draw(strategies.casmi_settings(list(data_set[0])))
    assume(oracle.Sample(*data_set, options["missing"]).n_rows > 2)
    assert_same_stability(data_set, 5, fraction, seed=seed, **options)


@pytest.mark.parametrize("options", [{"calibrated": True}, {"method": "jmi", "n_features": 2}])
def test_the_oracle_agrees_for_other_selections(options):
    assert len(assert_same_stability(two_causes(24), 12, 0.5, seed=4, **options).sets) > 1


def test_an_identifier_is_never_selected_because_no_row_is_drawn_twice():
    result = cr.stability({"id": range(60)}, [0, 1] * 30, fraction=0.9, alpha=1)
    assert (result.frequencies["id"], result.subsample_size, result.set_frequency) == (0, 54, 1)


def test_a_subsample_with_one_outcome_level_selects_nothing():
    rare = [1, 1] + [0] * 10
    result = assert_same_stability(({"x": rare}, rare), 60, 0.5)
    assert 0 < result.frequencies["x"] < 1
    assert "one_level_subsamples" in [notice.code for notice in result.notices]


def test_an_executor_changes_nothing_and_progress_ends():
    calls = []
    with ThreadPoolExecutor(3) as pool:
        result = cr.stability(*two_causes(30), executor=pool, progress=lambda *c: calls.append(c))
    assert result == cr.stability(*two_causes(30))
    assert calls == [(done, len(calls)) for done in range(1, len(calls) + 1)] != []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subsamples": 0}, "subsamples must be"),
        ({"subsamples": 2.5}, "subsamples must be"),
        ({"fraction": 1}, "fraction must be"),
        ({"fraction": float("nan")}, "fraction must be"),
        ({"fraction": 0.01}, "takes 0 of the 20 rows"),
        ({"fraction": 0.99}, "takes 20 of the 20 rows"),
        ({"alpha": 2}, "alpha must be"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(cr.CasmiError, match=message):
        cr.stability(*two_causes(20), **options)
