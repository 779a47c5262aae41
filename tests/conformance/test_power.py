"""The paper's cases fail each wrong implementation more than once, and pass harmless rewrites."""

from fnmatch import fnmatchcase
from itertools import islice

import pytest

from casmi_ref.conformance import grade_function, load_cases
from casmi_ref.conformance.cases import input_settings, input_size
from casmi_ref.conformance.judge import Attempt
from casmi_ref.conformance.protocol import call_function
from casmi_ref.conformance.runs import find_forms
from tests.conformance.spoiling import (
    AT_SCALE,
    HARMLESS,
    IN_LONG_BASELINES,
    MISREADINGS,
    picks_only,
    spoiled,
)
from tests.conformance.test_cases import SOURCES

PAPER = sorted(load_cases("paper"), key=lambda case: input_size(case.input))
SEVERAL = 3
# Each of these edits breaks the one clause that it is listed under.
BREACHES = {
    "ENT-1": ["base_2", "base_10", "log_of_zero"],
    "ENT-2": ["hz_for_plugin", "epsilon in the logarithm"],
    "ENT-3": ["plugin_for_hz", "miller_madow", "hz_off_by_one", "harmonic from f + 1"],
    "COV-1": ["t1_for_coverage", "coverage_of_levels", "doubletons", "chao's coverage"],
    "MI-1": ["joint entropy left out"],
    "KAP-1": ["kappa_over_hx", "kappa_over_hxy", "kappa over plug-in", "kappa undivided"],
    "SCO-1": ["no_coverage", "coverage_of_cells", "coverage_of_outcome", "t1 subtracted"],
    "SCO-2": [
        "u_ignored",
        "u on the whole score",
        "u as a whole number",
        "u from the second step",
        "stops by u = 1",
    ],
    "SCO-3": ["clipped_mi", "absolute mi"],
    "SCR-1": [
        "no_df_term",
        "lower_tail",
        "g-test",
        "n - 1 in the statistic",
        *("df from the highest label", "df from the highest class", "df without singletons"),
        *("continuity correction", "cube-root tail at df 1", "df capped at n - 1"),
    ],
    "SCR-2": [
        *("no_screen", "alpha_005", "bonferroni", "false discovery rate", "rounded p-values"),
        *("all if none passes", "the best if none passes", "twice alpha if none passes"),
        *("at least two candidates", "a lone feature is not screened", "screened out, then back"),
        *("only the first step is screened", "screens each joint", "stops at a joint that fails"),
        *("screens out redundant features", "screens out sparse tables", "screens out near ids"),
        *("screens out rare features", "screens joints from step 3", "no screen on few rows"),
        *("no screen on sparse tables", "all of many if none passes"),
    ],
    "SEL-1": [
        *("no_joint", "joins the last only", "joins the first two", "first that improves"),
        *("first by p-value", "picks by kappa", "picks by the score alone", "in column order"),
        *("drops a candidate that once lost", "drops an earlier pick", "omits the last candidate"),
        *("coverage of the candidate", "outcome in two classes", "labels_run_together"),
        "no coverage at step 1",
        *("keys in base 10", "keys in base 16", "labels multiplied", "drops classes of one row"),
    ],
    "SEL-2": [
        *("never_stops", "one step too many", "at least two steps", "looks a step ahead"),
        *("the best of all prefixes", "stops when coverage is low"),
        "stops when coverage is under half",
    ],
    "SEL-8": [
        *("first outcome only", "outcomes joined", "one screen for all outcomes"),
        *("alpha shared among outcomes", "a feature serves one outcome"),
        *("an empty selection ends the outcomes", "outcomes ignore u", "outcomes ignore alpha"),
    ],
    "NUM-1": [
        "n_features as a cap",
        "n_features as a floor",
        "choice 1 without the screen",
        *("choice 1 by the score alone", "choice 1 ignores u", "choice 1 stops joining"),
        "choice 1 skips an id",
    ],
    "NUM-2": [
        *("fill ignored", "fill is screened", "fill repeats a pick", "fill in column order"),
        *("fill needs a first pick", "fill comes first", "choice 2 never stops early"),
        *("choice 2 ignores u", "choice 2 ignores alpha"),
    ],
    "BAS-1": ["mrmr_sum", "jmi by the minimum", "cmim by the maximum", "baselines are screened"],
}
# These break a formula, but so slightly that only cases made for them change the picks.
SLIGHT = (
    *("df from the highest class", "df without singletons", "continuity correction"),
    *("cube-root tail at df 1", "df capped at n - 1"),
)
# These are the cases that expose each bug of AT_SCALE. Trying every large case would be slow.
WITNESSES = {
    "36-steps*": [
        "keys of 2 bits a feature",
        "at most 20 steps",
        "keys of 12 bits a feature",
        "keys in doubles",
    ],
    "130-screened*": ["best 10 screened", "best 100 screened", "first 64 columns"],
    "1102-features*": ["first 1,000 columns"],
    "*000-rows": ["first 30,000 rows", "counts in 15 bits", "scores under 0.001"],
    "gain-*": ["gains under 0.001", "gains under 0.000001", "losses under 0.0001"],
    "df-1[56]*": [
        "normal tail",
        "cube-root tail",
        "cube-root tail from df 1,000",
        "tail that underflows",
    ],
    "low-coverage*": ["at most 500 levels", "coverage of half at least"],
    "colliding-pairs-*": [
        "keys in base 100",
        "keys in base 256",
        "keys in base 1000",
    ],
    "labels-1-257 low-coverage": ["labels in a byte"],
    "*-determined": ["stops at 0.999"],
    "long-noise-*": ["no screen on many rows", "plug-in on many rows"],
    "first-fall-*": ["looks a step ahead"],
}


