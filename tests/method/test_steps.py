"""The steps of a selection, on data small enough to follow by hand."""

import numpy as np
import pytest

import casmi_ref as cr
from casmi_ref.selection import calibration

# The outcome has four levels. "high" and "low" are its two bits, and "all" is the outcome itself.
OUTCOME = [0, 1, 2, 3] * 10
BITS = {"all": OUTCOME, "high": [y // 2 for y in OUTCOME], "low": [y % 2 for y in OUTCOME]}


def select_with_p_values(*rounds, **settings):
    """A selection whose test gives these p-values, and what the test was asked in each round."""
    asked = []

    def p_values(sample, settings, chosen, candidates):
        asked.append((chosen, list(candidates)))
        return np.array(rounds[len(chosen)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calibration, "p_values", p_values)
        return cr.select(BITS, OUTCOME, calibrated=True, **settings), asked


@pytest.mark.clause("EXT-6")
def test_only_what_a_test_admits_competes_and_selection_stops_when_nothing_is():
    result, asked = select_with_p_values([0.5, 0.1, 0.05], [0.3, 0.02], [0.11])
    assert asked == [((), [0, 1, 2]), ((1,), [0, 2]), ((1, 2), [0])]
    assert [(s.feature, s.p_value, s.tied) for s in result.steps] == [
        ("high", 0.1, ("low",)),
        ("low", 0.02, ()),
    ]
    assert result.steps[1].score == 1
    assert (result.stop_reason, result.rejected, result.screen) == ("nothing_admitted", None, ())
    assert result.to_dict()["p_values"] == [
        {"all": 0.5, "high": 0.1, "low": 0.05},
        {"all": 0.3, "low": 0.02},
        {"all": 0.11},
    ]


@pytest.mark.clause("EXT-6")
def test_the_p_values_are_kept_when_a_limit_stops_selection():
    result, _ = select_with_p_values([0.0, 0.0, 0.0], max_features=1)
    assert result.p_values == ({"all": 0, "high": 0, "low": 0},)


@pytest.mark.clause("SEL-3", "SEL-5")
def test_a_rise_too_small_for_a_double_is_a_rise():
    """Kappa is 1 throughout. The second feature's gap hides the first one's singleton."""
    features = {"a": [0, 0, 1, 1, 2], "b": [0, 0, 0, 0, None]}
    result = cr.select(features, [0, 0, 1, 1, 1], alpha=1, u=1e-30, missing="pairwise")
    assert [(step.feature, step.score) for step in result.steps] == [("a", 1), ("b", 1)]


@pytest.mark.clause("NUM-3")
def test_too_few_features_has_a_remedy_only_if_more_exist():
    def notices(features, wanted):
        result = cr.select(features, OUTCOME, n_features=wanted)
        return [notice.summary for notice in result.notices if notice.code == "too_few_features"]

    assert notices(BITS, 5) == ["Asked for 5 features, but found 3."]
    assert "found 0. For more, raise alpha" in notices({"constant": [0] * 40}, 1)[0]
    assert notices(BITS, 3) == notices({"all": OUTCOME}, None) == []


@pytest.mark.clause("NUM-2")
def test_a_baseline_fills_every_place_that_is_left():
    options = {"alpha": 1e-30, "n_features": 3, "fill": "mim"}
    assert cr.select(BITS, OUTCOME, **options).selected == ("all", "high", "low")


@pytest.mark.clause("SCR-4")
def test_the_sparse_notice_names_only_features_that_were_tested():
    features = {"x": [0, 1, 0, 1], "one outcome": [0, 1, None, None], "constant": [0] * 4}
    notices = cr.select(features, [0, 0, 1, 1], missing="pairwise").notices
    (sparse,) = (notice for notice in notices if notice.code == "sparse_table")
    assert sparse.columns == ("x",)
    assert "for 1 feature with fewer than 5 rows per table cell: x." in sparse.summary
