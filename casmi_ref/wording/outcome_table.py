"""A table of combinations and outcome rates, in plain words."""

from collections.abc import Hashable, Mapping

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

    def shown(column: str, value: Hashable) -> str:
        return "(missing)" if value is None else labelled(value, value_labels.get(column, {}))

    def values_of(line: OutcomeLine) -> list[str]:
        if line.mostly:
            *first, last = map(shown, table.features, line.mostly)
            return [*first, f"{last} + {line.combinations - 1:,} rare"]
        if line.values is None:
            return [f"({line.combinations:,} pooled)", *[""] * len(table.features)][:-1]
        return list(map(shown, table.features, line.values))

    levels = [f"{table.outcome} = {shown(table.outcome, level)}" for level in table.levels]
    header = [*(labelled(name, labels) for name in table.features), "Rows", *levels]
    rows = [
        [*values_of(line), f"{line.n:,}", *(_count(*ends, line.n) for ends in line.counts)]
        for line in table.lines
    ]
    return header, rows, "<" * len(table.features) + ">" * (1 + len(levels))


def outcome_remarks(table: OutcomeTableFacts) -> list[str]:
    """What was pooled and suppressed, and how far to trust the rates."""
    remarks = [
        (
            "These rates are in-sample: where the features were selected on these rows, they "
            "differ more than they will on new ones."
        )
    ]
    if any(low != high for line in table.lines for low, high in line.counts):
        remarks.append(
            f"Counts from 1 to {table.min_count - 1} are suppressed, and so are others from which "
            "they could be worked out (--min-count)."
        )
    if pooled := sum(line.combinations for line in table.lines if line.values is None):
        remarks.append(
            f"The last line pools {counted(pooled, 'combination')}: those with under "
            f"{2 * table.min_count:,} rows, and the next smallest if those are too few to show."
        )
    if table.omitted:
        remarks.append(
            f"The table leaves out {listed(table.omitted)}, with which many combinations would be "
            "too rare to show; --min-count 1 shows everything."
        )
    return [" ".join(remarks)]


def _count(low: int, high: int, n: int) -> str:
    if low == high:
        return f"{low:,} ({low / n:.1%})"
    if (low, high) == (0, n):
        return "suppressed"
    return f"{low:,}-{high:,} ({100 * low / n:.1f}-{high / n:.1%})"
