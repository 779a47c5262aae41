"""Plug-in mutual information, plain and conditional: the terms of the baselines."""

from collections.abc import Iterator

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator.build import case
from casmi_ref.conformance.vectors.generator.draws import Draws, cross_table, named
from casmi_ref.conformance.vectors.generator.tables import TABLES

_TABLES = (
    *("two-by-two", "diagonal", "tall", "wide", "zero-cells", "empty-row", "empty-column"),
    *("independent", "identifier", "two-rows", "constant-x"),
)
_A, _B, _PARITY = [1, 1, 2, 2] * 3, [1, 2, 1, 2] * 3, [1, 2, 2, 1] * 3
# name: reason, X, W, Y
_TRIPLES = {
    "parity": ("X says nothing about Y alone, and everything given W.", _A, _B, _PARITY),
    "copy": ("W is a copy of X, so X adds nothing.", _A, _A, [1, 1, 2, 1] * 3),
    "constant-w": ("Given a constant, it is I(X;Y).", _A, [1] * 12, [1, 1, 2, 1] * 3),
    "identifier-w": ("Each level of W has one row.", _A, [*range(1, 13)], _A),
    "labels-1-11": (
        "The pairs (1, 11) and (11, 1) are two levels.",
        [1, 11, 1, 11, 11, 1],
        [11, 1, 1, 11, 1, 11],
        [1, 2, 2, 1, 2, 1],
    ),
}
_DRAWN = ((20, 3, 2, 2), (60, 2, 5, 3), (200, 12, 4, 3), (500, 40, 15, 12))


def cases() -> Iterator[Case]:
    """The cases of the profile `information`."""
    for name in _TABLES:
        reason = f"The table of mutual_information_z.{name}, with plug-in entropies."
        inputs = {"table": TABLES[name][0]}
        yield case("information", f"mutual_information_plugin.{name}", reason, inputs)
    for name, (reason, x, w, y) in _TRIPLES.items():
        inputs = named([x, w], y)
        yield case("information", f"conditional_mutual_information.{name}", reason, inputs)
    for rows, x_levels, w_levels, classes in _DRAWN:
        draws = Draws(f"information.drawn-{rows}")
        x, w = draws.column(rows, x_levels), draws.column(rows, w_levels)
        y, reason = draws.outcome([x, w], classes), f"{rows} drawn rows."
        for operation, data in (
            ("mutual_information_plugin", {"table": cross_table(x, y)}),
            ("conditional_mutual_information", named([x, w], y)),
        ):
            yield case("information", f"{operation}.drawn-{rows}", reason, data)
