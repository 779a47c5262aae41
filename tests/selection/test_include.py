"""Selection that starts from features that must be in."""

import json
import random

import pandas as pd
import pytest
from click.testing import CliRunner

import casmi_ref as cr
from casmi_ref.cli.main import main
from casmi_ref.selection.settings import BASELINES


def confounded(n=300):
    """`proxy` says something about the outcome only through `age`."""
    rng = random.Random(0)
    age, drug, site = ([rng.randrange(2) for _ in range(n)] for _ in range(3))
    proxy = [a if rng.random() < 0.9 else 1 - a for a in age]
    y = [int(rng.random() < 0.1 + 0.3 * a + 0.5 * d) for a, d in zip(age, drug, strict=True)]
    return {"proxy": proxy, "site": site, "drug": drug, "Age": age}, y


X, Y = confounded()
VARIANTS = [
    {},
    {"calibrated": True},
    {"n_features": 4},
    {"n_features": 4, "fill": "jmi"},
    {"n_features": 3, "calibrated": True},
    *({"method": method, "n_features": 3} for method in BASELINES),
]


@pytest.mark.parametrize("settings", VARIANTS)
def test_included_features_come_first_in_both_engines(settings):
    fast, plain = (
        cr.select(X, Y, include=["site", "age"], engine=engine, **settings)
        for engine in ("fast", "plain")
    )
    assert fast.selected == plain.selected
    assert fast.selected[:3] == ("site", "Age", "drug")
    assert fast.settings.include == ("site", "Age")
    assert "include" in fast.extensions
    assert not any(step.past_stop or step.p_value for step in fast.steps[:2])


def test_including_the_first_steps_changes_no_later_one():
    for settings in VARIANTS:
        whole = cr.select(X, Y, **settings)
        resumed = cr.select(X, Y, include=whole.selected[0], **settings)
        assert (resumed.steps[1:], resumed.p_values) == (whole.steps[1:], whole.p_values[1:])


def test_calibration_tests_what_a_feature_adds_to_the_included_ones():
    without_age = {name: X[name] for name in ("proxy", "site", "drug")}
    assert "proxy" in cr.select(without_age, Y, calibrated=True).selected
    result = cr.select(X, Y, calibrated=True, include=["Age"])
    assert result.selected == ("Age", "drug")
    assert result.p_values[0]["proxy"] > 0.1


def test_limits_count_the_included_features_and_never_drop_one():
    assert cr.select(X, Y, include=["site"], max_features=1).selected == ("site",)
    result = cr.select(X, Y, include=["drug", "site"], max_score=0.01)
    assert (result.selected, result.stop_reason) == (("drug", "site"), "max_score")


def test_every_subsample_keeps_them():
    assert cr.stability(X, Y, 5, include=["site"]).frequencies["site"] == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"include": ["ill"]}, "is the outcome"),
        ({"include": ["drugs"]}, "Did you mean 'drug'"),
        ({"include": {"drug", "site"}}, "list of feature names"),
        ({"include": [0.5]}, "list of feature names"),
        ({"include": ["drug", "site"], "n_features": 1}, "counts the 2 included"),
    ],
)
def test_bad_requests_name_the_cause(settings, message):
    with pytest.raises(cr.CasmiError, match=message):
        cr.select(X | {"ill": Y}, "ill", **settings)


def test_the_flag_takes_lists_and_repeats():
    flags = ["--include", "mitoses, cl.thickness", "--include", "mitoses", "--json"]
    result = CliRunner().invoke(main, ["select", "--example", *flags])
    content = json.loads(result.stdout)
    assert content["selected"][:2] == content["settings"]["include"]
    assert cr.Settings(**content["settings"]).include == ("Mitoses", "Cl.thickness")


def test_an_integer_names_a_frames_numbered_column():
    frame = pd.DataFrame(dict(enumerate([*X.values(), Y])))
    assert cr.select(frame, 4, include=[1], n_features=2).selected == ("x1", "x2")
    assert cr.outcome_table(frame, 4, [1]).features == cr.intervals(frame, 4, [1]).score.features


@pytest.mark.parametrize("flag", ["Age, years", '"Age, years",drug'])
def test_the_flag_takes_a_name_with_a_comma(casmi, tmp_path, flag):
    path = tmp_path / "trial.csv"
    pd.DataFrame({"Age, years": X["Age"], "drug": X["drug"], "y": Y}).to_csv(path, index=False)
    done = casmi("select", path, "--include", flag, "--json")
    assert json.loads(done.stdout)["selected"] == ["Age, years", "drug"]
    assert casmi("select", path, "--include", "").exit_code == 2


@pytest.mark.parametrize("flag", ["Age, years", '"Age, years", drug,'])
def test_fill_takes_a_name_with_a_comma_too(casmi, tmp_path, flag):
    path = tmp_path / "trial.csv"
    pd.DataFrame({"Age, years": X["Age"], "drug": X["drug"], "y": Y}).to_csv(path, index=False)
    done = casmi("select", path, "--n-features", 2, "--fill", flag, "--json")
    assert json.loads(done.stdout)["settings"]["fill"][0] == "Age, years"
