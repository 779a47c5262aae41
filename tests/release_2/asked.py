"""What was asked of commit 7226acc, and how to ask it again."""

import gzip
import json
import shlex
import shutil
import sys
from itertools import product
from pathlib import Path

from click.testing import CliRunner

from casmi_ref import audit, data
from tests.release_1 import freeze as release_1

FOLDER = Path(__file__).with_name("fixtures")

CASE = "entropy_z.two-rows"
WARD = "ward.csv --exclude id --bin age=frequency:3"
SMALL = "ward.csv --features smoker,stage,marker"
EXTRAS = "--intervals --stability 3 --validate --folds 3 --table"
RECOMMENDED = "--auto --calibrated --validate --table"

# The arguments of `casmi select` behind each record.
RECORDED = {
    "default": "ward.csv",
    "settings": f"{WARD} --alpha 0.5 --u 0.5 --max-features 2 --max-score 0.9 --engine plain",
    "nothing": "ward.csv --features noise --alpha 0.001",
    "calibrated": f"{SMALL} --calibrated --seed 3",
    "baseline": f"{WARD} --method cmim --n-features 3 --estimator z",
    "fill": f"{WARD} --n-features 6 --fill mrmr",
    "fill_listed": f"{WARD} --n-features 6 --fill noise,site,marker,copy",
    "include": f"{WARD} --include marker",
    "auto": "ward.csv --auto",
    "pairwise": f"{WARD} --missing pairwise",
    "listwise": f"{WARD} --missing listwise",
    "where": f"{WARD} --where stage=1,2,3",
    "count": f"{WARD} --count stage",
    "group": f"{SMALL} --group site --validate --folds 3",
    "blank": f"{WARD} --blank marker=untested --missing pairwise",
    "missing_code": f"{WARD} --missing-code stage=4 --missing-code noise=a,b --missing pairwise",
    "bin": "ward.csv --exclude id --bin age=supervised --bin stage=cuts:2",
    "regroup": "ward.csv --exclude id --bin age=width:4 --regroup site=min:8 "
    "--regroup noise=merge:a,b",
    "outcomes": f"{WARD} --outcome died --outcome stage --intervals --table",
    "intervals": f"{WARD} --intervals",
    "stability": f"{SMALL} --stability 4",
    "validation": f"{WARD} --validate --folds 3",
    "table": f"{WARD} --table --min-count 8",
    "extras": f"ward.csv --auto --calibrated {EXTRAS} --study Ward --analyst A --sign-off B",
    "labelled": "labelled.sav --table",
    "workbook": "untidy.xlsx --sheet Ward --ignore-case",
    "plan": "untidy.csv --plan plan.toml",
}
# Later releases may treat these tables better. Their old records must verify all the same.
SURVEYS = {
    "codes": f"codes.csv {RECOMMENDED}",
    "spellings": f"spellings.csv {RECOMMENDED}",
    "strays": f"strays.csv {RECOMMENDED}",
    "skips": f"skips.csv {RECOMMENDED}",
    "visits": f"visits.csv {RECOMMENDED} --group patient",
    "adjusted": f"codes.csv {RECOMMENDED} --include bmi",
}
FROM_PYTHON = ("python_values", "python_name", "python_outcomes", "python_path")

