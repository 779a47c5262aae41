"""Give advice on columns that the method cannot use well as they are (section 3.0 of the paper)."""

import math
import shlex
from collections.abc import Callable, Sequence
from itertools import filterfalse, islice
from numbers import Real

import numpy as np

from casmi_ref.common.notices import Notice, about_columns
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.cells.numbers import NO_NUMBER
from casmi_ref.data.columns import Column, Label, Levels
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.column_kinds import (
    FEW_VALUES,
    MANY_VALUES,
    all_numbers,
    is_repeated,
    names_subjects,
    words,
)
from casmi_ref.method.table import MISSING

_MOST_FRACTIONAL_LEVELS = 10
_ID_SINGLETON_SHARE = 0.8
_MOST_STRAY_SHARE = 0.2

_SUMMARIES = {
    "id_like": "Nearly every value of {} is distinct, as in an identifier or a measurement, so "
    "little or nothing can be scored. Leave it out (--auto or --exclude), or bin it (--bin).",
    "continuous_feature": "The values of {} look continuous, but each distinct one counts as a "
    "category. Consider binning (--auto or --bin), or for dates a coarser unit such as the year.",
    "continuous_outcome": "The outcome {} looks continuous, but each distinct value counts as a "
    "category. Consider binning it (--bin).",
    "id_like_outcome": "Nearly every value of the outcome {} is distinct, as in an identifier or "
    "a measurement. Choose another (--outcome), or bin it (--bin).",
    "repeated_subjects": "{} seems to identify subjects that have several rows each. The method "
    "takes rows as independent, so its p-values and scores are optimistic. Leave the column out "
    "(--exclude) and keep one row a subject (--where), or name it with --group, so that "
    "validation keeps each subject's rows together.",
}
_COUNT_WORDS = {"freq", "frequency", "count", "counts", "n", "number", "total", "cases", "patients"}
_COUNT_WORDS |= {"weight", "wt"}
# A frequency table has a row for most combinations of levels. A table with more possible
# combinations per row than this is not taken for one.
_MOST_CELLS_A_ROW = 4


def traits(column: Column) -> tuple[str, ...]:
    """Return those of "constant", "flag", "id_like" and "continuous" that describe the column."""
    counts = column.counts()
    n, n_levels = int(counts.sum()), int(np.count_nonzero(counts))
    singletons = int(np.count_nonzero(counts == 1))
    levels = column.levels if n_levels > _MOST_FRACTIONAL_LEVELS else ()
    numeric, fractional = _numeric_and_fractional(levels)
    id_like = n > 2 and singletons >= _ID_SINGLETON_SHARE * n
    found = {
        "constant": n_levels == 0 or (n_levels == 1 and n == len(column.codes)),
        "flag": n_levels == 1 and n < len(column.codes),
        "id_like": id_like,
        "continuous": fractional or (numeric and n_levels > MANY_VALUES and not id_like),
    }
    return tuple(trait for trait, holds in found.items() if holds)


def _numeric_and_fractional(levels: Levels) -> tuple[bool, bool]:
    """Tell whether nearly all levels are numbers or dates, and whether some are fractional."""
    if all_numbers(levels):
        return True, float in map(type, levels)
    if not _mostly(levels, lambda label: signed(label)[1] != NO_NUMBER):
        return _mostly(levels, is_date), False
    numbers = [pair for sign, pair in map(signed, levels) if not sign and pair != NO_NUMBER]
    # If every label is a number written as text, the user probably meant them as category codes.
    numeric = len(numbers) < len(levels)
    return numeric, numeric and any(int not in map(type, pair) for pair in numbers)


def _mostly(levels: Levels, holds: Callable[[Label], bool]) -> bool:
    """Tell whether the test holds for nearly all levels. It stops once too many have failed."""
    most = int(_MOST_STRAY_SHARE * len(levels))
    return len(list(islice(filterfalse(holds, levels), most + 1))) <= most


