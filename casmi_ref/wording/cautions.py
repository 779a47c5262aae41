"""The notices that say when a selection should not be taken at its word."""

from collections.abc import Sequence

import numpy as np

from casmi_ref.engine.weights import Integers
from casmi_ref.notices import Notice
from casmi_ref.wording.text import counted, listed

_DENSE_ROWS_A_CELL = 5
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


def about(code: str, names: Sequence[str]) -> Notice:
    """The notice of one of the hazards above, for these features."""
    return Notice(code, _HAZARDS[code].format(listed(names)), tuple(names))
