"""Cases beyond the paper: baselines with Hz, intervals and the AQI."""

from collections.abc import Iterator
from functools import partial

from casmi_ref.conformance.vectors.cases import Case
from casmi_ref.conformance.vectors.generator.build import case, refused
from casmi_ref.conformance.vectors.generator.draws import Draws, named
from casmi_ref.conformance.vectors.generator.selections import LEVELS, drawn_case, sample
from casmi_ref.conformance.vectors.generator.tables import TABLES
from casmi_ref.conformance.vectors.generator.truth import Truth
from oracle.baselines import BASELINES

# name: reason, rows, levels, stop reason, steps
_INDICES = {
    "one-step": ("One feature is selected.", 30, LEVELS, "no_improvement", 1),
    "two-steps": ("Selection stops when the score falls.", 60, LEVELS, "no_improvement", 2),
    "takes-both": ("The last candidate's step counts.", 60, (3, 2), "candidates_exhausted", 2),
    "takes-all": ("The last of three steps counts.", 120, (2, 3, 2), "candidates_exhausted", 3),
}


def cases() -> Iterator[Case]:
    """The cases of the profile `extensions`."""
    for method in BASELINES:
        for rows in (30, 80):
            make = sample(rows, method=method, n_features=4, estimator="z")
            name, reason = f"baseline.{method}-z-{rows}", f"{method.upper()} with Hz throughout."
            yield drawn_case("extensions", name, reason, make, conventions=["BAS-3"])
    yield from _intervals()
    for name, (reason, rows, levels, stop, steps) in _INDICES.items():
        make = partial(Draws.sample, rows=rows, levels=levels)
        yield drawn_case("extensions", f"aqi.{name}", reason, make, partial(_ends, stop, steps))
    data = named([[1, 2] * 6], [1] * 6 + [2] * 6)
    yield case("extensions", "aqi.nothing-passes", "With nothing selected, the AQI is 0.", data)


def _intervals() -> Iterator[Case]:
    for name in ("two-by-two", "tall", "wide", "zero-cells", "empty-column", "negative"):
        table, reason = TABLES[name]
        inputs = {"table": table, "level": 0.95}
        yield case("extensions", f"kappa_half_width.{name}", reason, inputs)
    inputs = {"table": TABLES["two-by-two"][0], "level": 0.8}
    yield case("extensions", "kappa_half_width.level-80", "The level sets z.", inputs)
    reason = "X determines Y, so the estimated variance is 0 and there is no interval."
    inputs = {"table": TABLES["diagonal"][0], "level": 0.95}
    yield refused("extensions", "kappa_half_width.diagonal", "EXT-8", reason, inputs)


def _ends(stop: str, steps: int, truth: Truth) -> bool:
    return (truth.details["stop_reason"], truth.details["steps"]) == (stop, steps)
