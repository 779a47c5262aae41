"""Checking a reported selection, against the oracle and the R package's results."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.audit import check
from casmi_ref.data import read_file
from tests import strategies

Y = [0] * 10 + [1] * 10
X = {
    "good": [0] * 9 + [1] * 11,
    "twin": ["a"] * 9 + ["b"] * 11,
    "fair": [0] * 8 + [1, 0] + [0, 0] + [1] * 8,
    "noise": [0, 1] * 10,
}


GOOD = float(oracle.select(X, Y, max_features=1).steps[0].score)


@pytest.mark.parametrize(("name", "verdict"), [("good", "reproduced"), ("twin", "tie")])
@pytest.mark.parametrize("decimals", [1, 2, 4, 8, 11])
def test_a_score_is_compared_to_the_digits_given(name, verdict, decimals):
    def verdict_of(score):
        return check(X, Y, [name], scores=[f"{score:.{decimals}f}"], max_features=1).verdict

    assert verdict_of(GOOD) == verdict
    assert verdict_of(GOOD + 10**-decimals) == verdict_of(GOOD - 10**-decimals) == "differs"


def test_trailing_zeros_count_and_the_last_bits_of_a_double_do_not():
    for score in (round(GOOD, 2), f"{GOOD:.3e}", GOOD + 1e-14, f" {GOOD} "):
        assert check(X, Y, ["good"], scores=[score], max_features=1).agrees
    departure = check(X, Y, ["good"], scores=[f"{GOOD:.2f}000"], max_features=1).departure
    assert (departure.step, departure.reason) == (1, "wrong_score")
    assert departure.margin == pytest.approx(GOOD - round(GOOD, 2))


def test_a_right_score_does_not_rescue_a_wrong_feature():
    result = check(X, Y, ["fair"], scores=[GOOD], max_features=1)
    assert result.departure.reason == "outscored"


@pytest.mark.parametrize("scores", [[], ["0.7", "0.8"], ["nan"], ["1e999"], ["70%"], [""], [None]])
def test_scores_must_be_one_number_for_each_feature(scores):
    with pytest.raises(cr.CasmiError, match="one number for each feature"):
        check(X, Y, ["good"], scores=scores)


def oracle_margin(claimed, steps):
    step = steps[len(claimed) - 1]
    return float(step.score - step.candidates[claimed[-1]])


@given(strategies.data_sets(most_rows=20), st.data())
def test_the_verdict_is_the_oracles(data_set, data):
    X, y = data_set
    settings = {"alpha": 1.0, "missing": data.draw(strategies.missing_rules)}
    truth = oracle.select(X, y, **settings).selected
    shuffled = {name: X[name] for name in data.draw(st.permutations(list(X)))}
    valid = oracle.select(shuffled, y, **settings).selected
    assert check(X, y, valid, **settings).verdict == ("reproduced" if valid == truth else "tie")
    claimed = tuple(shuffled)[: data.draw(st.integers(0, 2))]
    favoured = {name: X[name] for name in (*claimed, *X)}
    result = check(X, y, claimed, **settings).to_dict()
    is_valid = oracle.select(favoured, y, **settings).selected == claimed
    assert (result["verdict"] != "differs") == is_valid == (result["departure"] is None)
    for changes in result["explanations"][:2]:
        changed = settings | changes
        assert oracle.select(favoured, y, **changed).selected == claimed


def test_a_tie_names_its_step_and_rivals():
    result = check(X, Y, ["twin"], max_features=1)
    assert (result.agrees, result.verdict) == (True, "tie")
    assert result.to_dict()["ties"] == [{"step": 1, "claimed": "twin", "rivals": ["good"]}]


def test_the_first_differing_step_and_its_margin():
    departure = check(X, Y, ["fair", "good"]).to_dict()["departure"]
    margin = oracle_margin(["fair"], oracle.select(X, Y).steps)
    assert departure["margin"] == pytest.approx(margin, abs=1e-13)
    assert [departure[key] for key in ("step", "reason", "claimed", "expected")] == [
        *(1, "outscored", "fair", "good")
    ]


@pytest.mark.parametrize(
    ("claimed", "settings", "step", "reason"),
    [
        (["noise"], {}, 1, "screened_out"),
        ([], {}, 1, "stops_short"),
        (["good", "twin"], {"max_features": 1}, 2, "past_stop"),
        (["good", "twin"], {"alpha": 0.001}, 2, "past_stop"),
        (
            ["good", "noise"],
            {"alpha": 0.001, "n_features": 2, "fill": ["twin"]},
            2,
            "not_a_candidate",
        ),
        (["noise"], {"calibrated": True}, 1, "not_a_candidate"),
        (["twin"], {"calibrated": True}, 1, "tied"),
    ],
)
def test_each_reason(claimed, settings, step, reason):
    departure = check(X, Y, claimed, **settings).to_dict()["departure"]
    assert (departure["step"], departure["reason"]) == (step, reason)


def test_a_baseline_can_explain_a_claim():
    with_id = X | {"id": list(range(20))}
    assert {"method": "mim", "n_features": 1} in check(with_id, Y, "id").to_dict()["explanations"]


def test_the_r_packages_default_explains_its_published_selection(shared):
    cases = json.loads((shared / "peer" / "cran_casmi.json").read_text())
    (case,) = [c for c in cases if (c["file"], c["missing"]) == ("house_votes.csv", "pairwise")]
    table = read_file(shared / "peer" / case["file"])
    result = check(table, case["outcome"], case["selected"]).to_dict()
    assert (result["departure"]["step"], result["explanations"]) == (4, [{"missing": "pairwise"}])


@pytest.mark.parametrize(
    ("claimed", "settings", "cause"),
    [
        (["god"], {}, "Did you mean 'good'"),
        (["good", "GOOD"], {}, "twice"),
        ([], {"alpa": 1}, "alpa"),
    ],
)
def test_bad_claims_name_their_cause(claimed, settings, cause):
    with pytest.raises(cr.CasmiError, match=cause):
        check(X, Y, claimed, **settings)


def test_a_claim_is_checked_after_the_included_features_and_the_automatic_rules():
    X, y = {"age": [age + 0.5 for age in range(40)], "noise": [0, 1] * 20}, [0] * 20 + [1] * 20
    assert check(X, y, ["noise", "age"], auto=True, include=["noise"]).verdict == "reproduced"
    departure = check(X, y, ["age"], auto=True, include=["noise"]).departure
    assert (departure.reason, departure.expected) == ("not_a_candidate", "noise")
    assert "included feature noise" in departure.message
