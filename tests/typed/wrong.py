"""A user's mistakes, which mypy and pyright must each catch. It is never run.

Both are set to report an ignore comment that is not needed, so a mistake that passes fails CI.
"""

import casmi_ref as cr
from casmi_ref import audit
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, read_file
from casmi_ref.sklearn import CasmiSelector


def mistakes(X: dict[str, list[str]], y: list[int], selection: cr.Selection) -> None:
    cr.select(X, y, alfa=0.05)  # type: ignore[call-arg]
    cr.select(X, y, alpha="0.05")  # type: ignore[arg-type]
    cr.select(X, y, missing="drop")  # type: ignore[arg-type]
    cr.select(X, y, "0.1")  # type: ignore[arg-type]
    cr.select(X, y, n_features=2, fill="jim")  # type: ignore[arg-type]
    cr.select(3, y)  # type: ignore[arg-type]
    cr.select("data.csv", y)  # type: ignore[arg-type]
    cr.select(X, None)  # type: ignore[arg-type]
    cr.select(X, y, preparation={"auto": True})  # type: ignore[arg-type]
    cr.select_each(X, ["a"], n_feature=2)  # type: ignore[call-arg]
    cr.select_each(X, ["a"], method="jim")  # type: ignore[arg-type]
    cr.validate(X, y, calibrate=True)  # type: ignore[call-arg]
    cr.validate(X, y, folds="5")  # type: ignore[arg-type]
    cr.validate(X, y, engine="slow")  # type: ignore[arg-type]
    cr.stability(X, y, seed=1.5)  # type: ignore[arg-type]
    cr.stability(X, y, samples=5)  # type: ignore[call-arg]
    cr.compare(X, y, selectors=3)  # type: ignore[arg-type]
    cr.compare(X, y, selectors=["jmi"])  # type: ignore[list-item]
    cr.compare(X, y, estimator="hz")  # type: ignore[arg-type]
    cr.aqi(X, y, missing="drop")  # type: ignore[arg-type]
    cr.intervals(X, y, ["a"], missing="drop")  # type: ignore[arg-type]
    cr.outcome_table(X, y, 3)  # type: ignore[arg-type]
    cr.best_combinations(X, y, k=1.5)  # type: ignore[arg-type]
    cr.casmi([[3, 0], [1, 2]])  # type: ignore[arg-type]
    cr.entropy_z(3)  # type: ignore[arg-type]
    cr.Settings(missing="drop")  # type: ignore[arg-type]
    cr.Settings(calibrated="yes")  # type: ignore[arg-type]
    audit.record(X, y, n_feature=2)  # type: ignore[call-arg]
    audit.record(3, y)  # type: ignore[arg-type]
    audit.check(X, y, ["a"], missing="drop")  # type: ignore[arg-type]
    audit.verify("record.json", 3)  # type: ignore[arg-type]
    audit.report_html("record.json", quik=True)  # type: ignore[call-arg]
    CasmiSelector(alfa=0.1)  # type: ignore[call-arg]
    CasmiSelector(alpha="0.1")  # type: ignore[arg-type]
    CasmiSelector(missing="drop")  # type: ignore[arg-type]
    CasmiSelector().fit(3, y)  # type: ignore[arg-type]
    Preparation(where=3)  # type: ignore[arg-type]
    Preparation(exclude=1.5)  # type: ignore[arg-type]
    Preparation(auto="yes")  # type: ignore[arg-type]
    Bins("a", "frequncy", 2)  # type: ignore[arg-type]
    Bins("a", "frequency", "2")  # type: ignore[arg-type]
    Bins("a", cuts=[1]).fit(3)  # type: ignore[arg-type]
    Regroup("a", min_count="5")  # type: ignore[arg-type]
    ReadOptions(skip_rows="2")  # type: ignore[arg-type]
    ReadOptions(decimal=";")  # type: ignore[arg-type]
    read_file(3)  # type: ignore[arg-type]
    print(selection.selcted)  # type: ignore[attr-defined]
    print(selection.steps[0].margin + 1)  # type: ignore[operator]
    print(selection.stop_reason == "no_improvment")  # type: ignore[comparison-overlap]
