import math

import pytest

from casmi_ref.conformance import grade_function, load_cases, reference_adapter
from casmi_ref.conformance.cases import LATER_OPERATIONS
from casmi_ref.conformance.forms import FORMS as KNOWN_FORMS
from casmi_ref.conformance.protocol import Reply
from casmi_ref.conformance.runs import spare_older_adapters
from tests.conformance.spoiling import FORMS, picks_only, spoiled

BASELINES = load_cases(["baselines", "ties"], "baseline")
MIXED = [
    c for c in load_cases("paper") if c.operation in ("mutual_information_z", *LATER_OPERATIONS)
]


def cases_of(form):
    cases = [
        case
        for case in load_cases("paper", "baseline")
        if len(case.input["names"]) <= 40 and not case.id.endswith("long")
    ]
    return [case for case in cases if form.startswith(case.input["method"] + "_")]


@pytest.mark.parametrize("form", KNOWN_FORMS)
def test_each_form_passes_and_is_named(form):
    report = grade_function(spoiled(form), cases_of(form))
    assert {(result.verdict, result.form) for result in report.results} == {("pass", form)}
    assert f"in the form {form}" in " ".join(str(report).split())
    assert form in FORMS


@pytest.mark.parametrize(("form", "named"), [("jmi_expanded", None), ("cmim_uncapped",) * 2])
def test_picks_alone_name_a_form_only_if_it_picks_differently(form, named):
    report = grade_function(picks_only(spoiled(form)), cases_of(form))
    assert {(result.verdict, result.form) for result in report.results} == {("pass", named)}


@pytest.mark.parametrize("unit", ["in bits", "in base 10"])
def test_scores_in_another_unit_pass(unit):
    report = grade_function(spoiled(unit, "jmi_expanded"), BASELINES)
    assert report.ok
    named = {f"{form} {unit}".replace(" ", "_") for form in ("jmi_expanded", "disr")}
    assert named < {result.form for result in report.results}
    assert f"as in BAS-1, {unit}." in " ".join(str(report).split())


def test_one_form_must_hold_for_every_case():
    def fickle(operation, inputs):
        return spoiled("jmi_mean" if len(inputs["outcome"]) > 50 else "jmi_expanded")(
            operation, inputs
        )

    assert grade_function(fickle, cases_of("jmi_")).conclusion == "failed"


def crashes(inputs):
    raise KeyError


def refuses(inputs):
    raise ValueError("unknown operation")


@pytest.mark.parametrize(
    "otherwise",
    [crashes, refuses, lambda _: math.nan, lambda x: reference_adapter("mutual_information_z", x)],
)
def test_an_older_adapter_is_not_failed_for_operations_that_it_never_saw(otherwise):
    def older(operation, inputs):
        is_known = operation == "mutual_information_z"
        return reference_adapter(operation, inputs) if is_known else otherwise(inputs)

    report = grade_function(older, MIXED)
    verdicts = {name: tally.verdict for name, tally in report.tallies("operation").items()}
    assert verdicts == {"mutual_information_z": "pass"} | dict.fromkeys(
        LATER_OPERATIONS, "unsupported"
    )
    assert "(excused: 24 unknown operation)" in " ".join(str(report).split())
    assert grade_function(older, MIXED[-24:]).failures


@pytest.mark.parametrize(
    "filters",
    [
        {"operations": ["coverage", "conditional_mutual_information"]},
        {"profiles": ["errors", "information"]},
        {"ids": ["coverage.letters", "conditional_mutual_information.parity"]},
    ],
)
def test_an_operation_that_was_asked_for_by_name_fails_with_its_error(filters):
    def crashing(operation, inputs):
        return 1 / 0 if "columns" in inputs else reference_adapter(operation, inputs)

    results = grade_function(crashing, load_cases(**filters)).results
    named = {(r.verdict, r.message) for r in results if r.operation.startswith("conditional")}
    assert named == {("crash", "ZeroDivisionError: division by zero")}


@pytest.mark.parametrize("kind", ["error", "crash"])
@pytest.mark.parametrize(
    ("message", "is_excused"),
    [
        ("At 12:07, 0x7f3a has no attribute '{}'", True),
        ("Warning: slow. At 12:07, 0x7f3a has no attribute '{}'. Did you mean: 'other'?", True),
        ("math domain error", False),
        ("In {}: division by zero", False),
    ],
)
def test_a_newer_operation_is_excused_only_if_it_fails_as_a_made_up_one(kind, message, is_excused):
    def adapter(case):
        if case.operation == "mutual_information_z":
            return Reply("unsupported")
        words = "At 12:08, 0x7b2c has no attribute '{}'"
        words = message if case.operation in LATER_OPERATIONS else words
        return Reply(kind, message=words.format(case.operation))

    ask = spare_older_adapters(adapter, {case.operation for case in MIXED}, requested=())
    assert sum(ask(case).is_unknown_operation for case in MIXED) == 24 * is_excused


def test_a_timeout_on_a_newer_operation_is_not_excused():
    ask = spare_older_adapters(
        lambda case: Reply(
            "unsupported" if case.operation == "mutual_information_z" else "timeout"
        ),
        {case.operation for case in MIXED},
        requested=(),
    )
    assert not any(ask(case).is_unknown_operation for case in MIXED)


def test_a_wrong_answer_to_a_later_operation_still_fails():
    def in_bits(operation, inputs):
        unit = math.log(2) if operation in LATER_OPERATIONS else 1
        return reference_adapter(operation, inputs)["value"] / unit

    report = grade_function(in_bits, MIXED)
    assert (report.conclusion, list(report.causes)) == ("failed", ["base_2"])
