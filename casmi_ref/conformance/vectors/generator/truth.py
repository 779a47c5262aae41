"""The oracle's answer to a request, and the conventions on which that answer depends."""

import math
from collections import Counter
from collections.abc import Mapping
from decimal import Context
from itertools import pairwise
from typing import Any

from attrs import frozen

import oracle
from oracle.arithmetic import to_fraction

DIGITS = 30
_ROUNDING_NOISE = 1e-60  # the oracle's, around a true 0
_NEAR_TIE = 1e-9
_DATA = ("names", "columns", "outcome", "outcomes")
_MISSING_CLAUSES = {"category": "MIS-1", "pairwise": "MIS-2", "listwise": "MIS-3"}


@frozen
class Truth:
    """`details` are asked for only by the cases on what a selection reports."""

    expected: dict[str, Any]
    intermediate: dict[str, Any]
    conventions: frozenset[str] = frozenset()
    details: Mapping[str, Any] = {}


def truth_of(operation: str, inputs: Mapping[str, Any]) -> Truth:
    """Raises ValueError where the input is invalid."""
    if "counts" in inputs:
        value, counts = getattr(oracle, operation)(inputs["counts"]), inputs["counts"]
        sizes = {"n": sum(counts), "levels": sum(f > 0 for f in counts)}
        return Truth({"value": real_text(value)}, sizes | {"singletons": counts.count(1)})
    if operation == "kappa_half_width":
        return _of_interval(**inputs)
    if operation == "mutual_information_plugin":
        return _of_plugin_table(inputs["table"])
    if operation == "conditional_mutual_information":
        return _of_conditional(inputs["columns"], inputs["outcome"])
    if operation == "aqi":
        return _of_aqi(inputs)
    if "table" in inputs:
        return _of_table(operation, **inputs)
    if operation != "select_each":
        return _of_selection(inputs)
    each = [_of_selection({**inputs, "outcome": outcome}) for outcome in inputs["outcomes"]]
    joined = {key: [v for one in each for v in one.expected[key]] for key in ("selected", "scores")}
    return Truth(
        joined | {"sizes": [len(one.expected["selected"]) for one in each]},
        {},
        frozenset().union(*(one.conventions for one in each)),
    )


def selection_of(inputs: Mapping[str, Any]) -> oracle.Selection:
    """The oracle's selection."""
    features = dict(zip(inputs["names"], inputs["columns"], strict=True))
    settings = {key: value for key, value in inputs.items() if key not in _DATA}
    return oracle.select(features, inputs["outcome"], **settings)


def _of_table(operation: str, table: list[list[int]], **settings: Any) -> Truth:
    answer = getattr(oracle, operation)(table, **settings)
    x_counts = list(map(sum, table))
    steps = {
        "n": sum(x_counts),
        "entropy_x": real_text(oracle.entropy_z(x_counts)),
        "entropy_y": real_text(oracle.entropy_z(map(sum, zip(*table, strict=True)))),
        "entropy_xy": real_text(oracle.entropy_z(f for row in table for f in row)),
    }
    if operation != "mutual_information_z":
        steps["mutual_information"] = real_text(oracle.mutual_information_z(table))
    if operation == "casmi":
        steps["kappa"] = real_text(oracle.kappa_z(table))
        steps["coverage"] = real_text(oracle.coverage(x_counts))
    if operation != "independence_test":
        return Truth({"value": real_text(answer)}, steps)
    return Truth(
        {"p_value": _decimal(answer.p_value)},
        {"df": answer.df, "statistic": real_text(answer.statistic)} | steps,
        frozenset({"SCR-3"} if _is_degenerate(answer) else ()),
    )


def _of_plugin_table(table: list[list[int]]) -> Truth:
    x = oracle.entropy_plugin(map(sum, table))
    y = oracle.entropy_plugin(map(sum, zip(*table, strict=True)))
    xy = oracle.entropy_plugin(f for row in table for f in row)
    steps = {"entropy_x": real_text(x), "entropy_y": real_text(y), "entropy_xy": real_text(xy)}
    return Truth({"value": real_text(x + y - xy)}, {"n": sum(map(sum, table))} | steps)


def _of_conditional(features: list[list[int]], y: list[int]) -> Truth:
    x, w = features

    def h(*columns: list[int]) -> Any:
        return oracle.entropy_plugin(Counter(zip(*columns, strict=True)).values())

    return Truth({"value": real_text(h(x, w) + h(w, y) - h(w) - h(x, w, y))}, {"n": len(y)})


