"""Ways to make a case: from a given input, or from random data.

Random data is seeded by a *key* that starts with the case's id, so adding a case never changes
another. The key "select.panel#2" gives draw number 2 for the case select.panel, and a key without
a number gives draw 0. To add a case, try numbers until the data shows what the case is meant to.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Unpack, cast

from attrs import evolve

from casmi_ref.conformance.cases import Case, Inputs, Labels
from casmi_ref.conformance.draws import Draws, name_columns
from casmi_ref.conformance.truth import Truth, solve

MakeInputs = Callable[[Draws], Inputs]

DEFAULTS: Inputs = {"alpha": 0.1, "u": 1}
LEVELS = (3, 4, 2, 5, 3)


def build_case(
    profile: str, name: str, reason: str, inputs: Inputs, *clauses: str, asks: Iterable[str] = ()
) -> Case:
    """Make a case from its input. Its id is `name`, which starts with the operation and a dot."""
    return solve(name.partition(".")[0], inputs).to_case(profile, name, reason, *clauses, asks=asks)


def draw_inputs(key: str, make: MakeInputs) -> Inputs:
    """Make an input from the random stream that the key seeds."""
    return make(Draws(key if "#" in key else f"{key}#0"))


def draw_case(
    profile: str, key: str, reason: str, make: MakeInputs, *clauses: str, asks: Iterable[str] = ()
) -> Case:
    """Make a case from random data. Its id is the key, up to any # or /."""
    name = re.split("[#/]", key)[0]
    return build_case(profile, name, reason, draw_inputs(key, make), *clauses, asks=asks)


def build_refusal(
    name: str, clause: str, reason: str, given: Mapping[str, object], profile: str = "errors"
) -> Case:
    """Make a case whose input is invalid, after checking that the oracle refuses it."""
    operation, inputs = name.partition(".")[0], cast(Inputs, given)
    with suppress(ValueError):
        raise AssertionError(f"The oracle answers {name} with {solve(operation, inputs)}")
    case = Truth(inputs, {}, {}).to_case(profile, name, reason)
    return evolve(case, clauses=(clause,), expected=None, tolerances={})


def select_input(features: Sequence[Labels], y: Labels, **settings: Unpack[Inputs]) -> Inputs:
    """Make an input for `select`, with the default settings unless others are given."""
    return name_columns(features, y) | DEFAULTS | settings


def plain_study(
    rows: int, levels: Sequence[int] = LEVELS, **settings: Unpack[Inputs]
) -> MakeInputs:
    """Return a function that draws an input for `select`, or for `baseline` if given a method."""
    defaults: Inputs = {"estimator": "plugin"} if "method" in settings else DEFAULTS
    return lambda draws: draws.sample(rows, levels) | defaults | settings


def study_of(draw: Callable[..., Inputs], *sizes: int, **settings: Unpack[Inputs]) -> MakeInputs:
    """Return a function that draws an input for `select`, by this method of `Draws`."""
    return lambda draws: draw(draws, *sizes) | DEFAULTS | settings


def repeat_rows(counts: Mapping[tuple[int, int, int], int]) -> Inputs:
    """Make an input with this many rows of each kind, in order. A row is (x1, x2, outcome)."""
    *columns, outcome = zip(*(row for row, f in counts.items() for _ in range(f)), strict=True)
    return select_input(columns, outcome)
