"""The former home of these names."""

from casmi_ref.audit.reporting.page import page

__all__ = ["page"]
