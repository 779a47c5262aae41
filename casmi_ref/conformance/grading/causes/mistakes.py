"""The catalogue of mistakes, by permanent id."""

# These are recognised by making them: see imitation.py.
IMITATED = {
    "plugin_for_hz": "The plug-in entropy stands where Hz belongs (ENT-3).",
    "hz_for_plugin": "Hz stands where the plug-in entropy belongs (ENT-2, BAS-1).",
    "miller_madow": "The Miller-Madow correction stands where Hz belongs (ENT-3).",
    "hz_off_by_one": "The sum of 1/j in Hz runs to n. It must end at n - 1 (ENT-3).",
    "base_2": "Entropies are in bits. Use natural logarithms (ENT-1).",
    "base_10": "Logarithms are to base 10. Use natural ones (ENT-1).",
    "clipped_mi": "A negative MIz is raised to 0. Leave it negative (SCO-3).",
    "kappa_over_hx": "MIz is divided by Hz(X), or the table is transposed. Use Hz(Y) (KAP-1).",
    "kappa_over_hxy": "MIz is divided by Hz(X,Y). Use Hz(Y) (KAP-1).",
    "no_coverage": "The score is kappa alone. Multiply it by the coverage (SCO-1).",
    "t1_for_coverage": "T1 stands where the coverage, 1 - T1, belongs (COV-1).",
    "coverage_of_levels": "T1 divides the singletons by the levels. Divide by n (COV-1).",
    "coverage_of_cells": "T1 comes from the cells of X by Y. Take it from X alone (SCO-1).",
    "coverage_of_outcome": "T1 comes from Y. Take it from X (SCO-1).",
    "u_ignored": "The exponent u has no effect (SCO-2).",
    "no_df_term": "The statistic is 2 n MIz. Add df to it (SCR-1).",
    "unused_levels_in_df": "df counts levels that the table's rows do not hold (SCR-1).",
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
    "missing_as_pairwise": "Each table drops its own gaps, whatever the rule (MIS-1, MIS-3).",
    "missing_as_listwise": "All incomplete rows are dropped, whatever the rule (MIS-1, MIS-2).",
    "mrmr_sum": "MRMR subtracts the sum of the redundancies. Subtract their mean (BAS-1).",
    "baseline_stops_at_zero": "A baseline stops short of n_features at a criterion of 0 (BAS-1).",
    "aqi_drops_last_step": "The AQI omits the last step if no candidate is left after it (EXT-9).",
}
# These are recognised by their signs: see signs.py.
SIGNALLED = {
    "tie_order": "An exact tie goes to a later column, by rule or by rounding (SEL-4).",
    "inexact_decision": "A decision is wrong where doubles cannot tell the sides apart (SEL-5).",
    "rounded_output": "Right, but rounded to too few digits. Write at least 10, better 17.",
    "single_precision": "The numbers are in single precision, with about 7 digits. Use doubles.",
    "log_of_zero": "An empty cell or level gives NaN or an error. Leave it out (ENT-1).",
    "needs_every_outcome": "A missing outcome stops the run. Drop the row (MIS-4).",
    "needs_a_selection": "Selecting nothing stops the run. It is a result (SEL-7).",
    "needs_enough_features": "Too few features stop the run. Return those there are (NUM-3).",
    "zero_width_interval": "An interval is given where its variance is 0. Give none (EXT-8).",
    "no_input_check": "Some invalid input gets an answer. Refuse it (ERR-1 to ERR-3).",
}
MISTAKES = IMITATED | SIGNALLED
# These are no longer named, but stored reports can hold them.
_RETIRED = {
    "cmim_uncapped": "CMIM's minimum leaves out I(X;Y) itself (BAS-1).",
    "integer_overflow": "Counts from 2^31 up cannot be taken, as with 32-bit integers.",
    "dense_tables": "Tables hold a cell for every combination of levels. Keep observed cells only.",
}


def explanation(mistake: str) -> str:
    """What the mistake is, and its remedy."""
    return (MISTAKES | _RETIRED)[mistake]