def _of_interval(table: list[list[int]], level: float) -> Truth:
    width = oracle.kappa_half_width(table, level)
    if width is None:
        raise ValueError("there is no interval")
    steps = {"n": sum(map(sum, table)), "kappa": real_text(oracle.kappa_z(table))}
    return Truth({"value": real_text(width)}, steps)


def _of_aqi(inputs: Mapping[str, Any]) -> Truth:
    value = oracle.aqi(
        dict(zip(inputs["names"], inputs["columns"], strict=True)), inputs["outcome"]
    )
    # The selection only tells which draws suit, so u need not be exact.
    u = round(1 / math.log(math.log(len(inputs["outcome"]))), 9)
    selection = _of_selection({**inputs, "alpha": 0.2, "u": u})
    details = {**selection.details, "steps": len(selection.expected["selected"])}
    return Truth({"value": real_text(value)}, {}, selection.conventions, details)


def _of_selection(inputs: Mapping[str, Any]) -> Truth:
    result = selection_of(inputs)
    contests = [*result.steps, *filter(None, [result.rejected])]
    intermediate: dict[str, Any] = {
        "candidates": [{x: real_text(v) for x, v in step.candidates.items()} for step in contests]
    }
    if result.screen:
        intermediate |= {
            "p_values": [_decimal(entry.p_value) for entry in result.screen],
            "passed": [entry.feature for entry in result.screen if entry.passed],
            "kappas": [real_text(step.kappa) for step in result.steps],
            "coverages": [real_text(step.coverage) for step in result.steps],
        }
    details = {
        "n_rows": result.n_rows,
        "stop_reason": result.stop_reason,
        "past_stop": sum(step.past_stop for step in result.steps),
        "sparse": [entry.feature for entry in result.screen if entry.sparse],
    }
    if result.steps and (first := result.steps[0]).runner_up:
        details |= {"tied": list(first.tied), "runner_up": first.runner_up}
        details["margin"] = real_text(first.margin)
    expected = {
        "selected": list(result.selected),
        "scores": [real_text(s.score) for s in result.steps],
    }
    return Truth(expected, intermediate, _conventions(inputs, result), details)


def _conventions(inputs: Mapping[str, Any], result: oracle.Selection) -> frozenset[str]:
    """The clauses, not from the paper, that another implementation needs to get this result."""
    is_baseline = "method" in inputs
    margins = [step.margin for step in result.steps if step.margin is not None]
    rises = [] if is_baseline else _rises(inputs, result)
    gaps = [oracle.to_mpf(entry.p_value) - inputs["alpha"] for entry in result.screen]
    has_gaps = any(None in column for column in inputs["columns"])
    used = {
        _MISSING_CLAUSES[inputs.get("missing", "category")]: has_gaps,
        "MIS-4": None in inputs["outcome"],
        "SCR-3": any(map(_is_degenerate, result.screen)),
        "SEL-3": any(abs(rise) < _ROUNDING_NOISE for rise in rises)
        or min(rises[:1], default=1) < 0,
        "BAS-2" if is_baseline else "SEL-4": any(step.tied for step in result.steps),
        "SEL-5": any(_ROUNDING_NOISE < abs(gap) < _NEAR_TIE for gap in (*margins, *rises, *gaps)),
        "SEL-7": not result.steps,
        "NUM-3": len(result.steps) < inputs.get("n_features", 0),
        "NUM-4": "max_features" in inputs or "max_score" in inputs,
        "BAS-3": inputs.get("estimator") == "z",
    }
    return frozenset(clause for clause, is_used in used.items() if is_used)


def _rises(inputs: Mapping[str, Any], result: oracle.Selection) -> list[Any]:
    """The change of score at each step at which the stop rule was applied."""
    if "fill" in inputs:
        result = selection_of({k: v for k, v in inputs.items() if k not in ("fill", "n_features")})
    steps = [*result.steps, *filter(None, [result.rejected])]
    scores = map(oracle.to_mpf, [0, *(step.score for step in steps)])
    return [after - before for before, after in pairwise(scores)]


def _is_degenerate(test: oracle.IndependenceTest | oracle.Screened) -> bool:
    return bool(test.df == 0 or test.statistic <= 0)


def real_text(value: Any) -> str:
    """A number of the oracle's, as the vectors write it."""
    return "0" if abs(oracle.to_mpf(value)) < _ROUNDING_NOISE else _decimal(value)


def _decimal(value: Any) -> str:
    """Correctly rounded, by integer arithmetic: no library's printing can change it."""
    context, exact = Context(prec=DIGITS), to_fraction(value)
    rounded = context.divide(exact.numerator, exact.denominator).normalize(context)
    return format(rounded, "f" if rounded.adjusted() > -7 else "e")
