"""Comparing a recorded value with the one that was found again. Each yields the differences."""

from collections.abc import Iterator, Mapping
from typing import Any

# A tolerance is (absolute, relative). Every value that is not a computed double must be equal.
Tolerance = tuple[float, float]
SCORE: Tolerance = (1e-12, 1e-12)
STATISTIC: Tolerance = (1e-10, 1e-12)
P_VALUE: Tolerance = (1e-300, 1e-8)
BOUND: Tolerance = (1e-12, 1e-9)

_TOLERANCES = {
    **dict.fromkeys(("score", "kappa", "coverage", "margin", "candidates", "estimate"), SCORE),
    **dict.fromkeys(("half_width", "standard_error", "low", "auc"), BOUND),
    "statistic": STATISTIC,
    "p_value": P_VALUE,
}
# The keys of these mappings are columns' names, which could be any of the words above.
_BY_COLUMN = ("candidates", "p_values", "frequencies", "missing_cells", "labels")
_LONGEST_QUOTE = 120


def equal(place: str, recorded: Any, exact: Any) -> Iterator[str]:
    """The difference, if the two are not equal."""
    exact = list(exact) if isinstance(exact, tuple) else exact
    if recorded != exact or isinstance(recorded, bool) != isinstance(exact, bool):
        yield f"{place}: the record has {_quoted(recorded)}, and the replay {_quoted(exact)}"


def close(place: str, recorded: Any, exact: Any, tolerance: Tolerance) -> Iterator[str]:
    """The difference, if two numbers are further apart than the tolerance."""
    exact = None if exact is None else float(exact)
    if exact is not None and type(recorded) in (int, float):
        allowed = tolerance[0] + tolerance[1] * abs(exact)
        if exact - allowed <= recorded <= exact + allowed:
            return
    yield from equal(place, recorded, exact)


def same_names(place: str, recorded: Mapping[str, Any], exact: Mapping[str, Any]) -> Iterator[str]:
    """Each name that only one of the two has."""
    yield from (f"{place}: the record lacks {name!r}" for name in exact if name not in recorded)
    yield from (f"{place}: the replay lacks {name!r}" for name in recorded if name not in exact)


def key_for_key(place: str, recorded: Any, derived: Any, key: str = "") -> Iterator[str]:
    """Every difference between two JSON values, however deep. `key` is the one that holds them."""
    if isinstance(recorded, dict) and isinstance(derived, dict):
        yield from same_names(place, recorded, derived)
        for name in (name for name in derived if name in recorded):
            inner = key if key in _BY_COLUMN else name
            yield from key_for_key(f"{place}, {name}", recorded[name], derived[name], inner)
    elif isinstance(recorded, list) and isinstance(derived, list) and len(recorded) == len(derived):
        for number, pair in enumerate(zip(recorded, derived, strict=True), 1):
            yield from key_for_key(f"{place} {number}", *pair, key=key)
    elif isinstance(derived, float) and key in _TOLERANCES:
        yield from close(place, recorded, derived, _TOLERANCES[key])
    else:
        yield from equal(place, recorded, derived)


def _quoted(value: object) -> str:
    text = "none" if value is None else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
