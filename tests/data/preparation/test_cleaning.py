"""Codes among numbers, measurements held as text, and identifiers (CLN-1 to CLN-7)."""

import json
import shlex
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from casmi_ref import DataError, audit, select
from casmi_ref.data import Bins, Preparation, Regroup, as_dataset
from casmi_ref.data.preparation.column_kinds import is_sampling_weight
from casmi_ref.data.preparation.steps import prepare_table
from tests.audit.fixtures import resealed
from tests.release_2.asked import run

N = 150
RANDOM = np.random.default_rng(0)
AGES = RANDOM.integers(18, 86, N).tolist()
BMI = RANDOM.normal(27, 4, N).round(1).tolist()
ANSWERS = RANDOM.integers(1, 6, N).tolist()
PHONES = RANDOM.integers(4_055_550_000, 4_055_560_000, N).tolist()


def prepared(values, name="x", version=2, **asked):
    table = as_dataset({name: values, "z": [0] * len(values), "y": np.arange(len(values)) % 2})
    return prepare_table(Preparation(**{"auto": True} | asked), table, ["y"], (), version)[0]


def notices(result):
    return {each.code: each for each in result.notices}


def partition(result):
    return result.sample.features[0].tolist()


@pytest.mark.clause("CLN-4", "CLN-7")
@pytest.mark.parametrize(
    ("real", "codes"),
    [
        (BMI, [999] * 60),
        (BMI, [99.9]),
        (BMI, [99.7, 888.8]),
        (BMI, [985, 995, 997]),
        (ANSWERS, [94, 97, 98]),
        (BMI, [7777, 9998, 9999]),
        (BMI, [-9, -9, 999]),
        (AGES, [99] * 12),
        (AGES, [-1]),
        (AGES, [-99, -88]),
        ([1000 * age - 18_000 for age in AGES], [-9]),
        ([age - 50 for age in AGES], [-999]),
        (ANSWERS, [7, 9]),
        (ANSWERS, [-2, -1]),
        ([*ANSWERS, *[6] * 20], [77]),
        ([age % 31 for age in AGES], [77, 88, 99]),
    ],
)
def test_codes_are_prepared_as_missing_values_are(real, codes):
    result = prepared([*real, *codes])
    assert partition(result) == partition(prepared([*real, *[None] * len(codes)], version=1))
    assert dict(result.missing_codes) == {"x": tuple(sorted(set(codes)))}
    told = notices(result)["codes_as_missing"]
    assert str(codes[0]) in told.detail
    assert str(codes[0]) not in told.summary


@pytest.mark.clause("CLN-4")
@pytest.mark.parametrize(
    "values",
    [
        pytest.param([*AGES, 99], id="an age of 99"),
        pytest.param([*AGES, 91, 94, 97, 98, 99, 99], id="the oldest old"),
        pytest.param([*(52 + age % 38 for age in AGES), 77, 77, 99], id="heart rates"),
        pytest.param([*(95 + age % 5 for age in AGES), 88, 90, 93], id="oxygen saturation"),
        pytest.param([*AGES, 130, 210, 380, 640, 999], id="a skewed laboratory value"),
        pytest.param([1960 + age % 40 for age in AGES], id="years"),
        pytest.param([*[0] * 90, *[1] * 40, *[2] * 15, 3, 3, 4, 5, 7, 9], id="a count"),
        pytest.param([*[0] * 90, *[1] * 9, 2, 2, 9], id="a count with an outlier"),
        pytest.param([age % 19 - 9 for age in AGES], id="a change"),
        pytest.param([x for x in range(-4, 5) if x] * 20, id="a scale without 0"),
        pytest.param([5 * (age % 9) - 5 for age in AGES], id="steps of 5"),
    ],
)
def test_values_that_only_look_like_codes_stay(values):
    result = prepared(values)
    assert partition(result) == partition(prepared(values, version=1))
    assert not {"codes_as_missing", "possible_codes"} & set(notices(result))


@pytest.mark.clause("CLN-3")
@pytest.mark.parametrize(
    ("text", "is_code"),
    [
        *((text, True) for text in ("Refused", "DON'T KNOW/Not sure", "-1. Inapplicable")),
        *((text, False) for text in ("Unknown primary", "Yes", "Skipped a meal")),
    ],
)
def test_a_label_makes_a_code_wherever_it_lies(text, is_code):
    table = as_dataset({"x": AGES, "y": np.arange(N) % 2})
    (result,) = Preparation(auto=True).apply(evolve(table, value_labels={"x": {AGES[0]: text}}))
    assert (result.dataset.column("x")[0] is None) == is_code


