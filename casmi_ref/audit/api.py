"""Verifying a record and its filed page, and making that page."""

from concurrent.futures import Executor
from typing import Any

from attrs import evolve

from casmi_ref.audit.records.request import upgraded
from casmi_ref.audit.records.stored import MAX_SIZE, Record, load_record
from casmi_ref.audit.reporting.filed import page_check, page_text
from casmi_ref.audit.reporting.page import page
from casmi_ref.audit.verifying.evidence import gather_evidence
from casmi_ref.audit.verifying.examiner import Examiner
from casmi_ref.audit.verifying.verdicts import Verification
from casmi_ref.common.workers import Progress
from casmi_ref.data import ReadOptions
from casmi_ref.data.reader import PathLike


def verify(
    record: Record | PathLike,
    data: Any = None,
    y: Any = None,
    *,
    options: ReadOptions | None = None,
    quick: bool = False,
    report: PathLike | None = None,
    max_size: int = MAX_SIZE,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Run a record's request again, compare all of the record, and replay it through the oracle.

    Parameters
    ----------
    record : Record or path
        A record in format 1 or 2.
    data : table or path, optional
        The data. Without them, only the step from the recorded counts to the result is checked.
    y : column, optional
        The outcome's values, if they were given apart from the table.
    options : ReadOptions, optional
        How to read a copy of the file whose form cannot be inferred, and the reader's limits.
    quick : bool
        Spare the oracle the permutations, subsamples and folds, which it replays slowly.
    report : path or str, optional
        A filed page, or its HTML, which must be exactly the page of this record.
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

    Notes
    -----
    Agreement with the data shows that the report is a true account of an analysis of them. It does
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
    filed = None if report is None else page_text(report, max_size)
    examiner = examine(record, data, y, options, quick, max_size, executor, progress)
    result = examiner.verification()
    if filed is None:
        return result
    check, unchecked = page_check(filed, examiner, result)
    return evolve(result, checks=(*result.checks, check), unchecked=(*unchecked, *result.unchecked))


def report_html(record: Record | PathLike, data: Any = None, y: Any = None, **options: Any) -> str:
    """The report to file: one HTML page, with the verdict of `verify`.

    Parameters
    ----------
    record, data, y, **options
        As in `verify`, but for `report`.

    Notes
    -----
    With the data, the page is drawn from the request run again, and not from the record's
    results. Without them, it marks each part that could not be confirmed.

    Examples
    --------
    >>> from casmi_ref.audit import record
    >>> X, y = {"smoker": list("yn" * 10)}, [1, 0] * 10
    >>> "AGREES with the data" in report_html(record(X, y), X, y)
    True
    """
    examiner = examine(record, data, y, **options)
    return page(examiner, examiner.verification())


def examine(
    record: Record | PathLike,
    data: Any,
    y: Any = None,
    options: ReadOptions | None = None,
    quick: bool = False,
    max_size: int = MAX_SIZE,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Examiner:
    """The record with the evidence of its data, ready to be checked."""
    loaded = record if isinstance(record, Record) else load_record(record, max_size=max_size)
    stored = loaded.to_dict()
    evidence = gather_evidence(upgraded(stored), data, y, options, executor, progress)
    return Examiner(stored, evidence, quick, executor, progress)
