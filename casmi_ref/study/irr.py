"""The simulation study of section 4.3: each method's IRR at each sample size."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from os import PathLike
from pathlib import Path

from attrs import field, frozen

from casmi_ref.common.errors import ParameterError, checked_choice, checked_whole
from casmi_ref.common.workers import Progress
from casmi_ref.method.table import Columns
from casmi_ref.selection.settings import Settings
from casmi_ref.study import printed
from casmi_ref.study.checkpoints import identity, run_chunks
from casmi_ref.study.plan import checked_sizes, spans
from casmi_ref.study.replicates import PROTOCOLS, Chunk, Design, Protocol, Selector
from casmi_ref.study.truth import IRRELEVANT, relevant_among, script_irr, true_irr

QUICK_REPLICATES = 200
_REPLICATES_A_TASK = 200
# Such a name stays text in a spreadsheet, a terminal and a figure.
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_ -]*")
_TAKEN_NAMES = (*Design("corrected", 0, True).methods, "data", "baselines", "baselines_z")

# Sets of features, numbered from 1, each with the number of replicates that selected it.
Selections = tuple[tuple[tuple[int, ...], int], ...]


@frozen
class IrrRow:
    """One method at one sample size. `low` and `high` hold the middle 95% of the replicates."""

    n: int
    method: str
    mean: float
    low: float
    high: float
    standard_error: float | None
    irrelevant_share: float
    mean_selected: float
    selections: Selections = field(repr=False)


@frozen
class Timing:
    """The mean CPU time of one stage of a replicate. The six baselines are one stage."""

    n: int
    stage: str
    seconds: float


@frozen
class IrrStudy:
    """Table 2 and Figures 1 and 2 again. Two studies are equal whatever time they took."""

    protocol: Protocol
    replicates: int
    seed: int
    rows: tuple[IrrRow, ...]
    timings: tuple[Timing, ...] = field(eq=False, repr=False)


def irr_study(
    sizes: Iterable[int] = printed.TABLE_2_SIZES,
    replicates: int = QUICK_REPLICATES,
    seed: int = 0,
    *,
    protocol: Protocol = "corrected",
    calibrated: bool = False,
    selectors: Mapping[str, Selector] | None = None,
    checkpoints: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> IrrStudy:
    """Section 4.3: run CASMI and its rivals on the paper's model, and give each one's IRR.

    Each rival takes as many features as CASMI did.

    Parameters
    ----------
    sizes : list of int
        The sample sizes; by default the paper's 56.
    replicates : int
        The samples of each size. The paper has 10,000.
    seed : int
        With the size and its number, this alone decides a replicate's data.
    protocol : {"corrected", "published"}
        "published" follows the authors' script, with its IRR scale and its binned columns for the
        baselines. "corrected" has the true IRR and the same data for all, and adds baselines on Hz.
    calibrated : bool
        Add calibrated CASMI (an extension), which chooses its own number of features.
    selectors : mapping of name to function
        More rivals. `function(X, y, n_features)` returns at most that many column positions, from
        0. X and y are arrays of floats, each value a label.
    checkpoints : path, optional
        A folder that keeps finished work, so that the same call goes on after an interruption.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in parallel. It changes no result.
    progress : callable, optional
        Called with (tasks done, tasks in all).

    Examples
    --------
    >>> row = irr_study([2800], replicates=2).rows[0]
    >>> row.method, row.mean
    ('casmi', 1.0)
    """
    sizes, replicates = checked_sizes(sizes), checked_whole("replicates", replicates)
    design = Design(
        checked_choice("protocol", protocol, PROTOCOLS),
        checked_whole("seed", seed, least=0),
        Settings(calibrated=calibrated).calibrated,
        _checked_selectors({} if selectors is None else selectors, executor),
    )
    if design.calibrated and design.protocol == "published":
        raise ParameterError("The paper has no calibrated method. Use the corrected protocol.")
    chunks = [
        Chunk(design, n, *span) for n in sizes for span in spans(replicates, n, _REPLICATES_A_TASK)
    ]
    folder = None if checkpoints is None else Path(checkpoints)
    counts: dict[tuple[int, str], Counter[Columns]] = defaultdict(Counter)
    seconds: dict[tuple[int, str], float] = defaultdict(float)
    for chunk, outcomes in zip(chunks, run_chunks(chunks, folder, executor, progress), strict=True):
        for method, sets in outcomes.counts.items():
            counts[chunk.n, method].update(sets)
        for stage, spent in outcomes.seconds.items():
            seconds[chunk.n, stage] += spent / replicates
    scale = script_irr if design.protocol == "published" else true_irr
    rows = tuple(summarise(*key, sets, scale) for key, sets in counts.items())
    timings = tuple(Timing(*key, spent) for key, spent in seconds.items())
    return IrrStudy(design.protocol, replicates, design.seed, rows, timings)


def summarise(
    n: int, method: str, sets: Counter[Columns], scale: Callable[[tuple[int, ...]], float]
) -> IrrRow:
    """The row for a method that took each set of columns so many times."""
    selections = tuple(sorted((tuple(c + 1 for c in each), times) for each, times in sets.items()))
    values = sorted_values(selections, scale)
    total, cut = len(values), tail_count(len(values))
    mean = math.fsum(values) / total
    squares = math.fsum((value - mean) ** 2 for value in values)
    misled = sum(times for features, times in selections if set(features) & set(IRRELEVANT))
    return IrrRow(
        n=n,
        method=method,
        mean=mean,
        low=values[cut],
        high=values[-1 - cut],
        standard_error=math.sqrt(squares / (total - 1) / total) if total > 1 else None,
        irrelevant_share=misled / total,
        mean_selected=sum(len(features) * times for features, times in selections) / total,
        selections=selections,
    )


def sorted_values(selections: Selections, scale: Callable[[tuple[int, ...]], float]) -> list[float]:
    """The IRR of every replicate, rising."""
    values: list[float] = []
    for features, times in selections:
        values += [scale(relevant_among(features))] * times
    return sorted(values)


def tail_count(replicates: int) -> int:
    """How many replicates the authors' script leaves out at each end of an interval: 2.5%."""
    return replicates // 40


def _checked_selectors(
    selectors: Mapping[str, Selector], executor: Executor | None
) -> tuple[tuple[str, Selector], ...]:
    if not isinstance(selectors, Mapping) or not all(map(callable, selectors.values())):
        raise ParameterError("selectors must map names to functions, as in {'mine': my_function}.")
    for name, selector in selectors.items():
        if not isinstance(name, str) or not _PLAIN_NAME.fullmatch(name) or name in _TAKEN_NAMES:
            raise ParameterError(
                f"A selector cannot be called {name!r}. Choose a name that the study does not use: "
                "a letter, then letters, digits, spaces, - or _."
            )
        if isinstance(executor, ProcessPoolExecutor):
            identity(selector)
    return tuple(selectors.items())
