"""Each mistake of the catalogue, as an edit to the source of flawed.py."""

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
    "hz_for_plugin": ("h = plugin", "h = hz"),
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
    "cmim_uncapped": ("[alone] + ", ""),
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
    "single_precision": (MI, f"float({SINGLE}(entropy(x)) + entropy(y) - {SINGLE}(entropy(xy)))"),
    "integer_overflow": raising("n >= 2**31", f"    return {HZ}"),
    "dense_tables": raising(
        "math.prod(len(set(c)) for c in [*columns, y]) >= 2**31", "    return Counter(("
    ),
    "needs_every_outcome": raising('None in inputs["outcome"]', "    rule = "),
    "needs_a_selection": raising("not selected", '    return {"selected": selected'),
    "needs_enough_features": raising('inputs["n_features"] > len(data)', "    picks = {}"),
}
# flawed.py has these as it stands: it computes in doubles, and checks no input.
UNSPOILED = {"inexact_decision": "exact", "no_input_check": "errors"}


def spoiled(*mistakes):
    source, names = SOURCE, {}
    for mistake in mistakes:
        right, wrong = EDITS[mistake]
        assert source.count(right) == 1, mistake
        source = source.replace(right, wrong)
    exec(source, names)
    return names["answer"]
