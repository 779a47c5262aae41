"""The product expands patterns as the oracle does, and refuses the same ones."""

import pytest
from hypothesis import given

import casmi_ref as cr
from casmi_ref.data import Bins, Preparation, Regroup, as_dataset
from casmi_ref.data.preparation.steps import prepare_table
from oracle.preparation.patterns import expand, with_exact_names
from oracle.preparation.plan import prepare
from tests import strategies
from tests.twins.tables import REFUSALS, examples
from tests.twins.test_preparation import assert_twins

pytestmark = pytest.mark.clause("PRE-9")
NAMES = [
    "q1",
    "q2",
    "Q3",
    "q 4",
    "q?",
    "q[1]",
    "Q[2]",
    "wt [kg]",
    "WT2",
    "wtk",
    "no",
    "n*@3",
    "n*@7",
]
PATTERNS = ["q*", "Q*", "q?", "Q *", "??", "*[1]", "q[2]*", "q[2-4]", "Q[!3]", "*[kg]", "*2", "w*"]
CELLS = [1, 2, 3, 9, None, 2, 1, None, 9, 3, 3]


def table_of(names):
    return as_dataset({x: CELLS[k:] + CELLS[:k] for k, x in enumerate(names)})


def result_or_none(attempt, errors):
    try:
        return attempt()
    except errors:
        return None


@examples(4)
@given(strategies.randoms)
def test_a_plan_with_patterns_prepares_the_same_table(random):
    names = random.sample(NAMES, 9)

    def texts(chance, more=()):
        """Perhaps a pattern, and with it perhaps a name that the pattern may match."""
        chosen = [random.choice([*PATTERNS, *more]), random.choice(names)][: random.randint(1, 2)]
        return list(dict.fromkeys(chosen)) if random.random() < chance else []

    outcome, group, count, included = (random.choice([x, None]) for x in random.sample(names, 4))
    include = [included] if included else []
    table = table_of(names).to_dict() | ({count: [1, 2] * 5 + [3]} if count else {})
    preparation = Preparation(
        group=group,
        count=count,
        exclude=texts(0.4, ["n*", "Q ?"]),
        features=texts(0.2, ["n*", "*"]),
        bins=[Bins(x, cuts=[k + 1]) for k, x in enumerate(texts(0.3))],
        regroupings=[Regroup(x, k + 3) for k, x in enumerate(texts(0.3))],
        blanks={x: k for k, x in enumerate(texts(0.3))},
        missing_codes={x: [k + 2] for k, x in enumerate(texts(0.3))},
    )
    asked = preparation, as_dataset(table), [outcome] if outcome else [], include
    ours = result_or_none(lambda: prepare_table(*asked)[0], REFUSALS)
    twin = result_or_none(
        lambda: prepare(
            table, with_exact_names(names, preparation.to_dict(), outcome, include), outcome
        ),
        ValueError,
    )
    assert (ours is None) == (twin is None)
    assert_twins(ours and (ours, twin))


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("names", [NAMES[:10], ["q1", "q2", "Q3", "q 4", "WT2", "wtk"]])
def test_include_and_fill_match_among_the_features(names, pattern):
    table = table_of(["q0", *names, "y"])
    asked = {"preparation": Preparation(exclude=["q0"]), "n_features": 12}
    for argument in ("include", "fill"):
        found = result_or_none(
            lambda: cr.select(table, "y", **asked, **{argument: [pattern]}),  # noqa: B023
            REFUSALS,
        )
        expected = result_or_none(lambda: expand([pattern], names), ValueError)
        assert (found and list(getattr(found.settings, argument))) == expected
