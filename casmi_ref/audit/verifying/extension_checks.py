"""The checks of the extensions, whose numbers need the rows and not only the counts."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any

from attrs import frozen

import oracle
from casmi_ref.audit.records.counts import oracle_settings
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.verifying.comparing import BOUND, SCORE, close, equal, same_names
from casmi_ref.audit.verifying.preparation_checks import Twins
from casmi_ref.common.text import counted
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.cells.parsing import cell_text
from oracle.arithmetic import to_fraction
from oracle.outcome_table import leading_features, outcome_table
from oracle.permutations import permutation_count, sampled_p_values
from oracle.randomness import in_canonical_order
from oracle.validation.measures import validate

RESAMPLED = ("calibrated", "stability", "validation")
_RESULTS = {
    "calibrated": "The permutation p-values",
    "intervals": "The intervals",
    "stability": "The subsamples' selections",
    "validation": "The held-out results",
    "table": "The counts in the table of combinations",
}


@frozen
class Tools:
    """The data of one analysis, if there are any, and how to run the oracle's long loops."""

    data: Twins | None
    executor: Executor | None
    progress: Progress | None

    @property
    def twins(self) -> Twins:
        """The data, for a check that needs them."""
        assert self.data is not None
        return self.data

    def mapper(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        """`map`, on the executor and with progress."""
        return run_tasks(function, list(tasks), self.executor, self.progress)


def used_in(analysis: Json) -> list[str]:
    """The extensions of one analysis that need its rows."""
    parts = analysis | {"calibrated": analysis["settings"]["calibrated"]}
    return [name for name in _RESULTS if parts[name]]


def taken_as_given(content: Json, *, has_data: bool, quick: bool) -> list[str]:
    """What `checks` leaves out."""
    used = {name for analysis in content["analyses"] for name in used_in(analysis)}
    if not has_data:
        return [f"{text}, which were taken as given." for x, text in _RESULTS.items() if x in used]
    return [
        f"{_RESULTS[name]}, which the oracle took as given. Without --quick, casmi verify "
        "replays them."
        for name in RESAMPLED
        if quick and name in used
    ]


def checks(
    analysis: Json, tools: Tools, *, has_data: bool, quick: bool
) -> Iterator[tuple[str, Iterator[str], str]]:
    """The name, the differences and the words of agreement of each check that can be made."""
    for name in used_in(analysis):
        if has_data and not (quick and name in RESAMPLED):
            find, agreement = _CHECKS[name]
            size = counted((analysis["stability"] or {}).get("subsamples", 0), "subsample")
            yield name, find(analysis, tools), agreement.format(size)
        elif name == "stability":
            yield name, _frequencies(analysis), "The frequencies follow from the recorded sets."


def _p_values(analysis: Json, tools: Tools) -> Iterator[str]:
    settings, ordered = analysis["settings"], in_canonical_order(tools.twins.sample)
    count, seed = permutation_count(to_fraction(settings["alpha"])), settings["seed"]
    for turn, recorded in enumerate(analysis["p_values"]):
        selected = analysis["selected"][: turn + len(settings.get("include", ()))]
        exact = sampled_p_values(ordered, selected, list(recorded), seed, count, tools.mapper)
        for name, p in exact.items():
            yield from equal(f"round {turn + 1}, p-value of {name!r}", recorded[name], float(p))


def _intervals(analysis: Json, tools: Tools) -> Iterator[str]:
    intervals, selected, sample = analysis["intervals"], analysis["selected"], tools.twins.sample
    recorded = [*intervals["kappas"], *filter(None, [intervals["score"]])]
    wanted = [*([name] for name in selected), *filter(None, [selected])]
    yield from equal("features with intervals", [each["features"] for each in recorded], wanted)
    for interval, names in zip(recorded, map(tuple, wanted), strict=False):
        profiles = sample.profiles_of(names)
        if interval is intervals["score"]:
            place, estimate = "the score", oracle.score_of(profiles, analysis["settings"]["u"])
        else:
            place, estimate = f"the kappa of {names[0]!r}", oracle.kappa_of(profiles)
        yield from equal(f"{place}, n", interval["n"], profiles.n)
        yield from close(f"{place}, estimate", interval["estimate"], estimate, SCORE)
        table, width = _table(sample.cells(names)), None
        if table and len(table[0]) > 1:
            width = oracle.kappa_half_width(table, intervals["level"])
        yield from close(f"{place}, half_width", interval["half_width"], width, BOUND)


def _table(cells: dict[tuple[Hashable, Hashable], int]) -> list[list[int]]:
    xs, ys = dict.fromkeys(x for x, _ in cells), dict.fromkeys(y for _, y in cells)
    return [[cells.get((x, y), 0) for y in ys] for x in xs]


def _frequencies(analysis: Json) -> Iterator[str]:
    stability = analysis["stability"]
    total, sets = stability["subsamples"], _sets(stability)
    yield from equal("subsamples", total, sum(sets.values()))
    size = int(stability["fraction"] * analysis["n_rows"] + 0.5)
    yield from equal("subsample_size", stability["subsample_size"], size)
    share = sets.get(frozenset(analysis["selected"]), 0) / total
    yield from equal("set_frequency", stability["set_frequency"], share)
    counts: Counter[str] = Counter()
    for each in stability["sets"]:
        counts.update(dict.fromkeys(each["features"], each["count"]))
    yield from same_names("frequencies", stability["frequencies"], counts)
    for name, recorded in stability["frequencies"].items():
        yield from equal(f"frequency of {name!r}", recorded, counts[name] / total)


def _sets(stability: Json) -> dict[frozenset[str], int]:
    return {frozenset(each["features"]): each["count"] for each in stability["sets"]}


def _stability(analysis: Json, tools: Tools) -> Iterator[str]:
    yield from _frequencies(analysis)
    stability, sample = analysis["stability"], tools.twins.sample
    selections = oracle.subsample_selections(
        {name: sample.column(name) for name in sample.names},
        sample.column(oracle.OUTCOME),
        stability["subsamples"],
        stability["fraction"],
        **_selecting(analysis, tools),
    )
    sets, exact = _sets(stability), Counter(map(frozenset, selections))
    for names in {**sets, **exact}:
        yield from equal(
            f"subsamples that select {sorted(names)}", sets.get(names, 0), exact[names]
        )


def _selecting(analysis: Json, tools: Tools) -> Json:
    settings = analysis["settings"]
    resampling = {name: settings[name] for name in ("missing", "calibrated", "seed")}
    return oracle_settings(settings) | resampling | {"mapper": tools.mapper}


def _validation(analysis: Json, tools: Tools) -> Iterator[str]:
    recorded, prepared = analysis["validation"], tools.twins.exact
    exact = validate(prepared, recorded["folds"], **_selecting(analysis, tools))
    yield from equal("held out, selections", recorded["selections"], [*map(list, exact.selections)])
    yield from equal("held out, rows", recorded["n_rows"], exact.n_rows)
    n_groups = None if prepared.groups is None else exact.n_units
    yield from equal("held out, groups", recorded["n_groups"], n_groups)
    for key in ("kappa", "standard_error", "low", "seen", "coverage", "auc"):
        yield from close(f"held out, {key}", recorded[key], getattr(exact, key), BOUND)


def _combinations(analysis: Json, tools: Tools) -> Iterator[str]:
    recorded, prepared, rule = analysis["table"], tools.twins.exact, analysis["settings"]["missing"]
    rows, columns = prepared.used_rows(rule), prepared.columns
    *features, outcome = (
        [columns[name][row] for row in rows] for name in (*analysis["selected"], prepared.outcome)
    )
    features = features[: leading_features(features, outcome, recorded["min_count"], rule)]
    shown = analysis["selected"][: len(features)]
    yield from equal("the features of the table", recorded["features"], shown)
    lines, levels = recorded["lines"], recorded["levels"]

    def line(values: Any, size: tuple[int, int], counts: Iterable[tuple[Any, Any]]) -> Hashable:
        # Classes whose labels are withheld are told apart only by their counts.
        named = ((None if y is None else cell_text(y), span) for y, span in counts)
        spans = Counter((y if y in levels else None, *span) for y, span in named)
        return _texts(values), size, frozenset(spans.items())

    exact = outcome_table(features, outcome, recorded["min_count"], rule)
    ours = Counter(
        line(x["values"], (x["combinations"], x["n"]), zip(levels, x["counts"], strict=True))
        for x in lines
    )
    if ours != Counter(line(x.values, (x.combinations, x.n), x.counts.items()) for x in exact):
        yield "the oracle gives another table of combinations"
    sizes = Counter(map(_texts, zip(*features, strict=True)))
    for each in (each for each in lines if each["mostly"]):
        if not 2 * recorded["min_count"] <= sizes[_texts(each["mostly"])] < each["n"]:
            yield "the oracle finds that the pooled line is not mostly what the record says"


def _texts(values: Any) -> tuple[str | None, ...] | None:
    return None if values is None else tuple(x if x is None else cell_text(x) for x in values)


_CHECKS = {
    "calibrated": (_p_values, "The oracle's permutations give each p-value."),
    "intervals": (_intervals, "The oracle finds the same intervals."),
    "stability": (_stability, "The oracle selects the same sets from {}."),
    "validation": (_validation, "The oracle's folds give the same held-out results."),
    "table": (_combinations, "The oracle counts and masks the same combinations."),
}
