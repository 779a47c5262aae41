"""CASMI in plain doubles, with mistakes made on purpose, to see whether they give an answer."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from attrs import frozen
from scipy.special import chdtr, chdtrc, digamma

from casmi_ref.conformance.grading.causes.mistakes import IMITATED

T = TypeVar("T")
Cells = Counter[tuple[Hashable, Hashable]]
Column = Sequence[Any]

_TIE = 1e-12
_LOG_OF_BASE = {"base_2": math.log(2), "base_10": math.log(10)}
_RULE_TAKEN = {f"missing_as_{rule}": rule for rule in ("category", "pairwise", "listwise")}


# A program can make these mistakes in one part alone. "base_2/z" is bits in Hz only.
_PARTS = {"base_2": ("z", "plugin"), "base_10": ("z", "plugin"), "unused_levels_in_df": ("select",)}
VARIANTS = tuple(
    variant
    for mistake in IMITATED
    for variant in (mistake, *(f"{mistake}/{part}" for part in _PARTS.get(mistake, ())))
)


@frozen
class Imitation:
    """An implementation that is right but for these mistakes, each one of VARIANTS."""

    mistakes: frozenset[str] = frozenset()

    def answer(self, operation: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of its result."""
        if "counts" in inputs:
            counts = inputs["counts"]
            if operation == "coverage":
                return {"value": self._coverage(counts)}
            return {"value": self._entropy(counts, operation == "entropy_z")}
        if operation == "kappa_half_width":
            raise ValueError("No mistake in intervals is imitated.")
        if operation == "aqi":
            return {"value": self._aqi(inputs)}
        if operation == "conditional_mutual_information":
            x, w = inputs["columns"]
            return {"value": self._conditional(x, w, inputs["outcome"], z=False)}
        if "table" in inputs:
            return self._of_table(operation, inputs["table"], inputs.get("u", 1))
        if operation != "select_each":
            return self._of_columns(inputs)
        each = [self._of_columns({**inputs, "outcome": y}) for y in inputs["outcomes"]]
        return {key: [v for one in each for v in one[key]] for key in ("selected", "scores")}

    def _makes(self, mistake: str, part: str = "") -> bool:
        return mistake in self.mistakes or (bool(part) and f"{mistake}/{part}" in self.mistakes)

    def _choice(self, right: T, wrong: Mapping[str, T], part: str = "") -> T:
        """The value that one of its mistakes puts in the place of the right one."""
        return next((wrong[mistake] for mistake in wrong if self._makes(mistake, part)), right)

    def _entropy(self, counts: Collection[int], z: bool = True) -> float:
        seen, n = [f for f in counts if f], sum(counts)
        unit = self._choice(1.0, _LOG_OF_BASE, "z" if z else "plugin")
        if self._makes("plugin_for_hz" if z else "hz_for_plugin"):
            z = not z
        if z and not self._makes("miller_madow"):
            last = n + self._makes("hz_off_by_one")
            total = math.fsum(f * (_digamma(last) - _digamma(f)) for f in seen)
        else:
            total = math.fsum(f * math.log(n / f) for f in seen) + z * (len(seen) - 1) / 2
        return total / (n or 1) / unit

    def _coverage(self, counts: Collection[int]) -> float:
        seen = [f for f in counts if f]
        unseen = seen.count(1) / (len(seen) if self._makes("coverage_of_levels") else sum(seen))
        return unseen if self._makes("t1_for_coverage") else 1 - unseen

    def _information(self, cells: Cells, z: bool = True) -> float:
        x, y = (self._entropy(_margin(cells, side), z) for side in (0, 1))
        information = x + y - self._entropy(cells.values(), z)
        return max(information, 0) if self._makes("clipped_mi") else information

    def _conditional(self, x: Column, w: Column, y: Column, z: bool) -> float:
        known = [None if b is None else a for a, b in zip(w, x, strict=True)]
        both, alone = self._cells([w, x], y), self._cells([known], y)
        return self._information(both, z) - self._information(alone, z)

    def _kappa(self, cells: Cells) -> float:
        x, y = _margin(cells, 0), _margin(cells, 1)
        if len(y) < 2:
            return 0
        divisor = self._choice(y, {"kappa_over_hx": x, "kappa_over_hxy": cells.values()})
        return self._information(cells) / self._entropy(divisor)

    def _score(self, cells: Cells, u: float) -> float:
        if not cells or self._makes("no_coverage"):
            return self._kappa(cells)
        others = {"coverage_of_cells": cells.values(), "coverage_of_outcome": _margin(cells, 1)}
        coverage = self._coverage(self._choice(_margin(cells, 0), others))
        return self._kappa(cells) * math.pow(coverage, 1 if self._makes("u_ignored") else u)

    def _test(self, cells: Cells, shape: tuple[int, int], part: str = "") -> dict[str, Any]:
        if not self._makes("unused_levels_in_df", part):
            shape = len(_margin(cells, 0)), len(_margin(cells, 1))
        df = (shape[0] - 1) * (shape[1] - 1) if cells else 0
        statistic = 2 * cells.total() * self._information(cells)
        statistic += 0 if self._makes("no_df_term") else df
        if df == 0:
            p_value = float(not self._makes("df_zero_passes"))
        else:
            below, above = (float(tail(df, max(statistic, 0))) for tail in (chdtr, chdtrc))
            p_value = self._choice(above, {"lower_tail": below, "one_minus_cdf": 1 - below})
        return {"statistic": statistic, "df": df, "p_value": p_value}

    def _of_table(self, operation: str, table: list[list[int]], u: float) -> dict[str, Any]:
        cells: Cells = Counter(
            {(i, j): f for i, row in enumerate(table) for j, f in enumerate(row) if f}
        )
        if operation == "independence_test":
            return self._test(cells, (len(table), len(table[0])))
        if operation.startswith("mutual_information"):
            return {"value": self._information(cells, operation.endswith("z"))}
        return {"value": self._score(cells, u) if operation == "casmi" else self._kappa(cells)}

    def _cells(self, columns: Sequence[Column], target: Column) -> Cells:
        rows = zip(zip(*columns, strict=True), target, strict=True)
        cells = {(x, y): f for (x, y), f in Counter(rows).items() if None not in (*x, y)}
        if self._makes("labels_run_together"):
            return Counter(("".join(map(str, x)), y) for x, y in Counter(cells).elements())
        return Counter(cells)

    def _of_columns(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        rule = self._choice(inputs.get("missing", "category"), _RULE_TAKEN)
        rows = [
            tuple("missing" if label is None and rule == "category" else label for label in row)
            for row in zip(*inputs["columns"], inputs["outcome"], strict=True)
            if row[-1] is not None and not (rule == "listwise" and None in row)
        ]
        *columns, y = zip(*rows, strict=True)
        features = dict(zip(inputs["names"], columns, strict=True))
        if "method" not in inputs:
            return self._select(features, y, inputs)
        picks: dict[str, float] = {}
        while len(picks) < min(inputs["n_features"], len(features)):
            chosen = [features[name] for name in picks]
            rest = {name: x for name, x in features.items() if name not in picks}
            name, value = self._best(
                {n: self._criterion(x, chosen, y, inputs) for n, x in rest.items()}
            )
            if self._makes("baseline_stops_at_zero") and abs(value) <= _TIE:
                break
            picks[name] = value
        return {"selected": list(picks), "scores": list(picks.values())}

    def _aqi(self, inputs: Mapping[str, Any]) -> float:
        u = 1 / math.log(math.log(len(inputs["outcome"])))
        selection = self._of_columns({**inputs, "alpha": 0.2, "u": u})
        scores = selection["scores"]
        if self._makes("aqi_drops_last_step") and len(scores) == len(selection["passed"]) > 1:
            scores.pop()
        return 100 / (1 - math.log(scores[-1]) / math.e) if scores else 0

    def _best(self, scores: Mapping[str, float]) -> tuple[str, float]:
        top = max(scores.values())
        return next((name, score) for name, score in scores.items() if score >= top - _TIE)

    def _select(
        self, features: Mapping[str, Column], y: Column, inputs: Mapping[str, Any]
    ) -> dict[str, Any]:
        shapes = {name: (len(set(x) - {None}), len(set(y))) for name, x in features.items()}
        p_values = {
            name: self._test(self._cells([x], y), shapes[name], "select")["p_value"]
            for name, x in features.items()
        }
        alpha = self._choice(inputs["alpha"], {"no_screen": 1, "alpha_005": 0.05})
        passed = [name for name, p_value in p_values.items() if p_value <= alpha]
        picks: dict[str, float] = {}
        wanted, pool, last = inputs.get("n_features"), passed, 0.0
        goes_on = wanted and "fill" not in inputs

        def score(name: str) -> float:
            joined = [name] if self._makes("no_joint") else [*picks, name]
            return self._score(self._cells([features[part] for part in joined], y), inputs["u"])

        while len(picks) not in (wanted, inputs.get("max_features")):
            rest = [name for name in pool if name not in picks][: None if pool is passed else 1]
            if last >= inputs.get("max_score", math.inf):
                break
            name, best = self._best({name: score(name) for name in rest} or {"": -math.inf})
            if name and (goes_on or pool is not passed or self._rises(last, best)):
                picks[name] = last = best
            elif pool is passed and "fill" in inputs:
                pool = inputs["fill"]
            else:
                break
        selection = {"selected": list(picks), "scores": list(picks.values())}
        return selection | {"p_values": list(p_values.values()), "passed": passed}

    def _rises(self, before: float, after: float) -> bool:
        least = self._choice(_TIE, {"never_stops": -math.inf, "goes_on_after_tie": -_TIE})
        return after - before > least

    def _criterion(
        self, x: Column, chosen: list[Column], y: Column, inputs: Mapping[str, Any]
    ) -> float:
        method, z = inputs["method"], inputs["estimator"] == "z"
        relevance = self._information(self._cells([x], y), z)
        if method == "mim" or not chosen:
            return relevance
        if method == "mrmr":
            redundancy = sum(self._information(self._cells([x], w), z) for w in chosen)
            return relevance - redundancy / (1 if self._makes("mrmr_sum") else len(chosen))
        if method == "cmim":
            return min(relevance, *(self._conditional(x, w, y, z) for w in chosen))
        pairs = [self._cells([w, x], y) for w in chosen]
        terms = [self._information(cells, z) for cells in pairs]
        if method != "jmi":
            divisors = (self._entropy(cells.values(), z) or 1 for cells in pairs)
            terms = [term / divisor for term, divisor in zip(terms, divisors, strict=True)]
        combine: Callable[[list[float]], float] = min if method == "njmim" else math.fsum
        return combine(terms)


@lru_cache(maxsize=4096)
def _digamma(count: int) -> float:
    return float(digamma(float(count)))


def _margin(cells: Cells, side: int) -> Collection[int]:
    totals: Counter[Hashable] = Counter()
    for cell, count in cells.items():
        totals[cell[side]] += count
    return totals.values()
