"""Hold out a separate cohort, prepare it by the training rules, and predict it (HOL-1 to HOL-4)."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from oracle.arithmetic import Mpf, mp, to_mpf
from oracle.preparation.binning import puts_in_doubt
from oracle.preparation.cleaning import SECONDS
from oracle.preparation.labels import (
    Label,
    Labels,
    Meanings,
    Measures,
    Reading,
    as_labels,
    is_number,
    present,
    spelled,
)
from oracle.preparation.plan import Prepared, prepare, spelling_na
from oracle.preparation.recoding import Binning, Rules, recode, without
from oracle.preparation.rows import (
    Columns,
    Plan,
    RowStep,
    chosen_rows,
    with_blanks,
    with_blanks_meanings,
    without_codes,
)
from oracle.validation import measures
from oracle.validation.folds import Folds
from oracle.validation.prediction import Case, Fold, predict_cases


@dataclass(frozen=True)
class PreparedApart(Prepared):
    """The prepared training rows, and the separate cohort prepared by the same rules.

    `cohort` has the features and the outcome. `cohort_numbers` has each row's number from 1 in the
    whole table.
    """

    cohort: Columns
    cohort_groups: Labels | None
    cohort_numbers: list[int]


@dataclass(frozen=True)
class Evaluation(measures.Measures):
    """The measures of HOL-4. `predictions` has the number and the distribution of each row."""

    shift: Mpf
    unseen_levels: dict[str, int]
    unseen_classes: int
    predictions: list[tuple[int, dict[Label, Fraction]]]


def prepare_apart(
    table: Columns,
    plan: Plan,
    outcome: str | None,
    other_outcomes: Collection[str],
    include: Collection[str],
    reading: Reading,
    specification: int = 2,
    *,
    holdout: tuple[str, Labels],
    is_file: bool,
) -> PreparedApart:
    """Prepare the table as `prepare` does, but keep a separate cohort out of the learning.

    `holdout` gives a column and some of its labels. The rows with those labels are the cohort.
    """
    column, labels = holdout
    wanted = set(as_labels(labels, table[column], reading.meanings.get(column, {})))
    held_rows = [row for row, x in enumerate(table[column]) if x in wanted]
    other_rows = [row for row, x in enumerate(table[column]) if x not in wanted]
    if not wanted <= set(table[column]) or not other_rows:
        raise ValueError("a label of the separate cohort matches no row, or no other row is left")
    (others, theirs), (held, ours) = (_side(table, reading, x) for x in (other_rows, held_rows))
    for name in table:
        meanings = reading.meanings.get(name, {})
        numbers = [spelled(x, meanings) for x in others[name]]
        if is_file and name not in reading.declared and all(map(is_number, present(numbers))):
            others[name] = numbers
        held[name] = _spelled_as(held[name], others[name], meanings)

    plan = {**plan, "exclude": [*plan.get("exclude", ()), column]}
    cleared, new = _cleared(others, plan, theirs), _cleared(held, plan, ours)
    asked = _for_side(plan, cleared, new, reading)
    prepared = prepare(others, asked, outcome, other_outcomes, include, theirs, specification)
    meant = with_blanks_meanings(reading, plan)
    rows, _ = chosen_rows(new, _for_side(plan, new, cleared, reading), meant)
    trained, new = _taken(cleared, chosen_rows(cleared, asked, meant)[0]), _taken(new, rows)
    groups = None if prepared.groups is None else new[plan["group"]]
    if set(present(groups or ())) & set(prepared.groups or ()):
        raise ValueError("a subject is on both sides")
    step = RowStep("holdout", column, len(table[column]), len(other_rows))
    return PreparedApart(
        **vars(replace(prepared, flow=(step, *prepared.flow))),
        cohort={
            x: _as_learnt(x, new[x], trained[x], prepared, plan, reading) for x in prepared.recoded
        },
        cohort_groups=groups,
        cohort_numbers=[held_rows[row] + 1 for row in rows],
    )


def evaluate(
    prepared: PreparedApart, selected: Sequence[str], missing: str, n_included: int = 0
) -> Evaluation:
    """Predict the separate cohort from these features, and measure the predictions."""

    def case(columns: Columns, row: int) -> Case:
        return tuple(columns[name][row] for name in selected), columns[prepared.outcome][row]

    columns = prepared.columns
    training = [case(columns, row) for row in prepared.used_rows(missing)]
    cases = (case(prepared.cohort, row) for row in range(len(prepared.cohort_numbers)))
    held = {
        row: (x, y)
        for row, (x, y) in enumerate(cases)
        if y is not None and (missing != "listwise" or None not in x)
    }
    units: dict[object, list[int]] = {}
    for row in held:
        group = prepared.cohort_groups[row] if prepared.cohort_groups else None
        units.setdefault(("row", row) if group is None else ("group", group), []).append(row)
    if len(units) < 2:
        raise ValueError("the separate cohort has fewer than two units")

    base, predictions = predict_cases(training, held, missing, n_included)
    sizes = Counter(y for _, y in held.values())
    rarest = {row for row, (_, y) in held.items() if y == min(sizes, key=sizes.__getitem__)}
    split = Folds(list(held), list(units.values()), [list(held)], rarest)
    own_loss = mp.fsum(n * mp.ln(mp.mpf(n) / len(held)) for n in sizes.values())
    base_loss = mp.fsum(n * mp.ln(to_mpf(base[y])) for y, n in sizes.items())
    unseen = {}
    for j, name in enumerate(selected):
        known = {x[j] for x, _ in training} | (set() if missing == "category" else {None})
        unseen[name] = sum(x[j] not in known for x, _ in held.values())
    return Evaluation(
        **vars(
            measures.measures_of(split, [Fold(tuple(selected), Fraction(1), base, predictions)])
        ),
        shift=1 - own_loss / base_loss,
        unseen_levels={name: n for name, n in unseen.items() if n},
        unseen_classes=sum(sizes[y] for y in set(sizes) - {y for _, y in training}),
        predictions=[(prepared.cohort_numbers[row], x.p) for row, x in predictions.items()],
    )


def _side(table: Columns, reading: Reading, rows: list[int]) -> tuple[dict[str, Labels], Reading]:
    empty = {name: [cells[row] for row in rows] for name, cells in reading.empty.items()}
    return _taken(table, rows), replace(reading, empty=empty)


def _taken(table: Columns, rows: Sequence[int]) -> dict[str, Labels]:
    return {name: [column[row] for row in rows] for name, column in table.items()}


def _spelled_as(held: Labels, others: Labels, meanings: Meanings) -> Labels:
    """Respell the cohort's numbers as the training rows spell them, such as "1" for 1 (HOL-2)."""
    known = set(present(others))
    label_of = {spelled(x, meanings): x for x in sorted(known, key=str, reverse=True)}
    has_text = any(isinstance(x, str) for x in known)
    return [
        x
        if x in known or not is_number(number)
        else label_of.get(number, x if has_text else number)
        for x in held
        for number in [spelled(x, meanings)]
    ]


