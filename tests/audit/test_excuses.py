"""Forge a record behind each excuse, and behind each pair, and see that the verdict stays true."""

import copy
from itertools import combinations

import pandas as pd
import pyreadstat
import pytest
from attrs import evolve

from casmi_ref.analysis import Analysis, analyse
from casmi_ref.audit import RecordError, record, recording, report_html, verify
from casmi_ref.audit.content import parse_record
from casmi_ref.audit.page import draw_page
from casmi_ref.audit.view import View
from casmi_ref.common.notices import Notice
from casmi_ref.data import read_file
from tests.audit.fixtures import CLINIC, as_later_build, resealed

INVENTED = "The selection was confirmed in an independent cohort."
EXCUSES = ("copy", "another build", "older format", "older specification", "no data", "quick")
COMBINATIONS = [(), *combinations(EXCUSES, 1), *combinations(EXCUSES, 2)]
# What the verdict must say under each excuse, whether or not anything was forged.
ADMISSIONS = {
    "copy": "descriptions of columns and codes",
    "another build": "another build wrote the record",
    "older specification": "after specification 1",
    "no data": "That the counts come from any data",
    "quick": "subsamples' selections, which",
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path, dead = tmp_path_factory.mktemp("data") / "leak.sav", [0, 1] * 30
    frame = pd.DataFrame({"sex": [0, 0, 1] * 20, "x7": dead, "dead": dead})
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"dead": {0: "Lived", 1: "Died"}})
    return path


@pytest.fixture(scope="module")
def honest(data):
    return record(data, stability=1).to_dict()


def behind(excuses, content):
    content = copy.deepcopy(content)
    if "copy" in excuses:
        content["source"]["sha256"] = "0" * 64
    if "another build" in excuses:
        content["environment"]["build"] = "0" * 16
    if "older format" in excuses:
        content["format"] = 2
        del content["analyses"][0]["display"]
    if "older specification" in excuses:
        content["specification"] = 1
    return content


def drop_the_warning(content):
    notices = content["analyses"][0]["notices"]
    notices[:] = [each for each in notices if each["code"] != "possible_leak"]
    content["reading_notices"].append("possible_leak")


def invent_a_notice(content):
    notice = {"code": "external_validation", "summary": INVENTED, "columns": []}
    content["analyses"][0]["notices"].append(notice)
    content["reading_notices"].append(notice["code"])


def reword_the_warning(content):
    notices = content["analyses"][0]["notices"]
    next(each for each in notices if each["code"] == "possible_leak")["summary"] = INVENTED


def swap_the_classes(content):
    content["labels"]["classes"]["dead"] = {"0": "Died", "1": "Lived"}


def invent_a_description(content):
    content["labels"]["columns"]["x7"] = "Baseline biomarker"


def invent_the_subsamples(content):
    sets = [{"features": ["sex"], "count": 1}]
    content["analyses"][0]["stability"] |= {"sets": sets, "frequencies": {"sex": 1.0}}
    content["analyses"][0]["stability"]["set_frequency"] = 0.0


# Each forgery, the one excuse that lets it pass although the data are given, and what is then said.
FORGERIES = {
    drop_the_warning: ("another build", "lacks warnings that this release gives: possible_leak"),
    invent_a_notice: ("another build", "would not be given today"),
    reword_the_warning: ("another build", "The record's notices"),
    swap_the_classes: (None, ""),
    invent_a_description: ("copy", "descriptions were not checked"),
    invent_the_subsamples: (None, ""),
}


def check(content, excuses, data, **more):
    given = None if "no data" in excuses else data
    return verify(resealed(content), given, quick="quick" in excuses, **more)


@pytest.mark.parametrize("excuses", COMBINATIONS, ids=", ".join)
def test_each_excuse_is_admitted_and_lets_only_its_own_forgeries_pass(excuses, honest, data):
    result = check(behind(excuses, honest), excuses, data)
    seen = [x for x in excuses if "no data" not in excuses or x in ("no data", "another build")]
    assert result.agrees or "older specification" in excuses, result.first_difference
    assert [x for x in seen if ADMISSIONS.get(x, "") not in " ".join(result.unchecked)] == []
    for forge, (excuse, words) in FORGERIES.items():
        forge(content := behind(excuses, honest))
        forged = check(content, excuses, data)
        if "no data" in excuses:
            assert "data were not seen" in forged.summary or not forged.agrees
        elif excuse in excuses and result.agrees:
            assert forged.agrees, forge.__name__
            assert words in " ".join([forged.summary, *forged.unchecked])
        else:
            assert not forged.agrees, forge.__name__


@pytest.mark.parametrize("excuses", COMBINATIONS, ids=", ".join)
def test_no_excuse_lets_a_false_page_pass(excuses, honest, data):
    verdict = verify(resealed(honest), data)
    for forge in FORGERIES:
        forge(content := behind(excuses, honest))
        parsed = parse_record(resealed(content).to_dict())
        basis = "copy" if "copy" in excuses and forge is drop_the_warning else "file"
        page = draw_page(View(parsed, parsed, basis, build=parsed.environment.build), verdict)
        try:
            refusal = check(content, excuses, data, report=page).summary
        except RecordError as error:
            refusal = str(error)
        assert refusal.startswith(("DIFFERS", "The page cannot be confirmed")), forge.__name__


def test_an_honest_copy_without_descriptions_agrees_and_says_so(honest, data):
    result = verify(resealed(honest), read_file(data).to_dict())
    assert (result.agrees, result.data) == (True, "same_table")
    assert "descriptions were not checked" in result.summary


def test_a_record_still_verifies_when_a_later_release_rewords_and_adds_notices(monkeypatch):
    def later(*arguments):
        selection = analyse(*arguments).selection
        reworded = (evolve(each, summary="In other words.") for each in selection.notices)
        notices = (*reworded, Notice("something_new", "A new kind of notice."))
        return Analysis(evolve(selection, notices=notices))

    made = record(CLINIC, auto=True)
    monkeypatch.setattr(recording, "analyse", later)
    assert not verify(made, CLINIC).agrees  # The build that wrote a record has no such excuse.
    as_later_build(monkeypatch)
    result = verify(made, CLINIC)
    assert (result.first_difference, result.is_complete) == (None, True)
    assert "The record lacks something_new." in " ".join(result.unchecked)
    assert "A new kind of notice." in report_html(made, CLINIC)
