"""Ways to make a case: from a given input, or from the first random input that suits.

Random data is drawn from the case's own id, so adding a case never changes another.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Unpack, cast

from attrs import evolve

from casmi_ref.conformance.cases import Case, Inputs, Labels
from casmi_ref.conformance.draws import Draws, name_columns
from casmi_ref.conformance.truth import Truth, solve

MakeInputs = Callable[[Draws], Inputs]
Wanted = Callable[[Truth], object]
Recipe = tuple[str, MakeInputs, Wanted]
"""The reason for a case, how to draw its input, and which draws suit."""

DEFAULTS: Inputs = {"alpha": 0.1, "u": 1}
LEVELS = (3, 4, 2, 5, 3)
_MOST_DRAWS = 100
# Few draws suit these cases, so their search starts at the first draw that does.
_FIRST_FIT = {
    "select.36-steps": 73,
    "select.36-steps-2": 34,
    "select.small-gain": 174,
    "select.small-loss": 775,
    "select.df-118-passes": 297,
    "aqi.one-step": 927,
}


def build_case(profile: str, name: str, reason: str, inputs: Inputs, *clauses: str) -> Case:
    """Make a case from its input. Its id is `name`, which starts with the operation and a dot."""
    return solve(name.partition(".")[0], inputs).to_case(profile, name, reason, *clauses)


def build_refusal(
    name: str, clause: str, reason: str, given: Mapping[str, object], profile: str = "errors"
) -> Case:
    """Make a case whose input is invalid, after checking that the oracle refuses it."""
    operation, inputs = name.partition(".")[0], cast(Inputs, given)
    with suppress(ValueError):
        raise AssertionError(f"The oracle answers {name} with {solve(operation, inputs)}")
    case = Truth(inputs, {}, {}).to_case(profile, name, reason)
    return evolve(case, clauses=(clause,), expected=None, tolerances={})


def find_draw(
    name: str, make: MakeInputs, wanted: Wanted = bool, uses: Iterable[str] = ()
) -> Truth:
    """Return the first draw for this id that is as wanted, and uses exactly these conventions."""
    start = _FIRST_FIT.get(name, 0)
    for number in range(start, start + _MOST_DRAWS):
        truth = solve(name.partition(".")[0], make(Draws(f"{name}#{number}")))
        if truth.conventions == set(uses) and wanted(truth):
            return truth
    raise AssertionError(f"No draw suits {name}")


def draw_case(
    profile: str,
    name: str,
    reason: str,
    make: MakeInputs,
    wanted: Wanted = bool,
    uses: Iterable[str] = (),
) -> Case:
    """Make a case from the first draw that suits."""
    return find_draw(name, make, wanted, uses).to_case(profile, name, reason)


def select_input(features: Sequence[Labels], y: Labels, **settings: Unpack[Inputs]) -> Inputs:
    """Make an input for `select`, with the default settings unless others are given."""
    return name_columns(features, y) | DEFAULTS | settings


def plain_study(
    rows: int, levels: Sequence[int] = LEVELS, **settings: Unpack[Inputs]
) -> MakeInputs:
    """Return a maker of plain inputs for `select`, or for `baseline` if a method is given."""
    defaults: Inputs = {"estimator": "plugin"} if "method" in settings else DEFAULTS
    return lambda draws: draws.sample(rows, levels) | defaults | settings


def study_of(draw: Callable[..., Inputs], *sizes: int, **settings: Unpack[Inputs]) -> MakeInputs:
    """Return a maker of inputs for `select` that calls a method of `Draws` with these sizes."""
    return lambda draws: draw(draws, *sizes) | DEFAULTS | settings


def repeat_rows(counts: Mapping[tuple[int, int, int], int]) -> Inputs:
    """Make an input with this many rows of each kind, in order. A row is (x1, x2, outcome)."""
    *columns, outcome = zip(*(row for row, f in counts.items() for _ in range(f)), strict=True)
    return select_input(columns, outcome)


def stops_after(steps: int) -> Wanted:
    """Want the stopping rule to end the selection, after at least this many steps."""
    return lambda truth: stops_by("no_improvement")(truth) and len(truth.picks) >= steps


def stops_by(reason: str, steps: int | None = None) -> Wanted:
    """Want this stop reason and, if `steps` is given, exactly that many steps."""
    return lambda truth: (
        truth.details["stop_reason"] == reason and steps in (None, len(truth.picks))
    )
