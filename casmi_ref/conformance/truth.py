"""The oracle's answer to a request, and the case that is made from it.

An answer also records the conventions that it depends on. Only an answer that depends on none can
go into one of the paper's profiles.
"""

import math
from collections.abc import Iterable
from decimal import Context
from itertools import chain, pairwise
from typing import Any, cast

from attrs import evolve, field, frozen

import oracle
from casmi_ref.conformance.cases import (
    OPERATION_CLAUSES,
    PROFILES,
    Case,
    CorrectValues,
    Inputs,
    Real,
    input_features,
    input_settings,
)
from oracle.arithmetic import Number, to_fraction
from oracle.baselines import ESTIMATORS, conditional_information

DIGITS = 30
# The tolerance admits any sound code in double precision, and the ten digits that SAS and
# spreadsheets save by default. Closer agreement is reported as correct digits.
_TOLERANCE = 1e-9
_STATISTIC_ERROR_PER_ROW = 1e-13  # 2 n MIz multiplies the entropies' rounding errors by 2 n.
_ROUNDING_NOISE = 1e-60  # The oracle's value for a true 0 is smaller than this.
_NEAR_TIE = 1e-9
_MISSING_CLAUSES = {"category": "MIS-1", "pairwise": "MIS-2", "listwise": "MIS-3"}


@frozen
class Truth:
    """The oracle's answer to one input.

    `conventions` lists the clauses that the answer depends on, and that are not the paper's.
    `details` holds facts about a selection, such as its stop reason, that only a few cases ask for.
    """

    inputs: Inputs
    expected: CorrectValues
    intermediate: CorrectValues
    conventions: frozenset[str] = frozenset()
    details: CorrectValues = field(factory=CorrectValues)

    def to_case(
        self, profile: str, name: str, reason: str, *clauses: str, asks: Iterable[str] = ()
    ) -> Case:
        """Make the case whose id is `name`, which starts with the operation and a dot.

        `clauses` are cited besides those that the operation and its answer imply. `asks` names
        the details that an answer must also give.
        """
        operation = name.partition(".")[0]
        if PROFILES[profile] in ("paper", "capacity") and self.conventions:
            raise AssertionError(f"{name} depends on {sorted(self.conventions)}")
        cited = {
            *OPERATION_CLAUSES[operation],
            *clauses,
            *self.conventions,
            *self._clauses_shown(operation),
        }
        asked = cast(CorrectValues, {detail: self.details.get(detail) for detail in asks})
        tolerances = {"default": {"absolute": _TOLERANCE, "relative": _TOLERANCE}}
        if operation == "independence_test":
            error = float(f"{self.intermediate.get('n', 0) * _STATISTIC_ERROR_PER_ROW:.0e}")
            wide = {"absolute": max(_TOLERANCE, error), "relative": _TOLERANCE}
            tolerances |= {"statistic": wide, "p_value": wide}
        return Case(
            id=name,
            profile=profile,
            operation=operation,
            clauses=tuple(sorted(cited)),
            reason=reason,
            input=self.inputs,
            expected=self.expected | asked,
            intermediate=self.intermediate,
            tolerances=tolerances,
        )

    def _clauses_shown(self, operation: str) -> list[str]:
        """List the paper's clauses that only some inputs test, and that this input does."""
        inputs, has_stopped = self.inputs, self.details.get("stop_reason") == "no_improvement"
        can_be_negative = operation in ("mutual_information_z", "kappa_z", "casmi")
        shown = {
            "SCO-2": inputs.get("u", 1) != 1,
            "SCO-3": can_be_negative and self.expected.get("value", "").startswith("-"),
            "SEL-2": has_stopped and "SEL-3" not in self.conventions,
            "NUM-1": operation == "select" and "n_features" in inputs and "fill" not in inputs,
            "NUM-2": "fill" in inputs,
        }
        return [clause for clause, is_shown in shown.items() if is_shown]


