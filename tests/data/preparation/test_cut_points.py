"""The cut points that people are shown."""

from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from casmi_ref.data import Bins, as_dataset
from casmi_ref.data.preparation.binning import on_scale, shortest_cuts


@given(
    st.lists(st.floats(-1e3, 1e3) | st.integers(-20, 20).map(lambda n: n / 8), min_size=2),
    st.sampled_from(["frequency", "width"]),
    st.integers(2, 6),
)
def test_the_cut_points_for_people_are_the_shortest_with_the_same_split(values, method, n_bins):
    def split(cuts):
        return [[value <= cut for value in table.column("x")] for cut in cuts]

    table = as_dataset({"x": values})
    cuts = Bins("x", method, n_bins).fit(table).cuts
    shown = shortest_cuts(on_scale(table, "x"), cuts)
    assert split(shown) == split(cuts)
    assert list(shown) == sorted(set(shown))
    for cut, places in product(shown if method == "frequency" else (), range(4)):
        if cut != round(cut, places):
            step = 10**-places
            shorter = (round(round(cut, places) + way * step, places) for way in (-1, 0, 1))
            assert split([cut])[0] not in split(shorter)
