import ast
import hashlib
import json
import re
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest

from casmi_ref import CasmiError
from casmi_ref.conformance import generator, grade_function, load_cases, reference_adapter
from casmi_ref.conformance.cases import FIELDS, PROFILES, SCHEMAS_FOLDER, VECTORS_FOLDER
from casmi_ref.conformance.forms import restate_in_form
from casmi_ref.conformance.generator.__main__ import generate_files
from casmi_ref.conformance.generator.recipes import build_case

CASES = load_cases()
BY_ID = {case.id: case for case in CASES}
RELEASED = Path(__file__).parent / "fixtures" / "released_cases.txt"
ADDED = RELEASED.with_name("added_cases.txt")
SPECIFICATION = Path(__file__).parents[2] / "docs" / "specification.md"
SOURCES = dict(
    re.findall(r"^\| ([A-Z]+-\d+) \| (\w+) \|", SPECIFICATION.read_text("utf-8"), re.MULTILINE)
)
SCHEMA = json.loads((SCHEMAS_FOLDER / "vectors-v1.schema.json").read_text("utf-8"))
CANCELS = "baseline.mrmr-panel"
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


def fingerprint(case):
    content = json.dumps([case.profile, case.input, case.expected], sort_keys=True)
    return f"{case.id} {hashlib.sha256(content.encode()).hexdigest()[:12]}"


def document(profile):
    return json.loads((VECTORS_FOLDER / f"{profile}.json").read_text("utf-8"))


def test_the_vectors_are_not_stale():
    made = generate_files()
    assert {path.name for path in VECTORS_FOLDER.iterdir()} == made.keys()
    stale = [name for name in made if (VECTORS_FOLDER / name).read_text("utf-8") != made[name]]
    assert not stale, "Run: python -m casmi_ref.conformance.generator"


def test_no_released_case_is_changed_or_gone():
    released = {line for path in (RELEASED, ADDED) for line in path.read_text("utf-8").splitlines()}
    current = set(map(fingerprint, CASES))
    assert not released - current, "Ids are permanent. Add a new case instead."
    assert not current - released, f"Add these lines to {ADDED.name}."
    assert len(BY_ID) == len(CASES) >= 300


def test_the_generator_takes_no_number_from_the_product():
    shared = ("cases", "draws", "forms", "truth")
    allowed = (
        *(f"casmi_ref.conformance.{name}" for name in (*shared, "generator")),
        "casmi_ref.common.files",
    )
    folder = Path(generator.__file__).parent
    for path in [*folder.glob("*.py"), *(folder.parent / f"{name}.py" for name in shared[1:])]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name)
                is_barred = module.startswith(("casmi_ref", "numpy", "scipy", "random"))
                assert module.startswith(allowed) or not is_barred, (path.name, module)


@pytest.mark.parametrize("profile", PROFILES)
def test_each_file_follows_the_schema(profile):
    content = document(profile)
    for case in content["cases"] if profile == "realistic" else ():
        # Checking every label of the large cases takes seconds, and shows nothing more.
        if "columns" in case["input"]:
            case["input"]["columns"] = [sorted(set(column)) for column in case["input"]["columns"]]
    VALIDATOR.validate(content)


@pytest.mark.parametrize("place", ["", "input", "expected", "intermediate", "tolerances"])
def test_the_schema_is_closed(place):
    VALIDATOR.check_schema(SCHEMA)
    cases = [*document("core")["cases"], *document("extensions")["cases"]]
    for case in {case["operation"]: case for case in cases if case["expected"]}.values():
        (case[place] if place else case)["extra"] = 1
        assert not VALIDATOR.is_valid(document("exact") | {"cases": [case]})


def test_every_clause_of_the_method_is_cited():
    method = re.compile(r"(ENT|COV|MI|KAP|SCO|SCR|SEL|NUM|MIS|BAS|ERR)-")
    cited = {clause for case in CASES for clause in case.clauses}
    assert cited == (set(filter(method.match, SOURCES)) - {"SCR-5"}) | {
        "EXT-8",
        "EXT-9",
    }  # SCR-5 is a notice


def test_a_case_cites_its_profiles_source_and_the_papers_cite_nothing_else():
    for case in CASES:
        sources = {SOURCES[clause] for clause in case.clauses}
        if PROFILES[case.profile] in ("paper", "capacity"):
            assert sources == {"paper"}, case.id
        elif case.profile != "reporting":  # stop reasons are specified, but are no clause
            assert PROFILES[case.profile] in sources, case.id


