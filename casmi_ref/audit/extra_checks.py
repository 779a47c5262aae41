"""The oracle's checks of the extras, such as cross-validation, and of permutation p-values.

These checks need the rows of the data, and not only the recorded counts.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from attrs import frozen

import oracle
from casmi_ref.analysis import EXTRAS
from casmi_ref.audit.content import StoredAnalysis
from casmi_ref.audit.counts import oracle_settings
from casmi_ref.audit.oracle_checks import OracleData
from casmi_ref.audit.stored_extras import (
    StoredHoldout,
    StoredIntervals,
    StoredStability,
    StoredTable,
    StoredValidation,
    label_texts,
)
from casmi_ref.audit.verdicts import BOUND, SCORE, Differences, close, equal, same_names
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.method.step import CandidateScores
from oracle.arithmetic import to_fraction
from oracle.outcome_table import leading_features, outcome_table
from oracle.permutations import permutation_count, sampled_p_values
from oracle.randomness import in_canonical_order
from oracle.validation.cohort import PreparedApart, evaluate
from oracle.validation.measures import Measures, validate


@frozen
class Replay:
    """One recorded analysis, the oracle's data for it, and how to run the oracle's long loops."""

    analysis: StoredAnalysis
    data: OracleData
    executor: Executor | None
    progress: Progress | None

    def mapper(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        """Call the function on each task, on the executor, and report the progress."""
        return run_tasks(function, list(tasks), self.executor, self.progress)

    def keywords(self) -> dict[str, Any]:
        """Return the keywords with which the oracle selects from resampled rows."""
        settings = self.analysis.settings
        resampling = {name: getattr(settings, name) for name in ("missing", "calibrated", "seed")}
        return oracle_settings(settings) | resampling | {"mapper": self.mapper}


def parts_to_check(analysis: StoredAnalysis) -> Iterator[tuple[str, object, str]]:
    """Yield (key, stored value, name for messages) for each result whose check needs the data."""
    if analysis.settings.calibrated:
        yield "calibrated", analysis.p_values, "the permutation p-values"
    for extra in EXTRAS:
        if stored := analysis.extras.get(extra.key):
            yield extra.key, stored, stored.subject


def _check_p_values(rounds: tuple[CandidateScores, ...], replay: Replay) -> Differences:
    settings, ordered = replay.analysis.settings, in_canonical_order(replay.data.sample)
    count, seed = permutation_count(to_fraction(settings.alpha)), settings.seed
    for turn, recorded in enumerate(rounds):
        selected = replay.analysis.selected[: turn + len(settings.include)]
        exact = sampled_p_values(ordered, selected, list(recorded), seed, count, replay.mapper)
        for name, p in exact.items():
            yield from equal(f"round {turn + 1}, p-value of {name!r}", recorded[name], float(p))


def _check_intervals(intervals: StoredIntervals, replay: Replay) -> Differences:
    selected, sample = replay.analysis.selected, replay.data.sample
    recorded = [*intervals.kappas, *filter(None, [intervals.score])]
    wanted = [*((name,) for name in selected), *filter(None, [selected])]
    yield from equal("features with intervals", [each.features for each in recorded], wanted)
    for interval, names in zip(recorded, wanted, strict=False):
        profiles, cells = sample.profiles_of(names), sample.cells(names)
        if interval is intervals.score:
            place, estimate = "the score", oracle.score_of(profiles, replay.analysis.settings.u)
        else:
            place, estimate = f"the kappa of {names[0]!r}", oracle.kappa_of(profiles)
        yield from equal(f"{place}, n", interval.n, profiles.n)
        yield from close(f"{place}, estimate", interval.estimate, estimate, SCORE)
        xs, ys = dict.fromkeys(x for x, _ in cells), dict.fromkeys(y for _, y in cells)
        table = [[cells.get((x, y), 0) for y in ys] for x in xs]
        width = oracle.kappa_half_width(table, intervals.level) if len(ys) > 1 else None
        yield from close(f"{place}, half_width", interval.half_width, width, BOUND)


def check_shares(stability: StoredStability, analysis: StoredAnalysis) -> Differences:
    """Say where the stability frequencies contradict the stored sets. This needs no data."""
    total, sets = stability.subsamples, _sets(stability)
    yield from equal("subsamples", total, sum(sets.values()))
    size = int(stability.fraction * analysis.n_rows + 0.5)
    yield from equal("subsample_size", stability.subsample_size, size)
    share = sets.get(frozenset(analysis.selected), 0) / total
    yield from equal("set_frequency", stability.set_frequency, share)
    counts: Counter[str] = Counter()
    for each in stability.sets:
        counts.update(dict.fromkeys(each.features, each.count))
    yield from same_names("frequencies", stability.frequencies, counts)
    for name, recorded in stability.frequencies.items():
        yield from equal(f"frequency of {name!r}", recorded, counts[name] / total)


def _sets(stability: StoredStability) -> dict[frozenset[str], int]:
    return {frozenset(each.features): each.count for each in stability.sets}


def _check_stability(stability: StoredStability, replay: Replay) -> Differences:
    yield from check_shares(stability, replay.analysis)
    sample = replay.data.sample
    selections = oracle.subsample_selections(
        {name: sample.column(name) for name in sample.names},
        sample.column(oracle.OUTCOME),
        stability.subsamples,
        stability.fraction,
        **replay.keywords(),
    )
    sets, exact = _sets(stability), Counter(map(frozenset, selections))
    for names in {**sets, **exact}:
        place = f"subsamples that select {sorted(names)}"
        yield from equal(place, sets.get(names, 0), exact[names])


def _check_folds(recorded: StoredValidation, replay: Replay) -> Differences:
    exact = validate(replay.data.exact, recorded.folds, **replay.keywords())
    yield from equal("held out, selections", recorded.selections, [*map(tuple, exact.selections)])
    yield from _check_measures("held out", recorded, exact, replay)


def _check_holdout(recorded: StoredHoldout, replay: Replay) -> Differences:
    prepared, analysis, settings = replay.data.exact, replay.analysis, replay.analysis.settings
    assert isinstance(prepared, PreparedApart)
    try:
        exact = evaluate(prepared, analysis.selected, settings.missing, len(settings.include))
    # The data may match the record in the training rows, but have an unusable separate cohort.
    except ValueError as error:
        yield f"by the oracle, {error}"
        return
    yield from _check_measures("separate cohort", recorded, exact, replay)
    for key in ("unseen_levels", "unseen_classes"):
        yield from equal(f"separate cohort, {key}", getattr(recorded, key), getattr(exact, key))


def _check_measures(
    place: str, recorded: StoredValidation | StoredHoldout, exact: Measures, replay: Replay
) -> Differences:
    yield from equal(f"{place}, rows", recorded.n_rows, exact.n_rows)
    n_groups = None if replay.data.exact.groups is None else exact.n_units
    yield from equal(f"{place}, groups", recorded.n_groups, n_groups)
    # Version 1 of the specification has neither the gain nor the number of classes.
    is_new = replay.data.plan.specification > 1
    yield from equal(f"{place}, classes", recorded.n_classes, exact.n_classes if is_new else None)
    if not (is_new and replay.analysis.settings.include):
        exact = replace(exact, gain=None, gain_low=None)
    for key in recorded.computed_doubles:
        yield from close(f"{place}, {key}", getattr(recorded, key), getattr(exact, key), BOUND)


def _check_table(recorded: StoredTable, replay: Replay) -> Differences:
    prepared, selected = replay.data.exact, replay.analysis.selected
    rule = replay.analysis.settings.missing
    rows, columns = prepared.used_rows(rule), prepared.columns
    *features, outcome = ([columns[x][row] for row in rows] for x in (*selected, prepared.outcome))
    groups = prepared.groups and [prepared.groups[row] for row in rows]
    how = (outcome, recorded.min_count, rule, groups, replay.data.plan.specification)
    features = features[: leading_features(features, *how)]
    yield from equal("the features of the table", recorded.features, selected[: len(features)])

    def line(values: Any, size: tuple[int, int], counts: Iterable[tuple[Any, Any]]) -> Hashable:
        # Classes whose labels are withheld are told apart only by their counts.
        named = ((None if y is None else cell_text(y), span) for y, span in counts)
        spans = Counter((y if y in recorded.levels else None, *span) for y, span in named)
        return label_texts(values), size, frozenset(spans.items())

    exact = outcome_table(features, *how)
    ours = Counter(
        line(x.values, (x.combinations, x.n), zip(recorded.levels, x.counts, strict=True))
        for x in recorded.lines
    )
    if ours != Counter(line(x.values, (x.combinations, x.n), x.counts.items()) for x in exact):
        yield "the oracle gives another table of combinations"
    sizes = Counter(map(label_texts, zip(*features, strict=True)))
    for each in recorded.lines:
        if each.mostly and not 2 * recorded.min_count <= sizes[each.mostly] < each.n:
            yield "the oracle disagrees about the main combination in the pooled line"


# For each key that `parts_to_check` yields: the check, and the message if it finds no difference.
EXTRA_CHECKS: dict[str, tuple[Callable[[Any, Replay], Differences], str]] = {
    "calibrated": (_check_p_values, "The oracle's permutations give each p-value."),
    "intervals": (_check_intervals, "The oracle finds the same intervals."),
    "stability": (_check_stability, "The oracle selects the same sets from the subsamples."),
    "validation": (_check_folds, "The oracle's folds give the same held-out results."),
    "holdout": (_check_holdout, "The oracle gets the same results in the separate cohort."),
    "table": (_check_table, "The oracle counts and masks the same combinations."),
}
# The oracle is so slow at these that `quick` skips them.
RESAMPLED = ("calibrated", "stability", "validation")