@pytest.mark.clause("CLN-7")
@pytest.mark.parametrize(
    ("values", "asked"),
    [
        ([*BMI, 999], {"auto": False}),
        ([*BMI, 999], {"auto": False, "bins": [Bins("x", "frequency", 3)]}),
        ([*BMI, 999], {"regroupings": [Regroup("x", 2)]}),
        ([*[1, 2] * 50, 999], {}),
    ],
)
def test_codes_that_stay_get_a_notice_with_the_flag(values, asked):
    result = prepared(values, **asked)
    assert partition(result) == partition(prepared(values, version=1, **asked))
    assert "--missing-code x=999" in notices(result)["possible_codes"].message
    assert "possible_codes" not in notices(prepared(values, missing_codes={"x": 999}, **asked))


@pytest.mark.parametrize("kind", [list, tuple])
def test_a_code_is_found_beside_one_that_was_declared(kind):
    table = as_dataset({"x": [*ANSWERS, 77, 120], "y": np.arange(N + 2) % 2})
    table = evolve(table, levels=tuple(map(kind, table.levels)))
    (result,) = Preparation(missing_codes={"x": 120}).apply(table)
    assert "x=77" in notices(result)["possible_codes"].detail


def test_under_auto_codes_stay_out_of_the_users_bins():
    result = prepared([*BMI, 999], bins=[Bins("x", "width", 2)])
    assert result.rules[0].cuts == pytest.approx([(min(BMI) + max(BMI)) / 2])


def test_rows_with_a_code_in_a_measured_outcome_are_dropped_and_counted():
    y = [*RANDOM.normal(120, 10, N), 999, 999]
    (result,) = Preparation(auto=True).apply({"x": [0, 1] * 76, "y": y})
    assert [(step.reason, step.after) for step in result.row_flow()] == [("outcome_code", N)]
    assert len(result.dataset.coded("y").observed()) == 4


def test_version_1_has_none_of_this():
    result = prepared([*BMI, 999], version=1)
    assert (result.dataset.column("x")[-1][-4:], set(notices(result))) == (
        "inf)",
        {"auto_prepared"},
    )


@pytest.mark.clause("CLN-1", "CLN-2")
@pytest.mark.parametrize(
    "spell",
    [
        *(form.format for form in ("{}%", "{} %", "{} percent", "{} kg", "{}mmHg", "{} mg/dL")),
        *(form.format for form in ("{} kg/m2", "{} °C", "€{}", "{} EUR", "{} years", "{} min")),
        *(form.format for form in ("{} lbs.", "{} x 10^9/L", "{} beats per minute", "Rs. {}")),
        *(form.format for form in ("{} cmH2O", "{} mL/min/1.73 m2", "{}e3 IU", "{:03}Y", "{}歳")),
        lambda x: f"${x - 30}" if x >= 30 else f"(${30 - x})",
        lambda x: f"{x // 60} hours and {x % 60} minutes",
        lambda x: f"{x // 60}h{x % 60:02}",
        *(lambda x, top=top: top if x >= 80 else str(x) for top in ("\u2a7e80", "80 or higher")),
        lambda x: f"{x / 10} %".replace(".", ","),
        lambda x: f"${40 * x:,}",
        lambda x: f"{x} {'lb' if x % 2 else 'LBS'}",
        lambda x: f"{x // 7} weeks" if x % 7 == 0 else f"{x} days",
        lambda x: f"{x // 60}h {x % 60}m" if x >= 60 else f"{x}m",
        lambda x: f"PT{x // 60}H{x % 60}M",
        lambda x: f"{x // 60}:{x % 60:02}",
        lambda x: str(timedelta(hours=x - 30)),
        lambda x: timedelta(hours=x, microseconds=1),
        lambda x: pd.Timedelta(hours=x - 30),
        lambda x: np.timedelta64(x, "D"),
        *(lambda x, top=top: top if x >= 80 else str(x) for top in ("80+", "80 or older")),
        *(lambda x, top=top: top if x >= 80 else str(x) for top in ("over 79", "80+ years")),
        lambda x: "Under 25" if x < 25 else f"{x} years",
    ],
)
def test_a_measurement_held_as_text_is_binned_as_its_numbers_are(spell):
    wanted, cells = partition(prepared(AGES, version=1)), list(map(spell, AGES))
    assert partition(prepared(cells)) == wanted
    assert partition(prepared(cells, auto=False, bins=[Bins("x", "frequency", 3)])) == wanted


