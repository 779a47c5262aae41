"""Run every step of the preparation for one outcome, in the order that PRE-1 gives."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from oracle.preparation.auto import Treatment, feature_treatment, may_be_numeric, outcome_treatment
from oracle.preparation.cleaning import Cleaning, are_keys, cleaning_of, on_one_scale
from oracle.preparation.labels import Label, Labels, Meanings, Reading, is_number, present, spelled
from oracle.preparation.recoding import (
    Binning,
    Recoded,
    Regrouping,
    Rules,
    recode,
    recode_in_fold,
    without,
)
from oracle.preparation.rows import (
    Columns,
    Plan,
    RowStep,
    chosen_rows,
    empty_cells,
    with_blanks,
    with_blanks_meanings,
    without_codes,
)


@dataclass(frozen=True)
class Prepared:
    """The data for one outcome. Every column has the same rows, those with no outcome included.

    Attributes
    ----------
    outcome, features, groups
        The outcome's name, the features' names in order, and the group column's labels if any.
    before, rules, recoded, meanings
        For each feature and for the outcome: its labels before the rules, its rules, the result of
        those rules, and what its texts mean.
    treatments
        What `auto` did to each of them, and to the columns that it left out.
    flow
        The number of rows before and after each step of PRE-7, except listwise deletion.
    """

    outcome: str
    features: tuple[str, ...]
    groups: Labels | None
    before: Columns
    rules: Mapping[str, Rules]
    recoded: Mapping[str, Recoded]
    meanings: Mapping[str, Meanings]
    treatments: Mapping[str, Treatment]
    flow: tuple[RowStep, ...]

    @property
    def columns(self) -> dict[str, list[Label]]:
        """The prepared features, followed by the outcome."""
        return {name: self.recoded[name].labels for name in (*self.features, self.outcome)}

    def used_rows(self, missing: str) -> list[int]:
        """Return the rows with an outcome and, under `listwise`, every feature (MIS-3, MIS-4)."""
        needed = self.columns if missing == "listwise" else [self.outcome]
        rows = zip(*(self.recoded[name].labels for name in needed), strict=True)
        return [number for number, row in enumerate(rows) if None not in row]

    def row_flow(self, missing: str) -> tuple[RowStep, ...]:
        """List each filter, and every other step that changes the number of rows (PRE-7)."""
        last = RowStep("listwise", None, self.flow[-1].after, len(self.used_rows(missing)))
        return tuple(s for s in (*self.flow, last) if s.reason == "where" or s.before != s.after)

    def in_fold(self, training: Sequence[int]) -> dict[str, list[Label]]:
        """Recode the features of all rows, by rules learnt from the training rows (AUT-7)."""
        outcome = self.recoded[self.outcome].labels
        return {
            x: recode_in_fold(
                self.before[x], self.rules[x], self.recoded[x], training, outcome, self.meanings[x]
            )
            for x in self.features
        }


def prepare(
    table: Columns,
    plan: Plan,
    outcome: str | None = None,
    other_outcomes: Collection[str] = (),
    include: Collection[str] = (),
    reading: Reading | None = None,
    specification: int = 2,
) -> Prepared:
    """Filter, count, bin and regroup a table for one outcome.

    Parameters
    ----------
    table : mapping of name to labels
        The table as it was read. None means missing.
    plan : mapping
        The user's rules, as `casmi_ref.data.Preparation.to_dict` gives them. Names must be exact.
    outcome, other_outcomes : str
        The outcome, which PRE-6 chooses by default, and any others. None of them is a feature.
    include : collection of str
        The features that `auto` may not leave out.
    reading : Reading, optional
        What the texts mean, and which cells were empty.
    specification : int
        The version of the specification. Version 1 has no cleaning.

    Examples
    --------
    >>> plan = {"bins": [{"column": "x", "method": "width", "n_bins": 2}]}
    >>> prepare({"x": [1, 2, 5, None], "y": "aabb"}, plan).columns["x"]
    ['(-inf, 3]', '(-inf, 3]', '(3, inf)', None]
    """
    reading = with_blanks_meanings(reading or Reading(), plan)
    outcome, features = _roles(list(table), plan, outcome, other_outcomes)
    filled = with_blanks(table, plan, reading)
    cleared = without_codes(filled, plan, reading)
    rows, flow = chosen_rows(cleared, plan, reading)

    def taken(column: Labels) -> Labels:
        return [column[row] for row in rows]

    before = {name: taken(cleared[name]) for name in (outcome, *features)}
    rules = {name: _asked_rules(plan, name) for name in before}
    meanings = {name: _meanings(name, before[name], rules[name], reading) for name in before}
    own = rules[outcome].binning
    if own and own.method == "supervised" and own.cuts is None:
        raise ValueError("the outcome cannot supervise itself")

    treatments = {}
    for name in before if plan.get("auto") else ():
        cleaning = Cleaning()
        if specification > 1:
            cleaning = _cleaning(name, before[name], rules[name], reading, name == outcome)
        before[name] = without(before[name], cleaning.codes)
        meanings[name] = cleaning.scale or meanings[name]
        declared = _is_declared(name, before[name], reading)
        column = name, before[name], meanings[name], declared, cleaning
        if rules[name] != Rules():
            treatments[name] = Treatment("own_rule", rules=rules[name])
        elif name == outcome:
            treatments[name] = outcome_treatment(*column)
        else:
            treatments[name] = feature_treatment(*column, included=name in include)
        rules[name] = treatments[name].rules
    left_out = {name for name, each in treatments.items() if each.action == "left_out"}
    if left_out and left_out == set(features):
        raise ValueError("auto left out every feature")
    for name in (name for name in rules if rules[name].binning):
        strays = {*rules[name].strays, *spelling_na(meanings[name], plan)}
        rules[name] = replace(rules[name], strays=strays)
    y = recode(before[outcome], rules[outcome], (), meanings[outcome]).labels
    recoded = {x: recode(before[x], rules[x], y, meanings[x]) for x in before if x not in left_out}

    na_given = plan.get("options", {}).get("na") is not None
    as_read = zip(filled[outcome], empty_cells(table, outcome, reading), strict=True)
    stages = {
        "missing_outcome": taken([x is None and (empty or not na_given) for x, empty in as_read]),
        "outcome_na": taken([x is None for x in filled[outcome]]),
        "outcome_code": [x is None for x in before[outcome]],
        "outcome_regrouped": [x is None for x in recoded[outcome].labels],
    }
    n = len(rows)
    for reason, is_missing in stages.items():  # Each stage's rows include those of the one before.
        flow.append(RowStep(reason, outcome, n, n := len(rows) - sum(is_missing)))

    groups = None if plan.get("group") is None else taken(cleared[plan["group"]])
    kept = tuple(name for name in features if name not in left_out)
    return Prepared(
        outcome, kept, groups, before, rules, recoded, meanings, treatments, tuple(flow)
    )


def spelling_na(meanings: Meanings, plan: Plan) -> set[Label]:
    """Return the texts that mean a number which `na` declares missing (BIN-1)."""
    numbers = [spelled(token, {}) for token in plan.get("options", {}).get("na") or ()]
    return {text for text, number in meanings.items() if is_number(number) and number in numbers}


def _meanings(name: str, column: Labels, rules: Rules, reading: Reading) -> Meanings:
    """Return what a column's texts mean. If the user bins it, units are read too (BIN-1)."""
    if rules.binning and name in reading.measures:
        return on_one_scale(present(column), reading.measures[name])
    return reading.meanings.get(name, {})


