"""Keeps each finished chunk in a file, so that an interrupted study loses no finished work."""

import hashlib
import inspect
import json
import pickle
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from pathlib import Path

from casmi_ref.common.errors import ParameterError
from casmi_ref.common.files import make_folder, write_atomically
from casmi_ref.common.workers import Progress, completed_tasks
from casmi_ref.study.replicates import Chunk, Design, Outcomes, Selector, run_chunk

# It changes only when a stored chunk would no longer be what the same design computes.
_FORMAT = "0.1.0"


def run_chunks(
    chunks: Sequence[Chunk],
    checkpoints: Path | None,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Outcomes]:
    """The outcomes of chunks of one design: read from `checkpoints`, or run and stored there."""
    known: dict[int, Outcomes] = {}
    folder = checkpoints and checkpoints / _fingerprint(chunks[0].design)
    if folder:
        make_folder(folder)
        stored = (_read(folder, chunk) for chunk in chunks)
        known = {place: outcomes for place, outcomes in enumerate(stored) if outcomes}
        if chunks[0].design.selectors and known:
            for place in {min(known), max(known)}:
                _check_unchanged(folder, chunks[place], known[place])
    missing = [place for place in range(len(chunks)) if place not in known]
    if progress:
        progress(len(known), len(chunks))
    with closing(completed_tasks(run_chunk, [chunks[i] for i in missing], executor)) as completed:
        for position, outcomes in completed:
            known[missing[position]] = outcomes
            if folder:
                _write(folder, chunks[missing[position]], outcomes)
            if progress:
                progress(len(known), len(chunks))
    return [known[place] for place in range(len(chunks))]


def _check_unchanged(folder: Path, chunk: Chunk, stored: Outcomes) -> None:
    """A selector's source does not show a change in what it calls, but its answers do."""
    if run_chunk(chunk).counts != stored.counts:
        raise ParameterError(
            f"A selector no longer gives the answers stored in {folder}: it has changed, or is "
            "random. Delete that folder to start afresh, and give a random selector a fixed seed."
        )


def _fingerprint(design: Design) -> str:
    """A folder's name that no other design shares."""
    selectors = [(name, identity(selector)) for name, selector in design.selectors]
    text = json.dumps([_FORMAT, design.protocol, design.seed, design.calibrated, selectors])
    return f"{design.protocol}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def identity(selector: Selector) -> str:
    """A selector's source, and its pickle, which holds its name and any bound arguments."""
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


def _path(folder: Path, chunk: Chunk) -> Path:
    return folder / f"n{chunk.n}-{chunk.start}-{chunk.stop}.json"


def _write(folder: Path, chunk: Chunk, outcomes: Outcomes) -> None:
    counts = {method: sorted(sets.items()) for method, sets in outcomes.counts.items()}
    text = json.dumps({"counts": counts, "seconds": outcomes.seconds}, separators=(",", ":"))
    write_atomically(_path(folder, chunk), text, overwrite=True)


def _read(folder: Path, chunk: Chunk) -> Outcomes | None:
    """A chunk's stored outcomes; None if they are absent or damaged, so that it is run again."""
    try:
        stored = json.loads(_path(folder, chunk).read_bytes())
        counts = {
            method: Counter({tuple(columns): times for columns, times in stored["counts"][method]})
            for method in chunk.design.methods
        }
        seconds = {stage: float(value) for stage, value in stored["seconds"].items()}
        is_whole = all(sets.total() == chunk.stop - chunk.start for sets in counts.values())
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    return Outcomes(counts, seconds) if is_whole else None
