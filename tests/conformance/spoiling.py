"""Wrong implementations and harmless rewrites, each as an edit to the source of flawed.py."""

from functools import cache
from pathlib import Path

SOURCE = Path(__file__).with_name("flawed.py").read_text(encoding="utf-8")

HZ = "sum(f / n * (harmonic(n - 1) - harmonic(f - 1)) for f in counts if f)"
MI = "entropy(x) + entropy(y) - entropy(xy)"
RULE = 'inputs.get("missing", "category")'
TAIL = "float(gammaincc(df / 2, max(0, statistic) / 2))"
RISE = "values[best] < scores[-1] + 1e-11"
SINGLE = "__import__('numpy').float32"


def raising(condition, before):
    indent = " " * (len(before) - len(before.lstrip()))
    return before, f"{indent}if {condition}: raise ValueError\n{before}"


EDITS = {
    "plugin_for_hz": (HZ, "plugin(counts)"),
    "hz_for_plugin": ("-sum(f / n * math.log(f / n) for f in counts if f)", "hz(counts)"),
    "miller_madow": (HZ, "plugin(counts) + (sum(map(bool, counts)) - 1) / (2 * n or 1)"),
    "hz_off_by_one": ("harmonic(n - 1)", "harmonic(n)"),
    "base_2": (HZ, f"{HZ} / math.log(2)"),
    "base_10": ("math.log(f / n)", "math.log10(f / n)"),
    "clipped_mi": (MI, f"max(0, {MI})"),
    "kappa_over_hx": ("/ hz(y)", "/ hz(x)"),
    "kappa_over_hxy": ("/ hz(y)", "/ hz(xy)"),
    "no_coverage": (" * coverage(x) ** u", ""),
    "t1_for_coverage": ("1 - list(counts)", "list(counts)"),
    "coverage_of_levels": ("count(1) / sum(counts)", "count(1) / sum(map(bool, counts))"),
    "coverage_of_cells": ("coverage(x)", "coverage(xy)"),
    "coverage_of_outcome": ("coverage(x)", "coverage(y)"),
    "u_ignored": (" ** u", ""),
    "no_df_term": ("hz) + df", "hz)"),
    "unused_levels_in_df": ("(len(x) - 1) * (len(y) - 1)", "(declared[0] - 1) * (declared[1] - 1)"),
    "lower_tail": (TAIL, f"1 - {TAIL}"),
    "one_minus_cdf": (TAIL, f"1 - (1 - {TAIL})"),
    "df_zero_passes": ("if df else 1.0", "if df else 0.0"),
    "no_screen": ('<= inputs["alpha"]', "<= 1"),
    "alpha_005": ('<= inputs["alpha"]', "<= 0.05"),
    "no_joint": ("[*joined, data[name]]", "[data[name]]"),
    "labels_run_together": ("(row[:-1], row[-1])", "(''.join(map(str, row[:-1])), row[-1])"),
    "never_stops": (RISE, "False"),
    "goes_on_after_tie": (RISE, "values[best] < scores[-1] - 1e-11"),
    "missing_as_category": (RULE, '"category"'),
    "missing_as_pairwise": (RULE, '"pairwise"'),
    "missing_as_listwise": (RULE, '"listwise"'),
    "mrmr_sum": (" / len(chosen)", ""),
    "baseline_stops_at_zero": (
        "        picks[best] =",
        "        if abs(values[best]) < 1e-13: break\n        picks[best] =",
    ),
    "aqi_drops_last_step": (
        'found["scores"]',
        'found["scores"] if found["unused"] else found["scores"][:-1] or found["scores"]',
    ),
    "log_of_zero": ("math.log(f / n) for f in counts if f", "math.log(f / n) for f in counts"),
    "zero_width_interval": ("variance < 1e-20", "False"),
    "tie_order": ("1e-11][0]", "1e-11][-1]"),
    "rounded_output": ("scores[1:]", "[round(value, 4) for value in scores[1:]]"),
    "single_precision": ("scores[1:]", f"list(map({SINGLE}, scores[1:]))"),
    "needs_every_outcome": raising('None in inputs["outcome"]', "    rule = "),
    "needs_a_selection": raising("not selected", '    return {"selected": selected'),
    "needs_enough_features": raising('inputs["n_features"] > len(data)', "    picks = {}"),
}
# flawed.py has these as it stands: it computes in doubles, and checks no input.
UNSPOILED = {"inexact_decision": "exact", "no_input_check": "errors"}


