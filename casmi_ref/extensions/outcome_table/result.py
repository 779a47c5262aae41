"""The outcome table as a result, with its JSON and its text."""

import re
import shlex
from collections.abc import Hashable, Iterable, Mapping

from attrs import evolve, field, frozen

from casmi_ref._compat import fills_new_fields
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
from casmi_ref.data.columns import Label
from casmi_ref.data.preparation.spelling import assignment, joined

# With more outcome levels than this, print a line for each level and not a column.
_MOST_LEVELS_ACROSS = 3
_EDGE_DIGITS = 6
_EDGE = r"(-?(?:inf|\d+(?:\.\d+)?(?:e[-+]\d+)?))"
_BIN = re.compile(rf"\({_EDGE}, {_EDGE}([])])")
_IN_SAMPLE = (
    "These rates are in-sample: where the features were selected on these rows, they differ more "
    "than they will on new ones."
)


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
        If the rare combinations are too small to show even when pooled, larger ones are added to
        the pool. If exactly one was added, `mostly` has its values.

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


@fills_new_fields
@frozen(kw_only=True)
class OutcomeTable(Result):
    """How often each outcome occurs in each combination of some features' values.

    Attributes
    ----------
    features, levels : tuple
        The features' names, and the outcome's levels in the order of each line's `counts`.
    omitted : tuple of str
        The last selected features, if they were left out. With them, over a third of the rows would
        be in the pooled line.
    lines : tuple of OutcomeLine
        The combinations in the order of their values, and then the rare ones as one line.
    min_count : int
        Counts above 0 and below this are suppressed. With a group, it counts subjects.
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
    # These fields affect only the printed text. `respelled` has shorter bin labels, by column.
    counts_subjects: bool = field(default=False, eq=False, repr=False)
    rare_levels: tuple[Label, ...] = field(default=(), eq=False, repr=False)
    respelled: Mapping[str, Mapping[Hashable, str]] = field(factory=dict, eq=False, repr=False)

    @property
    def is_all_suppressed(self) -> bool:
        """Whether no line says anything about the outcome."""
        return all(ends == (0, line.n) for line in self.lines for ends in line.counts)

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
        if self.is_all_suppressed:
            return paragraph(outcome_remarks(self))
        heading = (
            f"The outcome {labels.column(self.outcome)} in each combination of values "
            "(an extension of the paper's method)."
        )
        if not self.features:
            heading = f"With no features, the outcome {labels.column(self.outcome)} is as follows."
        rows = text_table(*outcome_rows(self, labels))
        return "\n\n".join([paragraph(heading), rows, paragraph(outcome_remarks(self))])


def _json_label(label: Hashable) -> object:
    """Return the label itself where JSON holds it exactly, and otherwise its text."""
    is_plain = isinstance(label, int | float) and abs(label) < 2**53
    return label if is_plain or label is None else str(label)


def outcome_rows(table: OutcomeTable, labels: FileLabels = NO_LABELS) -> TextTable:
    """Lay out the table's header, rows and alignment."""
    labels = evolve(labels, respelled=_respelled(table))

    def shown(column: str, value: Hashable) -> str:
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
    align = "<" * len(table.features) + ">"
    if len(levels) <= _MOST_LEVELS_ACROSS:
        header += [f"{table.outcome} = {level}" for level in levels]
        rows = [
            [*values_of(line), f"{line.n:,}", *(_count(*ends, line.n) for ends in line.counts)]
            for line in table.lines
        ]
        return header, rows, align + ">" * len(levels)
    rows = []
    for line in table.lines:
        start = [*values_of(line), f"{line.n:,}"]
        for level, (low, high) in zip(levels, line.counts, strict=True):
            if high:
                rows.append([*start, level, _count(low, high, line.n)])
                start = [""] * len(start)
    return [*header, table.outcome, "Of these rows"], rows, f"{align}<>"


def outcome_remarks(table: OutcomeTable) -> str:
    """Say what was pooled and suppressed, and how far to trust the rates."""
    units = "subjects" if table.counts_subjects else "rows"
    if table.is_all_suppressed:
        return (
            "The table of outcome rates is not shown, since every count in it would be suppressed "
            f"to protect those of under {table.min_count:,} {units}; {_remedy(table)}."
        )
    remarks = [_IN_SAMPLE]
    if any(low != high for line in table.lines for low, high in line.counts):
        remarks.append(
            f"In this table, counts of under {table.min_count:,} {units} are suppressed, except 0, "
            "and so are others from which they could be worked out (--min-count). The selection's "
            "kappa and score can still give them away, so share the table without those."
        )
        remarks += [f"Some classes are rare: {_remedy(table)}."] * _can_drop_rare_classes(table)
    if pooled := sum(line.combinations for line in table.lines if line.values is None):
        last = "line" if len(table.levels) <= _MOST_LEVELS_ACROSS else "entry"
        remarks.append(
            f"The last {last} pools {counted(pooled, 'combination')}: those with under "
            f"{2 * table.min_count:,} {units}, and the next smallest if those are too few to show."
        )
    if table.omitted:
        remarks.append(
            f"The table leaves out {listed(table.omitted)}, with which many combinations would be "
            "too rare to show; --min-count 1 shows everything."
        )
    if len(table.levels) > _MOST_LEVELS_ACROSS and table.features:
        remarks.append("An outcome that is not listed for a combination has no rows there.")
    if rounded := [name for name, bins in _respelled(table).items() if bins]:
        alike = ", in a way that keeps each row in its bin" * (set(rounded) <= set(table.respelled))
        remarks.append(f"The bins' edges are rounded here{alike}; the JSON has them in full.")
    return " ".join(remarks)


def _can_drop_rare_classes(table: OutcomeTable) -> bool:
    """Tell whether some classes are rare, and dropping them would leave at least two classes."""
    return 0 < len(table.rare_levels) <= len(table.levels) - 2


def _remedy(table: OutcomeTable) -> str:
    if not _can_drop_rare_classes(table):
        return "merge rare classes with --regroup, or lower --min-count"
    codes = shlex.quote(assignment(table.outcome, joined(table.rare_levels)))
    return f"add --missing-code {codes} if those mean missing, or else merge them with --regroup"


def _respelled(table: OutcomeTable) -> dict[str, Mapping[Hashable, str]]:
    """Return shorter labels for each column's bins: the shortest cut points, or rounded ones."""
    lines = [values for line in table.lines if (values := line.values or line.mostly)]
    columns = {name: [line[x] for line in lines] for x, name in enumerate(table.features)}
    return {
        name: table.respelled.get(name) or _rounded_bins(values)
        for name, values in {**columns, table.outcome: list(table.levels)}.items()
    }


def _rounded_bins(labels: Iterable[Hashable]) -> dict[Hashable, str]:
    """Round the edges in bin labels, keeping the integer part and enough digits to differ."""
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
