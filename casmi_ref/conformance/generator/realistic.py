"""Cases as large as real studies, and cases in which a decision is very close.

Many of them catch a shortcut, such as a cap on rows, columns or levels, or an extra stopping rule.
"""

import math
from collections.abc import Iterator
from functools import partial

from casmi_ref.conformance.cases import Case, Inputs
from casmi_ref.conformance.draws import Draws, count_pairs, name_columns
from casmi_ref.conformance.generator.recipes import (
    MakeInputs,
    build_case,
    draw_case,
    draw_inputs,
    plain_study,
    repeat_rows,
    select_input,
    study_of,
)
from casmi_ref.conformance.truth import solve
from oracle.baselines import BASELINES

_build = partial(build_case, "realistic")
_CLOSE = 1e-7  # This is the margin of a close decision. Doubles can still resolve it.
# Some bugs show only in these cases. Each gets a second draw, so that no bug hangs on one case.
_SECOND_DRAWS = {"36-steps": 34, "130-screened": 0, "1102-features": 0, "low-coverage": 0}


def generate_cases() -> Iterator[Case]:
    """Yield the cases of the profile `realistic`."""
    for key, (reason, make) in _SELECTIONS.items():
        yield draw_case("realistic", f"select.{key}", reason, make)
        if (name := key.partition("#")[0]) in _SECOND_DRAWS:
            second = f"select.{name}-2#{_SECOND_DRAWS[name]}"
            yield draw_case("realistic", second, f"Like select.{name}.", make)
    for part in (_close_to_stopping, _close_to_alpha, _ladder, _baselines, _tables):
        yield from part()


def _weak_and_coded(draws: Draws, rows: int, levels: int, classes: int) -> Inputs:
    """Draw a feature that barely passes the screen, and a second that wins if it passes too."""
    data = draws.unrelated(rows, levels, classes)
    marked = [row for row, label in enumerate(data["outcome"]) if label == 1][: classes + 1]
    weak = [1 + (row in marked) for row in range(rows)]
    return name_columns([weak, *data["columns"]], data["outcome"])


def _near_copies(draws: Draws, rows: int) -> Inputs:
    cause = draws.column(rows, 2)
    copies = [[label if draws.below(5) else 3 - label for label in cause]]
    return name_columns([cause, *copies], draws.outcome([cause, draws.column(rows, 2)], 2))


def _opposed(draws: Draws, label: int) -> Inputs:
    """Draw two features with the labels 1 and `label`. The outcome follows their difference."""
    first, second = draws.column(80, 2), draws.column(80, 2)
    outcome = draws.outcome([first, [3 - each for each in second]], 3)
    return name_columns([[(1, label)[each - 1] for each in x] for x in (first, second)], outcome)


def _helper(draws: Draws, rows: int) -> Inputs:
    """Draw an outcome that equals the first feature in half the rows, and else the parity."""
    first, second = ([1 + draws.below(2) for _ in range(rows)] for _ in range(2))
    pairs = zip(first, second, strict=True)
    return name_columns([first, second], [a if draws.below(2) else 1 + (a != b) for a, b in pairs])


def _close_to_alpha() -> Iterator[Case]:
    """Yield pairs of cases in which alpha is just below and just above a p-value."""
    shapes = ((60, 4, 2), (600, 60, 3), (3000, 200, 3), (6000, 161, 11), (5000, 156, 11))
    for (rows, levels, classes), draw in zip(shapes, (29, 3, 0, 2, 0), strict=True):
        df = (levels - 1) * (classes - 1)
        name = f"select.df-{df}-alpha"
        inputs = draw_inputs(f"{name}#{draw}", study_of(_weak_and_coded, rows, levels, classes))
        p_value = float(solve("select", inputs).intermediate["p_values"][1])
        for side, shift in (("below", -1), ("above", 1)):
            alpha = round(p_value + shift * _CLOSE / 10, 10)
            reason = f"alpha is 1e-8 {side} a p-value with {df} degrees of freedom."
            yield _build(f"{name}-{side}", reason, inputs | {"alpha": alpha})


def _close_to_stopping() -> Iterator[Case]:
    """Yield pairs of cases in which u puts the second score just below and just above the first."""
    for name in ("select.gain", "select.gain-2"):
        inputs = draw_inputs(name, plain_study(60, (3, 6)))
        steps = solve("select", inputs).intermediate
        # The first step has a coverage of 1, so u changes only the second score.
        first, second = map(float, steps["kappas"])
        coverage = float(steps["coverages"][1])
        for side, gain in (("below", -_CLOSE), ("above", _CLOSE)):
            u = round(math.log((first + gain) / second) / math.log(coverage), 8)
            reason = f"With this u, the second score is 1e-7 {side} the first."
            yield _build(f"{name}-{side}", reason, inputs | {"u": u})


