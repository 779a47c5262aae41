"""CASMI in plain doubles, with one mistake made on purpose, to see whether it gives an answer."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from attrs import frozen
from scipy.special import chdtr, chdtrc, digamma

Cells = Counter[tuple[Hashable, Hashable]]
Column = Sequence[Any]

_TIE = 1e-12
_LOG_OF_BASE = {"base_2": math.log(2), "base_10": math.log(10)}
_RULE_TAKEN = {f"missing_as_{rule}": rule for rule in ("category", "pairwise", "listwise")}


@frozen
class Imitation:
    """An implementation that is right but for the mistake of this id."""

    mistake: str

    def answer(self, operation: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of its result."""
        if operation == "coverage":
            return {"value": self._coverage(inputs["counts"])}
        if "counts" in inputs:
            return {"value": self._entropy(inputs["counts"], operation == "entropy_z")}
        if operation == "kappa_half_width":
            raise ValueError("No mistake in intervals is imitated.")
        if operation == "aqi":
            return {"value": self._aqi(inputs)}
        if "table" in inputs:
            return self._of_table(operation, inputs["table"], inputs.get("u", 1))
        if operation != "select_each":
            return self._of_columns(inputs)
        each = [self._of_columns({**inputs, "outcome": y}) for y in inputs["outcomes"]]
        return {key: [v for one in each for v in one[key]] for key in ("selected", "scores")}

    def _entropy(self, counts: Collection[int], z: bool = True) -> float:
        seen, n = [f for f in counts if f], sum(counts)
        if self.mistake == ("plugin_for_hz" if z else "hz_for_plugin"):
            z = not z
        if z and self.mistake != "miller_madow":
            last = n + (self.mistake == "hz_off_by_one")
            total = math.fsum(f * (_digamma(last) - _digamma(f)) for f in seen)
        else:
            total = math.fsum(f * math.log(n / f) for f in seen) + z * (len(seen) - 1) / 2
        return total / (n or 1) / _LOG_OF_BASE.get(self.mistake, 1)

    def _coverage(self, counts: Collection[int]) -> float:
        seen = [f for f in counts if f]
        unseen = seen.count(1) / (len(seen) if self.mistake == "coverage_of_levels" else sum(seen))
        return unseen if self.mistake == "t1_for_coverage" else 1 - unseen

    def _information(self, cells: Cells, z: bool = True) -> float:
        x, y = (self._entropy(_margin(cells, side), z) for side in (0, 1))
        information = x + y - self._entropy(cells.values(), z)
        return max(information, 0) if self.mistake == "clipped_mi" else information

    def _kappa(self, cells: Cells) -> float:
        if len(_margin(cells, 1)) < 2:
            return 0
        divisors = {"kappa_over_hx": _margin(cells, 0), "kappa_over_hxy": cells.values()}
        return self._information(cells) / self._entropy(
            divisors.get(self.mistake, _margin(cells, 1))
        )

    def _score(self, cells: Cells, u: float) -> float:
        if not cells or self.mistake == "no_coverage":
            return self._kappa(cells)
        sources = {"coverage_of_cells": cells.values(), "coverage_of_outcome": _margin(cells, 1)}
        coverage = self._coverage(sources.get(self.mistake, _margin(cells, 0)))
        return self._kappa(cells) * math.pow(coverage, 1 if self.mistake == "u_ignored" else u)

    def _test(self, cells: Cells, shape: tuple[int, int]) -> dict[str, Any]:
        if self.mistake != "unused_levels_in_df":
            shape = len(_margin(cells, 0)), len(_margin(cells, 1))
        df = (shape[0] - 1) * (shape[1] - 1) if cells else 0
        statistic = 2 * cells.total() * self._information(cells) + df * (
            self.mistake != "no_df_term"
        )
        if df == 0:
            p_value = float(self.mistake != "df_zero_passes")
        elif self.mistake in ("lower_tail", "one_minus_cdf"):
            below = float(chdtr(df, max(statistic, 0)))
            p_value = below if self.mistake == "lower_tail" else 1 - below
        else:
            p_value = float(chdtrc(df, max(statistic, 0)))
        return {"statistic": statistic, "df": df, "p_value": p_value}

    def _of_table(self, operation: str, table: list[list[int]], u: float) -> dict[str, Any]:
        cells: Cells = Counter(
            {(i, j): f for i, row in enumerate(table) for j, f in enumerate(row) if f}
        )
        if operation == "independence_test":
            return self._test(cells, (len(table), len(table[0])))
        if operation == "mutual_information_z":
            return {"value": self._information(cells)}
        return {"value": self._score(cells, u) if operation == "casmi" else self._kappa(cells)}

    def _cells(self, columns: Sequence[Column], target: Column) -> Cells:
        rows = zip(zip(*columns, strict=True), target, strict=True)
        complete = [(x, y) for x, y in rows if None not in (*x, y)]
        if self.mistake == "labels_run_together":
            return Counter(("".join(map(str, x)), y) for x, y in complete)
        return Counter(complete)

    def _of_columns(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        rule = _RULE_TAKEN.get(self.mistake, inputs.get("missing", "category"))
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
            if self.mistake == "baseline_stops_at_zero" and abs(value) <= _TIE:
                break
            picks[name] = value
        return {"selected": list(picks), "scores": list(picks.values())}

    def _aqi(self, inputs: Mapping[str, Any]) -> float:
        u = 1 / math.log(math.log(len(inputs["outcome"])))
        selection = self._of_columns({**inputs, "alpha": 0.2, "u": u})
        scores = selection["scores"]
        if self.mistake == "aqi_drops_last_step" and len(scores) == len(selection["passed"]) > 1:
            scores.pop()
        return 100 / (1 - math.log(scores[-1]) / math.e) if scores else 0

    def _best(self, scores: Mapping[str, float]) -> tuple[str, float]:
        top = max(scores.values())
        return next((name, score) for name, score in scores.items() if score >= top - _TIE)

    def _select(
        self, features: Mapping[str, Column], y: Column, inputs: Mapping[str, Any]
    ) -> dict[str, Any]:
        p_values = {
            name: self._test(self._cells([x], y), (len(set(x) - {None}), len(set(y))))["p_value"]
            for name, x in features.items()
        }
        alpha = {"no_screen": 1, "alpha_005": 0.05}.get(self.mistake, inputs["alpha"])
        passed = [name for name, p_value in p_values.items() if p_value <= alpha]
        picks: dict[str, float] = {}
        wanted, pool, last = inputs.get("n_features"), passed, 0.0
        goes_on = wanted and "fill" not in inputs

        def score(name: str) -> float:
            joined = [name] if self.mistake == "no_joint" else [*picks, name]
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
        least = {"goes_on_after_tie": -_TIE, "never_stops": -math.inf}.get(self.mistake, _TIE)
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
            return relevance - redundancy / (1 if self.mistake == "mrmr_sum" else len(chosen))
        pairs = [self._cells([w, x], y) for w in chosen]
        terms = [self._information(cells, z) for cells in pairs]
        if method == "cmim":
            known = ([None if b is None else a for a, b in zip(w, x, strict=True)] for w in chosen)
            before = (self._information(self._cells([w], y), z) for w in known)
            gains = [term - old for term, old in zip(terms, before, strict=True)]
            return min(gains) if self.mistake == "cmim_uncapped" else min(relevance, *gains)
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
