"""Cases that catch a shortcut: a cap on rows, columns or levels, or an extra rule of its own."""

from collections.abc import Iterator
from functools import partial

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator import cohorts
from casmi_ref.conformance.vectors.generator.build import Inputs, case, drawn
from casmi_ref.conformance.vectors.generator.draws import Draws, named
from casmi_ref.conformance.vectors.generator.selections import DEFAULTS
from casmi_ref.conformance.vectors.generator.truth import Truth

Cells = dict[tuple[int, ...], int]


def cases() -> Iterator[Case]:
    """More cases of the profile `realistic`."""
    for name, (reason, make, selected) in _SELECTIONS.items():
        inputs = drawn(f"select.{name}", make, wanted=partial(_selects, selected))
        yield case("realistic", f"select.{name}", reason, inputs)
    for method in ("jmi", "mrmr"):
        name = f"baseline.{method}-14-of-70"
        inputs = drawn(name, partial(_long_baseline, method), wanted=_takes_a_weak_one)
        yield case("realistic", name, "14 of 70 features, not all among the best 50 alone.", inputs)


def _selects(selected: list[str], truth: Truth) -> bool:
    return bool(truth.expected["selected"] == selected)


def _takes_a_weak_one(truth: Truth) -> bool:
    alone = truth.intermediate["candidates"][0]
    ranked = sorted(alone, key=lambda name: -float(alone[name]))
    return not set(ranked[50:]).isdisjoint(truth.expected["selected"])


def _long_baseline(method: str, draws: Draws) -> Inputs:
    settings = {"estimator": "plugin", "method": method, "n_features": 14}
    return cohorts.panel(draws, 60, 70) | settings


def _of_cells(cells: Cells) -> Inputs:
    """So many rows of each kind, in this order. The outcome is last in a row."""
    *columns, outcome = zip(*(row for row, f in cells.items() for _ in range(f)), strict=True)
    return named(columns, outcome) | DEFAULTS


def _registry(_: Draws) -> Inputs:
    """Only the first feature lowers the risk. If a count wraps at 2^15, both seem to."""
    common: Cells = {(1, 1, 1): 33_100, (1, 1, 2): 1_000}
    return _of_cells(common | {(1, 2, 1): 400, (1, 2, 2): 14, (2, 1, 1): 600, (2, 1, 2): 10})


def _almost_determined(_: Draws) -> Inputs:
    """Each feature tells every outcome level but two rare ones."""
    common: Cells = {(level,) * 3: 20 for level in range(5, 55)}
    return _of_cells(common | {(1, 1, 1): 2, (1, 2, 2): 2, (3, 3, 3): 2, (4, 3, 4): 3})


def _wide(draws: Draws) -> Inputs:
    """Copies of a few unrelated columns, and then the two that matter."""
    data = draws.sample(30, (2, 3))
    unrelated = [draws.column(30, 3) for _ in range(5)]
    return named([*unrelated * 220, *data["columns"]], data["outcome"]) | DEFAULTS


def _sparse_code(draws: Draws) -> Inputs:
    code = [1 + draws.below(1600) for _ in range(900)]
    outcome = [1 + label % 3 for label in code]
    weak = [label if draws.below(2) else 1 + draws.below(3) for label in outcome]
    return named([weak, code], outcome) | DEFAULTS


def _spread_labels(_: Draws) -> Inputs:
    """In the base b, the pairs (2, 1) and (1, b + 1) make the same number."""
    common: Cells = {(a, label, a): 30 for a in (1, 2) for label in (1, 101, 257, 1001)}
    return _of_cells(common | {(1, 2, 3): 2, (2, 2, 3): 2})


def _dip(draws: Draws) -> Inputs:
    """The outcome tells the first feature, and the parity of the other two."""
    columns = [[1 + draws.below(2) for _ in range(80)] for _ in range(3)]
    outcome = [2 * a - (b == c) for a, b, c in zip(*columns, strict=True)]
    return named(columns, outcome) | DEFAULTS | {"alpha": 1}


_SELECTIONS = {
    "35000-rows": (
        "A count above 2^15, a first score below 0.001, and the telling rows last.",
        _registry,
        ["x1"],
    ),
    "1102-features": ("The two features that matter come last.", _wide, ["x1102", "x1101"]),
    "low-coverage": ("A code of 684 levels wins, with a coverage below 0.5.", _sparse_code, ["x2"]),
    "almost-determined": (
        "The first score is above 0.999, and the second is higher still.",
        _almost_determined,
        ["x1", "x2"],
    ),
    "spread-labels": (
        "Joint keys in the base 100, 256 or 1,000 merge two levels.",
        _spread_labels,
        ["x1", "x2"],
    ),
    "dip": ("Selection stops at a fall, although a third step would rise.", _dip, ["x1"]),
}
