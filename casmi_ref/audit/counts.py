"""The counts that a record stores, from which the oracle can repeat a selection without the data.

A profile says how many cells have each count: "1x3 5x2" is three cells of one row and two cells of
five rows. A contingency table has three profiles, "X | Y | joint cells", for its two margins and
its cells. Tables with equal profiles are stored once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

import oracle
from casmi_ref.engine.counting import join
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import Codes, Sample
from casmi_ref.selection.result import Selection
from casmi_ref.selection.settings import Settings
from oracle.sample import Names, ProfilesOf

CountKey: TypeAlias = tuple[Names, str | None]
"""The features that are joined, and the column to count them against (None: the outcome)."""

_CELLS_AT_ONCE = 1 << 20


@frozen
class CountGroup:
    """Contingency tables that share the features `joined` and the column `target`.

    Each table adds one of `features`, and the matching item of `profiles` is its index in
    `StoredCounts.profiles`. A column is given by its position among the features, or is None for
    the outcome.
    """

    joined: tuple[int | None, ...]
    target: int | None
    features: tuple[int | None, ...]
    profiles: tuple[int, ...]


@frozen
class StoredCounts:
    """Every contingency table that a selection scored. `tables` has indices into `profiles`."""

    tables: tuple[CountGroup, ...]
    profiles: tuple[str, ...]

    def load(self, features: Sequence[str]) -> dict[CountKey, oracle.Profiles]:
        """Return the counts of each table. Raise ValueError if no data could give them."""
        name = dict(enumerate(features)) | {None: oracle.OUTCOME}
        distinct, tables = dict(enumerate(map(_parse_profiles, self.profiles))), {}
        try:
            for group in self.tables:
                joined = tuple(name[position] for position in group.joined)
                if len(group.features) != len(group.profiles):
                    raise ValueError("a group of tables does not have one profile for each feature")
                for last, index in zip(group.features, group.profiles, strict=True):
                    tables[(*joined, name[last]), name[group.target]] = distinct[index]
        except KeyError as error:
            raise ValueError(f"there is no feature or profile number {error}") from None
        if len(tables) < sum(len(group.features) for group in self.tables):
            raise ValueError("a table is listed twice")
        if len({index for group in self.tables for index in group.profiles}) < len(distinct):
            raise ValueError("it has counts that belong to no table")
        return tables


def count_for_record(selection: Selection, sample: Sample) -> StoredCounts:
    """Count every table that the oracle will ask for when it replays this selection."""
    position = {name: index for index, name in enumerate(sample.names)} | {oracle.OUTCOME: None}
    distinct: dict[str, int] = {}
    groups: dict[CountKey, dict[int | None, int]] = {}
    for (names, target), text in _count_tables(selection, sample).items():
        group = groups.setdefault((names[:-1], target), {})
        group[position[names[-1]]] = distinct.setdefault(text, len(distinct))
    tables = tuple(
        CountGroup(tuple(map(position.get, joined)), position[target], (*x,), (*x.values(),))
        for (joined, target), x in groups.items()
    )
    return StoredCounts(tables, tuple(distinct))


def _count_tables(selection: Selection, sample: Sample) -> dict[CountKey, str]:
    """Return the profiles of each table as text. Their order is part of the digest."""
    columns = dict(zip(sample.names, sample.features, strict=True)) | {None: sample.outcome}
    tables: dict[CountKey, str] = {}

    @lru_cache(maxsize=64)
    def joint(names: Names) -> Codes:
        if not names:
            return np.zeros(sample.n_rows, np.int8)
        return join(joint(names[:-1]), columns[names[-1]])

    def count(joined: Names, lasts: Sequence[str | None], target: str | None) -> None:
        size = max(1, _CELLS_AT_ONCE // sample.n_rows)
        for part in (lasts[start : start + size] for start in range(0, len(lasts), size)):
            block = np.array([columns[name] for name in part])
            texts = _profile_texts(joint(joined), block, columns[target])
            tables.update(zip([((*joined, name), target) for name in part], texts, strict=True))

    def profiles_of(names: Names, target: str | None) -> oracle.Profiles:
        count(names[:-1], names[-1:], target)
        return _parse_profiles(tables[names, target])

    settings = selection.settings
    goes_on = settings.calibrated and settings.n_features
    if settings.method != "casmi" or settings.fill is not None or goes_on:
        # The steps of these selections do not list all their tables, so only a replay finds them.
        replay_selection(selection, profiles_of)
        return tables
    count((), [entry.feature for entry in selection.screen], None)
    for taken, step in enumerate([*selection.steps, *filter(None, [selection.rejected])]):
        joined = selection.selected[:taken]
        count(joined, [x for x in step.candidates if ((*joined, x), None) not in tables], None)
    return tables


def _profile_texts(joint: Codes, block: Codes, target: Codes) -> list[str]:
    """Return the profiles as text for each feature in `block`, which has one feature in a row.

    A feature's table has the combinations of that feature and `joint` as X, and `target` as Y.
    """
    pair = join(joint, target).astype(np.intp)
    n_pairs, n_levels = int(pair.max()) + 2, int(block.max()) + 2
    x_of, y_of = np.zeros((2, n_pairs), np.intp)
    x_of[pair], y_of[pair] = joint, target
    # Give each (feature, level, pair) its own key, so that one pass counts all the tables.
    keys = block * np.intp(n_pairs)
    keys += np.arange(len(block))[:, None] * (n_levels * n_pairs)
    keys += pair
    is_complete = min(block.min(), pair.min()) >= 0
    cells, sizes = _sum_by_key(keys.ravel() if is_complete else keys[(block >= 0) & (pair >= 0)])
    level, pair = np.divmod(cells, n_pairs)
    n_xs, n_ys = int(joint.max()) + 2, int(target.max()) + 2
    xs, x_sizes = _sum_by_key(level * n_xs + x_of[pair], sizes)
    ys, y_sizes = _sum_by_key(level // n_levels * n_ys + y_of[pair], sizes)
    parts = (
        _profile_of_each(xs // (n_xs * n_levels), x_sizes, len(block)),
        _profile_of_each(ys // n_ys, y_sizes, len(block)),
        _profile_of_each(level // n_levels, sizes, len(block)),
    )
    return list(map(" | ".join, zip(*parts, strict=True)))


def _sum_by_key(keys: Integers, weights: Integers | None = None) -> tuple[Integers, Integers]:
    """Return the distinct keys in order, and the sum of each one's weights (by default, 1 each)."""
    # Renumber sparse keys, so that `bincount` needs little memory.
    if keys.max(initial=0) > 8 * len(keys):
        distinct, keys = np.unique(keys, return_inverse=True)
        return distinct, np.bincount(keys, weights).astype(np.intp)
    sums = np.bincount(keys, weights)
    distinct = np.flatnonzero(sums > 0)  # numpy searches truth values faster than numbers.
    return distinct, sums[distinct].astype(np.intp)


