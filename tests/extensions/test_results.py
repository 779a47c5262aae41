"""What every extension's result promises."""

import json
import pickle

import pytest

import casmi_ref as cr

X, Y = {"a\x1b[2J": [0, 0, 1, 1, 2] * 8, "b": [0, 1] * 20}, [0, 0, 1, 1, 1] * 7 + [1, None, 0, 1, 1]
CALLS = {
    "intervals": lambda: cr.intervals(X, Y, list(X)),
    "stability": lambda: cr.stability(X, Y, 5),
    "aqi": lambda: cr.aqi(X, Y),
    "best_combinations": lambda: cr.best_combinations(X, Y, 1),
    "validation": lambda: cr.validate(X, Y, 3),
    "outcome_table": lambda: cr.outcome_table(X, Y, list(X)),
    "comparison": lambda: cr.compare(X, Y, 3, selectors={"a\x1b[2J": lambda X, y: [0]}),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_is_a_value_that_says_it_is_an_extension(name):
    result = CALLS[name]()
    assert len({result, CALLS[name](), pickle.loads(pickle.dumps(result))}) == 1
    with pytest.raises(AttributeError):
        result.notices = ()
    content = result.to_dict()
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    assert content["extensions"] == [name]
    assert [notice["code"] for notice in content["notices"]].count("missing_outcome") == 1
    assert "an extension" in str(result)
    assert "a\\x1b[2J" in str(result)
    assert "\x1b" not in str(result)
