"""Between the results of one outcome and their form in a record.

Keys are named here, so that a new field of a result cannot change the format.
"""

from collections.abc import Collection, Hashable, Iterable
from itertools import count

from attrs import asdict

from casmi_ref.analysis import Analysis
from casmi_ref.audit.records.hashes import Json
from casmi_ref.common.notices import Notice
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.extensions.held_out.validation import Validation
from casmi_ref.extensions.intervals import Interval, Intervals
from casmi_ref.extensions.outcome_table.result import OutcomeLine, OutcomeTable
from casmi_ref.extensions.stability import Stability
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.selection.result import Selection
from casmi_ref.selection.settings import Settings

_SELECTION_KEYS = (
    *("outcome", "n_rows", "selected", "indices", "stop_reason", "settings", "extensions"),
    *("steps", "rejected", "screen", "p_values"),
)
_STABILITY_KEYS = ("subsamples", "fraction", "subsample_size", "set_frequency")
_VALIDATION_KEYS = (
    *("folds", "n_rows", "n_groups"),
    *("kappa", "low", "standard_error", "seen", "coverage", "auc"),
)


def stored_results(analysis: Analysis, named: Collection[str]) -> Json:
    """The results as JSON values, in which only the `named` classes have their labels.

    A notice loses its detail, which can quote cells.
    """
    selection, result = analysis.selection, analysis.selection.to_dict()
    return {key: result[key] for key in _SELECTION_KEYS} | {
        "extensions": [*selection.extensions, *analysis.extras],
        "intervals": (intervals := analysis.extra(Intervals)) and _intervals(intervals),
        "stability": (stability := analysis.extra(Stability)) and _stability(stability),
        "validation": (validation := analysis.extra(Validation)) and _validation(validation),
        "table": (table := analysis.extra(OutcomeTable)) and _table(table, named),
        "notices": [
            {"code": notice.code, "summary": notice.summary, "columns": list(notice.columns)}
            for notice in analysis.notices
        ],
    }


def selection_of(analysis: Json, settings: Settings, notices: tuple[Notice, ...]) -> Selection:
    """A stored selection, to be put into words."""
    return Selection(
        outcome=analysis["outcome"],
        features=tuple(analysis["features"]),
        n_rows=analysis["n_rows"],
        settings=settings,
        steps=tuple(map(_step, analysis["steps"])),
        stop_reason=analysis["stop_reason"],
        rejected=analysis["rejected"] and _step(analysis["rejected"]),
        screen=tuple(ScreenEntry(**entry) for entry in analysis["screen"]),
        notices=notices,
        p_values=tuple(map(_by_name, analysis["p_values"])),
    )


def validation_of(validation: Json, selection: Selection) -> Validation:
    """A stored validation, to be put into words."""
    selections = tuple(map(tuple, validation["selections"]))
    shares = {
        x: sum(x in each for each in selections) / len(selections) for x in selection.features
    }
    return Validation(
        **{key: validation[key] for key in _VALIDATION_KEYS},
        outcome=selection.outcome,
        settings=selection.settings,
        selected=selection.selected,
        frequencies=_by_name(shares),
        selections=selections,
        notices=(),
    )


def table_of(table: Json, selection: Selection) -> OutcomeTable:
    """A stored table of combinations, to be put into words."""
    lines = tuple(
        OutcomeLine(
            None if line["values"] is None else tuple(line["values"]),
            line["combinations"],
            line["n"],
            tuple(map(tuple, line["counts"])),
            line["mostly"] and tuple(line["mostly"]),
        )
        for line in table["lines"]
    )
    withheld = (f"(withheld {number})" for number in count(1))
    return OutcomeTable(
        outcome=selection.outcome,
        features=tuple(table["features"]),
        omitted=selection.selected[len(table["features"]) :],
        levels=tuple(next(withheld) if x is None else x for x in table["levels"]),
        n_rows=sum(line.n for line in lines),
        min_count=table["min_count"],
        lines=lines,
        notices=(),
    )


def _validation(validation: Validation) -> Json:
    selections = list(map(list, validation.selections))
    return {key: getattr(validation, key) for key in _VALIDATION_KEYS} | {"selections": selections}


def _table(table: OutcomeTable, named: Collection[str]) -> Json:
    def texts(values: Iterable[Hashable] | None) -> list[str | None] | None:
        return None if values is None else [None if x is None else cell_text(x) for x in values]

    def plain(line: OutcomeLine) -> Json:
        return {
            "values": texts(line.values),
            "mostly": texts(line.mostly),
            "combinations": line.combinations,
            "n": line.n,
            "counts": list(map(list, line.counts)),
        }

    return {
        "min_count": table.min_count,
        "features": list(table.features),
        "levels": [text if text in named else None for text in map(cell_text, table.levels)],
        "lines": list(map(plain, table.lines)),
    }


def _intervals(intervals: Intervals) -> Json:
    def plain(interval: Interval) -> Json:
        return asdict(interval) | {"features": list(interval.features)}

    return {
        "level": intervals.level,
        "kappas": list(map(plain, intervals.kappas)),
        "score": intervals.score and plain(intervals.score),
    }


def _stability(stability: Stability) -> Json:
    return {key: getattr(stability, key) for key in _STABILITY_KEYS} | {
        "frequencies": {name: share for name, share in stability.frequencies.items() if share},
        "sets": [{"features": list(s.features), "count": s.count} for s in stability.sets],
    }


def _step(step: Json) -> SelectionStep:
    typed: Json = {"tied": tuple(step["tied"]), "candidates": _by_name(step["candidates"])}
    return SelectionStep(**step | typed)


def _by_name(values: Json) -> CandidateScores:
    return CandidateScores(tuple(values), tuple(values.values()))
