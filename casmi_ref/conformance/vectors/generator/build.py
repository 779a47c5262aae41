"""A case from its input. Data is drawn from the case's own id, so no case can alter another."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from casmi_ref.conformance.vectors.cases import PROFILES, Case
from casmi_ref.conformance.vectors.generator.draws import Draws
from casmi_ref.conformance.vectors.generator.truth import Truth, truth_of

Inputs = dict[str, Any]

# Wide enough for any sound double-precision code, and for the ten digits that SAS and
# spreadsheets save by default. Finer agreement shows as correct digits.
_TOLERANCE = 1e-9
_STATISTIC_ERROR_A_ROW = 1e-13  # 2 n MIz multiplies the rounding of three entropies by 2 n
_MOST_DRAWS = 2000
_SELECT = ("SCR-1", "SCR-2", "SEL-1")
_CLAUSES = {
    "entropy_plugin": ("ENT-1", "ENT-2"),
    "entropy_z": ("ENT-1", "ENT-3"),
    "coverage": ("COV-1",),
    "mutual_information_z": ("ENT-1", "MI-1"),
    "kappa_z": ("KAP-1",),
    "casmi": ("SCO-1",),
    "independence_test": ("SCR-1",),
    "select": _SELECT,
    "select_each": (*_SELECT, "SEL-8"),
    "baseline": ("BAS-1",),
    "mutual_information_plugin": ("ENT-1", "ENT-2"),
    "conditional_mutual_information": ("ENT-1", "ENT-2", "BAS-1"),
    "kappa_half_width": ("EXT-8",),
    "aqi": ("EXT-9",),
}


def case(
    profile: str,
    name: str,
    reason: str,
    inputs: Inputs,
    clauses: Iterable[str] = (),
    asks: Iterable[str] = (),
    truth: Truth | None = None,
) -> Case:
    """The case whose id is `name`, which starts with its operation and a dot.

    `asks` names the details that an answer must also give. `truth` spares a second call to
    the oracle.
    """
    operation = name.partition(".")[0]
    truth = truth or truth_of(operation, inputs)
    if PROFILES[profile] in ("paper", "capacity") and truth.conventions:
        raise AssertionError(f"{name} depends on {sorted(truth.conventions)}")
    cited = {*_CLAUSES[operation], *clauses, *truth.conventions, *_shown(operation, inputs, truth)}
    return Case(
        id=name,
        profile=profile,
        operation=operation,
        clauses=tuple(sorted(cited)),
        reason=reason,
        input=inputs,
        expected=truth.expected | {detail: truth.details[detail] for detail in asks},
        intermediate=truth.intermediate,
        tolerances=_tolerances(operation, truth),
    )


def refused(profile: str, name: str, clause: str, reason: str, inputs: Inputs) -> Case:
    """A case whose input the oracle refuses."""
    operation = name.partition(".")[0]
    try:
        truth_of(operation, inputs)
    except ValueError:
        return Case(
            id=name,
            profile=profile,
            operation=operation,
            clauses=(clause,),
            reason=reason,
            input=inputs,
            expected=None,
            intermediate={},
            tolerances={},
        )
    raise AssertionError(f"The oracle accepts {name}")


def drawn(
    name: str,
    make: Callable[[Draws], Inputs],
    conventions: Iterable[str] = (),
    wanted: Callable[[Truth], object] = lambda _: True,
    start: int = 0,
) -> Inputs:
    """The id's first draw that is as wanted, and depends on exactly these conventions."""
    for attempt in range(start, start + _MOST_DRAWS):
        inputs = make(Draws(f"{name}#{attempt}"))
        truth = truth_of(name.partition(".")[0], inputs)
        if truth.conventions == set(conventions) and wanted(truth):
            return inputs
    raise AssertionError(f"No draw suits {name}")


def _shown(operation: str, inputs: Mapping[str, Any], truth: Truth) -> list[str]:
    """The paper's clauses that only some cases of an operation show."""
    can_be_clipped = operation in ("mutual_information_z", "kappa_z", "casmi")
    shown = {
        "SCO-2": inputs.get("u", 1) != 1,
        "SCO-3": can_be_clipped and truth.expected["value"].startswith("-"),
        "SEL-2": truth.details.get("stop_reason") == "no_improvement"
        and "SEL-3" not in truth.conventions,
        "NUM-1": operation == "select" and "n_features" in inputs and "fill" not in inputs,
        "NUM-2": "fill" in inputs,
    }
    return [clause for clause, is_shown in shown.items() if is_shown]


def _tolerances(operation: str, truth: Truth) -> dict[str, dict[str, float]]:
    tolerances = {"default": {"absolute": _TOLERANCE, "relative": _TOLERANCE}}
    if operation == "independence_test":
        absolute = max(_TOLERANCE, float(f"{truth.intermediate['n'] * _STATISTIC_ERROR_A_ROW:.0e}"))
        wide = {"absolute": absolute, "relative": _TOLERANCE}
        tolerances |= {"statistic": wide, "p_value": wide}
    return tolerances
