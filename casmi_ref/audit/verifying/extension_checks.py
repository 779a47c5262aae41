"""The checks of the extensions, whose numbers need the rows and not only the counts."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import oracle
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.replay import (
    SCORE,
    Tolerance,
    close,
    equal,
    oracle_settings,
    same_names,
)
from casmi_ref.audit.verifying.verdicts import Check, judged
from casmi_ref.parallel import Progress
from casmi_ref.wording.text import counted
from oracle.arithmetic import to_fraction
from oracle.permutations import permutation_count, sampled_p_values
from oracle.randomness import in_canonical_order

HALF_WIDTH: Tolerance = (1e-12, 1e-9)

_GIVEN = {
    "calibrated": "The permutation p-values, which were taken as given.",
    "intervals": "The intervals, which were taken as given.",
    "stability": "What each subsample selected, which was taken as given.",
}


def taken_as_given(analyses: Sequence[Json], *, has_data: bool, quick: bool) -> tuple[str, ...]:
    """What `checks` leaves out."""
    skipped = _GIVEN if not has_data else ("calibrated", "stability") if quick else ()
    return tuple(
        _GIVEN[name] for name in skipped if any(name in each["extensions"] for each in analyses)
    )


def checks(
    analysis: Json, sample: oracle.Sample | None, progress: Progress | None, *, quick: bool
) -> Iterator[Check]:
    """A check for each extension of an analysis whose replay agrees."""
    outcome, resampled = analysis["outcome"], None if quick else sample
    if analysis["settings"]["calibrated"] and resampled:
        found = _p_values(analysis, resampled, progress)
        yield judged("calibrated", outcome, found, "The oracle's permutations give each p-value.")
    if analysis["intervals"] and sample:
        found = _intervals(analysis, sample)
        yield judged("intervals", outcome, found, "The oracle finds the same intervals.")
    if stability := analysis["stability"]:
        agreement = "The frequencies follow from the recorded sets."
        if resampled:
            subsamples = counted(stability["subsamples"], "subsample")
            agreement = f"The oracle selects the same sets from {subsamples}."
        yield judged("stability", outcome, _stability(analysis, resampled), agreement)


def _p_values(analysis: Json, sample: oracle.Sample, progress: Progress | None) -> Iterator[str]:
    settings, rounds = analysis["settings"], analysis["p_values"]
    ordered, count = in_canonical_order(sample), permutation_count(to_fraction(settings["alpha"]))
    for taken, recorded in enumerate(rounds):
        if progress:
            progress(taken, len(rounds))
        selected = analysis["selected"][:taken]
        exact = sampled_p_values(ordered, selected, list(recorded), settings["seed"], count)
        for name, p in exact.items():
            yield from equal(f"round {taken + 1}, p-value of {name!r}", recorded[name], float(p))


def _intervals(analysis: Json, sample: oracle.Sample) -> Iterator[str]:
    intervals, selected = analysis["intervals"], analysis["selected"]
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
        yield from close(f"{place}, half_width", interval["half_width"], width, HALF_WIDTH)


def _table(cells: dict[tuple[Hashable, Hashable], int]) -> list[list[int]]:
    xs, ys = dict.fromkeys(x for x, _ in cells), dict.fromkeys(y for _, y in cells)
    return [[cells.get((x, y), 0) for y in ys] for x in xs]


def _stability(analysis: Json, sample: oracle.Sample | None) -> Iterator[str]:
    stability = analysis["stability"]
    total = stability["subsamples"]
    sets = {frozenset(each["features"]): each["count"] for each in stability["sets"]}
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
    if sample:
        exact = Counter(map(frozenset, _subsample_selections(analysis, sample)))
        for names in {**sets, **exact}:
            place = f"subsamples that select {sorted(names)}"
            yield from equal(place, sets.get(names, 0), exact[names])


def _subsample_selections(analysis: Json, sample: oracle.Sample) -> tuple[tuple[str, ...], ...]:
    settings, stability = analysis["settings"], analysis["stability"]
    return oracle.subsample_selections(
        {name: sample.column(name) for name in sample.names},
        sample.column(oracle.OUTCOME),
        stability["subsamples"],
        stability["fraction"],
        **{name: settings[name] for name in ("missing", "calibrated", "seed")},
        **oracle_settings(settings),
    )
