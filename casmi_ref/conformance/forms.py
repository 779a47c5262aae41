"""Other published forms of the baselines.

The paper names its baselines but gives no formulas, so the kit accepts each of these forms, in
natural units, in bits or in base 10.
"""

from collections.abc import Callable, Sequence
from functools import cache

from attrs import evolve, frozen

import oracle
from casmi_ref.conformance.cases import PROFILES, Case, CorrectValues, Inputs, Real, input_features
from casmi_ref.conformance.truth import real_text
from oracle.arithmetic import Number, mp
from oracle.baselines import ESTIMATORS, conditional_information, criterion

_UNITS = {"_in_bits": 2, "_in_base_10": 10}
_TIE = 1e-45


@frozen
class Form:
    """A criterion for a candidate X, given the features W that are already selected.

    The criterion has one term for each W, and `combine` computes it from I(X;Y) and those terms.
    A term is I(X;Y|W) if `is_conditional` is set. Otherwise it is the method's criterion in BAS-1,
    as if that W were the only selected feature.
    """

    formula: str
    combine: Callable[[Number, list[Number]], Number]
    is_conditional: bool = False


def _mean(_: Number, terms: list[Number]) -> Number:
    return sum(terms) / len(terms)


def _quotient(relevance: Number, terms: list[Number]) -> Number:
    redundancy = relevance - _mean(relevance, terms)
    return relevance / (redundancy if abs(redundancy) > _TIE else _TIE)


# A form's name starts with its method.
FORMS = {
    "jmi_mean": Form("mean I(X,W;Y)", _mean),
    "jmi_conditional_sum": Form("sum I(X;Y|W)", lambda _, terms: sum(terms), is_conditional=True),
    # This formula equals the mean of I(X;Y|W).
    "jmi_expanded": Form("I(X;Y) - mean I(X;W) + mean I(X;W|Y)", _mean, is_conditional=True),
    "cmim_uncapped": Form("min I(X;Y|W)", lambda _, terms: min(terms), is_conditional=True),
    "mrmr_quotient": Form("I(X;Y) / mean I(X;W)", _quotient),
    "mrmr_total": Form("sum (I(X;Y) - I(X;W))", lambda _, terms: sum(terms)),
    "disr_mean": Form("mean I(X,W;Y)/H(X,W,Y)", _mean),
}


def list_forms(method: str) -> list[str]:
    """List the names of a method's forms, simplest first, except for the form in BAS-1."""
    others = [name for name in FORMS if name.startswith(f"{method}_")]
    return [*others, *(name + unit for unit in _UNITS for name in (method, *others))]


def describe_form(name: str) -> str:
    """Say in a sentence that a method was judged in this form."""
    form, unit = _split_name(name)
    formula = (form.formula if form else "as in BAS-1") + f",{unit.replace('_', ' ')}" * bool(unit)
    return f"{name.partition('_')[0].upper()} was judged in the form {name}: {formula}."


def _split_name(name: str) -> tuple[Form | None, str]:
    unit = next(filter(name.endswith, _UNITS), "")
    return FORMS.get(name.removesuffix(unit)), unit


def restate_in_form(case: Case, name: str, preferred: Sequence[object] = ()) -> Case:
    """Return a case of `baseline` with the answer that the named form gives.

    Another form can tie where the form in BAS-1 does not. The paper has no rule for ties, so in
    its cases a tie goes to the feature that the adapter picked, which `preferred` lists.
    """
    form, unit = _split_name(name)
    picks, contests = (case.expected or {})["selected"], case.intermediate["candidates"]
    if form:
        is_free = PROFILES[case.profile] != "convention"
        picks, contests = _select(case.input, form, preferred if is_free else ())
    if unit:
        # Some criteria are ratios, which are the same in any unit. For those, only the first step
        # is rescaled, because its score is always I(X;Y).
        scaled = 1 if name.startswith(("disr", "njmim", "mrmr_quotient")) else len(contests)
        contests = [
            {x: real_text(mp.mpf(text) / mp.ln(_UNITS[unit])) for x, text in contest.items()}
            for contest in contests[:scaled]
        ] + contests[scaled:]
    scores = [contest[pick] for pick, contest in zip(picks, contests, strict=True)]
    expected: CorrectValues = {"selected": picks, "scores": scores}
    return evolve(case, expected=expected, intermediate={"candidates": contests})


def _select(
    inputs: Inputs, form: Form, preferred: Sequence[object]
) -> tuple[list[str], list[dict[str, Real]]]:
    """Return the features that a form picks, and every candidate's criterion at each step."""
    rule, entropy = inputs.get("missing", "category"), cache(ESTIMATORS[inputs["estimator"]])
    profiles_of = cache(oracle.Sample(input_features(inputs), inputs["outcome"], rule).profiles_of)

    @cache
    def term(x: str, *given: str) -> Number:
        """Return the term for one selected feature, or I(X;Y) if none is given."""
        if given and form.is_conditional:
            return oracle.to_mpf(conditional_information(x, given[0], profiles_of, entropy))
        return oracle.to_mpf(criterion(inputs["method"], x, given, profiles_of, entropy))

    picks: list[str] = []
    contests = []
    for step in range(min(inputs["n_features"], len(inputs["names"]))):
        values = {
            x: form.combine(term(x), [term(x, w) for w in picks]) if picks else term(x)
            for x in inputs["names"]
            if x not in picks
        }
        best = max(values.values())
        tied = [x for x, value in values.items() if best - value <= _TIE]
        picks.append(next((x for x in tied if x in preferred[step : step + 1]), tied[0]))
        contests.append({x: real_text(value) for x, value in values.items()})
    return picks, contests
