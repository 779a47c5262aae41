"""Selections that rest on this project's conventions."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator.build import Inputs, case, drawn
from casmi_ref.conformance.vectors.generator.draws import Draws, named
from casmi_ref.conformance.vectors.generator.selections import (
    DEFAULTS,
    LEVELS,
    crossing,
    drawn_case,
    sample,
    stops_after,
)
from casmi_ref.conformance.vectors.generator.truth import selection_of
from oracle.baselines import BASELINES

_FOUR = [1, 2, 3, 4] * 6
_HALF, _ODD = [1, 1, 2, 2] * 6, [1, 2] * 12
_TWO = [1] * 6 + [2] * 6
_WEAK = [1, 1, 1, 1, 2, 2, 1, 1, 1, 2, 2, 2]
_TIES = {
    "copy": ("A copy ties, and then does not raise the score.", named([_HALF, _HALF], _FOUR)),
    "halves": ("Two different features tie.", named([_HALF, _ODD], _FOUR)),
    "halves-and-copy": ("Three features tie.", named([_ODD, _ODD, _HALF], _FOUR)),
    "column-not-name": (
        "A tie goes to the earliest column, whatever its name.",
        named([_HALF, _HALF, _HALF], _FOUR) | {"names": ["m", "z", "a"]},
    ),
    "coarser": ("A function of a selected feature adds nothing.", named([_HALF, _FOUR], _FOUR)),
}
_EDGES = {
    "nothing-passes": ("No feature passes the screen.", named([_WEAK], _TWO)),
    "only-identifier": ("Only an ID passes, and it scores 0.", named([[*range(1, 13)]], _TWO)),
    "negative-first": ("The first score is below 0.", named([_WEAK], _TWO) | {"alpha": 1}),
    "constant": ("A constant feature has df = 0 and p = 1.", named([[1] * 12, _TWO], _TWO)),
    "two-rows": ("The smallest valid sample.", named([[1, 2]], [1, 2])),
    "too-few": (
        "Fewer features exist than are asked for.",
        named([_TWO], _TWO) | {"n_features": 3},
    ),
}


def cases() -> Iterator[Case]:
    """The cases of every profile of conventions but `errors`."""
    for part in (_ties, _exact, _missing, _edges, _reporting):
        yield from part()


def _ties() -> Iterator[Case]:
    for name, (reason, data) in _TIES.items():
        yield case("ties", f"select.{name}", reason, DEFAULTS | data)
    for rows in (30, 50, 70, 90, 120, 160):
        name = f"select.recoded-copy-{rows}"
        reason = "A copy under other labels ties exactly, though its sums run in another order."
        make = partial(_with_recoded_copy, rows, DEFAULTS)
        yield drawn_case("ties", name, reason, make, conventions=["SEL-3", "SEL-4"])
    inputs = drawn("select.order", partial(_with_recoded_copy, 60, DEFAULTS), ["SEL-3", "SEL-4"])
    yield case("ties", "select.order-original", "The data of the next cases.", inputs, ["SEL-6"])
    for name, change in (("shuffled", _shuffled), ("renamed", _renamed)):
        changed = inputs | change(Draws(f"select.order-{name}"), inputs)
        reason = f"select.order-original, {name}: the answer is the same."
        yield case("ties", f"select.order-{name}", reason, changed, ["SEL-6"])
    for method in BASELINES:
        settings = {"estimator": "plugin", "method": method, "n_features": 3}
        reason = f"{method.upper()} gives a tie to the earliest column."
        make = partial(_with_recoded_copy, 50, settings)
        yield drawn_case("ties", f"baseline.{method}-tie", reason, make, conventions=["BAS-2"])


def _exact() -> Iterator[Case]:
    for number in (1, 2, 3):
        inputs, u = crossing(f"select.crossing-{number}")
        for side, value in _neighbours(u).items():
            reason = f"u is the double just {side} the point where two scores cross."
            yield case("exact", f"select.crossing-{number}-{side}", reason, inputs | {"u": value})
    inputs = drawn("select.threshold", sample(40), wanted=stops_after(2))
    result = selection_of(inputs)
    p_value = next(row.p_value for row in result.screen if row.feature == result.selected[1])
    for setting, threshold in (("alpha", p_value), ("max_score", result.steps[0].score)):
        for side, value in _neighbours(threshold).items():
            reason = f"{setting} is the double just {side} the value that it is compared with."
            name = f"select.{setting.replace('_', '-')}-just-{side}"
            yield case("exact", name, reason, inputs | {setting: value}, ["SEL-5"])


def _missing() -> Iterator[Case]:
    for rule, clause in (("category", "MIS-1"), ("pairwise", "MIS-2"), ("listwise", "MIS-3")):
        for rows in (40, 70, 120):
            make = partial(_with_gaps, rows, DEFAULTS | {"missing": rule})
            reason = f"Features with gaps, under the rule {rule}."
            yield drawn_case("missing", f"select.{rule}-{rows}", reason, make, conventions=[clause])
        make = partial(_with_outcome_gaps, rule)
        name, reason = f"select.{rule}-no-outcome", "Rows with no outcome are dropped."
        yield drawn_case("missing", name, reason, make, conventions=[clause, "MIS-4"])
        for method in BASELINES if rule == "pairwise" else ("jmi",):
            settings = {"estimator": "plugin", "method": method, "n_features": 3, "missing": rule}
            name, reason = f"baseline.{method}-{rule}", f"{method.upper()} under the rule {rule}."
            inputs = drawn(name, partial(_with_gaps, 60, settings), [clause])
            yield case("missing", name, reason, inputs, ["BAS-2"] * (rule == "pairwise"))
    three = [1] * 8 + [2] * 8 + [3] * 8
    noisy = [1, 1, 1, 1, 1, 1, 2, 2, 1, 1, 2, 2, 2, 2, 2, 2]
    gaps: list[int | None] = [None] * 8
    shapes = {
        "level-unseen": ("X's rows lack a level of Y, which df must not count.", noisy + gaps),
        "one-level-left": ("X's rows hold one level of Y, so it scores 0.", noisy[:8] + gaps * 2),
        "no-rows-left": ("X has no rows.", gaps * 3),
    }
    for name, (reason, column) in shapes.items():
        data = named([column, [1] * 9 + [2] * 15], three) | DEFAULTS | {"missing": "pairwise"}
        yield case("missing", f"select.pairwise-{name}", reason, data)
    data = named([[1] * 8 + [2] * 8 + gaps], three) | DEFAULTS | {"missing": "category"}
    yield case("missing", "select.category-informative", "Being missing reveals Y.", data)


def _edges() -> Iterator[Case]:
    for name, (reason, data) in _EDGES.items():
        yield case("edges", f"select.{name}", reason, DEFAULTS | data)
    limits: dict[str, tuple[str, Inputs, str]] = {
        "max-features-1": ("max_features stops early.", {"max_features": 1}, "max_features"),
        "max-features-2": ("max_features stops early.", {"max_features": 2}, "max_features"),
        "max-features-5": ("max_features adds no step.", {"max_features": 5}, "no_improvement"),
        "max-score-low": ("The first step reaches max_score.", {"max_score": 0.05}, "max_score"),
        "max-score-mid": ("A step passes max_score, and stays.", {"max_score": 0.35}, "max_score"),
        "max-score-high": ("max_score adds no step.", {"max_score": 0.99}, "no_improvement"),
    }
    for name, (reason, settings, stop) in limits.items():
        inputs = drawn(f"select.{name}", sample(60, **settings), ["NUM-4"], partial(_ends, stop))
        yield case("edges", f"select.{name}", reason, inputs)
    reason = "Fewer features pass the screen than are asked for."
    make = sample(60, n_features=5)
    yield drawn_case("edges", "select.too-few-pass", reason, make, conventions=["NUM-3"])
    make = sample(40, (3, 4, 2), method="jmi", n_features=5)
    yield drawn_case("edges", "baseline.too-few", "Only 3 exist.", make, conventions=["NUM-3"])
    reason = "A constant feature fails the screen, so Choice 1 cannot take it."
    data = named([_HALF, [1] * 24, _HALF], _FOUR) | DEFAULTS | {"n_features": 2}
    yield case("edges", "select.constant-choice-1", reason, data)


def _reporting() -> Iterator[Case]:
    stops: dict[str, tuple[Inputs, list[str]]] = {
        "no_improvement": ({}, []),
        "candidates_exhausted": ({}, []),
        "nothing_passed_screen": ({"alpha": 1e-8}, ["SEL-7"]),
        "n_features": ({"n_features": 3}, []),
        "max_features": ({"max_features": 1}, ["NUM-4"]),
        "max_score": ({"max_score": 0.1}, ["NUM-4"]),
    }
    for stop, (settings, clauses) in stops.items():
        name = f"select.stop-{stop.replace('_', '-')}"
        inputs = drawn(name, sample(40, **settings), clauses, partial(_ends, stop))
        reason = f"The stop reason is {stop}."
        yield case("reporting", name, reason, inputs, asks=["stop_reason", "past_stop"])
    contest = ["tied", "runner_up", "margin"]
    inputs = drawn("select.runner-up", sample(40), wanted=stops_after(1))
    yield case("reporting", "select.runner-up", "A clear win.", inputs, ["SEL-4"], contest)
    inputs = DEFAULTS | _TIES["halves-and-copy"][1]
    yield case("reporting", "select.tied-rivals", "The rivals are named.", inputs, asks=contest)
    inputs = DEFAULTS | named([[1, 2] * 10, [1, 2, 3, 1] * 5, [1] * 20], [1, 2] * 10)
    reason = "Sparse means under 5 rows a cell, not 5, and never df = 0."
    yield case("reporting", "select.sparse", reason, inputs, ["SCR-4"], ["sparse"])
    inputs = drawn("select.rows-kept", partial(_with_outcome_gaps, "listwise"), ["MIS-3", "MIS-4"])
    yield case("reporting", "select.rows-kept", "Rows are dropped.", inputs, asks=["n_rows"])


def _ends(stop: str, truth: Any) -> bool:
    return bool(truth.details["stop_reason"] == stop)


def _neighbours(value: Any) -> dict[str, float]:
    """The doubles on either side of a value that is not a double."""
    nearest = float(value)
    below = nearest if nearest < value else math.nextafter(nearest, 0)
    return {"below": below, "above": math.nextafter(below, math.inf)}


def _recoded(draws: Draws, column: list[int]) -> list[int]:
    labels = draws.shuffled(range(1, max(column) + 1))
    return [labels[label - 1] for label in column]


def _with_recoded_copy(rows: int, settings: Inputs, draws: Draws) -> Inputs:
    data = draws.sample(rows, (6, 4))
    first, second = data["columns"]
    return named([first, second, _recoded(draws, first)], data["outcome"]) | settings


def _shuffled(draws: Draws, data: Inputs) -> Inputs:
    order = draws.shuffled(range(len(data["outcome"])))
    *columns, outcome = ([c[row] for row in order] for c in (*data["columns"], data["outcome"]))
    return named(columns, outcome)


def _renamed(draws: Draws, data: Inputs) -> Inputs:
    return named([_recoded(draws, c) for c in data["columns"]], _recoded(draws, data["outcome"]))


def _with_gaps(rows: int, settings: Inputs, draws: Draws) -> Inputs:
    data = draws.sample(rows, LEVELS[:4])
    return named([draws.with_gaps(c, 10) for c in data["columns"]], data["outcome"]) | settings


def _with_outcome_gaps(rule: str, draws: Draws) -> Inputs:
    data = _with_gaps(60, DEFAULTS | {"missing": rule}, draws)
    return data | {"outcome": draws.with_gaps(data["outcome"], 8)}
