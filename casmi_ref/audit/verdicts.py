"""The former home of these names."""

from casmi_ref.audit.verifying.verdicts import Check, Verification

__all__ = ["Check", "Verification"]
