"""Change any one number or decision of a record, and see it caught."""

import re
from functools import cache

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from casmi_ref.audit import RecordError, record, verify
from casmi_ref.audit.records.stored import as_record
from tests import strategies
from tests.audit.changes import changed, kind_of, neighbour, places
from tests.audit.fixtures import CLINIC, FLAGS, content_of, resealed

# What follows from the counts alone.
RESULTS = re.compile(r"analyses\.(steps|rejected|screen|selected|indices|stop_reason|extensions)")
# What only the checksum guards, as docs/audit.md lists it.
UNVERIFIABLE = re.compile(
    r"environment|source\.(name|sha256)|analyses\.notices|preparation\.options\.max_"
    r"|kind|format|specification|digest|checksum"  # refused on loading, or computed again
)
# A small change here can give the true record of another run. Larger ones are tested by name.
PARAMETERS = re.compile(r"analyses\.(settings\.(alpha|u|seed)|stability\.fraction)$")
fixture = cache(content_of)


def changes(content, wanted):
    """The paths that have a neighbour, of the wanted kinds."""
    paths = [path for path in places(content) if path and wanted(kind_of(path))]
    return [
        path for path in paths if path != ("analyses",) and neighbour(content, path) is not None
    ]


def is_caught(tampered, *data, **options):
    try:
        return not verify(tampered, *data, **options).agrees
    except RecordError:
        return True


@given(st.sampled_from(list(FLAGS)), st.data())
def test_the_checksum_catches_any_change(name, data):
    path = data.draw(st.sampled_from(changes(fixture(name), lambda kind: True)))
    integrity = verify(as_record(changed(fixture(name), path))).checks[-1]
    assert (integrity.name, integrity.agrees) == ("integrity", False)


@given(st.data())
def test_a_true_record_verifies_and_new_hashes_hide_no_changed_result(data):
    X, y = data.draw(strategies.data_sets(most_rows=20))
    baseline = {"method": strategies.baselines, "missing": strategies.missing_rules}
    settings = data.draw(
        strategies.casmi_settings(list(X))
        | st.fixed_dictionaries(baseline | {"n_features": st.integers(1, 3)})
    )
    made = record(X, y, **settings)
    assert verify(made, X, y).first_difference is None
    content = made.to_dict()
    path = data.draw(st.sampled_from(changes(content, RESULTS.match)))
    assert not verify(resealed(changed(content, path))).agrees


@given(st.sampled_from(["defaults", "prepared", "filled", "baseline"]), st.data())
def test_new_hashes_hide_no_change_from_the_data(name, data):
    path = data.draw(st.sampled_from(changes(fixture(name), is_verifiable)))
    assume(not is_another_run(fixture(name), path))
    assert is_caught(resealed(changed(fixture(name), path)), CLINIC)


def is_verifiable(kind):
    return not UNVERIFIABLE.match(kind) and not PARAMETERS.match(kind)


def is_another_run(content, path):
    """Changes that leave a true record: the default outcome named, or a token that no cell has."""
    if path[0] == "reading" and path[2:3] == ("value",):
        return content["reading"][path[1]]["name"] == "na"
    is_outcome_mark = path[0] == "analyses" and path[2:] == ("decisions", 0, "given")
    return is_outcome_mark and content["analyses"][path[1]]["outcome"] == "admitted"


def test_every_kind_of_value_is_checked():
    """One change of each kind, so that no field of the format depends on a lucky draw."""
    seen, missed = set(), []
    for name in ("prepared", "filled", "extensions"):
        content = fixture(name)
        for path in changes(content, is_verifiable):
            if (kind := kind_of(path)) in seen or is_another_run(content, path):
                continue
            seen.add(kind)
            tampered = resealed(changed(content, path))
            data = () if RESULTS.match(kind) else (CLINIC,)
            if not is_caught(tampered, *data, quick="p_values" not in kind):
                missed.append(kind)
    assert missed == []
    assert len(seen) > 100


@pytest.mark.parametrize(
    ("name", "setting", "value", "place"),
    [
        ("defaults", "alpha", 1.0, "passed"),
        ("defaults", "u", 2.0, "score of"),
        ("defaults", "n_features", 2, "past_stop|teps"),
        ("defaults", "max_score", 0.001, "teps"),
        ("defaults", "missing", "listwise", "rows"),
        ("filled", "estimator", "plugin", "candidates|Extensions"),
        ("baseline", "max_features", 1, "Steps taken"),
        ("extensions", "seed", 8, "p-value of"),
    ],
)
def test_a_setting_that_would_give_another_result_is_caught(name, setting, value, place):
    content = content_of(name)
    content["analyses"][0]["settings"][setting] = value
    assert re.search(place, verify(resealed(content), CLINIC).first_difference)


def test_the_earliest_difference_is_named():
    content = content_of("prepared")
    first, second = content["analyses"][0]["steps"]
    true_margin = first["margin"]
    first["margin"], second["feature"] = 0.25, "ward"
    assert verify(resealed(content)).first_difference == (
        f"Step 1, margin: the record has 0.25, and the replay {true_margin}."
    )


def test_a_consistent_record_of_other_counts_needs_the_data():
    """The limit of verifying without data."""
    y = [0, 1] * 10
    real, invented = {"a": [0] * 10 + [1] * 10}, {"a": y}
    content, truth = record(invented, y).to_dict(), record(real, y).to_dict()
    content["table"] = truth["table"]
    content["analyses"][0]["prepared_sha256"] = truth["analyses"][0]["prepared_sha256"]
    assert verify(resealed(content)).agrees
    assert verify(resealed(content), real, y).first_difference.startswith("Counts of 'a' against")


def test_invented_subsamples_are_caught_by_the_data_unless_quick():
    content = content_of("extensions")
    content["analyses"][0]["stability"] |= {
        "set_frequency": 1.0,
        "frequencies": {"smoker": 1.0, "age": 1.0},
        "sets": [{"features": ["smoker", "age"], "count": 3}],
    }
    quick = verify(resealed(content), CLINIC, quick=True)
    assert (quick.agrees, quick.is_complete) == (True, False)
    assert "taken as given" in quick.summary
    assert verify(resealed(content), CLINIC).first_difference.startswith("Subsamples that select")
