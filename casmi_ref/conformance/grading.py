"""Put the cases to an implementation and judge its replies."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from casmi_ref.conformance.cases import Case, load_cases
from casmi_ref.conformance.judge import judge
from casmi_ref.conformance.protocol import AdapterFunction, Reply, call_function
from casmi_ref.conformance.results import Report

Progress = Callable[[int, int | None], None]


def grade_function(
    function: AdapterFunction,
    cases: Iterable[Case] | None = None,
    *,
    progress: Progress | None = None,
) -> Report:
    """Grade `function(operation, inputs)` in this process, on all the cases or those given.

    It returns the fields of the result, or a bare number for `value`. It raises ValueError to
    refuse the input, and NotImplementedError for what it does not support.
    """
    chosen = load_cases() if cases is None else tuple(cases)
    replies = []
    for reply in map(partial(call_function, function), chosen):
        replies.append(reply)
        if progress:
            progress(len(replies), len(chosen))
    return report_on(getattr(function, "__name__", type(function).__name__), chosen, replies)


def report_on(name: str, cases: Sequence[Case], replies: Sequence[Reply]) -> Report:
    """The report on these replies, under the name that the adapter gave itself, if any."""
    stated = next((reply.implementation for reply in replies if reply.implementation), name)
    return Report(stated, tuple(map(judge, cases, replies)))
