"""Prepare one outcome and its features: clean, bin and regroup them, and give advice (PRE-1).

This runs after `steps`, which filters the rows and chooses the columns of the whole table.
"""

from collections.abc import Collection, Sequence
from itertools import product

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, about_columns
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.advice import (
    advice_notice,
    feature_advice,
    is_surely_survival,
    outcome_advice,
)
from casmi_ref.data.preparation.auto import choose_treatments, with_choices
from casmi_ref.data.preparation.cleaning import clean
from casmi_ref.data.preparation.cohort import Prepared
from casmi_ref.data.preparation.inputs import SURVIVAL_REFUSAL
from casmi_ref.data.preparation.rules import Rule, one_column, with_rules
from casmi_ref.method.table import Sample


def prepare_outcome(
    table: Dataset,
    outcome: str,
    rules: Sequence[Rule],
    include: Collection[str],
    specification: int,
    *,
    auto: bool,
    is_grouped: bool,
) -> Prepared:
    """Apply the user's rules, and those of `auto`, to a table of the outcome and its features."""
    own = [rule for rule in rules if rule.column in table.names]
    table, cleanings, doubts = (
        clean(table, outcome, own, auto=auto) if specification > 1 else (table, None, ())
    )
    ruled = {rule.column for rule in own}
    choices = choose_treatments(table, outcome, ruled, include, cleanings) if auto else ()
    treatments = tuple(choice.treatment for choice in choices)
    left_out = {each.column: each.reason for each in treatments if each.action == "left_out"}
    table = with_choices(table, choices, left_out)
    if specification > 1:
        strays = [choice.treatment.column for choice in choices if choice.strays]
        doubts += about_columns(
            "missing_codes", "Text among the numbers of {} became missing.", strays
        )
    automatic = [choice.rule for choice in choices if choice.rule]
    dataset, asked, fitted = table, tuple[Rule, ...](), tuple[Rule, ...]()
    # Apply the outcome's rules first, because a supervised cut needs the outcome's final levels.
    for of_outcome, (group, is_given) in product((True, False), ((own, True), (automatic, False))):
        if chosen := tuple(rule for rule in group if (rule.column == outcome) is of_outcome):
            y = outcome if of_outcome else one_column(dataset, outcome)
            dataset, learnt = with_rules(dataset, chosen, y, given=is_given)
            asked, fitted = asked + chosen, fitted + learnt
    sample, notices = _advised_sample(dataset, outcome)
    if is_grouped:
        notices = tuple(notice for notice in notices if notice.code != "repeated_subjects")
    else:
        subjects = [name for name, reason in left_out.items() if reason == "repeated_identifier"]
        notices += advice_notice("repeated_subjects", subjects)
    return Prepared(
        outcome,
        dataset,
        sample,
        notices + doubts,
        rules=fitted,
        treatments=treatments,
        unused=tuple(left_out.items()),
        before_rules=table,
        asked_rules=asked,
        specification=specification,
        missing_codes=tuple((x.treatment.column, x.missing) for x in choices if x.missing),
    )


def _advised_sample(table: Dataset, outcome: str) -> tuple[Sample, tuple[Notice, ...]]:
    """Split the table into features and outcome, and add advice on columns that need care."""
    features, column = table.without([outcome]), table.coded(outcome)
    if is_surely_survival(column.levels):
        raise DataError(SURVIVAL_REFUSAL)
    sample = Sample(features.names, features.codes, column.narrowed(), outcome)
    return sample, table.notices + feature_advice(features) + outcome_advice(outcome, column)
