"""Reporting a study beside the paper: as text, and as CSV files and figures."""

import io
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from attrs import AttrsInstance, asdict, frozen

from casmi_ref.common.files import make_folder, write_all
from casmi_ref.common.results import Json
from casmi_ref.common.text import counted, csv_text, listed, paragraph, text_table
from casmi_ref.selection.settings import BASELINES, ESTIMATORS
from casmi_ref.study import printed
from casmi_ref.study.entropy import EntropyStudy, expected_entropy, triangle_entropy
from casmi_ref.study.irr import QUICK_REPLICATES, IrrStudy, compare_with_table_2
from casmi_ref.study.model import exact_irr
from casmi_ref.study.null import NullStudy, group_by_shape

_SHOWN_SIZES = (50, 100, 200, 300, 500, 1000, 1500, 2800)
_MOST_DIFFERENCES = 20
_CLEAR_GAP = 3  # This is in standard errors.
_BOUNDARY = (
    "The IRR takes few values, so an interval's end jumps when the share of runs beyond it crosses "
    "2.5%. p compares our share with the nearest share that would give the printed end. A "
    "difference counts as unexplained if p is below 0.001."
)
_PROTOCOLS = {
    "published": "the authors' IRR scale, with binned columns for the baselines",
    "corrected": "the true IRR, with the same data for all; _z marks a baseline on Hz",
}
_TITLES = {"plugin": "the plug-in entropy", "z": "Hz"}
_SIGNIFICANT_DIGITS = 7
_DOTS_AN_INCH = 200
# Without the date, the same results give the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}}

Study = EntropyStudy | NullStudy | IrrStudy


def describe_study(study: Study) -> str:
    """Return the text that `casmi reproduce` prints."""
    runs = f"{counted(study.replicates, 'replicate')}, seed {study.seed}"
    if isinstance(study, EntropyStudy):
        return "\n\n".join(_entropy(study, runs))
    return "\n\n".join(_null(study, runs) if isinstance(study, NullStudy) else _irr(study, runs))


def _entropy(study: EntropyStudy, runs: str) -> list[str]:
    header = ("n", "Estimator", "Printed", "Exact", "Simulated", "Standard error")
    rows = [
        (r.n, r.estimator, r.printed or "", *_decimals(r.exact, r.simulated, r.standard_error))
        for r in study.rows
    ]
    agreed = [printed.rounds_to(row.exact, row.printed) for row in study.rows if row.printed]
    verdict = f"The true entropy is {study.entropy:.9f}; the paper prints {printed.ENTROPY}."
    if agreed:
        verdict += f" {sum(agreed)} of {len(agreed)} exact means round to the printed ones."
    heading = f"Table 1: mean entropy estimates on the triangle distribution ({runs})."
    return [paragraph(heading), text_table(header, rows, "><>>>>"), paragraph(verdict)]


def _decimals(*values: float | None) -> list[str]:
    return ["" if value is None else f"{value:.5f}" for value in values]


def _null(study: NullStudy, runs: str) -> list[str]:
    header = ["Table", *(f"n={n}" for n in dict.fromkeys(row.n for row in study.rows))]
    shapes = group_by_shape(study, "x").items()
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
    cells = {"Mean IRR": "{0.mean:.3f}", "Irrelevant feature": "{0.irrelevant_share:.1%}"}
    if study.protocol == "published":
        cells["Table 2"] = "{0.low:.2f}-{0.high:.2f}"
    tables = [_by_method(study, shown, title, pattern) for title, pattern in cells.items()]
    comparisons = [_against_figure_1(study), *_against_table_2(study), _against_figure_2(study)]
    return [paragraph(heading), *tables, *comparisons]


