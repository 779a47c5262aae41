"""The product warns of the same features as the oracle, on both sides of each rule's threshold.

Each design plants a leak. The test then spoils it, one row at a time, until the product's warning
changes, and asks the oracle about the last table before that change and the first one after it.
"""

from bisect import bisect_left
from itertools import product
from random import Random

import pytest
from hypothesis import assume, given, settings

import oracle
from casmi_ref import DataError
from casmi_ref.common.notices import columns_named
from casmi_ref.data import Preparation, as_dataset
from casmi_ref.data.cells.measurements import read_measures
from casmi_ref.data.preparation.cohort import MISSING_RULES, make_cohort
from casmi_ref.data.preparation.steps import prepare_table
from casmi_ref.extensions.inspection import inspect
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings
from oracle.leaks import binned_includes, has_repeated_subjects, leaks
from tests import strategies
from tests.twins.tables import examples, prepared_by_both, prepared_by_oracle, requests

SEEDS = max(6, settings().max_examples // 20)


def copy(random, n):
    y = random.choices("abc"[: random.randint(2, 3)], k=n)
    return {"copy": y, "slips": [random.choice([x] * 30 + ["a"]) for x in y]}, y


def merged_levels(random, n):
    y = random.choices(range(4), [random.randint(2, 6), 3, 3, 1], k=n)
    return {"merged": [x > 0 for x in y], "halves": [x // 2 for x in y]}, y


def follow_ups(random, n):
    y = random.choices(range(3), [6, 2, random.choice([1, 4])], k=n)
    asked = random.choice([{2}, {2}, {1, 2}])

    def answers(share):
        return [random.randrange(3) if x in asked and random.random() < share else None for x in y]

    return {"asked": answers(random.uniform(0.5, 0.8)), "seldom": answers(0.2)}, y


def not_asked(random, n):
    y, share = random.choices(range(3), [4, 4, 1], k=n), random.uniform(0.8, 1)
    return {
        "job": [None if x == 2 and random.random() < share else 1 + k % 2 for k, x in enumerate(y)]
    }, y


def threshold(random, n):
    values, step = [random.uniform(0, 100) for _ in range(n)], random.choice([1, 1, 8])
    spell = random.choice([int, int, "{} kg".format, lambda x: "<9" if x < 9 else str(x)])
    level = [None if random.random() < 0.05 else spell(int(x // step * step)) for x in values]
    cut, others = random.uniform(50, 90), random.choice([1, 2])
    return {"level": level}, [2 if x > cut else random.randrange(others) for x in values]


def thresholds(random, n):
    a, b = ([random.randrange(60) for _ in range(n)] for _ in "ab")
    no, yes = random.choice([("no", "yes"), (None, "yes"), (2, 1)])
    flags = [random.random() < 0.3 for _ in range(n)]
    is_case = random.choice(
        [
            lambda a, b, flag: a > 42 or b > 42,
            lambda a, b, flag: a > 42 or flag,
            lambda a, b, flag: a > 45 or b > 45 or flag,
            lambda a, b, flag: a > 20 + 20 * flag,
            lambda a, b, flag: not 12 < a < 45,
        ]
    )
    gaps = random.choice([0, 0.05])
    X = {"a": a, "b": [None if random.random() < gaps else x for x in b]}
    X |= {"sum": list(map(sum, zip(a, b, strict=True))), "flag": [yes if x else no for x in flags]}
    return X, list(map(is_case, a, b, flags))


def categories(random, n):
    """Text of three values has no order, so only the joint can show this leak."""
    X = {name: random.choices("uvw", k=n) for name in "ab"}
    y = ["u" in row for row in zip(*X.values(), strict=True)]
    return X | {"marker": ["uvw"[x ^ (random.random() < random.choice([0.1, 0.3]))] for x in y]}, y


def rare_class(random, n):
    y = random.choices(range(4), [5, 5, 5, 1], k=n)
    return {"ward": ["morgue" if x == 3 else random.choice("uv") for x in y]}, y


DESIGNS = {
    copy: "LEA-1",
    merged_levels: "LEA-1",
    follow_ups: "LEA-2",
    not_asked: "LEA-2",
    threshold: "LEA-3",
    thresholds: "LEA-4",
    categories: "LEA-5",
    rare_class: "LEA-5",
}


def by_product(table, auto, asked, version=2):
    """The result of `select` with these settings, or of `inspect` if they are only a rule."""
    include = asked.get("include", ())
    (prepared,) = prepare_table(Preparation(auto=auto), table, ["y"], include, version)
    cohort = make_cohort(prepared, asked["missing"])
    return (
        select_cohort(cohort, Settings(**asked)) if len(asked) > 1 else inspect(prepared, **asked)
    )


def warned(*request):
    try:
        return columns_named(by_product(*request).notices, "possible_leak")
    except DataError:
        return None


def assert_twins(table, auto, asked, version=2):
    """Compare the two, and return the clauses by which the oracle found a leak."""
    notices = by_product(table, auto, asked, version).notices
    twin = prepared_by_oracle(table, Preparation(auto=auto), "y", asked.get("include", ()), version)
    X = twin.columns
    y = X.pop("y")
    found = leaks(
        twin,
        asked["missing"],
        oracle.select(X, y, **asked).steps if len(asked) > 1 else None,
        continuous=columns_named(notices, "continuous_feature", "id_like"),
        measures={name: read_measures(table, name) for name in X},
        specification=version,
    )
    assert columns_named(notices, "possible_leak") == set(found)
    return set(found.values())


def around_a_threshold(design, seed):
    """Yield the requests on both sides of the first change of the warning that bisection finds."""
    random = Random(f"{design.__name__} {seed}")
    X, y = design(random, n := random.randint(90, 170))
    X = {"noise": [None if random.random() < 0.03 else random.randrange(3) for _ in y]} | X
    y = [None if random.random() < 0.02 else x for x in y]
    other = random.sample(y, n)
    spoiled = (
        lambda k: as_dataset(X | {"y": other[:k] + y[k:]}),
        lambda k: as_dataset({name: cells[k:] for name, cells in (X | {"y": y}).items()}),
    )[seed % 2]
    asked = {"missing": MISSING_RULES[seed % 3]}
    asked |= random.choice([{}, {"alpha": 0.1}, {"alpha": 1}, {"include": ["noise"]}])
    auto = random.random() < 0.6
    first = warned(spoiled(0), auto, asked)
    k = bisect_left(range(n), True, 1, key=lambda k: warned(spoiled(k), auto, asked) != first)
    requests = [(spoiled(each), auto, asked) for each in (k - 1, min(k, n - 1))]
    return [request for request in requests if warned(*request) is not None]


@pytest.mark.clause("LEA-1", "LEA-2", "LEA-3", "LEA-4", "LEA-5")
@pytest.mark.parametrize("design", DESIGNS)
def test_the_same_features_are_named_on_both_sides_of_a_threshold(design):
    pairs = [around_a_threshold(design, seed) for seed in range(SEEDS)]
    reached = {DESIGNS[design] in assert_twins(*request) for pair in pairs for request in pair}
    assert reached == {True, False}


@pytest.mark.clause("LEA-1")
@pytest.mark.parametrize("design", DESIGNS)
def test_version_1_looks_only_for_copies(design):
    X, y = design(Random(0), 120)
    asked = {"missing": "category", "alpha": 0.1}
    assert assert_twins(as_dataset(X | {"y": y}), True, asked, 1) <= {"LEA-1"}


def crossed(outcome, times=1, **features):
    """Every combination of the features' values, so many times, and the outcome of each."""
    rows = list(product(*features.values())) * times
    X = dict(zip(features, zip(*rows, strict=True), strict=True))
    return X | {"y": [outcome(*row) for row in rows]}


def answered(a, m, b, others):
    cells = [1] * a + [None] * (m - a) + [1] * b + [None] * (others - b)
    return {"asked": cells, "y": [k < m for k in range(m + others)]}


def with_singletons(count):
    y = ["a", "b"] * 30
    return {"x": [f"note {k}" if k < count else x for k, x in enumerate(y)], "y": y}


def with_classes(count):
    y = [0] * 20 + list(range(count)) * 2
    return {"asked": [None if x else 1 for x in y], "y": y}


def either_among_20_features(times):
    table = crossed(lambda a, b: a or b, times, a=[0, 1], b=[0, 1])
    return table | {f"constant{k}": [0] * 4 * times for k in range(18)}


def with_sum(table):
    return table | {"sum": [a + b for a, b in zip(table["a"], table["b"], strict=True)]}


def behind_a_leak():
    table = crossed(lambda a, b: (a == "u") + (b == "u"), 9, a="uvw", b="uvw")
    return table | {"copy": [x > 0 for x in table["y"]]}


# Each is a table that the designs seldom draw, and the clauses that find a leak in it.
EDGES = {
    "coverage of a half": (with_singletons(30), {"LEA-1"}),
    "coverage under a half": (with_singletons(31), set()),
    "50 classes": (with_classes(50), {"LEA-2"}),
    "51 classes": (with_classes(51), set()),
    "four times the other answers": (answered(20, 30, 5, 300), {"LEA-2"}),
    "under four times": (answered(20, 30, 6, 300), set()),
    "half answer": (answered(20, 40, 0, 60), {"LEA-2"}),
    "under half answer": (answered(19, 40, 0, 60), set()),
    "both classes at the cut": (
        {
            "x": [*range(8), 4, 4, 4] * 8,
            "y": [x + k > 4 for k in (0, 1) * 4 for x in (*range(8), 4, 4, 4)],
        },
        set(),
    ),
    "a weak first cut": (crossed(lambda x: 25 <= x < 55, 2, x=range(90)), {"LEA-4"}),
    "a first cut on a correlate": (
        with_sum(crossed(lambda a, b: max(a, b) > 4, a=range(12), b=range(12))),
        {"LEA-4"},
    ),
    "a blank that means no": (
        crossed(lambda flag, x: x > 14 + 30 * bool(flag), flag=[None, "yes"], x=range(60)),
        {"LEA-4"},
    ),
    "beyond chance": (either_among_20_features(9), {"LEA-5"}),
    "within chance": (either_among_20_features(8), set()),
    "a pair behind a feature that leaks alone": (behind_a_leak(), {"LEA-1", "LEA-5"}),
}


@pytest.mark.clause("LEA-1", "LEA-2", "LEA-3", "LEA-4", "LEA-5")
@pytest.mark.parametrize(("table", "clauses"), EDGES.values(), ids=EDGES)
def test_tables_at_the_edge_of_a_rule(table, clauses):
    auto = clauses == {"LEA-4"}
    assert_twins(as_dataset(table), auto, {"missing": "category"})
    assert assert_twins(as_dataset(table), auto, {"missing": "category", "alpha": 1}) == clauses


@pytest.mark.clause("LEA-2")
def test_blanks_leak_however_few_rows_listwise_deletion_leaves():
    table = as_dataset(answered(10, 10, 1, 90))
    assert assert_twins(table, False, {"missing": "listwise"}) == {"LEA-2"}


@pytest.mark.clause("CAU-1")
@pytest.mark.parametrize(("missing", "repeats"), [("category", True), ("listwise", False)])
def test_only_analysed_rows_with_a_group_count_as_repeats(missing, repeats):
    table = {"x": [1, None, 2, 1, 2], "family": [1, 1, 2, None, None], "y": [0, 1, 1, 0, 1]}
    ours, twin = prepared_by_both(as_dataset(table), Preparation(group="family"), "y", [])
    notices = select_cohort(make_cohort(ours, missing), Settings(missing=missing)).notices
    assert bool(columns_named(notices, "repeated_subjects")) is repeats
    assert has_repeated_subjects(twin, missing) is repeats


@pytest.mark.clause("LEA-1", "LEA-2", "LEA-3", "CAU-1", "CAU-2")
@examples(0.5)
@given(requests(), strategies.missing_rules)
def test_cautions_on_messy_tables(asked, missing):
    pair = prepared_by_both(*asked)
    assume(pair)
    (ours, twin), include = pair, [x for x in asked[3] if x in pair[1].features]
    X, y = twin.columns, twin.columns[twin.outcome]
    assume(len({y[row] for row in twin.used_rows(missing)}) > 1)
    del X[twin.outcome]
    options = {"missing": missing, "include": include}
    notices = select_cohort(make_cohort(ours, missing), Settings(**options)).notices
    assert columns_named(notices, "binned_include") == set(binned_includes(twin, include))
    is_warned = "family" in columns_named(notices, "repeated_subjects")
    assert is_warned == has_repeated_subjects(twin, missing)
    found = leaks(
        twin,
        missing,
        oracle.select(X, y, **options).steps,
        continuous=columns_named(notices, "continuous_feature", "id_like"),
        measures={name: read_measures(ours.before_rules, name) for name in X},
    )
    assert columns_named(notices, "possible_leak") == set(found)
