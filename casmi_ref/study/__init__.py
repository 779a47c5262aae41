"""The paper's simulations, tables and figures."""

from casmi_ref.study.comparison import compare_with_table_2
from casmi_ref.study.entropy import entropy_study
from casmi_ref.study.irr import irr_study
from casmi_ref.study.model import simulate
from casmi_ref.study.null import null_study
from casmi_ref.study.results import write_results
from casmi_ref.study.truth import information_recovery_ratio, joint_distribution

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
