"""`casmi inspect`: what each column holds, and whether the method can use it as it is."""

import click
from attrs import asdict

from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import GroupedCommand, print_json
from casmi_ref.common.text import counted, listed, paragraph, text_table
from casmi_ref.data import Dataset, Prepared
from casmi_ref.extensions.inspection import ColumnSummary, Inspection, inspect

_HEADER = ("column", "levels", "missing", "singletons", "coverage", "score", "p-value", "advice")
_MOST_VALUE_LABELS = 20
_ADVICE = {
    "constant": ("constant", "it has one level at most, so it says nothing."),
    "flag": ("one value or blank", "if blank means no, say so with --blank COL=N."),
    "id_like": ("ID-like", "leave it out (--exclude COL), or bin it if it is a measurement."),
    "continuous": (
        "continuous",
        "bin it (--bin COL=frequency:4). Exclude dates, or replace them with the year.",
    ),
    "repeated_subjects": ("repeated subjects", "leave it out (--exclude), or name it as --group."),
    "possible_leak": ("possible leak", "leave it out if it is known only after the outcome."),
    "low_coverage": (
        "coverage under 50%",
        "unless it is an identifier, bin it or merge its rare levels (--regroup COL=min:5).",
    ),
}


@click.command("inspect", cls=GroupedCommand)
@takes_job("missing", "u")
def command(job: Job) -> None:
    """Show each column's levels, coverage and score, with advice."""
    settings = job.plan.settings
    for number, prepared in enumerate(job.plan.prepare(job.table)):
        inspection = inspect(prepared, settings.missing, settings.u)
        dataset = prepared.dataset
        job.print_notices(inspection.notices)
        if job.as_json:
            print_json(
                {
                    "outcome": inspection.outcome,
                    "n_rows": inspection.n_rows,
                    "columns": [_as_json(column, dataset) for column in inspection.columns],
                    "decisions": list(map(asdict, dataset.decisions)),
                    "notices": [notice.to_dict() for notice in inspection.notices],
                }
            )
        else:
            text = _as_text(inspection, prepared, not job.plan.outcomes)
            click.echo("\n" * bool(number) + text)


def _as_json(column: ColumnSummary, dataset: Dataset) -> dict[str, object]:
    """Return the column's figures, and its labels if the file has any."""
    values = dataset.value_labels.get(column.name, {})
    labels = {
        "label": dataset.variable_labels.get(column.name),
        "value_labels": {str(level): text for level, text in values.items()},
    }
    return asdict(column) | {key: value for key, value in labels.items() if value}


def _as_text(inspection: Inspection, prepared: Prepared, outcome_is_default: bool) -> str:
    default = " (the last column; --outcome chooses another)" if outcome_is_default else ""
    heading = f"Outcome: {inspection.outcome}{default}. {counted(inspection.n_rows, 'row')}."
    header, align = list(_HEADER), "<>>>>>><"
    rows = [_row(column, inspection.outcome) for column in inspection.columns]
    done = {each.column: each.action for each in prepared.treatments if each.reason}
    for title, cells in ("auto", done), ("label", prepared.dataset.variable_labels):
        if any(row[0] in cells for row in rows):
            header, align = [*header, title], f"{align}<"
            rows = [[*row, cells.get(row[0], "")] for row in rows]
    given = {advice for column in inspection.columns for advice in column.advice}
    key = [f"{name}: {remedy}" for advice, (name, remedy) in _ADVICE.items() if advice in given]
    parts = (
        paragraph(heading),
        text_table(header, rows, align),
        "\n".join(paragraph(line, "  ") for line in _value_labels(prepared.dataset)),
        "\n".join(paragraph(line, "  ") for line in key),
    )
    return "\n\n".join(filter(None, parts))


def _value_labels(dataset: Dataset) -> list[str]:
    lines = []
    for name in dataset.names:
        pairs = [f"{level} = {text}" for level, text in dataset.value_labels.get(name, {}).items()]
        lines += [f"{name}: {listed(pairs, _MOST_VALUE_LABELS)}."] if pairs else []
    return lines


def _row(column: ColumnSummary, outcome: str) -> list[str]:
    advice = ["outcome"] * (column.name == outcome) + [_ADVICE[each][0] for each in column.advice]
    return [
        column.name,
        *(f"{count:,}" for count in (column.levels, column.missing, column.singletons)),
        f"{column.coverage:.1%}",
        "" if column.score is None else f"{column.score:.4f}",
        "" if column.p_value is None else f"{column.p_value:.2g}" if column.p_value else "<1e-300",
        ", ".join(advice),
    ]
