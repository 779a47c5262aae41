"""Hypothesis strategies shared by the tests."""

import os

from hypothesis import strategies as st

from casmi_ref.data.preparation.cohort import MISSING_RULES
from casmi_ref.data.preparation.inputs import with_outcome
from casmi_ref.selection.plan import Plan, plan_call
from casmi_ref.selection.settings import BASELINES, Settings

count = st.one_of(
    st.integers(0, 3),
    st.integers(0, 60),
    st.integers(0, 10**4),
    st.integers(0, 12).flatmap(lambda power: st.integers(0, 10**power)),
)
counts = st.lists(count, min_size=1, max_size=25).filter(any)
exponents = st.one_of(st.sampled_from([1.0, 1.0, 2.0, 0.5]), st.floats(0.01, 20))
alphas = st.one_of(st.sampled_from([1.0, 1.0, 0.1]), st.floats(0.01, 1))
missing_rules = st.sampled_from(MISSING_RULES)
baselines = st.sampled_from(BASELINES)
randoms = st.randoms(use_true_random=True)


@st.composite
def tables(draw, cell=count):
    """Rows by columns of counts, with at least two outcome levels observed."""
    row = st.lists(cell, min_size=(width := draw(st.integers(2, 5))), max_size=width)
    rows = draw(st.lists(row, min_size=1, max_size=6))
    rows[0][0] = rows[0][0] or 1
    rows[-1][1] = rows[-1][1] or 1
    return rows


@st.composite
def nearly_independent_tables(draw):
    """Large tables whose MIz nearly cancels, so that p-values run from 1 down to 1e-300."""
    margin = st.lists(st.integers(1, 30), min_size=2, max_size=5)
    scale = 10 ** draw(st.integers(0, 9))
    spread = draw(st.sampled_from([0, 1, 10, 100, 300])) * round(scale**0.5)
    rows, columns = draw(margin), draw(margin)
    return [[a * b * scale + draw(st.integers(0, spread)) for b in columns] for a in rows]


@st.composite
def data_sets(draw, gaps=True, most_rows=40):
    """(features, outcome): small and rich in exact ties, copies, constants and singletons.

    The first two rows are complete and differ in outcome, so every missing rule can select.
    """
    random, n = draw(randoms), draw(st.integers(2, most_rows))
    levels = draw(st.integers(2, 4))
    outcome = [0, 1] + [random.randrange(levels) for _ in range(n - 2)]
    columns = []
    for kind in draw(st.lists(st.sampled_from(_KINDS), min_size=1, max_size=6)):
        columns.append(_column(kind, random, outcome, columns))
    if gaps and draw(st.booleans()):
        for column in [*columns, outcome]:
            share = random.choice([0, 0, 0.1, 0.6])
            column[2:] = [None if random.random() < share else cell for cell in column[2:]]
    return {f"f{index}": column for index, column in enumerate(columns)}, outcome


_KINDS = ["noise", "signal", "signal", "noise", "copy", "renamed", "shuffled", "constant", "id"]


def _column(kind, random, outcome, earlier):
    n, width = len(outcome), random.choice([2, 2, 3, 4, 9])
    source = random.choice(earlier or [outcome])
    match kind:
        case "noise":
            return [random.randrange(width) for _ in range(n)]
        case "signal":
            return [
                y % width if random.random() < 0.6 else random.randrange(width) for y in outcome
            ]
        case "copy":
            return list(source)
        case "renamed":
            return [max(source) - cell for cell in source]
        case "shuffled":  # within each outcome level: the same table from other rows
            cells = {
                y: [x for x, at in zip(source, outcome, strict=True) if at == y] for y in outcome
            }
            return [cells[y].pop(random.randrange(len(cells[y]))) for y in outcome]
        case "constant":
            return [0] * n
        case _:
            return list(range(n))


@st.composite
def casmi_settings(draw, names):
    """Keyword arguments that both `casmi_ref.select` and `oracle.select` take."""
    settings = {"alpha": draw(alphas), "u": draw(exponents), "missing": draw(missing_rules)}
    number = st.integers(1, len(names) + 1)
    if draw(st.booleans()):
        ranking = st.lists(st.sampled_from(names), unique=True)
        settings |= {"n_features": draw(number), "fill": draw(st.none() | baselines | ranking)}
    settings["max_features"] = draw(st.none() | st.none() | number)
    settings["max_score"] = draw(st.sampled_from([None, None, None, 0.25, 0.5, 1.0]))
    return settings


def cohort_of(X, y, preparation=None, **settings):
    """The rows that `select` would analyse, for tests of the stages after that."""
    return plan_call(X, y, preparation, Settings(**settings))[1]


def prepared_of(X, y, preparation=None, **settings):
    """The same before the rule for missing values, which refuses nothing."""
    table, names = with_outcome(X, y)
    return Plan(preparation, tuple(names), Settings(**settings)).prepare(table)[0]


def every(stride, items):
    """Every so many of the items in the quick profile, and all of them in the deep one."""
    return list(items)[:: 1 if os.environ.get("HYPOTHESIS_PROFILE") == "deep" else stride]
