"""The mistakes that the kit can name, and an implementation that makes them on purpose.

A mistake's id is permanent. `Imitation` computes CASMI in plain doubles with any set of wrong
formulas, so that the diagnosis can see whether they would give an adapter's answers.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from attrs import frozen
from scipy.special import chdtr, chdtrc, digamma

from casmi_ref.conformance.cases import Inputs

# These mistakes are recognised by imitating them.
IMITATED = {
    "plugin_for_hz": "The plug-in entropy is used instead of Hz (ENT-3).",
    "hz_for_plugin": "Hz is used instead of the plug-in entropy (ENT-2, BAS-1).",
    "miller_madow": "The Miller-Madow estimator is used instead of Hz (ENT-3).",
    "hz_off_by_one": "The sum of 1/j in Hz runs to n. It must end at n - 1 (ENT-3).",
    "base_2": "Entropies are in bits. Use natural logarithms (ENT-1).",
    "base_10": "Logarithms are to base 10. Use natural ones (ENT-1).",
    "clipped_mi": "A negative MIz is replaced by 0. Leave it negative (SCO-3).",
    "kappa_over_hx": "MIz is divided by Hz(X), or the table is transposed. Use Hz(Y) (KAP-1).",
    "kappa_over_hxy": "MIz is divided by Hz(X,Y). Use Hz(Y) (KAP-1).",
    "no_coverage": "The score is kappa alone. Multiply it by the coverage (SCO-1).",
    "t1_for_coverage": "T1 is used instead of the coverage, 1 - T1 (COV-1).",
    "coverage_of_levels": "T1 divides the singletons by the levels. Divide by n (COV-1).",
    "coverage_of_cells": "T1 comes from the cells of X by Y. Take it from X alone (SCO-1).",
    "coverage_of_outcome": "T1 comes from Y. Take it from X (SCO-1).",
    "u_ignored": "The exponent u has no effect (SCO-2).",
    "no_df_term": "The statistic is 2 n MIz. Add df to it (SCR-1).",
    "unused_levels_in_df": "df counts levels that are never observed (SCR-1).",
    "lower_tail": "The p-value is the lower tail of chi-square. Take the upper (SCR-1).",
    "one_minus_cdf": "The p-value is 1 - cdf, which loses far tails. Ask for the upper tail.",
    "df_zero_passes": "A table with df = 0 gets p = 0, and passes the screen. Give it 1 (SCR-3).",
    "no_screen": "Features that fail the screen are still candidates (SCR-2).",
    "alpha_005": "The screen uses 0.05, whatever alpha is (SCR-2).",
    "no_joint": "Candidates are scored alone. Join each to those selected (SEL-1).",
    "labels_run_together": "Labels are joined with no separator, so 1,11 is 11,1 (SEL-1).",
    "goes_on_after_tie": "Selection goes on although the score is unchanged (SEL-3).",
    "never_stops": "Selection goes on although the score falls (SEL-2).",
    "missing_as_category": "Missing is a level, whatever the rule (MIS-2, MIS-3).",
    "missing_as_pairwise": "Deletion is pairwise, whatever the rule (MIS-1, MIS-3).",
    "missing_as_listwise": "All incomplete rows are dropped, whatever the rule (MIS-1, MIS-2).",
    "mrmr_sum": "MRMR subtracts the sum of the redundancies. Subtract their mean (BAS-1).",
    "baseline_stops_at_zero": "A baseline stops short of n_features at a criterion of 0 (BAS-1).",
    "aqi_drops_last_step": "The AQI omits the last step if no candidate is left after it (EXT-9).",
}
# The other mistakes show directly in the answers. See signs.py.
MISTAKES = IMITATED | {
    "tie_order": "An exact tie goes to a later column, by rule or by rounding (SEL-4).",
    "inexact_decision": "Rounding error decides a very close comparison (SEL-5).",
    "rounded_output": "The numbers are right, but rounded. Write at least 10 digits.",
    "single_precision": "The numbers are in single precision, with about 7 digits. Use doubles.",
    "log_of_zero": "An empty cell or level gives NaN or an error. Leave it out (ENT-1).",
    "needs_every_outcome": "A missing outcome gives an error. Drop the row (MIS-4).",
    "needs_a_selection": "An empty selection gives an error. Return it (SEL-7).",
    "needs_enough_features": "Too few features give an error. Return them all (NUM-3).",
    "zero_width_interval": "An interval is given where its variance is 0. Give none (EXT-8).",
    "no_input_check": "Some invalid input gets an answer. Refuse it (ERR-1 to ERR-3).",
}
# These are no longer named, but stored reports can hold them.
_RETIRED = {
    "cmim_uncapped": "CMIM's minimum leaves out I(X;Y) itself (BAS-1).",
    "integer_overflow": "Counts from 2^31 up cannot be taken, as with 32-bit integers.",
    "dense_tables": "Tables hold a cell for every combination of levels. Keep observed cells only.",
}


def explain_mistake(mistake: str) -> str:
    """Say what the mistake is, and how to correct it."""
    return (MISTAKES | _RETIRED)[mistake]


T = TypeVar("T")
_Counts = tuple[int, ...]
_Feature = Sequence[Hashable]
_Features = Mapping[str, _Feature]

_TIE = 1e-12
_LOG_OF_BASE = {"base_2": math.log(2), "base_10": math.log(10)}
_RULE_TAKEN = {f"missing_as_{rule}": rule for rule in ("category", "pairwise", "listwise")}

# A *variant* is a mistake that is made everywhere, or in only one part of a program. For example,
# "base_2/z" means that Hz is in bits but the plug-in entropy is not. VARIANTS gives its mistake.
_PARTS = {"base_2": ("z", "plugin"), "base_10": ("z", "plugin"), "unused_levels_in_df": ("select",)}
VARIANTS = {
    variant: mistake
    for mistake in IMITATED
    for variant in (mistake, *(f"{mistake}/{part}" for part in _PARTS.get(mistake, ())))
}


class _Table(NamedTuple):
    """The counts of the observed levels of X, of Y, and of the pairs (X, Y)."""

    x: _Counts
    y: _Counts
    xy: _Counts


@frozen
class Imitation:
    """An implementation that is correct except for these mistakes, which are keys of VARIANTS."""

    mistakes: frozenset[str] = frozenset()

    def answer(self, operation: str, inputs: Inputs) -> Mapping[str, object]:
        """Return the fields of the result. Raise ValueError for what it cannot imitate."""
        counts = tuple(f for f in inputs.get("counts", ()) if f)
        if operation == "coverage":
            return {"value": self._coverage(counts)}
        if "counts" in inputs:
            return {"value": self._entropy(counts, operation == "entropy_z")}
        if operation == "kappa_half_width":
            raise ValueError("No mistake in intervals is imitated.")
        if operation == "aqi":
            return {"value": self._aqi(inputs)}
        if operation == "conditional_mutual_information":
            x, w = inputs["columns"]
            return {"value": self._conditional(x, w, inputs["outcome"], z=False)}
        if "table" in inputs:
            return self._answer_table(operation, inputs["table"], inputs.get("u", 1))
        picks: list[tuple[str, float]] = []
        screen: dict[str, object] = {}
        for y in inputs.get("outcomes") or [inputs["outcome"]]:
            data = self._apply_missing_rule(inputs | {"outcome": y})
            if operation == "baseline":
                picks += self._run_baseline(*data, inputs).items()
            else:
                p_values, passed = self._screen(*data, inputs["alpha"])
                picks += self._select(*data, passed, inputs).items()
                screen = {"p_values": p_values, "passed": passed} if operation == "select" else {}
        return {"selected": [x for x, _ in picks], "scores": [s for _, s in picks], **screen}

    def _makes(self, mistake: str, part: str = "") -> bool:
        """Tell whether the mistake is made everywhere, or in this part of the program."""
        return mistake in self.mistakes or (bool(part) and f"{mistake}/{part}" in self.mistakes)

    def _choice(self, right: T, wrong: Mapping[str, T], part: str = "") -> T:
        """Return `right`, unless a mistake in `wrong` is made. Then return that mistake's value."""
        return next((wrong[mistake] for mistake in wrong if self._makes(mistake, part)), right)

    def _entropy(self, counts: _Counts, z: bool = True) -> float:
        """Return Hz if `z` is set, and otherwise the plug-in entropy."""
        n, unit = sum(counts), self._choice(1.0, _LOG_OF_BASE, "z" if z else "plugin")
        if self._makes("plugin_for_hz" if z else "hz_for_plugin"):
            z = not z
        if z and not self._makes("miller_madow"):
            last = _digamma(n + self._makes("hz_off_by_one"))
            total = math.fsum(f * (last - _digamma(f)) for f in counts)
        else:
            # The last term is Miller and Madow's correction.
            total = math.fsum(f * math.log(n / f) for f in counts) + z * (len(counts) - 1) / 2
        return total / (n or 1) / unit

    def _coverage(self, counts: _Counts) -> float:
        divisor = len(counts) if self._makes("coverage_of_levels") else sum(counts)
        t1 = counts.count(1) / divisor
        return t1 if self._makes("t1_for_coverage") else 1 - t1

    def _information(self, table: _Table, z: bool = True) -> float:
        x, y, xy = (self._entropy(counts, z) for counts in table)
        return max(x + y - xy, 0) if self._makes("clipped_mi") else x + y - xy

    def _conditional(self, x: _Feature, w: _Feature, y: _Feature, z: bool) -> float:
        # Both terms must use the same rows, so W is made missing wherever X is.
        known = [None if b is None else a for a, b in zip(w, x, strict=True)]
        both, alone = self._table([w, x], y), self._table([known], y)
        return self._information(both, z) - self._information(alone, z)

    def _kappa(self, table: _Table) -> float:
        divisor = self._choice(table.y, {"kappa_over_hx": table.x, "kappa_over_hxy": table.xy})
        return self._information(table) / self._entropy(divisor) if len(table.y) > 1 else 0

    def _score(self, table: _Table, u: float) -> float:
        if not table.xy or self._makes("no_coverage"):
            return self._kappa(table)
        others = {"coverage_of_cells": table.xy, "coverage_of_outcome": table.y}
        coverage = self._coverage(self._choice(table.x, others))
        return self._kappa(table) * math.pow(coverage, 1 if self._makes("u_ignored") else u)

    def _test(self, table: _Table, shape: tuple[int, int], part: str = "") -> dict[str, float]:
        """Test for independence. `shape` counts the levels of X and Y, even unobserved ones."""
        if not self._makes("unused_levels_in_df", part):
            shape = len(table.x), len(table.y)
        df = (shape[0] - 1) * (shape[1] - 1) if table.xy else 0
        statistic = 2 * sum(table.xy) * self._information(table)
        statistic += 0 if self._makes("no_df_term") else df
        if df == 0:
            p_value = float(not self._makes("df_zero_passes"))
        else:
            below, above = (float(tail(df, max(statistic, 0))) for tail in (chdtr, chdtrc))
            p_value = self._choice(above, {"lower_tail": below, "one_minus_cdf": 1 - below})
        return {"statistic": statistic, "df": df, "p_value": p_value}

    def _answer_table(self, operation: str, rows: list[list[int]], u: float) -> dict[str, float]:
        table = _sum_cells({(i, j): f for i, r in enumerate(rows) for j, f in enumerate(r) if f})
        if operation == "independence_test":
            return self._test(table, (len(rows), len(rows[0])))
        if operation.startswith("mutual_information"):
            return {"value": self._information(table, operation.endswith("z"))}
        return {"value": self._score(table, u) if operation == "casmi" else self._kappa(table)}

    def _table(self, columns: Sequence[_Feature], y: _Feature) -> _Table:
        return _tabulate(tuple(map(tuple, columns)), tuple(y), self._makes("labels_run_together"))

    def _apply_missing_rule(self, inputs: Inputs) -> tuple[_Features, _Feature]:
        rule = self._choice(inputs.get("missing", "category"), _RULE_TAKEN)
        rows = [
            tuple("missing" if label is None and rule == "category" else label for label in row)
            for row in zip(*inputs["columns"], inputs["outcome"], strict=True)
            if row[-1] is not None and not (rule == "listwise" and None in row)
        ]
        *columns, y = zip(*rows, strict=True)
        return dict(zip(inputs["names"], columns, strict=True)), y

    def _run_baseline(self, features: _Features, y: _Feature, inputs: Inputs) -> dict[str, float]:
        picks: dict[str, float] = {}
        while len(picks) < min(inputs["n_features"], len(features)):
            chosen = [features[name] for name in picks]
            rest = [name for name in features if name not in picks]
            name, value = _best({x: self._criterion(features[x], chosen, y, inputs) for x in rest})
            if self._makes("baseline_stops_at_zero") and abs(value) <= _TIE:
                break
            picks[name] = value
        return picks

    def _aqi(self, inputs: Inputs) -> float:
        data, u = self._apply_missing_rule(inputs), 1 / math.log(math.log(len(inputs["outcome"])))
        _, passed = self._screen(*data, alpha=0.2)
        scores = list(self._select(*data, passed, {"u": u}).values())
        if self._makes("aqi_drops_last_step") and len(scores) == len(passed) > 1:
            scores.pop()
        return 100 / (1 - math.log(scores[-1]) / math.e) if scores else 0

    def _screen(self, data: _Features, y: _Feature, alpha: float) -> tuple[list[float], list[str]]:
        """Return every feature's p-value, and the features that pass."""
        shapes = [(x, (len(set(x) - {None}), len(set(y)))) for x in data.values()]
        p_values = [self._test(self._table([x], y), k, "select")["p_value"] for x, k in shapes]
        alpha = self._choice(alpha, {"no_screen": 1, "alpha_005": 0.05})
        return p_values, [name for name, p in zip(data, p_values, strict=True) if p <= alpha]

    def _select(
        self, features: _Features, y: _Feature, passed: list[str], inputs: Inputs
    ) -> dict[str, float]:
        """Return the selected features in order, each with its score."""
        picks: dict[str, float] = {}
        wanted, pool, last = inputs.get("n_features"), passed, 0.0
        goes_on = wanted and "fill" not in inputs

        def score(name: str) -> float:
            joined = [name] if self._makes("no_joint") else [*picks, name]
            return self._score(self._table([features[part] for part in joined], y), inputs["u"])

        while len(picks) not in (wanted, inputs.get("max_features")):
            # Once Choice 2 fills from its ranking, the next unused name is the only candidate.
            rest = [name for name in pool if name not in picks][: None if pool is passed else 1]
            if last >= inputs.get("max_score", math.inf):
                break
            name, best = _best({name: score(name) for name in rest} or {"": -math.inf})
            if name and (goes_on or pool is not passed or self._rises(last, best)):
                picks[name] = last = best
            elif pool is passed and "fill" in inputs:
                pool = inputs["fill"]
            else:
                break
        return picks

    def _rises(self, before: float, after: float) -> bool:
        least = self._choice(_TIE, {"never_stops": -math.inf, "goes_on_after_tie": -_TIE})
        return after - before > least

    def _criterion(self, x: _Feature, chosen: list[_Feature], y: _Feature, inputs: Inputs) -> float:
        method, z = inputs["method"], inputs["estimator"] == "z"
        relevance = self._information(self._table([x], y), z)
        if method == "mim" or not chosen:
            return relevance
        if method == "mrmr":
            redundancy = sum(self._information(self._table([x], w), z) for w in chosen)
            return relevance - redundancy / (1 if self._makes("mrmr_sum") else len(chosen))
        if method == "cmim":
            return min(relevance, *(self._conditional(x, w, y, z) for w in chosen))
        pairs = [self._table([w, x], y) for w in chosen]
        terms = [self._information(table, z) for table in pairs]
        if method != "jmi":
            divisors = (self._entropy(table.xy, z) or 1 for table in pairs)
            terms = [term / divisor for term, divisor in zip(terms, divisors, strict=True)]
        return min(terms) if method == "njmim" else math.fsum(terms)


def _best(scores: Mapping[str, float]) -> tuple[str, float]:
    top = max(scores.values())
    return next((name, score) for name, score in scores.items() if score >= top - _TIE)


@lru_cache(maxsize=4096)  # The diagnosis tries every mistake on the same tables.
def _tabulate(columns: tuple[_Feature, ...], y: _Feature, runs_together: bool) -> _Table:
    """Cross-tabulate the joint of the columns with y, on the rows that have no missing label."""
    cells: Counter[tuple[Hashable, Hashable]] = Counter()
    for row, count in Counter(zip(*columns, y, strict=True)).items():
        if None not in row:
            cells["".join(map(str, row[:-1])) if runs_together else row[:-1], row[-1]] += count
    return _sum_cells(cells)


def _sum_cells(cells: Mapping[tuple[Hashable, Hashable], int]) -> _Table:
    x, y = Counter[Hashable](), Counter[Hashable]()
    for (row, column), count in cells.items():
        x[row] += count
        y[column] += count
    return _Table(tuple(x.values()), tuple(y.values()), tuple(cells.values()))


@lru_cache(maxsize=4096)
def _digamma(count: int) -> float:
    return float(digamma(float(count)))
