"""What grading returns: a verdict for each case, and their sums."""

import platform
from collections import Counter
from collections.abc import Iterable
from statistics import median_low
from typing import Any, Literal

from attrs import asdict, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.conformance.adapters.protocol import PROTOCOL_VERSION
from casmi_ref.conformance.vectors.cases import OPERATIONS, PROFILES, VECTORS_VERSION
from casmi_ref.version import __version__

Verdict = Literal["pass", "fail", "unsupported", "crash", "timeout", "invalid", "not_run"]
Check = Literal["pass", "fail"] | None
Conclusion = Literal["passed", "differs", "failed"]
Grouping = Literal["source", "profile", "operation"]


@fills_new_fields
@frozen(kw_only=True)
class CaseResult:
    """One case's verdict.

    Attributes
    ----------
    id, profile, operation, clauses
        Those of the `Case`.
    verdict : str
        "pass", "fail", "unsupported", "crash", "timeout", "invalid" or "not_run".
    message : str
        The first difference, or what the implementation did in place of answering.
    digits : float or None
        The fewest correct digits among its numbers: -log10 of the relative error, up to 15.
    step : int or None
        The first step, from 1, at which its selection diverges.
    cause : str or None
        The id of the mistake that explains the failure, if one does.
    selection, numbers : {"pass", "fail"} or None
        The verdicts on the features picked, and on the numbers. None where none were checked.
    form : str or None
        The form of a baseline that it was judged by, if not the specification's.
    size : int
        How many counts or labels the input holds.

    Examples
    --------
    >>> from casmi_ref.conformance import grade_function, load_cases
    >>> cases = load_cases(ids="select.halves")
    >>> (result,) = grade_function(lambda *request: {"selected": ["x1", "x2"]}, cases).results
    >>> result.verdict, result.selection, result.numbers
    ('pass', 'pass', None)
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
    selection: Check = None
    numbers: Check = None
    form: str | None = None
    size: int = 0

    @property
    def failed(self) -> bool:
        """Whether the case counts against the implementation."""
        return self.verdict not in ("pass", "unsupported")

    @property
    def is_wrong(self) -> bool:
        """Whether it is a failure that no other choice of conventions can account for."""
        is_garbled = self.verdict in ("invalid", "not_run")
        return is_garbled or (self.failed and PROFILES[self.profile] in ("paper", "capacity"))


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


def conclusion_of(results: Iterable[CaseResult]) -> Conclusion:
    """The word for a run. "differs" means that only conventions or extensions did not match."""
    cases = list(results)
    if any(case.is_wrong for case in cases):
        return "failed"
    if any(case.failed for case in cases):
        return "differs"
    return "passed" if any(case.verdict == "pass" for case in cases) else "failed"


def checks_of(results: Iterable[CaseResult]) -> dict[str, dict[str, int]]:
    """How many selections were right and wrong, and how many cases had right and wrong numbers."""
    cases = list(results)
    parts = {"selections": [c.selection for c in cases], "numbers": [c.numbers for c in cases]}
    return {
        name: {"passed": checks.count("pass"), "failed": checks.count("fail")}
        for name, checks in parts.items()
    }


def kit_versions() -> dict[str, Any]:
    """What did the grading."""
    return {
        "casmi_ref": __version__,
        "vectors": VECTORS_VERSION,
        "protocol": PROTOCOL_VERSION,
        "python": platform.python_version(),
        "platform": platform.platform(),
    }
