"""The quick canonical JSON is that of the package rfc8785."""

import rfc8785
from hypothesis import example, given
from hypothesis import strategies as st

from casmi_ref.audit.hashes import canonical_json

texts = st.text() | st.text('"\\.-e01 \U0001f600\uffff')
doubles = (
    st.floats(allow_nan=False, allow_infinity=False) | st.floats(-1e22, 1e22) | st.floats(0, 1e-3)
)
leaves = st.none() | st.booleans() | st.integers(1 - 2**53, 2**53 - 1) | doubles | texts
values = st.recursive(
    leaves, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=12
)


@given(values)
@example(
    [-0.0, 1.0, 10.05, 1e16, 1e21, 1e-5, 1e-7, 2**53 - 1, "1.0", 'a"1.0\\', 1234567890123456.0]
)
@example({"\U0001f600": 1e20, "\uffff": 2})
def test_any_json_is_written_as_the_standard_says(value):
    assert canonical_json(value) == rfc8785.dumps(value)


def test_integers_that_no_double_holds_become_text():
    assert canonical_json([2**53, -(2**100)]) == f'["{2**53}","{-(2**100)}"]'.encode()
