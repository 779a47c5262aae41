"""Records of an analysis, their verification through the oracle, and reports."""

from casmi_ref.audit.claims import check
from casmi_ref.audit.qualifying.qualification import qualify
from casmi_ref.audit.recording.making import record
from casmi_ref.audit.records.stored import Record, RecordError, load_record, record_schema
from casmi_ref.audit.reporting.page import report_html
from casmi_ref.audit.verifying.checks import verify

__all__ = [
    "Record",
    "RecordError",
    "check",
    "load_record",
    "qualify",
    "record",
    "record_schema",
    "report_html",
    "verify",
]
