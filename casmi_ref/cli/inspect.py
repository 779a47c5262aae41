"""`casmi inspect`: what each column holds, and whether the method can use it as it is."""

import click
from attrs import asdict

from casmi_ref.cli.output import json_option, print_json, print_notices
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.settings import missing_option, u_option
from casmi_ref.data.preparation.inspection import ColumnSummary, Inspection, inspect
from casmi_ref.settings import MissingRule
from casmi_ref.wording.text import counted, paragraph, text_table

_HEADER = ("column", "levels", "missing", "singletons", "coverage", "score", "p-value", "advice")
_ADVICE = {
    "constant": ("constant", "it has one level at most, so it says nothing."),
    "flag": ("one value or blank", "if blank means no, say so with --blank COL=N."),
    "id_like": ("ID-like", "leave it out (--exclude COL), or bin it if it is a measurement."),
    "continuous": (
        "continuous",
        "bin it, as with --bin COL=frequency:4. Exclude dates, or replace them with the year.",
    ),
    "low_coverage": (
        "coverage under 50%",
        "unless it is an identifier, bin it or merge its rare levels (--regroup COL=min:5).",
    ),
}


@click.command("inspect")
@reads_data
@missing_option
@u_option
@json_option
def command(reading: Reading, missing: MissingRule, u: float, as_json: bool) -> None:
    """Show each column's levels, coverage and score, with advice."""
    for number, prepared in enumerate(reading.prepared):
        inspection = inspect(prepared, missing, u)
        print_notices(inspection.notices)
        if as_json:
            print_json(
                {
                    "outcome": inspection.outcome,
                    "n_rows": inspection.n_rows,
                    "columns": list(map(asdict, inspection.columns)),
                    "decisions": list(map(asdict, prepared.dataset.decisions)),
                    "notices": [notice.to_dict() for notice in inspection.notices],
                }
            )
        else:
            click.echo("\n" * bool(number) + _as_text(inspection, reading.outcome_is_default))


def _as_text(inspection: Inspection, outcome_is_default: bool) -> str:
    default = " (the last column; --outcome chooses another)" if outcome_is_default else ""
    heading = f"Outcome: {inspection.outcome}{default}. {counted(inspection.n_rows, 'row')}."
    rows = [_row(column, inspection.outcome) for column in inspection.columns]
    given = {advice for column in inspection.columns for advice in column.advice}
    key = [f"{name}: {remedy}" for advice, (name, remedy) in _ADVICE.items() if advice in given]
    parts = (
        paragraph(heading),
        text_table(_HEADER, rows, "<>>>>>><"),
        "\n".join(paragraph(line, "  ") for line in key),
    )
    return "\n\n".join(filter(None, parts))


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
