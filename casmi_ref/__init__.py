"""The reference implementation of CASMI feature selection (Shi, Zhang and Ge, 2019)."""

from casmi_ref.api import select, select_each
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
    "ContingencyTable",
    "CoverageEstimate",
    "DataError",
    "IndependenceTest",
    "Notice",
    "ParameterError",
    "ScreenEntry",
    "Selection",
    "SelectionStep",
    "Settings",
    "__version__",
    "casmi",
    "coverage",
    "entropy_plugin",
    "entropy_z",
    "independence_test",
    "kappa_z",
    "mutual_information_z",
    "select",
    "select_each",
]
