"""A selection in plain words, as text and as HTML."""

from html import escape

from casmi_ref.method.step import SelectionStep
from casmi_ref.results import SelectionFacts
from casmi_ref.wording.text import counted, listed, paragraph, text_table

_UNTESTED = (
    "The steps after the screen are not tested, so a feature that adds only noise can still raise "
    "kappa and the score. Calibrated selection (--calibrated) tests each step."
)


def as_text(selection: SelectionFacts, *, notices: bool = True) -> str:
    """The heading, the table of steps, and the explanation."""
    table = [text_table(*step_table(selection))] if selection.steps else []
    remarks = explanation(selection) + (_notices(selection) if notices else [])
    return "\n\n".join([paragraph(heading(selection)), *table, *map(paragraph, remarks)])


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
    return f"{opening}<p><b>{escape(heading(selection))}</b></p>{table}{remarks}</div>"


def heading(selection: SelectionFacts) -> str:
    """What was done, in one sentence."""
    name = selection.settings.method.upper()
    if selection.settings.calibrated:
        name = "Calibrated CASMI (an extension of the paper's method)"
    elif name != "CASMI" and selection.extensions:
        name += " on Hz (an extension of the paper's method)"
    features = counted(len(selection.features), "feature")
    return (
        f"{name} selected {len(selection.steps):,} of {features} "
        f"for the outcome {selection.outcome}, from {counted(selection.n_rows, 'row')}."
    )


def step_table(selection: SelectionFacts) -> tuple[list[str], list[list[str]], str]:
    """The header, rows and alignment of the table of steps. Empty columns are left out."""
    steps = selection.steps
    columns = [
        ("Step", ">", [str(number) for number in range(1, len(steps) + 1)]),
        ("Feature", "<", [step.feature for step in steps]),
        ("Score", ">", [f"{step.score:.4f}" for step in steps]),
        ("Kappa", ">", [f"{step.kappa:.4f}" for step in steps]),
        ("Coverage", ">", [f"{step.coverage:.4f}" for step in steps]),
        ("Rows", ">", [f"{step.n:,}" for step in steps]),
        ("Adjusted p", ">", ["" if s.p_value is None else f"{s.p_value:.3g}" for s in steps]),
        ("Runner-up", "<", [_rival(step) for step in steps]),
        ("Note", "<", ["past the stop" if step.past_stop else "" for step in steps]),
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
        return (
            f"Stopped because no other feature raises the score: the best, {rejected.feature}, "
            f"would give {rejected.score:.4f} against {steps[-1].score:.4f}."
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
    return (
        f"In place of the screen, each step tested what a feature adds to those before it, by "
        f"{settings.permutations:,} permutations (seed {settings.seed}), so no p-value is below "
        f"{1 / (settings.permutations + 1):.3g}. Each is adjusted for the step's other candidates."
    ) + (f" The last test refused {listed(refused)}." if refused else "")


def _key(selection: SelectionFacts) -> str:
    settings = selection.settings
    score = "kappa x coverage" + ("" if settings.u == 1 else f"^{settings.u:g}")
    if settings.method != "casmi":
        score = f"the criterion of {settings.method.upper()}"
    return (
        "Kappa is the share of the uncertainty about the outcome that the features so far remove "
        "together. Coverage is the estimated share of new cases whose combination of values is in "
        f"this sample. The score is {score}."
    )


def _rival(step: SelectionStep) -> str:
    if step.tied:
        return f"tied with {listed(step.tied, 3)}"
    if step.margin is None:
        return ""
    margin = f"{step.margin:.4f}" if step.margin >= 1e-4 else f"{step.margin:.0e}"
    return f"{step.runner_up}, {margin} lower"


def _notices(selection: SelectionFacts) -> list[str]:
    return [f"Notice ({notice.code}): {notice.message}" for notice in selection.notices]
