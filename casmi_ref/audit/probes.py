"""Direct checks of the clauses, or the parts of them, that no conformance vector covers."""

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
from oracle.preparation.plan import prepare
from oracle.validation.measures import compare

_ROWS = 80
_FEATURES = ("Cl.thickness", "Cell.size", "Bare.nuclei", "Mitoses")

Probe = Callable[[], Differences]
# Each probe by its title, with the clauses that it tests.
PROBES: dict[str, tuple[tuple[str, ...], Probe]] = {}


def _probe(title: str, *clauses: str) -> Callable[[Probe], Probe]:
    """Add the decorated function to `PROBES`."""

    def register(function: Probe) -> Probe:
        PROBES[title] = clauses, function
        return function

    return register


def _first(n: int, section: str) -> list[str]:
    """Return the ids of a section's first clauses."""
    return [f"{section}-{number}" for number in range(1, n + 1)]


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


def _on_example(**asked: Any) -> Differences:
    """Record an analysis of the example, and yield any difference from the oracle."""
    X, y = _data()
    if difference := verify(record(X, y, **asked), X, y).first_difference:
        yield difference


def _on_clinic(preparation: Preparation, outcome: str = "status", **asked: Any) -> Differences:
    """Record an analysis of the made-up table, and yield any difference from the oracle."""
    table = evolve(as_dataset(_clinic()), value_labels={"dose": {0.4: "Refused"}})
    made = record(table, outcome, preparation=preparation, **asked)
    if difference := verify(made, table).first_difference:
        yield difference


def _on_two_columns(weight: Bins) -> Differences:
    """Check a rule for the weight, and the same rule for the dose, which has missing cells."""
    for rule in (weight, evolve(weight, column="dose")):
        yield from _on_clinic(Preparation(bins=[rule], features=[rule.column]))


@_probe("A record's replay by the oracle", "SCR-4", "SEL-4")
def _replay() -> Differences:
    return _on_example()


@_probe("Reversed rows and renamed levels", "SEL-6", "EXT-2")
def _unchanged_by_order() -> Differences:
    X, y = _data()
    renamed = {name: [x and f"level {-x}" for x in column[::-1]] for name, column in X.items()}
    for calibrated in (False, True):
        first = cr.select(X, y, calibrated=calibrated)
        second = cr.select(renamed, y[::-1], calibrated=calibrated)
        yield from equal("steps", list(first.steps), second.steps)
        yield from equal("screen", list(first.screen), second.screen)
        yield from equal("p-values", list(first.p_values), second.p_values)


@_probe("Notices", "NUM-3", "MIS-3", "MIS-4", "EXT-8")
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
            yield f"the notice {code} is not given exactly where it is due"


@_probe("Calibrated selection against the oracle", *_first(6, "EXT"))
def _calibration() -> Differences:
    return _on_example(calibrated=True, missing="pairwise", seed=1)


@_probe("Stability against the oracle", "EXT-1", "EXT-7")
def _subsamples() -> Differences:
    return _on_example(stability=10)


@_probe("Intervals against the oracle", "EXT-8")
def _normal_intervals() -> Differences:
    return _on_example(intervals=True)


@_probe("The AQI against the oracle", "EXT-9")
def _quality_index() -> Differences:
    yield from close("AQI", cr.aqi(*_data()).value, oracle.aqi(*_data()), SCORE)


@_probe("Exhaustive search against the oracle", "EXT-10")
def _exhaustive_search() -> Differences:
    found = cr.best_combinations(*_data(), k=2, top=4).best
    for ours, exact in zip(found, oracle.best_combinations(*_data(), k=2, top=4), strict=True):
        yield from equal("set", list(ours.features), exact.features)
        yield from close("score", ours.score, exact.score, SCORE)


@_probe("The notice on expected counts against the oracle", "SCR-5")
def _expected_counts() -> Differences:
    y = [1] * 3 + [0] * 57
    X = {"rare": [1] * 4 + [0] * 56, "even": [0, 1] * 30, "many": [*range(10)] * 6}
    for outcome in (y, X["even"]):
        exact = [x.feature for x in oracle.select(X, outcome).screen if x.small_expected_counts]
        named = {notice.code: notice.columns for notice in cr.select(X, outcome).notices}
        yield from equal("features named", list(named.get("small_expected_counts", ())), exact)


