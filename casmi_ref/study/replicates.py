"""Runs every method on a few replicates of one sample size, under either protocol."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Literal, get_args

import numpy as np
from attrs import evolve, frozen

from casmi_ref.common.errors import ParameterError
from casmi_ref.engine.baselines import baseline_rankings
from casmi_ref.method.baselines import Estimator
from casmi_ref.method.table import Codes, Columns, Floats, Sample
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import BASELINES, Settings
from casmi_ref.study.model import FEATURES, NAMES, Source, draw, random_words, values_of

Protocol = Literal["published", "corrected"]
PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)
# From X, y and the number of features that CASMI took, the positions of some columns of X.
Selector = Callable[[Floats, Floats, int], Iterable[int]]

CALIBRATED = "casmi_calibrated"
_SUFFIXES: dict[Estimator, str] = {"plugin": "", "z": "_z"}
_PAPER_SETTINGS = Settings()


@frozen
class Design:
    """All that a replicate's results depend on, besides its size and its number."""

    protocol: Protocol
    seed: int
    calibrated: bool = False
    selectors: tuple[tuple[str, Selector], ...] = ()

    @property
    def source(self) -> Source:
        """Whose model the data come from."""
        return "script" if self.protocol == "published" else "paper"

    @property
    def estimators(self) -> tuple[Estimator, ...]:
        """The entropies that the baselines are run on."""
        return ("plugin",) if self.protocol == "published" else ("plugin", "z")

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods, in the order of the results."""
        baselines = [name + _SUFFIXES[kind] for kind in self.estimators for name in BASELINES]
        added = [CALIBRATED] * self.calibrated + [name for name, _ in self.selectors]
        return ("casmi", *baselines, *added)


@frozen
class Chunk:
    """The replicates numbered from `start` up to `stop`, at one sample size."""

    design: Design
    n: int
    start: int
    stop: int


@frozen
class Outcomes:
    """How often each method took each set of columns, and the CPU seconds of each stage."""

    counts: dict[str, Counter[Columns]]
    seconds: dict[str, float]


def run_chunk(chunk: Chunk) -> Outcomes:
    """The outcomes of a chunk. Each stage runs on all its samples, so that coarse clocks do."""
    design, numbers = chunk.design, range(chunk.start, chunk.stop)
    picks: dict[str, list[Sequence[int]]] = {method: [] for method in design.methods}
    seconds: dict[str, float] = {}

    @contextmanager
    def timed(stage: str) -> Iterator[None]:
        began = time.thread_time()
        yield
        seconds[stage] = time.thread_time() - began

    with timed("data"):
        samples = [draw(chunk.n, design.seed, number, design.source) for number in numbers]
    with timed("casmi"):
        picks["casmi"] = [select_sample(sample, _PAPER_SETTINGS).indices for sample in samples]
    wanted = list(zip(samples, map(len, picks["casmi"]), strict=True))
    for estimator in design.estimators:
        with timed("baselines" + _SUFFIXES[estimator]):
            for sample, count in wanted:
                seen = binned(sample) if design.protocol == "published" else sample
                for rival, columns in baseline_rankings(seen, BASELINES, count, estimator).items():
                    picks[rival + _SUFFIXES[estimator]].append(columns)
    if design.calibrated:
        with timed(CALIBRATED):
            for number, sample in zip(numbers, samples, strict=True):
                seed = int(random_words(1, design.seed, chunk.n, number, 0)[0])
                selection = select_sample(sample, Settings(calibrated=True, seed=seed))
                picks[CALIBRATED].append(selection.indices)
    for name, selector in design.selectors:
        with timed(name):
            for sample, count in wanted:
                answer = selector(*values_of(sample, design.source), count) if count else ()
                picks[name].append(_checked_columns(name, answer, count))
    counts = {name: Counter(tuple(sorted(each)) for each in runs) for name, runs in picks.items()}
    return Outcomes(counts, seconds)


def binned(sample: Sample) -> Sample:
    """A sample of the script's model, as praznik sees it when handed real-valued columns."""
    features = sample.features.copy()
    bins = min(max(sample.n_rows // 3, 2), 10)
    ranges = zip(features.min(axis=1).tolist(), features.max(axis=1).tolist(), strict=True)
    for column, (least, greatest) in enumerate(ranges):
        if (merged := _merged_levels(column, least, greatest, bins)) is not None:
            features[column] = merged[features[column]]
    return evolve(sample, features=features)


@cache
def _merged_levels(column: int, least: int, greatest: int, bins: int) -> Codes | None:
    """Each level's code among equal-width bins over the observed range; None if none merge."""
    if least == greatest:
        return None
    values = np.array(FEATURES["script"][column].values, np.float64)
    low, high = values[least], values[greatest]
    if low and high:  # praznik widens a range by a thousandth, unless it ends at 0
        low -= (high - low) / 1000
        high += (high - low) / 1000
    numbers = np.clip(np.floor((values - low) / (high - low) * bins), 0, bins - 1)
    levels, codes = np.unique(numbers, return_inverse=True)
    return codes.astype(np.int8) if len(levels) < len(values) else None


def _checked_columns(name: str, answer: object, most: int) -> list[int]:
    columns = list(answer) if isinstance(answer, Iterable) else [None]
    positions = {
        int(column)
        for column in columns
        if isinstance(column, Integral) and not isinstance(column, bool)
    }
    if len(positions.intersection(range(len(NAMES)))) != len(columns):
        raise ParameterError(
            f"The selector {name!r} returned {answer!r}. "
            "Return the positions of different columns, from 0 to 9, such as [2, 1]."
        )
    if len(positions) > most:
        raise ParameterError(
            f"The selector {name!r} returned {len(positions)} columns, but n_features was {most}. "
            "More features always recover more, so return at most n_features."
        )
    return list(positions)
