"""Measures the notices that warn of unsafe selections: `python -m tests.benchmarks.hazards`."""

from itertools import product
from pathlib import Path

import click
import numpy as np
import pandas as pd

import casmi_ref as cr
from casmi_ref.common.notices import columns_named
from casmi_ref.common.text import text_table
from casmi_ref.data import Bins, Preparation, read_file
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.selection.runner import select_cohort
from casmi_ref.study import simulate
from tests.selection.leak_designs import LEAKS, MARKERS, with_noise
from tests.strategies import prepared_of

FEATURES = 10
# Each is a number of levels, and how likely a level is beside the one before it.
SHAPES = ((2, 1), (2, 0.03), (4, 1), (4, 0.15), (10, 1), (10, 0.5))
SOUND, UNSOUND = 0.12, 0.15  # Shares of noise features that pass the screen, at alpha = 0.1.
# NHANES files, each with a question whose answer decides which others are asked.
GATES = (
    *(("DIQ", "DIQ010"), ("SMQ", "SMQ020"), ("SMQ", "SMQ040"), ("BPQ", "BPQ020")),
    *(("ALQ", "ALQ111"), ("MCQ", "MCQ010"), ("MCQ", "MCQ220"), ("PAQ", "PAQ605")),
    *(("HIQ", "HIQ011"), ("KIQ_U", "KIQ022"), ("CDQ", "CDQ001"), ("DUQ", "DUQ200")),
)


def fired(selection, *codes):
    return any(notice.code in codes for notice in selection.notices)


def screen_row(runs, n, events, levels, decay):
    """On noise: the share that passes the screen, and how often each notice meets a selection."""
    rng, weights = np.random.default_rng([n, events, levels]), decay ** np.arange(levels)
    y, passed, selections = np.arange(n) < events, [], []
    for _ in range(runs):
        selection = cr.select(rng.choice(levels, (n, FEATURES), p=weights / weights.sum()), y)
        passed += [entry.passed for entry in selection.screen]
        selections += [selection] * bool(selection.steps)
    old = np.mean([fired(each, "sparse_table") for each in selections])
    new = np.mean([fired(each, "sparse_table", "small_expected_counts") for each in selections])
    leak = np.mean([fired(each, "possible_leak") for each in selections])
    return np.mean(passed), len(selections) / runs, old, new, leak


def screen_table(runs):
    designs = product((100, 300, 1000), (0.5, 0.1, 0.03), SHAPES)
    results = np.array([screen_row(runs, n, round(n * rate), *shape) for n, rate, shape in designs])
    size = results[:, 0]
    kinds = {
        f"over {UNSOUND:.0%}": size > UNSOUND,
        "between": (size > SOUND) & (size <= UNSOUND),
        f"up to {SOUND:.0%}": size <= SOUND,
    }
    rows = [
        [kind, among.sum(), *(f"{share:.1%}" for share in results[among, 1:].mean(axis=0))]
        for kind, among in kinds.items()
    ]
    header = ["Noise passing", "Designs", "Selects", "sparse_table", "Either", "possible_leak"]
    return text_table(header, rows, "<>>>>>")


def gaps_follow_outcome(rng):
    """Ten markers, measured in all 20 cases and in 20 of the 980 controls."""
    X = rng.integers(2, size=(1000, FEATURES)).astype(float)
    X[40:] = np.nan
    return prepared_of(X, np.arange(1000) < 20), "pairwise"


def gaps_at_random(rng):
    X = rng.integers(2, size=(200, FEATURES)).astype(float)
    X[rng.random(X.shape) < 0.3] = np.nan
    return prepared_of(X, np.arange(200) < 100), "pairwise"


def supervised_cuts(rng):
    rules = Preparation(bins=[Bins(f"x{k}", "supervised") for k in range(FEATURES)])
    X = rng.random((200, FEATURES))
    return prepared_of(X, np.arange(200) < 100, preparation=rules), "category"


def automatic_cuts(rng):
    return prepared_of(rng.random((200, FEATURES)), np.arange(200) < 100, auto=True), "category"


def calibration_table(runs):
    rows = []
    for design in (gaps_follow_outcome, gaps_at_random, supervised_cuts, automatic_cuts):
        found = []
        for run in range(runs):
            prepared, missing = design(np.random.default_rng(run))
            settings = cr.Settings(calibrated=True, missing=missing, max_features=1, seed=run)
            result = select_cohort(make_cohort(prepared, settings.missing), settings)
            found.append(
                [bool(result.steps), fired(result, "uncalibrated_gaps", "uncalibrated_cuts")]
            )
        rows.append([design.__name__, *(f"{share:.1%}" for share in np.mean(found, axis=0))])
    return text_table(["Calibrated, on noise", "Selects", "Notice"], rows, "<>>")


