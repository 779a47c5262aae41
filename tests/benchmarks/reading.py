"""How fast files are read: `python -m tests.benchmarks.reading [speed] [growth] [FORMAT...]`.

Times are CPU times, and are compared as ratios within one run. Exit 1 means that an aim is missed.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from casmi_ref.data import read_file
from tests.data.writers import WRITERS

WORDS = ["yes", "no", "mild", "moderate", "severe", "north", "south", "not recorded"]
MOST_GROWTH = 12
# An xls sheet holds at most 256 columns.
ROWS, COLUMNS = 1000, 25


def named(cells):
    return pd.DataFrame(cells).add_prefix("v")


def measurements(rows, columns):
    rng = np.random.default_rng(0)
    return named(rng.normal(rng.uniform(20, 200, columns), 10, (rows, columns)).round(2))


def labels(rows, columns):
    return named(np.random.default_rng(0).choice(WORDS, (rows, columns)))


def mixed(rows, columns):
    """Labels and small whole numbers, in turn."""
    frame = labels(rows, columns)
    numbers = np.random.default_rng(1).integers(0, 5, frame.shape).astype(float)
    return frame.assign(**dict(zip(frame.columns[::2], numbers.T, strict=False)))


def least_times(*calls, repeats=7):
    """The least CPU time of each call. They take turns, so that all meet the same load."""
    times = np.empty((repeats, len(calls)))
    for place in np.ndindex(times.shape):
        start = time.process_time()
        calls[place[1]]()
        times[place] = time.process_time() - start
    return times.min(axis=0)


def peak_bytes(path):
    """What Python and NumPy allocate. The buffers of pyarrow and ReadStat are not traced."""
    tracemalloc.start()
    read_file(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def speed(folder):
    path = folder / "table.csv"
    for title, frame, most in [
        ("8,000 x 100 measurements", measurements(8000, 100), 1.5),
        ("100,000 x 40 labels", labels(100_000, 40), 1),
    ]:
        frame.to_csv(path, index=False, float_format="%.2f")
        ours, theirs = least_times(
            lambda: read_file(path), lambda: pd.read_csv(path, dtype="category")
        )
        print(f"{title}: {ours:.3f} s, {ours / theirs:.2f} times pandas' {theirs:.3f} s")
        yield ours / theirs <= most
    frame, paths = mixed(40, 9000), [folder / "wide.xpt", folder / "wide.sav"]
    for path in paths:
        WRITERS[path.suffix[1:]](frame, path)
    xpt, sav = least_times(*(lambda path=path: read_file(path) for path in paths), repeats=2)
    print(f"40 x 9,000 as xpt: {xpt:.2f} s, {xpt / sav:.2f} times the sav's {sav:.2f} s")
    yield xpt / sav <= 1.5


def growth(folder, formats):
    print(f"From {ROWS:,} x {COLUMNS}: time and memory with ten times the rows, then the columns")
    for name in formats:
        paths = [folder / f"{size}.{name}" for size in ("base", "tall", "wide")]
        shapes = [(ROWS, COLUMNS), (10 * ROWS, COLUMNS), (ROWS, 10 * COLUMNS)]
        for path, shape in zip(paths, shapes, strict=True):
            WRITERS[name](mixed(*shape), path)
        times = least_times(*(lambda path=path: read_file(path) for path in paths), repeats=5)
        peaks = np.array(list(map(peak_bytes, paths)))
        ratios = np.column_stack([times[1:] / times[0], peaks[1:] / peaks[0]]).ravel()
        print(f"{name:8}{times[0]:7.3f} s", *(f"{ratio:6.1f}" for ratio in ratios))
        yield ratios.max() <= MOST_GROWTH


def main(words):
    formats = [word for word in words if word in WRITERS] or list(WRITERS)
    parts = {"speed", "growth"}.intersection(words) or {"speed", "growth"}
    with tempfile.TemporaryDirectory() as folder:
        met = [
            *(speed(Path(folder)) if "speed" in parts else ()),
            *(growth(Path(folder), formats) if "growth" in parts else ()),
        ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
