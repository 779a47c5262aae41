"""A methods paragraph for a paper, with its references."""

import re
from collections.abc import Iterator, Sequence

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.reporting import data_account
from casmi_ref.audit.reporting.view import View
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
# Between zero bytes, so that no column's name is taken for one.
_CITATION = re.compile(f"\0({'|'.join(_REFERENCES)})\0")
_MOST_NAMES = 30
_MOST_CLASSES = 5
_PREPARING = ("outcome", "binned", "regrouped")


def methods_paragraph(view: View, analysis: Json, selection: Selection) -> tuple[str, list[str]]:
    """The paragraph, and the references in the order in which it cites them."""
    software = f"casmi-ref {view.version} (specification {view.content['specification']})"
    digest = view.content["digest"]
    # Users' text is spelled out first, so that it cannot hold the mark of a citation.
    sentences = [
        *map(printable, _rows(view, analysis)),
        *map(printable, _classes(view, analysis)),
        *map(printable, _columns(view, analysis)),
        *_method(selection),
        *_limits(selection),
        *_result(selection),
        *_extensions(view, analysis, selection),
        f"The calculation used {software}; the digest of its audit record is {digest}.",
    ]
    text = " ".join(sentences)
    cited = list(dict.fromkeys(_CITATION.findall(text)))
    text = _CITATION.sub(lambda match: f"[{cited.index(match[1]) + 1}]", text)
    return text, [_REFERENCES[key] for key in cited]


def _rows(view: View, analysis: Json) -> Iterator[str]:
    total, outcome = view.content["table"]["n_rows"], analysis["outcome"]
    rows = counted(analysis["n_rows"], "row")
    features = counted(len(analysis["features"]), "candidate feature")
    is_part = analysis["n_rows"] < total and not view.request.preparation.count
    of = f" (of {total:,} in the table)" * is_part
    if used := data_account.rows_of_steps(analysis):
        of += f", of which the steps used {used}"
    yield f"For the outcome {outcome}, we analysed {features} in {rows}{of}."
    if any(each["name"] in _PREPARING for each in view.reading):
        yield "The table had already been prepared in Python, in steps that were not verified."
    if skipped := view.rows_left_out.get("skipped"):
        yield f"Before that, {counted(skipped, 'line')} of the file had been skipped on request."
    if above := view.rows_left_out.get("title") if view.options.header_row else 0:
        yield f"The header was given, and {counted(above, 'line')} above it went unread."
    for words, before, after in data_account.exclusions(view, analysis):
        if not words:
            yield f"By their counts, {counted(before, 'row')} stood for {after:,} observations."
        elif before > after:
            yield f"We left out {counted(before - after, 'row')} {words}."
    if view.options.na is not None:
        yield f"The values read as missing were {data_account.quoted(view.options.na) or 'blanks'}."


def _classes(view: View, analysis: Json) -> Iterator[str]:
    if len(found := analysis["classes"] or []) > _MOST_CLASSES:
        rows = f"{found[-1]['n_rows']:,} to {found[0]['n_rows']:,} rows"
        yield f"The outcome had {len(found):,} classes, of {rows}."
    elif classes := data_account.classes(view, analysis):
        sizes = (
            f"{'one not named here' if each['label'] is None else data_account.quoted([name])} "
            f"({counted(n, 'row')})"
            for each, (name, n) in zip(found, classes, strict=True)
        )
        yield f"The outcome's classes were {', '.join(sizes)}."


def _columns(view: View, analysis: Json) -> Iterator[str]:
    for reason, names in data_account.left_out(view, analysis).items():
        if reason == data_account.COLUMN_REASONS["excluded"]:
            yield f"We excluded {_names(names)}."
        else:
            yield f"We did not use {_names(names)} ({reason})."
    changes = data_account.recodings(view, analysis)
    if view.request.preparation.auto:
        yield (
            "As an extension of the published method, columns were prepared by fixed automatic "
            "rules that never look at their association with the outcome."
        )
    alike: dict[str, list[str]] = {}
    for name, each in changes.items():
        is_outcome = name == analysis["outcome"]
        # The report's table has the cut points of automatic bins, which can be very many.
        told = "; ".join(x.words + x.details * (is_outcome or not x.is_automatic) for x in each)
        alike.setdefault(told, []).append(f"the outcome {name}" if is_outcome else name)
    yield from (f"In {_names(names)}, {told}." for told, names in alike.items())
    yield from _missing(view, analysis)


def _missing(view: View, analysis: Json) -> Iterator[str]:
    rule, gaps = view.request.settings.missing, analysis["missing_cells"]
    if gaps == {}:
        yield "No feature value was missing."
        return
    if gaps:
        n = sum(gaps.values())
        values = f"{counted(n, 'value')} {'was' if n == 1 else 'were'}"
        yield f"In {counted(len(gaps), 'feature')}, {values} missing."
    if rule == "category":
        yield "A missing feature value was treated as a category."
    elif rule == "pairwise":
        yield "Each table used the rows complete for it."
    elif analysis["flow"] is None:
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
    """The features in three groups, since the method itself chose only the second."""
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


def _extensions(view: View, analysis: Json, selection: Selection) -> Iterator[str]:
    seed = selection.settings.seed
    if intervals := analysis["intervals"]:
        yield (
            f"As an extension, nominal {100 * intervals['level']:g}% large-sample intervals were "
            "computed, which do not allow for selection."
        )
    if stability := analysis["stability"]:
        yield (
            f"As an extension, selection was repeated on {stability['subsamples']:,} subsamples of "
            f"{stability['subsample_size']:,} rows, drawn without replacement (seed {seed})."
        )
    if held_out := analysis["validation"]:
        groups = held_out["n_groups"]
        unbroken = "" if groups is None else f", each of {groups:,} groups staying in one fold"
        yield (
            f"As an extension, the features' binning, pooling and selection were repeated in each "
            f"of {held_out['folds']:,} folds (seed {seed}){unbroken}; on the held-out rows, kappa "
            f"was {held_out['kappa']:.3f} (one-sided 95% lower bound {held_out['low']:.3f})."
        )
        if any(rule.cuts is not None for rule in view.request.preparation.bins):
            yield "Supplied cut points were the same in every fold."
    else:
        yield "The result was not validated on held-out rows."


def _names(names: Sequence[str]) -> str:
    return listed(names, _MOST_NAMES)


def _in_order(names: Sequence[str]) -> str:
    return printable(", ".join(names))
