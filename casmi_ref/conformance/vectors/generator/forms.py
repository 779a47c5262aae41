"""Other forms of the baselines. The paper gives no formulas, so each is a right reading of it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from attrs import evolve, frozen

import oracle
from casmi_ref.conformance.vectors.cases import PROFILES, Case
from casmi_ref.conformance.vectors.generator.truth import real_text

_UNITS = {"_in_bits": 2, "_in_base_10": 10}
_TIE = 1e-45
_OUTCOME = ""


class _Terms:
    """The oracle's information terms for one input. Each uses the rows complete for X and W."""

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        rule = inputs.get("missing", "category")
        rows = [
            [0 if label is None and rule == "category" else label for label in row]
            for row in zip(*inputs["columns"], inputs["outcome"], strict=True)
            if row[-1] is not None and not (rule == "listwise" and None in row)
        ]
        self._columns = dict(
            zip([*inputs["names"], _OUTCOME], zip(*rows, strict=True), strict=True)
        )
        self._estimator = oracle.entropy_z if inputs["estimator"] == "z" else oracle.entropy_plugin
        self._entropies = cache(self._entropies_of)

    def relevance(self, x: str) -> Any:
        h = self._entropies(x, x)
        return h("x") + h("y") - h("xy")

    def redundancy(self, x: str, w: str) -> Any:
        h = self._entropies(x, w)
        return h("x") + h("w") - h("xw")

    def joint(self, x: str, w: str) -> Any:
        h = self._entropies(x, w)
        return h("xw") + h("y") - h("xwy")

    def symmetric(self, x: str, w: str) -> Any:
        return self.joint(x, w) / (self._entropies(x, w)("xwy") or 1)

    def conditional(self, x: str, w: str) -> Any:
        h = self._entropies(x, w)
        return h("xw") + h("wy") - h("w") - h("xwy")

    def _entropies_of(self, x: str, w: str) -> Callable[[str], Any]:
        triples = zip(self._columns[x], self._columns[w], self._columns[_OUTCOME], strict=True)
        cells = Counter(triple for triple in triples if None not in triple)

        @cache
        def entropy(variables: str) -> Any:
            positions = ["xwy".index(variable) for variable in variables]
            counts: Counter[object] = Counter()
            for cell, count in cells.items():
                counts[tuple(cell[position] for position in positions)] += count
            return oracle.to_mpf(self._estimator(counts.values()) if counts else 0)

        return entropy


@frozen
class Form:
    """A criterion for a candidate X, given the features W that are already selected."""

    method: str
    formula: str
    criterion: Callable[[_Terms, str, Sequence[str]], Any]
    changes_picks: bool = False


def _quotient(terms: _Terms, x: str, chosen: Sequence[str]) -> Any:
    redundancy = sum(terms.redundancy(x, w) for w in chosen) / len(chosen)
    return terms.relevance(x) / (redundancy if abs(redundancy) > _TIE else _TIE)


FORMS = {
    "jmi_mean": Form(
        "jmi", "mean I(X,W;Y)", lambda t, x, ws: sum(t.joint(x, w) for w in ws) / len(ws)
    ),
    "jmi_conditional_sum": Form(
        "jmi", "sum I(X;Y|W)", lambda t, x, ws: sum(t.conditional(x, w) for w in ws)
    ),
    "jmi_expanded": Form(
        "jmi",
        "I(X;Y) - mean I(X;W) + mean I(X;W|Y)",
        lambda t, x, ws: sum(t.conditional(x, w) for w in ws) / len(ws),  # The two are equal.
    ),
    "cmim_uncapped": Form(
        "cmim", "min I(X;Y|W)", lambda t, x, ws: min(t.conditional(x, w) for w in ws), True
    ),
    "mrmr_quotient": Form("mrmr", "I(X;Y) / mean I(X;W)", _quotient, True),
    "mrmr_total": Form(
        "mrmr",
        "sum (I(X;Y) - I(X;W))",
        lambda t, x, ws: sum(t.relevance(x) - t.redundancy(x, w) for w in ws),
    ),
    "disr_mean": Form(
        "disr",
        "mean I(X,W;Y)/H(X,W,Y)",
        lambda t, x, ws: sum(t.symmetric(x, w) for w in ws) / len(ws),
    ),
}


def forms_of(method: str) -> list[str]:
    """The names of a method's forms other than BAS-1's in natural units, the plainest first."""
    others = [name for name, form in FORMS.items() if form.method == method]
    return [*others, *(name + unit for unit in _UNITS for name in (method, *others))]


def described(name: str) -> str:
    """A form in words."""
    form, unit = _parts_of(name)
    formula = form.formula if form else "as in BAS-1"
    return f"{formula},{unit.replace('_', ' ')}" if unit else formula


def _parts_of(name: str) -> tuple[Form | None, str]:
    unit = next(filter(name.endswith, _UNITS), "")
    return FORMS.get(name.removesuffix(unit)), unit


def in_form(case: Case, name: str, preferred: Sequence[Any] = ()) -> Case:
    """A case of `baseline`, with the answer that a form gives.

    The paper's cases have no ties in BAS-1's form, but can have them in another. The paper does
    not say how to break those, so they go to the pick of `preferred` at that step.
    """
    form, unit = _parts_of(name)
    picks, contests = (case.expected or {})["selected"], case.intermediate["candidates"]
    if form:
        is_free = PROFILES[case.profile] != "convention"
        picks, contests = _steps(case.input, form, preferred if is_free else ())
    if unit:
        # A ratio of two informations has no unit. Every first step is I(X;Y), which has one.
        are_ratios = name.startswith(("disr", "njmim", "mrmr_quotient"))
        nats = oracle.to_mpf(oracle.entropy_plugin([1] * _UNITS[unit]))
        contests = [
            contest
            if step and are_ratios
            else {x: real_text(nats.context.mpf(text) / nats) for x, text in contest.items()}
            for step, contest in enumerate(contests)
        ]
    scores = [contest[pick] for pick, contest in zip(picks, contests, strict=True)]
    expected = {"selected": picks, "scores": scores}
    return evolve(case, expected=expected, intermediate={"candidates": contests})


def _steps(
    inputs: Mapping[str, Any], form: Form, preferred: Sequence[Any]
) -> tuple[list[str], list[dict[str, str]]]:
    terms = _Terms(inputs)
    picks: list[str] = []
    contests = []
    for step in range(min(inputs["n_features"], len(inputs["names"]))):
        values = {
            x: form.criterion(terms, x, picks) if picks else terms.relevance(x)
            for x in inputs["names"]
            if x not in picks
        }
        best = max(values.values())
        tied = [x for x, value in values.items() if best - value <= _TIE]
        picks.append(next((x for x in tied if x in preferred[step : step + 1]), tied[0]))
        contests.append({x: real_text(value) for x, value in values.items()})
    return picks, contests
