"""Cases of real size, and decisions as close as real data makes them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator import cohorts
from casmi_ref.conformance.vectors.generator.build import Inputs, case, drawn
from casmi_ref.conformance.vectors.generator.draws import Draws, cross_table, named
from casmi_ref.conformance.vectors.generator.forms import FORMS, in_form
from casmi_ref.conformance.vectors.generator.selections import DEFAULTS, Make, sample
from casmi_ref.conformance.vectors.generator.truth import Truth, truth_of
from oracle.baselines import BASELINES

Wanted = Callable[[Truth], object]
_case = partial(case, "realistic")
_CLOSE = 1e-7  # A decision this close is still far from the rounding error of doubles.
# Where few draws suit, the number of the first that does spares the generator a long search.
_FIRST_FIT = {"36-steps": 73, "small-gain": 174, "small-loss": 775, "df-118-passes": 297}


def cases() -> Iterator[Case]:
    """The cases of the profile `realistic`."""
    for name, (reason, make, wanted) in _SELECTIONS.items():
        inputs = drawn(f"select.{name}", make, wanted=wanted, start=_FIRST_FIT.get(name, 0))
        yield _case(f"select.{name}", reason, inputs)
    for part in (_close_to_alpha, _close_to_stopping, _ladder, _baselines, _tables):
        yield from part()


def _data(cohort: Callable[..., Inputs], *sizes: int, **settings: Any) -> Make:
    return lambda draws: cohort(draws, *sizes) | DEFAULTS | settings


def _steps(least: int) -> Wanted:
    return lambda truth: len(truth.expected["selected"]) >= least


def _takes_the_weakest(truth: Truth) -> bool:
    alone = truth.intermediate["candidates"][0]
    return min(alone, key=lambda name: float(alone[name])) in truth.expected["selected"][1:2]


def _second_gain(low: float, high: float) -> Wanted:
    def wanted(truth: Truth) -> bool:
        bests = [max(map(float, step.values())) for step in truth.intermediate["candidates"]]
        return any(low < after - before < high for before, after in pairwise(bests[:2]))

    return wanted


def _weak_and_coded(draws: Draws, rows: int, levels: int, classes: int) -> Inputs:
    """The first feature barely passes the screen. The second wins if it passes too."""
    data = cohorts.unrelated(draws, rows, levels, classes)
    marked = [row for row, label in enumerate(data["outcome"]) if label == 1][: classes + 1]
    weak = [1 + (row in marked) for row in range(rows)]
    return named([weak, *data["columns"]], data["outcome"])


def _near_copies(draws: Draws, rows: int) -> Inputs:
    cause = draws.column(rows, 2)
    copies = [[label if draws.below(5) else 3 - label for label in cause]]
    return named([cause, *copies], draws.outcome([cause, draws.column(rows, 2)], 2))


def _opposed(draws: Draws, label: int) -> Inputs:
    """Two features of the labels 1 and `label`. The outcome follows their difference."""
    first, second = draws.column(80, 2), draws.column(80, 2)
    outcome = draws.outcome([first, [3 - each for each in second]], 3)
    return named([[(1, label)[each - 1] for each in x] for x in (first, second)], outcome)


def _helper(draws: Draws, rows: int) -> Inputs:
    """The outcome tells the first feature, and in half the rows the parity of the two."""
    first, second = ([1 + draws.below(2) for _ in range(rows)] for _ in range(2))
    pairs = zip(first, second, strict=True)
    return named([first, second], [a if draws.below(2) else 1 + (a != b) for a, b in pairs])


def _second_p_value(low: float, high: float) -> Wanted:
    return lambda truth: low < float(truth.intermediate["p_values"][1]) < high


_SELECTIONS: dict[str, tuple[str, Make, Wanted]] = {
    "rare-findings": (
        "Twelve steps among 16 rare binary features.",
        _data(cohorts.rare_findings, 400, 12, 4),
        _steps(12),
    ),
    "36-steps": (
        "A joint feature of 36 parts: no integer or double holds a digit for each.",
        _data(cohorts.one_finding_a_class, 400, 36),
        _steps(36),
    ),
    "64-levels-14-steps": (
        "The product of the selected features' numbers of levels reaches 2^84.",
        _data(cohorts.one_finding_a_class, 150, 14, 62),
        _steps(14),
    ),
    "130-screened": (
        "Of 130 screened features, the weakest alone is taken second.",
        _data(cohorts.echoes, 80, 129, n_features=2),
        _takes_the_weakest,
    ),
    "40-screened": (
        "Of 40 screened features, the weakest alone is taken second.",
        _data(cohorts.echoes, 150, 39),
        _takes_the_weakest,
    ),
    "panel": ("30 correlated features.", _data(cohorts.panel, 300, 30), _steps(5)),
    "panel-choice-1": (
        "Choice 1 goes on for ten steps, as the coverage falls.",
        _data(cohorts.panel, 200, 16, alpha=1, n_features=10),
        bool,
    ),
    "300-levels": (
        "A feature of 300 levels is selected, on 1,500 rows.",
        _data(cohorts.many_levels, 1500, 300, 4),
        _steps(2),
    ),
    "30-classes": (
        "An outcome of many levels, and a screen with thousands of degrees of freedom.",
        _data(cohorts.many_levels, 1000, 120, 30),
        _steps(2),
    ),
    "labels-1-257": (
        "Two labels that one byte cannot tell apart.",
        _data(_opposed, 257),
        _steps(2),
    ),
    "labels-opposed": (
        "The pairs (1, 11) and (11, 1) point to opposite outcomes.",
        _data(_opposed, 11),
        _steps(2),
    ),
    "small-gain": (
        "The second step gains less than 0.00002, and is taken.",
        _data(_near_copies, 600),
        _second_gain(0, 2e-5),
    ),
    "small-loss": (
        "The second step loses less than 0.00002, and is refused.",
        _data(_near_copies, 600),
        _second_gain(-2e-5, 0),
    ),
    "statistic-below-1": (
        "With alpha = 0.5, a feature that only helps jointly fails the screen, at df = 1.",
        _data(_helper, 80, alpha=0.5),
        _second_p_value(0.5, 1),
    ),
    "df-118-passes": (
        "A p-value just below 0.1, with 118 degrees of freedom.",
        _data(_weak_and_coded, 600, 60, 3),
        _second_p_value(0.098, 0.1),
    ),
    "df-118-fails": (
        "A p-value just above 0.1, with 118 degrees of freedom.",
        _data(_weak_and_coded, 600, 60, 3),
        _second_p_value(0.1, 0.102),
    ),
}


def _close_to_alpha() -> Iterator[Case]:
    for rows, levels, classes in ((60, 4, 2), (600, 60, 3), (3000, 200, 3), (6000, 161, 11)):
        df = (levels - 1) * (classes - 1)
        name = f"select.df-{df}-alpha"
        make = _data(_weak_and_coded, rows, levels, classes, alpha=1, n_features=1)
        inputs = drawn(name, make, wanted=_wins_if_it_passes)
        p_value = float(truth_of("select", inputs).intermediate["p_values"][1])
        del inputs["n_features"]
        for side, shift in (("below", -1), ("above", 1)):
            alpha = round(p_value + shift * _CLOSE / 10, 10)
            reason = f"alpha is 1e-8 {side} a p-value with {df} degrees of freedom."
            yield _case(f"{name}-{side}", reason, inputs | {"alpha": alpha})


def _wins_if_it_passes(truth: Truth) -> bool:
    weak, coded = map(float, truth.intermediate["p_values"])
    return truth.expected["selected"] == ["x2"] and weak < coded


def _close_to_stopping() -> Iterator[Case]:
    def loses_coverage(truth: Truth) -> bool:
        coverages = list(map(float, truth.intermediate["coverages"]))
        return len(coverages) == 2 and coverages[0] == 1 > coverages[1]

    inputs = drawn("select.gain", sample(60, (3, 6)), wanted=loses_coverage)
    steps = truth_of("select", inputs).intermediate
    first, second = map(float, steps["kappas"])
    for side, gain in (("below", -_CLOSE), ("above", _CLOSE)):
        u = round(math.log((first + gain) / second) / math.log(float(steps["coverages"][1])), 8)
        reason = f"With this u, the second score is 1e-7 {side} the first."
        yield _case(f"select.gain-{side}", reason, inputs | {"u": u})


def _ladder() -> Iterator[Case]:
    exponents = {"quarter": 0.25, "1": 1, "4": 4}
    for attempt in range(200):
        data = sample(60, (2, 3, 5, 8, 12), alpha=0.5)(Draws(f"select.ladder#{attempt}"))
        truths = [truth_of("select", data | {"u": u}) for u in exponents.values()]
        picks = {frozenset(truth.expected["selected"]) for truth in truths}
        if len(picks) == len(truths) and not any(truth.conventions for truth in truths):
            break
    for name, u in exponents.items():
        reason = "The same data gives another set at each of u = 0.25, 1 and 4."
        yield _case(f"select.ladder-u-{name}", reason, data | {"u": u})


def _baselines() -> Iterator[Case]:
    for name, rows, width, picks, start in (
        ("panel", 120, 24, 10, 38),
        ("wide-panel", 60, 40, 6, 29),
    ):
        reason = f"{picks} of {width} features: each method takes another set."
        for attempt in range(start, start + 200):
            data = cohorts.panel(Draws(f"baseline.{name}#{attempt}"), rows, width)
            inputs = {
                method: data | {"estimator": "plugin", "method": method, "n_features": picks}
                for method in BASELINES
            }
            if not any(truth_of("baseline", each).conventions for each in inputs.values()):
                made = [_case(f"baseline.{m}-{name}", reason, inputs[m]) for m in BASELINES]
                if _pick_differently(made):
                    yield from made
                    break
        else:
            raise AssertionError(f"No draw suits baseline.{name}")


def _pick_differently(baselines: list[Case]) -> bool:
    others = [
        in_form(each, name)
        for each in baselines
        for name, form in FORMS.items()
        if form.method == each.input["method"] and form.changes_picks
    ]
    picks = [frozenset((each.expected or {})["selected"]) for each in (*baselines, *others)]
    return len(set(picks)) == len(picks)


def _tables() -> Iterator[Case]:
    for spread, levels, classes in ((4, 102, 2), (5, 151, 5), (7, 101, 31)):
        df = (levels - 1) * (classes - 1)
        draws = Draws(f"table.df-{df}")
        table = [[_count(draws, spread) for _ in range(classes)] for _ in range(levels)]
        reason = f"A p-value that is not extreme, with {df:,} degrees of freedom."
        yield _case(f"independence_test.df-{df}", reason, {"table": table})
    data = cohorts.many_levels(Draws("table.400-levels"), 1200, 400, 4)
    tables = {
        "400-levels": (cross_table(data["columns"][2], data["outcome"]), "X has 400 levels."),
        "registry": ([[70_000, 900], [33_000, 1_200], [250, 40], [1, 0]], "Counts above 2^16."),
    }
    for name, (table, reason) in tables.items():
        for operation in ("entropy_plugin", "entropy_z", "coverage"):
            yield _case(f"{operation}.{name}", reason, {"counts": list(map(sum, table))})
        for operation in ("mutual_information_z", "kappa_z"):
            yield _case(f"{operation}.{name}", reason, {"table": table})
        yield _case(f"casmi.{name}", reason, {"table": table, "u": 1})


def _count(draws: Draws, spread: int) -> int:
    """A count whose variance is its mean, as in a table of two unrelated variables."""
    heads = draws.below(2 ** (4 * spread**2)).bit_count()
    return max(0, heads - spread**2)
