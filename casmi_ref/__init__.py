"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""

from casmi_ref.api import select, select_each
from casmi_ref.extensions.combinations import Combination, Combinations
from casmi_ref.extensions.functions import aqi, best_combinations, intervals, stability
from casmi_ref.extensions.intervals import Interval, Intervals
from casmi_ref.extensions.quality import QualityIndex
from casmi_ref.extensions.stability import SetFrequency, Stability
from casmi_ref.method.counts import ContingencyTable
from casmi_ref.method.errors import CasmiError, DataError, Notice, ParameterError
from casmi_ref.method.estimators import (
    CoverageEstimate,
    casmi,
    coverage,
    entropy_plugin,
    entropy_z,
    kappa_z,
    mutual_information_z,
)
from casmi_ref.method.results import IndependenceTest, ScreenEntry, Selection, SelectionStep
from casmi_ref.method.screen import independence_test
from casmi_ref.method.settings import Settings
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
