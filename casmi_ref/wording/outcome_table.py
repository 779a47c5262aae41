"""A table of combinations and outcome rates, in plain words."""

import re
from collections.abc import Hashable, Iterable, Mapping

from casmi_ref.results.outcome_table import OutcomeLine, OutcomeTableFacts
from casmi_ref.wording.text import (
    NO_LABELS,
    Table,
    counted,
    labelled,
    listed,
    paragraph,
    text_table,
)

ValueLabels = Mapping[str, Mapping[Hashable, str]]

_MOST_LEVELS_ACROSS = 3  # More levels of the outcome go down the page.
_EDGE_DIGITS = 6
_EDGE = r"(-?(?:inf|\d+(?:\.\d+)?(?:e[-+]\d+)?))"
_BIN = re.compile(rf"\({_EDGE}, {_EDGE}([])])")


def outcome_text(
    table: OutcomeTableFacts,
    labels: Mapping[str, str] = NO_LABELS,
    value_labels: ValueLabels = NO_LABELS,
) -> str:
    """The heading, the table, and how to read it."""
    heading = (
        f"The outcome {labelled(table.outcome, labels)} in each combination of values "
        "(an extension of the paper's method)."
    )
    if not table.features:
        heading = f"With no features, the outcome {labelled(table.outcome, labels)} is as follows."
    rows = text_table(*outcome_rows(table, labels, value_labels))
    return "\n\n".join([paragraph(heading), rows, *map(paragraph, outcome_remarks(table))])


def outcome_rows(
    table: OutcomeTableFacts,
    labels: Mapping[str, str] = NO_LABELS,
    value_labels: ValueLabels = NO_LABELS,
) -> Table:
    """The header, rows and alignment of the table."""
    rounded = _rounded_labels(table)

    def shown(column: str, value: Hashable) -> str:
        if value in rounded[column]:
            return rounded[column][value]
        return "(missing)" if value is None else labelled(value, value_labels.get(column, {}))

    def values_of(line: OutcomeLine) -> list[str]:
        if line.mostly:
            *first, last = map(shown, table.features, line.mostly)
            return [*first, f"{last} + {line.combinations - 1:,} rare"]
        if line.values is None:
            return [f"({line.combinations:,} pooled)", *[""] * len(table.features)][:-1]
        return list(map(shown, table.features, line.values))

    levels = [shown(table.outcome, level) for level in table.levels]
    header = [*(labelled(name, labels) for name in table.features), "Rows"]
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


def outcome_remarks(table: OutcomeTableFacts) -> list[str]:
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


def _rounded_labels(table: OutcomeTableFacts) -> dict[str, dict[Hashable, str]]:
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