def _is_declared(name: str, column: Labels, reading: Reading) -> bool:
    values = set(present(column))
    is_labelled = name in reading.value_labels and values <= set(reading.value_labels[name])
    return name in reading.declared or is_labelled or (name in reading.typed and len(values) <= 20)


def _cleaning(
    name: str, column: Labels, rules: Rules, reading: Reading, is_outcome: bool
) -> Cleaning:
    """Clean the column if the user bins it, or if `auto` might (CLN-7)."""
    cells, is_binned = present(column), rules.binning is not None
    may_bin = rules == Rules() and may_be_numeric(name, _is_declared(name, column, reading))
    cleaning = Cleaning()
    if is_binned or (may_bin and len(set(cells)) > 6):
        known = reading.measures.get(name, {}), reading.value_labels.get(name, {})
        cleaning = cleaning_of(name, cells, *known, is_outcome=is_outcome, is_binned=is_binned)
    rest = [x for x in cells if x not in cleaning.codes]
    return cleaning if are_keys(rest) else replace(cleaning, if_all_rare="rare_values")


def _roles(
    names: Sequence[str], plan: Plan, outcome: str | None, other_outcomes: Collection[str]
) -> tuple[str, list[str]]:
    """Return the name of the outcome, and the names of the features (PRE-6)."""
    set_aside = {*plan.get("exclude", ()), plan.get("count"), plan.get("group")}
    free, named = [name for name in names if name not in set_aside], plan.get("features", ())
    if outcome is None and free:
        outcome = ([name for name in free if name not in named] or free)[-1]
    outcomes = {outcome, *other_outcomes}
    if outcome is None or not outcomes <= set(free):
        raise ValueError("an outcome must be a column that is not excluded, the count or the group")
    features = [name for name in free if name not in outcomes and (name in named or not named)]
    for rule in (*plan.get("bins", ()), *plan.get("regroupings", ())):
        if rule["column"] not in {*outcomes, *features}:
            raise ValueError(f"{rule['column']!r} has a rule, but is no outcome or feature")
    return outcome, features


def _asked_rules(plan: Plan, name: str) -> Rules:
    def asked(kind: str) -> list[Plan]:
        rules = (rule for rule in plan.get(kind, ()) if rule["column"] == name)
        return [{key: value for key, value in rule.items() if key != "column"} for rule in rules]

    bins = [Binning(**rule) for rule in asked("bins")]
    if len(bins) > 1:
        raise ValueError(f"{name!r} is binned twice")
    regroupings = tuple(Regrouping(**rule) for rule in asked("regroupings"))
    return Rules((), bins[0] if bins else None, regroupings)
