"""The layout of text, and what a selection with made-up numbers says."""

from attrs import evolve

import casmi_ref as cr
from casmi_ref.common.text import counted, listed, paragraph, printable, text_table
from casmi_ref.method.step import CandidateScores
from casmi_ref.selection import result as display

FIRST = cr.SelectionStep(
    feature="a",
    index=0,
    score=0.25,
    kappa=0.5,
    coverage=0.5,
    n=1200,
    runner_up="b",
    margin=0.125,
    tied=(),
    candidates=CandidateScores(("a", "b"), (0.25, 0.125)),
)
SECOND = evolve(FIRST, feature="b", index=1, score=0.3, kappa=0.6, runner_up=None, margin=None)
RESULT = cr.Selection(
    outcome="y",
    features=("a", "b", "c"),
    n_rows=1200,
    settings=cr.Settings(),
    steps=(FIRST, SECOND),
    stop_reason="candidates_exhausted",
    rejected=None,
    screen=(cr.ScreenEntry("a", 1200, 9, 1, 0.003, True), cr.ScreenEntry("c", 9, 0, 1, 0.5, False)),
    notices=(cr.Notice("odd", "It is odd.", ("c",), "See c."),),
)
HEADING = "CASMI selected 2 of 3 features for the outcome y, from 1,200 rows."
TABLE = """\
Step  Feature   Score   Kappa  Coverage   Rows  Runner-up
----  -------  ------  ------  --------  -----  ---------------
   1  a        0.2500  0.5000    0.5000  1,200  b, 0.1250 lower
   2  b        0.3000  0.6000    0.5000  1,200"""
MORE = "For more, print(result.explain())."
REMARKS = [
    "Stopped because no candidate was left.",
    "The screen for association with the outcome (p <= 0.1) dropped 1 feature: c (p = 0.5).",
    (
        "The steps after the screen are not tested, so a feature that adds only noise can still "
        "raise kappa and the score. Calibrated selection (casmi select --calibrated) tests each "
        "step."
    ),
    "Notice (odd): It is odd. See c.",
]


def test_the_short_text_is_a_heading_a_narrow_table_the_stop_and_the_notices():
    table = "\n".join(line[:39] for line in TABLE.splitlines())
    assert str(RESULT).split("\n\n") == [HEADING, table, REMARKS[0], REMARKS[-1], MORE]


def test_the_short_table_keeps_ties_and_rows_that_were_not_used():
    steps = (evolve(FIRST, tied=("b",)), evolve(SECOND, n=900))
    header, rows, _ = display.step_table(evolve(RESULT, steps=steps), is_brief=True)
    assert [row[5:] for row in (header, *rows)] == [
        ["Rows", "Runner-up"],
        ["1,200", "tied with b"],
        ["900", ""],
    ]


def test_the_long_text_is_a_heading_a_table_a_key_and_remarks():
    heading, table, key, *remarks = RESULT.explain().split("\n\n")
    assert (heading, table) == (HEADING, TABLE)
    assert [remark.replace("\n", " ") for remark in remarks] == REMARKS
    assert key.replace("\n", " ").endswith("The score is kappa x coverage.")
    assert RESULT.long_text().endswith(remarks[-2])


def test_a_dropped_features_p_value_is_seen_to_be_above_alpha():
    screen = (cr.ScreenEntry("c", 9, 0, 1, 0.100049, False),)
    assert display.screened(evolve(RESULT, screen=screen)).endswith("c (p = 0.10005).")


def test_the_html_says_the_same():
    html = RESULT._repr_html_()
    assert html.startswith(
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{HEADING}</b></p>'
        "<table><tr><th>Step</th><th>Feature</th>"
    )
    assert "</th></tr><tr><td>1</td><td>a</td><td>0.2500</td>" in html
    assert html.endswith("".join(f"<p>{r.replace('<', '&lt;')}</p>" for r in REMARKS) + "</div>")


def test_an_empty_selection_has_no_table_and_no_key():
    empty = evolve(RESULT, steps=(), screen=(), notices=(), stop_reason="nothing_admitted")
    heading = HEADING.replace("2 of", "0 of")
    why = "Stopped because no feature passed the permutation test (p <= 0.1)."
    assert empty.explain() == f"{heading}\n\n{why}"
    assert str(empty) == f"{heading}\n\n{why}\n\n{MORE}"
    assert empty._repr_html_().endswith(f"</b></p><p>{why.replace('<', '&lt;')}</p></div>")


