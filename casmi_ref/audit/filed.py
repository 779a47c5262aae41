"""Verify a record, write its HTML report (the "page"), and check a page that was saved earlier.

A saved ("filed") page is confirmed only if rendering it again gives the same text, verdict
included.
"""

import html
import re
from collections.abc import Mapping
from concurrent.futures import Executor
from itertools import zip_longest
from typing import TypedDict, Unpack, cast

from attrs import evolve

from casmi_ref.audit.checks import Verifier
from casmi_ref.audit.content import (
    ParsedRecord,
    RecordBody,
    RecordError,
    current_build,
    parse_record,
)
from casmi_ref.audit.page import draw_page
from casmi_ref.audit.recording import Derivation, seal_record
from casmi_ref.audit.rerun import Rerun, run_again
from casmi_ref.audit.stored import MAX_SIZE, Record, load_record, read_limited
from casmi_ref.audit.verdicts import Check, Verification
from casmi_ref.audit.view import VERSION, Basis, View
from casmi_ref.common.workers import Progress
from casmi_ref.data import ReadOptions
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.reader import PathLike
from casmi_ref.version import __version__

# A page's meta tag states the source of its figures, the depth of its verification, and the version
# and build that wrote it.
_META_TAG = re.compile(
    r'<meta name="casmi-report" content="(file|table|copy|record|disputed) (full|quick) '
    rf'({VERSION}) ([0-9a-f]{{16}})">'
)
_VERDICT = re.compile(
    r'<meta name="casmi-report"[^\n]*|<!-- verdict -->.*?(?:<!-- end -->|\Z)', re.DOTALL
)
_READING = re.compile("<h3>How the copy.*?</table>", re.DOTALL)
_NEEDED = {
    "file": "the file that it was made from. Give that with --data",
    "table": "the table from Python that it was made from. Give that as the data",
    "copy": "the copy of the data that it was made from. Give that with --data",
}
_CONTEXT, _MOST_PASSAGES, _LONGEST_PASSAGE = 60, 10, 200


class VerifyKeywords(TypedDict, total=False):
    """The keywords that `report_html` shares with `verify`."""

    options: ReadOptions | None
    quick: bool
    max_size: int
    executor: Executor | None
    progress: Progress | None


