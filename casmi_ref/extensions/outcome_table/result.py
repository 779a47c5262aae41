"""The outcome table as a result, with its JSON and its text."""

import re
from collections.abc import Hashable, Iterable

from attrs import field, frozen

from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import (
    NO_LABELS,
    FileLabels,
    TextTable,
    counted,
    listed,
    paragraph,
    text_table,
)

_MOST_LEVELS_ACROSS = 3  # More levels of the outcome go down the page.
_EDGE_DIGITS = 6
_EDGE = r"(-?(?:inf|\d+(?:\.\d+)?(?:e[-+]\d+)?))"
_BIN = re.compile(rf"\({_EDGE}, {_EDGE}([])])")


@frozen
class OutcomeLine:
    """One combination of the features' values, or all the rare ones pooled.

    Attributes
    ----------
    values : tuple or None
        A label for each feature, with None for missing. The pooled line has no values.
    combinations, n : int
        How many combinations the line stands for, and how many rows.
    counts : tuple of (low, high)
        The rows with each level of the outcome. The two ends differ where a count is suppressed.
    mostly : tuple or None
        The values of the one larger combination that the pooled line took in, if it did, because
        the rare ones alone were too few to show.

    Examples
    --------
    >>> OutcomeLine(("yes",), 1, 20, ((1, 4), (16, 19))).rates
    ((0.05, 0.2), (0.8, 0.95))
    """

    values: tuple[Hashable, ...] | None
    combinations: int
    n: int
    counts: tuple[tuple[int, int], ...]
    mostly: tuple[Hashable, ...] | None = None

    @property
    def rates(self) -> tuple[tuple[float, float], ...]:
        """The counts as shares of the line's rows."""
        return tuple((low / self.n, high / self.n) for low, high in self.counts)


