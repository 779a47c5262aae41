"""What a verification finds."""

from collections.abc import Iterable
from typing import Any, Literal

from attrs import asdict, frozen

DataMatch = Literal["same_file", "same_table", "other_data", "not_given"]


@frozen
class Check:
    """One comparison. `message` says what agrees, or gives the first difference."""

    name: str
    outcome: str | None
    agrees: bool
    message: str


@frozen
class Verification:
    """Every check of one record, and what they leave unchecked.

    It `is_complete` if no recorded number was taken as given.
    """

    digest: str
    data: DataMatch
    checks: tuple[Check, ...]
    unchecked: tuple[str, ...]
    is_complete: bool

    @property
    def agrees(self) -> bool:
        """Whether no check found a difference."""
        return all(check.agrees for check in self.checks)

    @property
    def first_difference(self) -> str | None:
        """The message of the first check that found one."""
        return next((check.message for check in self.checks if not check.agrees), None)

    @property
    def summary(self) -> str:
        """The verdict in brief. A changed record comes first, since it explains the rest."""
        failed = [check for check in self.checks if not check.agrees]
        if any(check.name == "integrity" for check in failed):
            first = "" if len(failed) == 1 else f" {self.first_difference}"
            return f"DIFFERS. The record was changed after it was written.{first}"
        if failed:
            return f"DIFFERS. {self.first_difference}"
        if self.data == "not_given":
            return "AGREES with the oracle, from the recorded counts alone. The data were not seen."
        rest = "" if self.is_complete else " Results of resampling were taken as given."
        return f"AGREES with the data and with the oracle.{rest}"

    def to_dict(self) -> dict[str, Any]:
        """The verification as JSON values, with the keys of `casmi verify --json`."""
        return {
            "agrees": self.agrees,
            "first_difference": self.first_difference,
            "is_complete": self.is_complete,
            "data": self.data,
            "digest": self.digest,
            "checks": list(map(asdict, self.checks)),
            "unchecked": list(self.unchecked),
        }


def judged(name: str, outcome: str | None, differences: Iterable[str], agreement: str) -> Check:
    """The check that looks no further than the first difference."""
    first = next(iter(differences), None)
    if first is None:
        return Check(name, outcome, True, agreement)
    return Check(name, outcome, False, f"{first[0].upper()}{first[1:]}.")
