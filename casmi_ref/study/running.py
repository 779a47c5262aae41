"""Running the studies' replicates: in tasks, in parallel, and for the IRR study with checkpoints.

A *chunk* is one task of the IRR study: some replicates at one sample size. Each finished chunk can
be kept in a file, so that an interrupted study loses no finished work.
"""

import hashlib
import inspect
import json
import pickle
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np
from attrs import evolve

from casmi_ref.common.errors import ParameterError, checked_whole, is_whole
from casmi_ref.common.files import make_folder, write_atomically
from casmi_ref.common.workers import Progress, completed_tasks
from casmi_ref.engine.baselines import baseline_rankings
from casmi_ref.method.baselines import Estimator
from casmi_ref.method.table import Codes, Columns, Floats, Sample
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import BASELINES, Settings
from casmi_ref.study.model import FEATURES, NAMES, Variant, decode_sample, draw_sample, random_words

# In a smaller sample the outcome could have a single level.
_LEAST_SIZE = 10
_GREATEST_SIZE = 1_000_000
_ROWS_A_TASK = 2_000_000
# This names the format of checkpoints. Changing it discards all of them, so do that only if the
# same design would now give other results.
_FORMAT = "0.1.0"

StudyProtocol = Literal["published", "corrected"]
PROTOCOLS: tuple[StudyProtocol, ...] = get_args(StudyProtocol)
# A user's selector gets X, y and the number of features that CASMI took, and returns positions.
Rival = Callable[[Floats, Floats, int], Iterable[int]]

CALIBRATED = "casmi_calibrated"
_SUFFIXES: dict[Estimator, str] = {"plugin": "", "z": "_z"}
_PAPER_SETTINGS = Settings()


def check_run(sizes: Iterable[int], replicates: int, seed: int) -> tuple[list[int], int, int]:
    """Return the arguments that every study has, checked, with the sizes in rising order."""
    given = list(sizes) if isinstance(sizes, Iterable) and not isinstance(sizes, str) else []
    if not given:
        raise ParameterError(f"sizes must list sample sizes, such as [300, 500], not {sizes!r}.")
    checked = sorted({checked_whole("A sample size", n, _LEAST_SIZE) for n in given})
    if checked[-1] > _GREATEST_SIZE:
        raise ParameterError(f"A sample size can be {_GREATEST_SIZE:,} at most, not {checked[-1]}.")
    return checked, checked_whole("replicates", replicates), checked_whole("seed", seed, least=0)


