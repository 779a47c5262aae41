"""Every way in takes the same road, so all agree on the same table."""

import json
import tempfile
import warnings
from inspect import signature
from pathlib import Path
from typing import get_type_hints

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casmi_ref as cr
from casmi_ref import audit
from casmi_ref.common.text import csv_text
from casmi_ref.data import Bins, Preparation, as_dataset
from casmi_ref.selection.settings import SettingsKeywords
from casmi_ref.sklearn import CasmiSelector
from tests import strategies
from tests.twins.tables import REFUSALS, requests

X = {"age": list(range(40)), "ward": list("aabb" * 10), "smoker": list("yn" * 20)}
Y = [1, 0] * 18 + [0, 1] * 2


def codes(result):
    return {notice.code for notice in result.notices}


@settings(max_examples=settings().max_examples // 3)
@given(strategies.data_sets(), st.data())
def test_functions_estimator_command_and_audit_agree(casmi, data_set, data):
    features, y = data_set
    asked = data.draw(strategies.casmi_settings(list(features)))
    asked = {name: value for name, value in asked.items() if value not in (None, [])}
    asked["auto"] = data.draw(st.booleans())
    table = features | {"y": y}
    try:
        expected = cr.select(features, y, **asked)
    except cr.CasmiError as error:
        with pytest.raises(type(error)):
            cr.select(table, "y", **asked)
        return

    assert cr.select(table, "y", **asked) == expected
    assert cr.select_each(table, ["y"], **asked) == {"y": expected}
    assert cr.select_each(features, {"y": y}, **asked) == {"y": expected}
    assert audit.check(table, "y", expected.selected, **asked).selection == expected
    with warnings.catch_warnings(action="ignore"):
        assert (
            CasmiSelector(**asked).fit(pd.DataFrame(features, dtype=object), y).selection_
            == expected
        )
    steps = json.loads(json.dumps(expected.to_dict()["steps"]))
    assert audit.record(features, y, **asked).to_dict()["analyses"][0]["steps"] == steps

    flags = ["--auto"] * asked.pop("auto")
    for name, value in asked.items():
        text = ",".join(value) if isinstance(value, list) else value
        flags += [f"--{name.replace('_', '-')}", text]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        rows = (
            [cell if cell is not None else "NA" for cell in row]
            for row in zip(*table.values(), strict=True)
        )
        path.write_text(csv_text(table, rows))
        printed = json.loads(casmi("select", path, "--header-row", 1, "--json", *flags).stdout)
    assert printed["steps"] == steps
    assert codes(expected) <= {notice["code"] for notice in printed["notices"]}


@settings(max_examples=settings().max_examples // 3)
@given(requests(), strategies.missing_rules)
def test_every_function_prepares_and_drops_the_same_rows(request, missing):
    table, preparation, _, _ = request
    asked = {"preparation": preparation, "missing": missing}
    try:
        expected = cr.select(table, "y", **asked)
        validation = cr.validate(table, "y", 2, **asked)
        stability = cr.stability(table, "y", 2, **asked)
    except REFUSALS:
        return
    assert audit.check(table, "y", expected.selected, **asked).selection == expected
    assert cr.select_each(table, ["y"], **asked) == {"y": expected}
    for result in (validation, stability):
        assert (result.selected, result.n_rows) == (expected.selected, expected.n_rows)
        assert codes(expected) <= codes(result)
    assert cr.best_combinations(table, "y", 1, **asked).n_rows == expected.n_rows
    if expected.steps:
        score = cr.intervals(table, "y", expected, **asked).score
        assert (score.estimate, score.n) == (expected.steps[-1].score, expected.steps[-1].n)


def test_every_function_that_takes_a_table_and_an_outcome_takes_a_preparation():
    functions = [getattr(module, name) for module in (cr, audit) for name in module.__all__]
    takers = [
        f for f in functions if not isinstance(f, type | str) and "X" in signature(f).parameters
    ]
    assert len(takers) >= 11
    assert [f for f in takers if "preparation" not in signature(f).parameters] == []


def test_a_preparation_acts_in_every_function():
    preparation = Preparation(where={"ward": "a"}, bins=[Bins("age", "width", 2)])
    assert cr.aqi(X, Y, preparation=preparation).selection.n_rows == 20
    table = cr.outcome_table(X, Y, ["age"], 1, preparation=preparation)
    assert [line.n for line in table.lines] == [10, 10]
    assert cr.compare(X, Y, 2, [*range(20)] * 2, preparation=preparation).n_groups == 10


def test_a_table_of_frequencies_is_noticed_whichever_way_y_is_given():
    table = {"smoker": list("yynn"), "n": [9, 1, 2, 8]}
    died = list("ynyn")
    assert "possible_counts" in codes(cr.select(table, died))
    assert "possible_counts" in codes(cr.select(table | {"died": died}, "died"))


def test_each_function_keeps_its_name_for_an_outcome_that_is_named_like_a_feature():
    table = {"x": X["ward"], "y": X["smoker"]}
    for result in (cr.select(table, Y), cr.stability(table, Y), cr.best_combinations(table, Y, 1)):
        assert result.outcome == "y"
    assert list(cr.select_each(table, {"y": Y})) == ["y"]
    for result in (
        cr.validate(table, Y),
        cr.select(table, Y, auto=True),
        cr.intervals(table, Y, ["y"]),
    ):
        assert result.outcome == "y (outcome)"


def test_an_unknown_keyword_keeps_its_class_of_error():
    with pytest.raises(TypeError):
        cr.select(X, Y, alfa=0.1)
    for function in (cr.validate, cr.stability, cr.select_each, audit.record):
        with pytest.raises(cr.ParameterError, match="'alfa' is not a setting"):
            function(X, "ward", alfa=0.1)


def test_the_road_does_not_copy_the_table():
    table = as_dataset(np.random.default_rng(0).integers(3, size=(40, 9)))
    for y in (Y, "x8"):
        assert np.shares_memory(strategies.cohort_of(table, y).sample.features, table.codes)


@pytest.mark.parametrize("function", [cr.select, CasmiSelector.__init__])
def test_written_signatures_have_the_settings_with_their_defaults_and_types(function):
    defaults = {field.name: field.default for field in attrs.fields(cr.Settings)}
    others = {"self", "X", "y", "preparation", "progress"}
    given = {k: v for k, v in signature(function).parameters.items() if k not in others}
    assert {name: each.default for name, each in given.items()} == defaults
    assert {name: each.annotation for name, each in given.items()} == get_type_hints(
        SettingsKeywords
    )


def test_select_passes_every_setting_on():
    asked = {"alpha": 0.5, "u": 2, "n_features": 2, "missing": "listwise", "estimator": "z"}
    asked |= {"fill": "jmi", "max_features": 3, "max_score": 0.9, "calibrated": True, "seed": 4}
    asked |= {"include": ["ward"], "auto": True, "engine": "plain", "method": "casmi"}
    assert set(asked) == set(attrs.fields_dict(cr.Settings))
    assert attrs.asdict(cr.select(X, Y, **asked).settings) == attrs.asdict(cr.Settings(**asked))