def leak_rows(designs, runs):
    """The share of runs with the warning, in 200 and 1,000 rows, under `auto`."""
    for (name, design), n in product(designs.items(), (200, 1000)):
        tables = (with_noise(design, n, run) for run in range(runs))
        share = np.mean([fired(cr.select(*each, auto=True), "possible_leak") for each in tables])
        yield [name, n, f"{share:.0%}"]


def leak_table(runs):
    rows = [*leak_rows(LEAKS, runs), *leak_rows(MARKERS, runs)]
    for n in (50, 200, 2000):
        selections = (cr.select(*simulate(n, replicate=run)) for run in range(runs))
        share = np.mean([fired(each, "possible_leak") for each in selections])
        rows.append(["the paper's model", n, f"{share:.0%}"])
    return text_table(["Design", "Rows", "possible_leak"], rows, "<>>")


def visits(rng, each):
    """100 patients, each with the same noise and the same outcome at every visit."""
    X, patient = rng.integers(3, size=(100, 5)), np.arange(100).repeat(each)
    return X[patient], rng.integers(2, size=100)[patient]


def followers_of_age(rng, n):
    """Five markers that follow age, and an outcome that depends on age alone."""
    age = rng.normal(size=n)
    markers = {f"marker{k}": 0.7 * age + 0.714 * rng.normal(size=n) for k in range(5)}
    return {"age": age} | markers, rng.random(n) < 1 / (1 + np.exp(1 - age))


def dependence_table(runs):
    """How often calibrated selection takes a feature that adds nothing, at alpha = 0.1."""
    rows, rngs = [], lambda: map(np.random.default_rng, range(runs))
    for each in (1, 2, 5):
        found = (cr.select(*visits(rng, each), calibrated=True, max_features=1) for rng in rngs())
        rows.append([f"{each} visits a patient", np.mean([bool(x.steps) for x in found])])
    for n, bins in ((500, 3), (2000, 3), (2000, 10)):
        asked = {"include": ["age"], "auto": True, "calibrated": True, "max_features": 2}
        asked["preparation"] = Preparation(bins=[Bins("age", "frequency", bins)])
        found = (cr.select(*followers_of_age(rng, n), **asked) for rng in rngs())
        rows.append([f"age in {bins} bins, {n} rows", np.mean([len(x.steps) > 1 for x in found])])
    return text_table(["Design", "Selects"], [[name, f"{x:.0%}"] for name, x in rows], "<>")


def survey_table(folder):
    """Each gate question among its own follow-ups, and among measurements from other files."""

    def read(name):
        return pd.DataFrame(read_file(folder / f"{name}_J.xpt").to_dict()).set_index("SEQN")

    markers, rows = pd.concat(map(read, ("BMX", "GHB", "COT", "HDL")), axis=1), []
    for name, outcome in GATES:
        own = read(name)
        first = leaking(own, outcome)
        rest = own.drop(columns=first)
        again = leaking(rest, outcome) if rest.shape[1] > 1 else []
        rows.append([outcome, first, again, leaking(own[[outcome]].join(markers), outcome)])
    rows = [[outcome, *map(len, named)] for outcome, *named in rows]
    return text_table(["Outcome", "Named", "After --exclude", "Among measurements"], rows, "<>>>")


def leaking(table, outcome):
    return list(columns_named(cr.select(table, outcome, auto=True).notices, "possible_leak"))


TABLES = {
    "leaks": leak_table,
    "dependence": dependence_table,
    "calibration": calibration_table,
    "screen": screen_table,
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(TABLES)))
@click.option("--runs", default=1000, help="Samples from each design.")
@click.option("--nhanes", type=Path, help="A folder with the xpt files of NHANES 2017-18.")
@click.option("--sound", multiple=True, help="A file with no leak, and with the outcome last.")
def main(tables, runs, nhanes, sound):
    for table in map(read_file, sound):
        print(table.source.name, leaking(table, table.names[-1]))
    if nhanes:
        print(survey_table(nhanes))
    for name in tables or (() if nhanes or sound else TABLES):
        print(TABLES[name](runs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