def test_a_case_that_needs_a_convention_cannot_enter_a_paper_profile():
    with pytest.raises(AssertionError, match="SEL-4"):
        build_case("core", "select.copy", "A tie.", dict(BY_ID["select.copy"].input))


def test_every_field_is_known_to_the_grader():
    used = {field for case in CASES for field in (*(case.expected or ()), *case.intermediate)}
    assert used == {*FIELDS, "candidates"}


def test_the_guide_counts_each_profiles_cases():
    guide = SPECIFICATION.with_name("conformance.md").read_text("utf-8")
    for profile, source in PROFILES.items():
        assert f"| `{profile}` | {source} | {len(load_cases(profile))} |" in guide


def test_values_have_30_digits():
    letters = Fraction(BY_ID["entropy_z.letters"].expected["value"])
    assert abs(letters - Fraction(4987, 2520)) < Fraction(5, 10**30)
    assert BY_ID["entropy_plugin.fair-coin"].expected["value"] == "0.693147180559945309417232121458"


def test_the_exact_cases_come_in_pairs_that_decide_differently():
    for below in load_cases("exact", ids="*-below"):
        above = BY_ID[below.id.replace("below", "above")]
        assert below.expected["selected"] != above.expected["selected"]


@pytest.mark.clause("SEL-6")
def test_shuffled_and_renamed_data_get_the_same_bits():
    cases = load_cases(ids="select.order-*")
    assert len({json.dumps(case.input) for case in cases}) == 3
    assert len({json.dumps(reference_adapter("select", case.input)) for case in cases}) == 1


def test_casmi_ref_passes_every_case_to_12_digits():
    report = grade_function(reference_adapter)
    assert [result for result in report.results if result.verdict != "pass"] == []
    # One MRMR criterion is 9e-6, the difference of two terms near 0.1, and so has fewer.
    # A p-value of 1e-166 magnifies the rounding of its statistic, and has 11.8.
    fewer = {result.id: result.digits for result in report.results if (result.digits or 15) < 12}
    assert fewer.keys() == {CANCELS, "select.low-coverage"}
    assert fewer["select.low-coverage"] > 11
    scores = reference_adapter("baseline", BY_ID[CANCELS].input)["scores"]
    assert scores == pytest.approx(list(map(float, BY_ID[CANCELS].expected["scores"])), abs=1e-15)


def test_some_cases_are_of_real_size():
    selections = load_cases("paper", "select")
    assert max(len(case.expected["selected"]) for case in selections) >= 36
    assert max(len(case.intermediate["passed"]) for case in selections) >= 130
    assert max(case.intermediate["df"] for case in load_cases("paper", "independence_test")) >= 3000
    assert sum(path.stat().st_size for path in VECTORS_FOLDER.iterdir()) < 2_600_000


def test_the_long_baselines_take_a_feature_outside_the_best_50():
    for case in load_cases(ids="baseline.*-14-of-70"):
        alone = case.intermediate["candidates"][0]
        weak = sorted(alone, key=lambda name: -float(alone[name]))[50:]
        assert set(weak) & set(case.expected["selected"])


def test_each_exponent_of_the_ladder_selects_another_set():
    assert len({frozenset(c.expected["selected"]) for c in load_cases(ids="select.ladder-*")}) == 3


@pytest.mark.parametrize("panel", ["[imr]-panel", "wide-panel", "long"])
def test_the_picks_alone_tell_each_baseline_from_every_other(panel):
    cases = load_cases(ids=f"baseline.*{panel}")
    assert len({json.dumps(case.input["columns"]) for case in cases}) == 1
    assert len({frozenset(case.expected["selected"]) for case in cases}) == 6
    others = [
        restate_in_form(case, form)
        for case in cases
        for form in ("cmim_uncapped", "mrmr_quotient")
        if form.startswith(case.input["method"])
    ]
    assert len({frozenset(case.expected["selected"]) for case in (*cases, *others)}) == 8


@pytest.mark.parametrize(
    "filters",
    [
        {"profiles": ["cor"]},
        {"operations": ["entropy"]},
        {"ids": ["select.copy", "select.nothing"]},
        {"profiles": ["ties"], "operations": ["coverage"]},
    ],
)
def test_a_filter_that_matches_nothing_is_refused(filters):
    with pytest.raises(CasmiError):
        load_cases(**filters)
