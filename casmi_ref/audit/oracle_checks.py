"""Compare a recorded analysis with the oracle: its preparation, its counts and its selection.

No expected value here comes from `casmi_ref.method`.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from attrs import asdict, frozen

import oracle
from casmi_ref.audit.content import StoredAnalysis
from casmi_ref.audit.counts import (
    CountKey,
    oracle_settings,
    profiles_text,
    replay_selection,
    table_name,
)
from casmi_ref.audit.verdicts import (
    SCORE,
    Differences,
    close,
    equal,
    same_fields,
    same_json,
    same_names,
)
from casmi_ref.common.workers import Progress
from casmi_ref.data import Dataset, Prepared
from casmi_ref.data.cells.measurements import read_measures
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.preparation.column_kinds import meanings
from casmi_ref.data.preparation.recoding import with_blanks
from casmi_ref.data.preparation.steps import resolved
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import SelectionStep
from casmi_ref.selection.plan import Plan
from oracle.preparation import plan as oracle_plan
from oracle.preparation.labels import Reading
from oracle.sample import Names
from oracle.validation.cohort import prepare_apart

_NO_ROWS = oracle.Profiles((), (), ())


@frozen(slots=False, eq=False)
class OracleData:
    """One outcome's data, as prepared by casmi_ref (`product`) and by the oracle (`exact`)."""

    table: Dataset
    plan: Plan
    product: Prepared

    @cached_property
    def exact(self) -> oracle_plan.Prepared:
        """The oracle's preparation. casmi_ref supplies only the cells, and how they were parsed."""
        table, asked = self.table, resolved(self.plan.preparation, self.table)
        outcomes, holdout = list(map(table.resolve, self.plan.outcomes)), self.plan.extras.holdout
        named = {rule.column for rule in asked.rules} | {asked.count}
        named |= {name for name, _ in (*asked.where, *asked.missing_codes, *asked.blanks)}
        named |= {name for name, _, _ in asked.conditions}
        # Parse labels as numbers or dates only in the columns that a rule may change or filter on.
        ruled = [name for name in table.names if asked.auto or holdout or name in named]
        emptied = {self.product.outcome, *(name for name, _ in asked.blanks)}
        # A label that fills empty cells must be parsed too.
        filled = with_blanks(table, asked.blanks)
        reading = Reading(
            meanings={name: meanings(filled, name) for name in ruled},
            empty={name: table.empty_cells(name).tolist() for name in emptied},
            declared=table.given("text") or (),
            typed=table.categorical,
            measures={name: read_measures(filled, name) for name in ruled},
            value_labels=table.value_labels,
        )
        # Use the missing-value tokens that this table was read with. For a copy of the data, they
        # may differ from the plan's.
        steps = asdict(asked) | {"options": {"na": table.given("na")}}
        outcome = self.product.outcome if outcomes else None
        include = list(map(table.resolve, self.plan.settings.include))
        cells, version = table.to_dict(), self.plan.specification
        given = cells, steps, outcome, outcomes, include, reading, version
        if holdout:
            cohort = table.resolve(holdout[0][0]), holdout[0][1]
            return prepare_apart(*given, holdout=cohort, is_file=table.source is not None)
        return oracle_plan.prepare(*given)

    @cached_property
    def sample(self) -> oracle.Sample:
        """The oracle's sample, from its own preparation."""
        columns = self.exact.columns
        outcome = columns.pop(self.exact.outcome)
        return oracle.Sample(columns, outcome, self.plan.settings.missing)


def preparation_differences(data: OracleData) -> Differences:
    """Say where the oracle prepares other columns, or makes other decisions."""
    exact, product = data.exact, data.product
    yield from equal("by the oracle, the outcome", product.outcome, exact.outcome)
    yield from equal("by the oracle, the features", product.sample.names, exact.features)
    for each in product.dataset.decisions[len(data.table.decisions) :]:
        if each.name == "binned":
            name, cuts = each.value["column"], each.value["cuts"]
            place = f"by the oracle, the cut points of {name!r}"
            yield from equal(place, cuts, exact.recoded[name].cuts)
    actions = {name: each.action for name, each in exact.treatments.items()}
    done = {each.column: each.action for each in product.treatments}
    yield from same_json("by the oracle, auto", done, actions)
    reasons = {name: each.reason for name, each in exact.treatments.items() if each.reason}
    why = {x.column: x.reason for x in product.treatments if x.action == "left_out"}
    yield from same_json("by the oracle, why auto left out", why, reasons)
    for name, labels in exact.columns.items():
        if product.dataset.column(name) != labels:  # For privacy, the message quotes no cell.
            yield f"the oracle's preparation gives other cells in {name!r}"


def description_differences(data: OracleData, derived: StoredAnalysis) -> Differences:
    """Say where the oracle finds another flow of rows, other classes or other missing cells."""
    exact, rule = data.exact, data.plan.settings.missing
    flow = [step._asdict() for step in exact.row_flow(rule)]
    yield from same_json("by the oracle, flow", list(map(asdict, derived.flow or ())), flow)
    columns, found = exact.columns, derived.classes or ()
    outcome = columns.pop(exact.outcome)
    sizes = Counter(outcome[row] for row in exact.used_rows(rule))
    classes = sorted((-n, cell_text(label)) for label, n in sizes.items())
    place = "by the oracle, the outcome's classes"
    yield from equal(place, [each.n_rows for each in found], [-n for n, _ in classes])
    for each, (_, text) in zip(found, classes, strict=False):
        if each.label not in (None, text):
            yield f"by the oracle, the class of {each.n_rows:,} rows has another label"
    gaps = {
        name: sum(x is None and y is not None for x, y in zip(labels, outcome, strict=True))
        for name, labels in columns.items()
        if None in labels
    }
    gaps = {name: n for name, n in gaps.items() if n}
    yield from same_json("by the oracle, missing cells", derived.missing_cells, gaps)


