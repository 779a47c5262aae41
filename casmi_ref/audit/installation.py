"""The former home of these names."""

from casmi_ref.audit.qualifying.installation import FileCheck

__all__ = ["FileCheck"]
