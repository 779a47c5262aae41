"""Small cases of selection, in which the paper settles every decision."""

from collections.abc import Iterator
from functools import partial

import oracle
from casmi_ref.conformance.cases import Case, Inputs
from casmi_ref.conformance.draws import Draws, count_pairs, name_columns
from casmi_ref.conformance.generator.recipes import (
    DEFAULTS,
    LEVELS,
    Recipe,
    build_case,
    draw_case,
    find_draw,
    plain_study,
    select_input,
    stops_after,
)
from casmi_ref.conformance.truth import Truth, solve
from oracle.arithmetic import Number, mp
from oracle.baselines import BASELINES


def draw_crossing(name: str) -> tuple[Inputs, Number]:
    """Draw two features, and find the u at which their scores cross. Below it the first wins."""

    def make(draws: Draws) -> Inputs:
        coarse = draws.column(40, 3)
        fine = [label if draws.below(5) else 10 + row for row, label in enumerate(coarse)]
        outcome = draws.outcome([coarse, draws.column(40, 3)], 2)
        return name_columns([fine, coarse], outcome) | {"alpha": 1, "u": 0.01, "n_features": 1}

    inputs = find_draw(name, make, lambda truth: truth.picks == ["x1"]).inputs
    tables = [count_pairs(x, inputs["outcome"]) for x in inputs["columns"]]
    kappas = [oracle.to_mpf(oracle.kappa_z(table)) for table in tables]
    coverages = [oracle.to_mpf(oracle.coverage(map(sum, table))) for table in tables]
    return inputs, mp.ln(kappas[0] / kappas[1]) / mp.ln(coverages[1] / coverages[0])