def count_failures(function, cases, most):
    results = (Attempt(case, call_function(function, case)).result for case in cases)
    return len(list(islice((result for result in results if result.failed), most)))


def test_every_clause_of_the_paper_and_every_misreading_is_listed():
    assert set(BREACHES) == {clause for clause, source in SOURCES.items() if source == "paper"}
    assert set(MISREADINGS) <= {bug for bugs in BREACHES.values() for bug in bugs}


@pytest.mark.parametrize(("clause", "bug"), [(c, bug) for c in BREACHES for bug in BREACHES[c]])
def test_several_cases_of_a_clause_fail_when_only_it_is_broken(clause, bug):
    function, cases = spoiled(bug), [case for case in PAPER if clause in case.clauses]
    if clause.startswith(("SCR-2", "SEL", "NUM", "BAS")) or bug in SLIGHT:
        function = picks_only(function)
    if clause in ("SCR-2", "SEL-1", "SEL-2") or bug in SLIGHT:
        # An adapter may send no scores and decline every other setting, and must still fail.
        cases = [case for case in cases if input_settings(case.input) == {"u": 1, "alpha": 0.1}]
    assert count_failures(function, cases, SEVERAL) == SEVERAL


@pytest.mark.parametrize("bug", AT_SCALE)
def test_a_bug_that_needs_real_size_fails_twice_by_the_picks_alone(bug):
    (patterns,) = (patterns.split() for patterns, bugs in WITNESSES.items() if bug in bugs)
    cases = [c for c in PAPER if any(fnmatchcase(c.id, f"select.{each}") for each in patterns)]
    assert count_failures(picks_only(spoiled(bug)), cases, 2) == 2


@pytest.mark.parametrize(
    "bug", ["disr over redundancy", "disr as a ratio of sums", "cmim of the last"]
)
def test_a_near_miss_of_a_baseline_fails_twice_by_the_picks_alone(bug):
    function = picks_only(spoiled(bug))
    cases = [case for case in PAPER if case.input.get("method") == bug[:4]]
    attempts = [Attempt(case, call_function(function, case)) for case in cases]
    assert sum(each.result.failed for each in attempts) >= 2
    assert find_forms(attempts) == {}


@pytest.mark.parametrize("bug", IN_LONG_BASELINES)
def test_a_shortcut_in_a_long_baseline_fails_twice_by_the_picks_alone(bug):
    cases = load_cases(ids=["baseline.*-14-of-70", "baseline.mrmr-long"])
    assert count_failures(picks_only(spoiled(bug)), cases, 2) == 2


@pytest.mark.parametrize("rewrite", HARMLESS)
def test_a_harmless_rewrite_passes(rewrite):
    cases = [c for c in PAPER if "alpha" in c.input and input_size(c.input) <= 1000]
    report = grade_function(spoiled(rewrite), cases)
    assert {result.verdict for result in report.results} == {"pass"}, str(report)
