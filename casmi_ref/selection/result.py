"""The result of a selection, with its JSON, its text and its HTML."""

import shlex
from collections.abc import Iterable
from html import escape

from attrs import asdict, evolve, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.notices import Notice, columns_named, leading_warnings, without_warnings
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import (
    NO_LABELS,
    FileLabels,
    TextTable,
    counted,
    decimals_to_tell,
    listed,
    paragraph,
    text_table,
)
from casmi_ref.data.preparation.cohort import MissingRule
from casmi_ref.method.greedy import StopReason
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.selection.settings import Settings

_UNTESTED = (
    "The steps after the screen are not tested, so a feature that adds only noise can still raise "
    "kappa and the score. Calibrated selection (casmi select --calibrated) tests each step."
)


@fills_new_fields
@frozen(kw_only=True, repr=False)
class Selection(Result):
    """The features selected for one outcome, in order, with every decision behind them.

    It is immutable, compares by value, pickles, and prints as a table. `explain()` gives the
    long account.

    Attributes
    ----------
    selected, indices : tuple
        The names of the selected features, and their positions in `features`.
    steps : tuple of SelectionStep
        The paper's X_(1), ..., X_(c).
    stop_reason : str
        Why there are no more steps.
    rejected : SelectionStep or None
        The best next step, if it was not taken because it did not raise the score.
    screen : tuple of ScreenEntry
        Each feature's test in stage 1. It is empty where there was no screen.
    p_values : tuple of mappings
        In a calibrated selection, every candidate's adjusted p-value in each round of tests.
        Round i, from 0, is conditional on the included features and the next i selected ones.
    notices : tuple of Notice
        What was inferred, changed or doubtful.
    outcome, features, n_rows, settings
        What was analysed, and how.

    Examples
    --------
    >>> from casmi_ref import select
    >>> select({"smoker": list("yn" * 20)}, [1, 0] * 20).selected
    ('smoker',)
    """

    outcome: str
    features: tuple[str, ...]
    n_rows: int
    settings: Settings
    steps: tuple[SelectionStep, ...]
    stop_reason: StopReason
    rejected: SelectionStep | None
    screen: tuple[ScreenEntry, ...]
    notices: tuple[Notice, ...]
    p_values: tuple[CandidateScores, ...] = ()

    @property
    def selected(self) -> tuple[str, ...]:
        """The names of the selected features."""
        return tuple(step.feature for step in self.steps)

    @property
    def indices(self) -> tuple[int, ...]:
        """The positions of the selected features in `features`, from 0."""
        return tuple(step.index for step in self.steps)

    def to_dict(self) -> Json:
        """Return the result as JSON values, with the keys of `casmi select --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "selected": list(self.selected),
            "indices": list(self.indices),
            "stop_reason": self.stop_reason,
            "settings": self.settings.to_dict(),
            "extensions": list(self.extensions),
            "steps": [step.to_dict() for step in self.steps],
            "rejected": self.rejected.to_dict() if self.rejected else None,
            "screen": [asdict(entry) for entry in self.screen],
            "p_values": [dict(tested.items()) for tested in self.p_values],
            "notices": [notice.to_dict() for notice in self.notices],
        }

    @property
    def extensions(self) -> tuple[str, ...]:
        """The names of the settings in use that go beyond the paper."""
        return self.settings.extensions

    def to_rows(self) -> list[Json]:
        """Return a row for each step, for `pandas.DataFrame(rows)` and the like."""
        rows = ({"step": number, **step.to_dict()} for number, step in enumerate(self.steps, 1))
        return [{key: value for key, value in row.items() if key != "candidates"} for row in rows]

    def as_text(self, labels: FileLabels = NO_LABELS, headline: str = "") -> str:
        """Write the heading, the table of steps, and why selection stopped.

        `headline` is added to the heading. It summarises another result, such as a validation.
        """
        table = [text_table(*step_table(self, labels, is_brief=True))] if self.steps else []
        opening = paragraph(f"{heading(self, labels)} {headline}")
        caveat = _caveat(self) if self.p_values else ""
        return "\n\n".join([opening, *table, paragraph(why_stopped(self) + caveat)])

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the long account, which adds runners-up, definitions and the dropped features."""
        table = [text_table(*step_table(self, labels))] if self.steps else []
        remarks = map(paragraph, explanation(self))
        return "\n\n".join([paragraph(heading(self, labels)), *table, *remarks])

    def _repr_html_(self) -> str:
        header, rows, _ = step_table(self)
        lines = [("th", header), *(("td", row) for row in rows)]
        cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line) for tag, line in lines)
        table = f"<table>{''.join(f'<tr>{line}</tr>' for line in cells)}</table>" if rows else ""
        opening = [*leading_warnings(self.notices), heading(self)]
        notices = [f"Notice ({x.code}): {x.message}" for x in without_warnings(self.notices)]
        above = "".join(f"<p><b>{escape(text)}</b></p>" for text in opening)
        below = "".join(f"<p>{escape(text)}</p>" for text in explanation(self) + notices)
        # These CSS classes stop a notebook from reading "$" in a column name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{above}{table}{below}</div>'

    def __repr__(self) -> str:
        return (
            f"Selection(outcome={self.outcome!r}, selected={self.selected!r}, "
            f"stop_reason={self.stop_reason!r})"
        )


def settings_of(features: Selection | Iterable[str], missing: MissingRule | None) -> Settings:
    """Return a selection's settings, or the default settings for a list of names.

    If `missing` is given, it replaces their rule for missing values.
    """
    settings = features.settings if isinstance(features, Selection) else Settings()
    return settings if missing is None else evolve(settings, missing=missing)


