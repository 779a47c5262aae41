"""The former home of these names."""

from casmi_ref.audit.records.results import Analysis

__all__ = ["Analysis"]
