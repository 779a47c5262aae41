"""What right code may do otherwise: use another form of a baseline, or predate an operation."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from attrs import evolve

from casmi_ref.conformance.adapters.protocol import Ask, Reply
from casmi_ref.conformance.grading.judge import answer_in, as_list, judge
from casmi_ref.conformance.grading.verdicts import CaseResult
from casmi_ref.conformance.vectors.cases import LATER_OPERATIONS, PROFILES, Case, size_of
from casmi_ref.conformance.vectors.generator.forms import forms_of, in_form

Forms = Mapping[str, str]
"""The name of the form in use, for each baseline that is not in the specification's."""


def forms_found(cases: Sequence[Case], replies: Sequence[Reply]) -> Forms:
    """The one form, if any, in which all of a baseline's answers to the paper's cases are right.

    A program cannot pass by matching one form here and another there.
    """
    answered = defaultdict(list)
    for case, reply in sorted(zip(cases, replies, strict=True), key=lambda both: size_of(both[0])):
        if case.operation == "baseline" and case.expected and reply.kind == "result":
            answered[case.input["method"]].append((case, reply))
    found: dict[str, str] = {}
    for method, answers in answered.items():
        settled = [both for both in answers if PROFILES[both[0].profile] == "paper"] or answers
        # The paper's cases cannot always tell two forms apart, so the others break a tie.
        if any(judge(*both).failed for both in answers):
            fitting = [
                forms
                for forms in ({}, *({method: name} for name in forms_of(method)))
                if not any(judged_in(forms, *both)[1].failed for both in settled)
            ]
            found |= min(fitting, key=lambda forms: _failures(forms, answers), default={})
    return found


def _failures(forms: Forms, answers: Sequence[tuple[Case, Reply]]) -> int:
    return sum(judged_in(forms, *both)[1].failed for both in answers)


def judged_in(forms: Forms, case: Case, reply: Reply) -> tuple[Case, CaseResult]:
    """The case with the answer of the form in use, and the verdict by that answer."""
    name = forms.get(case.input.get("method", "")) if case.expected and reply.result else None
    if name:
        case = in_form(case, name, as_list(answer_in(case, reply).get("selected", [])))
    return case, evolve(judge(case, reply), form=name)


def sparing_older_adapters(ask: Ask, operations: Collection[str]) -> Ask:
    """Count a later operation as unsupported if the adapter treats a made-up one the same way.

    An adapter that predates an operation may crash on it, or take it for another. Whoever asks
    for later operations alone means to have them graded, and is not spared.
    """
    undecided = set() if set(operations) <= set(LATER_OPERATIONS) else set(LATER_OPERATIONS)
    unknown: dict[str, Reply] = {}
    is_alive = False  # A program that never replies is broken, not old.

    def sparing(case: Case) -> Reply:
        nonlocal is_alive
        if case.operation in unknown:
            return unknown[case.operation]
        reply = ask(case)
        is_alive = is_alive or not reply.is_broken
        if case.operation not in undecided or not is_alive:
            return reply
        if judge(case, reply).failed:
            undecided.remove(case.operation)
            other = ask(evolve(case, operation="no_such_operation"))
            if (other.kind, repr(other.result)) == (reply.kind, repr(reply.result)):
                message = (
                    "It treats this operation as it does a made-up one. "
                    f"To grade it anyway, give only --operation {case.operation}."
                )
                reply = unknown[case.operation] = Reply("unsupported", message=message)
        elif case.expected != {"value": "0"}:  # Many other operations also give 0.
            undecided.remove(case.operation)
        return reply

    return sparing