def feature_advice(features: Dataset) -> tuple[Notice, ...]:
    """Make one notice each for repeated subjects, identifiers and features that look continuous."""
    id_sized = _ID_SINGLETON_SHARE * features.n_rows
    sizes = np.fromiter(map(len, features.levels), np.intp, len(features.levels))
    found: dict[str, list[str]] = {"repeated_subjects": [], "id_like": [], "continuous_feature": []}
    # A column with few levels gets none of these notices, so it need not be counted.
    for index in np.flatnonzero((sizes > FEW_VALUES) | (sizes >= id_sized)).tolist():
        name, column = features.names[index], Column(features.codes[index], features.levels[index])
        if repeats_subjects(name, column):
            found["repeated_subjects"].append(name)
        elif _has_many_values(column) and (held := {*traits(column)} & {"id_like", "continuous"}):
            found["id_like" if "id_like" in held else "continuous_feature"].append(name)
    return tuple(notice for code, names in found.items() for notice in advice_notice(code, names))


def _has_many_values(column: Column) -> bool:
    """Tell whether the column has enough distinct values to be an identifier or continuous."""
    levels, id_sized = column.levels, _ID_SINGLETON_SHARE * len(column.codes)
    if isinstance(levels, range):  # A range of integers may list levels that never occur.
        # Skip the slow count if possible. With at most 20 integer levels and at least 30 values,
        # the column is neither continuous nor an identifier.
        if len(levels) <= MANY_VALUES and np.count_nonzero(column.codes[:60] != MISSING) >= 30:
            return False
        levels = list(column.observed())
    return len(levels) > _MOST_FRACTIONAL_LEVELS or len(levels) >= id_sized


def repeats_subjects(name: str, column: Column) -> bool:
    """Tell whether the column seems to identify subjects that have several rows each."""
    return (
        names_subjects(name, column)
        and int(np.count_nonzero(column.counts())) > FEW_VALUES
        and is_repeated(column)
        and not any(type(level) is float for level in column.levels)
    )


def counts_advice(table: Dataset) -> tuple[Notice, ...]:
    """Make a notice if the table looks like a frequency table.

    That is, one column looks like counts, and no two rows agree on all the other columns.
    """
    most_cells = _MOST_CELLS_A_ROW * table.n_rows
    if not 2 < len(table.names) <= most_cells.bit_length() + 1 or table.n_rows < 3:
        return ()
    for index, name in enumerate(table.names):
        if _COUNT_WORDS.isdisjoint(words(name)):
            continue
        values = table.coded(name).observed()
        others = np.delete(table.codes, index, axis=0)
        if (
            all(type(value) is int and value >= 0 for value in values)
            and math.prod(len(np.unique(codes)) for codes in others) <= most_cells
            and np.unique(others, axis=1).shape[1] == table.n_rows
        ):
            summary = (
                f"This looks like a table of frequencies, but each row counts as one observation. "
                f"If {name} says how many it stands for, add --count {shlex.quote(name)}."
            )
            return (Notice("possible_counts", summary),)
    return ()


def survival_times(levels: Levels) -> set[Real]:
    """Return the times if the labels look like (event, time) pairs, and else an empty set."""
    if not levels or not all(isinstance(level, tuple) and len(level) == 2 for level in levels):
        return set()
    event, time = sorted(map(set, zip(*levels, strict=True)), key=len)
    is_survival = event <= {0, 1} and len(time) > 2 and all(isinstance(x, Real) for x in time)
    return time if is_survival else set()


def is_surely_survival(levels: Levels) -> bool:
    """Tell whether the labels are (event, time) pairs, with too many times to be disease stages."""
    times = survival_times(levels)
    is_fractional = any(time % 1 for time in times)
    return len(times) > (_MOST_FRACTIONAL_LEVELS if is_fractional else MANY_VALUES)


def outcome_advice(name: str, outcome: Column) -> tuple[Notice, ...]:
    """Make a notice for an outcome that looks continuous, or like an identifier."""
    found = traits(outcome)
    if "continuous" in found:
        return advice_notice("continuous_outcome", [name])
    return advice_notice("id_like_outcome", [name] if "id_like" in found else [])


def advice_notice(code: str, names: Sequence[str]) -> tuple[Notice, ...]:
    """Make the notice with this code about the columns, if there are any."""
    return about_columns(code, _SUMMARIES[code], names)