def _ladder() -> Iterator[Case]:
    data = draw_inputs("select.ladder#2", plain_study(60, (2, 3, 5, 8, 12), alpha=0.5))
    reason = "The same data gives another set at each of u = 0.25, 1 and 4."
    for name, u in {"quarter": 0.25, "1": 1, "4": 4}.items():
        yield _build(f"select.ladder-u-{name}", reason, data | {"u": u})


def _baselines() -> Iterator[Case]:
    # The tests check that each of these draws has the property that its reason gives.
    panels = (("panel", 120, 24, 10, 38), ("wide-panel", 60, 40, 6, 29), ("long", 70, 26, 13, 19))
    for name, rows, width, picks, draw in panels:
        reason = f"{picks} of {width} features: each method takes another set."
        data = Draws(f"baseline.{name}#{draw}").panel(rows, width) | {"estimator": "plugin"}
        for method in BASELINES:
            inputs = data | {"method": method, "n_features": picks}
            yield _build(f"baseline.{method}-{name}", reason, inputs)
    for method, draw in (("jmi", 6), ("mrmr", 0)):
        name = f"baseline.{method}-14-of-70"
        data = Draws(f"{name}#{draw}").panel(60, 70) | {"estimator": "plugin"}
        reason = "14 of 70 features, not all among the best 50 alone."
        yield _build(name, reason, data | {"method": method, "n_features": 14})


def _tables() -> Iterator[Case]:
    for spread, levels, classes in ((4, 102, 2), (5, 151, 5), (7, 101, 31)):
        df = (levels - 1) * (classes - 1)
        draws = Draws(f"table.df-{df}")
        table = [[_count(draws, spread) for _ in range(classes)] for _ in range(levels)]
        reason = f"A p-value that is not extreme, with {df:,} degrees of freedom."
        yield _build(f"independence_test.df-{df}", reason, {"table": table})
    data = Draws("table.400-levels").many_levels(1200, 400, 4)
    tables = {
        "400-levels": (count_pairs(data["columns"][2], data["outcome"]), "X has 400 levels."),
        "registry": ([[70_000, 900], [33_000, 1_200], [250, 40], [1, 0]], "Counts above 2^16."),
    }
    for name, (table, reason) in tables.items():
        for operation in ("entropy_plugin", "entropy_z", "coverage"):
            yield _build(f"{operation}.{name}", reason, {"counts": list(map(sum, table))})
        for operation in ("mutual_information_z", "kappa_z"):
            yield _build(f"{operation}.{name}", reason, {"table": table})
        yield _build(f"casmi.{name}", reason, {"table": table, "u": 1})


def _count(draws: Draws, spread: int) -> int:
    """Draw a count whose variance equals its mean, as in a table of two unrelated variables."""
    heads = draws.below(2 ** (4 * spread**2)).bit_count()
    return max(0, heads - spread**2)


def _registry(healthy: int, ill: int, _: Draws) -> Inputs:
    """Make a large table in which x1 is selected, unless a count overflows 15 or 16 bits."""
    common = {(1, 1, 1): healthy, (1, 1, 2): ill}
    return repeat_rows(common | {(1, 2, 1): 400, (1, 2, 2): 14, (2, 1, 1): 600, (2, 1, 2): 10})


def _almost_determined(rows: int, _: Draws) -> Inputs:
    """Make two features that each determine every outcome level except two rare ones."""
    common = {(level, level, level): rows for level in range(5, 55)}
    return repeat_rows(common | {(1, 1, 1): 2, (1, 2, 2): 2, (3, 3, 3): 2, (4, 3, 4): 3})


def _wide(draws: Draws) -> Inputs:
    """Draw copies of a few unrelated columns, and then the two that matter."""
    data = draws.sample(30, (2, 3))
    unrelated = [draws.column(30, 3) for _ in range(5)]
    return select_input([*unrelated * 220, *data["columns"]], data["outcome"])


