"""A methods paragraph for a paper, with its references."""

import re
from collections.abc import Iterator, Sequence

from casmi_ref.audit import data_account
from casmi_ref.audit.stored_extras import STORED_FORMS
from casmi_ref.audit.view import SUPPRESSED, AnalysisView
from casmi_ref.common.text import counted, listed, printable
from casmi_ref.selection.result import Selection

_REFERENCES = {
    "casmi": "Shi J, Zhang J, Ge Y. CASMI: an entropic feature selection method in Turing's "
    "perspective. Entropy 21(12), 1179 (2019). doi:10.3390/e21121179",
    "entropy": "Zhang Z. Entropy estimation in Turing's perspective. Neural Computation 24(5), "
    "1368-1389 (2012).",
    "coverage": "Good IJ. The population frequencies of species and the estimation of population "
    "parameters. Biometrika 40(3-4), 237-264 (1953).",
    "test": "Zhang J, Chen C. On 'A mutual information estimator with exponentially decaying "
    "bias' by Zhang and Zheng. Statistical Applications in Genetics and Molecular Biology 17(2) "
    "(2018).",
}
# A citation stands between zero bytes, so that no column's name can be taken for one.
_CITATION = re.compile(f"\0({'|'.join(_REFERENCES)})\0")
_MOST_NAMES = 30
_MOST_CLASSES = 5
_PREPARING = ("outcome", "binned", "regrouped")


def methods_paragraph(shown: AnalysisView) -> tuple[str, list[str]]:
    """Return the paragraph, and the references in the order in which it cites them."""
    record, selection = shown.view.record, shown.analysis.selection
    software = f"casmi-ref {shown.view.calculated_by} (specification {record.plan.specification})"
    # Users' text is spelled out first, so that it cannot hold the mark of a citation.
    sentences = [
        *map(printable, [*_rows(shown), *_classes(shown), *_columns(shown), *_missing(shown)]),
        *_method(selection),
        *_limits(selection),
        *_result(selection),
        *map(printable, [*limits_of_tests(shown), *_extras(shown)]),
        f"The calculation used {software}; the digest of its audit record is {record.digest}.",
    ]
    text = " ".join(sentences)
    cited = list(dict.fromkeys(_CITATION.findall(text)))
    text = _CITATION.sub(lambda match: f"[{cited.index(match[1]) + 1}]", text)
    return text, [_REFERENCES[key] for key in cited]


def limits_of_tests(shown: AnalysisView) -> Iterator[str]:
    """Say what the p-values and the scores do not allow for. The page repeats this beside them."""
    analysis, asked = shown.analysis, shown.view.body.plan.preparation
    # Validation counts the groups. If there are as many as rows, no subject has several.
    n_groups = [getattr(each, "n_groups", None) for each in analysis.extras.values()]
    is_grouped = asked.group and analysis.n_rows not in n_groups
    is_repeated = any(notice.code == "repeated_subjects" for notice in analysis.notices)
    if (is_grouped or is_repeated) and (analysis.screen or analysis.p_values):
        yield (
            "The tests treat every row as a separate subject, even where rows are grouped. If a "
            "subject has several rows, the p-values are too small, and noise can be selected."
        )
    for name in analysis.settings.include:
        if name in shown.cuts:
            bins = counted(len(shown.cuts[name][0]) + 1, "bin")
            yield (
                f"The included measurement {name} was held fixed only as {bins}, so a feature that "
                f"merely follows {name} within a bin can still be selected."
            )


def _rows(shown: AnalysisView) -> Iterator[str]:
    view, analysis, total = shown.view, shown.analysis, shown.view.body.table.n_rows
    rows, features = (
        counted(analysis.n_rows, "row"),
        counted(len(analysis.features), "candidate feature"),
    )
    if analysis.n_rows < total and not view.body.plan.preparation.count and not shown.hidden_totals:
        rows += f" (of {total:,} in the table)"
    if used := data_account.rows_of_steps(shown):
        rows += f", of which the steps used {used}"
    yield f"For the outcome {analysis.outcome}, we analysed {features} in {rows}."
    if any(each.name in _PREPARING for each in view.reading):
        yield "The table had already been prepared in Python, in steps that were not verified."
    if skipped := view.body.unread_lines.get("skipped"):
        yield f"Before that, {shown.rows(skipped)} of the file had been skipped on request."
    if above := view.body.unread_lines.get("title") if view.options.header_row else 0:
        yield f"The header was given, and {shown.rows(above)} above it went unread."
    for words, before, after in data_account.exclusions(shown):
        if not words:
            rows = shown.rows(before, is_hidden=before in shown.hidden_totals)
            many = "more" if after in shown.hidden_totals else f"{after:,}"
            yield f"By their counts, {rows} stood for {many} observations."
        elif before > after:
            yield f"We left out {shown.rows(before - after)} {words}."
    if view.options.na is not None:
        yield f"The values read as missing were {data_account.quoted(view.options.na) or 'blanks'}."


def _classes(shown: AnalysisView) -> Iterator[str]:
    analysis, classes = shown.analysis, shown.analysis.classes or ()
    if not classes:
        return
    are_all_shown, fewest = shown.n_shown_classes == len(classes), classes[-1].n_rows
    if len(classes) > _MOST_CLASSES:
        sizes = f", of {fewest:,} to {classes[0].n_rows:,} rows" * are_all_shown
        yield f"The outcome had {len(classes):,} classes{sizes}."
    else:
        parts = []
        for place, each in enumerate(classes):
            name = "one not named here"
            if each.label is not None:
                name = data_account.quoted([shown.labels.value(analysis.outcome, each.label)])
            parts.append(
                f"{name} ({shown.rows(each.n_rows, is_hidden=place >= shown.n_shown_classes)})"
            )
        yield f"The outcome's classes were {', '.join(parts)}."
    if are_all_shown:
        ratio = fewest / len(analysis.features)
        events = f"{ratio:,.1f}" if ratio >= 1 else f"{ratio:.2g}"
        yield f"Counting the smallest class as events gives {events} events per candidate feature."


