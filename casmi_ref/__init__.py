"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""

from casmi_ref._compat import publish, redirect_old_modules
from casmi_ref.common.errors import CasmiError, DataError, ParameterError
from casmi_ref.common.notices import Notice
from casmi_ref.extensions.combinations import Combination, Combinations, best_combinations
from casmi_ref.extensions.held_out.comparison import Comparison, compare
from casmi_ref.extensions.held_out.evaluation import Evaluation, evaluate
from casmi_ref.extensions.held_out.methods import MethodResult
from casmi_ref.extensions.held_out.prediction import PredictedRows
from casmi_ref.extensions.held_out.validation import Validation, validate
from casmi_ref.extensions.intervals import Interval, Intervals, intervals
from casmi_ref.extensions.outcome_table.counting import outcome_table
from casmi_ref.extensions.outcome_table.result import OutcomeLine, OutcomeTable
from casmi_ref.extensions.quality import QualityIndex, aqi
from casmi_ref.extensions.stability import SetFrequency, Stability, stability
from casmi_ref.method.estimators import CoverageEstimate
from casmi_ref.method.screen import IndependenceTest, ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.method.table import Sample
from casmi_ref.selection.estimators import (
    ContingencyTable,
    casmi,
    coverage,
    entropy_plugin,
    entropy_z,
    independence_test,
    kappa_z,
    mutual_information_z,
)
from casmi_ref.selection.result import Selection
from casmi_ref.selection.select import select, select_each
from casmi_ref.selection.settings import Settings
from casmi_ref.version import __version__

__all__ = [
    "CasmiError",
    "Combination",
    "Combinations",
    "Comparison",
    "ContingencyTable",
    "CoverageEstimate",
    "DataError",
    "Evaluation",
    "IndependenceTest",
    "Interval",
    "Intervals",
    "MethodResult",
    "Notice",
    "OutcomeLine",
    "OutcomeTable",
    "ParameterError",
    "QualityIndex",
    "ScreenEntry",
    "Selection",
    "SelectionStep",
    "SetFrequency",
    "Settings",
    "Stability",
    "Validation",
    "__version__",
    "aqi",
    "best_combinations",
    "casmi",
    "compare",
    "coverage",
    "entropy_plugin",
    "entropy_z",
    "evaluate",
    "independence_test",
    "intervals",
    "kappa_z",
    "mutual_information_z",
    "outcome_table",
    "select",
    "select_each",
    "stability",
    "validate",
]

publish(globals())
redirect_old_modules()
