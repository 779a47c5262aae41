"""The result of a verification, and the comparisons that find its differences.

Each comparison yields a sentence for every difference that it finds. A check stops at the first.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, Literal

from attrs import asdict, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.audit.stored_extras import STORED_FORMS
from casmi_ref.common.results import Json

DataMatch = Literal["same_file", "same_table", "other_data", "not_given"]
Differences = Iterator[str]

# A tolerance is (absolute, relative). Only computed floats have one; other values must be equal.
Tolerance = tuple[float, float]
SCORE: Tolerance = (1e-12, 1e-12)
STATISTIC: Tolerance = (1e-10, 1e-12)
P_VALUE: Tolerance = (1e-300, 1e-8)
BOUND: Tolerance = (1e-12, 1e-9)

_TOLERANCES = {
    **{key: BOUND for form in STORED_FORMS.values() for key in form.computed_doubles},
    **dict.fromkeys(("score", "kappa", "coverage", "margin", "candidates", "estimate"), SCORE),
    "half_width": BOUND,
    "statistic": STATISTIC,
    "p_value": P_VALUE,
}
# These mappings are keyed by column. A column named "score" must not get a score's tolerance.
_BY_COLUMN = ("candidates", "p_values", "frequencies", "missing_cells", "labels", "display")
_LONGEST_QUOTE = 120


@frozen
class Check:
    """The result of one comparison. `message` says what agrees, or gives the first difference."""

    name: str
    outcome: str | None
    agrees: bool
    message: str


@fills_new_fields
@frozen
class Verification:
    """Every check of one record, and what they leave unchecked.

    Attributes
    ----------
    agrees, first_difference, summary
        The verdict.
    data : {"same_file", "same_table", "other_data", "not_given"}
        How the data that were given relate to the recorded data.
    checks : tuple of Check
        The comparisons, in the order in which they were made.
    unchecked : tuple of str
        What the verdict does not cover.
    is_complete : bool
        Whether the oracle repeated every recorded number from the data.
    digest : str
        The record's digest.
    caveats : tuple of str
        The limits that matter most, which the summary states.
    """

    digest: str
    data: DataMatch
    checks: tuple[Check, ...]
    unchecked: tuple[str, ...]
    is_complete: bool
    caveats: tuple[str, ...] = ()

    @property
    def agrees(self) -> bool:
        """Whether no check found a difference."""
        return all(check.agrees for check in self.checks)

    @property
    def first_difference(self) -> str | None:
        """The message of the first check that found a difference."""
        return next((check.message for check in self.checks if not check.agrees), None)

    @property
    def summary(self) -> str:
        """The verdict in brief. If the record was edited, that comes first."""
        failed = [check for check in self.checks if not check.agrees]
        if any(check.name == "integrity" for check in failed):
            first = "" if len(failed) == 1 else f" {self.first_difference}"
            return f"DIFFERS. The record was changed after it was written.{first}"
        if failed:
            return f"DIFFERS. {self.first_difference}"
        if self.data == "not_given":
            opening = ["AGREES with the oracle, from the recorded counts alone."]
            opening.append("The data were not seen.")
        else:
            opening = ["AGREES with the data and with the oracle."]
            opening.append("How the cells were read has no independent check.")
            opening += [] if self.is_complete else ["The oracle did not repeat the resampling."]
        page = [check.message for check in self.checks if check.name == "report"]
        return " ".join([*opening, *self.caveats, *page])

    def to_dict(self) -> Json:
        """Return the verification as JSON values, with the keys of `casmi verify --json`."""
        return {
            "agrees": self.agrees,
            "first_difference": self.first_difference,
            "is_complete": self.is_complete,
            "data": self.data,
            "digest": self.digest,
            "checks": list(map(asdict, self.checks)),
            "unchecked": list(self.unchecked),
        }


def run_check(name: str, outcome: str | None, differences: Iterable[str], agreement: str) -> Check:
    """Make a check from the first of the differences, or from `agreement` if there is none."""
    try:
        first = next(iter(differences), None)
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        # A damaged record can make a check raise, through impossible counts or a malformed
        # decision. Report that as a difference.
        first = f"the record cannot be right: {error}"
    if first is None:
        return Check(name, outcome, True, agreement)
    return Check(name, outcome, False, f"{first[0].upper()}{first[1:]}.")


def equal(place: str, recorded: object, expected: object) -> Differences:
    """Yield a difference if the two are not equal. A tuple equals a list of the same items."""
    recorded, expected = (list(x) if isinstance(x, tuple) else x for x in (recorded, expected))
    if recorded != expected or isinstance(recorded, bool) != isinstance(expected, bool):
        yield f"{place}: the record has {_abridged(recorded)}, and the replay {_abridged(expected)}"


def close(place: str, recorded: Any, expected: Any, tolerance: Tolerance) -> Differences:
    """Yield a difference if two numbers are further apart than the tolerance."""
    expected = None if expected is None else float(expected)
    if expected is not None and type(recorded) in (int, float):
        allowed = tolerance[0] + tolerance[1] * abs(expected)
        if expected - allowed <= recorded <= expected + allowed:
            return
    yield from equal(place, recorded, expected)


def same_names(place: str, recorded: Collection[str], expected: Collection[str]) -> Differences:
    """Yield a difference for each name that only one of the two has."""
    yield from (f"{place}: the record lacks {name!r}" for name in expected if name not in recorded)
    yield from (f"{place}: the replay lacks {name!r}" for name in recorded if name not in expected)


def same_json(place: str, recorded: object, expected: object, key: str = "") -> Differences:
    """Yield each difference between two JSON values. `key` decides the tolerance for floats."""
    if isinstance(recorded, dict) and isinstance(expected, dict):
        yield from same_names(place, recorded, expected)
        for name in (name for name in expected if name in recorded):
            inner = key if key in _BY_COLUMN else name
            yield from same_json(f"{place}, {name}", recorded[name], expected[name], inner)
    elif (
        isinstance(recorded, list) and isinstance(expected, list) and len(recorded) == len(expected)
    ):
        for number, pair in enumerate(zip(recorded, expected, strict=True), 1):
            yield from same_json(f"{place} {number}", *pair, key=key)
    elif isinstance(expected, float) and key in _TOLERANCES:
        yield from close(place, recorded, expected, _TOLERANCES[key])
    else:
        yield from equal(place, recorded, expected)


def same_fields(
    place: str, recorded: object, expected: object, names: Iterable[str]
) -> Differences:
    """Yield each named attribute that differs, allowing the tolerance listed for its name."""
    for name in names:
        where, old, new = f"{place}, {name}", getattr(recorded, name), getattr(expected, name)
        if name in _TOLERANCES:
            yield from close(where, old, new, _TOLERANCES[name])
        else:
            yield from equal(where, old, new)


def _abridged(value: object) -> str:
    text = "none" if value is None else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
