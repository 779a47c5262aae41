"""Results are values, and say what happened."""

import json
import pickle
from html.parser import HTMLParser

import attrs
import pandas as pd
import pytest

import casmi_ref as cr
from casmi_ref.data import example

XOR = {"a": [0, 0, 1, 1] * 10, "b": [0, 1, 0, 1] * 10}, [0, 1, 1, 0] * 10
THIRDS = [0, 1, 2] * 10
PERFECT = {"x": THIRDS, "copy": THIRDS, "noise": [0, 1] * 15}, [x == 1 for x in THIRDS]


def words(result):
    return " ".join(str(result).split())


def parts(value):
    yield value
    if attrs.has(type(value)):
        value = [getattr(value, each.name) for each in attrs.fields(type(value))]
    for part in value if isinstance(value, tuple | list) else ():
        yield from parts(part)


def test_a_selection_is_deeply_immutable_and_compares_hashes_and_pickles_by_value():
    result, again = cr.select(example(), "Class"), cr.select(example(), "Class")
    assert result.steps[0].candidates["Id"] > 0
    assert result == again == pickle.loads(pickle.dumps(result))
    assert hash(result) == hash(again)
    assert result != cr.select(example(), "Class", missing="pairwise")
    for part in parts(result):
        if attrs.has(type(part)):
            with pytest.raises(attrs.exceptions.FrozenError):
                setattr(part, attrs.fields(type(part))[0].name, None)
        else:
            assert type(part) in (tuple, str, int, float, bool, type(None))


def test_a_selection_converts_to_json_and_to_a_frame():
    result = cr.select(example(), "Class", n_features=3, fill=["Mitoses"])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    frame = pd.DataFrame(result.to_rows())
    assert frame[["step", "feature", "index", "past_stop"]].to_numpy().tolist() == [
        [1, "Cell.size", 2, False],
        [2, "Bare.nuclei", 6, False],
        [3, "Mitoses", 9, True],
    ]
    assert result.indices == (2, 6, 9)


def test_the_json_of_a_selection_has_every_key():
    result = cr.select({"x": THIRDS, "copy": THIRDS}, {"is one": PERFECT[1]})
    plain = result.to_dict()
    step = {"score": 1, "kappa": 1, "coverage": 1, "n": 30, "past_stop": False, "p_value": None}
    first = {"feature": "x", "index": 0, "runner_up": "copy", "margin": 0, "tied": ["copy"]}
    refused = {"feature": "copy", "index": 1, "runner_up": None, "margin": None, "tied": []}
    assert [entry["feature"] for entry in plain.pop("screen")] == ["x", "copy"]
    assert plain.pop("settings")["fill"] is None
    assert [each["code"] for each in plain.pop("notices")] == [
        "possible_leak",
        "small_expected_counts",
    ]
    assert plain == {
        "outcome": "is one",
        "n_rows": 30,
        "selected": ["x"],
        "indices": [0],
        "stop_reason": "no_improvement",
        "extensions": [],
        "steps": [step | first | {"candidates": {"x": 1, "copy": 1}}],
        "rejected": step | refused | {"candidates": {"copy": 1}},
        "p_values": [],
    }
    assert result.to_rows() == [{"step": 1} | step | first]
    assert repr(result.rejected.candidates) == "{'copy': 1.0}"
    assert "candidates" not in repr(result.rejected)


def test_the_settings_have_the_defaults_of_select():
    assert cr.select(*XOR).settings == cr.Settings()


def test_the_settings_name_the_extensions_that_they_use():
    assert cr.Settings(calibrated=True).extensions == ("calibrated",)
    assert cr.Settings(method="jmi", n_features=1, estimator="z").extensions == ("hz_baseline",)
    assert cr.Settings(estimator="z").extensions == ()


def test_a_fill_is_a_name_or_a_list_in_json():
    for fill in ("jmi", ["a", "b"]):
        assert cr.Settings(n_features=2, fill=fill).to_dict()["fill"] == fill


