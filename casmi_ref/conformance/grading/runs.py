"""Put the cases to an implementation and judge its replies."""

import os
import shlex
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from casmi_ref.common.workers import Progress
from casmi_ref.conformance.adapters.csv_files import read_answers
from casmi_ref.conformance.adapters.process import DEFAULT_TIMEOUT, AdapterProcess
from casmi_ref.conformance.adapters.protocol import AdapterFunction, Ask, Reply, call_function
from casmi_ref.conformance.grading.allowances import (
    forms_found,
    judged_in,
    sparing_older_adapters,
)
from casmi_ref.conformance.grading.causes.diagnosis import with_causes
from casmi_ref.conformance.grading.report import Report, Unanswered
from casmi_ref.conformance.vectors.cases import Case, load_cases

FEWEST_TRIES = 10


def grade_function(function: AdapterFunction, cases: Iterable[Case] | None = None) -> Report:
    """Grade `function(operation, inputs)` in this process, on all the cases or those given.

    Parameters
    ----------
    function : callable
        Returns the fields of the result, or the main one bare. It raises ValueError to refuse
        the input, and NotImplementedError for what it does not support. It has no time limit.
    cases : iterable of Case, optional
        From `load_cases`.

    Examples
    --------
    >>> def my_coverage(operation, inputs):
    ...     return 1 - inputs["counts"].count(1) / sum(inputs["counts"])
    >>> grade_function(my_coverage, load_cases("paper", "coverage")).ok
    True
    """
    name = getattr(function, "__name__", type(function).__name__)
    return _grade(name, partial(call_function, function), cases)


def grade_command(
    command: Sequence[str],
    cases: Iterable[Case] | None = None,
    *,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Report:
    """Grade a program that speaks the protocol, allowing it `timeout` seconds for each case.

    A program that is silent or garbled on one case of every operation, and on at least ten in
    all, without one sound reply, is asked no more: the other cases are `not_run`.

    Parameters
    ----------
    command : sequence of str
        The program and its arguments, such as ["Rscript", "adapter.R"].
    cases : iterable of Case, optional
        From `load_cases`. All of them by default.
    timeout : float
        The first case's time includes start-up.
    progress : callable, optional
        Called with the number of cases done, and their total.

    Examples
    --------
    >>> import sys
    >>> ours = [sys.executable, "-m", "casmi_ref", "conformance", "adapter"]
    >>> grade_command(ours, load_cases(ids="coverage.letters"), timeout=60).ok
    True
    """
    with AdapterProcess(command, timeout) as adapter:
        name = shlex.join(map(os.fspath, command))
        return _grade(name, adapter.ask, cases, progress, can_give_up=True)


def grade_answers(path: str | os.PathLike[str], cases: Iterable[Case] | None = None) -> Report:
    r"""Grade a filled copy of the exported answers.csv. A case with no answer is unsupported.

    Parameters
    ----------
    path : path-like
        The file, as CSV or a workbook, or the folder that holds answers.csv.
    cases : iterable of Case, optional
        Those that were exported. All of them by default.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = "format,id,field,step,answer\n1,coverage.letters,value,1,0.7\n"
    ...     _ = Path(folder, "answers.csv").write_text(rows)
    ...     grade_answers(folder, load_cases(ids="coverage.letters"))
    Report(passed=1, failed=0, unsupported=0, causes=[])
    """
    chosen = load_cases() if cases is None else tuple(cases)
    return report_on(Path(path).name, chosen, read_answers(Path(path), chosen))


def report_on(name: str, cases: Sequence[Case], replies: Sequence[Reply]) -> Report:
    """The report on these replies, under the name that the adapter gave itself, if any."""
    stated = next((reply.implementation for reply in replies if reply.implementation), name)
    forms = forms_found(cases, replies)
    judged = [judged_in(forms, *both) for both in zip(cases, replies, strict=True)]
    results = with_causes([case for case, _ in judged], replies, [result for _, result in judged])
    return Report(stated, results)


def _grade(
    name: str,
    ask: Ask,
    cases: Iterable[Case] | None,
    progress: Progress | None = None,
    can_give_up: bool = False,
) -> Report:
    chosen = load_cases() if cases is None else tuple(cases)
    ask = sparing_older_adapters(ask, {case.operation for case in chosen})
    # A valid case of each operation goes first, so that one broken operation hides no other.
    order = sorted(range(len(chosen)), key=lambda index: chosen[index].expected is None)
    firsts = sorted({chosen[index].operation: index for index in reversed(order)}.values())
    replies: dict[int, Reply] = {}
    for index in dict.fromkeys([*firsts, *order]):
        replies[index] = ask(chosen[index])
        if progress:
            progress(len(replies), len(chosen))
        has_tried_all = len(replies) == max(len(firsts), FEWEST_TRIES)
        if can_give_up and has_tried_all and all(reply.is_broken for reply in replies.values()):
            break
    unasked = Reply("not_run", message=f"The adapter answered none of {len(replies)} cases.")
    report = report_on(name, chosen, [replies.get(i, unasked) for i in range(len(chosen))])
    if can_give_up and replies and all(reply.is_broken for reply in replies.values()):
        return Unanswered(name, report.results)
    return report
