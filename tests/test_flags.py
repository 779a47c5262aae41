"""The table of flags writes any Plan as words, and reads those words back as the same Plan."""

import click
import pytest
from attrs import fields_dict
from hypothesis import given, reject
from hypothesis import strategies as st

from casmi_ref import ParameterError, Settings
from casmi_ref.cli.job import Job, takes_job
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset
from casmi_ref.flags import FLAGS, as_flags, flags_of
from casmi_ref.selection.plan import Extras, Plan

NAMES = ["age", "weight, kg", "a=b", "crp<5", "x>", "no!", 'say "ah"', '"q"', "--auto", "mim", "é"]
COMMAND = click.command()(takes_job(Settings, Extras)(lambda job: job.plan))

names = st.sampled_from(NAMES)
name_lists = st.lists(names, max_size=3, unique=True)
labels = st.sampled_from(["A", "C, D", "<1", "=", ">=2", '"', "7", "a b"])
whole = st.integers(2, 10**12)
shares = st.floats(0.001, 1)


@st.composite
def some_of(draw, kind, **fields):
    """An instance with some of these fields set. Combinations that it refuses are dropped."""
    values = draw(st.fixed_dictionaries({}, optional=fields))
    try:
        return kind(**values)
    except ParameterError:
        reject()


def by_column(values):
    return st.dictionaries(names, values, max_size=2)


cuts = st.lists(st.integers(-(2**60), 2**60) | st.floats(-9, 9), min_size=1, max_size=1)
preparations = some_of(
    Preparation,
    options=some_of(
        ReadOptions,
        encoding=st.just("cp1252"),
        delimiter=st.sampled_from("\t ;|"),
        decimal=st.sampled_from(".,"),
        header_row=st.integers(0, 3),
        skip_rows=st.lists(st.integers(1, 99), max_size=3),
        sheet=names,
        na=st.lists(labels, min_size=1, max_size=2),
        ignore_case=st.booleans(),
        text=name_lists,
        **{name: whole for name in fields_dict(ReadOptions) if name.startswith("max_")},
    ),
    bins=st.lists(
        st.builds(Bins, names, st.sampled_from(["width", "frequency"]), st.integers(2, 9))
        | st.builds(Bins, names, st.just("supervised"))
        | st.builds(Bins, names, cuts=cuts),
        max_size=2,
    ),
    regroupings=st.lists(
        st.builds(Regroup, names, st.integers(2, 9))
        | st.builds(
            Regroup, names, mapping=st.dictionaries(labels, labels | st.none(), min_size=1)
        ),
        max_size=2,
    ),
    exclude=name_lists,
    features=name_lists,
    where=by_column(st.lists(labels | st.none(), min_size=1, max_size=3)),
    conditions=st.lists(
        st.tuples(names, st.just("!="), labels | st.none())
        | st.tuples(
            names,
            st.sampled_from(["<", "<=", ">", ">="]),
            st.integers() | st.floats(-1e30, 1e30, allow_subnormal=False) | st.dates(),
        ),
        max_size=3,
    ),
    count=names,
    group=names,
    blanks=by_column(labels),
    missing_codes=by_column(st.lists(labels, min_size=1, max_size=3)),
    auto=st.booleans(),
)
shared = {
    "alpha": shares,
    "u": st.floats(0.1, 9),
    "missing": st.sampled_from(["category", "pairwise", "listwise"]),
    "max_features": whole.map(lambda n: n + 1),
    "seed": st.integers(0, 2**70),
    "include": name_lists,
    "auto": st.booleans(),
    "engine": st.sampled_from(["fast", "plain"]),
}
settings = st.one_of(
    some_of(Settings, max_score=shares, calibrated=st.booleans(), **shared),
    some_of(lambda **f: Settings(n_features=5, **f), fill=st.just("mim") | name_lists, **shared),
    some_of(
        lambda **f: Settings(n_features=5, method="jmi", **f),
        estimator=st.sampled_from(["z", "plugin"]),
    ),
)
extras = some_of(Extras, intervals=st.booleans(), stability=whole, folds=whole, min_count=whole)


@given(st.builds(Plan, preparations, name_lists, settings, extras))
def test_any_plan_has_flags_that_give_it_again(plan):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Job, "table", as_dataset({name: [0, 1] for name in NAMES}))
        parsed = COMMAND.main(["table.csv", *as_flags(plan)], standalone_mode=False)
    assert (parsed, parsed.settings.engine) == (plan, plan.settings.engine)


def test_the_default_plan_needs_no_flags():
    assert as_flags(Plan()) == []


@pytest.mark.parametrize("owner", [ReadOptions, Preparation, Settings, Extras])
def test_every_field_has_a_flag(owner):
    # The options have their own flags, and a Plan copies `auto` from the preparation.
    elsewhere = {Preparation: {"options"}, Settings: {"auto"}}.get(owner, set())
    assert {flag.attribute for flag in flags_of(owner)} == set(fields_dict(owner)) - elsewhere


def test_each_flag_is_described_by_one_row():
    assert sorted(flag.name for flag in FLAGS if flag.help) == sorted({flag.name for flag in FLAGS})
