"""Count profiles as a record stores them.

A profile lists `count x cells`, so "1x3 5x2" is three singletons and two cells of five rows. A
table is "X | Y | joint cells". Equal tables are stored once. Tables that differ only in their last
feature form a group, in which a feature is its position and the outcome is null.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import oracle
from casmi_ref.audit.records.hashes import Json
from oracle.sample import Names, ProfilesOf

Table: TypeAlias = tuple[Names, str | None]
"""The parts of a joint feature, and its target. None is the outcome."""


def oracle_settings(settings: Json) -> Json:
    """The recorded settings as `oracle.replay` takes them, with none left to a default."""
    names = ("alpha", "u", "n_features", "fill", "max_features", "max_score", "method")
    ranks = settings["method"] != "casmi" or isinstance(settings["fill"], str)
    estimator = (settings["estimator"] or "plugin") if ranks else None
    others = {"estimator": estimator, "include": tuple(settings.get("include", ()))}
    return {name: settings[name] for name in names} | others


def replayed(analysis: Json, profiles_of: ProfilesOf) -> oracle.Selection:
    """The oracle's selection. A calibrated one takes the recorded p-values as given."""
    settings, rounds = analysis["settings"], list[dict[str, Any]]()

    def admit(_selected: tuple[str, ...], candidates: tuple[str, ...]) -> list[str]:
        recorded = analysis["p_values"][len(rounds) : len(rounds) + 1] or [{}]
        rounds.append({name: recorded[0].get(name) for name in candidates})
        return [name for name, p in rounds[-1].items() if p is not None and p <= settings["alpha"]]

    exact = oracle.replay(
        analysis["features"],
        profiles_of,
        n_rows=analysis["n_rows"],
        admit=admit if settings["calibrated"] else None,
        **oracle_settings(settings),
    )
    return replace(exact, p_values=tuple(rounds))


def profiles_text(profiles: oracle.Profiles) -> str:
    """One table's three profiles."""
    parts = (profiles.x, profiles.y, profiles.joint)
    return " | ".join(" ".join(f"{count}x{cells}" for count, cells in part) for part in parts)


def stored_counts(tables: Mapping[Table, oracle.Profiles], features: Sequence[str]) -> Json:
    """The tables as JSON values."""
    position = {name: index for index, name in enumerate(features)} | {oracle.OUTCOME: None}
    distinct: dict[oracle.Profiles, int] = {}
    groups: dict[Table, Json] = {}
    for (names, target), profiles in tables.items():
        joined = [position[name] for name in names[:-1]]
        empty = {"joined": joined, "target": position[target], "features": [], "profiles": []}
        group = groups.setdefault((names[:-1], target), empty)
        group["features"].append(position[names[-1]])
        group["profiles"].append(distinct.setdefault(profiles, len(distinct)))
    return {"tables": list(groups.values()), "profiles": list(map(profiles_text, distinct))}


def loaded_counts(counts: Json, features: Sequence[str]) -> dict[Table, oracle.Profiles]:
    """The tables that `stored_counts` was given. ValueError if they cannot be any table's."""
    name = dict(enumerate(features)) | {None: oracle.OUTCOME}
    distinct = dict(enumerate(map(_profiles, counts["profiles"])))
    tables = {}
    try:
        for group in counts["tables"]:
            joined = tuple(name[position] for position in group["joined"])
            if len(group["features"]) != len(group["profiles"]):
                raise ValueError("a group of tables has not one profile for each feature")
            for last, index in zip(group["features"], group["profiles"], strict=True):
                tables[(*joined, name[last]), name[group["target"]]] = distinct[index]
    except KeyError as error:
        raise ValueError(f"there is no feature or profile number {error}") from None
    if len(tables) < sum(len(group["features"]) for group in counts["tables"]):
        raise ValueError("a table is listed twice")
    if len({index for group in counts["tables"] for index in group["profiles"]}) < len(distinct):
        raise ValueError("it has counts that belong to no table")
    return tables


def table_name(table: Table) -> str:
    """A table, for a message."""
    *parts, target = ("the outcome" if n is None else repr(n) for n in (*table[0], table[1]))
    return f"{' + '.join(parts)} against {target}"


def _profiles(text: str) -> oracle.Profiles:
    parts = (part.split() for part in text.split("|"))
    return oracle.Profiles(*([tuple(map(int, pair.split("x"))) for pair in part] for part in parts))
