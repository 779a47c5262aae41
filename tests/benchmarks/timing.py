"""The workloads, and how a call is timed, here, at an earlier commit or in R."""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import casmi_ref as cr

ROOT = Path(__file__).resolve().parents[2]
DNA, CLINICAL = ROOT.parent / "shared" / "peer" / "dna.csv", ROOT.parent / "shared" / "clinical"
SHAPES = {"wide": (2000, 5000), "tall": (200_000, 100)}


class Timing(NamedTuple):
    seconds: float
    megabytes: float | None
    answer: object


def synthetic(rows, columns):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 4, (rows, columns))
    return X, (X[:, :4].sum(axis=1) + rng.integers(0, 3, rows)) // 3


@cache
def workload(name):
    """(X, y) as int64 arrays, or None where the file is absent."""
    if name in SHAPES:
        return synthetic(*SHAPES[name])
    if not DNA.exists():
        return None
    with DNA.open(newline="") as stream:
        cells = np.array(list(csv.reader(stream))[1:])
    return cells[:, :-1].astype(np.int64), np.unique(cells[:, -1], return_inverse=True)[1]


def timed(call, repeats=7, memory=True):
    """The least time of some calls. Memory is traced in a call of its own, as tracing is slow."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    megabytes = None
    if memory:
        tracemalloc.start()
        call()
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
    return Timing(min(seconds), megabytes, answer)


def least(first, second):
    """The quicker of two timings of one call."""
    return first._replace(seconds=min(first.seconds, second.seconds))


def timed_in_turn(first, second, repeats):
    """Two calls that take turns, so that a change in the machine's speed affects both alike."""
    timings = [timed(call, 1) for call in (first, second)]
    for _ in range(repeats - 1):
        again = [timed(call, 1, memory=False) for call in (first, second)]
        timings = list(map(least, timings, again))
    return timings


def _gapped(X, y):
    return np.ma.masked_array(X, np.random.default_rng(1).random(X.shape) < 0.05), y


# Each is data and settings that every release takes.
CALLS = {
    "CASMI, wide": lambda: (workload("wide"), {}),
    "CASMI, tall": lambda: (workload("tall"), {}),
    "CASMI, dna": lambda: (workload("dna"), {}),
    "CASMI, wide, 5% missing": lambda: (_gapped(*workload("wide")), {"missing": "pairwise"}),
    "CMIM, wide": lambda: (workload("wide"), {"method": "cmim", "n_features": 10}),
    "MRMR, tall": lambda: (workload("tall"), {"method": "mrmr", "n_features": 10}),
    "calibrated, dna": lambda: (workload("dna"), {"calibrated": True}),
    "calibrated, 500 columns of wide": lambda: (
        (workload("wide")[0][:, :500].copy(), workload("wide")[1]),
        {"calibrated": True},
    ),
}


def timed_call(work):
    """The answer is every number of the selection, so that two releases must agree to the bit."""
    data, options = CALLS[work]()
    timing = timed(lambda: cr.select(*data, **options), repeats=3)
    numbers = [[*step.candidates.values(), step.kappa] for step in timing.answer.steps]
    numbers += [list(tested.values()) for tested in timing.answer.p_values]
    return timing._replace(answer=[*numbers, [entry.p_value for entry in timing.answer.screen]])


def timed_at_commit(commit, work):
    """`timed_call`, in a process that has the package as it was at this commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "package.tar")
        subprocess.run(["git", "archive", "-o", archive, commit, "casmi_ref"], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        command, environment = [sys.executable, __file__, work], os.environ | {"PYTHONPATH": folder}
        return Timing(*json.loads(subprocess.check_output(command, env=environment)))


@cache
def r_version(package):
    """The installed version of an R package, or None."""
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", f"cat(format(packageVersion('{package}')))"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout or None


def timed_in_r(work, table, repeats):
    """R reads the table and makes its factors before the clock starts."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        header = ",".join(f"x{column}" for column in range(table.shape[1]))
        np.savetxt(path, table, fmt="%d", delimiter=",", header=header, comments="")
        command = ["Rscript", Path(__file__).with_name("peers.R"), work, path, str(repeats)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, megabytes, *answer = map(float, output.splitlines()[-1].split())
    return Timing(seconds, megabytes, answer)


if __name__ == "__main__":
    print(json.dumps(timed_call(sys.argv[1])))
