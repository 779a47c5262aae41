"""Messy tables and plans for them, and each prepared by the product and by the oracle."""

import csv
import tempfile
from pathlib import Path

from attrs import evolve
from hypothesis import Phase, settings
from hypothesis import strategies as st

from casmi_ref import DataError, ParameterError
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset, read_file
from casmi_ref.data.cells.measurements import read_measures
from casmi_ref.data.preparation.column_kinds import meanings
from casmi_ref.data.preparation.recoding import with_blanks
from casmi_ref.data.preparation.steps import prepare_table
from oracle.preparation.labels import Reading
from oracle.preparation.plan import prepare
from tests import strategies

REFUSALS = (DataError, ParameterError)
NAMES = ["age", "dose", "x1", "valid", "patientID", "Subject No", "id_x", "Site", "icdCode", "b"]
# Each makes row i's cell from a random source r and the row's outcome y, which is 0, 1 or 2.
NUMBERS = {
    "few": lambda r, i, y: r.choice([y, y, r.randrange(4)]),
    "scale": lambda r, i, y: r.randrange(6) + y,
    "whole": lambda r, i, y: r.randrange(-5, 40) + 10 * y,
    "decimal": lambda r, i, y: round(r.gauss(y, 1), 2),
    "skewed": lambda r, i, y: r.choice([0, 0, 9, 9, 9, r.randrange(90) / 10]),
    "serial": lambda r, i, y: 100 + i + i // 2,
    "sparse": lambda r, i, y: 100 + 2 * i + i // 25,
    "visits": lambda r, i, y: 7 * (i // 2),
    "day": lambda r, i, y: 20200000 + 100 * r.randint(1, 14) + r.randint(1, 32),
    "limits": lambda r, i, y: r.choice(["<1", ">9", "<=2", *[r.randint(10, 90) / 10] * 25]),
    "censored": lambda r, i, y: r.choice(["<1", "<4", ">=7", *[r.randint(10, 90) / 10] * 6]),
}
OTHERS = {
    "strays": lambda r, i, y: f"lost {i % 4}" if r.random() < 0.06 else r.randrange(900) / 10,
    "letters": lambda r, i, y: r.choice(["abc"[y], "a", "b", "d"]),
    "tail": lambda r, i, y: f"k{int(r.paretovariate(0.6))}",
    "pooled": lambda r, i, y: r.choice(["(rare)", "a", f"k{i}"]),
    "names": lambda r, i, y: f"p{i // r.choice([1, 1, 4])}",
    "blocks": lambda r, i, y: f"s{i // 2}",
    "date": lambda r, i, y: r.choice(["later", *[f"2021-03-{r.randint(1, 28):02}"] * 9]),
}


CODES = [77, 99, 98, 999, 999.9, 7777, -1, -9, -99]
# What version 2 treats otherwise, and columns that only look like it.
SURVEYS = {
    "answers": lambda r, i, y: r.choice([*range(1, 6), y + 1, r.choice([7, 9, 9, 77, -1])]),
    "count": lambda r, i, y: r.choice([0, 0, 0, 1, 1, 2, 2, 2, r.randrange(10)]),
    "coded": lambda r, i, y: r.choice(CODES) if r.random() < 0.1 else r.randrange(18, 45),
    "heaped": lambda r, i, y: r.choice([99, *r.choices(range(50, 85), k=8)]),
    "change": lambda r, i, y: r.choice([-9, -5, 0, 5, 9, r.randrange(30), r.randrange(30)]),
    "percent": lambda r, i, y: r.choice(["0", "999%", *[f"{r.randrange(900) / 10}%"] * 20]),
    "units": lambda r, i, y: f"{r.randrange(50, 90)} {r.choice(['kg'] * 6 + ['lb'])}",
    "times": lambda r, i, y: f"{r.randrange(1, 20)}{r.choice([' days', ' weeks', ':30:00', 'm'])}",
    "oldest": lambda r, i, y: r.choice(["90+", "under 50", *r.choices(range(50, 90), k=12)]),
    "letters": lambda r, i, y: r.choice(
        [".R", ".D", "?!", "x", "V58", *r.choices(range(99), k=30)]
    ),
    "phone": lambda r, i, y: r.choice([9999999999, *[r.randrange(10**9, 6 * 10**9)] * 30]),
    "account": lambda r, i, y: r.randrange(5 * 10**4, 10**6) * r.choice([1, 10]),
    "pairs": lambda r, i, y: f"{100 + i}/{60 + y}",
}


def examples(times):
    """So many times the usual number. A table comes from one seed, which shrinking cannot help."""
    return settings(max_examples=int(times * settings().max_examples), phases=[Phase.generate])


def make_column(random, make, classes):
    gaps = random.choice([0, 0, 0.05, 0.4])
    cells = [make(random, i, y) for i, y in enumerate(classes)]
    return [random.choice(["", "", "NA"]) if random.random() < gaps else cell for cell in cells]


def read_back(columns, options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        return read_file(path, options)


def _some_labels(random, column, most=2):
    """Labels as a user gives them, which for numbers is often as text."""
    labels = random.sample([x for x in column if x is not None] or ["none"], 1)
    labels += random.choices(column, k=random.randrange(most))
    return list(
        dict.fromkeys(str(x) if x is not None and random.random() < 0.5 else x for x in labels)
    )


def _bins(random, name):
    cuts = sorted(random.sample([0, 1, 2, 2.5, 4, 7, 9, 20], random.randint(1, 3)))
    k = random.randint(2, 5)
    rules = [("width", k), ("frequency", k), ("supervised",)]
    return random.choice(
        [Bins(name, cuts=cuts), Bins(name, "frequency", 2, cuts=cuts)]
        + [Bins(name, *rule) for rule in rules] * 2
    )


def _regrouping(random, name, column):
    keys = [x for x in _some_labels(random, column, 3) if x is not None]
    keys = {str(key): key for key in [*keys, "(-inf, 1]"]}.values()
    mapping = {key: random.choice(["a", "merged", "(rare)", None, 1]) for key in keys}
    return random.choice(
        [
            Regroup(name, random.randint(2, 6)),
            Regroup(name, random.randint(2, 6), other="a"),
            Regroup(name, mapping=mapping),
            Regroup(name, 3, mapping=mapping),
            Regroup(name, keep=[x for x in column[:4] if x is not None] or ["a"]),
        ]
    )


def _condition(random, name, kind, column):
    sign = random.choice(["<", "<=", ">", ">=", "!="])
    bound = "2021-03-14" if kind == "date" else random.choice([1, 2, "4", 7, 9, 2.5])
    return (
        name,
        sign,
        random.choice([None, *_some_labels(random, column)]) if sign == "!=" else bound,
    )


def _add_rules(random, plan, dataset, kinds):
    def maybe(chance):
        return random.random() < chance

    for name, kind in kinds.items():
        column, often = dataset.column(name), 0.15 if plan["auto"] or name == "y" else 0.5
        if maybe(often if kind in NUMBERS else 0.02):
            plan["bins"].append(_bins(random, name))
        while maybe(often / 2):
            plan["regroupings"].append(_regrouping(random, name, column))
        if maybe(0.08):
            plan.setdefault("blanks", {})[name] = random.choice(["0", "0", 1, "none"])
        if maybe(0.1):
            codes = [x for x in _some_labels(random, column) if x is not None]
            plan.setdefault("missing_codes", {})[name] = [*codes, "99"]
        if maybe(0.05):
            plan.setdefault("where", {})[name] = _some_labels(random, column, 30)
        while maybe(0.12 if kind in NUMBERS or kind == "date" else 0.02):
            plan.setdefault("conditions", []).append(_condition(random, name, kind, column))


@st.composite
def requests(draw, most_rows=70):
    """(dataset, preparation, outcome, include). Some of the plans must be refused."""
    random = draw(strategies.randoms)

    def maybe(chance):
        return random.random() < chance

    n, levels = random.randint(8, most_rows), random.choice([2, 2, 3])
    classes = [random.randrange(levels) for _ in range(n)]
    kinds = {x: random.choice([*NUMBERS, *OTHERS]) for x in random.sample(NAMES, 4)}
    kinds["y"] = random.choice(["class"] * 4 + ["whole", "decimal", "limits"])
    makers = NUMBERS | OTHERS | {"class": lambda r, i, y: y}
    columns = {name: make_column(random, makers[kind], classes) for name, kind in kinds.items()}
    features = list(kinds)[:-1]
    plan = {"auto": maybe(0.5), "bins": [], "regroupings": []}
    if maybe(0.2):
        columns["times"] = [random.choice([0, 1, 1, 2, 3] * 60 + [-1, 0.5, ""]) for _ in classes]
        plan["count"] = "times"
    if maybe(0.3):
        columns["family"] = [random.choice(["", *range(n // 3)]) for _ in classes]
        plan["group"] = "family"
    text = random.sample(features, maybe(0.15))
    options = ReadOptions(header_row=1, na=["NA"] if maybe(0.3) else None, text=text)
    if maybe(0.7):
        dataset = read_back(columns, options)
        plan["options"] = options
    else:
        gaps = {"": None, "NA": None}
        dataset = as_dataset({k: [gaps.get(x, x) for x in v] for k, v in columns.items()})

    _add_rules(random, plan, dataset, kinds)
    ruled = {rule.column for rule in plan["bins"] + plan["regroupings"]}
    plan["exclude"] = [x for x in features[1:] if maybe(0.01 if x in ruled else 0.1)]
    if maybe(0.15):
        plan["features"] = [x for x in features if x not in plan["exclude"] and maybe(0.8)]
    return dataset, Preparation(**plan), random.choice([None, "y"]), features[: maybe(0.25)]


@st.composite
def surveys(draw):
    """The same for a table of SURVEYS, which may have value labels and categorical types."""
    random = draw(strategies.randoms)
    classes = [random.randrange(3) for _ in range(random.randint(10, 90))]
    names = [*random.sample(["age", "dose", "x1", "bill_no", "Site", "patientID"], 4), "y"]
    makers = {name: random.choice([*SURVEYS.values()]) for name in names}
    dataset = read_back(
        {x: make_column(random, makers[x], classes) for x in names}, ReadOptions(header_row=1)
    )
    texts = ["Refused", "Don't know/not sure", "Unknown primary", "Yes"]
    labelled = {x: dataset.coded(x).levels[random.choice([0, -2]) :] for x in names[:1]}
    dataset = evolve(
        dataset,
        value_labels={x: {v: random.choice(texts) for v in labelled[x]} for x in labelled},
        categorical=frozenset(random.sample(names, 1)),
    )
    bins = [Bins(x, "frequency", 2) for x in names if random.random() < 0.05]
    plan = Preparation(auto=random.random() < 0.9, bins=bins)
    return dataset, plan, "y", names[: random.random() < 0.2]


def prepared_by_oracle(dataset, preparation, outcome, include, version=2):
    names, filled = dataset.names, with_blanks(dataset, preparation.blanks)
    reading = Reading(
        meanings={name: meanings(dataset, name) for name in names},
        empty={name: dataset.empty_cells(name).tolist() for name in names},
        declared=dataset.given("text") or (),
        typed=dataset.categorical,
        measures={name: read_measures(filled, name) for name in names},
        value_labels=dataset.value_labels,
    )
    return prepare(dataset.to_dict(), preparation.to_dict(), outcome, (), include, reading, version)


def prepared_by_both(dataset, preparation, outcome, include, version=2):
    """(product's, oracle's), or None if both refuse. It fails if only one does."""
    refusals, results, outcomes = [], [], [outcome] if outcome else []
    for attempt, errors in (
        (lambda: prepare_table(preparation, dataset, outcomes, include, version)[0], REFUSALS),
        (lambda: prepared_by_oracle(dataset, preparation, outcome, include, version), ValueError),
    ):
        try:
            results.append(attempt())
        except errors as error:
            refusals.append(error)
    assert len(refusals) != 1, refusals
    return results or None
