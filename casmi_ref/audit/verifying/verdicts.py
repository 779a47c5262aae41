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

    Attributes
    ----------
    agrees, first_difference, summary
        The verdict.
    data : {"same_file", "same_table", "other_data", "not_given"}
        How the data that were given relate to those recorded.
    checks : tuple of Check
        The comparisons, in the order in which they were made.
    unchecked : tuple of str
        What the verdict does not cover.
    is_complete : bool
        Whether the oracle repeated every recorded number from the data.
    digest : str
        The record's digest.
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
        page = "".join(f" {check.message}" for check in self.checks if check.name == "report")
        if self.data == "not_given":
            alone = "AGREES with the oracle, from the recorded counts alone."
            return f"{alone} The data were not seen.{page}"
        quick = " Resampled results were taken as given by the oracle." * (not self.is_complete)
        reading = "Reading the cells as labels has no independent check."
        return f"AGREES with the data and with the oracle. {reading}{quick}{page}"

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