def _sparse_code(draws: Draws) -> Inputs:
    """Draw a weak feature, and a code of many rare levels that determines the outcome."""
    code = [1 + draws.below(1600) for _ in range(900)]
    outcome = [1 + label % 3 for label in code]
    weak = [label if draws.below(2) else 1 + draws.below(3) for label in outcome]
    return select_input([weak, code], outcome)


def _spread_labels(_: Draws) -> Inputs:
    """Make the pairs (2, 1) and (1, b + 1), which the joint key `b * x1 + x2` would confuse."""
    common = {(a, label, a): 30 for a in (1, 2) for label in (1, 101, 257, 1001)}
    return repeat_rows(common | {(1, 2, 3): 2, (2, 2, 3): 2})


def _dip(draws: Draws) -> Inputs:
    """Draw an outcome that encodes the first feature, and the parity of the other two."""
    columns = [[1 + draws.below(2) for _ in range(80)] for _ in range(3)]
    outcome = [2 * a - (b == c) for a, b, c in zip(*columns, strict=True)]
    return select_input(columns, outcome, alpha=1)


# Each entry has the reason for the case, and how to draw its input.
_SELECTIONS: dict[str, tuple[str, MakeInputs]] = {
    "rare-findings#2": (
        "Twelve steps among 16 rare binary features.",
        study_of(Draws.rare_findings, 400, 12, 4),
    ),
    "36-steps#73": (
        "A joint feature of 36 parts: no integer or double holds a digit for each.",
        study_of(Draws.one_finding_a_class, 400, 36),
    ),
    "64-levels-14-steps#2": (
        "The product of the selected features' numbers of levels reaches 2^84.",
        study_of(Draws.one_finding_a_class, 150, 14, 62),
    ),
    "130-screened": (
        "Of 130 screened features, the weakest alone is taken second.",
        study_of(Draws.echoes, 80, 129, n_features=2),
    ),
    "40-screened": (
        "Of 40 screened features, the weakest alone is taken second.",
        study_of(Draws.echoes, 150, 39),
    ),
    "panel#2": ("30 correlated features.", study_of(Draws.panel, 300, 30)),
    "panel-choice-1": (
        "Choice 1 goes on for ten steps, as the coverage falls.",
        study_of(Draws.panel, 200, 16, alpha=1, n_features=10),
    ),
    "300-levels": (
        "A feature of 300 levels is selected, on 1,500 rows.",
        study_of(Draws.many_levels, 1500, 300, 4),
    ),
    "30-classes": (
        "An outcome of many levels, and a screen with thousands of degrees of freedom.",
        study_of(Draws.many_levels, 1000, 120, 30),
    ),
    "labels-1-257": ("Two labels that one byte cannot tell apart.", study_of(_opposed, 257)),
    "labels-opposed": (
        "The pairs (1, 11) and (11, 1) point to opposite outcomes.",
        study_of(_opposed, 11),
    ),
    "small-gain#174": (
        "The second step gains less than 0.00002, and is taken.",
        study_of(_near_copies, 600),
    ),
    "small-loss#775": (
        "The second step loses less than 0.00002, and is refused.",
        study_of(_near_copies, 600),
    ),
    "statistic-below-1#1": (
        "With alpha = 0.5, a feature that only helps jointly fails the screen, at df = 1.",
        study_of(_helper, 80, alpha=0.5),
    ),
    "df-118-passes#297": (
        "A p-value just below 0.1, with 118 degrees of freedom.",
        study_of(_weak_and_coded, 600, 60, 3),
    ),
    "df-118-fails#44": (
        "A p-value just above 0.1, with 118 degrees of freedom.",
        study_of(_weak_and_coded, 600, 60, 3),
    ),
    "35000-rows": (
        "A count above 2^15, a first score below 0.001, and the telling rows last.",
        partial(_registry, 33_100, 1_000),
    ),
    "69000-rows": (
        "Like select.35000-rows, with a count above 2^16.",
        partial(_registry, 65_900, 2_000),
    ),
    "1102-features#2": ("The two features that matter come last.", _wide),
    "low-coverage": ("A code of 684 levels wins, with a coverage below 0.5.", _sparse_code),
    "almost-determined": (
        "The first score is above 0.999, and the second is higher still.",
        partial(_almost_determined, 20),
    ),
    "nearly-determined": (
        "Like select.almost-determined, on more rows.",
        partial(_almost_determined, 30),
    ),
    "spread-labels": ("Joint keys in the base 100, 256 or 1,000 merge two levels.", _spread_labels),
    "dip": ("Selection stops at a fall, although a third step would rise.", _dip),
}
