"""Test any implementation of CASMI against cases whose answers the oracle has computed."""

from casmi_ref._compat import publish
from casmi_ref.conformance.cases import Case, load_cases
from casmi_ref.conformance.judge import CaseResult
from casmi_ref.conformance.reference import reference_adapter
from casmi_ref.conformance.report import Report, Unanswered
from casmi_ref.conformance.runs import grade_answers, grade_command, grade_function

__all__ = [
    "Case",
    "CaseResult",
    "Report",
    "grade_answers",
    "grade_command",
    "grade_function",
    "load_cases",
    "reference_adapter",
]

publish(globals())
