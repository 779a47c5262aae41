"""A separate cohort: it steers nothing, is prepared as learnt, and reaches every output."""

import csv
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from sklearn.metrics import roc_auc_score

import casmi_ref as cr
from casmi_ref import audit
from casmi_ref.analysis import analyse
from casmi_ref.audit.hashes import sealed
from casmi_ref.audit.stored import as_record
from casmi_ref.common.notices import READING_CODES
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup
from casmi_ref.selection.plan import Extras, Plan
from tests import strategies
from tests.extensions.held_out.test_validation import by_hand, clinic
from tests.twins import tables

X, Y = clinic(300)
NEW, NEW_Y = clinic(100, seed=1, gaps=0.05)
SITES = {name: X[name] + NEW[name] for name in X} | {
    "site": ["A"] * 300 + ["B", "C"] * 50,
    "patient": [row // 2 for row in range(400)],
    "y": Y + NEW_Y,
}


def codes(result):
    return {notice.code: notice for notice in result.notices}


def chances(result, label):
    return [line[f"p_{label}"] for line in result.predictions()]


@pytest.fixture
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(SITES).to_csv("sites.csv", index=False)
    return "sites.csv"


@pytest.mark.parametrize("missing", ["category", "pairwise", "listwise"])
def test_the_figures_are_those_by_hand(missing):
    result = cr.evaluate(X, Y, NEW, NEW_Y, missing=missing)
    names = cr.select(X, Y, missing=missing).selected
    rows = [i for i in range(300, 400) if missing != "listwise" or all(SITES[x][i] for x in names)]
    priors, exact, seen = zip(
        *(by_hand(SITES, SITES["y"], range(300), row, names, missing) for row in rows), strict=True
    )
    outcomes = [SITES["y"][row] for row in rows]
    loss, base = (
        -sum(math.log(p[y]) for p, y in zip(ps, outcomes, strict=True)) for ps in (exact, priors)
    )
    own = -sum(math.log(outcomes.count(y) / len(rows)) for y in outcomes)
    risks = [float(p["ill"]) for p in exact]
    assert (result.selected, result.n_rows) == (names, len(rows))
    assert [line["row"] + 299 for line in result.predictions()] == rows
    assert chances(result, "ill") == pytest.approx(risks, abs=1e-14)
    assert (result.kappa, result.shift) == pytest.approx((1 - loss / base, 1 - own / base))
    assert result.auc == pytest.approx(roc_auc_score([y == "ill" for y in outcomes], risks))
    assert missing == "pairwise" or result.seen == sum(seen) / len(rows)
    assert pickle.loads(pickle.dumps(result)).predictions() == result.predictions()


@tables.examples(0.5)
@given(strategies.randoms)
def test_nothing_in_the_held_out_rows_changes_the_selection(random):
    """The file with any cohort gives what the file without one gives, down to the notices."""
    makers = [*(tables.NUMBERS | tables.OTHERS | tables.SURVEYS).values()]
    names = [*random.sample(tables.NAMES, 4), "y"]

    def rows(site, n):
        classes = [random.randrange(3) for _ in range(n)]
        made = {name: tables.make_column(random, random.choice(makers), classes) for name in names}
        made["y"] = made["y"] if random.random() < 0.3 else classes
        return [{"place": site, **{x: made[x][row] for x in names}} for row in range(n)]

    ours, theirs = rows("A", 60), rows("B", random.randint(5, 80))
    places = random.sample([ours] * len(ours) + [theirs] * len(theirs), len(ours) + len(theirs))
    sources = {id(ours): iter(ours), id(theirs): iter(theirs)}
    mixed = [next(sources[id(side)]) for side in places]
    asked = {"auto": random.random() < 0.8, "blanks": {names[0]: "0"}, "exclude": ["place"]}
    preparation = Preparation(**asked, missing_codes={names[1]: ["9.0"]})

    def run(lines, holdout):
        table = tables.read_back(
            {x: [line[x] for line in lines] for x in lines[0]}, ReadOptions(header_row=1)
        )
        plan = Plan(preparation, ["y"], cr.Settings(alpha=0.5), Extras(holdout=holdout))
        (cohort,) = plan.cohorts(table)
        result = analyse(cohort, Plan(preparation, ["y"], plan.settings, Extras(folds=2)))
        notices = [each for each in result.notices if each.code not in READING_CODES]
        learnt = cohort.prepared.rules, cohort.prepared.treatments
        return result.selection.steps, result.extras["validation"].kappa, learnt, notices

    try:
        alone = run(ours, {})
    except cr.DataError:
        assume(False)
    assert run(mixed, {"place": "B"}) == alone


def test_new_values_go_to_the_bins_that_were_learnt():
    weights = [f"{kilos} kg" for kilos in range(40, 100)] + ["999 kg"] * 3 + ["lost"]
    y = [int(kilos >= 80) for kilos in range(40, 100)] + [0] * 4
    new = ["20 kg", "<50 kg", "59 kg", "70 kg", "300 kg", "> 85", None]
    new += ["999 kg", "lost", "gone", "<70 kg", "150 lb"]
    result = cr.evaluate({"weight": weights}, y, {"weight": new}, [0, 1] * 6, auto=True)
    low, also_low, at_cut, middle, high, also_high, *missing = chances(result, 1)
    assert low == also_low == at_cut == middle < high == also_high
    assert len({low, high, *missing}) == 3
    assert "In 3 rows" in codes(result)["unbinned_values"].summary


def test_times_in_another_unit_are_converted():
    stays, rule = [f"{hours} hours" for hours in range(1, 61)], Bins("stay", cuts=[24])
    new = {"stay": ["1 day", "1440 min", "2 days", "1441 min"]}
    y, preparation = [0] * 24 + [1] * 36, Preparation(bins=[rule])
    result = cr.evaluate({"stay": stays}, y, new, [0, 0, 1, 1], preparation=preparation)
    assert result.auc == 1


def test_the_training_rows_settle_the_decimal_mark():
    crp, preparation = (
        ["<0.5", "0.75", "1.5", "2.5"] * 10,
        Preparation(bins=[Bins("crp", cuts=[2])]),
    )
    new = {"crp": ["1.250", "2.250"]}
    assert (
        cr.evaluate({"crp": crp}, [0, 0, 0, 1] * 10, new, [0, 1], preparation=preparation).auc == 1
    )


def test_the_outcomes_bins_and_the_pooled_levels_are_the_learnt_ones():
    jobs = ["a", "b"] * 20 + list("cdefgh")
    days = [row + 100 * (job == "a") for row, job in enumerate(jobs)]
    rules = Preparation(bins=[Bins("y", "frequency", 2)], regroupings=[Regroup("job", 5)])
    new = {"job": ["c"] * 6 + ["z", "a", "a"]}
    result = cr.evaluate({"job": jobs}, days, new, [0] * 7 + [1000, "lost"], preparation=rules)
    lines = result.predictions()
    assert [line["outcome"] for line in lines] == ["(-inf, 42]"] * 7 + ["(42, inf)"]
    assert len({line["p_(42, inf)"] for line in lines[:7]}) == 1
    assert (result.unseen_levels, result.unseen_classes) == ({}, 0)
    assert {"unbinned_values", "unusable_rows"} <= set(codes(result))


def test_unseen_levels_and_classes_are_counted():
    new = {"u": ["a", "z", "z", "b"], "v": ["b", "b", "a", "a"]}
    result = cr.evaluate(X, Y, new, ["ill", "ill", "dead", "dead"], max_features=2)
    assert (result.unseen_levels, result.unseen_classes, result.seen) == ({"u": 2}, 2, 0.5)
    assert (result.auc, result.n_classes) == (None, 3)
    assert {"unseen_levels", "unseen_classes"} <= set(codes(result))
    assert all(0 < p < 0.01 for p in chances(result, "dead"))


def test_columns_are_matched_by_name_and_numbers_by_value():
    table, new = ({"u": [ord(x or "a") for x in each["u"]], "v": each["v"]} for each in (X, NEW))
    expected = cr.evaluate(table | {"unused": [0] * 300}, Y, new, NEW_Y).predictions()
    as_text = {"other": NEW_Y, "v": new["v"], "u": [f"{x}.0" for x in new["u"]], "ill": NEW_Y}
    assert cr.evaluate(table | {"y": Y}, "y", as_text, "ill").predictions() == expected
    table["u"] = list(map(str, table["u"]))
    assert cr.evaluate(table, Y, new, NEW_Y).predictions() == expected


def test_a_shift_in_the_outcomes_frequencies_is_not_called_evidence():
    """Every new patient has the marker and most are ill, so the marker tells none from another."""
    marker, ill = {"marker": [0, 1] * 100}, [0, 1] * 80 + [1, 0] * 20
    shifted = cr.evaluate(marker, ill, {"marker": [1] * 200}, [1] * 180 + [0] * 20)
    assert (shifted.auc, 0 < shifted.low < shifted.shift) == (0.5, True)
    assert "evidence" not in shifted.explain()
    assert "evidence" in cr.evaluate(marker, ill, marker, ill).headline()
    assert "only one class" in cr.evaluate(marker, ill, marker, [1] * 200).headline()


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ((X, Y, {"u": NEW["u"]}, NEW_Y), {}, "X_new lacks 'v'"),
        ((X, Y, NEW, [None] * 100), {}, "0 usable rows"),
        ((X, Y, {x: [] for x in X}, []), {}, "0 usable rows"),
        ((X, Y, NEW, NEW_Y), {"groups": "noise"}, "shares 3 subjects"),
        ((X, Y, NEW, NEW_Y), {"groups": [0] * 300}, "must name a column"),
        ((X | {"g": Y}, Y, NEW, NEW_Y), {"groups": "g"}, "In the separate cohort.*no column"),
        ((X | {"g": Y}, Y, NEW | {"g": [1] * 100}, NEW_Y), {"groups": "g"}, "only one group"),
        ((np.eye(4), [0, 1] * 2, np.eye(3), [0, 1, 0]), {}, "differ in width"),
    ],
)
def test_bad_input_names_its_cause(arguments, settings, cause):
    with pytest.raises(cr.CasmiError, match=cause):
        cr.evaluate(*arguments, **settings)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--holdout site=D", "No row has 'D'"),
        ("--holdout patient>=150", "List the values"),
        ("--holdout site=A,B,C", "Every row is held out"),
        ("--holdout site=B --where site=B", "Outside the separate cohort"),
        ("--holdout site=B --where site=A", "In the separate cohort"),
        ("--holdout site=B --group patient", "shares 50 subjects"),
        ("--holdout site=B --outcome site", "marks the separate cohort"),
        ("--holdout site=B --include site", "marks the separate cohort"),
        ("--holdout site=B --holdout u=a", "one column"),
        ("--predictions p.csv", "Add --validate or --holdout"),
        ("--validate --predictions sites.csv --overwrite", "already an input"),
    ],
)
def test_a_bad_command_names_its_cause(casmi, sites, flags, cause):
    done = casmi("select", sites, *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in " ".join(done.stderr.split())


def test_the_command_a_plan_file_and_a_record_agree_with_the_function(casmi, sites, tmp_path):
    both = pd.DataFrame(SITES).drop(columns="site")
    result = cr.evaluate(both[:300], "y", both[300:], "y", groups="patient", include=["u"])
    expected = {key: x for key, x in result.to_dict().items() if key != "notices"}
    (tmp_path / "plan.toml").write_text('holdout.site = ["B", "C"]')
    for asked in (
        "--holdout site=B,C",
        "--plan plan.toml",
        "--holdout site=B,C --where site=A,B,C",
        "--holdout site=B,C --where patient>=0",
    ):
        done = casmi("select", sites, *asked.split(), "--group=patient", "--include=u", "--json")
        printed = json.loads(done.stdout)
        assert expected.items() <= printed["holdout"].items()
        assert (printed["n_rows"], printed["extensions"]) == (300, ["include", "holdout"])
    made = audit.record(
        SITES,
        "y",
        holdout={"site": ["B", "C"]},
        preparation=Preparation(group="patient"),
        include=["u"],
    )
    assert made.to_dict()["analyses"][0]["holdout"].items() <= expected.items()
    assert "B" in str(made.text_held())


def test_a_filter_may_name_a_label_of_one_side_only(casmi, sites):
    done = casmi("select", sites, "--holdout", "site=B", "--where", "site!=C", "--json")
    printed = json.loads(done.stdout)
    assert (printed["n_rows"], printed["holdout"]["n_rows"]) == (300, 50)


@pytest.mark.parametrize("asked", [{"where": {"W": ["p", "q", "z"]}}, {"conditions": ["w!=r"]}])
def test_a_filter_may_name_a_label_of_the_new_table_only(asked):
    old, new = {"w": list("pq" * 20)}, {"w": list("pqzr" * 4)}
    result = cr.evaluate(old, [0, 1] * 20, new, [0, 1] * 8, preparation=Preparation(**asked))
    assert (result.n_rows, result.unseen_levels) == (12, {"w": 4})


@pytest.mark.parametrize(
    ("name", "n_labels", "first", "is_noted"),
    [("patient_id", 40, 39, True), ("patient_id", 40, 40, False), ("site_id", 4, 0, False)],
)
def test_a_subject_on_both_sides_is_noted_without_a_group(name, n_labels, first, is_noted):
    old, new = (
        {name: [x + row % n_labels for row in range(40)], "a": [0, 1] * 20} for x in (0, first)
    )
    result = cr.evaluate(old, [0, 1] * 20, new, [0, 1] * 20, auto=True)
    assert ("shared_subjects" in codes(result)) == is_noted


def test_a_bound_without_its_gain_makes_no_page():
    content = audit.record(SITES, holdout={"site": ["B"]}, include=[next(iter(X))]).to_dict()
    content["analyses"][0]["holdout"]["gain"] = None
    with pytest.raises(audit.RecordError, match="do not fit together"):
        audit.report_html(as_record(sealed(content)))


def test_the_page_has_the_cohort_and_verifies(casmi, sites, tmp_path):
    flags = (
        "--holdout site=B,C --group patient --include u --validate --folds 2 --table --blank *e=a"
    )
    files = "--record r.json --report r.html --predictions p.csv"
    assert casmi("select", sites, *flags.split(), *files.split()).exit_code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    for words in ("which form the separate cohort", "we judged 100 rows", "site=B,C"):
        assert words in page
    assert page.count("The gain over the included features alone was") == 2
    assert "p.csv" not in page + (tmp_path / "r.json").read_text()
    done = casmi("verify", "r.json", "--data", sites, "--report", "r.html", "--json")
    assert done.exit_code == 0
    assert "holdout" in [check["name"] for check in json.loads(done.stdout)["checks"]]


@pytest.mark.parametrize("key", ["kappa", "low", "shift", "gain_low", "n_rows", "unseen_classes"])
def test_the_oracle_finds_a_changed_figure(key):
    content = audit.record(SITES, "y", holdout={"site": "B"}, include=["u"]).to_dict()
    stored = content["analyses"][0]["holdout"]
    stored[key] += 1 if isinstance(stored[key], int) else 1e-6
    checks = audit.verify(as_record(sealed(content)), SITES, "y", quick=True).checks
    assert next(check.name for check in checks if not check.agrees) == "holdout"


@pytest.mark.parametrize("outcomes", [NEW_Y[::-1], [None] * 100])
def test_a_record_does_not_verify_against_another_cohort(outcomes):
    preparation = Preparation(exclude=["patient"])
    made = audit.record(SITES, "y", holdout={"site": ["B", "C"]}, preparation=preparation)
    verdict = audit.verify(made, SITES | {"y": Y + outcomes}, "y")
    assert [check.name for check in verdict.checks if not check.agrees] == ["data", "holdout"]


def test_a_page_suppresses_the_few_rows_that_a_cohort_lost():
    table = SITES | {"y": [*SITES["y"][:-2], None, None]}
    made = audit.record(table, "y", holdout={"site": ["B", "C"]}, min_count=5)
    page = audit.report_html(made, table, "y")
    assert "Left out [suppressed] rows of the separate cohort" in page
    assert ">98<" not in page
    assert "98 rows" not in page


def test_the_predictions_file_has_both_kinds_of_row_and_is_safe(casmi, sites):
    other = ["=ill" if y == "ill" else y for y in SITES["y"]]
    pd.DataFrame(SITES | {"@z": other}).drop(columns="patient")[::-1].to_csv(sites, index=False)
    flags = "--holdout site=B --where v=a,b --validate --outcome y --outcome @z"
    done = casmi("select", sites, *flags.split(), "--predictions", "p.csv")
    assert "p.csv holds rows" in done.stderr
    with open("p.csv", newline="") as stream:  # noqa: PTH123
        lines = list(csv.DictReader(stream))
    assert list(lines[0]) == ["outcome_name", "row", "fold", "outcome", "p_ill", "p_well", "p_=ill"]
    assert len(lines) == 2 * sum(v in ("a", "b") for v in SITES["v"])
    for line in lines:
        row = 400 - int(line["row"])
        assert (line["fold"] == "") == (SITES["site"][row] == "B")
        outcomes = {"y": SITES["y"][row], "'@z": other[row].replace("=", "'=")}
        assert line["outcome"] == outcomes[line["outcome_name"]]
