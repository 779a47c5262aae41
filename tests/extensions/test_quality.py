import pytest
from hypothesis import assume, given

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_close
from tests.oracle_tests.test_peers import PBC_INDEX, cases

pytestmark = pytest.mark.clause("EXT-9")


@given(strategies.data_sets(most_rows=120), strategies.missing_rules)
def test_the_index_is_the_oracles(data_set, missing):
    assume(oracle.Sample(*data_set, missing).n_rows > 2)
    assert_close(float(cr.aqi(*data_set, missing=missing)), oracle.aqi(*data_set, missing), 1e-11)


def test_the_index_is_the_r_packages_but_for_its_dropped_step(shared):
    known = [found for found in cases(shared, "cran_casmi.json") if found[0]["aqi"]]
    assert len(known) == 6
    for case, features, outcome in known:
        expected = PBC_INDEX if case["file"] == "pbc.csv" else case["aqi"]
        assert_close(cr.aqi(features, outcome).value, expected, 1e-11)


def test_nothing_selected_is_0_and_alpha_is_the_screens():
    X, y = {"x": [0] * 20 + [1] * 20}, [0] * 13 + [1] * 7 + [0] * 8 + [1] * 12
    assert 0.01 < cr.aqi(X, y).selection.screen[0].p_value < 0.2
    assert cr.aqi(X, y, alpha=0.01).value == 0 < cr.aqi(X, y).value


def test_bad_input_is_refused():
    with pytest.raises(cr.DataError, match="3 or more"):
        cr.aqi({"x": [0, 1, 1]}, [0, 1, None])
    with pytest.raises(cr.ParameterError, match="missing must be"):
        cr.aqi({"x": [0, 1, 1]}, [0, 1, 1], missing="stepwise")
