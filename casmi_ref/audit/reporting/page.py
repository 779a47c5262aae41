"""The report to file: one HTML page."""

import hashlib
import json
import shlex
from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import request_of
from casmi_ref.audit.records.results import selection_of, table_of, validation_of
from casmi_ref.audit.records.stored import RecordError
from casmi_ref.audit.reporting import chart, data_account
from casmi_ref.audit.reporting.methods import methods_paragraph
from casmi_ref.audit.reporting.rendering import render
from casmi_ref.audit.reporting.view import View, view_of
from casmi_ref.audit.verifying.examiner import Examiner
from casmi_ref.audit.verifying.verdicts import Verification
from casmi_ref.common.notices import leading_warnings, most_serious_first
from casmi_ref.common.text import FileLabels, counted
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.data.reader import EXAMPLE
from casmi_ref.extensions.held_out import validation
from casmi_ref.extensions.outcome_table import result as outcome_table
from casmi_ref.flags import as_flags
from casmi_ref.selection import result as display
from casmi_ref.selection.plan import Plan
from casmi_ref.selection.result import Selection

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
    "include": "included",
    "auto": "automatic preparation",
    "cuts": "cut points",
    "min_count": "fewest rows in a level",
    "na": "read as missing",
    "decimal": "decimal mark",
    "text": "read as text",
    "row_names": "column of row names",
    "binned": "binned before recording",
    "regrouped": "regrouped before recording",
}


def page(
    examiner: Examiner, verification: Verification, maker: tuple[str, str] | None = None
) -> str:
    """The page of a record and its verdict. `maker` is the version and build that it names."""
    view = view_of(examiner, maker)
    content, asked = view.content, request_of(examiner.content).preparation.options
    is_partial = view.is_derived and not verification.is_complete
    return render(
        "report.html",
        record=content,
        view=view,
        verification=verification,
        basis=view.basis if verification.agrees else "disputed",
        depth="quick" if is_partial and verification.agrees else "full",
        maker=view.maker,
        is_disputed=_is_disputed(verification, len(content["analyses"])),
        sections=[_section(view, analysis) for analysis in content["analyses"]],
        command=_command_line(view),
        original_flags=shlex.join(as_flags(Plan(Preparation(options=asked)))),
        frame=chart,
        printed_rows=_PRINTED_ROWS,
        shown=_shown,
        label=_label,
    )


def _is_disputed(verification: Verification, n_analyses: int) -> bool:
    """Whether a difference touches the figures, as one in unused columns does not."""
    others = [check for check in verification.checks if check.name != "data"]
    recounted = sum(check.name == "counts" for check in others) == n_analyses
    is_elsewhere = verification.data == "other_data" and all(check.agrees for check in others)
    return not verification.agrees and not (recounted and is_elsewhere)


def _section(view: View, analysis: Json) -> Json:
    try:
        selection = selection_of(analysis, view.request.settings, view.notices(analysis))
        parts = _result(view, analysis, selection) | _data(view, analysis)
        return parts | _extras(view, analysis, selection)
    except (ValueError, LookupError, ArithmeticError) as error:
        if view.is_derived:
            raise
        raise RecordError(
            f"The record's figures for {analysis['outcome']!r} do not fit together ({error}), so "
            "they make no page. Run casmi verify to see where, or give the data."
        ) from error


def _result(view: View, analysis: Json, selection: Selection) -> Json:
    labels = FileLabels(view.labels["columns"])
    # The strongest, and whatever was selected, go on paper. The rest only unfolds on a screen.
    screen = sorted(selection.screen, key=lambda entry: (entry.p_value, -entry.statistic))
    printed = {*selection.selected, *(entry.feature for entry in screen[:_PRINTED_ROWS])}
    given = len(selection.settings.include)
    roles = {step.feature: "added" if step.past_stop else "selected" for step in selection.steps}
    return {
        "analysis": analysis,
        "selection": selection,
        "outcome": labels.column(selection.outcome),
        "warnings": leading_warnings(selection.notices) if view.is_derived else [],
        "notices": most_serious_first(selection.notices),
        "heading": display.heading(selection, labels),
        "rows_of_steps": data_account.rows_of_steps(analysis),
        "table": display.step_table(selection, labels),
        "explanation": display.explanation(selection),
        "chart": chart.chart_of(selection),
        "screen": [entry for entry in screen if entry.feature in printed],
        "rest_of_screen": [entry for entry in screen if entry.feature not in printed],
        "roles": roles | dict.fromkeys(selection.selected[:given], "included"),
        "settings": dict(_settings_used(view)),
        "methods": methods_paragraph(view, analysis, selection),
    }


