"""Records of an analysis, their verification through the oracle, and reports."""

from casmi_ref._compat import publish
from casmi_ref.audit.api import report_html, verify
from casmi_ref.audit.claims import ClaimCheck, Departure, Tie, check
from casmi_ref.audit.making.new_record import record
from casmi_ref.audit.qualifying.installation import FileCheck
from casmi_ref.audit.qualifying.qualification import Evidence, Qualification, qualify
from casmi_ref.audit.records.stored import Record, RecordError, load_record, record_schema
from casmi_ref.audit.verifying.verdicts import Check, Verification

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

publish(globals())
