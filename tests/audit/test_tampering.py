"""Edit a record in any way, compute its hashes again, and see that it deceives no one.

The property: after any edit, either the record is refused, or `verify` with the data differs, or
the report is a true account of an analysis of those data.
"""

import json
import re
import shlex
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from casmi_ref import CasmiError
from casmi_ref.audit import RecordError, load_record, record, report_html, verify
from casmi_ref.audit.hashes import sealed
from casmi_ref.audit.stored import as_record
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, read_file
from tests import strategies
from tests.audit.changes import EDITS, FORGED, edited, kind_of, places
from tests.audit.fixtures import CLINIC, FLAGS, RICH, as_format_1, content_of, resealed, text_of

# What follows from the counts alone.
RESULTS = re.compile(r"analyses\.(steps|rejected|screen|selected|indices|stop_reason|extensions)")


@pytest.fixture(scope="module")
def honest(casmi, tmp_path_factory):
    """The content of the record that `casmi select` writes for some flags."""
    path = tmp_path_factory.mktemp("honest") / "record.json"

    @cache
    def run(flags):
        done = casmi("select", CLINIC, *shlex.split(flags), "--record", path, "--overwrite")
        assert done.exit_code == 0, done.stderr
        return path.read_text()

    return lambda flags: json.loads(run(flags))


def account(page):
    """All that a page says of the analysis: not its verdict, its hashes or its author's words."""
    sections = re.findall("<section>.*?</section>", page, re.DOTALL)
    reading = re.search("read</h3>.*?</table>", page, re.DOTALL)[0]
    text = text_of("".join([*sections, reading.partition("</h3>")[2]]))
    return re.sub("[0-9a-f]{64}|specification [0-9]|These are the rows of a copy.*\n", "", text)


def assert_caught_or_true(content, honest, path):
    """The property. A true account is the page of an honest run of the page's own command."""
    with suppress(LookupError, TypeError, AttributeError):  # Some are too broken to hash.
        content = sealed(content)
    path.write_text(json.dumps(content))
    try:
        loaded = load_record(path)
        page = report_html(loaded, CLINIC, quick=True)
    except CasmiError:
        return "refused"
    if "Independent replay: DIFFERS" in page:
        return "differs"
    flags = re.search(r"<code>casmi select \S+ (.*?)</code>", page)[1]
    true = report_html(as_record(honest(text_of(flags))), CLINIC, quick=True)
    assert account(page) == account(true)
    return "true"


@pytest.mark.parametrize("name", [*RICH, "format 1", "another build"])
def test_after_any_edit_verify_differs_or_the_report_is_true(name, honest, tmp_path):
    content = honest(RICH[name]) if name in RICH else content_of("prepared")
    if name == "another build":
        content = as_another_build(honest(RICH["prepared"]))
    by_kind = {kind_of(content, path): path for path in list(places(content))[1:]}
    edits = [(path, edit) for path in by_kind.values() for edit in EDITS]
    results = {}
    for path, edit in strategies.every(11, edits):
        if forged := edited(content, path, edit):
            found = assert_caught_or_true(forged, honest, tmp_path / "forged.json")
            results[kind_of(content, path), edit] = found
    assert set(results.values()) == {"refused", "differs", "true"}
    if name in RICH:  # The build that wrote a record lets nothing that it derived be edited.
        passed = {kind for (kind, _), found in results.items() if found == "true"}
        passed -= {"analyses.counts.tables"}  # Their order means nothing.
        assert [x for x in passed if x.startswith(("analyses", "reading", "table", "labels"))] == []


@given(st.sampled_from(list(FLAGS)), st.data())
def test_the_checksum_catches_any_change(name, data):
    content = content_of(name)
    path = data.draw(st.sampled_from([x for x in places(content) if x and x != ("format",)]))
    assume(forged := edited(content, path, "change"))
    try:
        integrity = verify(as_record(forged)).checks[-1]
    except (RecordError, TypeError):
        assume(False)  # Loading refuses these.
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
    paths = [x for x in list(places(content))[1:] if RESULTS.match(kind_of(content, x))]
    paths = [x for x in paths if x[-1] != "rejected" and edited(content, x, "change")]
    assert not verify(resealed(edited(content, data.draw(st.sampled_from(paths)), "change"))).agrees


