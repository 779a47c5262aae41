"""Verify any implementation of CASMI against vectors that the oracle certifies."""

from casmi_ref.conformance.adapter import reference_adapter
from casmi_ref.conformance.answers import grade_answers
from casmi_ref.conformance.cases import Case, load_cases
from casmi_ref.conformance.grading import grade_command, grade_function
from casmi_ref.conformance.results import CaseResult, Report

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