PASSES = 'tests[name]["p_value"] <= inputs["alpha"]'
P_VALUE = 'tests[name]["p_value"]'
JOINT = "(row[:-1], row[-1])"
BEST = "        best = winner(values)\n        if"
COVERAGE = "1 - list(counts).count(1) / sum(counts)"
RATIOS = "sum(ratios) if"
SCREENED = "    selected, scores = "
REDUNDANCY = "sum(information(tabulate([x], w), h) for w in chosen) / len(chosen)"
GAINS = "[information(b, h) - k for b, k in zip(both, known, strict=True)]"
CAPPED = f"min([alone] + {GAINS})"
JMI = "sum(information(cells, h) for cells in both)"
WILSON_HILFERTY = "((max(statistic, 0) / df) ** (1 / 3) - 1 + 2 / 9 / df) / math.sqrt(4 / 9 / df)"


def keyed(radix, kept):
    """The joint feature as one number, with a digit for each part."""
    fold = f"lambda key, label: {kept.format(f'(key * {radix} + label)')}"
    return JOINT, f"(__import__('functools').reduce({fold}, row[:-1], 0), row[-1])"


def screened(change):
    return SCREENED, f"    rest = {change}\n{SCREENED}"


# These show only on data of real size.
AT_SCALE = {
    "keys of 12 bits a feature": keyed(2**12, "{} % 2**64"),
    "keys of 2 bits a feature": keyed(4, "{} % 2**64 if max(row[:-1]) < 3 else (key, label)"),
    "keys in doubles": keyed(1000, "float{}"),
    "best 10 screened": screened(f"sorted(rest, key=lambda name: {P_VALUE})[:10]"),
    "best 100 screened": screened(f"sorted(rest, key=lambda name: {P_VALUE})[:100]"),
    "first 64 columns": screened("[name for name in rest if name in list(data)[:64]]"),
    "at most 20 steps": ("while rest and", "while rest and len(selected) < 20 and"),
    "gains under 0.001": (RISE, "values[best] < scores[-1] + 1e-3"),
    "gains under 0.000001": (RISE, "values[best] < scores[-1] + 1e-6"),
    "losses under 0.0001": (RISE, "values[best] < scores[-1] - 1e-4"),
    "normal tail": (
        TAIL,
        f"(math.erfc((statistic / df - 1) * df**0.5 / 2) / 2 if df > 100 else {TAIL})",
    ),
    "cube-root tail": (TAIL, f"(math.erfc({WILSON_HILFERTY}) / 2 if df > 100 else {TAIL})"),
    "first 1,000 columns": screened("[name for name in rest if int(name[1:]) <= 1000]"),
    "no screen on many rows": screened("rest if len(y) <= 5000 else list(data)"),
    "plug-in on many rows": (HZ, f"plugin(counts) if n > 5000 else {HZ}"),
    "first 30,000 rows": ("if r[-1]]", "if r[-1]][:30_000]"),
    "counts in 15 bits": ("row[-1])] += f", "row[-1])] += f % 2**15"),
    "at most 500 levels": screened("[name for name in rest if len(set(data[name])) <= 500]"),
    "coverage of half at least": screened(
        "[name for name in rest if coverage(Counter(data[name]).values()) >= 0.5]"
    ),
    **{f"keys in base {base}": keyed(base, "{}") for base in (100, 256, 1000)},
    "stops at 0.999": ("while rest and", "while rest and scores[-1] < 0.999 and"),
    "scores under 0.001": (RISE, f"({RISE} or values[best] < 1e-3)"),
    "looks a step ahead": (
        RISE,
        (
            "all(score(tabulate([*joined, data[best], data[name]], y), inputs['u'])"
            " < scores[-1] + 1e-11 for name in rest)"
        ),
    ),
    "cube-root tail from df 1,000": (
        TAIL,
        f"(math.erfc({WILSON_HILFERTY}) / 2 if df > 1000 else {TAIL})",
    ),
    "tail that underflows": (TAIL, f"({TAIL} if math.exp(-max(0, statistic) / 2) else 0.0)"),
    "labels in a byte": ("label or 0 for", "(label or 0) % 256 for"),
}
# These show only in a long run of a baseline on many features.
IN_LONG_BASELINES = {
    "pool of the best 50": (
        "[name for name in data if name not in picks]",
        (
            "[name for name in sorted(data, key=lambda n: -criterion('mim', data[n], [], y))[:50]"
            " if name not in picks]"
        ),
    ),
    "first 10 picks": ("[data[name] for name in picks]", "[data[name] for name in picks][:10]"),
}
# None of these is in the catalogue, so any name for one is false.
UNLISTED = {
    "bonferroni": (PASSES, f"{PASSES} / len(data)"),
    "sidak": (PASSES, f'{P_VALUE} <= 1 - (1 - inputs["alpha"]) ** (1 / len(data))'),
    "half alpha": (PASSES, f"{PASSES} / 2"),
    "twice alpha": (PASSES, f"{PASSES} * 2"),
    "alpha 0.01": (PASSES, f"{P_VALUE} <= 0.01"),
    "alpha 0.1": (PASSES, f"{P_VALUE} <= 0.1"),
    "screen reversed": (PASSES, f'{P_VALUE} > inputs["alpha"]'),
    "g-test": ("information(cells, hz) + df", "information(cells, plugin)"),
    "statistic times 3": ("2 * sum(xy)", "3 * sum(xy)"),
    "score modulo u": ("coverage(x) ** u", "coverage(x) % u"),
    "second of the best": ("1e-11][0]", "1e-11][1]"),
    "bits of the counts": ("math.log(f / n)", "math.log(f & n)"),
    "statistic without 2": ("2 * sum(xy)", "sum(xy)"),
    "n - 1 in the statistic": ("2 * sum(xy)", "2 * (sum(xy) - 1)"),
    "df subtracted": ("hz) + df", "hz) - df"),
    "df of all cells": ("(len(x) - 1) * (len(y) - 1)", "len(x) * len(y) - 1"),
    "df of observed cells": (
        "(len(x) - 1) * (len(y) - 1)",
        "max(0, len(xy) - len(x) - len(y) + 1)",
    ),
    "two-sided": (TAIL, f"min(1, 2 * {TAIL})"),
    "chao's coverage": (
        COVERAGE,
        (
            "1 - (f := list(counts).count(1)) / (n := sum(counts)) * (n - 1) * f"
            " / ((n - 1) * f + 2 * list(counts).count(2) or 1)"
        ),
    ),
    "doubletons": (COVERAGE, "1 - sum(f in (1, 2) for f in counts) / sum(counts)"),
    "coverage over n + 1": (COVERAGE, "1 - list(counts).count(1) / (sum(counts) + 1)"),
    "coverage squared": ("coverage(x) ** u", "coverage(x) ** (2 * u)"),
    "root for u": ("coverage(x) ** u", "coverage(x) ** (1 / u)"),
    "u on the whole score": (
        "kappa(cells) * coverage(x) ** u",
        "abs(kappa(cells) * coverage(x)) ** u",
    ),
    "t1 subtracted": ("kappa(cells) * coverage(x) ** u", "kappa(cells) - (1 - coverage(x)) * u"),
    "kappa over plug-in": ("/ hz(y)", "/ plugin(y)"),
    "symmetric uncertainty": ("/ hz(y)", "* 2 / (hz(x) + hz(y))"),
    "kappa over the least": ("/ hz(y)", "/ min(hz(x), hz(y))"),
    "kappa undivided": (" / hz(y)", ""),
    "absolute mi": (MI, f"abs({MI})"),
    "harmonic by logarithm": ("psi(m + 1.0) - psi(1.0)", "math.log(m + 0.5) + 0.5772157"),
    "harmonic from f + 1": ("harmonic(f - 1)", "harmonic(f)"),
    "plug-in above n = 170": (HZ, f"plugin(counts) if n > 170 else {HZ}"),
    "epsilon in the logarithm": ("math.log(f / n)", "math.log(f / n + 1e-7)"),
    "joins the last only": ("for name in selected]", "for name in selected[-1:]]"),
    "joins the first two": ("for name in selected]", "for name in selected[:2]]"),
    "labels summed": (JOINT, "(sum(row[:-1]), row[-1])"),
    "labels sorted": (JOINT, "(tuple(sorted(row[:-1])), row[-1])"),
    "first that improves": (
        BEST,
        BEST.replace(
            "winner(values)", "next((n for n in rest if values[n] > scores[-1] + 1e-9), rest[0])"
        ),
    ),
    "one step too many": (RISE, "scores[-2:-1] > scores[-1:]"),
    "stops below the first": (RISE, "values[best] < scores[:2][-1] + 1e-11"),
    "gain of 5%": (RISE, "values[best] < scores[-1] * 1.05 + 1e-11"),
    "drops the last row": ("if r[-1]]", "if r[-1]][: max(2, len(inputs['outcome']) - 1)]"),
    "scores cut, not rounded": ("scores[1:]", "[int(value * 1e6) / 1e6 for value in scores[1:]]"),
    "out of memory": ("    return -sum(", "    if n > 500: raise MemoryError\n    return -sum("),
    "mrmr by the maximum": (REDUNDANCY, REDUNDANCY.replace("sum(", "max(").split(" / ")[0]),
    "mrmr at half weight": (REDUNDANCY, f"{REDUNDANCY} / 2"),
    "jmi by the minimum": (JMI, JMI.replace("sum(", "min(")),
    "cmim by the maximum": (CAPPED, f"max({GAINS})"),
    "cmim of the last": (CAPPED, f"min([alone] + {GAINS}[-1:])"),
    "disr as a ratio of sums": (RATIOS, f"{JMI} / sum(h(cells.values()) for cells in both) if"),
    "disr over redundancy": (RATIOS, f"sum(ratios) / (1 + {REDUNDANCY}) if"),
    "njmim by the maximum": ("min(ratios)", "max(ratios)"),
}
TAKEN = "        scores.append(values[best])\n"
FILLING = "    for name in inputs.get("
EACH = 'select(inputs | {"outcome": outcome})'
U_OF_STEP = ', y), inputs["u"]) for'
JOINT_P = "independence(tabulate([data[w] for w in {}], y), ())['p_value']"
SCORE_OF = "score(tabulate([data[w] for w in {}], y), inputs['u'])"