SOURCES = (
    "ward.csv --auto",
    f"{WARD} --where stage=1,2,3 --blank marker=untested --missing-code noise=a",
    f"{WARD} --count stage --regroup site=min:8",
)
ANALYSES = (
    "select",
    "select --include marker --n-features 4 --fill jmi",
    f"select --calibrated --seed 2 {EXTRAS}",
    "select --method mrmr --n-features 2 --validate --folds 2",
    "compare --folds 2",
    "inspect",
    "aqi --alpha 0.3",
    "combinations -k 2 --top 3 --u 0.5",
    "stability --subsamples 4 --fraction 0.7 --seed 1",
    "check --selected smoker,age",
)
# Every command on a table, with every missing rule. All of the output must stay the same.
ANALYSED = (
    *(
        f"{command} {source} --missing {rule}"
        for command, (source, rule) in product(ANALYSES, zip(SOURCES, release_1.RULES, strict=True))
    ),
    *(f"select {RECORDED[name]}" for name in ("outcomes", "labelled", "workbook", "group", "bin")),
    "select untidy.csv --plan plan.toml --record new.json --overwrite",
    f"select --example {RECOMMENDED}",
    f"compare {SMALL} --folds 2 --group site --calibrated --n-features 2 --estimator z",
    f"stability {SMALL} --subsamples 3 --calibrated --include marker",
    f"check {WARD} --selected copy --max-features 1",
    f"check {WARD} --selected smoker --max-features 1",
    "inspect labelled.sav",
    "inspect untidy.xlsx",
    "inspect untidy.csv --plan plan.toml",
    "reproduce entropy --sizes 100 --replicates 3 --seed 1 --workers 1 --out entropy",
    "reproduce null --sizes 30 --replicates 3 --alpha 0.2 --workers 1 --out null",
    "reproduce irr --sizes 50 --replicates 2 --protocol published --workers 1 --out irr",
)
# The output of these describes the installation or the kit too, and both may change.
OTHER_COMMANDS = (
    "verify extras.json --data ward.csv --quick",
    "verify outcomes.json",
    "verify default.json --data codes.csv",
    "report table.json page.html --data ward.csv",
    "conformance paths",
    f"conformance show {CASE}",
    f"conformance export exported --case {CASE}",
    f"conformance grade answers.csv --case {CASE}",
    f"conformance run --case {CASE} -- PYTHON adapter.txt",
    "conformance search --budget 2 --operation entropy_z -- PYTHON adapter.txt",
)


def stored(name):
    return json.loads(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))


def copy_inputs(folder):
    shutil.copytree(FOLDER / "inputs", folder, dirs_exist_ok=True)
    shutil.copy(release_1.FOLDER / "ward.csv", folder)


def run(line):
    words = [sys.executable if word == "PYTHON" else word for word in shlex.split(line)]
    return CliRunner().invoke(release_1.main, words, catch_exceptions=False)


def run_for_json(line):
    """Return the exit status, and what is printed for each outcome."""
    command, dashes, adapter = line.partition(" -- ")
    done = run(f"{command} --json{dashes}{adapter}")
    assert done.exit_code in (0, 1), (line, done.output)
    lines = done.stdout.replace(json.dumps(sys.executable)[1:-1], "python").splitlines()
    return {"status": done.exit_code, "printed": list(map(json.loads, lines))}


def data_of(name):
    """Return the data of a record, as the arguments of `audit.verify`."""
    if name not in FROM_PYTHON:
        return ((RECORDED | SURVEYS)[name].split()[0],)
    X, y = release_1.ward()
    if name == "python_values":
        return X, y.tolist()
    return ("ward.csv",) if name == "python_path" else (X.assign(died=y),)


def new_record(name, flags=""):
    if name not in FROM_PYTHON:
        done = run(f"select {(RECORDED | SURVEYS)[name]} {flags} --record new.json --overwrite")
        assert done.exit_code == 0, done.output
        return audit.load_record("new.json")
    binned = data.Preparation(bins=[data.Bins("age", "frequency", 3)], where={"stage": [1, 2, 3]})
    extras = {"intervals": True, "stability": 2, "folds": 2, "min_count": 3}
    arguments = {
        "python_values": {"missing": "pairwise", "u": 0.5},
        "python_name": {"y": "died", "auto": True, **extras, "study": "Ward"},
        "python_outcomes": {"outcomes": ["died", "smoker"], "preparation": binned},
        "python_path": {"preparation": binned, "method": "jmi", "n_features": 2},
    }
    return audit.record(*data_of(name), **arguments[name])
