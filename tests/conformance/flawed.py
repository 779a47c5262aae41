"""A second implementation, sharing no code with the kit, whose source the tests then spoil."""

import math
from collections import Counter
from functools import cache

from scipy.special import gammaincc, ndtri, psi


def hz(counts):
    n = sum(counts)
    return sum(f / n * (harmonic(n - 1) - harmonic(f - 1)) for f in counts if f)


@cache
def harmonic(m):
    return float(psi(m + 1.0) - psi(1.0))


def plugin(counts):
    n = sum(counts)
    return -sum(f / n * math.log(f / n) for f in counts if f)


def coverage(counts):
    return 1 - list(counts).count(1) / sum(counts)


def margins(cells):
    x, y = Counter(), Counter()
    for (i, j), f in cells.items():
        x[i] += f
        y[j] += f
    return list(x.values()), list(y.values()), list(cells.values())


def information(cells, entropy):
    x, y, xy = margins(cells)
    return entropy(x) + entropy(y) - entropy(xy)


def kappa(cells):
    x, y, xy = margins(cells)  # noqa: RUF059
    return information(cells, hz) / hz(y) if len(y) > 1 and hz(x) > 0 else 0.0


def score(cells, u):
    x, y, xy = margins(cells)  # noqa: RUF059
    return kappa(cells) * coverage(x) ** u if cells else 0.0


def independence(cells, declared):
    x, y, xy = margins(cells)
    df = (len(x) - 1) * (len(y) - 1) if cells else 0
    statistic = 2 * sum(xy) * information(cells, hz) + df
    p = float(gammaincc(df / 2, max(0, statistic) / 2)) if df else 1.0
    return {"statistic": statistic, "df": df, "p_value": p}


def tabulate(columns, y):
    rows = Counter(zip(*columns, y, strict=True))
    cells = Counter()
    for row, f in rows.items():
        if None not in row:
            cells[(row[:-1], row[-1])] += f
    return cells


def prepared(inputs):
    rule = inputs.get("missing", "category")
    rows = [r for r in zip(*inputs["columns"], inputs["outcome"], strict=True) if r[-1]]
    if rule == "listwise":
        rows = [row for row in rows if None not in row]
    if rule == "category":
        rows = [[label or 0 for label in row] for row in rows]
    *columns, y = zip(*rows, strict=True)
    return dict(zip(inputs["names"], columns, strict=True)), y


def winner(values):
    top = max(values.values())
    return [name for name in values if values[name] > top - 1e-11][0]  # noqa: RUF015


def select(inputs):
    if {"max_score", "max_features"} & inputs.keys():
        raise NotImplementedError
    data, y = prepared(inputs)
    tests = {
        name: independence(tabulate([x], y), (len(set(x) - {None}), len(set(y))))
        for name, x in data.items()
    }
    rest = [name for name in data if tests[name]["p_value"] <= inputs["alpha"]]
    selected, scores = [], [0.0]
    goes_on = "n_features" in inputs and "fill" not in inputs
    while rest and len(selected) != inputs.get("n_features"):
        joined = [data[name] for name in selected]
        values = {name: score(tabulate([*joined, data[name]], y), inputs["u"]) for name in rest}
        best = winner(values)
        if values[best] < scores[-1] + 1e-11 and not goes_on:
            break
        rest.remove(best)
        selected.append(best)
        scores.append(values[best])
    for name in inputs.get("fill", ()):
        if name not in selected and len(selected) < inputs["n_features"]:
            selected.append(name)
            scores.append(score(tabulate([data[w] for w in selected], y), inputs["u"]))
    return {"selected": selected, "scores": scores[1:], "unused": rest}


def select_each(inputs):
    joined = {"selected": [], "scores": [], "sizes": []}
    for outcome in inputs["outcomes"]:
        one = select(inputs | {"outcome": outcome})
        joined["selected"] += one["selected"]
        joined["scores"] += one["scores"]
        joined["sizes"].append(len(one["selected"]))
    return joined


def aqi(inputs):
    found = select(inputs | {"alpha": 0.2, "u": 1 / math.log(math.log(len(inputs["outcome"])))})
    scores = found["scores"]
    return 100 / (1 - math.log(scores[-1]) / math.e) if scores else 0


def half_width(table, cells, level):
    n, rows, columns = (
        sum(cells.values()),
        list(map(sum, table)),
        list(map(sum, zip(*table, strict=True))),
    )
    spread = plugin(columns)
    share = information(cells, plugin) / spread
    variance = sum(
        f / n * (math.log(f * n / rows[i] / columns[j]) + share * math.log(columns[j] / n)) ** 2
        for (i, j), f in cells.items()
    )
    if variance < 1e-20:
        raise ValueError
    return float(ndtri((1 + level) / 2)) * math.sqrt(variance / n) / spread


def conditional(inputs):
    (x, w), y = inputs["columns"], inputs["outcome"]
    return information(tabulate([w, x], y), plugin) - information(tabulate([w], y), plugin)


def criterion(method, x, chosen, y):
    h = plugin
    alone = information(tabulate([x], y), h)
    if method == "mim" or not chosen:
        return alone
    if method == "mrmr":
        return alone - sum(information(tabulate([x], w), h) for w in chosen) / len(chosen)
    both = [tabulate([x, w], y) for w in chosen]
    if method == "jmi":
        return sum(information(cells, h) for cells in both)
    if method == "cmim":
        known = [information(tabulate([w], y), h) for w in chosen]
        return min([alone] + [information(b, h) - k for b, k in zip(both, known, strict=True)])
    ratios = [information(cells, h) / h(cells.values()) for cells in both]
    return sum(ratios) if method == "disr" else min(ratios)


def baseline(inputs):
    if inputs["estimator"] != "plugin" or "missing" in inputs:
        raise NotImplementedError
    data, y = prepared(inputs)
    picks = {}
    for _ in range(min(inputs["n_features"], len(data))):
        chosen = [data[name] for name in picks]
        rest = [name for name in data if name not in picks]
        values = {name: criterion(inputs["method"], data[name], chosen, y) for name in rest}
        best = winner(values)
        picks[best] = values[best]
    return {"selected": list(picks), "scores": list(picks.values())}


def answer(operation, inputs):
    if "counts" in inputs:
        function = {"entropy_plugin": plugin, "entropy_z": hz, "coverage": coverage}[operation]
        return function(inputs["counts"])
    if "table" not in inputs:
        functions = {"select": select, "baseline": baseline, "aqi": aqi, "select_each": select_each}
        functions["conditional_mutual_information"] = conditional
        return functions.get(operation, lambda _: None)(inputs)
    table = inputs["table"]
    cells = {(i, j): f for i, row in enumerate(table) for j, f in enumerate(row) if f}
    if operation == "kappa_half_width":
        return half_width(table, cells, inputs["level"])
    if operation == "independence_test":
        return independence(cells, (len(table), len(table[0])))
    if operation.startswith("mutual_information"):
        return information(cells, hz if operation.endswith("z") else plugin)
    return kappa(cells) if operation == "kappa_z" else score(cells, inputs["u"])
