"""Put the cases to an implementation, and grade its replies."""

import os
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from attrs import evolve

from casmi_ref.common.workers import Progress
from casmi_ref.conformance.cases import LATER_OPERATIONS, Case, load_cases
from casmi_ref.conformance.csv_files import read_answers
from casmi_ref.conformance.diagnosis import diagnose
from casmi_ref.conformance.forms import list_forms, restate_in_form
from casmi_ref.conformance.judge import Attempt, json_list
from casmi_ref.conformance.process import DEFAULT_TIMEOUT, AdapterProcess
from casmi_ref.conformance.protocol import AdapterFunction, Ask, Reply, call_function
from casmi_ref.conformance.report import Report, Unanswered

FEWEST_TRIES = 10
_WORDS_COMPARED = 5  # Earlier words of a crash's message can be warnings about earlier cases.

FormsInUse = Mapping[str, str]
"""The form that an implementation uses for each baseline, unless it is the specification's."""


def grade_function(function: AdapterFunction, cases: Iterable[Case] | None = None) -> Report:
    """Grade a Python function, in this process and with no time limit.

    Parameters
    ----------
    function : callable
        Called as `function(operation, inputs)`. It returns the fields of the result as a
        dictionary, or just the main value. It raises ValueError to refuse invalid input, and
        NotImplementedError to decline what it does not support.
    cases : iterable of Case, optional
        Cases from `load_cases`. All of them by default.

    Returns
    -------
    Report
        The verdict on each case. An exception in the function is a verdict, and is not raised.

    Raises
    ------
    KeyboardInterrupt
        If you interrupt the run. Use `grade_command` for code that may never return.

    See Also
    --------
    grade_command : Grade a program in any language.
    reference_adapter : The same kind of function for casmi-ref itself.

    Examples
    --------
    >>> def my_coverage(operation, inputs):
    ...     return 1 - inputs["counts"].count(1) / sum(inputs["counts"])
    >>> grade_function(my_coverage, load_cases("paper", "coverage")).ok
    True
    """
    name = getattr(function, "__name__", type(function).__name__)
    return _grade(name, partial(call_function, function), cases, progress=None, can_give_up=False)


