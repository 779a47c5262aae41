"""A recorded analysis beside the oracle's replay of it. Nothing here calls `casmi_ref.method`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import oracle
from casmi_ref.audit.records.counts import (
    Table,
    oracle_settings,
    profiles_text,
    replayed,
    table_name,
)
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.verifying.comparing import P_VALUE, SCORE, STATISTIC, close, equal, same_names
from casmi_ref.common.workers import Progress
from oracle.sample import Names

_NO_ROWS = oracle.Profiles((), (), ())
_STEP_DECISIONS = ("feature", "tied", "runner_up", "past_stop", "n")
_STEP_NUMBERS = ("score", "kappa", "coverage", "margin")


def count_differences(
    analysis: Json,
    tables: Mapping[Table, oracle.Profiles],
    sample: oracle.Sample,
    progress: Progress | None,
) -> Iterator[str]:
    """Each table that the oracle counts otherwise."""
    yield from equal("n_rows", analysis["n_rows"], sample.n_rows)
    for done, (table, profiles) in enumerate(tables.items()):
        if progress:
            progress(done, len(tables))
        if (recounted := sample.profiles_of(*table)) != profiles:
            place = f"counts of {table_name(table)}"
            yield from equal(place, profiles_text(profiles), profiles_text(recounted))


def replay_differences(analysis: Json, tables: Mapping[Table, oracle.Profiles]) -> Iterator[str]:
    """Where the record's selection does not follow from its counts."""
    n_rows, is_pairwise = analysis["n_rows"], analysis["settings"]["missing"] == "pairwise"
    for table, profiles in tables.items():
        if profiles.n > n_rows or (profiles.n < n_rows and not is_pairwise):
            yield f"the counts of {table_name(table)} add up to {profiles.n:,}, not {n_rows:,} rows"
    asked: dict[Table, None] = {}

    def profiles_of(names: Names, target: str | None) -> oracle.Profiles:
        asked[names, target] = None
        # Going on without a table lets the decision that led to it be named.
        return tables.get((names, target), _NO_ROWS)

    exact = replayed(analysis, profiles_of)
    lacking = [f"the record lacks the counts of {table_name(t)}" for t in asked if t not in tables]
    yield from ("; ".join([found, *lacking[:1]]) for found in _differences(analysis, exact))
    yield from lacking
    yield from (f"no step uses the counts of {table_name(t)}" for t in tables if t not in asked)


def _differences(analysis: Json, exact: oracle.Selection) -> Iterator[str]:
    """Where the record and the replay part, in the order of the calculation."""
    yield from _screen(analysis["screen"], exact.screen)
    for number, tested in enumerate(exact.p_values, 1):
        recorded = analysis["p_values"][number - 1 : number] or [{}]
        yield from same_names(f"round {number}, features tested", recorded[0], tested)
    steps = [*analysis["steps"], *filter(None, [analysis["rejected"]])]
    exact_steps = [*exact.steps, *filter(None, [exact.rejected])]
    for number, (step, exact_step) in enumerate(zip(steps, exact_steps, strict=False), 1):
        yield from _step(f"step {number}", step, exact_step)
        turn = number - len(analysis["settings"].get("include", ()))
        is_tested = exact.p_values and turn > 0 and not exact_step.past_stop
        tested = exact.p_values[turn - 1] if is_tested else {}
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
        **{name: settings.get(name) for name in ("auto", "include")},
        **{name: analysis[name] for name in ("intervals", "stability", "validation", "table")},
    }
    marks = sorted(name for name in used if used[name])
    yield from equal("extensions", sorted(analysis["extensions"]), marks)
    named = {notice["code"]: notice["columns"] for notice in analysis["notices"]}
    sparse = [test.feature for test in exact.screen if test.sparse]
    yield from equal("the sparse_table notice", named.get("sparse_table"), sparse or None)
    ran_out = exact.stop_reason in ("candidates_exhausted", "nothing_passed_screen")
    too_few = ran_out and settings["n_features"] is not None
    yield from equal("the too_few_features notice", "too_few_features" in named, too_few)


def _fields(place: str, recorded: Json, exact: object, keys: Iterable[str]) -> Iterator[str]:
    for key in keys:
        yield from equal(f"{place}, {key}", recorded[key], getattr(exact, key))
