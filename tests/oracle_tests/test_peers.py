import csv
import json
from functools import cache

import pytest

import oracle

# The R package drops its index's last step when every screened feature is selected.
PBC_INDEX = 63.31247429877932


@cache
def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        columns = zip(*csv.reader(file), strict=True)
        features = {name: [cell or None for cell in cells] for name, *cells in columns}
    return features, features.pop(list(features)[-1])


def cases(shared, name):
    for case in json.loads((shared / "peer" / name).read_text(encoding="utf-8")):
        yield case, *read(shared / "peer" / case["file"])


def table_of(sample, names):
    cells = sample.cells(names)
    xs, ys = (set(labels) for labels in zip(*cells, strict=True))
    return [[cells.get((x, y), 0) for y in ys] for x in xs]


def scores(result):
    return [float(step.score) for step in result.steps]


@pytest.mark.clause("SEL-1", "SCR-1", "MIS-1", "MIS-2", "MIS-3")
def test_selections_are_the_r_packages(shared):
    for case, features, outcome in cases(shared, "cran_casmi.json"):
        result = oracle.select(features, outcome, missing=case["missing"])
        assert list(result.selected) == case["selected"]
        assert scores(result) == pytest.approx(case["scores"], rel=0, abs=2e-14)
        sample = oracle.Sample(features, outcome, case["missing"])
        outcome_levels = len(table_of(sample, [])[0])
        for row in result.screen:
            p_value, table = row.p_value, table_of(sample, [row.feature])
            if len(table[0]) < outcome_levels:
                # The package counts outcome levels that the feature's complete rows lack.
                assert (case["file"], case["missing"]) == ("soybean.csv", "pairwise")
                df = (len(table) - 1) * (outcome_levels - 1)
                p_value = oracle.chi_square_tail(row.statistic - row.df + df, df)
            assert float(p_value) == pytest.approx(case["p_values"][row.feature], rel=1e-9, abs=0)


def test_intervals_are_the_r_packages(shared):
    for case, features, outcome in cases(shared, "cran_casmi.json"):
        sample = oracle.Sample(features, outcome, case["missing"])
        printed = zip(case["kappa_z_low_4dp"], case["kappa_z_high_4dp"], strict=True)
        for name, bounds in zip(case["selected"], printed, strict=True):
            table = table_of(sample, [name])
            kappa, half = float(oracle.kappa_z(table)), float(oracle.kappa_half_width(table))
            assert bounds in [(None, None), (round(kappa - half, 4), round(kappa + half, 4))]
        joint = table_of(sample, case["selected"])
        low, high = case["score_interval_6dp"]
        if low is None:
            assert round(float(oracle.kappa_half_width(joint)), 6) == 0.012320
        elif low == high:
            assert oracle.score_interval(joint) is None
        else:
            assert [round(float(end), 6) for end in oracle.score_interval(joint)] == [low, high]


def test_the_quality_index_is_the_r_packages(shared):
    for case, features, outcome in cases(shared, "cran_casmi.json"):
        if case["aqi"] is not None:
            expected = PBC_INDEX if case["file"] == "pbc.csv" else case["aqi"]
            assert float(oracle.aqi(features, outcome)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.clause("BAS-1")
def test_baselines_are_prazniks(shared):
    samples = {}
    for case, features, outcome in cases(shared, "praznik.json"):
        if case["file"] not in samples:  # the six methods ask for much the same tables
            samples[case["file"]] = cache(oracle.Sample(features, outcome).profiles_of)
        result = oracle.replay(
            features,
            samples[case["file"]],
            n_rows=len(outcome),
            method=case["method"],
            n_features=5,
        )
        assert list(result.selected) == case["selected"]
        assert scores(result) == pytest.approx(case["scores"], rel=0, abs=1e-12)