def heading(selection: Selection, labels: FileLabels = NO_LABELS) -> str:
    """Say how many features were selected.

    Those that the user included, or that were added after the method stopped, are counted apart.
    """
    name = selection.settings.method.upper()
    if selection.settings.calibrated:
        name = "Calibrated CASMI (an extension of the paper's method)"
    elif name != "CASMI" and "hz_baseline" in selection.extensions:
        name += " on Hz (an extension of the paper's method)"
    features = counted(len(selection.features), "feature")
    included = len(selection.settings.include)
    added = sum(step.past_stop for step in selection.steps)
    chosen, rows = len(selection.steps) - included - added, counted(selection.n_rows, "row")
    outcome = f"the outcome {labels.column(selection.outcome)}"
    sentences = [f"{name} selected {chosen:,} of {features} for {outcome}, from {rows}."]
    if included:
        sentences.append(f"It started from {counted(included, 'included feature')} (an extension).")
    if added:
        sentences.append(f"It added {added:,} after its own stop, to reach the number asked for.")
    is_measured = columns_named(selection.notices, "continuous_outcome", "id_like_outcome")
    if is_measured and not chosen:
        flag = shlex.quote(f"{selection.outcome}=frequency:4")
        sentences.append(
            "The likely cause is that each of the outcome's many values counts as a class of its "
            f"own. If it is a measurement, add --bin {flag}."
        )
    return " ".join(sentences)


def step_table(
    selection: Selection, labels: FileLabels = NO_LABELS, *, is_brief: bool = False
) -> TextTable:
    """Make the table of steps, without its empty columns.

    The brief table names a runner-up only at a tie, and gives the rows only if some were not used.
    """
    steps, settings = selection.steps, selection.settings
    notes = ["included"] * len(settings.include)
    notes += ["past the stop" if step.past_stop else "" for step in steps[len(notes) :]]
    shows_rows = not is_brief or any(step.n < selection.n_rows for step in steps)
    score_title = "Score" if settings.method == "casmi" else "Criterion"
    columns = [
        ("Step", ">", [str(number) for number in range(1, len(steps) + 1)]),
        ("Feature", "<", [labels.column(step.feature) for step in steps]),
        (score_title, ">", [f"{step.score:.4f}" for step in steps]),
        ("Kappa", ">", [f"{step.kappa:.4f}" for step in steps]),
        ("Coverage", ">", [f"{step.coverage:.4f}" for step in steps]),
        ("Rows", ">", [f"{step.n:,}" * shows_rows for step in steps]),
        ("Adjusted p", ">", ["" if s.p_value is None else f"{s.p_value:.3g}" for s in steps]),
        ("Runner-up", "<", [_rival(s) if s.tied or not is_brief else "" for s in steps]),
        ("Note", "<", notes),
    ]
    shown = [column for column in columns if any(column[2])]
    rows = [list(row) for row in zip(*(cells for _, _, cells in shown), strict=True)]
    return [title for title, _, _ in shown], rows, "".join(side for _, side, _ in shown)


def explanation(selection: Selection) -> list[str]:
    """Say how to read the table, why selection stopped, and what the screen dropped."""
    parts = [
        _definitions(selection) if selection.steps else "",
        why_stopped(selection),
        screened(selection),
        _UNTESTED if selection.screen and selection.steps else "",
    ]
    return [part for part in parts if part]


def why_stopped(selection: Selection) -> str:
    """Say why there are no more steps."""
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


def screened(selection: Selection) -> str:
    """List what the screen dropped, or what was not significant in the last permutation test."""
    if selection.p_values:
        return _tested(selection)
    if not selection.screen:
        return ""
    alpha = selection.settings.alpha
    failed = [
        f"{e.feature} (p = {_above(e.p_value, alpha)})" for e in selection.screen if not e.passed
    ]
    screen = f"The screen for association with the outcome (p <= {alpha:g})"
    dropped = f"{counted(len(failed), 'feature')}: {listed(failed)}" if failed else "no feature"
    return f"{screen} dropped {dropped}.{_caveat(selection)}"


def _above(p: float, alpha: float, digits: int = 2) -> str:
    """Write a p-value with enough digits to show that it is above alpha."""
    texts = (f"{p:.{more}g}" for more in range(digits, 17))
    return next((text for text in texts if float(text) > alpha), repr(p))


def _tested(selection: Selection) -> str:
    """Describe the permutation tests, and list what was not significant in the last one."""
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
    last_test = f" Not significant at the last step: {listed(refused)}." if refused else ""
    return test + _caveat(selection) + last_test


def _caveat(selection: Selection) -> str:
    """Return a sentence that names the notices which put the p-values in doubt, or ""."""
    doubts = ("uncalibrated_", "repeated_subjects", "binned_include")
    codes = [each.code for each in selection.notices if each.code.startswith(doubts)]
    return f" Here the p-values may be too small (see {listed(codes)})." if codes else ""


def _definitions(selection: Selection) -> str:
    settings = selection.settings
    score = "The score is kappa x coverage" + ("" if settings.u == 1 else f"^{settings.u:g}")
    if settings.method != "casmi":
        score = f"Steps go by the criterion of {settings.method.upper()}"
    return (
        "Kappa is the share of the uncertainty about the outcome that the features so far remove "
        "together. It is not Cohen's kappa. It is measured on the rows that were used to select, "
        "so expect less on new rows. Coverage is the estimated share of new cases whose "
        f"combination of values is in this sample. {score}."
    )


def _rival(step: SelectionStep) -> str:
    if step.tied:
        return f"tied with {listed(step.tied, 3)}"
    if step.margin is None:
        return ""
    margin = f"{step.margin:.4f}" if step.margin >= 1e-4 else f"{step.margin:.0e}"
    return f"{step.runner_up}, {margin} lower"