def test_rivals_p_values_and_notes_have_columns_where_there_are_any():
    steps = (
        evolve(FIRST, margin=1e-4, p_value=0.005),
        evolve(FIRST, margin=3e-9),
        evolve(FIRST, tied=tuple("bcde"), past_stop=True),
    )
    header, rows, align = display.step_table(evolve(RESULT, steps=steps))
    assert (header[6:], align[6:]) == (["Adjusted p", "Runner-up", "Note"], "><<")
    assert [row[6:] for row in rows] == [
        ["0.005", "b, 0.0001 lower", ""],
        ["", "b, 3e-09 lower", ""],
        ["", "tied with b, c, d and 1 more", "past the stop"],
    ]


def test_a_refused_step_is_set_against_the_last_score():
    steps, rejected = (FIRST, FIRST, SECOND), evolve(FIRST, feature="c", score=0.2)
    result = evolve(RESULT, steps=steps, rejected=rejected, stop_reason="no_improvement")
    assert display.why_stopped(result).endswith("the best, c, would give 0.2000 against 0.3000.")


def test_a_calibrated_selection_lists_what_its_last_test_refused_nearest_first():
    passed = CandidateScores(("a",), (0.1,))
    last = CandidateScores(("a", "b", "c"), (0.1, 0.9, 0.2))
    result = evolve(
        RESULT,
        settings=cr.Settings(calibrated=True, seed=7),
        p_values=(passed, passed, last),
        stop_reason="nothing_admitted",
    )
    assert display.heading(result).startswith("Calibrated CASMI (an extension")
    assert "no other feature passed" in display.why_stopped(result)
    assert "199 permutations (seed 7), so no p-value is below 0.005." in display.screened(result)
    assert display.screened(result).endswith("last step: c (p = 0.2), b (p = 0.9).")
    assert display.screened(evolve(result, p_values=(passed,))).endswith("other candidates.")


def test_the_heading_says_hz_of_a_baseline_on_hz_only():
    for options, name in [
        ({"method": "jmi"}, "JMI"),
        ({"method": "jmi", "estimator": "z"}, "JMI on Hz (an extension of the paper's method)"),
        ({"fill": "jmi", "estimator": "z"}, "CASMI"),
    ]:
        result = evolve(RESULT, settings=cr.Settings(n_features=2, **options))
        assert display.heading(result).startswith(f"{name} selected")


def test_a_notice_as_json():
    expected = {"code": "odd", "message": "It is odd. See c.", "columns": ["c"]}
    assert RESULT.notices[0].to_dict() == expected


def test_lists_and_numbers_in_messages():
    assert listed(list("abcdefgh")) == "a, b, c, d, e, f, g, h"
    assert listed(list("abcdefghij")) == "a, b, c, d, e, f, g, h and 2 more"
    assert [counted(n, "row") for n in (0, 1, 2000)] == ["0 rows", "1 row", "2,000 rows"]


def test_only_what_could_steer_a_terminal_is_spelled_out():
    assert printable("\u00e9\t\u00a0\u2028") == "\u00e9\\t\u00a0\\u2028"
    assert printable("\u2029\udc80") == "\\u2029\\udc80"


def test_a_paragraph_breaks_between_words_only():
    assert paragraph("a" * 78 + " b c", indent="  ") == "a" * 78 + " b\n  c"
    assert paragraph("a" * 79 + " b") == "a" * 79 + "\nb"
    assert paragraph("a" * 72 + " well-known") == "a" * 72 + "\nwell-known"
    assert paragraph("a" * 100) == "a" * 100


def test_wide_and_combining_characters_stay_in_their_columns():
    rows = [["\u65e5\uff21", 1], ["e\u0301", 100]]  # four columns wide, and one
    assert text_table(["x", "n"], rows, "<>").splitlines() == [
        "x       n",
        "----  ---",
        "\u65e5\uff21    1",
        "e\u0301     100",
    ]


def test_scores_that_round_alike_get_more_digits():
    rejected = evolve(SECOND, feature="c", score=0.299996)
    assert display.why_stopped(evolve(RESULT, rejected=rejected)).endswith(
        "would give 0.299996 against 0.300000."
    )