def solve(operation: str, inputs: Inputs) -> Truth:
    """Ask the oracle for the answer to a request. Raise ValueError if the input is invalid."""
    if "counts" in inputs:
        counts = inputs["counts"]
        value, levels = real_text(getattr(oracle, operation)(counts)), sum(f > 0 for f in counts)
        steps: CorrectValues = {"n": sum(counts), "levels": levels, "singletons": counts.count(1)}
        return Truth(inputs, {"value": value}, steps)
    if "table" in inputs:
        return _solve_table(operation, inputs)
    if operation == "conditional_mutual_information":
        sample = oracle.Sample(input_features(inputs), inputs["outcome"])
        x, w = sample.names
        value = real_text(conditional_information(x, w, sample.profiles_of, ESTIMATORS["plugin"]))
        return Truth(inputs, {"value": value}, {"n": sample.n_rows})
    if operation == "aqi":
        value = real_text(oracle.aqi(input_features(inputs), inputs["outcome"]))
        # The AQI's selection is run only to find which clauses the case tests.
        u = round(1 / math.log(math.log(len(inputs["outcome"]))), 9)
        found = _solve_selection(inputs | {"alpha": 0.2, "u": u})
        return evolve(found, inputs=inputs, expected={"value": value}, intermediate={})
    if operation != "select_each":
        return _solve_selection(inputs)
    each = [_solve_selection(inputs | {"outcome": outcome}) for outcome in inputs["outcomes"]]
    joined = CorrectValues(selected=[name for one in each for name in one.expected["selected"]])
    joined["scores"] = [score for one in each for score in one.expected["scores"]]
    joined["sizes"] = [len(one.expected["selected"]) for one in each]
    return Truth(inputs, joined, {}, frozenset().union(*(one.conventions for one in each)))


def _solve_table(operation: str, inputs: Inputs) -> Truth:
    table, is_plugin = inputs["table"], operation == "mutual_information_plugin"
    x_counts = list(map(sum, table))
    steps: CorrectValues = {"n": sum(x_counts)}
    if operation == "kappa_half_width":
        if (width := oracle.kappa_half_width(table, inputs["level"])) is None:
            raise ValueError("there is no interval")
        steps["kappa"] = real_text(oracle.kappa_z(table))
        return Truth(inputs, {"value": real_text(width)}, steps)
    entropy = oracle.entropy_plugin if is_plugin else oracle.entropy_z
    x, y, xy = map(entropy, (x_counts, map(sum, zip(*table, strict=True)), chain(*table)))
    steps |= {"entropy_x": real_text(x), "entropy_y": real_text(y), "entropy_xy": real_text(xy)}
    information = real_text(x + y - xy if is_plugin else oracle.mutual_information_z(table))
    if operation.startswith("mutual_information"):
        return Truth(inputs, {"value": information}, steps)
    steps["mutual_information"] = information
    if operation == "independence_test":
        test = oracle.independence_test(table)
        steps = CorrectValues(df=test.df, statistic=real_text(test.statistic)) | steps
        conventions = frozenset({"SCR-3"} if _is_degenerate(test) else ())
        return Truth(inputs, {"p_value": _to_decimal(test.p_value)}, steps, conventions)
    kappa = real_text(oracle.kappa_z(table))
    if operation == "kappa_z":
        return Truth(inputs, {"value": kappa}, steps)
    steps |= {"kappa": kappa, "coverage": real_text(oracle.coverage(x_counts))}
    return Truth(inputs, {"value": real_text(oracle.casmi(table, inputs["u"]))}, steps)


def select_by_oracle(inputs: Inputs, *, without: Iterable[str] = ()) -> oracle.Selection:
    """Run the oracle's selection on an input, leaving out the settings named in `without`."""
    settings: dict[str, Any] = {k: v for k, v in input_settings(inputs).items() if k not in without}
    return oracle.select(input_features(inputs), inputs["outcome"], **settings)


