from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from casmi_ref import DataError, select
from casmi_ref.data import Bins, Preparation, Regroup
from casmi_ref.data.preparation.refitting import fold_coder
from tests.strategies import prepared_of

N = 120
RANDOM = np.random.default_rng(0)
Y = RANDOM.integers(0, 2, N)
AGES = RANDOM.integers(30, 80, N)
DAYS = [date(2020, 1, 1) + timedelta(int(day)) for day in AGES]


@pytest.mark.parametrize(
    ("name", "values", "done"),
    [
        ("age", AGES, "binned measurement"),
        ("age", np.sort(AGES), "binned measurement"),
        ("year", np.tile(np.arange(1990, 2020), 4), "binned measurement"),
        ("lipid", RANDOM.normal(size=N), "binned measurement"),
        ("grams", RANDOM.permutation(4000)[:N], "binned measurement"),
        ("crp", ["<30", "lost", *map(str, AGES[2:])], "binned measurement"),
        ("stage", AGES % 6, "kept "),
        ("site", AGES % 10, "kept "),
        ("race", AGES % 10, "binned measurement"),
        ("race", pd.Categorical(AGES % 10), "kept "),
        ("age", pd.Categorical(AGES), "binned measurement"),
        ("ward", [f"w{age % 10}" for age in AGES], "kept "),
        ("job", ["nurse"] * 60 + [f"j{row}" for row in range(60)], "pooled low_coverage"),
        ("row", RANDOM.permutation(N), "left_out identifier"),
        ("MRN", RANDOM.integers(10**6, 10**7, N), "left_out identifier"),
        ("name", [f"p{row}" for row in range(N)], "left_out identifier"),
        ("patientID", AGES, "left_out repeated_identifier"),
        ("who", np.repeat(RANDOM.permutation(900)[:40], 3), "left_out repeated_identifier"),
        ("seen", DAYS, "left_out date"),
        ("seen", [f"{day:%d/%m/%Y}" for day in DAYS], "left_out date"),
        ("seen", [int(f"{day:%Y%m%d}") for day in DAYS], "left_out date"),
    ],
)
def test_what_is_done_to_a_column_whatever_the_outcome(name, values, done):
    table = {name: values, "sex": AGES % 2}
    one, other = (prepared_of(table, y, auto=True) for y in (Y, AGES > 50))
    assert f"{one.treatments[0].action} {one.treatments[0].reason}" == done
    assert one.treatments == other.treatments
    assert one.sample.features.tolist() == other.sample.features.tolist()
    assert ("repeated_subjects" in [n.code for n in one.notices]) == ("repeated" in done)


def test_a_u_shape_is_found():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 8))
    y = rng.random(300) < np.where(abs(X[:, 3]) > 0.8, 0.8, 0.2)
    assert select(X, y, auto=True, calibrated=True).selected[:1] == ("x3",)


@pytest.mark.parametrize(("singletons", "n_levels"), [(20, 30), (22, 4)])
def test_a_numeric_outcome_is_cut_only_under_half_coverage(singletons, n_levels):
    y = [*range(singletons), *(100 + row // 2 for row in range(40 - singletons))]
    assert len(set(prepared_of({"a": [0, 1] * 20}, y, auto=True).sample.outcome)) == n_levels


def test_the_users_rules_and_included_columns_win():
    table = {"age": AGES, "id": np.arange(N), "clinic_id": AGES % 8}
    own = Preparation(bins=[Bins("age", cuts=[50]), Bins("id", "width", 4)])
    result = prepared_of(table, Y, auto=True, include=["clinic_id"], preparation=own)
    assert [len(set(codes)) for codes in result.sample.features] == [2, 4, 8]


def test_leaving_out_every_feature_is_an_error():
    with pytest.raises(DataError, match="left out every feature"):
        select({"id": range(N)}, Y, auto=True)


def test_a_fold_learns_from_its_training_rows_alone():
    train, held = np.arange(80), np.arange(80, N)
    table = {"a": AGES + 0.5, "b": AGES[::-1], "c": [f"c{age % 17}" for age in AGES]}
    rules = [Bins("a", "supervised"), Bins("b", "frequency", 3), Regroup("c", 5)]
    asked = Preparation(bins=rules[:1], regroupings=rules[2:], auto=True)
    parts = fold_coder(prepared_of(table, Y, preparation=asked)).split(train, held)
    for codes, rule in zip(np.hstack([part.features for part in parts]), rules, strict=True):
        fitted = rule.fit({rule.column: table[rule.column][:80]}, Y[:80])
        assert codes.tolist() == fitted.apply(table).coded(rule.column).codes.tolist()


def test_supplied_cuts_are_reported_as_supplied():
    for rule in Bins("age", "frequency", 2, cuts=[35]), Bins("age", "supervised", cuts=[35]):
        dataset = rule.apply({"age": AGES})
        assert dataset.decisions[-1].value["method"] == "cuts"
        assert "at given points" in dataset.notices[0].summary
