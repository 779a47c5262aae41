"""Render the HTML report from a view of a record and its verdict."""

import hashlib
import json
import re
import shlex
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from attrs import evolve

from casmi_ref.audit import data_account
from casmi_ref.audit.chart import lay_out_chart
from casmi_ref.audit.content import RecordError
from casmi_ref.audit.stored_extras import STORED_FORMS
from casmi_ref.audit.verdicts import Verification
from casmi_ref.audit.view import AnalysisView, View
from casmi_ref.common.notices import leading_warnings, most_serious_first
from casmi_ref.common.text import TextTable, counted, listed, printable
from casmi_ref.data import Preparation
from casmi_ref.data.reader import EXAMPLE
from casmi_ref.flags import as_flags
from casmi_ref.selection import result as selection_text
from casmi_ref.selection.plan import Plan
from casmi_ref.version import SPECIFICATION_VERSION

if TYPE_CHECKING:
    from jinja2 import Environment as Templates

_PRINTED_ROWS = 25
# The names that the report shows for the record's keys. In any other key, underscores become
# spaces.
_KEY_NAMES = {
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


def draw_page(view: View, verification: Verification) -> str:
    """Draw the page of a record and its verdict."""
    record, analyses = view.record, [AnalysisView(view, each) for each in view.body.analyses]
    is_partial = view.is_derived and verification.agrees and not verification.is_complete
    original = Plan(Preparation(options=record.plan.preparation.options))
    try:
        return render(
            "report.html",
            view=view,
            record=record,
            verification=verification,
            basis=view.basis if verification.agrees else "disputed",
            depth="quick" if is_partial else "full",
            is_disputed=_is_disputed(verification, len(analyses)),
            hides_table_size=any(view.body.table.n_rows in x.hidden_totals for x in analyses),
            sections=list(map(_section_values, analyses)),
            command=_repeating_command(view),
            original_flags=shlex.join(as_flags(original)),
            newest_specification=SPECIFICATION_VERSION,
            printed_rows=_PRINTED_ROWS,
            account=data_account,
            in_words=_in_words,
            key_name=_key_name,
        )
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        if view.body is not record:
            raise
        raise RecordError(
            f"The record's figures do not fit together ({error}), so they make no page. Run casmi "
            "verify to see where, or give the data."
        ) from error


def render(template: str, **values: object) -> str:
    """Fill in a template. Every value is escaped, and the page needs no other file."""
    return _templates().get_template(template).render(values)


@cache
def _templates() -> "Templates":
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escape invisible characters, which could reorder or hide the text around them. Values with
        # `__html__` come from our templates, and are safe.
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    templates.filters |= {"number": format, "counted": counted, "listed": listed}
    templates.filters["one_line"] = lambda text: Markup(re.sub(r" *\n[ \n]*", " ", text).strip())
    return templates


def _is_disputed(verification: Verification, n_analyses: int) -> bool:
    """Tell whether verification found a difference that puts the report's figures in doubt.

    Data that differ from the recorded ones only in unused columns cause no doubt.
    """
    others = [check for check in verification.checks if check.name != "data"]
    recounted = sum(check.name == "counts" for check in others) == n_analyses
    is_elsewhere = verification.data == "other_data" and all(check.agrees for check in others)
    return not verification.agrees and not (recounted and is_elsewhere)


def _section_values(shown: AnalysisView) -> dict[str, object]:
    analysis, labels = shown.analysis, shown.labels
    selection = evolve(analysis.selection, notices=shown.notices)
    # Always show the most significant features and the selected ones. The others go in a collapsed
    # table, which is left out on paper.
    screen = sorted(selection.screen, key=lambda entry: (entry.p_value, -entry.statistic))
    printed = {*selection.selected, *(entry.feature for entry in screen[:_PRINTED_ROWS])}
    roles = {step.feature: "added" if step.past_stop else "selected" for step in selection.steps}
    extras = {key: analysis.extras[key] for key in STORED_FORMS if key in analysis.extras}
    sections = {
        key: extra.section(selection, shown.view.body.plan, labels) for key, extra in extras.items()
    }
    steps = selection_text.step_table(selection, labels)
    if shown.hides_rows_of_steps:
        steps = _without_rows(steps)
        if intervals := sections.get("intervals"):
            intervals.tables[:] = map(_without_rows, intervals.tables)
    return {
        "shown": shown,
        "selection": selection,
        "warnings": leading_warnings(selection.notices) if shown.view.is_derived else [],
        "notices": most_serious_first(selection.notices),
        "heading": selection_text.heading(selection, labels),
        "steps": steps,
        "explanation": selection_text.explanation(selection),
        "chart": lay_out_chart(selection) if selection.steps else None,
        "extras": [(key, extra, sections[key]) for key, extra in extras.items()],
        "screen": [entry for entry in screen if entry.feature in printed],
        "rest_of_screen": [entry for entry in screen if entry.feature not in printed],
        "roles": roles | dict.fromkeys(selection.settings.include, "included"),
        "settings": dict(_settings_used(shown.view.body.plan)),
    }


def _without_rows(table: TextTable) -> TextTable:
    header, rows, sides = table
    kept = [place for place, title in enumerate(header) if title != "Rows"]
    header, *rows = ([line[place] for place in kept] for line in (header, *rows))
    return header, rows, "".join(sides[place] for place in kept)


def _settings_used(plan: Plan) -> Iterator[tuple[str, object]]:
    """Yield the settings that had an effect. For example, a baseline has no alpha."""
    settings, extras = plan.settings, plan.extras
    is_casmi = settings.method == "casmi"
    is_used = {
        "alpha": is_casmi,
        "u": is_casmi or extras.intervals,
        "calibrated": is_casmi,
        "estimator": not is_casmi or isinstance(settings.fill, str),
        "seed": settings.calibrated or extras.stability or extras.folds,
    }
    return (item for item in settings.to_dict().items() if is_used.get(item[0], True))


def _repeating_command(view: View) -> list[str] | None:
    """Return the words of the command that repeats the analysis, if the record holds them all."""
    plan, options, source = view.body.plan, view.options, view.record.source
    has_kept_labels = any(rule.keep is not None for rule in plan.preparation.regroupings)
    if has_kept_labels or ("skipped" in view.body.unread_lines and not options.skip_rows):
        return None
    if not source or view.basis == "copy" or source.name in ("-", ""):
        file = "FILE"
    elif source.sha256 == hashlib.sha256(EXAMPLE.read_bytes()).hexdigest():
        file = "--example"
    else:
        file = f"./{source.name}" if source.name.startswith("-") else source.name
    outcomes = tuple(analysis.outcome for analysis in view.body.analyses)
    plan = evolve(plan, preparation=evolve(plan.preparation, options=options), outcomes=outcomes)
    return list(map(shlex.quote, ["casmi", "select", file, *as_flags(plan)]))


def _key_name(key: str) -> str:
    return _KEY_NAMES.get(key, key.replace("_", " "))


def _in_words(value: object, key: str = "") -> str:
    """Write a setting or a decision without the punctuation of JSON, where that is clear."""
    if isinstance(value, dict):
        facts = ((name, each) for name, each in value.items() if each is not None)
        return "; ".join(f"{_key_name(name)}: {_in_words(each, name)}" for name, each in facts)
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) or "none"
    if isinstance(value, str) and any(map(str.isalnum, value)):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and key.startswith("coverage_"):
        return f"{value:.1%}"
    return "none" if value is None else json.dumps(value, ensure_ascii=False)
