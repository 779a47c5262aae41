"""What `auto` is worth: on the paper's model, and on held-out rows of real tables.

python -m tests.benchmarks.auto model [RUNS]
python -m tests.benchmarks.auto tables FILE.csv ...    # The outcome is each file's last column.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import RepeatedStratifiedKFold

from casmi_ref import select
from casmi_ref.study import information_recovery_ratio, simulate

SIZES = (50, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 750, 1000, 1500, 2000)
METHODS = {"paper": {}, "auto": {"auto": True}, "calibrated": {"auto": True, "calibrated": True}}
FIRST_IRRELEVANT = 6  # X7 to X10, counted from 0.


def on_the_model(n, runs):
    """The mean IRR, and the share of runs with an irrelevant feature, on the same samples."""
    found = {"paper": [], "calibrated": []}
    for run in range(runs):
        X, y = simulate(n, seed=0, replicate=run)
        for name, results in found.items():
            chosen = [int(each[1:]) for each in select(X, y, seed=run, **METHODS[name]).selected]
            irr = information_recovery_ratio([f"X{column + 1}" for column in chosen])
            results.append((irr, max(chosen, default=0) >= FIRST_IRRELEVANT))
    paper, ours = (np.array(results) for results in found.values())
    gain = ours[:, 0] - paper[:, 0]
    return {
        "IRR, paper": paper[:, 0].mean(),
        "IRR, auto calibrated": ours[:, 0].mean(),
        "gain's SE": gain.std(ddof=1) / np.sqrt(runs),
        "irrelevant, paper": paper[:, 1].mean(),
        "irrelevant, auto calibrated": ours[:, 1].mean(),
    }


def inputs(X, train):
    """Numbers with over six values as scaled ranks among the training rows; others as dummies."""
    blocks = [np.zeros(len(X))]
    for column in (X[name] for name in X):
        seen = column.iloc[train].dropna()
        if column.dtype.kind in "fi" and seen.nunique() > 6:
            share_below = np.searchsorted(np.sort(seen), column) / len(seen)
            blocks.append(np.where(column.isna(), 0, 3.4 * (share_below - 0.5)))
        else:
            blocks.append(pd.get_dummies(column.astype(str)).to_numpy(float))
    return np.column_stack(blocks)


def held_out_share(table, settings):
    """1 - (a logistic regression's log loss on the selection / that of the class frequencies)."""
    X, y = table.iloc[:, :-1], pd.factorize(table.iloc[:, -1])[0]
    losses = np.zeros(2)
    for train, held in RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0).split(X, y):
        design = inputs(X[list(select(X.iloc[train], y[train], **settings).selected)], train)
        model = LogisticRegression(C=0.5, max_iter=300).fit(design[train], y[train])
        counts = np.bincount(y[train]) + 0.5
        guesses = model.predict_proba(design[held]), np.tile(counts / counts.sum(), (len(held), 1))
        losses += [log_loss(y[held], p, normalize=False, labels=model.classes_) for p in guesses]
    return 1 - losses[0] / losses[1]


def main(what, *arguments):
    if what == "model":
        rows = {n: on_the_model(n, int(arguments[0]) if arguments else 1000) for n in SIZES}
    else:
        tables = {path: pd.read_csv(path) for path in arguments}
        rows = {
            path: {name: held_out_share(table, settings) for name, settings in METHODS.items()}
            for path, table in tables.items()
        }
        rows["mean"] = pd.DataFrame(rows).mean(axis=1)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
