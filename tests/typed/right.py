"""A user's script that mypy and pyright must accept. It also runs, as a test."""

from typing import assert_type

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

import casmi_ref as cr
from casmi_ref import audit
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset
from casmi_ref.sklearn import CasmiPreprocessor, CasmiSelector

X = {"smoker": ["yes", "no"] * 20, "age": list(range(40))}
y = [1, 0] * 20
array = np.array([[0, 1], [1, 1]] * 20)
frame = pd.DataFrame(X)

for selection in (
    cr.select(X, y),
    cr.select(X, "smoker", 0.05, 2, 1, "listwise", "casmi", False, 3),
    cr.select(array, np.array(y), method="jmi", n_features=2, estimator="z"),
    cr.select(array.tolist(), range(40), include=[0], n_features=2, fill=["x1"]),
    cr.select(frame, frame["smoker"], n_features=2, fill="mim", engine="plain"),
    cr.select(pl.DataFrame(X), pl.Series(y), auto=True, include="age"),
    cr.select(csr_array(array), y, progress=lambda done, total: None),
    cr.select(as_dataset(X), "smoker"),
):
    assert_type(selection.selected, tuple[str, ...])

preparation = Preparation(
    options=ReadOptions(delimiter=";", na=["NA", "-"], skip_rows=[2, 3]),
    where={"smoker": ["yes", "no"]},
    bins=[Bins("age", "frequency", 2)],
    regroupings=[Regroup("smoker", mapping={"yes": "y"})],
)


def first(X: NDArray[np.int64], y: NDArray[np.int64]) -> list[int]:
    return [0]


assert_type(cr.select_each(X, ["smoker"], calibrated=True), dict[str, cr.Selection])
assert_type(cr.validate(X, y, 2, [*range(20)] * 2, preparation=preparation, seed=1).low, float)
assert_type(cr.compare(X, y, 2, selectors={"first": first})["first"], cr.MethodResult)
assert_type(cr.compare(X, y, 2, selectors=[first, CasmiSelector()]).reference, str)
assert_type(cr.evaluate(X, y, X, y, auto=True).gain_low, float | None)
assert_type(cr.stability(X, y, 2, missing="pairwise").set_frequency, float)
assert_type(cr.outcome_table(X, y, ["smoker"]).lines[0].n, int)
assert_type(cr.intervals(X, y, cr.select(X, y)).score, cr.Interval | None)
assert_type(cr.aqi(X, y).value + cr.best_combinations(X, y, 1).best[0].score, float)
assert_type(cr.casmi(cr.ContingencyTable.from_counts([[3, 0], [1, 2]]), u=2), float)
assert_type(cr.entropy_z({"a": 2, "b": 1}) + cr.coverage(np.array([2, 1])).t1, float)
assert_type(CasmiSelector(alpha=0.05, missing="listwise").fit(frame, y).selection_, cr.Selection)
CasmiPreprocessor([Bins("age", "width", 2)]).fit(frame).transform(frame)
record = audit.record(X, y, alpha=0.05, folds=2)
assert_type(audit.verify(record, X, y, quick=True).agrees, bool)
assert_type(audit.report_html(record, X, y, quick=True), str)
audit.check(X, y, ["smoker"], preparation=preparation, u=1)
