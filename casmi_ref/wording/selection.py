"""A selection in plain words, as text and as HTML."""

from collections.abc import Mapping
from html import escape

from casmi_ref.method.step import SelectionStep
from casmi_ref.results import SelectionFacts
from casmi_ref.wording.notices import leading_warnings, notice_paragraphs, without_warnings
from casmi_ref.wording.text import (
    NO_LABELS,
    Table,
    counted,
    decimals_to_tell,
    labelled,
    listed,
    paragraph,
    text_table,
)

_UNTESTED = (
    "The steps after the screen are not tested, so a feature that adds only noise can still raise "
    "kappa and the score. Calibrated selection (--calibrated) tests each step."
)


def as_text(
    selection: SelectionFacts,
    *,
    notices: bool = True,
    labels: Mapping[str, str] = NO_LABELS,
    held_out: str = "",
) -> str:
    """Any warnings, the heading with the `held_out` verdict, the steps, and the explanation."""
    opening = [*leading_warnings(selection.notices), f"{heading(selection, labels)} {held_out}"]
    table = [text_table(*step_table(selection, labels))] if selection.steps else []
    remarks = explanation(selection) + (_notices(selection) if notices else [])
    return "\n\n".join([*map(paragraph, opening), *table, *map(paragraph, remarks)])


def as_html(selection: SelectionFacts) -> str:
    """The same for a notebook."""
    header, rows, _ = step_table(selection)
    lines = [("th", header), *(("td", row) for row in rows)]
    cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line) for tag, line in lines)
    table = f"<table>{''.join(f'<tr>{line}</tr>' for line in cells)}</table>" if rows else ""
    remarks = "".join(
        f"<p>{escape(text)}</p>" for text in explanation(selection) + _notices(selection)
    )
    # The classes keep a notebook from reading "$" in a column name as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    opening += "".join(
        f"<p><b>{escape(text)}</b></p>" for text in leading_warnings(selection.notices)
    )
    return f"{opening}<p><b>{escape(heading(selection))}</b></p>{table}{remarks}</div>"


def quality_text(value: float, selection: SelectionFacts) -> str:
    """The AQI, then the selection that it rests on."""
    opening = (
        f"The AQI (an extension of the paper's method) is {value:.2f} of 100. It rises with the "
        "last score of the selection below, and is 0 if nothing is selected. Noise that passes "
        "the screen raises it too."
    )
    return f"{paragraph(opening)}\n\n{as_text(selection, notices=False)}"


def heading(selection: SelectionFacts, labels: Mapping[str, str] = NO_LABELS) -> str:
    """What was selected, counting apart the features that the method itself did not choose."""
    name = selection.settings.method.upper()
    if selection.settings.calibrated:
        name = "Calibrated CASMI (an extension of the paper's method)"
    elif name != "CASMI" and "hz_baseline" in selection.extensions:
        name += " on Hz (an extension of the paper's method)"
    features = counted(len(selection.features), "feature")
    included = len(selection.settings.include)
    added = sum(step.past_stop for step in selection.steps)
    sentences = [
        (
            f"{name} selected {len(selection.steps) - included - added:,} of {features} for the "
            f"outcome {labelled(selection.outcome, labels)}, "
            f"from {counted(selection.n_rows, 'row')}."
        )
    ]
    if included:
        sentences.append(f"It started from {counted(included, 'included feature')} (an extension).")
    if added:
        sentences.append(f"It added {added:,} more past its stop, to reach the number asked for.")
    return " ".join(sentences)


def step_table(selection: SelectionFacts, labels: Mapping[str, str] = NO_LABELS) -> Table:
    """The header, rows and alignment of the table of steps. Empty columns are left out."""
    steps, settings = selection.steps, selection.settings
    notes = ["included"] * len(settings.include)
    notes += ["past the stop" if step.past_stop else "" for step in steps[len(notes) :]]
    columns = [
        ("Step", ">", [str(number) for number in range(1, len(steps) + 1)]),
        ("Feature", "<", [labelled(step.feature, labels) for step in steps]),
        (
            "Score" if settings.method == "casmi" else "Criterion",
            ">",
            [f"{step.score:.4f}" for step in steps],
        ),
        ("Kappa", ">", [f"{step.kappa:.4f}" for step in steps]),
        ("Coverage", ">", [f"{step.coverage:.4f}" for step in steps]),
        ("Rows", ">", [f"{step.n:,}" for step in steps]),
        ("Adjusted p", ">", ["" if s.p_value is None else f"{s.p_value:.3g}" for s in steps]),
        ("Runner-up", "<", [_rival(step) for step in steps]),
        ("Note", "<", notes),
    ]
    shown = [column for column in columns if any(column[2])]
    rows = [list(row) for row in zip(*(cells for _, _, cells in shown), strict=True)]
    return [title for title, _, _ in shown], rows, "".join(side for _, side, _ in shown)


