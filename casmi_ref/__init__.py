"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""

from casmi_ref.api import (
    aqi,
    best_combinations,
    compare,
    intervals,
    outcome_table,
    select,
    select_each,
    stability,
    validate,
)
from casmi_ref.errors import CasmiError, DataError, ParameterError
from casmi_ref.estimators import (
    ContingencyTable,
    casmi,
    coverage,
    entropy_plugin,
    entropy_z,
    independence_test,
    kappa_z,
    mutual_information_z,
)
from casmi_ref.extensions.combinations import Combinations
from casmi_ref.extensions.held_out.comparison import Comparison
from casmi_ref.extensions.held_out.validation import Validation
from casmi_ref.extensions.intervals import Intervals
from casmi_ref.extensions.outcome_table import OutcomeTable
from casmi_ref.extensions.quality import QualityIndex
from casmi_ref.extensions.stability import Stability
from casmi_ref.method.estimators import CoverageEstimate
from casmi_ref.method.screen import IndependenceTest, ScreenEntry
from casmi_ref.method.step import SelectionStep
from casmi_ref.notices import Notice
from casmi_ref.pickles import redirect_old_modules
from casmi_ref.results.combinations import Combination
from casmi_ref.results.held_out import MethodResult
from casmi_ref.results.intervals import Interval
from casmi_ref.results.outcome_table import OutcomeLine
from casmi_ref.results.stability import SetFrequency
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings
from casmi_ref.version import __version__

__all__ = [
    "CasmiError",
    "Combination",
    "Combinations",
    "Comparison",
    "ContingencyTable",
    "CoverageEstimate",
    "DataError",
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

redirect_old_modules()
