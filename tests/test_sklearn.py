import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

import oracle
from casmi_ref import DataError, ParameterError, select
from casmi_ref.data import Bins, Regroup, example
from casmi_ref.sklearn import CasmiPreprocessor, CasmiSelector

COLUMNS = {
    "noise": [0, 1] * 12,
    "weak": ["p", "p", None, None, "p", "p", "p", "p"] * 3,
    "strong": ["a"] * 4 + ["b"] * 4 + ["a"] * 4 + ["b"] * 4 + ["a"] * 4 + ["b"] * 4,
}
Y = ["u", "u", "w", "w", "v", "v", "v", "v"] * 3


@pytest.mark.filterwarnings("ignore:No features were selected", "ignore:Skipping check")
def test_the_selector_passes_scikit_learns_checks():
    results = check_estimator(CasmiSelector())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_the_selector_exposes_the_order_and_the_scores():
    frame = pd.DataFrame(COLUMNS)
    selector, expected = CasmiSelector().fit(frame, Y), oracle.select(COLUMNS, Y)
    assert selector.selection_ == select(frame, Y)
    assert tuple(frame.columns[selector.order_]) == expected.selected == ("strong", "weak")
    assert list(selector.get_feature_names_out()) == ["weak", "strong"]
    assert selector.step_scores_ == pytest.approx([float(step.score) for step in expected.steps])
    alone = [float(expected.steps[0].candidates.get(name, "nan")) for name in COLUMNS]
    assert selector.scores_ == pytest.approx(alone, nan_ok=True)
    assert selector.pvalues_ == pytest.approx([float(each.p_value) for each in expected.screen])


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype("category"),
        pd.DataFrame(COLUMNS).astype({"noise": bool}),
        pl.DataFrame(COLUMNS),
    ],
)
def test_frames_come_out_as_they_went_in(frame):
    assert list(CasmiSelector().fit_transform(frame, Y)[:, 1]) == COLUMNS["strong"]
    selector = CasmiSelector().set_output(transform=type(frame).__module__.partition(".")[0])
    assert selector.fit_transform(frame, Y).equals(frame[["weak", "strong"]])


def test_a_list_of_rows_keeps_numbers_and_text_apart():
    rows = [[1, "z"], ["1", "z"], [np.nan, "z"]] * 6
    selector = CasmiSelector().fit(rows, [0, 1, 2] * 6)
    assert selector.step_scores_.tolist() == [1]
    assert selector.transform(rows)[:2].tolist() == [[1], ["1"]]


def test_a_series_with_another_index_is_refused():
    with pytest.raises(DataError, match="indexes differ"):
        CasmiSelector().fit(pd.DataFrame(COLUMNS), pd.Series(Y)[::-1])


def test_a_grid_search_tunes_a_whole_pipeline():
    frame = pd.DataFrame(example().to_dict())
    rules = [Bins("Cell.size", "supervised"), Regroup("Bare.nuclei", 20)]
    pipeline = make_pipeline(
        CasmiPreprocessor(rules).set_output(transform="pandas"),
        CasmiSelector(),
        OneHotEncoder(handle_unknown="ignore"),
        LogisticRegression(),
    )
    grid = {"casmiselector__n_features": np.array([1, 3])}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise")
    search.fit(frame.drop(columns="Class"), frame["Class"])
    assert search.best_params_ == {"casmiselector__n_features": 3}
    assert search.best_score_ > 0.9
    assert set(search.best_estimator_[1].selection_.selected) < set(frame.columns)


def test_the_preprocessor_learns_from_the_training_rows_alone():
    rules = [Bins("age", "width", 2), Regroup("site", 2)]
    train = pd.DataFrame({"age": [20, 30, 60], "site": [1, 1, 2], "sex": ["f", "m", "f"]})
    fitted = clone(CasmiPreprocessor(rules)).set_output(transform="pandas").fit(train)
    new = pd.DataFrame({"age": [41, None], "site": [1, 3], "sex": ["m", None]}, index=[7, 9])
    assert fitted.transform(new).fillna("-").to_dict("index") == {
        7: {"age": "(40, inf)", "site": "1", "sex": "m"},
        9: {"age": "-", "site": "(rare)", "sex": "-"},
    }
    assert [notice.code for notice in fitted.notices_] == ["binned", "regrouped"]
    with pytest.raises(ParameterError, match="list of Bins"):
        CasmiPreprocessor(rules[0]).fit(train)


def test_without_scikit_learn_the_import_says_how_to_get_it():
    script = "import sys; sys.modules['sklearn'] = None; import casmi_ref.sklearn"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert b'pip install "casmi-ref[sklearn]"' in done.stderr
