"""Times casmi-ref beside each peer that is installed: python -m tests.benchmarks.speed [PART]...

Exits 1 if a peer's answer differs from ours. No time is ever asserted.
"""

import math
import os
import platform
import subprocess
import sys
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

import casmi_ref as cr
from casmi_ref.common.text import text_table
from tests.benchmarks.timing import (
    CALLS,
    CLINICAL,
    SHAPES,
    least,
    r_version,
    synthetic,
    timed,
    timed_at_commit,
    timed_call,
    timed_in_r,
    timed_in_turn,
    workload,
)

PICKS = 10
FIRST_RELEASE = "f3b959f"
RECOMMENDED = ("--auto", "--calibrated", "--validate")
HEADER = ("work", "against", "ours", "theirs", "ratio", "our MB", "their MB", "same answer")


def python_version(package):
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(work, ours, peer="", theirs=None, same=None):
    """The ratio is their time over ours."""
    size = [
        "" if t is None or t.megabytes is None else f"{t.megabytes:.1f}" for t in (ours, theirs)
    ]
    times = (
        [duration(theirs.seconds), f"{theirs.seconds / ours.seconds:.2f}"] if theirs else ["", ""]
    )
    verdict = {None: "", True: "yes", False: "NO"}[same]
    return work, peer, duration(ours.seconds), *times, *size, verdict


def picks(X, y, **options):
    return list(cr.select(X, y, **options).indices)


def beside_r(work, package, method, data, repeats, **options):
    call = partial(picks, *data, method=method, **options)
    ours = timed(call)
    if not r_version(package):
        return row(work, ours, f"{package} is not installed")
    theirs = timed_in_r(method, np.column_stack(data), repeats)
    ours = least(ours, timed(call, memory=False))
    return row(work, ours, f"{package} {r_version(package)}", theirs, theirs.answer == ours.answer)


def casmi():
    for name in ("wide", "dna"):
        if data := workload(name):
            yield beside_r(f"CASMI, {name}", "CASMI", "casmi", data, repeats=2)


def baselines():
    for name in SHAPES:
        for method in ("jmi", "mrmr", "disr", "cmim", "njmim"):
            work = f"{method.upper()}, {name}"
            yield beside_r(work, "praznik", method, workload(name), repeats=7, n_features=PICKS)


def scikit_learn(X, y):
    from sklearn.feature_selection import mutual_info_classif

    information = mutual_info_classif(X, y, discrete_features=True)
    return np.argsort(-information, kind="stable")[:PICKS].tolist()


def fast_select(X, y):
    from fast_select import mRMR

    return mRMR(min(PICKS, X.shape[1]), backend="cpu").fit(X, y).top_features_.tolist()


def python_peers():
    wide, tall = workload("wide"), workload("tall")
    # fast-select scores every pair of features, which takes too long for all of wide.
    part = (wide[0][:, :500].copy(), wide[1])
    for package, method, peer, workloads in (
        ("scikit-learn", "mim", scikit_learn, {"wide": wide, "tall": tall}),
        ("fast-select", "mrmr", fast_select, {"500 columns of wide": part, "tall": tall}),
    ):
        for name, data in workloads.items():
            work = f"{method.upper()}, {name}"
            ours = timed(partial(picks, *data, method=method, n_features=PICKS))
            if not python_version(package):
                yield row(work, ours, f"{package} is not installed")
                continue
            peer(*synthetic(100, 12))  # imports and compiles
            theirs = timed(partial(peer, *data), repeats=1, memory=False)
            named = f"{package} {python_version(package)}"
            yield row(work, ours, named, theirs, theirs.answer == ours.answer)


def entropy():
    counts = np.random.default_rng(0).multinomial(100_000, [0.001] * 1000)
    ours, package = timed(partial(cr.entropy_z, counts)), "EntropyEstimation"
    if not r_version(package):
        yield row("Hz", ours, f"{package} is not installed")
        return
    theirs = timed_in_r("hz", counts[:, None], repeats=7)
    same = math.isclose(theirs.answer[0], ours.answer, rel_tol=1e-10)
    yield row("Hz", ours, f"{package} {r_version(package)}", theirs, same)


def scaling():
    """Five steps each time, so that larger data do not also mean more steps."""
    bases = {name: (*shape, {}) for name, shape in SHAPES.items()}
    bases["calibrated, 2,000 x 100"] = (2000, 100, {"calibrated": True, "alpha": 1})
    for name, (rows, columns, options) in bases.items():
        for what, larger in (("rows", (10 * rows, columns)), ("columns", (rows, 10 * columns))):
            small, large = (
                partial(picks, *synthetic(*shape), n_features=5, **options)
                for shape in ((rows, columns), larger)
            )
            base, grown = timed_in_turn(small, large, 5)
            yield row(f"five steps, {name}", base, f"10 x the {what}", grown)


def whole_process():
    run = partial(subprocess.run, capture_output=True, check=True)
    program, bare = Path(sys.executable).with_name("casmi"), "import numpy, scipy.special"
    lines = {"select --example": ["--example"]}
    for path in sorted(CLINICAL.glob("*.csv")):
        lines[f"the recommended command, {path.stem}"] = [path, *RECOMMENDED]
    for work, line in lines.items():
        commands = [program, "select", *line], [sys.executable, "-c", bare]
        ours, theirs = timed_in_turn(*(partial(run, command) for command in commands), 5)
        yield row(work, ours._replace(megabytes=None), bare, theirs._replace(megabytes=None))


def first_release():
    for work in CALLS:
        if work.endswith("dna") and not workload("dna"):
            continue
        ours, theirs = timed_call(work), timed_at_commit(FIRST_RELEASE, work)
        ours = least(ours, timed_call(work))
        yield row(work, ours, FIRST_RELEASE, theirs, theirs.answer == ours.answer)


def other_inputs():
    X, y = workload("wide")
    yield row("CASMI, wide, calibrated", timed(partial(picks, X, y, calibrated=True), 1))
    if dna := workload("dna"):
        plain = timed(partial(picks, *dna, engine="plain"), 1, memory=False)
        fast = timed(partial(picks, *dna))
        yield row("CASMI, dna", fast, 'engine="plain"', plain, plain.answer == fast.answer)
    if python_version("pandas"):
        import pandas as pd

        for name in SHAPES:
            X, y = workload(name)
            frame = pd.DataFrame(np.array(["none", "mild", "moderate", "severe"], object)[X])
            array, text = timed_in_turn(partial(picks, X, y), partial(picks, frame, y), 7)
            yield row(f"CASMI, {name}", array, "pandas text", text, text.answer == array.answer)


PARTS = {
    part.__name__: part
    for part in (
        casmi,
        baselines,
        python_peers,
        entropy,
        first_release,
        scaling,
        whole_process,
        other_inputs,
    )
}


def main(names):
    if not set(names) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()},")
    print(", ".join(f"{package} {version(package)}" for package in ("numpy", "scipy")))
    rows = []
    for name in names or PARTS:
        part = list(PARTS[name]())
        print("", text_table(HEADER, part, "<<>>>>><"), sep="\n", flush=True)
        rows += part
    sys.exit(any(cells[-1] == "NO" for cells in rows))


if __name__ == "__main__":
    main(sys.argv[1:])
