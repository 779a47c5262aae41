"""Checks ("probes") for the parts of the specification that no conformance vector covers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

import casmi_ref as cr
import oracle
from casmi_ref.audit.filed import verify
from casmi_ref.audit.recording import record
from casmi_ref.audit.verdicts import BOUND, SCORE, Differences, close, equal
from casmi_ref.data import Bins, Preparation, Regroup, as_dataset, example
from casmi_ref.data.dataset import ColumnLike, TableLike
from oracle.preparation.plan import prepare
from oracle.validation.measures import compare

_ROWS = 80
_FEATURES = ("Cl.thickness", "Cell.size", "Bare.nuclei", "Mitoses")

# The clauses that a probe tests, and a function that yields any differences.
Probe = tuple[tuple[str, ...], Callable[[], Differences]]


def _first(n: int, section: str) -> tuple[str, ...]:
    """Return the ids of a section's first clauses: (2, "EXT") gives ("EXT-1", "EXT-2")."""
    return tuple(f"{section}-{number}" for number in range(1, n + 1))


def _data() -> tuple[dict[str, list[Any]], list[Any]]:
    """Return a small part of the bundled example, with missing cells and sparse tables."""
    table = example()
    return {name: table.column(name)[:_ROWS] for name in _FEATURES}, table.column("Class")[:_ROWS]


