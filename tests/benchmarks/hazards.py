"""Measures the notices that warn of unsafe selections: `python -m tests.benchmarks.hazards`."""

from itertools import product

import click
import numpy as np

import casmi_ref as cr
from casmi_ref.common.text import text_table
from casmi_ref.data import Bins, Preparation
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.selection.runner import select_cohort
from tests.strategies import prepared_of

FEATURES = 10
# Each is a number of levels, and how likely a level is beside the one before it.
SHAPES = ((2, 1), (2, 0.03), (4, 1), (4, 0.15), (10, 1), (10, 0.5))
SOUND, UNSOUND = 0.12, 0.15  # Shares of noise features that pass the screen, at alpha = 0.1.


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


def leak_table(runs):
    """A feature that copies a balanced outcome of 200 rows, but for some errors."""
    rows, y = [], np.arange(200) % 2
    for errors in (0, 0.01, 0.02, 0.05, 0.1):
        rng = np.random.default_rng(0)
        copies = (y ^ (rng.random(200) < errors) for _ in range(runs))
        share = np.mean([fired(cr.select({"x": x}, y), "possible_leak") for x in copies])
        rows.append([f"{errors:.0%}", f"{share:.1%}"])
    return text_table(["Errors in the copy", "possible_leak"], rows, ">>")


@click.command()
@click.option("--runs", default=1000, help="Samples from each design.")
def main(runs):
    for table in (leak_table, calibration_table, screen_table):
        print(table(runs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