def after_each_step(statement):
    return TAKEN, f"{TAKEN}        {statement}\n"


def at_the_end(statement):
    return FILLING, f"    {statement}\n{FILLING}"


def choosing(best):
    return BEST, BEST.replace("winner(values)", best)


# Each of these misreads one sentence of the paper's section 3 or 5. None is in the catalogue.
MISREADINGS = {
    "all if none passes": screened("rest or list(data)"),
    "the best if none passes": screened(f"rest or [min(data, key=lambda name: {P_VALUE})]"),
    "twice alpha if none passes": screened(f"rest or [name for name in data if {PASSES} * 2]"),
    "at least two candidates": screened(
        f"rest if len(rest) != 1 else sorted(data, key=lambda name: {P_VALUE})[:2]"
    ),
    "a lone feature is not screened": screened("rest if len(data) > 1 else list(data)"),
    "screened out, then back": after_each_step(
        "rest = rest or [name for name in data if name not in selected]"
    ),
    "only the first step is screened": after_each_step(
        "rest = [name for name in data if name not in selected]"
    ),
    "screens each joint": after_each_step(
        f"rest = [x for x in rest if {JOINT_P.format('[*selected, x]')} <= inputs['alpha']]"
    ),
    "stops at a joint that fails": (
        RISE,
        f"({RISE} or {JOINT_P.format('[*selected, best]')} > inputs['alpha'])",
    ),
    "screens out redundant features": after_each_step(
        "rest = [x for x in rest if kappa(tabulate([data[best]], data[x])) < 0.6]"
    ),
    "screens out sparse tables": screened("[x for x in rest if 2 * len(set(data[x])) < len(y)]"),
    "screens out rare features": screened(
        "[x for x in rest if max(Counter(data[x]).values()) < 0.98 * len(y)]"
    ),
    "false discovery rate": screened(
        "[x for x in rest if tests[x]['p_value'] * len(data) <= inputs['alpha'] * len(rest)]"
    ),
    "rounded p-values": (PASSES, f'round({P_VALUE}, 2) <= inputs["alpha"]'),
    "df from the highest label": (
        "(len(x) - 1) * (len(y) - 1)",
        "(max(i[0] if type(i) is tuple else i + 1 for i, _ in cells) - 1) * (len(y) - 1)",
    ),
    "first by p-value": choosing(
        f"winner(values) if selected else min(rest, key=lambda name: {P_VALUE})"
    ),
    "picks by kappa": choosing("winner({x: kappa(tabulate([*joined, data[x]], y)) for x in rest})"),
    "picks by the score alone": choosing(f"winner({{x: {SCORE_OF.format('[x]')} for x in rest}})"),
    "drops a candidate that once lost": after_each_step(
        "rest = [x for x in rest if values[x] > scores[-2]]"
    ),
    "drops an earlier pick": at_the_end(
        f"selected = selected[{SCORE_OF.format('selected[1:]')} > scores[-1] + 1e-9:]"
    ),
    "in column order": at_the_end("selected.sort(key=list(data).index)"),
    "omits the last candidate": ("while rest and", "while rest[bool(selected):] and"),
    "coverage of the candidate": (
        'score(tabulate([*joined, data[name]], y), inputs["u"])',
        (
            "kappa(tabulate([*joined, data[name]], y))"
            ' * coverage(Counter(data[name]).values()) ** inputs["u"]'
        ),
    ),
    "keys in base 10": keyed(10, "{}"),
    "keys in base 16": keyed(16, "{}"),
    "labels multiplied": (JOINT, "(math.prod(row[:-1]), row[-1])"),
    "outcome in two classes": (
        "    return dict(zip(",
        "    y = [min(v, 2) for v in y]\n    return dict(zip(",
    ),
    "at least two steps": (RISE, f"(len(selected) > 1 and {RISE})"),
    "the best of all prefixes": (
        RISE,
        f"max(values[best], {SCORE_OF.format('[*selected, *rest]')}) < scores[-1] + 1e-11",
    ),
    "stops when coverage is low": (
        RISE,
        f"({RISE} or selected and coverage(margins(tabulate([*joined, data[best]], y))[0]) < 0.75)",
    ),
    "stops by u = 1": (
        RISE,
        "score(tabulate([*joined, data[best]], y), 1) < score(tabulate(joined, y), 1) + 1e-11",
    ),
    "u from the second step": (U_OF_STEP, ', y), inputs["u"] if selected else 1) for'),
    "u as a whole number": ("coverage(x) ** u", "coverage(x) ** math.ceil(u)"),
    "n_features as a cap": ("and not goes_on", ""),
    "n_features as a floor": (
        'len(selected) != inputs.get("n_features"):',
        '[goes_on := goes_on and len(selected) < inputs["n_features"]]:',
    ),
    "choice 1 without the screen": screened('list(data) if "n_features" in inputs else rest'),
    "choice 1 by the score alone": choosing(
        "winner(values) if max(values.values()) > scores[-1] or not goes_on"
        f" else winner({{x: {SCORE_OF.format('[x]')} for x in rest}})"
    ),
    "fill ignored": (' and "fill" not in inputs', ""),
    "fill is screened": ("if name not in selected and", "if name in rest and"),
    "fill repeats a pick": ("if name not in selected and", "if"),
    "fill in column order": ('in inputs.get("fill", ())', 'in sorted(inputs.get("fill", ()))'),
    "fill needs a first pick": (
        "if name not in selected and",
        "if selected and name not in selected and",
    ),
    "fill comes first": screened('[] if "fill" in inputs else rest'),
    "first outcome only": (EACH, 'select(inputs | {"outcome": inputs["outcomes"][0]})'),
    "outcomes joined": (EACH, 'select(inputs | {"outcome": [*zip(*inputs["outcomes"])]})'),
    "one screen for all outcomes": (
        "independence(tabulate([x], y),",
        'independence(tabulate([x], inputs.get("outcomes", [y])[0]),',
    ),
    "alpha shared among outcomes": (PASSES, f'{PASSES} / len(inputs.get("outcomes", [y]))'),
    "a feature serves one outcome": (
        '        joined["selected"] += one["selected"]',
        '        joined["selected"] += [x for x in one["selected"] if x not in joined["selected"]]',
    ),
    "an empty selection ends the outcomes": (
        '.append(len(one["selected"]))',
        '.append(len(one["selected"]))\n        if not one["selected"]: break',
    ),
    "no screen on few rows": screened("rest if len(y) >= 20 else list(data)"),
    "no screen on sparse tables": screened(
        "[x for x in data if x in rest or len(y) < len(set(data[x])) * len(set(y))]"
    ),
    "all of many if none passes": screened("rest or (list(data) if len(data) > 8 else [])"),
    "screens out near ids": screened("[x for x in rest if len(set(data[x])) < 0.9 * len(y)]"),
    "screens joints from step 3": after_each_step(
        f"rest = [x for x in rest if not selected[1:] or {JOINT_P.format('[*selected, x]')} <= 0.1]"
    ),
    "df capped at n - 1": ("    statistic = ", "    df = min(df, sum(xy) - 1)\n    statistic = "),
    "choice 1 skips an id": screened("[x for x in rest if len(set(data[x])) < len(y)]"),
    "continuity correction": ("hz) + df", "hz) + df - (df == 1) / 2"),
    "cube-root tail at df 1": (TAIL, f"(math.erfc({WILSON_HILFERTY}) / 2 if df == 1 else {TAIL})"),
    "df without singletons": ("(len(x) - 1) * (", "max(1, len(x) - x.count(1) - 1) * ("),
    "df from the highest class": ("(len(y) - 1) if", "(max(j for _, j in cells) - 1) if"),
    "drops classes of one row": (
        "if r[-1]]",
        'if inputs["outcome"].count(r[-1]) > 1]',
    ),
    "no coverage at step 1": (U_OF_STEP, ', y), inputs["u"] if selected else 0) for'),
    "stops when coverage is under half": (
        RISE,
        f"({RISE} or selected and coverage(margins(tabulate([*joined, data[best]], y))[0]) < 0.5)",
    ),
    "choice 1 ignores u": (U_OF_STEP, ', y), 1 if goes_on else inputs["u"]) for'),
    "choice 1 stops joining": (
        "name in selected]",
        "name in selected[: scores.index(max(scores))]]",
    ),
    "choice 2 ignores u": (U_OF_STEP, ', y), 1 if "fill" in inputs else inputs["u"]) for'),
    "choice 2 ignores alpha": (
        PASSES,
        f'{P_VALUE} <= (0.1 if "fill" in inputs else inputs["alpha"])',
    ),
    "choice 2 never stops early": ("while rest and", 'while rest and "fill" in inputs or rest and'),
    "outcomes ignore u": (EACH, 'select(inputs | {"outcome": outcome, "u": 1})'),
    "outcomes ignore alpha": (EACH, 'select(inputs | {"outcome": outcome, "alpha": 0.1})'),
    "joint entropy left out": (MI, "entropy(x) + entropy(y)"),
    "baselines are screened": (
        "    picks = {}",
        (
            "    data = {k: x for k, x in data.items()"
            " if independence(tabulate([x], y), ())['p_value'] <= 0.1} or data\n    picks = {}"
        ),
    ),
}
GIVEN_Y = "information(tabulate([x, y], w), h) - information(tabulate([y], w), h)"
# These are right: other forms of the baselines.
FORMS = {
    "jmi_mean": (JMI, f"{JMI} / len(both)"),
    "jmi_conditional_sum": (JMI, f"{JMI} - sum(information(tabulate([w], y), h) for w in chosen)"),
    "jmi_expanded": (JMI, f"alone - {REDUNDANCY} + sum({GIVEN_Y} for w in chosen) / len(chosen)"),
    "cmim_uncapped": ("[alone] + ", ""),
    "mrmr_quotient": (f"alone - {REDUNDANCY}", f"alone / ({REDUNDANCY})"),
    "mrmr_total": (f"alone - {REDUNDANCY}", f"len(chosen) * (alone - {REDUNDANCY})"),
    "disr_mean": (RATIOS, "sum(ratios) / len(ratios) if"),
    "in bits": ("h = plugin", "h = lambda counts: plugin(counts) / math.log(2)"),
    "in base 10": ("h = plugin", "h = lambda counts: plugin(counts) / math.log(10)"),
}
# These are right too. They differ in method, or only where the paper is silent.
HARMLESS = {
    "strictly below alpha": (PASSES, f'({P_VALUE} < inputs["alpha"] or inputs["alpha"] == 1)'),
    "no margin at the stop": (RISE, "values[best] <= scores[-1]"),
    "the first step is always taken": (RISE, f"selected and {RISE}"),
    "keys as text": (JOINT, "('|'.join(map(str, row[:-1])), row[-1])"),
    "keys in a large base": keyed(2**16, "{}"),
    "candidates by p-value": screened(f"sorted(rest, key=lambda name: {P_VALUE})"),
    "stops at a score of 1": ("while rest and", "while rest and (goes_on or scores[-1] < 1) and"),
    "ten digits": ("scores[1:]", "[float(f'{value:.10g}') for value in scores[1:]]"),
    "rows reversed": ("if r[-1]]", "if r[-1]][::-1]"),
}
ALL_EDITS = EDITS | AT_SCALE | IN_LONG_BASELINES | UNLISTED | MISREADINGS | FORMS | HARMLESS


@cache
def spoiled(*names):
    source, scope = SOURCE, {}
    for name in names:
        right, wrong = ALL_EDITS[name]
        assert source.count(right) == 1, name
        source = source.replace(right, wrong)
    exec(source, scope)
    return scope["answer"]


def picks_only(function):
    """The same implementation, as one that offers selections and nothing else."""

    def selection(operation, inputs):
        if operation not in ("select", "select_each", "baseline"):
            raise NotImplementedError
        answer = function(operation, inputs)
        return {key: answer[key] for key in ("selected", "sizes") if key in answer}

    return selection
