"""The former home of these names."""

from casmi_ref.audit.qualifying.qualification import Evidence, Qualification

__all__ = ["Evidence", "Qualification"]
