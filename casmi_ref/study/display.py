"""A study in plain words: its table, and how it compares with the paper."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby

from casmi_ref.common.text import counted, listed, paragraph, text_table
from casmi_ref.selection.settings import BASELINES
from casmi_ref.study import printed
from casmi_ref.study.comparison import IntervalComparison, compare_with_table_2
from casmi_ref.study.entropy import EntropyStudy
from casmi_ref.study.irr import QUICK_REPLICATES, IrrRow, IrrStudy
from casmi_ref.study.null import NullStudy
from casmi_ref.study.results import Study

_SHOWN_SIZES = (50, 100, 200, 300, 500, 1000, 1500, 2800)
_MOST_DIFFERENCES = 20
_CLEAR_GAP = 3  # standard errors
_BOUNDARY = (
    "The IRR takes few values, so an end jumps when the share of runs beyond it crosses 2.5%. "
    "p tests our share against the nearest that the printed end allows; below 0.001 is unexplained."
)
_PROTOCOLS = {
    "published": "the authors' IRR scale, with binned columns for the baselines",
    "corrected": "the true IRR, with the same data for all; _z marks a baseline on Hz",
}


def as_text(study: Study) -> str:
    """What `casmi reproduce` prints."""
    runs = f"{counted(study.replicates, 'replicate')}, seed {study.seed}"
    if isinstance(study, EntropyStudy):
        return "\n\n".join(_entropy(study, runs))
    return "\n\n".join(_null(study, runs) if isinstance(study, NullStudy) else _irr(study, runs))


def _entropy(study: EntropyStudy, runs: str) -> list[str]:
    header = ("n", "Estimator", "Printed", "Exact", "Simulated", "Standard error")
    rows = [
        (
            r.n,
            r.estimator,
            r.printed or "",
            *map(_decimals, (r.exact, r.simulated, r.standard_error)),
        )
        for r in study.rows
    ]
    agreed = [printed.rounds_to(row.exact, row.printed) for row in study.rows if row.printed]
    verdict = f"The true entropy is {study.entropy:.9f}; the paper prints {printed.ENTROPY}."
    if agreed:
        verdict += f" {sum(agreed)} of {len(agreed)} exact means round to the printed ones."
    heading = f"Table 1: mean entropy estimates on the triangle distribution ({runs})."
    return [paragraph(heading), text_table(header, rows, "><>>>>"), paragraph(verdict)]


def _decimals(value: float | None) -> str:
    return "" if value is None else f"{value:.5f}"


def _null(study: NullStudy, runs: str) -> list[str]:
    header = ["Table", *(f"n={n}" for n in dict.fromkeys(row.n for row in study.rows))]
    shapes = groupby(study.rows, lambda row: f"{row.x_levels}x{row.y_levels}")
    rows = [[shape, *(f"{row.rejected:.3f}" for row in group)] for shape, group in shapes]
    error = (study.alpha * (1 - study.alpha) / study.replicates) ** 0.5
    excess = sum(row.rejected > study.alpha + _CLEAR_GAP * error for row in study.rows)
    heading = f"Share of independent uniform tables rejected at alpha = {study.alpha:g} ({runs})."
    verdict = (
        f"Theorem 1 gives {study.alpha:g} in the limit of large n. The share is over {_CLEAR_GAP} "
        f"standard errors above that in {excess} of {counted(len(study.rows), 'setting')}."
    )
    table = text_table(header, rows, "<" + ">" * (len(header) - 1))
    return [paragraph(heading), table, paragraph(verdict)]


def _irr(study: IrrStudy, runs: str) -> list[str]:
    sizes = sorted({row.n for row in study.rows})
    shown = _spread(sizes)
    heading = f"The {study.protocol} protocol: {_PROTOCOLS[study.protocol]} ({runs})."
    if shown != sizes:
        heading += f" Shown here are {len(shown)} of the {len(sizes)} sizes."
    return [
        paragraph(heading),
        _by_method(study, shown, "Mean IRR", lambda row: f"{row.mean:.3f}"),
        _by_method(study, shown, "Irrelevant feature", lambda row: f"{row.irrelevant_share:.1%}"),
        *_table_2(study, shown),
        paragraph(_standing(study)),
        *_against_table_2(study, compare_with_table_2(study)),
        *_against_figure_2(study),
    ]


def _spread(sizes: list[int]) -> list[int]:
    if len(sizes) <= len(_SHOWN_SIZES):
        return sizes
    if set(_SHOWN_SIZES) <= set(sizes):
        return list(_SHOWN_SIZES)
    last = len(_SHOWN_SIZES) - 1
    return [sizes[step * (len(sizes) - 1) // last] for step in range(last + 1)]


def _by_method(study: IrrStudy, sizes: list[int], title: str, cell: Callable[[IrrRow], str]) -> str:
    lines: dict[str, list[str]] = {}
    for row in study.rows:
        if row.n in sizes:
            lines.setdefault(row.method, [row.method]).append(cell(row))
    header = [title, *(f"n={n}" for n in sizes)]
    return text_table(header, list(lines.values()), "<" + ">" * len(sizes))


def _table_2(study: IrrStudy, sizes: list[int]) -> list[str]:
    if study.protocol != "published":
        return []
    return [_by_method(study, sizes, "Table 2", lambda row: f"{row.low:.2f}-{row.high:.2f}")]


def _standing(study: IrrStudy) -> str:
    """Figure 1's claim: CASMI's mean is never below a baseline's."""
    casmi = {row.n: row for row in study.rows if row.method == "casmi"}
    beaten = {
        row.n
        for row in study.rows
        if row.method in BASELINES
        and row.standard_error is not None
        # The sum bounds the error of the difference, however the two are correlated.
        and row.mean - casmi[row.n].mean
        > _CLEAR_GAP * (row.standard_error + (casmi[row.n].standard_error or 0)) + 1e-12
    }
    where = f", at n = {listed([str(n) for n in sorted(beaten)], 12)}" if beaten else ""
    return (
        "Figure 1: the paper finds CASMI's mean at or above those of its six baselines. Here "
        f"{'at least one' if beaten else 'none'} of them is ahead "
        f"by over {_CLEAR_GAP} standard errors{where}."
    )


