"""The shipped R adapter, on the packages whose results docs/r-package.md states."""

import shutil

import pytest

from casmi_ref.conformance import grade_command, load_cases
from casmi_ref.conformance.reference import R_ADAPTER

COMMAND = ["Rscript", str(R_ADAPTER)]
VERSIONS = "CASMI 1.2.2, EntropyEstimation 1.2.1, praznik 11.0.0"


@pytest.fixture(scope="module")
def report():
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    probe = grade_command(COMMAND, load_cases(ids="coverage.letters"), timeout=120)
    if "jsonlite" in probe.results[0].message:
        pytest.skip("needs the R package jsonlite")
    assert not probe.failures
    if not probe.implementation.startswith(VERSIONS):
        pytest.skip(f"needs the R packages {VERSIONS}")
    # The packages' dense tables would take minutes and gigabytes on the largest selections.
    cases = [c for c in load_cases() if (c.profile, c.operation) != ("realistic", "select")]
    return grade_command(COMMAND, cases, timeout=120)


def test_the_packages_pass_what_they_support_of_core_and_baselines(report):
    tallies = report.tallies("profile")
    assert (tallies["core"].failed, tallies["baselines"].verdict) == (0, "pass")
    lacking = {
        case.id
        for case in load_cases("core")
        if case.operation in ("coverage", "select_each")
        or case.input.get("u", 1) != 1
        or "n_features" in case.input
    }
    assert {r.id for r in report.results if r.profile == "core" and r.verdict != "pass"} == lacking


def test_the_known_differences_are_found(report):
    causes = {result.id: result.cause for result in report.failures}
    assert causes["select.pairwise-level-unseen"] == "unused_levels_in_df"
    assert causes["select.only-identifier"] == "needs_a_selection"
    assert causes["select.category-no-outcome"] == "needs_every_outcome"
    assert report.conclusion == "differs"
    assert causes["kappa_half_width.empty-column"] == "log_of_zero"
    assert causes["kappa_half_width.diagonal"] == "zero_width_interval"
    assert causes["aqi.takes-all"] == "aqi_drops_last_step"
