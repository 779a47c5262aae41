"""The former home of these names."""

from casmi_ref.audit.verifying.checks import verify_table

__all__ = ["verify_table"]
