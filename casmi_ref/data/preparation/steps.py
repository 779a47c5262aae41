"""The steps of preparation, in their order (PRE-1)."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product

import numpy as np
from attrs import asdict, evolve

from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.preparation import auto
from casmi_ref.data.preparation.advice import counts_advice, subjects_notice
from casmi_ref.data.preparation.auto_notice import auto_notice
from casmi_ref.data.preparation.blanks_and_codes import with_blanks, with_missing_codes
from casmi_ref.data.preparation.meanings import given
from casmi_ref.data.preparation.prepared import Prepared
from casmi_ref.data.preparation.request import Request, resolved, roles, rules_of
from casmi_ref.data.preparation.rows import Rows, RowStep, chosen_rows, with_rows
from casmi_ref.data.preparation.rules import Rule, one_column, with_rules
from casmi_ref.data.preparation.samples import named_sample
from casmi_ref.errors import DataError
from casmi_ref.method.table import MISSING
from casmi_ref.wording.text import listed


def prepare_table(
    request: Request, table: Dataset, outcomes: Sequence[str], include: Sequence[str]
) -> tuple[Prepared, ...]:
    """Prepare each outcome of a table as it was read. With none named, take the default one."""
    request, named = resolved(request, table), list(dict.fromkeys(map(table.resolve, outcomes)))
    outcomes, unused = roles(request, table.names, named)
    filled = with_blanks(table, request.blanks)
    coded = with_missing_codes(filled, request.missing_codes)
    rows = chosen_rows(coded, request.where, request.count, request.options)
    dataset = with_rows(coded, rows)
    if request.count is None:
        dataset = evolve(dataset, table_notices=dataset.table_notices + counts_advice(dataset))
    must_stay = set(map(table.resolve, include if request.auto else ()))
    found = []
    for outcome in outcomes:
        others = {name: "other_outcome" for name in outcomes if name != outcome}
        used = dataset.without(unused | others)
        used = evolve(used, decisions=used.decisions + _decisions(request, outcome, bool(named)))
        prepared = _recoded(used, outcome, request, must_stay)
        reasons = unused | others | dict(prepared.unused)
        found.append(
            evolve(
                prepared,
                groups=None if request.group is None else dataset.coded(request.group).codes,
                unused=tuple((name, reasons[name]) for name in table.names if name in reasons),
                flow=_flow(rows, filled, coded, prepared),
            )
        )
    return tuple(found)


def _decisions(request: Request, outcome: str, is_named: bool) -> tuple[Decision, ...]:
    asked = {"features": list(request.features), "group": request.group}
    return (
        Decision("outcome", outcome, is_named),
        Decision("exclude", list(request.exclude), bool(request.exclude)),
        *(Decision(name, value, given=True) for name, value in asked.items() if value),
    )


def _recoded(table: Dataset, outcome: str, request: Request, include: Collection[str]) -> Prepared:
    """The outcome and its features after the user's rules and those of `auto`."""
    names = set(table.names)
    own = [rule for rule in rules_of(request) if rule.column in names]
    ruled = {rule.column for rule in own}
    choices = auto.choices(table, outcome, ruled, include) if request.auto else ()
    treatments = tuple(choice.treatment for choice in choices)
    left_out = {each.column: each.reason for each in treatments if each.action == "left_out"}
    table = _tidied(table, choices, left_out)
    automatic = [choice.rule for choice in choices if choice.rule]
    dataset, asked, fitted = table, tuple[Rule, ...](), tuple[Rule, ...]()
    # The outcome comes first, since a supervised cut must see its final levels.
    for of_outcome, (rules, is_given) in product((True, False), ((own, True), (automatic, False))):
        if chosen := tuple(rule for rule in rules if (rule.column == outcome) is of_outcome):
            y = outcome if of_outcome else one_column(dataset, dataset.names.index(outcome))
            dataset, learnt = with_rules(dataset, chosen, y, given=is_given)
            asked, fitted = asked + chosen, fitted + learnt
    sample, notices = named_sample(dataset, outcome)
    if request.group is not None:
        notices = tuple(notice for notice in notices if notice.code != "repeated_subjects")
    else:
        notices += subjects_notice(
            [n for n, why in left_out.items() if why == "repeated_identifier"]
        )
    return Prepared(
        outcome,
        dataset,
        sample,
        notices,
        rules=fitted,
        treatments=treatments,
        unused=tuple(left_out.items()),
        before_rules=table,
        asked_rules=asked,
    )


def _tidied(table: Dataset, choices: Sequence[auto.Choice], left_out: Mapping[str, str]) -> Dataset:
    """The table without the columns and the stray labels that `auto` drops, with its account."""
    if not choices:
        return table
    if left_out and len(left_out) == len(table.names) - 1:
        raise DataError(
            f"auto left out every feature ({listed(list(left_out))}) as an identifier or a date. "
            "To keep one, give it a rule of your own (--bin or --regroup)."
        )
    table = table.without(left_out)
    strays = [(choice.treatment.column, choice.strays) for choice in choices if choice.strays]
    treatments = Decision("auto", [asdict(choice.treatment) for choice in choices], given=True)
    return evolve(
        with_missing_codes(table, strays),
        table_notices=(*table.table_notices, auto_notice(choices)),
        decisions=(*table.decisions, treatments),
    )


def _flow(rows: Rows, filled: Dataset, coded: Dataset, prepared: Prepared) -> tuple[RowStep, ...]:
    """The flow of rows, with each missing outcome under the first step that made it so (PRE-7)."""
    name = prepared.outcome
    remaining = int(np.count_nonzero(prepared.sample.outcome != MISSING))
    if remaining == prepared.sample.n_rows:
        return rows.flow
    as_read = filled.coded(name).codes == MISSING
    by_token = as_read & ~filled.empty_cells(name) & (given(filled, "na") is not None)
    rows = rows.without(as_read & ~by_token, "missing_outcome", name)
    rows = rows.without(by_token, "outcome_na", name)
    rows = rows.without(coded.coded(name).codes == MISSING, "outcome_code", name)
    last = RowStep("outcome_regrouped", name, rows.n_rows, remaining)
    return rows.flow + (last,) * (remaining < rows.n_rows)
