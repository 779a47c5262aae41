"""Find the reasons to doubt a selection, and write their notices. No number is changed here."""

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from casmi_ref.common.notices import Notice, about_columns, columns_named
from casmi_ref.common.text import counted, listed
from casmi_ref.data.preparation.binning import Bins
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.column_kinds import is_sampling_weight
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.selection.leaks import leak_notices
from casmi_ref.selection.result import Selection

_LEAST_ROWS_PER_CELL = 5
_LEAST_EXPECTED, _AMPLE_EXPECTED = 1, 5
_FEW_LEVELS = 8
# A near copy of the outcome has at least this kappa and this coverage (LEA-1).
_COPY_KAPPA, _COPY_COVERAGE = 0.5, 0.5
_HAZARDS = {
    "selected_measurement": "The selection holds an unbinned measurement or identifier: {}. Each "
    "distinct value counts as a category, so kappa and the score are far too high and will not "
    "hold on new rows. Bin it with --auto (auto=True) or --bin, or leave it out (--exclude).",
    "selected_weight": "The selection holds what looks like a sampling weight: {}. That describes "
    "the survey's design, and not its subjects. Leave it out (--exclude). Rows are never weighted.",
    "repeated_subjects": "Several rows share a value of {}. Grouping keeps them in one fold, but "
    "the tests take all rows as independent. So the p-values can be far too small, and let noise "
    "through. If these rows are visits of one subject, keep one row for each.",
    "binned_include": "Only the bins of {} are held fixed, not the values within a bin. So a "
    "feature can be selected just because it correlates with those values. Use finer bins.",
    "small_expected_counts": "The screen's p-value may be too small for {}, where a rare outcome "
    "or a rare level leaves expected counts under 5. Noise can pass there. For a test that holds "
    "on such tables, run casmi select --calibrated (calibrated=True).",
    "uncalibrated_gaps": "Cells are missing in {}. If that depends on the outcome, the calibrated "
    "p-values are too small, and noise is selected far more often than alpha. They are valid "
    "under --missing category or listwise.",
    "uncalibrated_cuts": "The calibrated p-values are too small, because the outcome "
    "chose the cut of {}. Noise is selected far more often than alpha. Bin by frequency instead, "
    "with --auto or --bin.",
}


def sparse_notices(
    names: Sequence[str], n: Integers, k1: Integers, k2: Integers
) -> tuple[Notice, ...]:
    """Make one notice for all the features whose tables are too sparse for the test (SCR-4)."""
    is_sparse = (k1 > 1) & (k2 > 1) & (n < _LEAST_ROWS_PER_CELL * k1 * k2)
    sparse = tuple(names[column] for column in np.flatnonzero(is_sparse).tolist())
    if not sparse:
        return ()
    summary = (
        f"The screen's p-value is too small for {counted(len(sparse), 'feature')} with fewer than "
        f"{_LEAST_ROWS_PER_CELL} rows per table cell: {listed(sparse)}. Noise can pass there. "
        "For a test that holds on sparse tables, run casmi select --calibrated (calibrated=True)."
    )
    return (Notice("sparse_table", summary, sparse),)


def too_few_notice(wanted: int, found: int, existing: int) -> Notice:
    """Make the notice of a selection with fewer features than were asked for (NUM-3)."""
    summary = f"Asked for {counted(wanted, 'feature')}, but found {found:,}."
    if found < existing:
        summary += " For more, raise alpha (1 passes all), or fill from a longer ranking."
    return Notice("too_few_features", summary)


def hazard_notices(cohort: Cohort, selection: Selection) -> tuple[Notice, ...]:
    """Make a notice for each reason to doubt a selection from this cohort."""
    sample, settings, prepared = cohort.sample, selection.settings, cohort.prepared
    measured = columns_named(selection.notices, "continuous_feature", "id_like")
    cut = columns_named(selection.notices, "supervised_cut")
    hazards = {
        "selected_measurement": [name for name in selection.selected if name in measured],
        "small_expected_counts": _with_small_expected_counts(sample, selection),
    }
    if settings.calibrated:
        # Only `pairwise` leaves a missing cell in the sample.
        has_gaps = np.flatnonzero(sample.features.min(axis=1) == MISSING)
        hazards["uncalibrated_gaps"] = [sample.names[x] for x in has_gaps]
        hazards["uncalibrated_cuts"] = [name for name in sample.names if name in cut]
    if prepared.specification > 1:
        described = prepared.dataset.variable_labels
        weights = [x for x in selection.selected if is_sampling_weight(x, described.get(x, ""))]
        hazards["selected_weight"] = weights
        binned = {rule.column for rule in prepared.rules if isinstance(rule, Bins)}
        hazards["binned_include"] = [name for name in settings.include if name in binned]
        if (groups := cohort.groups) is not None and _counts(groups).max(initial=0) > 1:
            hazards["repeated_subjects"] = [x for x, role in prepared.unused if role == "group"]
    found = [about_columns(code, _HAZARDS[code], names) for code, names in hazards.items()]
    # A stored record is checked against the order of its notices, so the leak must stay second.
    found.insert(1, leak_notices(cohort, _likely_copies(selection), selection))
    return tuple(chain(*found))


def _likely_copies(selection: Selection) -> list[str]:
    """Return the features to check as near copies of the outcome (the "suspects" of LEA-1).

    They are the candidates with a high score at CASMI's first step, and any selected features that
    were not scored there.
    """
    settings, steps = selection.settings, selection.steps
    if all(step.kappa < _COPY_KAPPA / 2 for step in steps):
        return []  # No step comes near a copy's kappa. This is the usual case.
    # At CASMI's first step, each candidate's score is that of the feature alone.
    alone = dict(steps[0].candidates) if settings.method == "casmi" else {}
    least = _COPY_KAPPA * _COPY_COVERAGE**settings.u
    strong = [name for name, score in alone.items() if score >= least]
    return strong + [name for name in selection.selected if name not in alone]


def _with_small_expected_counts(sample: Sample, selection: Selection) -> list[str]:
    """Return the features that passed the screen although their expected counts are too small.

    By Cochran's rule (SCR-5), that means over a fifth of the counts under 5, or any under 1.
    """
    sparse = columns_named(selection.notices, "sparse_table")
    all_rows, names = _counts(sample.outcome), []
    passed = [x for x, entry in enumerate(selection.screen) if entry.passed and entry.df]
    # A sparse table has its own notice, and may have far more cells than the memory could hold.
    passed = [x for x in passed if sample.names[x] not in sparse]
    # A level with more rows than this has ample expected counts, even for the rarest outcome.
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
    """Tell for each column whether it may have a level with at most `rows` rows.

    This is a quick filter. A column with missing cells or many levels always gets True.
    """
    codes = features.take(columns, axis=0)
    may_have = (codes.min(axis=1) == MISSING) | (codes.max(axis=1) >= _FEW_LEVELS)
    for level in range(min(_FEW_LEVELS, int(codes.max(initial=0)) + 1)):
        counts = np.bitwise_count(np.packbits(codes == level, axis=1)).sum(axis=1, dtype=np.int32)
        may_have |= (counts > 0) & (counts <= rows)
    return list(may_have.tolist())


def _counts(codes: Codes) -> Integers:
    """Count the rows of each level that occurs. Missing cells are left out."""
    counts = np.bincount(codes + np.intp(1))[1:]
    return counts[np.flatnonzero(counts)]
