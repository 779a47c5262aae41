"""Whether CASMI gives a selection that someone reports, and if not, what would."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Unpack

from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import CasmiError, ParameterError
from casmi_ref.common.text import listed
from casmi_ref.common.workers import Progress
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.names import resolve
from casmi_ref.data.preparation.cohort import MISSING_RULES, Cohort, Prepared, make_cohort
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.method.table import MISSING, Sample
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection, why_stopped
from casmi_ref.selection.runner import select_cohort, select_sample
from casmi_ref.selection.settings import BASELINES, Settings, SettingsKeywords

Changes = dict[str, Any]
Reason = Literal["outscored", "screened_out", "not_a_candidate", "past_stop", "stops_short", "tied"]

_COMMON_ALPHAS = (0.1, 0.05, 0.01, 0.2, 1.0)
_COMMON_EXPONENTS = (1.0, 0.5, 2.0)


@frozen
class Departure:
    """The first step at which no way of breaking ties gives the claim.

    `margin` is how far the claimed step scores below the best one, or below stopping, or how much
    the step that the claim lacks would add. It is None where no two scores decide the matter.
    """

    step: int
    reason: Reason
    claimed: str | None
    expected: str | None
    margin: float | None
    message: str


@frozen
class Tie:
    """A step at which the claimed feature has exactly the score of others."""

    step: int
    claimed: str
    rivals: tuple[str, ...]


@frozen(kw_only=True)
class ClaimCheck:
    """A claim beside the selection. Each of `explanations` is settings that would give it."""

    verdict: Literal["reproduced", "tie", "differs"]
    claimed: tuple[str, ...]
    selection: Selection
    ties: tuple[Tie, ...] = ()
    departure: Departure | None = None
    explanations: tuple[tuple[tuple[str, Any], ...], ...] = ()
    settings_tried: int = 0

    @property
    def agrees(self) -> bool:
        """Whether the claim is the result, under some way of breaking exact ties."""
        return self.verdict != "differs"

    @property
    def same_features(self) -> bool:
        """Whether the claim and the selection differ at most in order."""
        return set(self.claimed) == set(self.selection.selected)

    def to_dict(self) -> dict[str, Any]:
        """The check as JSON values, with the keys of `casmi check --json`."""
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
    preparation: Preparation | None = None,
    **settings: Unpack[SettingsKeywords],
) -> ClaimCheck:
    """Whether `casmi_ref.select(X, y, **settings)` gives `selected`, in that order.

    Parameters
    ----------
    X, y, **settings
        As in `casmi_ref.select`.
    selected : list of str
        The reported features, in their order of selection.

    Returns
    -------
    ClaimCheck
        Its `verdict` is "reproduced", "tie" (equally valid) or "differs". For the last,
        `departure.reason` says what is amiss at the first such step: the claimed feature is
        "outscored", is "screened_out", comes "past_stop", is "not_a_candidate" under the
        permutation test, `fill` or `include`, or is "tied" in a calibrated selection; or the claim
        "stops_short".

    Notes
    -----
    `explanations` lists the changes of settings that give the claim. Each rule for missing values
    is tried, alone and with one of: alpha 0.01, 0.05, 0.1, 0.2 or 1; u 0.5, 1 or 2; the claim's
    length as `n_features`; a baseline. That a setting gives the claim does not show it was used.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 10), "copy": [1, 0] * 10}
    >>> check(X, [1, 0] * 10, ["copy"]).verdict
    'tie'
    """
    plan, cohort = plan_call(X, y, preparation, Settings.from_keywords(settings), keep_name=True)
    names = [selected] if isinstance(selected, str) else list(selected)
    return check_cohort(cohort, names, plan.settings)


def check_cohort(
    cohort: Cohort,
    names: Sequence[str],
    settings: Settings,
    progress: Progress | None = None,
) -> ClaimCheck:
    """Check a claimed selection against a cohort."""
    claimed = tuple(resolve(name, cohort.sample.names, "feature") for name in names)
    if twice := sorted({repr(name) for name in claimed if claimed.count(name) > 1}):
        raise ParameterError(f"The selection lists {listed(twice)} twice. List each feature once.")
    selection = select_cohort(cohort, settings)
    if selection.selected == claimed:
        return ClaimCheck(verdict="reproduced", claimed=claimed, selection=selection)
    favoured = evolve(cohort.prepared, sample=_favouring(cohort.prepared.sample, claimed))
    # A calibrated selection's permutations depend on the order of the columns.
    closest = selection if settings.calibrated else _select(favoured, settings)
    shared = next(
        (i for i, (a, b) in enumerate(zip(claimed, closest.selected, strict=False)) if a != b),
        min(len(claimed), len(closest.selected)),
    )
    steps = enumerate(closest.steps[:shared], 1)
    ties = tuple(Tie(number, step.feature, step.tied) for number, step in steps if step.tied)
    result = ClaimCheck(verdict="tie", claimed=claimed, selection=selection, ties=ties)
    if closest.selected == claimed:
        return result
    explanations, tried = _explanations(favoured, claimed, settings, progress)
    return evolve(
        result,
        verdict="differs",
        departure=_departure(closest, claimed, shared),
        explanations=tuple(tuple(changes.items()) for changes in explanations),
        settings_tried=tried,
    )


def _favouring(sample: Sample, claimed: tuple[str, ...]) -> Sample:
    """The sample with the claimed features first, so that each wins its ties (SEL-4)."""
    names = tuple(dict.fromkeys((*claimed, *sample.names)))
    column = {name: index for index, name in enumerate(sample.names)}
    return evolve(sample, names=names, features=sample.features[[column[n] for n in names]])


def _departure(closest: Selection, claimed: tuple[str, ...], shared: int) -> Departure:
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
    is_filled = step and step.past_stop and closest.settings.fill is not None  # NUM-2: no screen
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


def _explanations(
    prepared: Prepared, claimed: tuple[str, ...], settings: Settings, progress: Progress | None
) -> tuple[list[Changes], int]:
    """The smallest common changes of settings that give the claim, and how many were tried."""
    found: list[Changes] = []
    alternatives = list(_alternatives(prepared.sample, len(claimed), settings))
    tried = 0
    for done, changes in enumerate(alternatives):
        if progress:
            progress(done, len(alternatives))
        if not changes or any(fewer.items() <= changes.items() for fewer in found):
            continue
        # One step more than the claim settles it.
        bounded = {"max_features": len(claimed) + 1, **changes}
        if settings.max_features and settings.max_features <= len(claimed):
            bounded = changes
        try:
            selected = _select(prepared, evolve(settings, **bounded)).selected
        except CasmiError:  # such as listwise deletion that leaves no rows
            continue
        tried += 1
        if selected == claimed:
            found.append(changes)
    return found, tried


def _alternatives(sample: Sample, length: int, settings: Settings) -> Iterator[Changes]:
    """Each rule for missing values, alone and with one other change."""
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