@frozen(kw_only=True)
class OutcomeTable(Result):
    """How often each outcome occurs in each combination of some features' values.

    Attributes
    ----------
    features, levels : tuple
        The features' names, and the outcome's levels in the order of each line's `counts`.
    omitted : tuple of str
        A selection's last features, where with them over a third of the rows would be pooled.
    lines : tuple of OutcomeLine
        The combinations in the order of their values, and then the rare ones as one line.
    min_count : int
        No count from 1 up to, but not including, this is shown. With 1, every count is.
    outcome, n_rows, notices
        What was counted.

    Examples
    --------
    >>> from casmi_ref import outcome_table
    >>> outcome_table({"smoker": list("yn" * 20)}, [1, 0] * 20, ["smoker"]).levels
    (0, 1)
    """

    outcome: str
    features: tuple[str, ...]
    levels: tuple[Hashable, ...]
    n_rows: int
    min_count: int
    lines: tuple[OutcomeLine, ...]
    notices: tuple[Notice, ...] = field(repr=False)
    omitted: tuple[str, ...] = ()

    def to_dict(self) -> Json:
        """Return the table as JSON values, with the keys of `table` in `casmi select --json`."""
        lines = [
            {
                "values": None if line.values is None else list(map(_json_label, line.values)),
                "mostly": None if line.mostly is None else list(map(_json_label, line.mostly)),
                "combinations": line.combinations,
                "n": line.n,
                "counts": list(map(list, line.counts)),
                "rates": list(map(list, line.rates)),
            }
            for line in self.lines
        ]
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["outcome_table"],
            "features": list(self.features),
            "omitted": list(self.omitted),
            "levels": list(map(_json_label, self.levels)),
            "min_count": self.min_count,
            "lines": lines,
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the heading, the table, and how to read it."""
        heading = (
            f"The outcome {labels.column(self.outcome)} in each combination of values "
            "(an extension of the paper's method)."
        )
        if not self.features:
            heading = f"With no features, the outcome {labels.column(self.outcome)} is as follows."
        rows = text_table(*outcome_rows(self, labels))
        return "\n\n".join([paragraph(heading), rows, *map(paragraph, outcome_remarks(self))])


def _json_label(label: Hashable) -> object:
    """The label itself where JSON holds it exactly, and otherwise its text."""
    is_plain = isinstance(label, int | float) and abs(label) < 2**53
    return label if is_plain or label is None else str(label)


def outcome_rows(table: OutcomeTable, labels: FileLabels = NO_LABELS) -> TextTable:
    """The header, rows and alignment of the table."""
    rounded = _rounded_labels(table)

    def shown(column: str, value: Hashable) -> str:
        if value in rounded[column]:
            return rounded[column][value]
        return "(missing)" if value is None else labels.value(column, value)

    def values_of(line: OutcomeLine) -> list[str]:
        if line.mostly:
            *first, last = map(shown, table.features, line.mostly)
            return [*first, f"{last} + {line.combinations - 1:,} rare"]
        if line.values is None:
            return [f"({line.combinations:,} pooled)", *[""] * len(table.features)][:-1]
        return list(map(shown, table.features, line.values))

    levels = [shown(table.outcome, level) for level in table.levels]
    header = [*(labels.column(name) for name in table.features), "Rows"]
    align, rows = "<" * len(table.features) + ">", []
    if len(levels) <= _MOST_LEVELS_ACROSS:
        header += [f"{table.outcome} = {level}" for level in levels]
        rows = [
            [*values_of(line), f"{line.n:,}", *(_count(*ends, line.n) for ends in line.counts)]
            for line in table.lines
        ]
        return header, rows, align + ">" * len(levels)
    for line in table.lines:
        start = [*values_of(line), f"{line.n:,}"]
        for level, (low, high) in zip(levels, line.counts, strict=True):
            if high:
                rows.append([*start, level, _count(low, high, line.n)])
                start = [""] * len(start)
    return [*header, table.outcome, "Of these rows"], rows, f"{align}<>"


def outcome_remarks(table: OutcomeTable) -> list[str]:
    """What was pooled and suppressed, and how far to trust the rates."""
    remarks = [
        (
            "These rates are in-sample: where the features were selected on these rows, they "
            "differ more than they will on new ones."
        )
    ]
    if any(low != high for line in table.lines for low, high in line.counts):
        small = "of 1" if table.min_count == 2 else f"from 1 to {table.min_count - 1}"
        remarks.append(
            f"Counts {small} are suppressed, and so are others from which "
            "they could be worked out (--min-count). The selection's kappa and score can still "
            "give them away, so share the table without those."
        )
    if pooled := sum(line.combinations for line in table.lines if line.values is None):
        last = "line" if len(table.levels) <= _MOST_LEVELS_ACROSS else "entry"
        remarks.append(
            f"The last {last} pools {counted(pooled, 'combination')}: those with under "
            f"{2 * table.min_count:,} rows, and the next smallest if those are too few to show."
        )
    if table.omitted:
        remarks.append(
            f"The table leaves out {listed(table.omitted)}, with which many combinations would be "
            "too rare to show; --min-count 1 shows everything."
        )
    if len(table.levels) > _MOST_LEVELS_ACROSS and table.features:
        remarks.append("An outcome that is not listed for a combination has no rows there.")
    if any(_rounded_labels(table).values()):
        remarks.append("The bins' edges are rounded here; --json has them in full.")
    return [" ".join(remarks)]


def _rounded_labels(table: OutcomeTable) -> dict[str, dict[Hashable, str]]:
    """For each column, shorter labels for those of its bins whose edges have many digits."""
    lines = [values for line in table.lines if (values := line.values or line.mostly)]
    columns = {name: [line[x] for line in lines] for x, name in enumerate(table.features)}
    return {
        name: _rounded_bins(values)
        for name, values in {**columns, table.outcome: list(table.levels)}.items()
    }


def _rounded_bins(labels: Iterable[Hashable]) -> dict[Hashable, str]:
    """Edges keep their whole part, and enough digits to differ from each other."""
    bins = {each: found.groups() for each in labels if (found := _BIN.fullmatch(str(each)))}
    edges = {edge for low, high, _ in bins.values() for edge in (low, high)}
    for digits in range(_EDGE_DIGITS, 17):
        short = {edge: _rounded_edge(edge, digits) for edge in edges}
        if len(set(map(float, short.values()))) == len(edges):
            texts = {each: f"({short[a]}, {short[b]}{end}" for each, (a, b, end) in bins.items()}
            return {each: text for each, text in texts.items() if text != each}
    return {}


def _rounded_edge(edge: str, digits: int) -> str:
    whole = edge.lstrip("-").partition(".")[0]
    return min(edge, f"{float(edge):.{max(digits, len(whole))}g}", key=len)


def _count(low: int, high: int, n: int) -> str:
    if low == high:
        return f"{low:,} ({low / n:.1%})"
    if (low, high) == (0, n):
        return "suppressed"
    return f"{low:,}-{high:,} ({100 * low / n:.1f}-{high / n:.1%})"