@pytest.mark.clause("CLN-2")
def test_any_number_of_kinds_of_stray_text_become_missing():
    strays = [".R", ".D", ".M", ".S", "lost", "see note", "E1"]
    result = prepared([*map(str, BMI), *strays])
    assert partition(result) == partition(prepared([*BMI, *[None] * 7], version=1))
    assert notices(result)["missing_codes"].columns == ("x",)


@pytest.mark.clause("CLN-2")
@pytest.mark.parametrize(
    "values",
    [
        pytest.param([*map(str, BMI), "V58.6", "V45", "E880", "E885"], id="diagnoses"),
        pytest.param([*map(str, AGES), "01", "02", "05", "07"], id="counties"),
        pytest.param([f"{x % 4}{'ab'[x % 3 % 2]}" for x in AGES], id="stages"),
        pytest.param(["1st", "2nd", "3rd", *(f"{4 + x % 9}th" for x in AGES)], id="grades"),
        pytest.param([f"{x % 9}0-{x % 9}9" for x in AGES] + ["90+"], id="age bands"),
    ],
)
def test_categories_that_hold_numbers_stay_categories(values):
    result = prepared(values)
    assert partition(result) == partition(prepared(values, version=1))
    assert "mixed_units" not in notices(result)


def test_mixed_units_get_a_notice_and_are_never_compared():
    half = [f"{x} {'kg' if row % 2 else 'lb'}" for row, x in enumerate(AGES)]
    result = prepared(half)
    assert ("mixed_units" in notices(result), result.treatments[0].reason) == (True, "rare_values")
    with pytest.raises(DataError, match="another unit"):
        Bins("x", "frequency", 3).apply({"x": half})
    result = prepared([*(f"{x} kg" for x in AGES), "160 lb"])
    assert ("mixed_units" in notices(result), result.dataset.column("x")[-1]) == (True, None)


def test_a_lone_m_is_never_taken_for_minutes():
    with pytest.raises(DataError, match=r"most rows have 'minute'\. A lone m may be metres"):
        Bins("x", "width", 2).apply({"x": ["9m", "10 min", "12 min"]})
    assert Bins("x", "width", 2).fit({"x": ["2M", "4M"]}).cuts == (3,)


def test_a_doubtful_mark_before_a_unit_gets_a_notice():
    result = prepared([f"{40 * x:,} g" for x in AGES])
    assert "--decimal" in notices(result)["ambiguous_mark"].summary


def test_what_was_learnt_prepares_other_rows_in_the_same_unit_only():
    learnt = prepared([*(f"{x} kg" for x in AGES), "999 kg"])
    asked = Preparation(missing_codes=learnt.missing_codes, bins=learnt.rules)
    asked = Preparation.from_dict(json.loads(json.dumps(asked.to_dict())))
    (new,) = asked.apply({"x": ["20 kg", "84 kg", "999 kg"], "y": [0, 1, 0]})
    assert partition(new) == [0, 2, -1]
    with pytest.raises(DataError, match="'lb', but its cut points have 'kg'"):
        asked.apply({"x": ["160 lb"], "y": [0]})


@pytest.mark.clause("CLN-5", "CLN-6")
@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("x", PHONES, "identifier"),
        ("x", [*PHONES, *[9_999_999_999] * 9], "identifier"),
        ("x", [f"({x // 10**7}) 555-{x % 10**4:04}" for x in dict.fromkeys(PHONES)], "identifier"),
        ("home_phone", [x % 10**7 for x in PHONES], "identifier"),
        ("phone_home", [x % 10**7 for x in PHONES], "identifier"),
        ("account_balance", [x % 10**7 for x in PHONES], "measurement"),
        ("policy no", [x % 10**7 for x in PHONES], "identifier"),
        ("minutes_on_phone", AGES, "measurement"),
        ("platelets", [(150 + x) * 10**9 for x in AGES], "measurement"),
        ("seconds", [x - 24 * 10**8 for x in PHONES], "measurement"),
        ("cost", [x % 10**7 for x in PHONES], "measurement"),
        ("pressure", [f"{90 + row}/{x}" for row, x in enumerate(AGES)], "rare_values"),
        ("drug", [f"d{row // 2 * row % 149}" for row in range(N)], "rare_values"),
        ("note", [f"seen again after {row} days at home" for row in range(N)], "rare_values"),
    ],
)
def test_a_column_is_called_an_identifier_only_for_a_true_reason(name, values, reason):
    assert prepared(values, name).treatments[0].reason == reason


