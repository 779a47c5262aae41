"""Selection and its extensions, for data as users hold it."""

from casmi_ref.api.describing import aqi, best_combinations, intervals, outcome_table
from casmi_ref.api.resampling import compare, stability, validate
from casmi_ref.api.running import run_selection
from casmi_ref.api.selecting import select, select_each

__all__ = [
    "aqi",
    "best_combinations",
    "compare",
    "intervals",
    "outcome_table",
    "run_selection",
    "select",
    "select_each",
    "stability",
    "validate",
]
