"""A methods paragraph for a paper, with its references."""

import re
from collections.abc import Iterator

from casmi_ref.audit.records.hashes import Json
from casmi_ref.selection import Selection
from casmi_ref.wording.text import counted, listed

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
_MISSING = {
    "category": "Any missing feature value was treated as a category.",
    "pairwise": "Each table used the rows complete for it.",
    "listwise": "Rows with any missing feature value were left out.",
}
_BINS = {
    "width": "into bins of equal width",
    "frequency": "into bins of equal frequency",
    "cuts": "at given points",
    "supervised": "at the point most informative about the outcome in these data",
}


def methods_paragraph(content: Json, analysis: Json, selection: Selection) -> tuple[str, list[str]]:
    """The paragraph, and the references in the order in which it cites them."""
    version, specification = content["environment"]["package"], content["specification"]
    software = f"casmi-ref {version} (specification {specification})"
    sentences = [
        *_data(content, analysis),
        *_method(selection),
        *_limits(selection),
        *_extensions(analysis),
        f"The features selected, in order, were: {', '.join(selection.selected)}."
        if selection.steps
        else "No feature was selected.",
        f"The calculation used {software}; the digest of its audit record is {content['digest']}.",
    ]
    text = " ".join(sentences)
    cited = list(dict.fromkeys(_CITATION.findall(text)))
    text = _CITATION.sub(lambda match: f"[{cited.index(match[1]) + 1}]", text)
    return text, [_REFERENCES[key] for key in cited]


def _data(content: Json, analysis: Json) -> Iterator[str]:
    total = content["table"]["n_rows"]
    rows = counted(analysis["n_rows"], "row")
    if analysis["n_rows"] < total:
        also = " or a missing feature value" * (analysis["settings"]["missing"] == "listwise")
        rows += f" (of {total:,}; the others had a missing outcome{also})"
    features = counted(len(analysis["features"]), "candidate feature")
    yield f"For the outcome {analysis['outcome']}, we analysed {features} in {rows}."
    for decision in analysis["decisions"]:
        match decision["name"], decision["value"]:
            case "exclude", [*names] if names:
                yield f"We excluded {listed(list(map(str, names)))} beforehand."
            case "binned", {"column": column, "method": str(method), "cuts": [*cuts]}:
                points = "cut point" + "s" * (len(cuts) > 1)
                at = f" ({points} {', '.join(map(str, cuts))})" if cuts else ""
                yield f"The column {column} was cut {_BINS.get(method, method)}{at}."
            case "regrouped", {"column": column, "levels_before": before, "levels_after": after}:
                yield f"The {before} levels of {column} were merged into {after}."
    yield _MISSING[analysis["settings"]["missing"]]


def _method(selection: Selection) -> Iterator[str]:
    settings = selection.settings
    if settings.method != "casmi":
        yield f"Features were selected greedily by {_baseline(settings.method, selection)}."
        return
    yield (
        "Features were selected by CASMI \0casmi\0, which adds at each step the feature that gives "
        "the highest joint score: the standardised mutual information with the outcome, from a "
        "low-bias entropy estimator \0entropy\0, times Turing's estimate of sample coverage "
        f"\0coverage\0 to the power u = {settings.u:g}."
    )
    if settings.calibrated:
        yield (
            "As an extension of the published method, its screen was replaced by a permutation "
            "test at each step, conditional on the features already selected and adjusted for the "
            f"step's candidates ({settings.permutations:,} permutations, seed {settings.seed}, "
            f"level {settings.alpha:g})."
        )
    else:
        passed = sum(entry.passed for entry in selection.screen)
        yield (
            "Candidates were first screened by a chi-square test of independence \0test\0 at level "
            f"{settings.alpha:g}, which {passed:,} passed."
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
    if past := sum(step.past_stop for step in selection.steps):
        source = "by the same score"
        if isinstance(settings.fill, str):
            source = f"by {_baseline(settings.fill, selection)}"
        elif settings.fill is not None:
            source = "from a given ranking"
        yield f"Past the method's own stop, {counted(past, 'feature')} followed {source}."
    if settings.max_features is not None:
        yield f"Selection was limited to {counted(settings.max_features, 'feature')}."
    if settings.max_score is not None:
        yield f"It was also to stop at a score of {settings.max_score:g}."
    yield "Exact ties went to the earlier column."


def _extensions(analysis: Json) -> Iterator[str]:
    if intervals := analysis["intervals"]:
        yield (
            f"As an extension, nominal {100 * intervals['level']:g}% large-sample intervals were "
            "computed, which do not allow for selection."
        )
    if stability := analysis["stability"]:
        yield (
            f"As an extension, selection was repeated on {stability['subsamples']:,} subsamples of "
            f"{stability['subsample_size']:,} rows, drawn without replacement (seed "
            f"{analysis['settings']['seed']})."
        )