def generate_cases() -> Iterator[Case]:
    """Yield the small cases of `select`, `select_each` and `baseline` in the paper's profiles."""
    for rows in (15, 20, 30, 40, 50, 60, 80, 100, 150, 200):
        reason = f"{rows} drawn rows: selection stops when the score falls."
        make, steps = plain_study(rows, LEVELS if rows < 80 else (5, 6, 4, 9, 6)), 1 + (rows >= 30)
        yield draw_case("core", f"select.drawn-{rows}", reason, make, stops_after(steps))
    for label, u in (("quarter", 0.25), ("half", 0.5), ("2", 2), ("5", 5)):
        reason = f"With u = {u} the selection is not that of u = 1."
        yield _draw_unlike_default(f"select.u-{label}", reason, 50, {"u": u})
    for label, alpha in (("strict", 0.001), ("loose", 0.5), ("1", 1)):
        reason = f"With alpha = {alpha} the selection is not that of alpha = 0.1."
        yield _draw_unlike_default(f"select.alpha-{label}", reason, 60, {"alpha": alpha})
    for name, (reason, make, wanted) in _SHAPES.items():
        yield draw_case("core", f"select.{name}", reason, make, wanted)
    inputs, crossing = draw_crossing("select.close-scores")
    for side, shift in (("below", -1e-6), ("above", 1e-6)):
        reason = f"u is 1e-6 {side} the point where two scores cross: close, but no tie."
        shifted = inputs | {"u": round(float(crossing) + shift, 9)}
        yield build_case("core", f"select.close-{side}", reason, shifted)
    reason = "Three columns of 1,300 levels: a cell for each combination would make 2^31 cells."
    columns = [[1 + (row + shift) // 3 % 1300 for row in range(3900)] for shift in (0, 1)]
    # One label differs, since a first score of 1 would let a program skip the second step.
    outcome = [2, *columns[0][1:]]
    yield build_case("extremes", "select.many-levels", reason, select_input(columns, outcome))
    for rows in (40, 80):
        reason = "Each outcome gets its own screen and selection."
        yield draw_case("core", f"select_each.two-{rows}", reason, partial(_two_outcomes, rows))
    for method in BASELINES:
        for rows, picks in ((20, 1), (25, 3), (40, 5), (60, 4), (100, 5), (150, 6)):
            make = plain_study(rows, (*LEVELS, 8), method=method, n_features=picks)
            reason = f"{method.upper()} takes {picks} of 6 features, on {rows} drawn rows."
            yield draw_case("baselines", f"baseline.{method}-{rows}", reason, make)


def _draw_unlike_default(name: str, reason: str, rows: int, settings: Inputs) -> Case:
    """Draw a case in which the settings change what is selected."""
    for attempt in range(200):
        truth = find_draw(f"{name}/{attempt}", plain_study(rows, **settings))
        if truth.picks != solve("select", truth.inputs | DEFAULTS).picks:
            return truth.to_case("core", name, reason)
    raise AssertionError(f"No draw suits {name}")


def _with_identifier(draws: Draws) -> Inputs:
    data = draws.sample(40, (3, 3))
    return select_input([list(range(1, 41)), *data["columns"]], data["outcome"])


def _parity(draws: Draws) -> Inputs:
    columns = [[1 + draws.below(2) for _ in range(60)] for _ in range(2)]
    outcome = [1 + (a != b if draws.below(12) else a == b) for a, b in zip(*columns, strict=True)]
    hint = draws.outcome([outcome, draws.column(60, 4)], 3)
    return select_input([*columns, hint], outcome)


def _run_together(draws: Draws) -> Inputs:
    # Merging two levels changes MIz only if their outcomes differ, so x1 weighs double.
    first, second = draws.column(60, 2), draws.column(60, 2)
    outcome = draws.outcome([first, first, second], 4)
    columns = [[(1, 11)[label - 1] for label in column] for column in (first, second)]
    return select_input(columns, outcome)


def _near_copy(draws: Draws) -> Inputs:
    data = draws.sample(80, (4, 3))
    echo = [label if draws.below(10) else 1 + draws.below(4) for label in data["columns"][0]]
    return select_input([echo, *data["columns"]], data["outcome"])


def _two_outcomes(rows: int, draws: Draws) -> Inputs:
    data = draws.sample(rows, LEVELS)
    outcomes = [data.pop("outcome"), draws.outcome(data["columns"][-1:], 2)]
    return data | {"outcomes": outcomes} | DEFAULTS


def _goes_past_stop(truth: Truth) -> bool:
    return bool(truth.details["past_stop"])


_SHAPES: dict[str, Recipe] = {
    "one-feature": ("The only feature is selected.", plain_study(30, (3,)), bool),
    "takes-all": (
        "The score rises until no candidate is left.",
        plain_study(150, (2, 3, 2)),
        lambda truth: len(truth.picks) == 3,
    ),
    "identifier": (
        "An ID column passes the screen, and loses for want of coverage.",
        _with_identifier,
        lambda truth: "x1" in truth.intermediate["passed"],
    ),
    "parity-screened": (
        "Two features determine the outcome together, but fail the screen alone.",
        _parity,
        lambda truth: truth.intermediate["passed"] == ["x3"],
    ),
    "parity-open": (
        "With alpha = 1, features that matter only together are selected.",
        lambda draws: _parity(draws) | {"alpha": 1},
        lambda truth: len(truth.picks) == 3,
    ),
    "labels-1-11": (
        "The pairs (1, 11) and (11, 1) are two levels of the joint feature.",
        _run_together,
        lambda truth: len(truth.picks) == 2,
    ),
    "redundant": (
        "The feature that is second best alone nearly copies the best, and is passed over.",
        _near_copy,
        lambda truth: truth.picks[1:2] == ["x3"] and truth.details["runner_up"] != "x3",
    ),
    "many-features": ("Twelve features.", plain_study(60, (2, 3, 4) * 4), stops_after(2)),
    "first-1": ("n_features stops after one step.", plain_study(80, n_features=1), bool),
    "first-2": ("n_features stops after two steps.", plain_study(120, n_features=2), bool),
    "choice-1": ("Choice 1 goes past the stop.", plain_study(40, n_features=3), _goes_past_stop),
    "choice-1-all": (
        "Choice 1 goes on to the last feature.",
        plain_study(60, alpha=1, n_features=5),
        _goes_past_stop,
    ),
    "choice-2": (
        "Choice 2 fills from another ranking, screened or not.",
        plain_study(40, n_features=4, fill=["x5", "x4", "x3", "x2", "x1"]),
        _goes_past_stop,
    ),
    "choice-2-unneeded": (
        "The other ranking is not used before the natural stop.",
        plain_study(100, n_features=2, fill=["x5", "x4", "x3"]),
        lambda truth: not _goes_past_stop(truth),
    ),
}