@pytest.mark.clause("EXT-3")
def test_the_number_of_permutations_follows_alpha_down_to_its_least():
    alphas = (1, 0.1, 2**-5, 1e-4)
    found = [cr.Settings(calibrated=True, alpha=alpha).permutations for alpha in alphas]
    assert found == [199, 199, 319, 99_999]


@pytest.mark.clause("SEL-7")
def test_xor_selects_nothing_and_says_why():
    assert cr.select(*XOR).stop_reason == "nothing_passed_screen"
    result = cr.select(*XOR, alpha=1)
    assert (result.selected, result.stop_reason) == ((), "no_improvement")
    assert result.rejected.score < 0


def test_an_identifier_that_alone_passes_the_screen_gives_an_empty_selection():
    result = cr.select({"id": range(100)}, [0, 1] * 50)
    assert (result.screen[0].passed, result.selected, result.rejected.score) == (True, (), 0)


@pytest.mark.clause("MIS-2")
def test_features_never_observed_together_score_zero_as_a_pair():
    half, outcome = [0, 1] * 10, [0, 1] * 20
    features = {"a": half + [None] * 20, "b": [None] * 20 + half}
    rejected = cr.select(features, outcome, missing="pairwise").rejected
    assert (rejected.score, rejected.kappa, rejected.coverage, rejected.n) == (0, 0, 0, 0)


@pytest.mark.clause("MIS-3", "MIS-4")
def test_dropped_rows_are_reported():
    result = cr.select({"a": [0, 1, None, None, 1]}, [0, 1, 1, 0, None], missing="listwise")
    assert [(notice.code, notice.message) for notice in result.notices[-3:-1]] == [
        ("missing_outcome", "Dropped 1 row of 5 with no outcome."),
        ("listwise_deletion", "Dropped 2 rows of 4 with a missing feature."),
    ]


def test_progress_is_reported_after_each_step():
    for method in ("casmi", "jmi"):
        calls = []
        cr.select(*PERFECT, method=method, n_features=2, progress=lambda *c, to=calls: to.append(c))
        assert calls == [(1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("data", "options", "phrases"),
    [
        (PERFECT, {}, ["1 x 1.0000 1.0000 1.0000 30 tied with copy", "1 feature: noise (p = 1)"]),
        (PERFECT, {"u": 2}, ["the best, copy, would leave it at 1.0000", "coverage^2."]),
        (PERFECT, {"max_score": 1}, ["reached the limit of 1.0"]),
        (PERFECT, {"max_features": 1, "alpha": 1}, ["limit on the number", "dropped no feature"]),
        (PERFECT, {"n_features": 2}, ["past the stop", "number of features asked for"]),
        (PERFECT, {"n_features": 5}, ["no candidate was left", "found 2. For more, raise alpha"]),
        (PERFECT, {"n_features": 1, "method": "JMI"}, ["JMI selected 1 of 3", "criterion of JMI"]),
        (PERFECT, {"n_features": 1, "method": "mim", "estimator": "z"}, ["on Hz (an extension"]),
        (XOR, {}, ["selected 0 of 2 features", "no feature passed the screen"]),
        (XOR, {"alpha": 1}, ["no candidate scores above 0"]),
    ],
)
def test_the_text_explains_the_result(data, options, phrases):
    text = words(cr.select(*data, **options).explain())
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_column_names_stay_text_in_a_terminal_and_a_notebook():
    name = "<img src=x>\x1b[2J\u202e&"
    result = cr.select({name: THIRDS, f"{name}2": THIRDS}, {f"{name}y": PERFECT[1]})
    assert "<img src=x>\\x1b[2J\\u202e&" in str(result)
    assert str(result).replace("\n", "").isprintable()
    tags, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.feed(result._repr_html_())
    assert tags == {"div", "p", "b", "table", "tr", "th", "td"}
