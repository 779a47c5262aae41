"""From a table and a request to all that follows from them.

Recording stores the result. Verifying derives it again and compares, and the report shows it.
"""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from attrs import asdict, frozen

from casmi_ref.analysis import Analysis, analyse
from casmi_ref.audit.making.description import description, file_labels
from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.privacy import typed_labels
from casmi_ref.audit.records.request import Request, stored_request
from casmi_ref.audit.records.results import stored_results
from casmi_ref.common.workers import Progress
from casmi_ref.data import Dataset, Decision, Prepared, as_dataset
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.options import json_values
from casmi_ref.data.preparation.inputs import with_outcome
from casmi_ref.selection.plan import Plan


@frozen(eq=False)
class Derivation:
    """A request carried out. `content` has a record's keys, but for its counts and provenance."""

    table: Dataset
    request: Request
    prepared: Sequence[Prepared]
    content: Json


def recorded_table(X: Any, y: Any) -> Dataset:
    """The columns of X, and then y, unless y is None or names one of them."""
    return as_dataset(X) if y is None else with_outcome(X, y)[0]


def derive(
    table: Dataset,
    request: Request,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Derivation:
    """Prepare and analyse the table as the request says."""
    plan = Plan(request.preparation, request.outcomes, request.settings, request.extras)
    cohorts = plan.cohorts(table)
    analyses = [analyse(each, plan, executor, progress) for each in cohorts]
    return derivation_of(table, request, [each.prepared for each in cohorts], analyses)


def derivation_of(
    table: Dataset, request: Request, prepared: Sequence[Prepared], analyses: Sequence[Analysis]
) -> Derivation:
    """`derive`, for a caller that has done the work."""
    shape = {"n_rows": table.n_rows, "n_columns": len(table.names)}
    content = {
        "table": shape | {"sha256": table_sha256(table)},
        "reading": _decisions(table.decisions),
        "reading_notices": list(dict.fromkeys(notice.code for notice in table.notices)),
        **stored_request(request, table),
    }
    typed = set(map(cell_text, typed_labels(content)))
    results = []
    for each, analysis in zip(prepared, analyses, strict=True):
        described = description(request, each, typed)
        named = {one["label"] for one in described["classes"]}
        results.append(stored_results(analysis, named) | preparing_of(table, each) | described)
    content |= {"labels": file_labels(results, prepared), "analyses": results}
    return Derivation(table, request, prepared, content)


def preparing_of(table: Dataset, prepared: Prepared) -> Json:
    """The columns of one analysis, and the decisions that gave them."""
    return {
        "outcome": prepared.outcome,
        "features": list(prepared.sample.names),
        "decisions": _decisions(prepared.dataset.decisions[len(table.decisions) :]),
        "prepared_sha256": table_sha256(prepared.dataset),
    }


def _decisions(decisions: Iterable[Decision]) -> list[Json]:
    return [json_values(asdict(decision)) for decision in decisions]