def count_differences(
    analysis: StoredAnalysis, data: OracleData, progress: Progress | None
) -> Differences:
    """Yield each table that the oracle counts differently."""
    tables, sample = analysis.counts.load(analysis.features), data.sample
    yield from equal("n_rows", analysis.n_rows, sample.n_rows)
    for done, (key, profiles) in enumerate(tables.items()):
        if progress:
            progress(done, len(tables))
        if (recounted := sample.profiles_of(*key)) != profiles:
            place = f"counts of {table_name(key)}"
            yield from equal(place, profiles_text(profiles), profiles_text(recounted))


def replay_differences(analysis: StoredAnalysis) -> Differences:
    """Say where the record's selection does not follow from its counts."""
    tables, n_rows = analysis.counts.load(analysis.features), analysis.n_rows
    for key, profiles in tables.items():
        if profiles.n > n_rows or (profiles.n < n_rows and analysis.settings.missing != "pairwise"):
            yield f"the counts of {table_name(key)} add up to {profiles.n:,}, not {n_rows:,} rows"
    asked: dict[CountKey, None] = {}

    def profiles_of(names: Names, target: str | None) -> oracle.Profiles:
        asked[names, target] = None
        # If the record lacks a table, go on, so that the message can name the step that differs.
        return tables.get((names, target), _NO_ROWS)

    exact = replay_selection(analysis.selection, profiles_of)
    lacking = [f"the record lacks the counts of {table_name(t)}" for t in asked if t not in tables]
    for found in _selection_differences(analysis, exact):
        yield "; ".join([found, *lacking[:1]])
    yield from lacking
    yield from (f"no step uses the counts of {table_name(t)}" for t in tables if t not in asked)


def _selection_differences(analysis: StoredAnalysis, exact: oracle.Selection) -> Differences:
    """Compare the record with the replay, in the order of the calculation."""
    yield from _screen_differences(analysis.screen, exact.screen)
    rounds = iter(analysis.p_values)
    for number, tested in enumerate(exact.p_values, 1):
        yield from same_names(f"round {number}, features tested", next(rounds, ()), tested)
    steps = [*analysis.steps, *filter(None, [analysis.rejected])]
    exact_steps = [*exact.steps, *filter(None, [exact.rejected])]
    for number, (step, exact_step) in enumerate(zip(steps, exact_steps, strict=False), 1):
        yield from _step_differences(f"step {number}", step, exact_step)
        turn = number - len(analysis.settings.include)
        is_tested = exact.p_values and turn > 0 and not exact_step.past_stop
        tested = exact.p_values[turn - 1] if is_tested else {}
        yield from equal(f"step {number}, p_value", step.p_value, tested.get(step.feature))
        index = analysis.features.index(exact_step.feature)
        yield from equal(f"step {number}, index", step.index, index)
    yield from equal("steps taken", len(analysis.steps), len(exact.steps))
    yield from equal("steps rejected", len(steps) - len(exact.steps), int(bool(exact.rejected)))
    yield from equal("rounds of tests", len(analysis.p_values), len(exact.p_values))
    yield from equal("stop_reason", analysis.stop_reason, exact.stop_reason)
    yield from equal("selected", analysis.selected, exact.selected)
    yield from equal("indices", analysis.indices, [step.index for step in analysis.steps])
    yield from _extension_and_notice_differences(analysis, exact)


def _screen_differences(
    screen: Sequence[ScreenEntry], exact: Sequence[oracle.Screened]
) -> Differences:
    yield from equal("features screened", len(screen), len(exact))
    for entry, test in zip(screen, exact, strict=False):
        names = ("feature", "n", "df", "statistic", "p_value", "passed")
        yield from same_fields(f"screen of {test.feature!r}", entry, test, names)


def _step_differences(place: str, step: SelectionStep, exact: oracle.Step) -> Differences:
    yield from same_names(f"{place}, candidates", step.candidates, exact.candidates)
    for name, score in exact.candidates.items():
        yield from close(f"{place}, score of {name!r}", step.candidates.get(name), score, SCORE)
    yield from same_fields(place, step, exact, ("feature", "tied", "runner_up", "past_stop", "n"))
    yield from same_fields(place, step, exact, ("score", "kappa", "coverage", "margin"))


def _extension_and_notice_differences(
    analysis: StoredAnalysis, exact: oracle.Selection
) -> Differences:
    """Check the list of extensions, and the two notices that follow from the counts."""
    settings = analysis.settings
    used = [name for name in ("calibrated", "auto", "include") if getattr(settings, name)]
    used += ["hz_baseline"] * (oracle_settings(settings)["estimator"] == "z")
    yield from equal("extensions", sorted(analysis.extensions), sorted([*used, *analysis.extras]))
    named = {notice.code: notice.columns for notice in analysis.notices}
    sparse = [test.feature for test in exact.screen if test.sparse]
    yield from equal("the sparse_table notice", named.get("sparse_table"), sparse or None)
    ran_out = exact.stop_reason in ("candidates_exhausted", "nothing_passed_screen")
    too_few = ran_out and settings.n_features is not None
    yield from equal("the too_few_features notice", "too_few_features" in named, too_few)