def _solve_selection(inputs: Inputs) -> Truth:
    result = select_by_oracle(inputs)
    contests = [step.candidates for step in (*result.steps, result.rejected) if step]
    intermediate: CorrectValues = {
        "candidates": [{x: real_text(v) for x, v in contest.items()} for contest in contests]
    }
    if result.screen:
        intermediate["p_values"] = [_to_decimal(entry.p_value) for entry in result.screen]
        intermediate["passed"] = [entry.feature for entry in result.screen if entry.passed]
        intermediate["kappas"] = [real_text(step.kappa) for step in result.steps]
        intermediate["coverages"] = [real_text(step.coverage) for step in result.steps]
    details: CorrectValues = {
        "n_rows": result.n_rows,
        "stop_reason": result.stop_reason,
        "past_stop": sum(step.past_stop for step in result.steps),
        "sparse": [entry.feature for entry in result.screen if entry.sparse],
    }
    if result.steps and (first := result.steps[0]).runner_up:
        details |= {"tied": list(first.tied), "runner_up": first.runner_up}
        details["margin"] = real_text(first.margin)
    scores = [real_text(step.score) for step in result.steps]
    expected: CorrectValues = {"selected": list(result.selected), "scores": scores}
    conventions = _find_conventions(inputs, result)
    return Truth(inputs, expected, intermediate, conventions, details)


def _find_conventions(inputs: Inputs, result: oracle.Selection) -> frozenset[str]:
    """Find the conventions that this result depends on, such as the rule for a tie."""
    is_baseline = "method" in inputs
    margins = [step.margin for step in result.steps if step.margin is not None]
    gains = [] if is_baseline else _score_gains(inputs, result)
    gaps = [oracle.to_mpf(entry.p_value) - inputs["alpha"] for entry in result.screen]
    has_missing = any(None in column for column in inputs["columns"])
    is_flat = any(abs(gain) < _ROUNDING_NOISE for gain in gains)
    used = {
        _MISSING_CLAUSES[inputs.get("missing", "category")]: has_missing,
        "MIS-4": None in inputs["outcome"],
        "SCR-3": any(map(_is_degenerate, result.screen)),
        "SEL-3": is_flat or min(gains[:1], default=1) < 0,
        "BAS-2" if is_baseline else "SEL-4": any(step.tied for step in result.steps),
        "SEL-5": any(_ROUNDING_NOISE < abs(gap) < _NEAR_TIE for gap in (*margins, *gains, *gaps)),
        # The paper itself selects nothing if nothing passes the screen.
        "SEL-7": not result.steps and result.stop_reason != "nothing_passed_screen",
        "NUM-3": len(result.steps) < inputs.get("n_features", 0),
        "NUM-4": "max_features" in inputs or "max_score" in inputs,
        "BAS-3": inputs.get("estimator") == "z",
    }
    return frozenset(clause for clause, is_used in used.items() if is_used)


def _score_gains(inputs: Inputs, result: oracle.Selection) -> list[Number]:
    """List the change in score at each step where the stopping rule was applied."""
    if "fill" in inputs:
        result = select_by_oracle(inputs, without=("fill", "n_features"))
    scores = [oracle.to_mpf(step.score) for step in (*result.steps, result.rejected) if step]
    return [after - before for before, after in pairwise([0, *scores])]


def _is_degenerate(test: oracle.IndependenceTest | oracle.Screened) -> bool:
    return bool(test.df == 0 or test.statistic <= 0)


def real_text(value: Number) -> Real:
    """Write one of the oracle's numbers as text. A value within rounding error of 0 is "0"."""
    return Real("0") if abs(oracle.to_mpf(value)) < _ROUNDING_NOISE else _to_decimal(value)


def _to_decimal(value: Number) -> Real:
    """Round to 30 digits by integer arithmetic, so that no library's version changes the text."""
    context, exact = Context(prec=DIGITS), to_fraction(value)
    rounded = context.divide(exact.numerator, exact.denominator).normalize(context)
    return Real(format(rounded, "f" if rounded.adjusted() > -7 else "e"))