def _profile_of_each(table: Integers, sizes: Integers, n_tables: int) -> list[str]:
    """Write one profile for each table. Cell i is in table `table[i]` and has `sizes[i]` rows."""
    span = int(sizes.max(initial=0)) + 1
    entries, times = np.unique(table * span + sizes, return_counts=True)
    words = list(map("{}x{}".format, (entries % span).tolist(), times.tolist()))
    ends = np.searchsorted(entries, np.arange(n_tables + 1) * span).tolist()
    return [" ".join(words[start:end]) for start, end in pairwise(ends)]


def _parse_profiles(text: str) -> oracle.Profiles:
    parts = (part.split() for part in text.split("|"))
    return oracle.Profiles(*([tuple(map(int, pair.split("x"))) for pair in part] for part in parts))


def profiles_text(profiles: oracle.Profiles) -> str:
    """Write one table's three profiles as a record stores them."""
    parts = (profiles.x, profiles.y, profiles.joint)
    return " | ".join(" ".join(f"{count}x{cells}" for count, cells in part) for part in parts)


def table_name(key: CountKey) -> str:
    """Name a table for a message."""
    *parts, target = ("the outcome" if n is None else repr(n) for n in (*key[0], key[1]))
    return f"{' + '.join(parts)} against {target}"


def oracle_settings(settings: Settings) -> dict[str, Any]:
    """Return the settings as keywords of `oracle.replay`, leaving none to the oracle's default."""
    names = ("alpha", "u", "n_features", "fill", "max_features", "max_score", "method", "include")
    ranks = settings.method != "casmi" or isinstance(settings.fill, str)
    estimator = (settings.estimator or "plugin") if ranks else None
    return {name: getattr(settings, name) for name in names} | {"estimator": estimator}


def replay_selection(selection: Selection, profiles_of: ProfilesOf) -> oracle.Selection:
    """Let the oracle select from counts. Permutation p-values are reused, and not recomputed."""
    settings, rounds = selection.settings, list[dict[str, Any]]()
    recorded = iter(selection.p_values)

    def admit(_selected: tuple[str, ...], candidates: tuple[str, ...]) -> list[str]:
        p_values: Mapping[str, float] = next(recorded, {})
        rounds.append({name: p_values.get(name) for name in candidates})
        return [name for name, p in rounds[-1].items() if p is not None and p <= settings.alpha]

    exact = oracle.replay(
        selection.features,
        profiles_of,
        n_rows=selection.n_rows,
        admit=admit if settings.calibrated else None,
        **oracle_settings(settings),
    )
    return replace(exact, p_values=tuple(rounds))