def _clinic() -> dict[str, list[Any]]:
    """Make up a table with a column for each rule of preparation."""
    rows = range(_ROWS)
    risk = [(7 * row) % 23 for row in rows]
    return {
        "patient_id": [row // 2 for row in rows],
        "barcode": [f"s{(37 * row) % 101}" for row in rows],
        "visit": [f"2020-{1 + row % 12:02}-{1 + row % 28:02}" for row in rows],
        "weight": [round(50 + 1.3 * risk[row] + (row % 5) / 10, 1) for row in rows],
        "dose": [None if row % 17 == 3 else (row * row) % 11 / 10 for row in rows],
        "crp": ["<1" if row % 9 == 0 else ">40" if row == 5 else str(2 + row % 31) for row in rows],
        "fat": [f"{999 if row % 8 == 0 else 20 + risk[row]}%" for row in rows],
        "phone": [4_055_550_001 + 7 * row**2 for row in rows],
        "pressure": [f"{100 + row}/{60 + risk[row]}" for row in rows],
        "job": [f"j{row}" if row % 6 == 0 else f"j{row % 5 + 100}" for row in rows],
        "smoker": [9 if row % 13 == 0 else None if row % 3 else 1 for row in rows],
        "arm": ["ABC"[row % 7 % 3] for row in rows],
        "n": [row % 4 for row in rows],
        "stay": [risk[row] + row / 100 for row in rows],
        "status": [None if row == 8 else (risk[row] > 11) + (row % 10 == 1) for row in rows],
    }


def _on_table(table: TableLike, y: ColumnLike, **asked: Any) -> Differences:
    """Record an analysis, and yield its first difference from the oracle, if it has one."""
    if difference := verify(record(table, y, **asked), table, y).first_difference:
        yield difference


def _on_example(**asked: Any) -> Differences:
    return _on_table(*_data(), **asked)


def _on_clinic(preparation: Preparation, outcome: str = "status", **asked: Any) -> Differences:
    table = evolve(as_dataset(_clinic()), value_labels={"dose": {0.4: "Refused"}})
    return _on_table(table, outcome, preparation=preparation, **asked)


def _on_weight_and_dose(*rule: Any, **keywords: Any) -> Differences:
    """Check one rule of binning on the weight, and on the dose, which has missing cells."""
    for name in ("weight", "dose"):
        yield from _on_clinic(Preparation(bins=[Bins(name, *rule, **keywords)], features=[name]))


def _unchanged_by_order() -> Differences:
    X, y = _data()
    renamed = {name: [x and f"level {-x}" for x in column[::-1]] for name, column in X.items()}
    for calibrated in (False, True):
        first = cr.select(X, y, calibrated=calibrated)
        second = cr.select(renamed, y[::-1], calibrated=calibrated)
        yield from equal("steps", list(first.steps), second.steps)
        yield from equal("screen", list(first.screen), second.screen)
        yield from equal("p-values", list(first.p_values), second.p_values)


def _notices() -> Differences:
    X, y = _data()
    results: dict[str, cr.Selection | cr.Intervals] = {
        "too_few_features": cr.select(X, y, n_features=len(X) + 1),
        "listwise_deletion": cr.select(X, y, missing="listwise"),
        "missing_outcome": cr.select(X, [None, *y[1:]]),
        "degenerate_interval": cr.intervals({"copy": y}, y, ["copy"]),
    }
    plain = {notice.code for notice in cr.select(X, y).notices}
    for code, result in results.items():
        if code in plain or code not in {notice.code for notice in result.notices}:
            yield f"the notice {code} is not given exactly where it applies"


def _calibration() -> Differences:
    return _on_example(calibrated=True, missing="pairwise", seed=1)


def _quality_index() -> Differences:
    yield from close("AQI", cr.aqi(*_data()).value, oracle.aqi(*_data()), SCORE)


def _exhaustive_search() -> Differences:
    found = cr.best_combinations(*_data(), k=2, top=4).best
    for ours, exact in zip(found, oracle.best_combinations(*_data(), k=2, top=4), strict=True):
        yield from equal("set", list(ours.features), exact.features)
        yield from close("score", ours.score, exact.score, SCORE)


def _expected_counts() -> Differences:
    y = [1] * 3 + [0] * 57
    X = {"rare": [1] * 4 + [0] * 56, "even": [0, 1] * 30, "many": [*range(10)] * 6}
    for outcome in (y, X["even"]):
        exact = [x.feature for x in oracle.select(X, outcome).screen if x.small_expected_counts]
        named = {notice.code: notice.columns for notice in cr.select(X, outcome).notices}
        yield from equal("features named", list(named.get("small_expected_counts", ())), exact)


def _cautions() -> Differences:
    """Plant each kind of leak in a 10 x 10 x 2 x 2 factorial design, and check the notices."""
    a, b, c, d = np.indices((10, 10, 2, 2)).reshape(4, -1)
    X = {"a": a, "b": b, "c": c, "d": d, "asked": np.where((a + b) % 2, 0, np.nan)}
    planted = {"c": c, "asked": (a + b) % 2, "a": a > 7, "a b": (a > 7) | (b > 7), "c d": c | d}
    for names, y in (planted | {"": (a > 4) ^ ((a + b) % 5 == 0)}).items():
        found = cr.validate(X, y, 2, b // 2, auto=True, include=["a"]).notices
        named = {notice.code: " ".join(notice.columns) for notice in found}
        yield from equal("leaks", named.get("possible_leak", ""), names)
        yield from equal("binned and included", named.get("binned_include"), "a")
        yield from equal("repeated subjects", "repeated_subjects" in named, True)


def _included_features() -> Differences:
    return _on_example(include=["Mitoses"], calibrated=True, n_features=3, fill="jmi")


def _row_steps() -> Differences:
    preparation = Preparation(
        blanks={"smoker": 0},
        missing_codes={"smoker": [9], "status": [2]},
        where={"arm": ["A", "B"], "smoker": [0, None]},
        count="n",
        features=["smoker", "dose", "arm", "job"],
        exclude=["job"],
    )
    return _on_clinic(preparation, missing="listwise")


def _conditions_and_patterns() -> Differences:
    conditions = ["crp>=3", "dose<0.9", "visit>2020-02-02", "arm!=C"]
    return _on_clinic(Preparation(conditions=conditions, features=["smok*", "?"]))


def _limits_in_bins() -> Differences:
    return _on_clinic(Preparation(bins=[Bins("crp", cuts=[1, 9, 40])], features=["crp"]))


def _regrouped_levels() -> Differences:
    rules = [Regroup("status", mapping={2: None}), Regroup("job", 14, {"j0": "j100"})]
    return _on_clinic(Preparation(regroupings=rules, features=["job"]))


def _automatic_preparation() -> Differences:
    return _on_clinic(Preparation(auto=True), "stay")


def _cross_validation() -> Differences:
    features, codes = ["weight", "job", "arm"], {"status": [2]}
    preparation = Preparation(auto=True, group="patient_id", features=features, missing_codes=codes)
    return _on_clinic(preparation, folds=4, alpha=0.5, include=["arm"])


def _separate_cohort() -> Differences:
    preparation = Preparation(auto=True, where={"smoker": [1, None]})
    return _on_clinic(preparation, holdout={"arm": "C"}, include=["crp", "job"], alpha=0.5)


def _comparison() -> Differences:
    X, y = _data()
    X = {name: X[name] for name in _FEATURES[:2]}
    exact = compare(prepare(X | {"y": y}, {}), 2, alpha=0.5)
    found = {each.method: each for each in cr.compare(X, y, folds=2, alpha=0.5).methods}
    yield from equal("methods", list(found), list(exact))
    for name, ours in found.items():
        theirs = exact[name]
        yield from equal(f"{name}, selections", list(ours.selections), theirs.validation.selections)
        for key, value in (
            ("kappa", theirs.validation.kappa),
            ("difference", theirs.difference),
            *zip(("difference_low", "difference_high"), theirs.interval, strict=True),
            ("size", theirs.size),
            ("stability", theirs.stability),
        ):
            yield from close(f"{name}, {key}", getattr(ours, key), value, BOUND)


def _table_for_groups() -> Differences:
    return _on_clinic(Preparation(group="patient_id", features=["arm"]), min_count=4, alpha=1)


def _features_of_the_table() -> Differences:
    return _on_example(min_count=2, n_features=4, alpha=1)


# The probes that compare with the oracle, by their subject.
_WITH_ORACLE: dict[str, Probe] = {
    "Calibrated selection": (_first(6, "EXT"), _calibration),
    "Stability": (("EXT-1", "EXT-7"), lambda: _on_example(stability=10)),
    "Intervals": (("EXT-8",), lambda: _on_example(intervals=True)),
    "The AQI": (("EXT-9",), _quality_index),
    "Exhaustive search": (("EXT-10",), _exhaustive_search),
    "The notice on expected counts": (("SCR-5",), _expected_counts),
    "Included features": (("INC-1", "INC-2"), _included_features),
    "Blanks, codes, filters and counts": (_first(7, "PRE"), _row_steps),
    "Conditions and patterns": (("PRE-8", "PRE-9"), _conditions_and_patterns),
    "Supplied cut points": (("BIN-1",), lambda: _on_weight_and_dose("cuts", cuts=[0.3, 63])),
    "Limits in bins": (("BIN-2",), _limits_in_bins),
    "Equal widths": (("BIN-1", "BIN-3"), lambda: _on_weight_and_dose("width", 3)),
    "Equal frequencies": (("BIN-1", "BIN-4"), lambda: _on_weight_and_dose("frequency", 4)),
    "The supervised cut": (("BIN-5",), lambda: _on_weight_and_dose("supervised")),
    "Regrouping": (("REG-1", "REG-2", "PRE-7"), _regrouped_levels),
    "Automatic preparation": (_first(6, "AUT") + _first(7, "CLN"), _automatic_preparation),
    "Validation": (("AUT-7", *_first(7, "VAL")), _cross_validation),
    "A separate cohort": (_first(4, "HOL"), _separate_cohort),
    "The comparison of methods": (("CMP-1", "CMP-2"), _comparison),
    "The table of combinations": (_first(3, "TAB"), lambda: _on_example(min_count=3, n_features=1)),
    "That table for groups": (("TAB-5",), _table_for_groups),
    "The features of that table": (("TAB-4",), _features_of_the_table),
}
# Every probe, by its title.
PROBES: dict[str, Probe] = {
    "A record's replay by the oracle": (("SCR-4", "SEL-4"), _on_example),
    "Reversed rows and renamed levels": (("SEL-6", "EXT-2"), _unchanged_by_order),
    "Notices": (("NUM-3", "MIS-3", "MIS-4", "EXT-8"), _notices),
    "Planted leaks and hazards": ((*_first(5, "LEA"), "CAU-1", "CAU-2"), _cautions),
    **{f"{subject} against the oracle": probe for subject, probe in _WITH_ORACLE.items()},
}
