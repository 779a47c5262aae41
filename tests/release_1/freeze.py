"""How the fixtures were made, with commit f3b959f first on the path. Never make them again."""

import gzip
import hashlib
import json
import math
import pickle
import random
import shlex
from contextlib import chdir
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from scipy.special import chdtrc, erfinv
from sklearn.pipeline import make_pipeline

import casmi_ref as cr
from casmi_ref import audit, conformance, data, study
from casmi_ref.cli.main import main
from casmi_ref.sklearn import CasmiPreprocessor, CasmiSelector

FOLDER = Path(__file__).with_name("fixtures")
SOURCES = (
    "--example",
    "ward.csv --exclude id --bin age=frequency:3 --regroup site=min:8",
    "ward.csv --exclude id --bin age=supervised --outcome stage",
)
SETTINGS = (
    "",
    "--alpha 1 --u 0.5",
    "--alpha 0.001 --u 3",
    "--n-features 5",
    "--n-features 5 --fill mrmr",
    "--n-features 6 --fill njmim --estimator z --alpha 1e-6",
    "--max-features 1",
    "--n-features 4 --max-score 0.2",
    "--calibrated --seed 3",
    "--calibrated --alpha 0.02 --n-features 4",
    *(
        f"--method {name} --n-features 4"
        for name in ("mim", "jmi", "cmim", "mrmr", "disr", "njmim")
    ),
    "--method cmim --n-features 3 --estimator z",
    "--intervals --stability 4",
)
OTHER_COMMANDS = ("inspect", "aqi", "combinations -k 2", "stability --subsamples 5")
RULES = ("category", "pairwise", "listwise")
IRR_STUDY = {"sizes": [50, 100], "replicates": 4, "seed": 5, "calibrated": True}


def library_arithmetic():
    """A hash of the logarithms and tails that come from libraries, whose last bits can vary."""
    grid = np.arange(2, 4096)
    scalars = [(math.exp(-x / 999), math.log1p(-1 / x), math.log(x / 7)) for x in grid.tolist()]
    parts = (np.log(grid), np.log1p(1 / grid), chdtrc(grid % 40 + 1, grid / 9), erfinv(1 / grid))
    return hashlib.sha256(b"".join(np.array(x).tobytes() for x in (*parts, scalars))).hexdigest()


def printed_json(line):
    done = CliRunner().invoke(main, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def ward():
    frame = pd.read_csv(FOLDER / "ward.csv").drop(columns="id")
    return frame.drop(columns="died"), frame["died"]


def synthetic_ward():
    rng, lines = random.Random(1), ["id,age,smoker,copy,stage,site,marker,noise,died"]
    for row in range(240):
        age, smoker, stage = rng.randint(200, 900) / 10, rng.choice("yn"), rng.randint(1, 4)
        risk = age / 300 + 0.3 * (smoker == "y") + 0.1 * (stage - 1)
        marker = rng.choice(["", "low", "low", "high"] if risk < 0.5 else ["", "low", "high"])
        site, noise = f"s{int(rng.expovariate(0.4))}", rng.choice(["a", "b", "c", "c", "c", ""])
        died = "yes" if rng.random() < risk else "no"
        lines.append(f"P{row},{age},{smoker},{smoker},{stage},{site},{marker},{noise},{died}")
    return "\n".join(lines) + "\n"


def results():
    X, y = ward()
    rules = [data.Bins("age", "frequency", 3), data.Regroup("site", min_count=8)]
    options = data.ReadOptions(na=["?"], text=["stage"])
    preparation = data.Preparation(
        options=options, bins=rules[:1], regroupings=rules[1:], exclude=["id"]
    )
    (FOLDER / "preparation.json").write_text(json.dumps(preparation.to_dict(), indent=1))
    pipeline = make_pipeline(CasmiPreprocessor(rules), CasmiSelector(u=0.5, max_features=3))
    record = audit.record("ward.csv", preparation=preparation)
    cases = conformance.load_cases()[:3]
    return {
        "selection": cr.select(X, y, missing="pairwise"),
        "calibrated": cr.select(X, y, calibrated=True, n_features=3),
        "pipeline": pipeline.fit(X, y),
        "transformed": pipeline.transform(X).astype(str).tolist(),
        "table": cr.ContingencyTable.from_labels(X["smoker"], y),
        "coverage": cr.coverage([3, 1, 2]),
        "test": cr.independence_test(cr.ContingencyTable.from_counts([[9, 2], [3, 7]])),
        "stability": cr.stability(X, y, 3),
        "intervals": cr.intervals(X, y, ["smoker", "stage"]),
        "aqi": cr.aqi(X, y),
        "combinations": cr.best_combinations(X, y, 2),
        "preparation": preparation,
        "prepared": data.prepare("ward.csv", preparation)[0],
        "record": record,
        "verification": audit.verify(record, "ward.csv"),
        "check": audit.check(X, y, ["stage", "noise"]),
        "qualification": audit.qualify(),
        "cases": cases,
        "report": conformance.grade_function(conformance.reference_adapter, cases),
        "irr": study.irr_study(**IRR_STUDY, checkpoints="checkpoints"),
        "entropy": study.entropy_study([100], 3),
        "null": study.null_study(replicates=3),
        "error": cr.DataError("An error."),
    }


def freeze():
    Path("ward.csv").write_text(synthetic_ward())
    runs, digests = {}, {}
    for source, rule in product(SOURCES, RULES):
        for command in (*(f"select {each}" for each in SETTINGS), *OTHER_COMMANDS):
            line = " ".join(f"{command} {source} --missing {rule}".split())
            runs[line] = printed_json(line)
            if line.startswith("select") and rule == "pairwise":
                printed_json(f"{line} --record record.json --overwrite")
                digests[line] = json.loads(Path("record.json").read_text())
    Path("record.json").unlink()
    content = {"library_arithmetic": library_arithmetic(), "runs": runs, "records": digests}
    Path("results.json.gz").write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))
    made = results()
    pickles = {name: pickle.dumps(value, protocol=4) for name, value in made.items()}
    pickles["printed"] = pickle.dumps({name: str(made[name]) for name in ("selection", "aqi")})
    Path("pickles").mkdir()
    for name, pickled in pickles.items():
        Path("pickles", f"{name}.pickle").write_bytes(pickled)


if __name__ == "__main__":
    with chdir(FOLDER):
        freeze()