in_both_formats = pytest.mark.parametrize("form", [sealed, as_format_1], ids=["2", "1"])


@in_both_formats
@pytest.mark.parametrize(("method", "n_bins"), [("frequency", 2), ("supervised", None)])
def test_supplied_cut_points_are_reported_as_supplied(form, method, n_bins):
    bins = Bins("age", method, n_bins, cuts=[40])
    content = record(CLINIC, preparation=Preparation(bins=[bins])).to_dict()
    if form is as_format_1:  # Release 0.1.0 stored the rule that came with the cut points.
        content["analyses"][0]["decisions"][2]["value"]["method"] = method
    for data in (CLINIC, None):
        text = text_of(report_html(as_record(form(content)), data))
        assert "replay: AGREES" in text
        assert "In age, values were cut at supplied points (cut point 40)." in text
        assert not re.search("equal frequency|most informative|highest MIz", text)


@in_both_formats
@pytest.mark.parametrize("data", [CLINIC, None], ids=["data", "alone"])
def test_a_recoding_cannot_vanish(form, data, honest):
    content = honest("--bin age=frequency:2 --regroup ward=min:20")
    digest, analysis = content["digest"], content["analyses"][0]
    analysis["notices"] = []
    for decision in analysis["decisions"][2:]:
        decision["value"] = {}
    assert sealed(content)["digest"] != digest
    text = text_of(report_html(as_record(form(content)), data))
    assert "replay: DIFFERS" in text
    assert "bins of equal frequency" in text
    assert "levels with under 20 rows were pooled" in text


@in_both_formats
def test_invented_words_do_not_reach_the_page(form, honest):
    content = honest("--exclude id")
    reworded = json.loads(json.dumps(content))
    reworded["analyses"][0]["notices"][0]["summary"] = FORGED
    content["reading"].append({"name": FORGED, "value": None, "given": False})
    assert not verify(as_record(form(content)), CLINIC).agrees
    # The words of another build cannot be compared.
    assert verify(as_record(form(reworded)), CLINIC).agrees == (form is as_format_1)
    for data in (CLINIC, None):
        assert FORGED not in report_html(as_record(form(reworded)), data)
        assert FORGED not in account(report_html(as_record(form(content)), data))


@in_both_formats
def test_rows_dropped_by_a_token_cannot_be_hidden_behind_another_file(form, honest):
    content = honest("--na Nord --na NA --outcome ward")
    nord = read_file(CLINIC).column("ward").count("Nord")
    content["reading"], content["source"]["sha256"] = [], "0" * 64
    text = text_of(report_html(as_record(form(content)), CLINIC))
    assert "replay: DIFFERS" in text
    left_out = nord + CLINIC.read_text("cp1252").count(";NA;")
    assert f"left out {left_out} rows whose outcome was read as missing on request (“Nord”" in text


@in_both_formats
def test_rows_regrouped_away_are_not_called_missing(form):
    preparation = Preparation(regroupings=[Regroup("grade", mapping={1: None})])
    content = record(CLINIC, "grade", preparation=preparation).to_dict()
    text = text_of(report_html(as_record(form(content)), CLINIC))
    grades = read_file(CLINIC).column("grade")
    assert f"left out {grades.count(None)} rows with a missing outcome." in text
    assert f"left out {grades.count(1)} rows whose outcome was regrouped to missing." in text
    assert "“1” became missing" in text_of(report_html(as_record(form(content))))


def as_another_build(content):
    return sealed(content | {"environment": content["environment"] | {"build": "0" * 16}})


def as_another_file(content):
    return sealed(content | {"source": content["source"] | {"sha256": "0" * 64}})


def as_guess(content, name):
    content["preparation"]["options"][name] = getattr(ReadOptions(), name)
    next(each for each in content["reading"] if each["name"] == name)["given"] = False
    return content


