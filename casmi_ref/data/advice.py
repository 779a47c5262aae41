"""Advice on columns that the method cannot use well as they are (section 3.0 of the paper)."""

from collections.abc import Sequence

import numpy as np

from casmi_ref.data.columns import Column, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.method.errors import Notice, listed

_MOST_WHOLE_LEVELS = 20
_MOST_FRACTIONAL_LEVELS = 10
_ID_SINGLETON_SHARE = 0.8

_SUMMARIES = {
    "id_like": "Nearly every value of {} is distinct, as in an identifier or a measurement, so "
    "little or nothing can be scored. Exclude it (--exclude), or bin it (--bin).",
    "continuous_feature": "The values of {} look continuous, but each distinct one counts as a "
    "category. Consider binning (--bin).",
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
    numeric = n_levels > _MOST_FRACTIONAL_LEVELS and (
        isinstance(column.levels, range) or all(map(is_number, column.levels))
    )
    id_like = n > 2 and singletons >= _ID_SINGLETON_SHARE * n
    fractional = numeric and any(type(each) is float for each in column.levels)
    found = {
        "constant": n_levels <= 1,
        "id_like": id_like,
        "continuous": fractional or (numeric and n_levels > _MOST_WHOLE_LEVELS and not id_like),
    }
    return tuple(trait for trait, holds in found.items() if holds)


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