def _columns(shown: AnalysisView) -> Iterator[str]:
    for reason, names in data_account.unused_columns(shown).items():
        if reason == data_account.COLUMN_REASONS["excluded"]:
            yield f"We excluded {_names(names)}."
        else:
            yield f"We did not use {_names(names)} ({reason})."
    if shown.view.body.plan.preparation.auto:
        yield (
            "As an extension of the published method, columns were prepared by fixed automatic "
            "rules that never look at their association with the outcome."
        )
    alike: dict[str, list[str]] = {}
    for name, each in data_account.recodings(shown).items():
        is_outcome = name == shown.analysis.outcome
        # The page's table has the cut points of automatic bins, which can be very many.
        told = "; ".join(x.words + x.details * (is_outcome or not x.is_automatic) for x in each)
        alike.setdefault(told, []).append(f"the outcome {name}" if is_outcome else name)
    yield from (f"In {_names(names)}, {told}." for told, names in alike.items())


def _missing(shown: AnalysisView) -> Iterator[str]:
    rule, gaps = shown.analysis.settings.missing, shown.analysis.missing_cells
    if gaps == {}:
        yield "No feature value was missing."
        return
    if gaps:
        n, cells = sum(gaps.values()), (row[1] for row in data_account.missing_table(shown)[1])
        values = f"{counted(n, 'value')} {'was' if n == 1 else 'were'}"
        values = "values were" if SUPPRESSED in cells else values
        yield f"In {counted(len(gaps), 'feature')}, {values} missing."
    if rule == "category":
        yield "A missing feature value was treated as a category."
    elif rule == "pairwise":
        yield "Each table used the rows complete for it."
    elif shown.analysis.flow is None:
        yield "Rows with any missing feature value were left out."


def _method(selection: Selection) -> Iterator[str]:
    settings = selection.settings
    if settings.method != "casmi":
        yield f"Features were selected greedily by {_baseline(settings.method, selection)}."
        yield "There was no screen, and no step was tested."
        return
    yield (
        "Features were selected by CASMI \0casmi\0, which adds at each step the feature that gives "
        "the highest joint score: the standardised mutual information with the outcome, from a "
        "low-bias entropy estimator \0entropy\0, times Turing's estimate of sample coverage "
        f"\0coverage\0 to the power u = {settings.u:.15g}."
    )
    if settings.calibrated:
        yield (
            "As an extension of the published method, its screen was replaced by a permutation "
            "test at each step, conditional on the features already selected and adjusted for the "
            f"step's candidates ({settings.permutations:,} permutations, seed {settings.seed}, "
            f"level {settings.alpha:.15g})."
        )
        if any(notice.code.startswith("uncalibrated_") for notice in selection.notices):
            yield "On these data, those tests may not hold their level."
    else:
        passed = sum(entry.passed for entry in selection.screen)
        yield (
            "Candidates were first screened by a chi-square test of independence \0test\0 at level "
            f"{settings.alpha:.15g}, which {passed:,} passed. The screen was not adjusted for "
            "testing several features, and the steps after it were not tested."
        )


def _baseline(name: str, selection: Selection) -> str:
    entropy = "the plug-in entropy"
    if selection.settings.estimator == "z":
        entropy = "a low-bias entropy estimator \0entropy\0 (an extension)"
    return f"the {name.upper()} criterion, as compared in \0casmi\0, with {entropy}"


def _limits(selection: Selection) -> Iterator[str]:
    settings = selection.settings
    if settings.n_features is None:
        tested = "no candidate passed the test or " * settings.calibrated
        yield f"The rule was to stop when {tested}the score no longer rose."
    else:
        yield f"The number of features asked for was {settings.n_features:,}."
    if settings.max_features is not None:
        yield f"Selection was limited to {counted(settings.max_features, 'feature')}."
    if settings.max_score is not None:
        yield f"It was also to stop at a score of {settings.max_score:.15g}."
    yield "Exact ties went to the earlier column."


def _result(selection: Selection) -> Iterator[str]:
    """Name the included, selected and added features apart. The method chose only the second."""
    settings, given = selection.settings, len(selection.settings.include)
    chosen = [step.feature for step in selection.steps[given:] if not step.past_stop]
    if given:
        included = _in_order(selection.selected[:given])
        yield f"As an extension, selection started from {included}, included whatever the data."
    if chosen:
        yield f"The features selected, in order, were: {_in_order(chosen)}."
    else:
        yield f"No {'other ' * bool(given)}feature was selected."
    if added := [step.feature for step in selection.steps if step.past_stop]:
        source = "by the same score"
        if isinstance(settings.fill, str):
            source = f"by {_baseline(settings.fill, selection)}"
        elif settings.fill is not None:
            source = "from a supplied ranking"
        yield (
            f"To reach the number asked for, we then added {_in_order(added)} {source}, past the "
            f"method's own stop{' and without passing its test' * settings.calibrated}."
        )


def _extras(shown: AnalysisView) -> Iterator[str]:
    extras = [shown.analysis.extras[key] for key in STORED_FORMS if key in shown.analysis.extras]
    for extra in extras:
        yield from extra.methods(shown.view.body.plan)
    if not any(extra.is_held_out for extra in extras):
        yield "The result was not validated on held-out rows."


def _names(names: Sequence[str]) -> str:
    return listed(names, _MOST_NAMES)


def _in_order(names: Sequence[str]) -> str:
    return printable(", ".join(names))
