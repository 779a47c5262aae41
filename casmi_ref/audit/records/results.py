"""Between the results of one outcome and their form in a record.

Keys are named here, so that a new field of a result cannot change format 1.
"""

from attrs import asdict, frozen

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.stored import RecordError
from casmi_ref.errors import ParameterError
from casmi_ref.extensions.intervals import Interval, Intervals
from casmi_ref.extensions.stability import Stability
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.notices import Notice
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings

_SELECTION_KEYS = (
    "outcome",
    "n_rows",
    "selected",
    "indices",
    "stop_reason",
    "settings",
    "extensions",
    "steps",
    "rejected",
    "screen",
    "p_values",
)
# A later setting is stored only where it is used.
_SETTINGS = (
    "alpha",
    "u",
    "n_features",
    "missing",
    "method",
    "estimator",
    "fill",
    "max_features",
    "max_score",
    "calibrated",
    "seed",
)
_STABILITY_KEYS = ("subsamples", "fraction", "subsample_size", "set_frequency")


@frozen
class Analysis:
    """The selection for one outcome, and the extensions that were asked for."""

    selection: Selection
    intervals: Intervals | None = None
    stability: Stability | None = None


def stored(analysis: Analysis) -> Json:
    """The results as JSON values. A notice loses its detail, which can quote cells."""
    selection, intervals, stability = analysis.selection, analysis.intervals, analysis.stability
    parts = [part for part in (selection, intervals, stability) if part]
    notices = dict.fromkeys(notice for part in parts for notice in part.notices)
    result = selection.to_dict()
    unset = Settings().to_dict()
    result["settings"] = {
        name: value
        for name, value in result["settings"].items()
        if name in _SETTINGS or value != unset[name]
    }
    return {key: result[key] for key in _SELECTION_KEYS} | {
        "extensions": [
            *selection.extensions,
            *["intervals"] * bool(intervals),
            *["stability"] * bool(stability),
        ],
        "intervals": intervals and _intervals(intervals),
        "stability": stability and _stability(stability),
        "notices": [
            {"code": notice.code, "summary": notice.summary, "columns": list(notice.columns)}
            for notice in notices
        ],
        "features": list(selection.features),
    }


def selection_of(analysis: Json) -> Selection:
    """The selection as it was recorded, right or wrong, to be put into words."""
    try:
        settings = Settings(**analysis["settings"])
    except ParameterError as error:
        raise RecordError(f"The record's settings are impossible: {error}") from error
    return Selection(
        outcome=analysis["outcome"],
        features=tuple(analysis["features"]),
        n_rows=analysis["n_rows"],
        settings=settings,
        steps=tuple(map(_step, analysis["steps"])),
        stop_reason=analysis["stop_reason"],
        rejected=analysis["rejected"] and _step(analysis["rejected"]),
        screen=tuple(ScreenEntry(**entry) for entry in analysis["screen"]),
        notices=tuple(
            Notice(each["code"], each["summary"], tuple(each["columns"]))
            for each in analysis["notices"]
        ),
        p_values=tuple(map(_by_name, analysis["p_values"])),
    )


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