def _spread(sizes: list[int]) -> list[int]:
    """Return as many of the sizes as fit across a terminal."""
    if len(sizes) <= len(_SHOWN_SIZES):
        return sizes
    if set(_SHOWN_SIZES) <= set(sizes):
        return list(_SHOWN_SIZES)
    last = len(_SHOWN_SIZES) - 1
    return [sizes[step * (len(sizes) - 1) // last] for step in range(last + 1)]


def _by_method(study: IrrStudy, sizes: list[int], title: str, pattern: str) -> str:
    lines: dict[str, list[str]] = {}
    for row in study.rows:
        if row.n in sizes:
            lines.setdefault(row.method, [row.method]).append(pattern.format(row))
    header = [title, *(f"n={n}" for n in sizes)]
    return text_table(header, list(lines.values()), "<" + ">" * len(sizes))


def _against_figure_1(study: IrrStudy) -> str:
    """Check Figure 1's claim, that CASMI's mean is never below a baseline's."""
    casmi = {row.n: row for row in study.rows if row.method == "casmi"}
    beaten = {
        row.n
        for row in study.rows
        if row.method in BASELINES
        and row.standard_error is not None
        # The two means are correlated by an unknown amount. The sum of their standard errors is an
        # upper bound on the standard error of their difference.
        and row.mean - casmi[row.n].mean
        > _CLEAR_GAP * (row.standard_error + (casmi[row.n].standard_error or 0)) + 1e-12
    }
    where = f", at n = {listed([str(n) for n in sorted(beaten)], 12)}" if beaten else ""
    return paragraph(
        "Figure 1: the paper finds CASMI's mean at or above those of its six baselines. Here "
        f"{'at least one' if beaten else 'none'} of them is ahead "
        f"by over {_CLEAR_GAP} standard errors{where}."
    )


def _against_table_2(study: IrrStudy) -> list[str]:
    if not (comparisons := compare_with_table_2(study)):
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


def _against_figure_2(study: IrrStudy) -> str:
    times = [timing for timing in study.timings if timing.stage == "casmi"]
    ends = dict.fromkeys((times[0], times[-1]))
    ours = " and ".join(f"{1000 * timing.seconds:.2f} ms at n = {timing.n}" for timing in ends)
    theirs = " and ".join(f"{seconds} s at n = {n}" for n, seconds in printed.SECONDS.items())
    return paragraph(f"Figure 2: CASMI took {ours}. The paper prints {theirs}, in R.")


def study_tables(study: Study) -> dict[str, list[Json]]:
    """Return the study's tables as JSON: `rows`, and for the IRR `comparison` and `timings`."""
    tables: dict[str, Sequence[AttrsInstance]] = {"rows": study.rows}
    if isinstance(study, IrrStudy):
        tables |= {"comparison": compare_with_table_2(study), "timings": study.timings}
    return {name: list(map(scalar_fields, rows)) for name, rows in tables.items()}


def scalar_fields(result: AttrsInstance) -> Json:
    """Return the fields of a study or a row that are single values, not tuples."""
    return asdict(result, filter=lambda _, value: not isinstance(value, tuple))


def write_results(study: Study, folder: str | PathLike[str]) -> tuple[Path, ...]:
    """Write the study's tables as CSV and its figures as PNG and PDF, and return their paths.

    Parameters
    ----------
    study : IrrStudy, EntropyStudy or NullStudy
        The result of `irr_study`, `entropy_study` or `null_study`.
    folder : path
        The folder is created if it does not exist. If it has the files of an earlier study of the
        same kind and protocol, either all of them are replaced or, after an error, none.

    Returns
    -------
    tuple of Path
        The files that were written.

    Raises
    ------
    CasmiError
        If the folder or a file cannot be written.

    See Also
    --------
    irr_study, entropy_study, null_study : Run a study.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from casmi_ref.study import entropy_study
    >>> with TemporaryDirectory() as folder:
    ...     [path.name for path in write_results(entropy_study([100], replicates=2), folder)]
    ['entropy.csv', 'entropy.png', 'entropy.pdf']
    """
    from casmi_ref.study.figures import draw_figures  # matplotlib is slow to load.

    stem = "entropy" if isinstance(study, EntropyStudy) else "null"
    stem = f"irr-{study.protocol}" if isinstance(study, IrrStudy) else stem
    files: dict[Path, str | bytes] = {}
    for name, table in study_tables(study).items():
        rows = [{**row, "replicates": study.replicates, "seed": study.seed} for row in table]
        text = csv_text(rows[0], (map(_round_cell, row.values()) for row in rows)) if rows else ""
        files[Path(folder, f"{stem}.csv" if name == "rows" else f"{stem}-{name}.csv")] = text
    for suffix, figure in draw_figures(study).items():
        for kind, metadata in _METADATA.items():
            image = io.BytesIO()
            figure.savefig(image, format=kind, dpi=_DOTS_AN_INCH, metadata=metadata)
            files[Path(folder, f"{stem}{suffix}.{kind}")] = image.getvalue()
    make_folder(Path(folder))
    write_all(files, overwrite=True)
    return tuple(files)


def _round_cell(value: object) -> object:
    return f"{value:.{_SIGNIFICANT_DIGITS}g}" if isinstance(value, float) else value


@frozen
class PaperCheck:
    """A figure as the paper prints it, and as computed here."""

    name: str
    printed: str
    computed: float

    @property
    def agrees(self) -> bool:
        """Whether the computed figure rounds to the printed one."""
        return printed.rounds_to(self.computed, self.printed)


def paper_checks() -> tuple[PaperCheck, ...]:
    """Compute the paper's figures that need no sampling: the entropy, Table 1 and Table 2's IRRs.

    >>> all(check.agrees for check in paper_checks())
    True
    """
    checks = [PaperCheck("Section 2.2: true entropy", printed.ENTROPY, triangle_entropy())]
    for estimator in ESTIMATORS:
        for n, text in printed.TABLE_1[estimator].items():
            name = f"Table 1: mean of {_TITLES[estimator]} at n = {n}"
            checks.append(PaperCheck(name, text, expected_entropy(estimator, n)))
    for subset, text in printed.TABLE_2_VALUES.items():
        features = ", ".join(f"X{number}" for number in subset)
        name = f"Table 2: IRR of {features}, on the script's scale"
        checks.append(PaperCheck(name, text, exact_irr(subset, "script")))
    return tuple(checks)
