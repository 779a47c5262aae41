"""Direct checks of the clauses, or parts of them, that no conformance vector shows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import casmi_ref as cr
import oracle
from casmi_ref.audit.recording.making import record
from casmi_ref.audit.records.replay import SCORE, close, equal
from casmi_ref.audit.verifying.checks import verify
from casmi_ref.data import example

_ROWS = 80
_FEATURES = ("Cl.thickness", "Cell.size", "Bare.nuclei", "Mitoses")


def _data() -> tuple[dict[str, list[Any]], list[Any]]:
    """A corner of the bundled example, with missing cells and sparse tables."""
    table = example()
    return {name: table.column(name)[:_ROWS] for name in _FEATURES}, table.column("Class")[:_ROWS]


def _replayed(**settings: Any) -> Iterator[str]:
    X, y = _data()
    if difference := verify(record(X, y, **settings), X, y).first_difference:
        yield difference


def _unchanged_by_order() -> Iterator[str]:
    X, y = _data()
    renamed = {name: [x and f"level {-x}" for x in column[::-1]] for name, column in X.items()}
    for calibrated in (False, True):
        first = cr.select(X, y, calibrated=calibrated)
        second = cr.select(renamed, y[::-1], calibrated=calibrated)
        yield from equal("steps", list(first.steps), second.steps)
        yield from equal("screen", list(first.screen), second.screen)
        yield from equal("p-values", list(first.p_values), second.p_values)


def _notices() -> Iterator[str]:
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


def _quality_index() -> Iterator[str]:
    yield from close("AQI", cr.aqi(*_data()).value, oracle.aqi(*_data()), SCORE)


def _search() -> Iterator[str]:
    found = cr.best_combinations(*_data(), k=2, top=4).best
    for ours, exact in zip(found, oracle.best_combinations(*_data(), k=2, top=4), strict=True):
        yield from equal("set", list(ours.features), exact.features)
        yield from close("score", ours.score, exact.score, SCORE)


# Each yields the differences that it finds.
PROBES: dict[str, tuple[tuple[str, ...], Callable[[], Iterator[str]]]] = {
    "A record's replay by the oracle": (("SCR-4", "SEL-4"), _replayed),
    "Reversed rows and renamed levels": (("SEL-6", "EXT-2"), _unchanged_by_order),
    "Notices": (("NUM-3", "MIS-3", "MIS-4", "EXT-8"), _notices),
    "Calibrated selection against the oracle": (
        ("EXT-1", "EXT-2", "EXT-3", "EXT-4", "EXT-5", "EXT-6"),
        partial(_replayed, calibrated=True, missing="pairwise", seed=1),
    ),
    "Stability against the oracle": (("EXT-1", "EXT-7"), partial(_replayed, stability=10)),
    "Intervals against the oracle": (("EXT-8",), partial(_replayed, intervals=True)),
    "The AQI against the oracle": (("EXT-9",), _quality_index),
    "Exhaustive search against the oracle": (("EXT-10",), _search),
}
