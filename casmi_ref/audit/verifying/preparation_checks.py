"""The product's preparation of a table beside the oracle's, cell for cell."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from attrs import asdict, frozen

import oracle
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import Request
from casmi_ref.audit.verifying.comparing import equal, key_for_key
from casmi_ref.data import Dataset, Prepared
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.preparation.column_kinds import given, is_declared_categorical, meanings
from casmi_ref.data.preparation.recoding import with_blanks
from casmi_ref.data.preparation.steps import resolved
from oracle.preparation import plan
from oracle.preparation.labels import Reading


@frozen(slots=False, eq=False)
class Twins:
    """One outcome's data as the product prepared them, and as the oracle does."""

    table: Dataset
    request: Request
    product: Prepared

    @cached_property
    def exact(self) -> plan.Prepared:
        """The oracle's preparation. From the product it takes only the labels and their sense."""
        table, asked = self.table, resolved(self.request.preparation, self.table)
        outcomes = list(map(table.resolve, self.request.outcomes))
        named = {rule.column for rule in asked.rules} | {asked.count}
        named |= {name for name, _ in (*asked.where, *asked.missing_codes, *asked.blanks)}
        sensed = [name for name in table.names if asked.auto or name in named]
        emptied = {self.product.outcome, *(name for name, _ in asked.blanks)}
        filled = with_blanks(table, asked.blanks)  # Only to read what a blank's label means.
        reading = Reading(
            meanings={name: meanings(filled, name) for name in sensed},
            empty={name: table.empty_cells(name).tolist() for name in emptied},
            declared={name for name in sensed if is_declared_categorical(table, name)},
        )
        # What counts is how this table was read, which for a copy need not be what was asked.
        steps = asdict(asked) | {"options": {"na": given(table, "na")}}
        outcome = self.product.outcome if outcomes else None
        include = list(map(table.resolve, self.request.settings.include))
        return plan.prepare(table.to_dict(), steps, outcome, outcomes, include, reading)

    @cached_property
    def sample(self) -> oracle.Sample:
        """The oracle's sample, from its own preparation."""
        columns = self.exact.columns
        outcome = columns.pop(self.exact.outcome)
        return oracle.Sample(columns, outcome, self.request.settings.missing)


def preparation_differences(twins: Twins, decisions: list[Json]) -> Iterator[str]:
    """Where the oracle prepares other columns, or makes other decisions."""
    exact, product = twins.exact, twins.product
    yield from equal("by the oracle, the outcome", product.outcome, exact.outcome)
    yield from equal("by the oracle, the features", list(product.sample.names), exact.features)
    for each in decisions:
        if each["name"] == "binned":
            name = each["value"]["column"]
            cuts = exact.recoded[name].cuts
            yield from equal(
                f"by the oracle, the cut points of {name!r}", each["value"]["cuts"], cuts
            )
    actions = {name: each.action for name, each in exact.treatments.items()}
    done = {each.column: each.action for each in product.treatments}
    yield from key_for_key("by the oracle, auto", done, actions)
    reasons = {name: each.reason for name, each in exact.treatments.items() if each.reason}
    why = {x.column: x.reason for x in product.treatments if x.action == "left_out"}
    yield from key_for_key("by the oracle, why auto left out", why, reasons)
    for name, labels in exact.columns.items():
        if product.dataset.column(name) != labels:  # The message must quote no cell.
            yield f"the oracle's preparation gives other cells in {name!r}"


def description_differences(twins: Twins, derived: Json) -> Iterator[str]:
    """Where the oracle finds another flow of rows, other classes, or other gaps."""
    exact, rule = twins.exact, twins.request.settings.missing
    flow = [step._asdict() for step in exact.row_flow(rule)]
    yield from key_for_key("by the oracle, flow", derived["flow"], flow)
    columns = exact.columns
    outcome = columns.pop(exact.outcome)
    sizes = Counter(outcome[row] for row in exact.used_rows(rule))
    classes = sorted((-n, cell_text(label)) for label, n in sizes.items())
    found = [each["n_rows"] for each in derived["classes"]]
    yield from equal("by the oracle, the outcome's classes", found, [-n for n, _ in classes])
    for each, (_, text) in zip(derived["classes"], classes, strict=False):
        if each["label"] not in (None, text):
            yield f"by the oracle, the class of {each['n_rows']:,} rows has another label"
    gaps = {
        name: sum(x is None and y is not None for x, y in zip(labels, outcome, strict=True))
        for name, labels in columns.items()
        if None in labels
    }
    gaps = {name: n for name, n in gaps.items() if n}
    yield from key_for_key("by the oracle, missing cells", derived["missing_cells"], gaps)