def _against_table_2(study: IrrStudy, comparisons: Sequence[IntervalComparison]) -> list[str]:
    if not comparisons:
        return ["Table 2 has none of these sizes: it has 50, 100, ... 2800."]
    verdicts = Counter(each.verdict for each in comparisons)
    summary = (
        f"Table 2: of {len(comparisons)} intervals, taken on the script's scale, equal to the "
        f"printed ones: {verdicts['equal']}; within Monte Carlo error of a quantile boundary: "
        f"{verdicts['within_error']}; "
    )
    if study.protocol == "corrected":
        remedy = "The paper's own protocol is --protocol published."
        return [paragraph(f"{summary}different: {verdicts['differs']}. {remedy}")]
    rows = [
        (
            each.n,
            each.method,
            f"{each.printed_low:.2f} to {each.printed_high:.2f}",
            f"{each.low:.2f} to {each.high:.2f}",
            f"{each.share:.2%}",
            f"{each.p_value:.2g}",
            "unexplained" if each.verdict == "differs" else "within error",
        )
        for each in sorted(comparisons, key=lambda each: each.verdict != "differs")
        if each.verdict != "equal"
    ]
    summary += f"unexplained: {verdicts['differs']}. irr-published-comparison.csv has them all."
    if study.replicates < QUICK_REPLICATES:
        summary += " So few replicates can show only gross differences; use --full."
    parts = [paragraph(summary)]
    if rows:
        header = ("n", "Method", "Printed", "Here", "Share at boundary", "p", "Verdict")
        parts.append(text_table(header, rows[:_MOST_DIFFERENCES], "><<<>><"))
        parts.append(paragraph(_BOUNDARY))
    if len(rows) > _MOST_DIFFERENCES:
        parts.append(f"The comparison's CSV file has {len(rows) - _MOST_DIFFERENCES} more.")
    return parts


def _against_figure_2(study: IrrStudy) -> list[str]:
    times = [timing for timing in study.timings if timing.stage == "casmi"]
    ours = " and ".join(
        f"{1000 * timing.seconds:.2f} ms at n = {timing.n}"
        for timing in dict.fromkeys((times[0], times[-1]))
    )
    theirs = " and ".join(f"{seconds} s at n = {n}" for n, seconds in printed.SECONDS.items())
    return [paragraph(f"Figure 2: CASMI took {ours}. The paper prints {theirs}, in R.")]
