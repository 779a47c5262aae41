"""Finds the reasons to doubt a selection, and words their notices. No number is changed here."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from casmi_ref.common.notices import Notice, about_columns, columns_named
from casmi_ref.common.text import counted, listed
from casmi_ref.engine.counting import count_table
from casmi_ref.engine.weights import Integers
from casmi_ref.method import estimators
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.selection.result import Selection

_DENSE_ROWS_A_CELL = 5
_LEAST_EXPECTED, _AMPLE_EXPECTED = 1, 5
_FEW_LEVELS = 8
_LEAK_KAPPA, _LEAK_COVERAGE = 0.8, 0.5
# A feature that merges the outcome's levels leaves some uncertainty, but has none of its own.
_MERGED_KAPPA, _MERGED_SHARE = 0.5, 0.95
_LEAST_LEAK_ROWS = 30  # In fewer rows, chance alone often gives so high a kappa.
_HAZARDS = {
    "selected_measurement": "The selection holds an unbinned measurement or identifier: {}. Each "
    "distinct value counts as a category, so kappa and the score are far too high and will not "
    "hold on new rows. Use --auto (auto=True), or --bin or --exclude it.",
    "possible_leak": "The outcome is all but restated by {}. If that is derived from the outcome, "
    "or is known only after it, leave it out (--exclude), or list what was known beforehand "
    "(--features).",
    "small_expected_counts": "The screen's p-value may be too small for {}, where a rare outcome "
    "or a rare level leaves expected counts under 5. Noise can pass there. For a test that holds "
    "on such tables, use --calibrated (calibrated=True).",
    "uncalibrated_gaps": "The calibrated p-values do not hold their level if whether a cell is "
    "missing depends on the outcome, and cells are missing in {}. Noise is then selected far more "
    "often than alpha. They hold under --missing category or listwise.",
    "uncalibrated_cuts": "The calibrated p-values do not hold their level, because the outcome "
    "chose the cut of {}. Noise is selected far more often than alpha. Use --auto, or bin by "
    "frequency.",
}


def sparse_notices(
    names: Sequence[str], n: Integers, k1: Integers, k2: Integers
) -> tuple[Notice, ...]:
    """One notice for all the features whose tables are too sparse for the test (SCR-4)."""
    is_sparse = (k1 > 1) & (k2 > 1) & (n < _DENSE_ROWS_A_CELL * k1 * k2)
    sparse = tuple(names[column] for column in np.flatnonzero(is_sparse).tolist())
    if not sparse:
        return ()
    summary = (
        f"The screen's p-value is too small for {counted(len(sparse), 'feature')} with fewer than "
        f"{_DENSE_ROWS_A_CELL} rows a table cell: {listed(sparse)}. Noise can pass there. "
        "For a test that holds on sparse tables, use --calibrated (calibrated=True)."
    )
    return (Notice("sparse_table", summary, sparse),)


def too_few_notice(wanted: int, found: int, existing: int) -> Notice:
    """The notice of a selection with fewer features than were asked for (NUM-3)."""
    summary = f"Asked for {counted(wanted, 'feature')}, but found {found:,}."
    if found < existing:
        summary += " For more, raise alpha (1 passes all), or fill from a longer ranking."
    return Notice("too_few_features", summary)


def hazard(code: str, names: Sequence[str]) -> tuple[Notice, ...]:
    """Make the notice of one hazard for these features, if there are any."""
    return about_columns(code, _HAZARDS[code], names)


def hazard_notices(sample: Sample, selection: Selection) -> tuple[Notice, ...]:
    """The notices for a selection from this sample, to which the missing rule has been applied."""
    measured = columns_named(selection.notices, "continuous_feature", "id_like")
    cut = columns_named(selection.notices, "supervised_cut")
    hazards = {
        "selected_measurement": [name for name in selection.selected if name in measured],
        "possible_leak": _leaks(sample, selection),
        "small_expected_counts": _with_small_expected_counts(sample, selection),
    }
    if selection.settings.calibrated:
        # Only `pairwise` leaves a missing cell in the sample.
        has_gaps = np.flatnonzero(sample.features.min(axis=1) == MISSING)
        hazards["uncalibrated_gaps"] = [sample.names[x] for x in has_gaps]
        hazards["uncalibrated_cuts"] = [name for name in sample.names if name in cut]
    return tuple(notice for code, names in hazards.items() for notice in hazard(code, names))


def _with_small_expected_counts(sample: Sample, selection: Selection) -> list[str]:
    """The features that passed the screen on a table which fails Cochran's rule (SCR-5)."""
    sparse, all_rows, names = (
        columns_named(selection.notices, "sparse_table"),
        _counts(sample.outcome),
        [],
    )
    passed = [x for x, entry in enumerate(selection.screen) if entry.passed and entry.df]
    # A sparse table has its own notice, and may have far more cells than the memory could hold.
    passed = [x for x in passed if sample.names[x] not in sparse]
    ample = _AMPLE_EXPECTED * sample.n_rows / all_rows.min()
    for x in compress(passed, _may_have_level_under(sample.features, passed, ample)):
        codes, entry = sample.features[x], selection.screen[x]
        y = all_rows if entry.n == sample.n_rows else _counts(sample.outcome[codes != MISSING])
        expected = np.outer(_counts(codes), y)  # These are n times the expected counts.
        small = np.count_nonzero(expected < _AMPLE_EXPECTED * entry.n)
        if small and (5 * small > expected.size or expected.min() < _LEAST_EXPECTED * entry.n):
            names.append(entry.feature)
    return names