def test_a_zero_that_pandas_misread_gets_a_notice():
    assert "tiny_zero" in notices(prepared([0, 16.0**-65, 1, 2] * 9, auto=False))
    assert "tiny_zero" in notices(prepared([-2.5, -1.5, 16.0**-65, 3.5] * 9, auto=False))
    assert "tiny_zero" not in notices(prepared([0, 1e-79, 1, 2] * 9, auto=False))


@pytest.mark.parametrize(
    ("name", "description", "is_weight"),
    [
        *((name, "", True) for name in ("WTMEC2YR", "_LLCPWT", "WTFA_A", "pweight", "PERWT19F")),
        *((name, "", True) for name in ("fnlwgt", "sampling_weight", "SurveyWeight")),
        ("v1", "Full sample 2 year interview weight", True),
        ("v1", "Subsample A Weights", True),
        *((name, "", True) for name in ("PWGTP", "DISCWT", "ANALWT_C", "iptw", "person_weight")),
        ("v005", "Women's individual sample weight (6 decimals)", True),
        ("v1", "Survey weight loss question", False),
        *((name, "", False) for name in ("weight", "wt", "birthwt", "WTKG3", "wt_loss", "lwt")),
        ("BMXWT", "Weight (kg)", False),
        ("WHD050", "Self-reported weight - 1 yr ago", False),
    ],
)
def test_sampling_weights_are_told_from_body_weights(name, description, is_weight):
    assert is_sampling_weight(name, description) == is_weight


def test_only_a_selected_weight_gets_a_warning():
    y = [x > 50 for x in AGES]
    table = as_dataset({"WTMEC2YR": [0, 1] * 75, "v2": AGES, "y": y})
    table = evolve(table, variable_labels={"v2": "Final sampling weight"})
    assert notices(select(table, "y", auto=True, calibrated=True))["selected_weight"].columns == (
        "v2",
    )


@pytest.fixture
def survey(tmp_path):
    """A file with a column for each rule, and with a code in the outcome."""
    columns = {
        "bmi": [999 if row % 9 == 0 else x for row, x in enumerate(BMI)],
        "health": [7, 9, *ANSWERS[2:]],
        "fat": ["999%", ".R", "a, b", "?!", "x", *(f"{x}%" for x in AGES[5:])],
        "mass": ["160 lb", *(f"{x} kg" for x in AGES[::-1][1:])],
        "age": ["80+" if x >= 80 else x for x in AGES],
        "phone": PHONES,
        "pressure": [f"{90 + row}/{x}" for row, x in enumerate(AGES)],
        "y": [-99 if row % 50 == 0 else x + row / 1000 for row, x in enumerate(BMI)],
    }
    pd.DataFrame(columns).to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "survey.csv"


def test_the_flags_that_auto_prints_repeat_it(survey):
    first = json.loads(run(f"select '{survey}' --auto --json").stdout)
    (told,) = (each for each in first["notices"] if each["code"] == "auto_prepared")
    flags = told["message"].partition("replace --auto with: ")[2]
    assert "y=-99" in shlex.split(flags)
    again = json.loads(run(f"select '{survey}' {flags} --json").stdout)
    assert all(again[key] == first[key] for key in ("n_rows", "screen", "steps"))


def test_a_record_is_checked_by_the_version_that_it_names(survey):
    made = audit.record(survey, auto=True)
    assert made.to_dict()["specification"] == 2
    assert audit.verify(made, survey, quick=True).agrees
    forged = resealed(made.to_dict() | {"specification": 1})
    assert not audit.verify(forged, survey, quick=True).agrees
    assert "specification 1" in audit.verify(forged).summary
