"""The paper's simulations, tables and figures."""

from casmi_ref._compat import publish
from casmi_ref.study.entropy import EntropyRow, EntropyStudy, entropy_study
from casmi_ref.study.irr import (
    IntervalComparison,
    IrrRow,
    IrrStudy,
    Timing,
    compare_with_table_2,
    irr_study,
)
from casmi_ref.study.model import information_recovery_ratio, joint_distribution, simulate
from casmi_ref.study.null import NullRow, NullStudy, null_study
from casmi_ref.study.report import write_results

__all__ = [
    "compare_with_table_2",
    "entropy_study",
    "information_recovery_ratio",
    "irr_study",
    "joint_distribution",
    "null_study",
    "simulate",
    "write_results",
]

publish(globals())
