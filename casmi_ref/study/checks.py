"""The paper's figures that need no sampling, computed again."""

from attrs import frozen

from casmi_ref.selection.settings import ESTIMATORS
from casmi_ref.study import printed
from casmi_ref.study.entropy import expected_entropy, triangle_entropy
from casmi_ref.study.truth import script_irr

_TITLES = {"plugin": "the plug-in entropy", "z": "Hz"}


@frozen
class PaperCheck:
    """A figure as the paper prints it, and as computed here."""

    name: str
    printed: str
    computed: float

    @property
    def agrees(self) -> bool:
        """Whether the computed figure rounds to the printed one."""
        return printed.rounds_to(self.computed, self.printed)


def paper_checks() -> tuple[PaperCheck, ...]:
    """The true entropy, Table 1, and the IRR values of Table 2, on the authors' script's scale.

    >>> all(check.agrees for check in paper_checks())
    True
    """
    checks = [PaperCheck("Section 2.2: true entropy", printed.ENTROPY, triangle_entropy())]
    for estimator in ESTIMATORS:
        for n, text in printed.TABLE_1[estimator].items():
            name = f"Table 1: mean of {_TITLES[estimator]} at n = {n}"
            checks.append(PaperCheck(name, text, expected_entropy(estimator, n)))
    for subset, text in printed.TABLE_2_VALUES.items():
        features = ", ".join(f"X{number}" for number in subset)
        name = f"Table 2: IRR of {features}, on the script's scale"
        checks.append(PaperCheck(name, text, script_irr(subset)))
    return tuple(checks)
