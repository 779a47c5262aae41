"""The report to file: one HTML page, made from a record and its verification."""

import json
from typing import Any

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.results import selection_of
from casmi_ref.audit.records.stored import Record, load_record
from casmi_ref.audit.reporting import chart
from casmi_ref.audit.reporting.methods import methods_paragraph
from casmi_ref.audit.reporting.rendering import render
from casmi_ref.audit.verifying.checks import verify
from casmi_ref.audit.verifying.verdicts import Verification
from casmi_ref.data.reader import PathLike
from casmi_ref.version import __version__
from casmi_ref.wording import selection as display

_PRINTED_ROWS = 25
# The record's keys in words. The others need only their underscores replaced.
_LABELS = {
    "alpha": "significance level (alpha)",
    "u": "exponent of coverage (u)",
    "n_features": "number of features",
    "missing": "rule for missing values",
    "fill": "filled from",
    "max_features": "limit on features",
    "max_score": "limit on the score",
    "exclude": "excluded",
    "cuts": "cut points",
    "min_count": "fewest rows in a level",
    "na": "read as missing",
    "decimal": "decimal mark",
    "text": "read as text",
    "row_names": "column of row names",
    "hz_baseline": "baseline on Hz",
}


def report_html(record: Record | PathLike, data: Any = None, y: Any = None, **options: Any) -> str:
    """The page for a record, with the verdict of `verify`, which takes the same arguments."""
    record = record if isinstance(record, Record) else load_record(record)
    return page(record, verify(record, data, y, **options))


def page(record: Record, verification: Verification) -> str:
    """The page for a record and its own verification."""
    content = record.to_dict()
    return render(
        "report.html",
        record=content,
        verification=verification,
        is_disputed=_is_disputed(verification, len(content["analyses"])),
        sections=[_section(content, analysis) for analysis in content["analyses"]],
        frame=chart,
        printed_rows=_PRINTED_ROWS,
        version=__version__,
        shown=_shown,
        label=_label,
    )


def _is_disputed(verification: Verification, n_analyses: int) -> bool:
    """Whether a difference touches the figures, as one in unused columns does not."""
    others = [check for check in verification.checks if check.name != "data"]
    recounted = sum(check.name == "counts" for check in others) == n_analyses
    return not verification.agrees and not (recounted and all(check.agrees for check in others))


def _section(content: Json, analysis: Json) -> Json:
    selection = selection_of(analysis)
    chosen, stability = set(selection.selected), analysis["stability"] or {"frequencies": {}}
    # The strongest, and whatever was selected, go on paper; the rest only unfolds on a screen.
    screen = sorted(selection.screen, key=lambda entry: (entry.p_value, -entry.statistic))
    printed = chosen | {entry.feature for entry in screen[:_PRINTED_ROWS]}
    shares = sorted(stability["frequencies"].items(), key=lambda item: -item[1])
    shares = shares[:_PRINTED_ROWS] + [
        (name, stability["frequencies"].get(name, 0))
        for name in selection.selected
        if name not in dict(shares[:_PRINTED_ROWS])
    ]
    return {
        "analysis": analysis,
        "selection": selection,
        "heading": display.heading(selection),
        "table": display.step_table(selection),
        "explanation": display.explanation(selection),
        "chart": chart.chart_of(selection),
        "screen": [entry for entry in screen if entry.feature in printed],
        "rest_of_screen": [entry for entry in screen if entry.feature not in printed],
        "shares": shares,
        "extensions": list(map(_label, analysis["extensions"])),
        "methods": methods_paragraph(content, analysis, selection),
    }


def _label(key: str) -> str:
    return _LABELS.get(key, key.replace("_", " "))


def _shown(value: object) -> str:
    """A setting or decision, without the punctuation of JSON where it is plain."""
    if isinstance(value, dict):
        facts = ((key, each) for key, each in value.items() if each is not None)
        return "; ".join(f"{_label(key)}: {_fact(key, each)}" for key, each in facts)
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    if isinstance(value, str) and any(map(str.isalnum, value)):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def _fact(key: str, value: object) -> str:
    """Settings and cut points keep every digit, since they must be repeatable."""
    is_share = key.startswith("coverage_") and isinstance(value, float)
    return f"{value:.1%}" if is_share else _shown(value)