@pytest.mark.parametrize("form", [as_another_build, as_format_1])
@pytest.mark.parametrize(
    ("flags", "name"),
    [("--na Nord", "na"), ("--ignore-case", "ignore_case"), ("--decimal ,", "decimal")],
)
def test_an_option_that_no_release_infers_cannot_pass_for_a_guess(form, flags, name, honest):
    assert not verify(as_record(form(as_guess(honest(flags), name))), CLINIC).agrees


@pytest.mark.parametrize("form", [as_another_build, as_format_1])
def test_the_verdict_names_a_guess_that_this_build_does_not_make(form, honest):
    forged = as_record(form(as_guess(honest("--header-row 0"), "header_row")))
    assert any("guessed header_row = 0" in text for text in verify(forged, CLINIC).unchecked)
    assert "header row0 (given)" in text_of(report_html(forged, CLINIC))


@pytest.mark.parametrize("form", [as_another_build, as_another_file])
@pytest.mark.parametrize("flags", ["--skip-rows 5-30", "--header-row 30"])
def test_lines_left_unread_cannot_vanish(form, flags, honest):
    content = honest(flags)
    assert verify(as_record(form(content)), CLINIC).agrees
    content["reading"] = [each for each in content["reading"] if each["name"] != "rows_left_out"]
    assert not verify(as_record(form(content)), CLINIC).agrees


def test_format_1_cannot_skip_lines(honest, tmp_path):
    as_record(as_format_1(honest("--skip-rows 5-30"))).save(tmp_path / "forged.json")
    with pytest.raises(RecordError, match="skip_rows"):
        load_record(tmp_path / "forged.json")


def test_the_verdict_says_how_a_copy_was_read(honest):
    content = honest("--na Nord") | {"source": None, "reading": []}
    assert "this copy with --na Nord" in " ".join(verify(resealed(content), CLINIC).unchecked)


@pytest.mark.parametrize("form", [as_another_build, as_another_file, as_format_1])
def test_a_page_made_without_the_data_is_confirmed_only_if_all_of_the_record_is(form, honest):
    true, excused = as_record(honest("")), as_record(form(honest("")))
    assert "is the one that" in verify(true, CLINIC, report=report_html(true)).summary
    # Naming another build or file is harmless here, since the data give the same account.
    assert verify(excused, report=report_html(excused)).agrees
    content = honest("")
    content["analyses"][0]["notices"][0]["code"] = "title_lines"
    content["analyses"][0]["notices"] += honest("")["analyses"][0]["notices"][:1]
    excused = as_record(form(content))
    with pytest.raises(RecordError, match="made without the data"):
        verify(excused, CLINIC, report=report_html(excused))


@in_both_formats
def test_a_pool_cannot_hide_in_another_level(form):
    X, y = {"a": [0, 1] * 10}, ["alive"] * 9 + ["ill"] * 8 + ["dead"] * 3
    rule = Regroup("y", 5, mapping={"alive": "alive"}, other="alive")
    content = record(X, y, preparation=Preparation(regroupings=[rule])).to_dict()
    assert "under 5 rows were pooled as “alive”" in report_html(as_record(form(content)), X, y)


def test_naming_another_build_hides_nothing_and_is_said(honest):
    content = honest("")
    content["environment"]["build"] = "0" * 16
    notices = content["analyses"][0]["notices"]
    notices[:] = [each for each in notices if each["code"] != "id_like"]
    result = verify(resealed(content), CLINIC)
    assert result.agrees
    assert any("another build" in text and "lacks id_like" in text for text in result.unchecked)
    assert "<code>id_like</code>" in report_html(resealed(content), CLINIC)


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


def test_invented_subsamples_are_caught_by_the_data():
    content = content_of("extensions")
    content["analyses"][0]["stability"] |= {
        "set_frequency": 1.0,
        "frequencies": {"smoker": 1.0, "age": 1.0},
        "sets": [{"features": ["smoker", "age"], "count": 3}],
    }
    assert verify(resealed(content)).agrees
    assert verify(resealed(content), CLINIC, quick=True).first_difference.startswith("Stability")
    assert verify(resealed(content), CLINIC).first_difference.startswith("Subsamples that select")
