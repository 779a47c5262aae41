"""Cases beyond the paper: this project's conventions, invalid input, and the extensions."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import cast

from casmi_ref.conformance.cases import Case, Inputs, Labels
from casmi_ref.conformance.draws import Draws, name_columns
from casmi_ref.conformance.generator.recipes import (
    DEFAULTS,
    LEVELS,
    build_case,
    build_refusal,
    draw_case,
    draw_inputs,
    plain_study,
    select_input,
)
from casmi_ref.conformance.generator.selections import draw_crossing
from casmi_ref.conformance.generator.tables import TABLES
from casmi_ref.conformance.truth import select_by_oracle
from oracle.arithmetic import Number
from oracle.baselines import BASELINES

_FOUR = [1, 2, 3, 4] * 6
_HALF, _ODD = [1, 1, 2, 2] * 6, [1, 2] * 12
_TWO = [1] * 6 + [2] * 6
_WEAK = [1, 1, 1, 1, 2, 2, 1, 1, 1, 2, 2, 2]
_TIES = {
    "copy": ("A copy ties, and then does not raise the score.", select_input([_HALF] * 2, _FOUR)),
    "halves": ("Two different features tie.", select_input([_HALF, _ODD], _FOUR)),
    "halves-and-copy": ("Three features tie.", select_input([_ODD, _ODD, _HALF], _FOUR)),
    "column-not-name": (
        "A tie goes to the earliest column, whatever its name.",
        select_input([_HALF] * 3, _FOUR, names=["m", "z", "a"]),
    ),
    "coarser": (
        "A function of a selected feature adds nothing.",
        select_input([_HALF, _FOUR], _FOUR),
    ),
}
_EDGES = {
    "nothing-passes": ("No feature passes the screen.", select_input([_WEAK], _TWO)),
    "only-identifier": (
        "Only an ID passes, and it scores 0.",
        select_input([[*range(1, 13)]], _TWO),
    ),
    "negative-first": ("The first score is below 0.", select_input([_WEAK], _TWO, alpha=1)),
    "constant": ("A constant feature has df = 0 and p = 1.", select_input([[1] * 12, _TWO], _TWO)),
    "two-rows": ("The smallest valid sample.", select_input([[1, 2]], [1, 2])),
    "too-few": (
        "Fewer features exist than are asked for.",
        select_input([_TWO], _TWO, n_features=3),
    ),
}
_X, _Y = [1, 1, 1, 1, 2, 2, 2, 2, 2, 1], [1, 1, 1, 1, 2, 2, 2, 2, 2, 2]
_SELECT = select_input([_X], _Y)
_INVALID_COUNTS: dict[str, tuple[list[float], str]] = {
    "negative-count": ([3, -1, 2], "A count is negative."),
    "fraction": ([2.5, 1, 3], "A count is not whole."),
    "all-zero": ([0, 0], "Every count is 0."),
    "no-counts": ([], "There are no counts."),
}
_INVALID_TABLES: dict[str, tuple[list[list[float]], str]] = {
    "negative-count": ([[3, -1], [2, 4]], "A count is negative."),
    "proportions": ([[0.4, 0.1], [0.2, 0.3]], "Proportions are not counts."),
    "ragged": ([[3, 1], [2]], "The rows differ in length."),
    "all-zero": ([[0, 0], [0, 0]], "Every count is 0."),
}
_INVALID_SELECTIONS: dict[str, tuple[str, Mapping[str, object], str]] = {
    "uneven-columns": ("ERR-1", {"columns": [_X[:-1]]}, "A column is shorter than the outcome."),
    "constant-outcome": ("ERR-2", {"outcome": [1] * 10}, "The outcome has one level."),
    "no-features": ("ERR-2", name_columns([], _Y), "There is no feature."),
    "no-rows": ("ERR-2", name_columns([[]], []), "There is no row."),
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
# These are the draws for 40, 70 and 120 rows, and for the case with missing outcomes.
_MISSING_DRAWS = {"category": (0, 0, 0, 0), "pairwise": (0, 0, 1, 2), "listwise": (0, 0, 0, 0)}
# Each case of the AQI has its reason, the number of rows, and each feature's number of levels.
_INDICES = {
    "one-step#927": ("One feature is selected.", 30, LEVELS),
    "two-steps#43": ("Selection stops when the score falls.", 60, LEVELS),
    "takes-both": ("The last candidate's step counts.", 60, (3, 2)),
    "takes-all": ("The last of three steps counts.", 120, (2, 3, 2)),
}


def generate_cases() -> Iterator[Case]:
    """Yield the cases of every profile whose source is a convention or an extension."""
    for part in (_ties, _exact, _missing, _edges, _reporting, _errors, _extensions):
        yield from part()


def _ties() -> Iterator[Case]:
    for name, (reason, data) in _TIES.items():
        yield build_case("ties", f"select.{name}", reason, data)
    for rows in (30, 50, 70, 90, 120, 160):
        name = f"select.recoded-copy-{rows}"
        reason = "A copy under other labels ties exactly, though its sums run in another order."
        yield draw_case("ties", name, reason, partial(_with_recoded_copy, rows, DEFAULTS))
    inputs = draw_inputs("select.order", partial(_with_recoded_copy, 60, DEFAULTS))
    reason = "The data of the next cases."
    yield build_case("ties", "select.order-original", reason, inputs, "SEL-6")
    for name, change in (("shuffled", _shuffle_rows), ("renamed", _rename_levels)):
        changed = inputs | change(Draws(f"select.order-{name}"), inputs)
        reason = f"select.order-original, {name}: the answer is the same."
        yield build_case("ties", f"select.order-{name}", reason, changed, "SEL-6")
    for method in BASELINES:
        settings: Inputs = {"estimator": "plugin", "method": method, "n_features": 3}
        reason = f"{method.upper()} gives a tie to the earliest column."
        make = partial(_with_recoded_copy, 50, settings)
        yield draw_case("ties", f"baseline.{method}-tie", reason, make)


def _exact() -> Iterator[Case]:
    for number in (1, 2, 3):
        inputs, u = draw_crossing(f"select.crossing-{number}")
        for side, value in _neighbours(u).items():
            reason = f"u is the double just {side} the point where two scores cross."
            name = f"select.crossing-{number}-{side}"
            yield build_case("exact", name, reason, inputs | {"u": value})
    inputs = draw_inputs("select.threshold#5", plain_study(40))
    result = select_by_oracle(inputs)
    p_value = next(row.p_value for row in result.screen if row.feature == result.selected[1])
    for setting, threshold in (("alpha", p_value), ("max_score", result.steps[0].score)):
        for side, value in _neighbours(threshold).items():
            reason = f"{setting} is the double just {side} the value that it is compared with."
            name = f"select.{setting.replace('_', '-')}-just-{side}"
            changed = cast(Inputs, {**inputs, setting: value})
            yield build_case("exact", name, reason, changed, "SEL-5")


def _missing() -> Iterator[Case]:
    for rule, draws in _MISSING_DRAWS.items():
        for rows, draw in zip((40, 70, 120), draws[:3], strict=True):
            make = partial(_with_gaps, rows, DEFAULTS | {"missing": rule})
            reason = f"Features with gaps, under the rule {rule}."
            yield draw_case("missing", f"select.{rule}-{rows}#{draw}", reason, make)
        key, reason = f"select.{rule}-no-outcome#{draws[3]}", "Rows with no outcome are dropped."
        yield draw_case("missing", key, reason, partial(_with_outcome_gaps, rule))
        methods, clauses = (BASELINES, ["BAS-2"]) if rule == "pairwise" else (["jmi"], [])
        for method in methods:
            settings = Inputs(estimator="plugin", method=method, n_features=3, missing=rule)
            name, reason = f"baseline.{method}-{rule}", f"{method.upper()} under the rule {rule}."
            yield draw_case("missing", name, reason, partial(_with_gaps, 60, settings), *clauses)
    three = [1] * 8 + [2] * 8 + [3] * 8
    noisy = [1, 1, 1, 1, 1, 1, 2, 2, 1, 1, 2, 2, 2, 2, 2, 2]
    gaps: list[int | None] = [None] * 8
    shapes = {
        "level-unseen": ("X's rows lack a level of Y, which df must not count.", noisy + gaps),
        "one-level-left": ("X's rows hold one level of Y, so it scores 0.", noisy[:8] + gaps * 2),
        "no-rows-left": ("X has no rows.", gaps * 3),
    }
    for name, (reason, column) in shapes.items():
        data = select_input([column, [1] * 9 + [2] * 15], three, missing="pairwise")
        yield build_case("missing", f"select.pairwise-{name}", reason, data)
    data = select_input([[1] * 8 + [2] * 8 + gaps], three, missing="category")
    yield build_case("missing", "select.category-informative", "Being missing reveals Y.", data)


def _edges() -> Iterator[Case]:
    for name, (reason, data) in _EDGES.items():
        # Unlike the paper's empty selections, this one may not be answered with an error.
        clauses = ["SEL-7"] * (name == "nothing-passes")
        yield build_case("edges", f"select.{name}", reason, data, *clauses)
    limits: dict[str, tuple[str, Inputs]] = {
        "max-features-1": ("max_features stops early.", {"max_features": 1}),
        "max-features-2": ("max_features stops early.", {"max_features": 2}),
        "max-features-5#4": ("max_features adds no step.", {"max_features": 5}),
        "max-score-low": ("The first step reaches max_score.", {"max_score": 0.05}),
        "max-score-mid": ("A step passes max_score, and stays.", {"max_score": 0.35}),
        "max-score-high#9": ("max_score adds no step.", {"max_score": 0.99}),
        "too-few-pass": ("Fewer features pass the screen than are asked for.", {"n_features": 5}),
    }
    for key, (reason, settings) in limits.items():
        yield draw_case("edges", f"select.{key}", reason, plain_study(60, **settings))
    make = plain_study(40, (3, 4, 2), method="jmi", n_features=5)
    yield draw_case("edges", "baseline.too-few", "Only 3 exist.", make)
    reason = "A constant feature fails the screen, so Choice 1 cannot take it."
    data = select_input([_HALF, [1] * 24, _HALF], _FOUR, n_features=2)
    yield build_case("edges", "select.constant-choice-1", reason, data)


def _reporting() -> Iterator[Case]:
    stops: dict[str, tuple[Inputs, int, list[str]]] = {
        "no_improvement": ({}, 0, []),
        "candidates_exhausted": ({}, 0, []),
        "nothing_passed_screen": ({"alpha": 1e-8}, 0, ["SEL-7"]),
        "n_features": ({"n_features": 3}, 2, []),
        "max_features": ({"max_features": 1}, 0, []),
        "max_score": ({"max_score": 0.1}, 0, []),
    }
    build, draw = partial(build_case, "reporting"), partial(draw_case, "reporting")
    for stop, (settings, number, clauses) in stops.items():
        key, reason = (
            f"select.stop-{stop.replace('_', '-')}#{number}",
            f"The stop reason is {stop}.",
        )
        make = plain_study(40, **settings)
        yield draw(key, reason, make, *clauses, asks=["stop_reason", "past_stop"])
    contest = ["tied", "runner_up", "margin"]
    yield draw("select.runner-up", "A clear win.", plain_study(40), "SEL-4", asks=contest)
    inputs = _TIES["halves-and-copy"][1]
    yield build("select.tied-rivals", "The rivals are named.", inputs, asks=contest)
    inputs = DEFAULTS | name_columns([[1, 2] * 10, [1, 2, 3, 1] * 5, [1] * 20], [1, 2] * 10)
    reason = "Sparse means under 5 rows a cell, not 5, and never df = 0."
    yield build("select.sparse", reason, inputs, "SCR-4", asks=["sparse"])
    make = partial(_with_outcome_gaps, "listwise")
    yield draw("select.rows-kept", "Rows are dropped.", make, asks=["n_rows"])


def _neighbours(value: Number) -> dict[str, float]:
    """Return the doubles on either side of a value that is not a double."""
    nearest = float(value)
    below = nearest if nearest < value else math.nextafter(nearest, 0)
    return {"below": below, "above": math.nextafter(below, math.inf)}


def _recode(draws: Draws, column: Labels) -> Labels:
    labels = draws.shuffled(range(1, max(filter(None, column)) + 1))
    return [label and labels[label - 1] for label in column]


def _with_recoded_copy(rows: int, settings: Inputs, draws: Draws) -> Inputs:
    data = draws.sample(rows, (6, 4))
    first, second = data["columns"]
    return name_columns([first, second, _recode(draws, first)], data["outcome"]) | settings


def _shuffle_rows(draws: Draws, data: Inputs) -> Inputs:
    order = draws.shuffled(range(len(data["outcome"])))
    *columns, outcome = ([c[row] for row in order] for c in (*data["columns"], data["outcome"]))
    return name_columns(columns, outcome)


def _rename_levels(draws: Draws, data: Inputs) -> Inputs:
    *columns, outcome = (_recode(draws, c) for c in (*data["columns"], data["outcome"]))
    return name_columns(columns, outcome)


def _with_gaps(rows: int, settings: Inputs, draws: Draws) -> Inputs:
    data = draws.sample(rows, LEVELS[:4])
    return data | {"columns": [draws.with_gaps(c, 10) for c in data["columns"]]} | settings


def _with_outcome_gaps(rule: str, draws: Draws) -> Inputs:
    data = _with_gaps(60, DEFAULTS | {"missing": rule}, draws)
    return data | {"outcome": draws.with_gaps(data["outcome"], 8)}


def _errors() -> Iterator[Case]:
    """Yield invalid inputs, and valid ones beside them, so that refusing everything fails."""
    valid = "Valid, at the edge of what is allowed."
    for operation in ("entropy_plugin", "entropy_z", "coverage"):
        for name, (counts, reason) in _INVALID_COUNTS.items():
            yield build_refusal(f"{operation}.{name}", "ERR-1", reason, {"counts": counts})
        yield build_case("errors", f"{operation}.just-valid", valid, {"counts": [0, 1]}, "ERR-1")
    for operation in ("mutual_information_z", "independence_test"):
        for name, (table, reason) in _INVALID_TABLES.items():
            yield build_refusal(f"{operation}.{name}", "ERR-1", reason, {"table": table})
        inputs: Inputs = {"table": [[2, 0], [0, 1]]}
        yield build_case("errors", f"{operation}.just-valid", valid, inputs, "ERR-1")
    for operation, settings in (("kappa_z", Inputs()), ("casmi", Inputs(u=1))):
        inputs = {"table": [[3, 0], [2, 0]], **settings}
        yield build_refusal(f"{operation}.constant-y", "ERR-2", "Y has one observed level.", inputs)
        inputs = {"table": [[3, 0], [2, 1]], **settings}
        yield build_case("errors", f"{operation}.just-valid", valid, inputs, "ERR-2")
    for name, u in (("u-0", 0), ("u-negative", -1)):
        inputs = {"table": [[3, 1], [1, 0]], "u": u}
        yield build_refusal(f"casmi.{name}", "ERR-3", f"u is {u}.", inputs)
    for name, (clause, change, reason) in _INVALID_SELECTIONS.items():
        yield build_refusal(f"select.{name}", clause, reason, {**_SELECT, **change})
    inputs = _SELECT | {"alpha": 1, "max_score": 1, "max_features": 1}
    yield build_case("errors", "select.just-valid", valid, inputs, "ERR-3")


def _extensions() -> Iterator[Case]:
    for method in BASELINES:
        for rows in (30, 80):
            make = plain_study(rows, method=method, n_features=4, estimator="z")
            name, reason = f"baseline.{method}-z-{rows}", f"{method.upper()} with Hz throughout."
            yield draw_case("extensions", name, reason, make)
    yield from _intervals()
    for key, (reason, rows, levels) in _INDICES.items():
        make = partial(Draws.sample, rows=rows, levels=levels)
        yield draw_case("extensions", f"aqi.{key}", reason, make)
    data, reason = name_columns([[1, 2] * 6], _TWO), "With nothing selected, the AQI is 0."
    yield build_case("extensions", "aqi.nothing-passes", reason, data, "SEL-7")


def _intervals() -> Iterator[Case]:
    for name in ("two-by-two", "tall", "wide", "zero-cells", "empty-column", "negative"):
        table, reason = TABLES[name]
        inputs: Inputs = {"table": table, "level": 0.95}
        yield build_case("extensions", f"kappa_half_width.{name}", reason, inputs)
    inputs = {"table": TABLES["two-by-two"][0], "level": 0.8}
    yield build_case("extensions", "kappa_half_width.level-80", "The level sets z.", inputs)
    reason = "X determines Y, so the estimated variance is 0 and there is no interval."
    inputs = {"table": TABLES["diagonal"][0], "level": 0.95}
    yield build_refusal("kappa_half_width.diagonal", "EXT-8", reason, inputs, "extensions")
