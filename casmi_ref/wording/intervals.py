"""The words for the intervals of kappa and the score."""

from casmi_ref.results.intervals import Interval, IntervalsFacts
from casmi_ref.wording.text import paragraph, text_table


def intervals_text(result: IntervalsFacts) -> str:
    """The table of intervals, and how far to trust it."""
    if result.score is None:
        return "There are no features, and so no intervals."
    rows = [[f"Kappa of {kappa.features[0]} alone", *_cells(kappa)] for kappa in result.kappas]
    rows.append(["Score of all together", *_cells(result.score)])
    heading = (
        f"Nominal {100 * result.level:.10g}% intervals for the outcome {result.outcome} "
        "(an extension of the paper's method)."
    )
    caveat = (
        "These are large-sample intervals. They allow neither for the estimates' bias on "
        "sparse tables nor for selection on the same rows, and can miss far more often than "
        "their level says."
    )
    table = text_table(["", "Estimate", "Low", "High", "Rows"], rows, "<>>>>")
    return "\n\n".join([paragraph(heading), table, paragraph(caveat)])


def _cells(interval: Interval) -> list[str]:
    numbers = (interval.estimate, interval.low, interval.high)
    return [*("none" if x is None else f"{x:.4f}" for x in numbers), f"{interval.n:,}"]