def explanation(selection: SelectionFacts) -> list[str]:
    """How to read the table, why selection stopped, and what the screen dropped."""
    parts = [
        _key(selection) if selection.steps else "",
        why_stopped(selection),
        screened(selection),
        _UNTESTED if selection.screen and selection.steps else "",
    ]
    return [part for part in parts if part]


def why_stopped(selection: SelectionFacts) -> str:
    """The stop reason in words."""
    settings, steps, rejected = selection.settings, selection.steps, selection.rejected
    if rejected and steps:
        places = decimals_to_tell(rejected.score, steps[-1].score, 4)
        offered, reached = (f"{step.score:.{places}f}" for step in (rejected, steps[-1]))
        result = "leave it at" if offered == reached else f"give {offered} against"
        return (
            f"Stopped because no other feature raises the score: the best, {rejected.feature}, "
            f"would {result} {reached}."
        )
    return {
        "max_score": f"Stopped because the score reached the limit of {settings.max_score}.",
        "n_features": "Stopped at the number of features asked for.",
        "max_features": "Stopped at the limit on the number of features.",
        "nothing_passed_screen": "Nothing was selected, because no feature passed the screen.",
        "candidates_exhausted": "Stopped because no candidate was left.",
        "nothing_admitted": (
            f"Stopped because no {'other ' if steps else ''}feature passed the permutation test "
            f"(p <= {settings.alpha:g})."
        ),
        "no_improvement": "Nothing was selected, because no candidate scores above 0.",
    }[selection.stop_reason]


def screened(selection: SelectionFacts) -> str:
    """What the screen dropped, or the permutation test last refused, if there was either."""
    if selection.p_values:
        return _tested(selection)
    if not selection.screen:
        return ""
    alpha = selection.settings.alpha
    failed = [
        f"{e.feature} (p = {_above(e.p_value, alpha)})" for e in selection.screen if not e.passed
    ]
    screen = f"The screen for association with the outcome (p <= {alpha:g})"
    if not failed:
        return f"{screen} dropped no feature."
    return f"{screen} dropped {counted(len(failed), 'feature')}: {listed(failed)}."


def _above(p: float, alpha: float, digits: int = 2) -> str:
    """A p-value with enough digits to show that it is above alpha."""
    texts = (f"{p:.{more}g}" for more in range(digits, 17))
    return next((text for text in texts if float(text) > alpha), repr(p))


def _tested(selection: SelectionFacts) -> str:
    settings = selection.settings
    last = sorted(selection.p_values[-1].items(), key=lambda item: item[1])
    refused = [
        f"{name} (p = {_above(p, settings.alpha, 3)})" for name, p in last if p > settings.alpha
    ]
    test = (
        f"In place of the screen, each step tested what a feature adds to those before it, by "
        f"{settings.permutations:,} permutations (seed {settings.seed}), so no p-value is below "
        f"{1 / (settings.permutations + 1):.3g}. Each is adjusted for the step's other candidates."
    )
    last_test = f" The last test refused {listed(refused)}." if refused else ""
    return test + _caveat(selection) + last_test


def _caveat(selection: SelectionFacts) -> str:
    codes = [each.code for each in selection.notices if each.code.startswith("uncalibrated_")]
    return f" Here they may not hold their level (see {listed(codes)})." if codes else ""


def _key(selection: SelectionFacts) -> str:
    settings = selection.settings
    score = "The score is kappa x coverage" + ("" if settings.u == 1 else f"^{settings.u:g}")
    if settings.method != "casmi":
        score = f"Steps go by the criterion of {settings.method.upper()}"
    return (
        "Kappa is the share of the uncertainty about the outcome that the features so far remove "
        "together. It is not Cohen's kappa. It is in-sample, so expect less on new rows, which "
        "--validate measures. Coverage is the estimated share of new cases whose combination of "
        f"values is in this sample. {score}."
    )


def _rival(step: SelectionStep) -> str:
    if step.tied:
        return f"tied with {listed(step.tied, 3)}"
    if step.margin is None:
        return ""
    margin = f"{step.margin:.4f}" if step.margin >= 1e-4 else f"{step.margin:.0e}"
    return f"{step.runner_up}, {margin} lower"


def _notices(selection: SelectionFacts) -> list[str]:
    return notice_paragraphs(without_warnings(selection.notices))
