"""Real data sets, against what the R packages CASMI 1.2.2 and praznik 11.0.0 return on them."""

import csv
import json
from functools import cache

import pytest
from scipy.special import chdtrc

import casmi_ref as cr


@cache
def columns_of(path):
    with path.open(newline="") as stream:
        header, *rows = csv.reader(stream)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def cases(shared, name):
    found = json.loads((shared / "peer" / name).read_text())
    assert len(found) > 10
    return [(case, columns_of(shared / "peer" / case["file"])) for case in found]


@pytest.mark.clause("SEL-1", "SEL-2", "SCR-1", "MIS-1", "MIS-2", "MIS-3")
def test_the_authors_package(shared):
    for case, table in cases(shared, "cran_casmi.json"):
        result = cr.select(table, case["outcome"], missing=case["missing"])
        assert list(result.selected) == case["selected"], case["file"]
        assert [s.score for s in result.steps] == pytest.approx(case["scores"], abs=1e-13, rel=0)
        p_values = {entry.feature: entry.p_value for entry in result.screen}
        if (case["file"], case["missing"]) == ("soybean.csv", "pairwise"):
            p_values = {e.feature: with_unobserved_outcomes(e, table, case) for e in result.screen}
        assert p_values == pytest.approx(case["p_values"], rel=1e-9, abs=1e-300), case["file"]


def with_unobserved_outcomes(entry, table, case):
    """The package's df counts outcome levels that the feature's complete rows lack."""
    df = (len(set(table[entry.feature]) - {""}) - 1) * (len(set(table[case["outcome"]])) - 1)
    return chdtrc(df, entry.statistic - entry.df + df)


def test_soybean_with_missing_as_a_category_which_the_package_cannot_finish(shared):
    result = cr.select(columns_of(shared / "peer" / "soybean.csv"), "Class")
    assert (len(result.steps), result.steps[-1].score) == (9, 0.9042262790743906)


@pytest.mark.clause("BAS-1")
def test_praznik(shared):
    for case, table in cases(shared, "praznik.json"):
        result = cr.select(table, case["outcome"], method=case["method"], n_features=5)
        assert list(result.selected) == case["selected"], (case["file"], case["method"])
        assert [s.score for s in result.steps] == pytest.approx(case["scores"], abs=1e-12, rel=0)
