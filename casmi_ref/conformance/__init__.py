"""Verify any implementation of CASMI against vectors that the oracle certifies."""

from casmi_ref.conformance.adapters.reference import reference_adapter
from casmi_ref.conformance.grading.report import Report
from casmi_ref.conformance.grading.runs import grade_answers, grade_command, grade_function
from casmi_ref.conformance.grading.verdicts import CaseResult
from casmi_ref.conformance.vectors.cases import Case, load_cases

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