def _data(view: View, analysis: Json) -> Json:
    changes, automatic = data_account.recodings(view, analysis), defaultdict(list)
    # A line for each of hundreds of columns that were treated alike would fill many pages.
    for name, (first, *others) in list(changes.items()):
        if first.is_automatic and not others and name != analysis["outcome"]:
            automatic[first.words].append(name + changes.pop(name)[0].details)
    told = {name: "; ".join(x.words + x.details for x in each) for name, each in changes.items()}
    flow, gaps = list(data_account.flow_rows(view, analysis)), analysis["missing_cells"] or {}
    with_outcome = next(
        (step["before"] for step in analysis["flow"] or () if step["reason"] == "listwise"),
        analysis["n_rows"],
    )
    n_rows = analysis["n_rows"] or 1
    classes = [[x, f"{n:,}", f"{n / n_rows:.1%}"] for x, n in data_account.classes(view, analysis)]
    most = sorted(gaps, key=lambda name: -gaps[name])
    listed = dict.fromkeys([*most[:_PRINTED_ROWS], *(x for x in analysis["selected"] if x in gaps)])
    missing = [[x, f"{gaps[x]:,}", f"{gaps[x] / (with_outcome or 1):.1%}"] for x in listed]
    if rest := [gaps[name] for name in gaps if name not in listed]:
        missing.append([f"{counted(len(rest), 'other feature')}", f"{sum(rest):,}", ""])
    return {
        "flow": (["Rows", "Change", "Left"], flow, "<>>"),
        "definition": told.pop(analysis["outcome"], ""),
        "classes": (["Class", "Rows", "Share"], classes, "<>>"),
        "is_withheld": any(each["label"] is None for each in analysis["classes"] or ()),
        "automatic": automatic,
        "missing": (["Feature", "Missing cells", "Share"], missing, "<>>"),
        "changes": (["Column", "Preparation"], list(map(list, told.items())), "<<"),
        "has_supplied_cuts": any(rule.cuts is not None for rule in view.request.preparation.bins),
        "left_out": data_account.left_out(view, analysis),
    }


def _extras(view: View, analysis: Json, selection: Selection) -> Json:
    labels, frequencies = (
        FileLabels(view.labels["columns"], view.labels["classes"]),
        (analysis["stability"] or {}).get("frequencies", {}),
    )
    ranked = sorted(frequencies, key=lambda name: -frequencies[name])[:_PRINTED_ROWS]
    names = dict.fromkeys([*ranked, *selection.selected])
    parts: Json = {"shares": {name: frequencies.get(name, 0) for name in names}}
    parts |= {"held_out": None, "combinations": None}
    if analysis["validation"]:
        result = validation_of(analysis["validation"], selection)
        parts["held_out"] = {
            "verdict": result.headline(),
            "tables": [
                validation.validation_table(result),
                validation.feature_table(result, labels),
            ],
            "remarks": validation.validation_remarks(result),
        }
    if analysis["table"]:
        table = table_of(analysis["table"], selection)
        parts["combinations"] = {
            "table": outcome_table.outcome_rows(table, labels),
            "remarks": outcome_table.outcome_remarks(table),
        }
    return parts


def _settings_used(view: View) -> Iterator[tuple[str, object]]:
    """The settings that had an effect. A baseline has no level, and only resampling has a seed."""
    settings, extras = view.request.settings, view.request.extras
    is_casmi = settings.method == "casmi"
    is_used = {
        "alpha": is_casmi,
        "u": is_casmi or extras.intervals,
        "calibrated": is_casmi,
        "estimator": not is_casmi or isinstance(settings.fill, str),
        "seed": settings.calibrated or extras.stability or extras.folds,
    }
    return (item for item in settings.to_dict().items() if is_used.get(item[0], True))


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


def _command_line(view: View) -> list[str] | None:
    """Return the quoted words that repeat the analysis, unless the record lacks some of them."""
    request, options = view.request, view.options
    has_kept_labels = any(rule.keep is not None for rule in request.preparation.regroupings)
    if has_kept_labels or ("skipped" in view.rows_left_out and not options.skip_rows):
        return None
    outcomes = [analysis["outcome"] for analysis in view.content["analyses"]]
    plan = Plan(
        evolve(request.preparation, options=options), outcomes, request.settings, request.extras
    )
    return list(map(shlex.quote, ["casmi", "select", _file(view), *as_flags(plan)]))


def _file(view: View) -> str:
    source = view.content["source"]
    if not source or view.basis == "copy" or source["name"] in ("-", ""):
        return "FILE"
    if source["sha256"] == hashlib.sha256(EXAMPLE.read_bytes()).hexdigest():
        return "--example"
    name = str(source["name"])
    return f"./{name}" if name.startswith("-") else name
