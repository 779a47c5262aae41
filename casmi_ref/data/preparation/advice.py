"""Advice on columns that the method cannot use well as they are (section 3.0 of the paper)."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.columns import Column, Label, Levels, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

_MOST_WHOLE_LEVELS = 20
_MOST_FRACTIONAL_LEVELS = 10
_ID_SINGLETON_SHARE = 0.8
_MOST_STRAY_SHARE = 0.2

_SUMMARIES = {
    "id_like": "Nearly every value of {} is distinct, as in an identifier or a measurement, so "
    "little or nothing can be scored. Exclude it (--exclude), or bin it (--bin).",
    "continuous_feature": "The values of {} look continuous, but each distinct one counts as a "
    "category. Consider binning (--bin), or for dates a coarser unit such as the year.",
    "continuous_outcome": "The outcome {} looks continuous, but each distinct value counts as a "
    "category. Consider binning it (--bin).",
    "id_like_outcome": "Nearly every value of the outcome {} is distinct, as in an identifier or "
    "a measurement. Choose another (--outcome), or bin it (--bin).",
}


def traits(column: Column) -> tuple[str, ...]:
    """Which of constant, id_like and continuous describe the column."""
    counts = column.counts()
    n, n_levels = int(counts.sum()), int(np.count_nonzero(counts))
    singletons = int(np.count_nonzero(counts == 1))
    numeric, fractional = _scale(column.levels if n_levels > _MOST_FRACTIONAL_LEVELS else ())
    id_like = n > 2 and singletons >= _ID_SINGLETON_SHARE * n
    found = {
        "constant": n_levels <= 1,
        "id_like": id_like,
        "continuous": fractional or (numeric and n_levels > _MOST_WHOLE_LEVELS and not id_like),
    }
    return tuple(trait for trait, holds in found.items() if holds)


def _scale(levels: Levels) -> tuple[bool, bool]:
    """Whether the levels are numbers or dates, but for a few; and whether some are fractional."""
    if isinstance(levels, range):
        return True, False
    if all(map(is_number, levels)):
        return True, any(type(each) is float for each in levels)
    if not _mostly(levels, lambda label: signed(label)[1] != (None, None)):
        return _mostly(levels, is_date), False
    found = list(map(signed, levels))
    numbers = [pair for sign, pair in found if not sign and pair != (None, None)]
    # With no stray label to explain it, numerals that are text were meant as codes.
    numeric = len(numbers) < len(levels)
    return numeric, numeric and any(int not in map(type, pair) for pair in numbers)


def _mostly(levels: Levels, holds: Callable[[Label], bool]) -> bool:
    strays = (None for label in levels if not holds(label))
    most = int(_MOST_STRAY_SHARE * len(levels))
    return len(list(islice(strays, most + 1))) <= most


def feature_advice(features: Dataset) -> tuple[Notice, ...]:
    """One notice for the ID-like features, and one for those that look continuous."""
    fewest = min(_MOST_FRACTIONAL_LEVELS + 1, _ID_SINGLETON_SHARE * features.n_rows)
    # So few levels rule out both traits, which spares ordinary columns a count.
    found = {
        features.names[index]: traits(Column(features.codes[index], levels))
        for index, levels in enumerate(features.levels)
        if len(levels) >= fewest
        and (
            not isinstance(levels, range)
            or len(levels) > _MOST_WHOLE_LEVELS
            or len(levels) >= _ID_SINGLETON_SHARE * features.n_rows
        )
    }
    id_like = [name for name, each in found.items() if "id_like" in each]
    continuous = [
        name for name, each in found.items() if "continuous" in each and "id_like" not in each
    ]
    return _notice("id_like", id_like) + _notice("continuous_feature", continuous)


def outcome_advice(name: str, outcome: Column) -> tuple[Notice, ...]:
    """A notice for an outcome that looks continuous, or like an identifier."""
    found = traits(outcome)
    if "continuous" in found:
        return _notice("continuous_outcome", [name])
    return _notice("id_like_outcome", [name] if "id_like" in found else [])


def _notice(code: str, names: Sequence[str]) -> tuple[Notice, ...]:
    return (Notice(code, _SUMMARIES[code].format(listed(names)), tuple(names)),) if names else ()
