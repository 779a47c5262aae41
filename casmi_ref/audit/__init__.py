"""Records of an analysis, their verification through the oracle, and reports."""

from casmi_ref.audit.api import report_html, verify
from casmi_ref.audit.claims import check
from casmi_ref.audit.making.new_record import record
from casmi_ref.audit.qualifying.qualification import qualify
from casmi_ref.audit.records.stored import Record, RecordError, load_record, record_schema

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
