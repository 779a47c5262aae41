import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

import oracle
from casmi_ref import DataError, ParameterError, select
from casmi_ref.data import Bins, Regroup, example
from casmi_ref.sklearn import CasmiPreprocessor, CasmiSelector, CasmiWarning

pytestmark = pytest.mark.filterwarnings("ignore::casmi_ref.sklearn.CasmiWarning")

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


def clinic(n=120):
    rng = np.random.default_rng(1)
    age = rng.normal(60, 10, n).round(3)
    frame = pd.DataFrame({"patient_id": np.arange(n), "sex": rng.choice(["f", "m"], n), "age": age})
    return frame, age + rng.normal(0, 8, n) > 60


def test_auto_gives_positions_in_the_whole_frame_and_no_warning():
    frame, y = clinic()
    with warnings.catch_warnings(action="error"):
        selector = CasmiSelector(auto=np.True_, calibrated=np.True_).fit(frame, y)
    assert selector.order_.tolist() == [2]
    assert np.isnan(selector.scores_[0])
    assert selector.transform(frame)[:, 0].tolist() == frame["age"].tolist()
    assert CasmiSelector(auto=True, calibrated=np.False_).fit(frame, y).pvalues_[2] < 0.001


def test_an_unsafe_selection_warns_under_its_code():
    frame, y = clinic()
    with pytest.warns(CasmiWarning) as caught:
        CasmiSelector().fit(frame[["age"]].round(), y)
    assert str(caught[0].message).startswith("selected_measurement: ")


@pytest.mark.parametrize("remedy", [{"n_features": 1, "alpha": 1}, {"include": ["noise"]}])
@pytest.mark.parametrize("calibrated", [False, True])
def test_an_empty_selection_names_remedies_that_work(remedy, calibrated):
    frame = pd.DataFrame(COLUMNS)[["noise"]]
    with pytest.warns(CasmiWarning, match="n_features=1.*alpha=1.*include="):
        CasmiSelector(calibrated=calibrated).fit(frame, Y)
    assert CasmiSelector(calibrated=calibrated, **remedy).fit_transform(frame, Y).shape == (24, 1)


@pytest.mark.parametrize(
    "form",
    [list, lambda pairs: np.array(pairs, "?,f8"), np.array, pd.DataFrame],
)
def test_an_event_with_its_time_is_refused(form):
    pairs = [(row % 2 == 0, row + 0.5) for row in range(24)]
    with pytest.raises(DataError, match=r"\(event, time\)|2 columns"):
        CasmiSelector().fit(pd.DataFrame(COLUMNS), form(pairs))


def test_polars_columns_keep_their_types():
    frame = pl.DataFrame(
        COLUMNS | {"big": [2**60 + 1, None] * 12, "dose": [0.5, 1] * 12}, strict=False
    )
    frame = frame.cast({"noise": pl.Int8, "strong": pl.Categorical, "dose": pl.Float32})
    selector = CasmiSelector(include=frame.columns).fit(frame, Y)
    assert selector.transform(frame)[0].tolist() == [0, "p", "a", 2**60 + 1, 0.5]
    assert selector.set_output(transform="polars").transform(frame).schema == frame.schema


def test_a_gap_in_a_binned_column_is_null_in_polars():
    frame = pl.DataFrame({"age": [None, 20, 60], "n": [1, None, 2.5]}, strict=False)
    step = CasmiPreprocessor([Bins("age", "width", 2)]).set_output(transform="polars")
    assert step.fit_transform(frame).rows() == [(None, 1), ("(-inf, 40]", None), ("(40, inf)", 2.5)]
    assert "equal width" in step.notices_[0].summary


def test_a_sparse_matrix_stays_sparse():
    X = sparse.csr_array(np.array([[0, 1, 0], [0, 0, 0], [2, 1, 0], [2, 0, 0]] * 6))
    selected = CasmiSelector().fit_transform(X, [0, 0, 1, 1] * 6)
    assert selected.toarray().tolist() == X[:, [0]].toarray().tolist()


LARGE_CODES = [2**53, 2**53 + 1, None, -(2**62) - 1] * 10


@pytest.mark.parametrize("other", [None, 1, 0.5, "a"])
@pytest.mark.parametrize(
    "frame",
    [
        lambda columns: pd.DataFrame({k: pd.array(v) for k, v in columns.items()}),
        lambda columns: pd.DataFrame({k: pd.array(v) for k, v in columns.items()}).astype(
            "category"
        ),
        lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
        pl.DataFrame,
        pa.table,
    ],
)
def test_large_integer_codes_stay_apart_in_a_column_with_a_null(frame, other):
    X = frame({"code": LARGE_CODES} | ({} if other is None else {"other": [other] * 40}))
    selector = CasmiSelector(n_features=X.shape[1], alpha=1).fit(X, [0, 1, 1, 2] * 9 + [0] * 4)
    codes = selector.transform(X)[:, 0].tolist()
    assert [None if pd.isna(code) else code for code in codes] == LARGE_CODES


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table])
def test_large_integer_codes_stay_apart_in_a_returned_frame(frame, output):
    X = frame({"code": LARGE_CODES, "other": [0.5] * 40})
    selector = CasmiSelector(n_features=2, alpha=1).set_output(transform=output)
    selected = selector.fit_transform(X, [0, 1, 1, 2] * 9 + [0] * 4)
    assert type(selected).__module__.startswith(output)
    assert [None if pd.isna(code) else code for code in selected["code"]] == LARGE_CODES