def _may_have_level_under(features: Codes, columns: list[int], rows: float) -> list[bool]:
    """False for the usual column, which is complete and has few levels, none with so few rows."""
    codes = features.take(columns, axis=0)
    may_have = (codes.min(axis=1) == MISSING) | (codes.max(axis=1) >= _FEW_LEVELS)
    for level in range(min(_FEW_LEVELS, int(codes.max(initial=0)) + 1)):
        counts = np.bitwise_count(np.packbits(codes == level, axis=1)).sum(axis=1, dtype=np.int32)
        may_have |= (counts > 0) & (counts <= rows)
    return list(may_have.tolist())


def _leaks(sample: Sample, selection: Selection) -> list[str]:
    """The selected features, and the first step's best rivals, that restate the outcome."""
    if all(step.kappa < _MERGED_KAPPA / 2 for step in selection.steps):
        return []  # This spares the usual, weak selection a count.
    settings = selection.settings
    alone = dict(selection.steps[0].candidates) if settings.method == "casmi" else {}
    least, selected = _MERGED_KAPPA * _LEAK_COVERAGE**settings.u, set(selection.selected)
    return [
        name
        for x, name in enumerate(sample.names)
        if (alone[name] >= least if name in alone else name in selected)
        and restates(sample.features[x], sample.outcome)
    ]


def restates(x: Codes, y: Codes) -> bool:
    """Tell whether a feature alone all but determines the outcome, or only merges its levels."""
    if (complete := (x != MISSING) & (y != MISSING)).sum() < _LEAST_LEAK_ROWS:
        return False
    table = count_table(x[complete], y[complete])
    if len(table.y_counts) < 2 or estimators.coverage(table.x_counts).coverage < _LEAK_COVERAGE:
        return False
    of_x, of_y = (float(estimators.entropy_z(each)) for each in (table.x_counts, table.y_counts))
    information = float(estimators.mutual_information_z(table))
    merges = information >= _MERGED_SHARE * of_x and information >= _MERGED_KAPPA * of_y
    return merges or information >= _LEAK_KAPPA * of_y


def _counts(codes: Codes) -> Integers:
    counts = np.bincount(codes + np.intp(1))[1:]
    return counts[np.flatnonzero(counts)]