def _for_side(plan: Plan, side: Columns, other: Columns, reading: Reading) -> Plan:
    """Adapt the filters to one side of the split: the training rows, or the cohort (HOL-2).

    Drop the labels that only the `other` side has, since a label that matches no row is an error.
    """

    def has(table: Columns, name: str, label: Label) -> bool:
        return as_labels([label], table[name], reading.meanings.get(name, {}))[0] in table[name]

    def stays(name: str, label: Label) -> bool:
        return has(side, name, label) or not has(other, name, label)

    lists = dict(plan.get("where", ())).items()
    where = [(name, [x for x in labels if stays(name, x)] or labels) for name, labels in lists]
    conditions = [
        (name, sign, None if sign == "!=" and not stays(name, x) else x)
        for name, sign, x in plan.get("conditions", ())
    ]
    return {**plan, "where": where, "conditions": conditions}


def _cleared(table: Columns, plan: Plan, reading: Reading) -> Columns:
    """Fill the table's empty cells, and make its missing-value codes missing (PRE-2, PRE-3)."""
    reading = with_blanks_meanings(reading, plan)
    return without_codes(with_blanks(table, plan, reading), plan, reading)


def _as_learnt(
    name: str, column: Labels, trained: Labels, prepared: Prepared, plan: Plan, reading: Reading
) -> Labels:
    """Recode a column of the cohort by the rules learnt from the training rows (HOL-3)."""
    rules, learnt = prepared.rules[name], prepared.recoded[name]
    remaining = present(without(prepared.before[name], rules.strays))
    labels, binning = without(column, set(trained) - set(remaining)), None
    meanings = reading.meanings.get(name, {})
    if (cuts := learnt.cuts) is not None:
        meanings = _in_unit_of(remaining, present(labels), reading.measures.get(name, {}))
        sure = {x for x in meanings if not any(puts_in_doubt(cut, [x], meanings) for cut in cuts)}
        sure -= spelling_na(meanings, plan)
        labels, binning = [x if x in sure else None for x in labels], Binning("cuts", cuts=cuts)
    regroupings = tuple(
        replace(rule, keep=keep) for rule, keep in zip(rules.regroupings, learnt.kept, strict=True)
    )
    return recode(labels, Rules((), binning, regroupings), (), meanings).labels


def _in_unit_of(trained: Labels, cells: Labels, known: Measures) -> Meanings:
    """Return the number or limit that each cell means, if it fits the training rows' unit."""

    def read(labels: Labels) -> Measures:
        found = {x: ("", x, "") if is_number(x) else known.get(x) for x in labels}
        return {x: each for x, each in found.items() if each and each[1] is not None}

    def times(units: Collection[str]) -> dict[str, int]:
        return SECONDS | ({"m": 60} if "hour" in units else {})

    theirs, ours = read(trained).values(), read(cells)
    usual = next((unit for sign, number, unit in theirs if number and not sign), "")
    if usual in (seconds := times(units := {unit for _, _, unit in theirs})):
        usual = min((unit for unit in seconds if unit in units), key=seconds.__getitem__)
    seconds, meanings = times(units | {unit for _, _, unit in ours.values()}), {}
    known_times = [unit for unit in seconds if unit in ({usual} if usual else units)]
    shortest = min(known_times, key=seconds.__getitem__, default=None)
    for x, (sign, number, unit) in ours.items():
        value, unit_now = number, unit
        if shortest and unit in seconds:
            ratio, unit_now = Fraction(seconds[unit], seconds[shortest]), shortest
            if ratio != 1:
                value = float(f"{number * ratio.numerator / ratio.denominator:.15g}")
        if unit_now == usual or ((sign or number == 0) and "" in (unit, usual)):
            meanings[x] = (sign, value) if sign else value
    return meanings
