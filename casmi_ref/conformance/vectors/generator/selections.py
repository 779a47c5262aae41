"""Selections and baselines whose every decision the paper settles."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import oracle
from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator.build import Inputs, case, drawn
from casmi_ref.conformance.vectors.generator.draws import Draws, cross_table, named
from casmi_ref.conformance.vectors.generator.truth import Truth, truth_of
from oracle.baselines import BASELINES

DEFAULTS = {"alpha": 0.1, "u": 1}
LEVELS = (3, 4, 2, 5, 3)
Make = Callable[[Draws], Inputs]


def sample(rows: int, levels: Sequence[int] = LEVELS, **settings: Any) -> Make:
    """Draws a plain input of `select`, or of `baseline` if a method is given."""
    defaults: Inputs = {"estimator": "plugin"} if "method" in settings else DEFAULTS
    return lambda draws: draws.sample(rows, levels) | defaults | settings


def drawn_case(
    profile: str,
    name: str,
    reason: str,
    make: Make,
    wanted: Callable[[Truth], object] = lambda _: True,
    conventions: Iterable[str] = (),
) -> Case:
    """The case of the first draw that suits."""
    return case(profile, name, reason, drawn(name, make, conventions, wanted))


def stops_after(steps: int) -> Callable[[Truth], bool]:
    """Whether the stop rule ends the selection, after at least this many steps."""
    return lambda truth: (
        truth.details["stop_reason"] == "no_improvement" and len(truth.expected["scores"]) >= steps
    )


def crossing(name: str) -> tuple[Inputs, Any]:
    """Two features, and the u at which their scores cross: below it the first one wins."""

    def make(draws: Draws) -> Inputs:
        coarse = draws.column(40, 3)
        fine = [label if draws.below(5) else 10 + row for row, label in enumerate(coarse)]
        outcome = draws.outcome([coarse, draws.column(40, 3)], 2)
        return named([fine, coarse], outcome) | {"alpha": 1, "u": 0.01, "n_features": 1}

    inputs = drawn(name, make, wanted=lambda truth: truth.expected["selected"] == ["x1"])
    tables = [cross_table(column, inputs["outcome"]) for column in inputs["columns"]]
    kappas = [oracle.to_mpf(oracle.kappa_z(table)) for table in tables]
    coverages = [oracle.to_mpf(oracle.coverage(map(sum, table))) for table in tables]
    log = kappas[0].context.ln
    return inputs, log(kappas[0] / kappas[1]) / log(coverages[1] / coverages[0])


def cases() -> Iterator[Case]:
    """The cases of `select`, `select_each` and `baseline` in the paper's profiles."""
    for rows in (15, 20, 30, 40, 50, 60, 80, 100, 150, 200):
        reason = f"{rows} drawn rows: selection stops when the score falls."
        steps = 1 if rows < 30 else 2
        yield drawn_case("core", f"select.drawn-{rows}", reason, _causes(rows), stops_after(steps))
    for label, u in (("quarter", 0.25), ("half", 0.5), ("2", 2), ("5", 5)):
        reason = f"With u = {u} the selection is not that of u = 1."
        yield _unlike(f"select.u-{label}", reason, 50, {"u": u})
    for label, alpha in (("strict", 0.001), ("loose", 0.5), ("1", 1)):
        reason = f"With alpha = {alpha} the selection is not that of alpha = 0.1."
        yield _unlike(f"select.alpha-{label}", reason, 60, {"alpha": alpha})
    for name, (reason, make, wanted) in _SHAPES.items():
        yield drawn_case("core", f"select.{name}", reason, make, wanted)
    for side, shift in (("below", -1e-6), ("above", 1e-6)):
        inputs, u = crossing("select.close-scores")
        reason = f"u is 1e-6 {side} the point where two scores cross: close, but no tie."
        yield case(
            "core", f"select.close-{side}", reason, inputs | {"u": round(float(u) + shift, 9)}
        )
    reason = "Three columns of 1,300 levels: a cell for each combination would make 2^31 cells."
    columns = [[1 + (row + shift) // 3 % 1300 for row in range(3900)] for shift in (0, 1)]
    outcome = [2, *columns[0][1:]]  # a first score of 1 would let a program skip the second step
    yield case("extremes", "select.many-levels", reason, named(columns, outcome) | DEFAULTS)
    for rows in (40, 80):
        reason = "Each outcome gets its own screen and selection."
        yield drawn_case("core", f"select_each.two-{rows}", reason, _two_outcomes(rows))
    for method in BASELINES:
        for rows, picks in ((20, 1), (25, 3), (40, 5), (60, 4), (100, 5), (150, 6)):
            make = sample(rows, (*LEVELS, 8), method=method, n_features=picks)
            reason = f"{method.upper()} takes {picks} of 6 features, on {rows} drawn rows."
            yield drawn_case("baselines", f"baseline.{method}-{rows}", reason, make)


def _causes(rows: int) -> Make:
    return sample(rows, LEVELS if rows < 80 else (5, 6, 4, 9, 6))


def _unlike(name: str, reason: str, rows: int, settings: Inputs) -> Case:
    """A case in which the settings change what is selected."""
    for attempt in range(200):
        inputs = drawn(f"{name}/{attempt}", sample(rows, **settings))
        selected = truth_of("select", inputs).expected["selected"]
        if selected != truth_of("select", inputs | DEFAULTS).expected["selected"]:
            return case("core", name, reason, inputs)
    raise AssertionError(f"No draw suits {name}")


def _with_identifier(draws: Draws) -> Inputs:
    data = draws.sample(40, (3, 3))
    return named([list(range(1, 41)), *data["columns"]], data["outcome"]) | DEFAULTS


def _parity(draws: Draws) -> Inputs:
    columns = [[1 + draws.below(2) for _ in range(60)] for _ in range(2)]
    outcome = [1 + (a != b if draws.below(12) else a == b) for a, b in zip(*columns, strict=True)]
    return named([*columns, draws.outcome([outcome, draws.column(60, 4)], 3)], outcome) | DEFAULTS


def _run_together(draws: Draws) -> Inputs:
    # Merging two levels changes MIz only if their outcomes differ, so x1 weighs double.
    first, second = draws.column(60, 2), draws.column(60, 2)
    outcome = draws.outcome([first, first, second], 4)
    columns = [[(1, 11)[label - 1] for label in column] for column in (first, second)]
    return named(columns, outcome) | DEFAULTS


def _near_copy(draws: Draws) -> Inputs:
    data = draws.sample(80, (4, 3))
    echo = [label if draws.below(10) else 1 + draws.below(4) for label in data["columns"][0]]
    return named([echo, *data["columns"]], data["outcome"]) | DEFAULTS


def _two_outcomes(rows: int) -> Make:
    def make(draws: Draws) -> Inputs:
        data = draws.sample(rows, LEVELS)
        outcomes = [data.pop("outcome"), draws.outcome(data["columns"][-1:], 2)]
        return data | {"outcomes": outcomes} | DEFAULTS

    return make


def _goes_past_stop(truth: Truth) -> bool:
    return bool(truth.details["past_stop"])


_SHAPES: dict[str, tuple[str, Make, Callable[[Truth], object]]] = {
    "one-feature": ("The only feature is selected.", sample(30, (3,)), bool),
    "takes-all": (
        "The score rises until no candidate is left.",
        sample(150, (2, 3, 2)),
        lambda truth: len(truth.expected["selected"]) == 3,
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
        lambda truth: len(truth.expected["selected"]) == 3,
    ),
    "labels-1-11": (
        "The pairs (1, 11) and (11, 1) are two levels of the joint feature.",
        _run_together,
        lambda truth: len(truth.expected["selected"]) == 2,
    ),
    "redundant": (
        "The feature that is second best alone nearly copies the best, and is passed over.",
        _near_copy,
        lambda truth: (
            truth.expected["selected"][1:2] == ["x3"] and truth.details["runner_up"] != "x3"
        ),
    ),
    "many-features": ("Twelve features.", sample(60, (2, 3, 4) * 4), stops_after(2)),
    "first-1": ("n_features stops after one step.", sample(80, n_features=1), bool),
    "first-2": ("n_features stops after two steps.", sample(120, n_features=2), bool),
    "choice-1": ("Choice 1 goes past the stop.", sample(40, n_features=3), _goes_past_stop),
    "choice-1-all": (
        "Choice 1 goes on to the last feature.",
        sample(60, alpha=1, n_features=5),
        _goes_past_stop,
    ),
    "choice-2": (
        "Choice 2 fills from another ranking, screened or not.",
        sample(40, n_features=4, fill=["x5", "x4", "x3", "x2", "x1"]),
        _goes_past_stop,
    ),
    "choice-2-unneeded": (
        "The other ranking is not used before the natural stop.",
        sample(100, n_features=2, fill=["x5", "x4", "x3"]),
        lambda truth: not _goes_past_stop(truth),
    ),
}