@_probe("Planted leaks and hazards", *_first(5, "LEA"), "CAU-1", "CAU-2")
def _cautions() -> Differences:
    """Plant each kind of leak in a table that crosses two measurements and two flags in full."""
    a, b, c, d = np.indices((10, 10, 2, 2)).reshape(4, -1)
    X = {"a": a, "b": b, "c": c, "d": d, "asked": np.where((a + b) % 2, 0, np.nan)}
    planted = {"c": c, "asked": (a + b) % 2, "a": a > 7, "a b": (a > 7) | (b > 7), "c d": c | d}
    for names, y in (planted | {"": (a > 4) ^ ((a + b) % 5 == 0)}).items():
        found = cr.validate(X, y, 2, b // 2, auto=True, include=["a"]).notices
        named = {notice.code: " ".join(notice.columns) for notice in found}
        yield from equal("leaks", named.get("possible_leak", ""), names)
        yield from equal("binned and included", named.get("binned_include"), "a")
        yield from equal("repeated subjects", "repeated_subjects" in named, True)


@_probe("Included features against the oracle", "INC-1", "INC-2")
def _included_features() -> Differences:
    return _on_example(include=["Mitoses"], calibrated=True, n_features=3, fill="jmi")


@_probe("Blanks, codes, filters and counts against the oracle", *_first(7, "PRE"))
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


@_probe("Conditions and patterns against the oracle", "PRE-8", "PRE-9")
def _conditions_and_patterns() -> Differences:
    conditions = ["crp>=3", "dose<0.9", "visit>2020-02-02", "arm!=C"]
    return _on_clinic(Preparation(conditions=conditions, features=["smok*", "?"]))


@_probe("Supplied cut points against the oracle", "BIN-1")
def _supplied_cuts() -> Differences:
    return _on_two_columns(Bins("weight", "cuts", cuts=[0.3, 63]))


@_probe("Limits in bins against the oracle", "BIN-2")
def _limits_in_bins() -> Differences:
    return _on_clinic(Preparation(bins=[Bins("crp", cuts=[1, 9, 40])], features=["crp"]))


@_probe("Equal widths against the oracle", "BIN-1", "BIN-3")
def _equal_widths() -> Differences:
    return _on_two_columns(Bins("weight", "width", 3))


@_probe("Equal frequencies against the oracle", "BIN-1", "BIN-4")
def _equal_frequencies() -> Differences:
    return _on_two_columns(Bins("weight", "frequency", 4))


@_probe("The supervised cut against the oracle", "BIN-5")
def _supervised_cut() -> Differences:
    return _on_two_columns(Bins("weight", "supervised"))


@_probe("Regrouping against the oracle", "REG-1", "REG-2", "PRE-7")
def _regrouped_levels() -> Differences:
    rules = [Regroup("status", mapping={2: None}), Regroup("job", 14, {"j0": "j100"})]
    return _on_clinic(Preparation(regroupings=rules, features=["job"]))


@_probe("Automatic preparation against the oracle", *_first(6, "AUT"), *_first(7, "CLN"))
def _automatic_preparation() -> Differences:
    return _on_clinic(Preparation(auto=True), "stay")


@_probe("Validation against the oracle", "AUT-7", *_first(7, "VAL"))
def _cross_validation() -> Differences:
    features, codes = ["weight", "job", "arm"], {"status": [2]}
    preparation = Preparation(auto=True, group="patient_id", features=features, missing_codes=codes)
    return _on_clinic(preparation, folds=4, alpha=0.5, include=["arm"])


@_probe("A separate cohort against the oracle", *_first(4, "HOL"))
def _separate_cohort() -> Differences:
    preparation = Preparation(auto=True, where={"smoker": [1, None]})
    return _on_clinic(preparation, holdout={"arm": "C"}, include=["crp", "job"], alpha=0.5)


@_probe("The comparison of methods against the oracle", "CMP-1", "CMP-2")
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


@_probe("The table of combinations against the oracle", "TAB-1", "TAB-2", "TAB-3")
def _table_of_combinations() -> Differences:
    return _on_example(min_count=3, n_features=1)


@_probe("That table for groups against the oracle", "TAB-5")
def _table_for_groups() -> Differences:
    return _on_clinic(Preparation(group="patient_id", features=["arm"]), min_count=4, alpha=1)


@_probe("The features of that table against the oracle", "TAB-4")
def _features_of_the_table() -> Differences:
    return _on_example(min_count=2, n_features=4, alpha=1)
