"""What grading returns: a verdict for each case, and their sums."""

import platform
from collections import Counter
from collections.abc import Iterable
from statistics import median_low
from typing import Any, Literal

from attrs import asdict, frozen

from casmi_ref.conformance.adapters.protocol import PROTOCOL_VERSION
from casmi_ref.conformance.vectors.cases import OPERATIONS, PROFILES, VECTORS_VERSION
from casmi_ref.version import __version__

Verdict = Literal["pass", "fail", "unsupported", "crash", "timeout", "invalid", "not_run"]
Grouping = Literal["source", "profile", "operation"]


@frozen(kw_only=True)
class CaseResult:
    """One case's verdict.

    `digits` is the fewest correct digits among its numbers, `step` the first step at which its
    selection diverges, and `cause` the id of the likely mistake.
    """

    id: str
    profile: str
    operation: str
    clauses: tuple[str, ...]
    verdict: Verdict
    message: str = ""
    digits: float | None = None
    step: int | None = None
    cause: str | None = None

    @property
    def failed(self) -> bool:
        """Whether the case counts against the implementation."""
        return self.verdict not in ("pass", "unsupported")


@frozen
class Tally:
    """The sums of some results. Passing nothing is not a pass, and neither is "unsupported"."""

    passed: int
    failed: int
    unsupported: int
    fewest_digits: float | None
    median_digits: float | None

    @classmethod
    def of(cls, results: Iterable[CaseResult]) -> "Tally":
        """Count them."""
        cases = list(results)
        digits = [case.digits for case in cases if case.digits is not None]
        return cls(
            sum(case.verdict == "pass" for case in cases),
            sum(case.failed for case in cases),
            sum(case.verdict == "unsupported" for case in cases),
            min(digits, default=None),
            median_low(digits) if digits else None,
        )

    @property
    def verdict(self) -> str:
        """One of "fail", "unsupported", "partial" (some of the cases unsupported) and "pass"."""
        if self.failed or not self.passed:
            return "fail" if self.failed else "unsupported"
        return "partial" if self.unsupported else "pass"

    def to_dict(self) -> dict[str, Any]:
        """The sums as JSON values."""
        return {"verdict": self.verdict, **asdict(self)}


def tallies_of(results: Iterable[CaseResult], by: Grouping) -> dict[str, Tally]:
    """The sums for each group that has a case."""
    groups: dict[str, list[CaseResult]] = {}
    for case in results:
        name = PROFILES[case.profile] if by == "source" else getattr(case, by)
        groups.setdefault(name, []).append(case)
    order = sorted(groups, key=OPERATIONS.index) if by == "operation" else groups
    return {name: Tally.of(groups[name]) for name in order}


def causes_of(results: Iterable[CaseResult]) -> dict[str, int]:
    """The named mistakes, with the number of failures that each explains, most first."""
    return dict(Counter(case.cause for case in results if case.cause).most_common())


def kit_versions() -> dict[str, Any]:
    """What did the grading."""
    return {
        "casmi_ref": __version__,
        "vectors": VECTORS_VERSION,
        "protocol": PROTOCOL_VERSION,
        "python": platform.python_version(),
        "platform": platform.platform(),
    }
