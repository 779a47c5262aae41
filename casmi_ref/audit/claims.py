"""Check whether CASMI gives a reported selection and its scores, and if not, what would."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, Literal, Unpack

from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import CasmiError, ParameterError
from casmi_ref.common.results import Json
from casmi_ref.common.text import listed
from casmi_ref.common.workers import Progress
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.names import resolve
from casmi_ref.data.preparation.cohort import MISSING_RULES, Cohort, Prepared, make_cohort
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.method.step import SelectionStep
from casmi_ref.method.table import MISSING, Sample
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection, why_stopped
from casmi_ref.selection.runner import select_cohort, select_sample
from casmi_ref.selection.settings import BASELINES, Settings, SettingsKeywords

Changes = dict[str, Any]
Reason = Literal[
    "outscored",
    "screened_out",
    "not_a_candidate",
    "past_stop",
    "stops_short",
    "tied",
    "wrong_score",
]

_COMMON_ALPHAS = (0.1, 0.05, 0.01, 0.2, 1.0)
_COMMON_EXPONENTS = (1.0, 0.5, 2.0)
_is_number = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?").fullmatch
_ROUNDING_ERROR = 1e-12  # Two correct programs can differ by this much, whatever digits they print.


@frozen
class Departure:
    """The first step at which the claimed selection is wrong, however ties are broken.

    `margin` is the best step's score minus the claimed step's. If selection should have stopped, it
    is the score before that step minus the score after it. If the claim stops too early, it is the
    gain from the missing step. For a wrong score, it is the true score minus the reported one. It
    is None where no scores are compared, as when the feature fails the screen.
    """

    step: int
    reason: Reason
    claimed: str | None
    expected: str | None
    margin: float | None
    message: str


@frozen
class Tie:
    """A step at which the claimed feature ties exactly with other features."""

    step: int
    claimed: str
    rivals: tuple[str, ...]


@frozen(kw_only=True)
class ClaimCheck:
    """A reported selection, compared with the correct one.

    Each item of `explanations` is a change of settings that would give the claim.
    """

    verdict: Literal["reproduced", "tie", "differs"]
    claimed: tuple[str, ...]
    selection: Selection
    ties: tuple[Tie, ...] = ()
    departure: Departure | None = None
    explanations: tuple[tuple[tuple[str, Any], ...], ...] = ()
    settings_tried: int = 0

    @property
    def agrees(self) -> bool:
        """Whether the claim is right, for at least one way of breaking exact ties."""
        return self.verdict != "differs"

    @property
    def same_features(self) -> bool:
        """Whether the claim and the selection differ at most in order."""
        return set(self.claimed) == set(self.selection.selected)

    def to_dict(self) -> Json:
        """Return the check as JSON values, with the keys of `casmi check --json`."""
        return {
            "verdict": self.verdict,
            "outcome": self.selection.outcome,
            "claimed": list(self.claimed),
            "selected": list(self.selection.selected),
            "same_features": self.same_features,
            "ties": [asdict(tie) | {"rivals": list(tie.rivals)} for tie in self.ties],
            "departure": asdict(self.departure) if self.departure else None,
            "explanations": list(map(dict, self.explanations)),
            "settings_tried": self.settings_tried,
            "notices": [notice.to_dict() for notice in self.selection.notices],
        }


def check(
    X: TableLike,
    y: ColumnLike,
    selected: Iterable[str],
    *,
    scores: Iterable[str | float] | None = None,
    preparation: Preparation | None = None,
    **settings: Unpack[SettingsKeywords],
) -> ClaimCheck:
    """Check whether `casmi_ref.select` gives the reported features, in that order.

    Parameters
    ----------
    X, y
        The features and the outcome, as in `casmi_ref.select`.
    selected : list of str
        The reported features, in their order of selection.
    scores : list of str or float, optional
        The reported score after each step. Each must be the true score, rounded to the digits
        given. Give text to keep trailing zeros: "0.7270" has four decimals, and 0.7270 has three.
    preparation : Preparation, optional
        How to prepare the table first.
    **settings
        The settings of `casmi_ref.select`.

    Returns
    -------
    ClaimCheck
        Its `verdict` is "reproduced", "tie" (equally valid) or "differs". If it differs,
        `departure.reason` says what is wrong at the first such step:

        - "outscored": another feature has a higher score.
        - "screened_out": the claimed feature does not pass the screen.
        - "past_stop": selection has already ended.
        - "stops_short": the claim ends, but selection goes on.
        - "not_a_candidate": the permutation test, `fill` or `include` rules the feature out.
        - "tied": it ties in a calibrated selection, so the later steps cannot be checked.
        - "wrong_score": the feature is right, but its reported score is not.

    Raises
    ------
    CasmiError
        If a feature is unknown or listed twice, if there is not one score for each feature, or if
        the data or a setting is invalid.

    See Also
    --------
    casmi_ref.conformance.grade_command : Test a whole implementation.
    verify : Check a stored record of an analysis.

    Notes
    -----
    `explanations` lists the changes of settings that give the claim, and its scores if there are
    any. Each rule for missing values is tried, alone and with one of: alpha 0.01, 0.05, 0.1, 0.2
    or 1; u 0.5, 1 or 2; the claim's length as `n_features`; a baseline. That a setting gives the
    claim does not show that it was used.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 10), "copy": [1, 0] * 10}
    >>> check(X, [1, 0] * 10, ["copy"], scores=["1.000"]).verdict
    'tie'
    """
    plan, cohort = plan_call(X, y, preparation, Settings.from_keywords(settings), keep_name=True)
    names = [selected] if isinstance(selected, str) else list(selected)
    return check_cohort(cohort, names, plan.settings, scores=scores)


def check_cohort(
    cohort: Cohort,
    names: Sequence[str],
    settings: Settings,
    progress: Progress | None = None,
    scores: Iterable[str | float] | None = None,
) -> ClaimCheck:
    """Check a claimed selection against a cohort."""
    claimed = tuple(resolve(name, cohort.sample.names, "feature") for name in names)
    if twice := sorted({repr(name) for name in claimed if claimed.count(name) > 1}):
        raise ParameterError(f"The selection lists {listed(twice)} twice. List each feature once.")
    printed = [] if scores is None else [str(score).strip() for score in scores]
    if scores is not None and not (len(printed) == len(names) and all(map(_is_number, printed))):
        advice = "Give one number for each feature, with a decimal point, such as 0.7270."
        raise ParameterError(f"The scores [{listed(printed)}] do not fit the selection. {advice}")
    selection = select_cohort(cohort, settings)
    if selection.selected == claimed and not _find_wrong_score(selection.steps, printed):
        return ClaimCheck(verdict="reproduced", claimed=claimed, selection=selection)
    favoured = evolve(cohort.prepared, sample=_move_to_front(cohort.prepared.sample, claimed))
    # Do not reorder the columns for a calibrated selection, as that would change its permutations.
    closest = selection if settings.calibrated else _select(favoured, settings)
    shared = next(
        (i for i, (a, b) in enumerate(zip(claimed, closest.selected, strict=False)) if a != b),
        min(len(claimed), len(closest.selected)),
    )
    steps = enumerate(closest.steps[:shared], 1)
    ties = tuple(Tie(number, step.feature, step.tied) for number, step in steps if step.tied)
    result = ClaimCheck(verdict="tie", claimed=claimed, selection=selection, ties=ties)
    wrong_score = _find_wrong_score(closest.steps[:shared], printed)
    if closest.selected == claimed and not wrong_score:
        return result
    explanations, tried = _find_explanations(favoured, result, printed, progress)
    return evolve(
        result,
        verdict="differs",
        departure=wrong_score or _find_departure(closest, claimed, shared),
        explanations=tuple(tuple(changes.items()) for changes in explanations),
        settings_tried=tried,
    )


def _find_wrong_score(steps: Sequence[SelectionStep], printed: Sequence[str]) -> Departure | None:
    """Find the first reported score that is not the true one, rounded to the same digits."""
    for number, (step, text) in enumerate(zip(steps, printed, strict=False), 1):
        decimals, error = max(0, -int(Decimal(text).as_tuple().exponent)), step.score - float(text)
        if abs(error) > 0.5 * 0.1**decimals + _ROUNDING_ERROR:
            message = f"The score is {step.score:.{min(decimals + 2, 16)}f}, not {text}."
            return Departure(number, "wrong_score", step.feature, step.feature, error, message)
    return None


def _move_to_front(sample: Sample, claimed: tuple[str, ...]) -> Sample:
    """Move the claimed features to the front, so that each wins its ties (SEL-4)."""
    names = tuple(dict.fromkeys((*claimed, *sample.names)))
    column = {name: index for index, name in enumerate(sample.names)}
    return evolve(sample, names=names, features=sample.features[[column[n] for n in names]])


def _find_departure(closest: Selection, claimed: tuple[str, ...], shared: int) -> Departure:
    number, goes_on = shared + 1, shared < len(closest.steps)
    step = closest.steps[shared] if goes_on else closest.rejected
    expected = closest.selected[shared] if goes_on else None
    before = closest.steps[shared - 1].score if shared else 0.0
    if shared < len(closest.settings.include):
        message = f"The claim does not have the included feature {expected} here."
        claim = claimed[shared] if shared < len(claimed) else None
        return Departure(number, "not_a_candidate", claim, expected, None, message)
    if shared == len(claimed):
        assert step is not None
        gain = step.score - before if closest.settings.method == "casmi" else None
        effect = "" if gain is None else f", which changes the score by {gain:+.4g}"
        message = f"The claim ends, but selection goes on with {expected}{effect}."
        return Departure(number, "stops_short", None, expected, gain, message)
    name = claimed[shared]
    test = next((entry for entry in closest.screen if entry.feature == name), None)
    score = step.candidates.get(name) if step else None
    # Features that come from `fill` need not pass the screen (NUM-2).
    is_filled = step and step.past_stop and closest.settings.fill is not None
    if score is None and test and not test.passed and not is_filled:
        alpha = closest.settings.alpha
        message = f"{name} does not pass the screen: p = {test.p_value:.4g}, above {alpha:g}."
        return Departure(number, "screened_out", name, expected, None, message)
    if step is None:
        message = f"Selection ends before {name}. {why_stopped(closest)}"
        return Departure(number, "past_stop", name, None, None, message)
    if score is None:
        why = "is not next in the ranking" if is_filled else "fails the permutation test"
        return Departure(number, "not_a_candidate", name, expected, None, f"{name} {why}.")
    if not goes_on:
        message = (
            f"Selection ends before {name}, which would take the score from {before:.6f} to "
            f"{score:.6f}. A step must raise it."
        )
        return Departure(number, "past_stop", name, None, before - score, message)
    if name in step.tied:
        message = (
            f"{name} ties exactly with {expected}, so this step is equally valid. To check the "
            "calibrated steps after it, move its column before that one."
        )
        return Departure(number, "tied", name, expected, 0.0, message)
    margin = step.score - score
    message = (
        f"{name} scores {score:.6f}, which is {margin:.4g} below {expected} at {step.score:.6f}."
    )
    return Departure(number, "outscored", name, expected, margin, message)


def _select(prepared: Prepared, settings: Settings) -> Selection:
    return select_sample(make_cohort(prepared, settings.missing).sample, settings)


def _find_explanations(
    prepared: Prepared, claim: ClaimCheck, printed: list[str], progress: Progress | None
) -> tuple[list[Changes], int]:
    """Find the smallest changes of settings that give the claim, and count those tried."""
    claimed, settings = claim.claimed, claim.selection.settings
    found: list[Changes] = []
    alternatives = list(_alternatives(prepared.sample, len(claimed), settings))
    tried = 0
    for done, changes in enumerate(alternatives):
        if progress:
            progress(done, len(alternatives))
        if not changes or any(fewer.items() <= changes.items() for fewer in found):
            continue
        # One step beyond the claim is enough to see whether selection stops there.
        bounded = {"max_features": len(claimed) + 1, **changes}
        if settings.max_features and settings.max_features <= len(claimed):
            bounded = changes
        try:
            other = _select(prepared, evolve(settings, **bounded))
        except CasmiError:  # Skip settings that fail, as when listwise deletion leaves no rows.
            continue
        tried += 1
        if other.selected == claimed and not _find_wrong_score(other.steps, printed):
            found.append(changes)
    return found, tried


def _alternatives(sample: Sample, length: int, settings: Settings) -> Iterator[Changes]:
    """Yield each rule for missing values, alone and with one other change."""
    casmi: Changes = {"method": "casmi", "calibrated": False}
    if settings.method != "casmi":
        casmi |= {"n_features": None, "estimator": None}
    others = [casmi, *(casmi | {"alpha": alpha} for alpha in _COMMON_ALPHAS)]
    others += [casmi | {"u": u} for u in _COMMON_EXPONENTS]
    if length:
        others.append(casmi | {"n_features": length})
        plain = {"n_features": length, "calibrated": False, "fill": None, "max_score": None}
        others += [{"method": method, **plain} for method in BASELINES]
    rules = MISSING_RULES if sample.features.min() == MISSING else ()
    seen = []
    for other in others:
        for rule in (settings.missing, *rules):
            wanted = other | {"missing": rule}
            changes = {k: value for k, value in wanted.items() if getattr(settings, k) != value}
            if changes not in seen:
                seen.append(changes)
                yield changes