def grade_command(
    command: Sequence[str],
    cases: Iterable[Case] | None = None,
    *,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Report:
    """Grade a program that follows the adapter protocol.

    The kit first tries one case of every operation, and at least ten cases in all. If none of them
    gets a valid reply, it stops, and the other cases get the verdict "not_run".

    Parameters
    ----------
    command : sequence of str
        The program and its arguments, such as ["Rscript", "adapter.R"].
    cases : iterable of Case, optional
        Cases from `load_cases`. All of them by default.
    timeout : float, default 10
        The seconds allowed for each case. The first case of each operation gets two minutes
        more, so that the program can start and compile.
    progress : callable, optional
        Called with the number of cases done, and their total.

    Returns
    -------
    Report
        The verdict on each case.

    Raises
    ------
    CasmiError
        If the program cannot be started, or the timeout is not between 0 and a day.

    See Also
    --------
    grade_function : Grade a Python function.
    grade_answers : Grade a file of answers.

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
    r"""Grade a filled copy of the answers.csv that `casmi conformance export` writes.

    Parameters
    ----------
    path : path-like
        The file, as CSV or a workbook, or the folder that holds answers.csv.
    cases : iterable of Case, optional
        The cases that were exported. All of them by default.

    Returns
    -------
    Report
        The verdict on each case. A case with no answer is unsupported.

    Raises
    ------
    CasmiError
        If the file cannot be read, or has an unknown id, field, step or format.

    See Also
    --------
    grade_command : Grade a program directly.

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
    return _make_report(Path(path).name, chosen, read_answers(Path(path), chosen))


def _grade(
    name: str, ask: Ask, cases: Iterable[Case] | None, progress: Progress | None, can_give_up: bool
) -> Report:
    chosen = load_cases() if cases is None else tuple(cases)
    # An operation counts as requested if the user named it, one of its cases, or its profile.
    requested = {c.operation for c in chosen if c.requested & {c.id, c.operation, c.profile}}
    ask = spare_older_adapters(ask, {case.operation for case in chosen}, requested)
    # Ask one valid case of each operation first. We give up only if none of those gets a reply,
    # so one broken operation cannot stop the others from being graded.
    order = sorted(range(len(chosen)), key=lambda index: chosen[index].expected is None)
    firsts = sorted({chosen[index].operation: index for index in reversed(order)}.values())
    tries = max(len(firsts), FEWEST_TRIES)
    unasked = Reply("not_run", message=f"The adapter answered none of {tries} cases.")
    replies = [unasked] * len(chosen)
    is_dead = can_give_up and bool(chosen)
    for done, index in enumerate(dict.fromkeys([*firsts, *order]), 1):
        replies[index] = ask(chosen[index])
        is_dead = is_dead and replies[index].is_broken
        if progress:
            progress(done, len(chosen))
        if is_dead and done == tries:
            break
    report = _make_report(name, chosen, replies)
    return Unanswered(name, report.results) if is_dead else report


def _make_report(name: str, cases: Sequence[Case], replies: Sequence[Reply]) -> Report:
    """Grade the replies. The name that the adapter gave itself, if any, replaces `name`."""
    stated = next((reply.implementation for reply in replies if reply.implementation), name)
    attempts = list(map(Attempt, cases, replies))
    forms = find_forms(attempts)
    return Report(stated, diagnose([judge_in_form(forms, each) for each in attempts]))


def find_forms(attempts: Iterable[Attempt]) -> FormsInUse:
    """Find, for each baseline, one form in which all its answers to the paper's cases are right.

    A program cannot pass by matching one form on some cases and another form on others.
    """
    answered = defaultdict(list)
    for each in sorted(attempts, key=lambda each: each.result.size):
        if each.case.operation == "baseline" and each.case.expected and each.reply.kind == "result":
            answered[each.case.input["method"]].append(each)
    found: dict[str, str] = {}
    for method, answers in answered.items():
        if any(each.result.failed for each in answers):
            settled = [each for each in answers if each.is_paper] or answers
            options = [{}, *({method: name} for name in list_forms(method))]
            fitting = [forms for forms in options if not any(_failures_in(forms, settled))]
            # The paper's cases cannot always tell two forms apart, so the other cases break a tie.
            found |= min(fitting, key=lambda forms: sum(_failures_in(forms, answers)), default={})
    return found


def _failures_in(forms: FormsInUse, answers: Sequence[Attempt]) -> Iterable[bool]:
    return (judge_in_form(forms, each).result.failed for each in answers)


def judge_in_form(forms: FormsInUse, attempt: Attempt) -> Attempt:
    """Judge an answer to `baseline` again, in the form that the implementation uses."""
    name = forms.get(attempt.case.input.get("method", ""))
    if not (name and attempt.case.expected and attempt.reply.result):
        return attempt
    picks = json_list(attempt.answer.get("selected", []))
    return Attempt(restate_in_form(attempt.case, name, picks), attempt.reply, name)


def spare_older_adapters(ask: Ask, operations: set[str], requested: Collection[str]) -> Ask:
    """Excuse a newer operation if the adapter treats a made-up operation in the same way.

    An adapter that was written before an operation existed may crash on it, or mistake it for
    another. There is no excuse for a timeout, for an operation that was asked for by name, or in
    a run of newer operations alone.
    """
    newer = set(LATER_OPERATIONS)
    undecided = newer - set(requested) if operations - newer else set()
    unknown: dict[str, Reply] = {}
    is_alive = False  # A program that never replies is broken, not old.

    def ask_sparingly(case: Case) -> Reply:
        nonlocal is_alive
        if case.operation in unknown:
            return unknown[case.operation]
        reply = ask(case)
        is_alive = is_alive or not reply.is_broken
        if case.operation not in undecided or not is_alive:
            return reply
        if Attempt(case, reply).result.failed:
            undecided.remove(case.operation)
            if _is_like_made_up(ask, case, reply):
                reply = unknown[case.operation] = evolve(reply, is_unknown_operation=True)
        elif case.expected != {"value": "0"}:  # A right answer of 0 could be luck.
            undecided.remove(case.operation)
        return reply

    return ask_sparingly


def _is_like_made_up(ask: Ask, case: Case, reply: Reply) -> bool:
    """Tell whether a made-up operation gets the same result, or fails with the same message."""
    # The made-up name is as long as the real one, so that a long message is cut at the same word.
    made_up = "no_such_operation".ljust(len(case.operation), "_")
    other = ask(evolve(case, operation=made_up))

    def ending(message: str) -> list[str]:
        """Return the last words of a message, without numbers, such as times or addresses."""
        # Python suggests a similar name for the real operation, but not for the made-up one.
        text = message.lower().partition("did you mean")[0].replace(made_up, case.operation)
        return re.findall(r"\b[a-z_]+\b", text)[-_WORDS_COMPARED:]

    is_alike = reply.kind == other.kind and ending(reply.message) == ending(other.message)
    return is_alike and reply.kind != "timeout" and repr(reply.result) == repr(other.result)
