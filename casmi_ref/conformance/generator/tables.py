"""Cases for the operations that give one number: entropies, information, scores and the test."""

from collections.abc import Iterator
from functools import partial

from attrs import evolve

from casmi_ref.conformance.cases import Case, Inputs
from casmi_ref.conformance.draws import Draws, count_pairs, name_columns
from casmi_ref.conformance.generator.recipes import build_case, draw_case
from casmi_ref.conformance.truth import solve

_COUNTS = {
    "letters": ([3, 1, 2, 1, 2, 1], "The paper's example of Turing's formula."),
    "one-row": ([1], "At n = 1 the sum of equation 5 is empty."),
    "one-level": ([7], "A constant has no entropy and full coverage."),
    "two-rows": ([1, 1], "The smallest sample with a term in equation 5."),
    "three-rows": ([2, 1], "Small enough to check on paper."),
    "fair-coin": ([5, 5], "The plug-in entropy is ln 2, which shows the base."),
    "singletons": ([1] * 12, "Every level is seen once."),
    "doubletons": ([2] * 9, "Levels seen twice are not singletons."),
    "zeros": ([0, 3, 0, 1, 2, 0], "Unobserved levels do not count."),
    "one-level-zeros": ([0, 4, 0], "One observed level among unobserved ones."),
    "skewed": ([97, 1, 1, 1], "One level holds nearly all the rows."),
    "halving": ([32, 16, 8, 4, 2, 1, 1], "Counts of several sizes."),
    "n-171": ([100, 50, 20, 1], "From n = 171, the n! of equation 5 overflows a double."),
    "n-1000": ([400, 300, 200, 97, 2, 1], "A sample of the size of the paper's simulations."),
    "long-tail": ([60 // k for k in range(1, 61)], "Many rare levels, as under Zipf's law."),
}
_HUGE_COUNTS = {
    "million": ([600_000, 399_999, 1], "A million rows."),
    "million-skewed": ([999_999, 1], "An entropy near 0, from large terms."),
    "many-levels": ([1, 2, 3, 1] * 250, "A thousand levels."),
    "over-32-bits": ([3_000_000_000, 2_000_000_000, 1], "Counts beyond 32-bit integers."),
    "trillions": ([4 * 10**12, 10**12, 12_345, 1], "Too many rows for a loop over n."),
}
TABLES = {
    "two-by-two": ([[12, 5], [3, 10]], "A plain dense table."),
    "diagonal": ([[6, 0], [0, 4]], "X determines Y, so kappa is 1."),
    "refines": ([[4, 0], [0, 3], [1, 0]], "X determines Y, and has a singleton."),
    "coarsens": ([[4, 3, 0, 0], [0, 0, 5, 2]], "Y determines X, so H(X) and H(Y) differ."),
    "tall": ([[5, 1], [2, 6], [3, 3], [0, 4], [1, 0]], "Rows are X and columns are Y."),
    "wide": ([[5, 2, 3, 0, 1], [1, 6, 3, 4, 0]], "The tall table, transposed."),
    "zero-cells": ([[7, 0, 2], [0, 5, 0], [1, 0, 6]], "Empty cells do not count."),
    "empty-row": ([[8, 3], [0, 0], [2, 7]], "An unobserved level of X does not count."),
    "empty-column": ([[8, 0, 3], [2, 0, 7]], "An unobserved level of Y does not count."),
    "single-cells": ([[5, 1], [1, 4], [1, 1]], "Cells seen once are not singletons of X."),
    "rare-outcome": ([[9, 2, 1], [3, 8, 0]], "A singleton of Y is not a singleton of X."),
    "negative": ([[6, 4], [4, 5], [1, 0]], "MIz is negative, and is not clipped."),
    "independent": ([[4, 8], [2, 4]], "The plug-in MI is 0, and MIz is below it."),
    "identifier": ([[1, 0], [0, 1], [1, 0], [1, 0], [0, 1]], "X is all singletons."),
    "two-rows": ([[1, 0], [0, 1]], "The smallest table with two outcome levels."),
    "constant-x": ([[5, 3, 2]], "A constant feature says nothing."),
}
_HUGE_TABLES = {
    "million": ([[250_500, 249_500], [249_700, 250_299], [1, 0]], "A million rows."),
    "over-32-bits": (
        [[3_000_090_000, 3_000_000_000], [2_000_000_000, 2_000_070_000]],
        "Counts beyond 32-bit integers, and MIz from near cancellation.",
    ),
}
_DRAWN_SHAPES = [(20, 3, 2), (30, 12, 2), (50, 5, 5), (100, 30, 3), (300, 6, 4), (900, 10, 6)]
_FAR_TAILS = {
    "tail-1e-20": [[60, 6], [7, 55]],
    "tail-1e-90": [[300, 20, 9], [30, 160, 25]],
    "tail-1e-270": [[500, 8], [9, 500]],
}
_PLUGIN_TABLES = (
    *("two-by-two", "diagonal", "tall", "wide", "zero-cells", "empty-row", "empty-column"),
    *("independent", "identifier", "two-rows", "constant-x"),
)
_A, _B, _PARITY = [1, 1, 2, 2] * 3, [1, 2, 1, 2] * 3, [1, 2, 2, 1] * 3
# Each entry has the reason for the case, and the columns X, W and Y.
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
_DRAWN_TRIPLES = ((20, 3, 2, 2), (60, 2, 5, 3), (200, 12, 4, 3), (500, 40, 15, 12))


def generate_cases() -> Iterator[Case]:
    """Yield a case of each operation for each input that suits it."""
    for profile, samples in (("core", _COUNTS), ("extremes", _HUGE_COUNTS)):
        for operation in ("entropy_plugin", "entropy_z", "coverage"):
            for name, (counts, reason) in samples.items():
                yield build_case(profile, f"{operation}.{name}", reason, {"counts": counts})
    for operation in ("mutual_information_z", "kappa_z", "casmi", "independence_test"):
        yield from _table_cases(operation)
    for operation, profile in (("mutual_information_z", "core"), ("independence_test", "edges")):
        yield build_case(
            profile, f"{operation}.constant-y", "Y is constant.", {"table": [[4], [3], [1]]}
        )
        yield build_case(profile, f"{operation}.one-row", "n = 1.", {"table": [[1]]})
    for name in ("refines", "tall", "negative", "identifier"):
        for label, u in (("quarter", 0.25), ("half", 0.5), ("2", 2), ("10", 10)):
            reason = f"Only the coverage is raised to u = {u}."
            inputs: Inputs = {"table": TABLES[name][0], "u": u}
            yield build_case("core", f"casmi.{name}-u-{label}", reason, inputs)
    for name, table in _FAR_TAILS.items():
        reason = "A p-value far below the rounding error of 1 - cdf."
        tail = build_case("extremes", f"independence_test.{name}", reason, {"table": table})
        relative = {"p_value": {"absolute": 0, "relative": 1e-4}}
        yield evolve(tail, tolerances={**tail.tolerances, **relative})
    yield from _information_cases()


def _table_cases(operation: str) -> Iterator[Case]:
    settings: Inputs = {"u": 1} if operation == "casmi" else {}
    for profile, tables in (("core", TABLES), ("extremes", _HUGE_TABLES)):
        for name, (table, reason) in tables.items():
            truth = solve(operation, {"table": table, **settings})
            yield truth.to_case(
                "edges" if truth.conventions else profile, f"{operation}.{name}", reason
            )
    for rows, levels, classes in _DRAWN_SHAPES:
        name = f"{operation}.drawn-{rows}"
        reason = f"{rows} drawn rows, in up to {levels} by {classes} levels."
        yield draw_case("core", name, reason, partial(_draw_table, rows, levels, classes, settings))


def _draw_table(rows: int, levels: int, classes: int, settings: Inputs, draws: Draws) -> Inputs:
    x = draws.column(rows, levels)
    y = draws.outcome([x, draws.column(rows, 4 * levels)], classes)
    return {"table": count_pairs(x, y), **settings}


def _information_cases() -> Iterator[Case]:
    """Yield the cases of plug-in mutual information, plain and conditional."""
    build = partial(build_case, "information")
    for name in _PLUGIN_TABLES:
        reason = f"The table of mutual_information_z.{name}, with plug-in entropies."
        yield build(f"mutual_information_plugin.{name}", reason, {"table": TABLES[name][0]})
    for name, (reason, x, w, y) in _TRIPLES.items():
        yield build(f"conditional_mutual_information.{name}", reason, name_columns([x, w], y))
    for rows, x_levels, w_levels, classes in _DRAWN_TRIPLES:
        draws = Draws(f"information.drawn-{rows}")
        x, w = draws.column(rows, x_levels), draws.column(rows, w_levels)
        y, reason = draws.outcome([x, w], classes), f"{rows} drawn rows."
        yield build(f"mutual_information_plugin.drawn-{rows}", reason, {"table": count_pairs(x, y)})
        yield build(f"conditional_mutual_information.drawn-{rows}", reason, name_columns([x, w], y))
