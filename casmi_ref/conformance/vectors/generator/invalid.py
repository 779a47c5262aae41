"""Input that must be refused, and valid input beside it, so that refusing all is no pass."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator.build import Inputs, case, refused
from casmi_ref.conformance.vectors.generator.draws import named

_refused = partial(refused, "errors")

_X, _Y = [1, 1, 1, 1, 2, 2, 2, 2, 2, 1], [1, 1, 1, 1, 2, 2, 2, 2, 2, 2]
_SELECT = named([_X], _Y) | {"alpha": 0.1, "u": 1}
_COUNTS: dict[str, tuple[list[Any], str]] = {
    "negative-count": ([3, -1, 2], "A count is negative."),
    "fraction": ([2.5, 1, 3], "A count is not whole."),
    "all-zero": ([0, 0], "Every count is 0."),
    "no-counts": ([], "There are no counts."),
}
_TABLES: dict[str, tuple[list[list[Any]], str]] = {
    "negative-count": ([[3, -1], [2, 4]], "A count is negative."),
    "proportions": ([[0.4, 0.1], [0.2, 0.3]], "Proportions are not counts."),
    "ragged": ([[3, 1], [2]], "The rows differ in length."),
    "all-zero": ([[0, 0], [0, 0]], "Every count is 0."),
}
_SELECTIONS: dict[str, tuple[str, Inputs, str]] = {
    "uneven-columns": ("ERR-1", {"columns": [_X[:-1]]}, "A column is shorter than the outcome."),
    "constant-outcome": ("ERR-2", {"outcome": [1] * 10}, "The outcome has one level."),
    "no-features": ("ERR-2", named([], _Y), "There is no feature."),
    "no-rows": ("ERR-2", named([[]], []), "There is no row."),
    "listwise-one-level": (
        "ERR-2",
        {"columns": [[None] * 4 + _X[4:]], "missing": "listwise"},
        "The complete rows hold one outcome level.",
    ),
    "alpha-0": ("ERR-3", {"alpha": 0}, "alpha is 0."),
    "alpha-over-1": ("ERR-3", {"alpha": 1.5}, "alpha is above 1."),
    "u-0": ("ERR-3", {"u": 0}, "u is 0."),
    "n-features-0": ("ERR-3", {"n_features": 0}, "n_features is 0."),
    "n-features-fraction": ("ERR-3", {"n_features": 1.5}, "n_features is not whole."),
    "max-features-0": ("ERR-3", {"max_features": 0}, "max_features is 0."),
    "max-score-0": ("ERR-3", {"max_score": 0}, "max_score is 0."),
    "max-score-over-1": ("ERR-3", {"max_score": 1.5}, "max_score is above 1."),
}


def cases() -> Iterator[Case]:
    """The cases of the profile `errors`."""
    valid = "Valid, at the edge of what is allowed."
    for operation in ("entropy_plugin", "entropy_z", "coverage"):
        for name, (counts, reason) in _COUNTS.items():
            yield _refused(f"{operation}.{name}", "ERR-1", reason, {"counts": counts})
        yield case("errors", f"{operation}.just-valid", valid, {"counts": [0, 1]}, ["ERR-1"])
    for operation in ("mutual_information_z", "independence_test"):
        for name, (table, reason) in _TABLES.items():
            yield _refused(f"{operation}.{name}", "ERR-1", reason, {"table": table})
        yield case(
            "errors", f"{operation}.just-valid", valid, {"table": [[2, 0], [0, 1]]}, ["ERR-1"]
        )
    for operation, settings in (("kappa_z", {}), ("casmi", {"u": 1})):
        inputs: Inputs = {"table": [[3, 0], [2, 0]], **settings}
        yield _refused(f"{operation}.constant-y", "ERR-2", "Y has one observed level.", inputs)
        inputs = {"table": [[3, 0], [2, 1]], **settings}
        yield case("errors", f"{operation}.just-valid", valid, inputs, ["ERR-2"])
    for name, u in (("u-0", 0), ("u-negative", -1)):
        yield _refused(f"casmi.{name}", "ERR-3", f"u is {u}.", {"table": [[3, 1], [1, 0]], "u": u})
    for name, (clause, change, reason) in _SELECTIONS.items():
        yield _refused(f"select.{name}", clause, reason, _SELECT | change)
    inputs = _SELECT | {"alpha": 1, "max_score": 1, "max_features": 1}
    yield case("errors", "select.just-valid", valid, inputs, ["ERR-3"])
