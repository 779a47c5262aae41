"""Selection that starts from included features is the oracle's."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_same_selection

baseline_settings = st.fixed_dictionaries(
    {
        "method": strategies.baselines,
        "estimator": st.sampled_from([None, "z"]),
        "missing": strategies.missing_rules,
        "n_features": st.integers(1, 6),
    }
)


def included(names):
    return st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True)


@pytest.mark.clause("INC-1", "INC-2")
@settings(max_examples=4 * settings().max_examples)
@given(strategies.data_sets(), st.data())
def test_every_step_under_any_settings(data_set, data):
    names = list(data_set[0])
    options = data.draw(strategies.casmi_settings(names) | baseline_settings)
    options["include"] = data.draw(included(names))
    try:
        exact = oracle.select(*data_set, **options)
    except ValueError:
        with pytest.raises(cr.ParameterError):
            cr.select(*data_set, **options)
        return
    for engine in ("fast", "plain"):
        assert_same_selection(cr.select(*data_set, **options, engine=engine), exact)


@pytest.mark.clause("INC-2", "EXT-3", "EXT-6")
@settings(max_examples=settings().max_examples // 2)
@given(strategies.data_sets(), strategies.missing_rules, st.data())
def test_calibration_is_conditional_on_them(data_set, missing, data):
    options = {"calibrated": True, "missing": missing, "seed": 3, "alpha": 0.3}
    options["include"] = data.draw(included(list(data_set[0])))
    ours, exact = cr.select(*data_set, **options), oracle.select(*data_set, **options)
    assert_same_selection(ours, exact)
    rounds = [{name: float(p) for name, p in each.items()} for each in exact.p_values]
    assert list(map(dict, ours.p_values)) == rounds
