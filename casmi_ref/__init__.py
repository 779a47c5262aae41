"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""

from casmi_ref.api import aqi, best_combinations, intervals, select, select_each, stability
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
from casmi_ref.extensions.combinations import Combination, Combinations
from casmi_ref.extensions.intervals import Interval, Intervals
from casmi_ref.extensions.quality import QualityIndex
from casmi_ref.extensions.stability import SetFrequency, Stability
from casmi_ref.method.estimators import CoverageEstimate
from casmi_ref.method.screen import IndependenceTest, ScreenEntry
from casmi_ref.method.step import SelectionStep
from casmi_ref.notices import Notice
from casmi_ref.pickles import redirect_old_modules
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings
from casmi_ref.version import __version__

__all__ = [
    "CasmiError",
    "Combination",
    "Combinations",
    "ContingencyTable",
    "CoverageEstimate",
    "DataError",
    "IndependenceTest",
    "Interval",
    "Intervals",
    "Notice",
    "ParameterError",
    "QualityIndex",
    "ScreenEntry",
    "Selection",
    "SelectionStep",
    "SetFrequency",
    "Settings",
    "Stability",
    "__version__",
    "aqi",
    "best_combinations",
    "casmi",
    "coverage",
    "entropy_plugin",
    "entropy_z",
    "independence_test",
    "intervals",
    "kappa_z",
    "mutual_information_z",
    "select",
    "select_each",
    "stability",
]

redirect_old_modules()
