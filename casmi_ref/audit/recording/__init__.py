"""Making a record of an analysis."""

from casmi_ref.audit.recording.making import record_of

__all__ = ["record_of"]
