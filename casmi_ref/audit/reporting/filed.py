"""Whether a filed page is the page of a record. It is drawn again, and must be the same text."""

import html
import re
from itertools import zip_longest

from attrs import evolve

from casmi_ref.audit.records.environment import build
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.stored import RecordError, limited_bytes
from casmi_ref.audit.reporting.page import page
from casmi_ref.audit.reporting.view import view_of
from casmi_ref.audit.verifying.derivation_checks import is_this_build
from casmi_ref.audit.verifying.evidence import Evidence
from casmi_ref.audit.verifying.examiner import Examiner
from casmi_ref.audit.verifying.verdicts import Check, DataMatch, Verification
from casmi_ref.data.reader import PathLike
from casmi_ref.version import __version__

# What the page says it was drawn from, how far it was verified, and by which version and build.
_MARK = re.compile(
    r'<meta name="casmi-report" content="(file|table|copy|record|disputed) (full|quick) '
    r'([0-9][0-9a-z.+]{0,30}) ([0-9a-f]{16})">'
)
_MATCHES: dict[str, DataMatch] = {"file": "same_file", "table": "same_table", "record": "not_given"}
_AGAIN = "Make a new page with casmi report, and compare the two"
_CONTEXT = 60


def page_text(report: PathLike, max_size: int) -> str:
    """The HTML that was given, or that of the file, whatever its line endings."""
    is_html = isinstance(report, str) and report.startswith("<") and "\n" in report
    text = (
        str(report) if is_html else limited_bytes(report, max_size).decode("utf-8-sig", "replace")
    )
    return text.replace("\r\n", "\n").rstrip("\n")


def page_check(filed: str, examiner: Examiner, result: Verification) -> tuple[Check, list[str]]:
    """The check of a page, and what it leaves unchecked."""
    content, mark = examiner.content, _MARK.search(filed)
    if objection := _objection(filed, content, result, mark[1] if mark else None):
        return _differs(objection)
    if mark is None:
        raise RecordError(f"The page is from release 0.1.0, or has lost its mark. {_AGAIN}.")
    basis, depth, version, made_by = mark.groups()
    seen = view_of(examiner).basis
    has_its_data = basis == seen != "record"
    # Without the page's data, the record stands in for them, if it holds all that they would give.
    can_stand_in = basis == "record" or (basis != "copy" and is_this_build(content))
    if not has_its_data and not can_stand_in:
        raise RecordError(
            "This page can be checked only with the data that it was made from, since it shows "
            "more than the record holds. Give them with --data."
        )
    evidence = examiner.evidence if has_its_data else Evidence(_MATCHES[basis])
    claimed = evolve(examiner, evidence=evidence, quick=depth == "quick", assumes=True)
    due = page(claimed, claimed.verification(), (version, made_by)).rstrip("\n")
    if filed == due:
        if (
            basis == "record"
            and seen != "record"
            and (seen == "copy" or not is_this_build(content))
        ):
            message = (
                "The page fits the record, but was made without the data. Its notices and its "
                "account of the reading are not confirmed: make a new page with casmi report."
            )
            return Check("report", None, True, message), ["The page's notices and reading."]
        if has_its_data or basis == "record":
            message = "The page is the one that this record gives."
            claim = f"That casmi-ref {version}, build {made_by}, made the page, as it says."
            is_ours = (version, made_by) == (__version__, build())
            return Check("report", None, True, message), [] if is_ours else [claim]
        what = "the data" if result.data == "not_given" else "the original file"
        message = f"The page fits the record, but confirming what it says needs {what}."
        unseen = f"The page's own verdict, and all else on it that needs {what}."
        return Check("report", None, True, message), [unseen]
    difference = _first_difference(filed, due)
    if made_by != build():
        raise RecordError(
            f"The page says that another build made it (casmi-ref {version}, build {made_by}), and "
            f"it cannot be confirmed by this one. {difference} {_AGAIN}, or use that build."
        )
    return _differs(f"The page is not the one that this record gives. {difference}")


def _objection(filed: str, content: Json, result: Verification, basis: str | None) -> str:
    """What rules a page out before it is drawn again."""
    objections = {
        "It is no page of this record, whose checksum it lacks.": content["checksum"] not in filed,
        "No page of this record can be relied on, since the record differs.": not result.agrees,
        "The page has lost the mark that says how it was made.": not basis
        and content["format"] > 1,
        "The page itself reports a difference.": basis == "disputed",
        "The page names a source that the record does not have.": (
            basis == ("table" if content["source"] else "file")
        ),
    }
    return next((words for words, holds in objections.items() if holds), "")


def _differs(message: str) -> tuple[Check, list[str]]:
    return Check("report", None, False, message), []


def _first_difference(filed: str, due: str) -> str:
    pairs = enumerate(zip_longest(filed.split("\n"), due.split("\n"), fillvalue=""), 1)
    number, lines = next(((n, pair) for n, pair in pairs if pair[0] != pair[1]), (0, ("", "")))
    texts = [" ".join(html.unescape(re.sub("<[^<>]*>", " ", line)).split()) for line in lines]
    texts = texts if texts[0] != texts[1] else list(lines)  # Only the markup differs.
    place = next((i for i, (a, b) in enumerate(zip_longest(*texts)) if a != b), 0)
    start = max(0, place - _CONTEXT // 2)
    has, should = (repr(text[start : start + _CONTEXT]) for text in texts)
    return f"Line {number} has {has} in place of {should}."
