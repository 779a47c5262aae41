"""Record an analysis, verify the record with the independent oracle, and report it as a page.

The modules follow the life of a record:

- Making one: `recording` runs a plan, and adds the counts and the hashes.
- Storing it: `stored` has the file, and `content` the typed values, with `stored_extras`, `counts`
  and `hashes`.
- Verifying it: `rerun` runs the plan on the data again, and `other_data` says how data differ.
  `checks` runs every check, with `oracle_checks` and `extra_checks`. `excuses` says what may go
  unchecked, and `verdicts` holds the result.
- Reporting it: `view` decides what may be shown, and `page` draws that, with `data_account`,
  `chart` and the templates.
- `filed` has `verify` and `report_html`, and checks a page that someone has filed (kept or sent).

`claims` checks a published selection, and `qualification` checks an installation.
"""

from casmi_ref._compat import publish
from casmi_ref.audit.claims import ClaimCheck, Departure, Tie, check
from casmi_ref.audit.content import RecordError
from casmi_ref.audit.filed import report_html, verify
from casmi_ref.audit.qualification import Evidence, FileCheck, Qualification, qualify
from casmi_ref.audit.recording import record
from casmi_ref.audit.stored import Record, load_record, record_schema
from casmi_ref.audit.verdicts import Check, Verification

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
