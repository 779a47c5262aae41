"""A recorded analysis beside the oracle's replay of it. Nothing here calls `casmi_ref.method`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import oracle
from casmi_ref.audit.records.hashes import Json
from oracle.sample import ProfilesOf

# (absolute, relative). Every other value must be equal.
Tolerance = tuple[float, float]
SCORE: Tolerance = (1e-12, 1e-12)
STATISTIC: Tolerance = (1e-10, 1e-12)
P_VALUE: Tolerance = (1e-300, 1e-8)

_STEP_DECISIONS = ("feature", "tied", "runner_up", "past_stop", "n")
_STEP_NUMBERS = ("score", "kappa", "coverage", "margin")
_LONGEST_QUOTE = 120


def oracle_settings(settings: Json) -> Json:
    """The recorded settings as `oracle.replay` takes them, with none left to a default."""
    names = ("alpha", "u", "n_features", "fill", "max_features", "max_score", "method")
    ranks = settings["method"] != "casmi" or isinstance(settings["fill"], str)
    estimator = (settings["estimator"] or "plugin") if ranks else None
    return {name: settings[name] for name in names} | {"estimator": estimator}


def replayed(analysis: Json, profiles_of: ProfilesOf) -> oracle.Selection:
    """The oracle's selection. A calibrated one takes the recorded p-values as given."""
    settings, rounds = analysis["settings"], list[dict[str, Any]]()

    def admit(_selected: tuple[str, ...], candidates: tuple[str, ...]) -> list[str]:
        recorded = analysis["p_values"][len(rounds) : len(rounds) + 1] or [{}]
        rounds.append({name: recorded[0].get(name) for name in candidates})
        return [name for name, p in rounds[-1].items() if p is not None and p <= settings["alpha"]]

    exact = oracle.replay(
        analysis["features"],
        profiles_of,
        n_rows=analysis["n_rows"],
        admit=admit if settings["calibrated"] else None,
        **oracle_settings(settings),
    )
    return replace(exact, p_values=tuple(rounds))


def differences(analysis: Json, exact: oracle.Selection) -> Iterator[str]:
    """Where the record and the replay part, in the order of the calculation."""
    yield from _screen(analysis["screen"], exact.screen)
    for number, tested in enumerate(exact.p_values, 1):
        recorded = analysis["p_values"][number - 1 : number] or [{}]
        yield from same_names(f"round {number}, features tested", recorded[0], tested)
    steps = [*analysis["steps"], *filter(None, [analysis["rejected"]])]
    exact_steps = [*exact.steps, *filter(None, [exact.rejected])]
    for number, (step, exact_step) in enumerate(zip(steps, exact_steps, strict=False), 1):
        yield from _step(f"step {number}", step, exact_step)
        tested = {} if exact_step.past_stop or not exact.p_values else exact.p_values[number - 1]
        yield from equal(f"step {number}, p_value", step["p_value"], tested.get(step["feature"]))
        index = analysis["features"].index(exact_step.feature)
        yield from equal(f"step {number}, index", step["index"], index)
    yield from equal("steps taken", len(analysis["steps"]), len(exact.steps))
    yield from equal("steps rejected", len(steps) - len(exact.steps), int(bool(exact.rejected)))
    yield from equal("rounds of tests", len(analysis["p_values"]), len(exact.p_values))
    yield from equal("stop_reason", analysis["stop_reason"], exact.stop_reason)
    yield from equal("selected", analysis["selected"], exact.selected)
    yield from equal("indices", analysis["indices"], [s["index"] for s in analysis["steps"]])
    yield from _marks(analysis, exact)


def equal(place: str, recorded: Any, exact: Any) -> Iterator[str]:
    """The difference, if the two are not equal."""
    exact = list(exact) if isinstance(exact, tuple) else exact
    if recorded != exact:
        yield f"{place}: the record has {_quoted(recorded)}, and the replay {_quoted(exact)}"


def close(place: str, recorded: Any, exact: Any, tolerance: Tolerance) -> Iterator[str]:
    """The difference, if two numbers are further apart than the tolerance."""
    exact = None if exact is None else float(exact)
    if None not in (recorded, exact):
        allowed = tolerance[0] + tolerance[1] * abs(exact)
        if exact - allowed <= recorded <= exact + allowed:
            return
    yield from equal(place, recorded, exact)


def same_names(place: str, recorded: Mapping[str, Any], exact: Mapping[str, Any]) -> Iterator[str]:
    """Each name that only one of the two has."""
    yield from (f"{place}: the record lacks {name!r}" for name in exact if name not in recorded)
    yield from (f"{place}: the replay lacks {name!r}" for name in recorded if name not in exact)


def _screen(screen: Sequence[Json], exact: Sequence[oracle.Screened]) -> Iterator[str]:
    yield from equal("features screened", len(screen), len(exact))
    for entry, test in zip(screen, exact, strict=False):
        place = f"screen of {test.feature!r}"
        yield from _fields(place, entry, test, ("feature", "n", "df"))
        yield from close(f"{place}, statistic", entry["statistic"], test.statistic, STATISTIC)
        yield from close(f"{place}, p_value", entry["p_value"], test.p_value, P_VALUE)
        yield from _fields(place, entry, test, ("passed",))


def _step(place: str, step: Json, exact: oracle.Step) -> Iterator[str]:
    yield from same_names(f"{place}, candidates", step["candidates"], exact.candidates)
    for name, score in exact.candidates.items():
        yield from close(f"{place}, score of {name!r}", step["candidates"].get(name), score, SCORE)
    yield from _fields(place, step, exact, _STEP_DECISIONS)
    for key in _STEP_NUMBERS:
        yield from close(f"{place}, {key}", step[key], getattr(exact, key), SCORE)


def _marks(analysis: Json, exact: oracle.Selection) -> Iterator[str]:
    """The extensions, and the two notices that follow from the counts. Wording never enters."""
    settings = analysis["settings"]
    used = {
        "calibrated": settings["calibrated"],
        "hz_baseline": oracle_settings(settings)["estimator"] == "z",
        "intervals": analysis["intervals"],
        "stability": analysis["stability"],
    }
    yield from equal("extensions", analysis["extensions"], [name for name in used if used[name]])
    named = {notice["code"]: notice["columns"] for notice in analysis["notices"]}
    sparse = [test.feature for test in exact.screen if test.sparse]
    yield from equal("the sparse_table notice", named.get("sparse_table"), sparse or None)
    ran_out = exact.stop_reason in ("candidates_exhausted", "nothing_passed_screen")
    too_few = ran_out and settings["n_features"] is not None
    yield from equal("the too_few_features notice", "too_few_features" in named, too_few)


def _fields(place: str, recorded: Json, exact: object, keys: Iterable[str]) -> Iterator[str]:
    for key in keys:
        yield from equal(f"{place}, {key}", recorded[key], getattr(exact, key))


def _quoted(value: object) -> str:
    text = "none" if value is None else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
