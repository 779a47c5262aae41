"""Finding where a selection should not be taken at its word. No number is changed here."""

from itertools import compress

import numpy as np
from scipy.special import digamma

from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.notices import Notice
from casmi_ref.results import SelectionFacts
from casmi_ref.wording import cautions

_LEAST_EXPECTED, _AMPLE_EXPECTED = 1, 5
_FEW_LEVELS = 8
_LEAK_KAPPA, _LEAK_COVERAGE = 0.8, 0.5
# A feature that merges the outcome's levels leaves some uncertainty, but has none of its own.
_MERGED_KAPPA, _MERGED_SHARE = 0.5, 0.95
_LEAST_LEAK_ROWS = 30  # In fewer rows, chance alone often gives so high a kappa.


def hazard_notices(sample: Sample, selection: SelectionFacts) -> tuple[Notice, ...]:
    """The notices for a selection from this sample, to which the missing rule has been applied."""
    measured = _named_by(selection, "continuous_feature", "id_like")
    cut = _named_by(selection, "supervised_cut")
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
    return tuple(cautions.about(code, names) for code, names in hazards.items() if names)


def _named_by(selection: SelectionFacts, *codes: str) -> set[str]:
    return {name for each in selection.notices if each.code in codes for name in each.columns}


def _with_small_expected_counts(sample: Sample, selection: SelectionFacts) -> list[str]:
    """The features that passed the screen on a table which fails Cochran's rule (SCR-5)."""
    sparse, all_rows, names = _named_by(selection, "sparse_table"), _counts(sample.outcome), []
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


def _leaks(sample: Sample, selection: SelectionFacts) -> list[str]:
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
    """Whether a feature alone all but determines the outcome, or merely merges its levels."""
    if (complete := (x != MISSING) & (y != MISSING)).sum() < _LEAST_LEAK_ROWS:
        return False
    x, y = (x, y) if complete.all() else (x[complete], y[complete])
    x_counts = _counts(x)
    cells = np.unique(x * (np.int64(y.max()) + 1) + y, return_counts=True)[1]
    of_x, of_y, of_both = map(_entropy_z, (x_counts, _counts(y), cells))
    if not of_y or np.count_nonzero(x_counts == 1) > (1 - _LEAK_COVERAGE) * len(x):
        return False
    information = of_x + of_y - of_both
    merges = information >= _MERGED_SHARE * of_x and information >= _MERGED_KAPPA * of_y
    return merges or information >= _LEAK_KAPPA * of_y


def _counts(codes: Codes) -> Integers:
    counts = np.bincount(codes + np.intp(1))[1:]
    return counts[np.flatnonzero(counts)]


def _entropy_z(counts: Integers) -> float:
    """Hz in doubles, which is near enough for a rule of thumb."""
    n = counts.sum()
    return float(np.sort(counts * (digamma(n) - digamma(counts))).sum() / n)
