"""Calibrated selection, held to the oracle's twin and to full enumeration."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_same_selection

seeds = st.integers(0, 3) | st.integers(0, 2**70)


def assert_same_calibration(ours, exact):
    assert_same_selection(ours, exact)
    rounds = [{name: float(p) for name, p in tested.items()} for tested in exact.p_values]
    assert [list(tested.items()) for tested in ours.p_values] == [list(r.items()) for r in rounds]
    for number, step in enumerate([*ours.steps, *filter(None, [ours.rejected])]):
        assert step.p_value == (None if step.past_stop else rounds[number][step.feature])


@pytest.mark.clause("EXT-1", "EXT-2", "EXT-3", "EXT-4", "EXT-5", "EXT-6")
@given(strategies.data_sets(), seeds, st.data())
def test_the_oracle_finds_the_same_p_values_and_selection(data_set, seed, data):
    options = data.draw(strategies.casmi_settings(list(data_set[0])))
    options |= {"calibrated": True, "seed": seed, "alpha": max(options["alpha"], 0.04)}
    assert_same_calibration(cr.select(*data_set, **options), oracle.select(*data_set, **options))