def verify(
    record: Record | PathLike,
    data: TableLike | PathLike | None = None,
    y: ColumnLike | None = None,
    *,
    options: ReadOptions | None = None,
    quick: bool = False,
    report: PathLike | None = None,
    max_size: int = MAX_SIZE,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Run a record's analysis again, compare the whole record, and let the oracle repeat it.

    Parameters
    ----------
    record : Record or path
        A record from this release or an earlier one.
    data : table or path, optional
        The data. Without them, only the step from the recorded counts to the result is checked.
    y : column, optional
        The outcome's values, if they were given apart from the table.
    options : ReadOptions, optional
        The reader's size limits. For a copy of the file, also any options that cannot be guessed,
        such as its encoding.
    quick : bool
        Whether the oracle skips the permutations, subsamples and folds, which it repeats slowly.
    report : path or str, optional
        A saved HTML report, or its text. It must be exactly the report of this record.
    max_size : int
        The most bytes that the record's file, or the page's, may have.
    executor : concurrent.futures.Executor, optional
        Runs the permutations, subsamples and folds in parallel. It changes no result.
    progress : callable, optional
        Called with (done, total) in each long check.

    Returns
    -------
    Verification
        With `agrees`, `summary`, `first_difference`, `checks`, `unchecked` and `to_dict()`.

    Raises
    ------
    RecordError
        If the record is malformed, or the page can be neither confirmed nor shown to be wrong. The
        message then gives the record's verdict, and says what is needed to confirm the page.
    DataError
        If the data cannot be read.

    See Also
    --------
    record : Make a record.
    report_html : Write a record and its verdict as a page.

    Notes
    -----
    Agreement with the data shows that the record is a true account of an analysis of them. It does
    not show who made the record, nor that this was the only analysis that they ran.

    Examples
    --------
    >>> from casmi_ref.audit import record
    >>> X, y = {"smoker": list("yn" * 10)}, [1, 0] * 10
    >>> made = record(X, y)
    >>> verify(made, X, y, report=report_html(made, X, y)).agrees
    True
    >>> verify(made, X, y[::-1]).data
    'other_data'
    """
    filed = None if report is None else _read_page(report, max_size)
    verifier = make_verifier(record, data, y, options, quick, max_size, executor, progress)
    verdict = verifier.verify()
    if filed is not None:
        verdict = _with_page_check(verdict, filed, verifier)
    if verifier.record.is_from_this_build:
        return verdict
    # Add this caveat after the page check, since a page's text must not depend on the build.
    claim = "That another build wrote the record, as it says."
    return evolve(verdict, unchecked=(*verdict.unchecked, claim))


def report_html(
    record: Record | PathLike,
    data: TableLike | PathLike | None = None,
    y: ColumnLike | None = None,
    **options: Unpack[VerifyKeywords],
) -> str:
    """Verify a record, and write it with its verdict as one HTML page.

    Parameters
    ----------
    record : Record or path
        A record from this release or an earlier one.
    data : table or path, optional
        The data. With them, the page shows the analysis as it is run again, and not the record's
        own results. Without them, it marks each part that could not be confirmed.
    y : column, optional
        The outcome's values, if they were given apart from the table.
    **options
        `options`, `quick`, `max_size`, `executor` and `progress`, as in `verify`.

    Returns
    -------
    str
        The page, which has no scripts and needs no other file.

    Raises
    ------
    RecordError
        If the record is malformed.
    DataError
        If the data cannot be read.

    See Also
    --------
    verify : Check a record, and a page that was filed.

    Examples
    --------
    >>> from casmi_ref.audit import record
    >>> X, y = {"smoker": list("yn" * 10)}, [1, 0] * 10
    >>> "AGREES with the data" in report_html(record(X, y), X, y)
    True
    """
    return make_page(make_verifier(record, data, y, **options))[0]


def make_verifier(
    record: Record | PathLike,
    data: TableLike | PathLike | None,
    y: ColumnLike | None = None,
    options: ReadOptions | None = None,
    quick: bool = False,
    max_size: int = MAX_SIZE,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Verifier:
    """Parse a record and run its plan on the data, so that it is ready to be checked."""
    loaded = record if isinstance(record, Record) else load_record(record, max_size=max_size)
    parsed = parse_record(loaded.to_dict())
    rerun = run_again(parsed, data, y, options, executor, progress)
    return Verifier(parsed, rerun, quick, executor, progress)


def make_page(verifier: Verifier) -> tuple[str, Verification]:
    """Run the checks, and return the page and the verdict."""
    verdict = verifier.verify()
    return draw_page(verifier.view, verdict), verdict


def file_analyses(
    derivation: Derivation,
    statement: Mapping[str, str | None],
    with_page: bool,
    progress: Progress | None,
) -> tuple[Record, str, str | None]:
    """Return the record, the HTML report and the first difference that verification found.

    Without `with_page` nothing is verified, and the last two are "" and None.
    """
    record = seal_record(derivation, derivation.table.source, statement)
    if not with_page:
        return record, "", None
    parsed, rerun = parse_record(record.to_dict()), Rerun.of(derivation, "same_file")
    page, verdict = make_page(Verifier(parsed, rerun, quick=True, progress=progress))
    return record, page, verdict.first_difference


def _read_page(report: PathLike, max_size: int) -> str:
    """Return a report's HTML, given as text or as a path, with its line endings normalised."""
    is_html = isinstance(report, str) and report.startswith("<") and "\n" in report
    text = str(report) if is_html else read_limited(report, max_size).decode("utf-8-sig", "replace")
    return text.replace("\r\n", "\n").rstrip("\n")


def _with_page_check(verdict: Verification, filed: str, verifier: Verifier) -> Verification:
    tag, unchecked = _META_TAG.search(filed), verdict.unchecked
    fault = _reason_to_reject(filed, tag, verifier.record, verdict)
    fault = fault or _redraw(filed, tag, verifier, verdict)
    if tag and not fault and (tag[3], tag[4]) != (__version__, current_build()):
        claim = f"That casmi-ref {tag[3]}, build {tag[4]}, made the page, as it says."
        unchecked = (claim, *unchecked)
    check = Check("report", None, not fault, fault or "The page is the one that this record gives.")
    return evolve(verdict, checks=(*verdict.checks, check), unchecked=unchecked)


def _reason_to_reject(
    filed: str, tag: re.Match[str] | None, record: ParsedRecord, verdict: Verification
) -> str:
    """Say why the page must be wrong, if that is clear without drawing it again."""
    basis = tag[1] if tag else None
    reasons = {
        "It is not a page of this record, whose checksum it lacks.": record.checksum not in filed,
        "No page of this record can be relied on, since the record differs.": not verdict.agrees,
        "The page lacks the meta tag that says how it was made.": (
            not tag and not record.is_from_first_release
        ),
        "The page itself reports a difference.": basis == "disputed",
        "The page names a source that the record does not have.": (
            basis == ("table" if record.source else "file")
        ),
    }
    return next((words for words, applies in reasons.items() if applies), "")


def _redraw(
    filed: str, tag: re.Match[str] | None, verifier: Verifier, verdict: Verification
) -> str:
    """Draw the page again in the way that its meta tag states, and return the difference.

    Return "" if there is none. Raise RecordError if the page can be neither confirmed nor refuted.
    """
    record, current = verifier.record, verifier.view

    def unconfirmed(why: str) -> RecordError:
        return RecordError(f"The page cannot be confirmed. {why}\nThe record {verdict.summary}")

    if tag is None:
        raise unconfirmed(
            "Release 0.1.0 made it, or its meta tag was removed. Make a new page, and compare."
        )
    basis, depth, version, build = cast("tuple[Basis, str, str, str]", tag.groups())
    view = View(record, current.body if basis == current.basis else record, basis, version, build)
    doubt, claimed = _reason_to_doubt(view, depth, current, verdict), verdict
    if basis == "record" and current.is_derived:
        claimed = evolve(verifier, rerun=Rerun()).verify()
    elif depth == "quick" and not (verifier.quick or doubt):
        claimed = evolve(verifier, quick=True).verify()
    expected = draw_page(view, claimed).rstrip("\n")
    # The page cannot be confirmed, but the text outside its verdict may still prove it wrong.
    if doubt:
        filed, expected = _VERDICT.sub("", filed), _VERDICT.sub("", expected)
        # If this build wrote the record, the record alone has all the figures of a page that was
        # made from the original data.
        is_same_source = basis != "copy" and record.is_from_this_build
        can_draw = basis in (current.basis, "record") or is_same_source
        if filed == expected or not can_draw:
            raise unconfirmed(doubt)
    if filed == expected:
        return ""
    if basis == "copy" and _READING.findall(filed) != _READING.findall(expected):
        raise unconfirmed(f"This copy was read in another way. That needs {_NEEDED[basis]}.")
    if build == current_build():
        return f"The page is not the one that this record gives. {_first_change(filed, expected)}"
    raise unconfirmed(
        f"It says that another build made it, and this one writes it differently. To confirm it, "
        f"use casmi-ref {version}, build {build}. Or make a new page with casmi report.\n"
        f"{_passages(filed, expected)}"
    )


def _reason_to_doubt(page: View, depth: str, current: View, verdict: Verification) -> str:
    """Say why this verification cannot confirm all that the page claims, if it cannot."""
    if page.basis == "record":
        why = (
            "It was made without the data. The data give other notices, or another description of "
            "the file or its rows. Make a new page with casmi report."
        )
        return "" if _excusable_parts(current.body) == _excusable_parts(page.record) else why
    if (page.basis, current.basis) == ("file", "copy"):
        return f"The data given are only a copy, by their hash. That needs {_NEEDED['file']}."
    if page.basis != current.basis:
        return f"That needs {_NEEDED[page.basis]}."
    if depth == "full" and not verdict.is_complete:
        return "It says that the oracle repeated the resampling. Verify it without --quick."
    return ""


def _excusable_parts(body: RecordBody) -> list[object]:
    """Return the parts of a page that may differ for a copy of the data, or another build."""
    notices = [[(x.code, x.columns) for x in each.notices] for each in body.analyses]
    return [body.reading, notices, [each.flow for each in body.analyses]]


def _plain_text(line: str) -> str:
    return " ".join(html.unescape(re.sub("<[^<>]*>", "", line.replace("</t", " </t"))).split())


def _first_change(filed: str, expected: str) -> str:
    pairs = enumerate(zip_longest(filed.split("\n"), expected.split("\n"), fillvalue=""), 1)
    number, lines = next(((n, pair) for n, pair in pairs if pair[0] != pair[1]), (0, ("", "")))
    texts = list(map(_plain_text, lines))
    texts = texts if texts[0] != texts[1] else list(lines)  # Only the markup differs.
    place = next((i for i, (a, b) in enumerate(zip_longest(*texts)) if a != b), 0)
    start = max(0, place - _CONTEXT // 2)
    has, should = (repr(text[start : start + _CONTEXT]) for text in texts)
    return f"Line {number} has {has} in place of {should}."


def _passages(filed: str, expected: str) -> str:
    """List the sentences that only one of the two pages has."""
    bodies = (page.partition("<body>")[2].split("\n") for page in (filed, expected))
    old, new = (
        dict.fromkeys(x for line in lines for x in re.split(r"(?<=\.) ", _plain_text(line)) if x)
        for lines in bodies
    )
    lines, sides = [], [("Only the filed page has:", old, new), ("Only today's has:", new, old)]
    for title, own, other in sides:
        if found := [each[:_LONGEST_PASSAGE] for each in own if each not in other]:
            lines += [title, *(f"- {each}" for each in found[:_MOST_PASSAGES])]
            lines += [f"- and {len(found) - _MOST_PASSAGES:,} more"] * (len(found) > _MOST_PASSAGES)
    return "\n".join(lines) or _first_change(filed, expected)