def split_replicates(replicates: int, n: int, most: int) -> list[range]:
    """Return the numbers of the replicates in each task. Tasks with large samples get fewer."""
    step = min(most, _ROWS_A_TASK // n)
    return [range(start, min(start + step, replicates)) for start in range(0, replicates, step)]


class Design(NamedTuple):
    """All that a replicate's results depend on, besides its size and its number."""

    protocol: StudyProtocol
    seed: int
    calibrated: bool = False
    selectors: tuple[tuple[str, Rival], ...] = ()

    @property
    def variant(self) -> Variant:
        """The variant of the model that the data come from."""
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


class Chunk(NamedTuple):
    """The replicates with these numbers, at one sample size."""

    design: Design
    n: int
    numbers: range


class ChunkResult(NamedTuple):
    """How often each method took each set of columns, and the CPU seconds of each stage."""

    counts: dict[str, Counter[Columns]]
    seconds: dict[str, float]


def run_chunk(chunk: Chunk) -> ChunkResult:
    """Run every method on a chunk's samples.

    Each method is timed over the whole chunk, since one sample can be too quick for the clock.
    """
    design, n, numbers = chunk
    picks: dict[str, list[Sequence[int]]] = {method: [] for method in design.methods}
    seconds: dict[str, float] = {}

    @contextmanager
    def timed(stage: str) -> Iterator[None]:
        began = time.thread_time()
        yield
        seconds[stage] = time.thread_time() - began

    with timed("data"):
        samples = [draw_sample(n, design.seed, number, design.variant) for number in numbers]
    with timed("casmi"):
        picks["casmi"] = [select_sample(sample, _PAPER_SETTINGS).indices for sample in samples]
    wanted = list(zip(samples, map(len, picks["casmi"]), strict=True))
    for estimator in design.estimators:
        with timed("baselines" + _SUFFIXES[estimator]):
            for sample, count in wanted:
                seen = bin_as_praznik(sample) if design.protocol == "published" else sample
                for rival, columns in baseline_rankings(seen, BASELINES, count, estimator).items():
                    picks[rival + _SUFFIXES[estimator]].append(columns)
    if design.calibrated:
        with timed(CALIBRATED):
            for number, sample in zip(numbers, samples, strict=True):
                seed = int(random_words(1, design.seed, n, number, 0)[0])
                selection = select_sample(sample, Settings(calibrated=True, seed=seed))
                picks[CALIBRATED].append(selection.indices)
    for name, selector in design.selectors:
        with timed(name):
            for sample, count in wanted:
                answer = selector(*decode_sample(sample, design.variant), count) if count else ()
                picks[name].append(_checked_columns(name, answer, count))
    counts = {name: Counter(tuple(sorted(each)) for each in runs) for name, runs in picks.items()}
    return ChunkResult(counts, seconds)


def bin_as_praznik(sample: Sample) -> Sample:
    """Return a sample of the script's model as praznik sees it: it bins real-valued columns."""
    features = sample.features.copy()
    bins = min(max(sample.n_rows // 3, 2), 10)
    ranges = zip(features.min(axis=1).tolist(), features.max(axis=1).tolist(), strict=True)
    for column, (least, greatest) in enumerate(ranges):
        if (merged := _merged_levels(column, least, greatest, bins)) is not None:
            features[column] = merged[features[column]]
    return evolve(sample, features=features)


@cache
def _merged_levels(column: int, least: int, greatest: int, bins: int) -> Codes | None:
    """Return each level's code among equal bins over the observed range, or None if none merge."""
    if least == greatest:
        return None
    values = np.array(FEATURES["script"][column].values, np.float64)
    low, high = values[least], values[greatest]
    if low and high:  # praznik widens a range by a thousandth, unless it ends at 0.
        low -= (high - low) / 1000
        high += (high - low) / 1000
    numbers = np.clip(np.floor((values - low) / (high - low) * bins), 0, bins - 1)
    levels, codes = np.unique(numbers, return_inverse=True)
    return codes.astype(np.int8) if len(levels) < len(values) else None


def _checked_columns(name: str, answer: object, most: int) -> list[int]:
    columns = list(answer) if isinstance(answer, Iterable) else [None]
    positions = {int(c) for c in columns if is_whole(c)}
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


def run_chunks(
    chunks: list[Chunk], checkpoints: Path | None, executor: Executor | None, progress: Progress
) -> list[ChunkResult]:
    """Return the results of chunks of one design: read from `checkpoints`, or run and stored."""
    known: dict[int, ChunkResult] = {}
    if folder := checkpoints and checkpoints / _name_folder(chunks[0].design):
        make_folder(folder)
        known = {place: found for place, c in enumerate(chunks) if (found := _load(folder, c))}
    # The folder's name covers a selector's own source, but not the code that it calls. So run the
    # first and last stored chunks again, to see whether its answers have changed.
    for place in {min(known), max(known)} if known and chunks[0].design.selectors else ():
        if run_chunk(chunks[place]).counts != known[place].counts:
            raise ParameterError(
                f"A selector no longer gives the answers stored in {folder}: it has changed, or is "
                "random. Delete that folder to start afresh, and fix the seed of a random selector."
            )
    missing = [place for place in range(len(chunks)) if place not in known]
    progress(len(known), len(chunks))
    with closing(completed_tasks(run_chunk, [chunks[i] for i in missing], executor)) as completed:
        for position, result in completed:
            known[missing[position]] = result
            if folder:
                _store(folder, chunks[missing[position]], result)
            progress(len(known), len(chunks))
    return [known[place] for place in range(len(chunks))]


def _name_folder(design: Design) -> str:
    """Return a name for the folder of checkpoints that no other design shares."""
    selectors = [(name, identify_selector(selector)) for name, selector in design.selectors]
    text = json.dumps([_FORMAT, design.protocol, design.seed, design.calibrated, selectors])
    return f"{design.protocol}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def identify_selector(selector: Rival) -> str:
    """Return a selector's pickle, which holds its name and bound arguments, and its source."""
    try:
        pickled = pickle.dumps(selector, protocol=4).hex()
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ParameterError(
            f"Checkpoints and worker processes need a selector that pickles, unlike {selector!r}. "
            "Define it with def, at the top level of a module."
        ) from error
    with suppress(OSError, TypeError):
        return pickled + inspect.getsource(getattr(selector, "func", selector))
    return pickled


def _chunk_path(folder: Path, chunk: Chunk) -> Path:
    return folder / f"n{chunk.n}-{chunk.numbers.start}-{chunk.numbers.stop}.json"


def _store(folder: Path, chunk: Chunk, result: ChunkResult) -> None:
    counts = {method: sorted(sets.items()) for method, sets in result.counts.items()}
    text = json.dumps({"counts": counts, "seconds": result.seconds}, separators=(",", ":"))
    write_atomically(_chunk_path(folder, chunk), text, overwrite=True)


def _load(folder: Path, chunk: Chunk) -> ChunkResult | None:
    """Return a chunk's stored result, or None if it is absent or damaged and must be run again."""
    try:
        stored = json.loads(_chunk_path(folder, chunk).read_bytes())
        counts = {
            method: Counter({tuple(columns): times for columns, times in stored["counts"][method]})
            for method in chunk.design.methods
        }
        seconds = {stage: float(value) for stage, value in stored["seconds"].items()}
        is_whole = all(sets.total() == len(chunk.numbers) for sets in counts.values())
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    return ChunkResult(counts, seconds) if is_whole else None
