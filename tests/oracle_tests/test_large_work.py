"""What keeps the oracle usable on large data changes none of its answers."""

import pickle
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

import oracle
from oracle import entropies
from oracle.arithmetic import sign
from oracle.scores import compare_information
from tests import strategies

OUTCOME = [0, 1, 2, 0, 1, 2, 2, 1] * 4
FEATURES = {"a": [0, 1, 1, None] * 8, "b": [y % 2 for y in OUTCOME], "c": [0, 1] * 16}


@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=1, max_size=14))
def test_cancelling_counts_gives_the_order_of_the_rationals(rows):
    *columns, outcome = zip(*rows, strict=True)
    a, b = (oracle.profiles_of_columns([column], outcome) for column in columns)
    gap = oracle.mutual_information_z_of(a) - oracle.mutual_information_z_of(b)
    assert entropies.hz_exact_difference([a.x, b.joint], [b.x, a.joint]) == gap
    assert compare_information(a, b) == sign(gap)


def test_a_tie_among_a_trillion_rows_needs_no_long_rational(monkeypatch):
    monkeypatch.setattr(entropies, "_harmonic", None)
    big = 10**12
    tables = {"a": [[big, big], [2 * big, 0]], "b": [[big, big], [big - 5, 0], [big + 5, 0]]}

    def profiles_of(names, _):
        return oracle.profiles_of_table(tables[max(names)])

    selection = oracle.replay(list(tables), profiles_of, n_rows=4 * big)
    assert (selection.selected, selection.steps[0].tied) == (("a",), ("b",))
    assert selection.rejected.feature == "b"


@given(strategies.missing_rules)
def test_tasks_survive_pickling_and_can_run_in_any_order(missing):
    def mapper(function, tasks):
        copies = [pickle.loads(pickle.dumps((function, task))) for task in reversed(tasks)]
        return [pickle.loads(pickle.dumps(copy(task))) for copy, task in copies][::-1]

    data = {"features": FEATURES, "outcome": OUTCOME, "missing": missing}
    selection = oracle.select(**data, calibrated=True, mapper=mapper)
    assert selection == oracle.select(**data, calibrated=True)
    assert selection.p_values[0]["b"] == Fraction(1, 200)
    subsets = oracle.subsample_selections(**data, subsamples=5, mapper=mapper)
    assert subsets == oracle.subsample_selections(**data, subsamples=5)
