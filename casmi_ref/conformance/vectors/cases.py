"""The vectors: cases with certified answers, in profiles that are judged apart."""

import json
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from attrs import field, frozen

from casmi_ref.common.errors import ParameterError

VECTORS_VERSION = 1
VECTORS_FOLDER = Path(__file__).parent / f"v{VECTORS_VERSION}"
SCHEMAS_FOLDER = Path(__file__).parents[1] / "schemas"

# The first adapters were written before these operations existed.
LATER_OPERATIONS = ("mutual_information_plugin", "conditional_mutual_information")
SEARCHED = (
    "entropy_plugin",
    "entropy_z",
    "coverage",
    "mutual_information_z",
    "kappa_z",
    "casmi",
    "independence_test",
    "select",
    "baseline",
    *LATER_OPERATIONS,
)
OPERATIONS = (*SEARCHED, "select_each", "kappa_half_width", "aqi")
# Each profile's source. "capacity" is the paper's mathematics at sizes that it does not demand.
PROFILES = {
    "core": "paper",
    "baselines": "paper",
    "realistic": "paper",
    "information": "paper",
    "extremes": "capacity",
    "ties": "convention",
    "exact": "convention",
    "missing": "convention",
    "edges": "convention",
    "reporting": "convention",
    "errors": "convention",
    "extensions": "extension",
}
SOURCES = tuple(dict.fromkeys(PROFILES.values()))
SETTINGS = (
    *("u", "alpha", "missing", "n_features", "fill"),
    *("max_features", "max_score", "method", "estimator", "level"),
)

# Real numbers are stored as text, which keeps their 30 digits. All other fields must be equal.
REAL_FIELDS = frozenset(
    {"value", "statistic", "p_value", "scores", "kappas", "coverages", "p_values", "margin"}
    | {"entropy_x", "entropy_y", "entropy_xy", "mutual_information", "kappa", "coverage"}
)
WHOLE_FIELDS = frozenset({"n", "levels", "singletons", "df", "n_rows", "past_stop", "sizes"})
LIST_FIELDS = frozenset(
    {"selected", "scores", "kappas", "coverages", "p_values", "passed", "sparse", "tied", "sizes"}
)
NUMBER_FIELDS = REAL_FIELDS | WHOLE_FIELDS
FIELDS = NUMBER_FIELDS | LIST_FIELDS | {"stop_reason", "runner_up"}


@frozen(kw_only=True)
class Case:
    """One question for an implementation, with the oracle's answer.

    Attributes
    ----------
    id : str
        A permanent name: the operation, a dot and a few words.
    profile, operation : str
        The group that it is judged in, and what it asks for.
    clauses : tuple of str
        The clauses of the specification that it tests.
    reason : str
        Why it exists.
    input : mapping
        What the implementation is given.
    expected : mapping or None
        The right answer, with real numbers as text of 30 digits. None if it must be refused.
    intermediate : mapping
        Values on the way, which are checked if an answer gives them.
    tolerances : mapping
        The `absolute` and `relative` error allowed, by field or as the `default`.

    Examples
    --------
    >>> (case,) = load_cases(ids="entropy_plugin.fair-coin")
    >>> case.input, case.expected["value"][:8]
    ({'counts': [5, 5]}, '0.693147')
    """

    id: str
    profile: str
    operation: str
    clauses: tuple[str, ...] = field(converter=tuple[str, ...])
    reason: str
    input: Mapping[str, Any] = field(repr=False, hash=False)
    expected: Mapping[str, Any] | None = field(repr=False, hash=False)
    intermediate: Mapping[str, Any] = field(repr=False, hash=False)
    tolerances: Mapping[str, Mapping[str, float]] = field(repr=False, hash=False)


def load_cases(
    profiles: Iterable[str] = (), operations: Iterable[str] = (), ids: Iterable[str] = ()
) -> tuple[Case, ...]:
    """The shipped cases, or those that match each filter given.

    Parameters
    ----------
    profiles : str or iterable of str
        Profiles, or sources: "paper", "capacity", "convention" and "extension".
    operations : str or iterable of str
        Operations of the protocol.
    ids : str or iterable of str
        Ids of cases, in which `*` matches anything.

    Raises
    ------
    CasmiError
        If a name is unknown, or nothing matches.

    Examples
    --------
    >>> [case.expected for case in load_cases(ids=["coverage.letters"])]
    [{'value': '0.7'}]
    """
    groups = known("profile", profiles, (*PROFILES, *SOURCES))
    wanted = known("operation", operations, OPERATIONS)
    cases = [
        Case(profile=profile, **case)
        for profile, source in PROFILES.items()
        if profile in groups or source in groups
        for case in json.loads(_text_of(profile))["cases"]
        if case["operation"] in wanted
    ]
    patterns = [ids] if isinstance(ids, str) else list(ids)
    for pattern in patterns:
        if not any(fnmatchcase(case.id, pattern) for case in cases):
            raise ParameterError(f"No case matches {pattern!r}. Give an id from a report.")
    if patterns:
        cases = [case for case in cases if any(fnmatchcase(case.id, p) for p in patterns)]
    if not cases:
        raise ParameterError("Those profiles hold no case of those operations. Drop a filter.")
    return tuple(cases)


def size_of(case: Case) -> int:
    """How many counts or labels its input holds."""
    lists = [case.input.get(key, ()) for key in ("counts", "outcome")]
    tables = [case.input.get(key, ()) for key in ("table", "columns", "outcomes")]
    return sum(map(len, lists)) + sum(len(row) for table in tables for row in table)


def known(noun: str, names: Iterable[str], choices: tuple[str, ...]) -> tuple[str, ...]:
    """The names, if each is a choice; all the choices if there are none."""
    chosen = (names,) if isinstance(names, str) else tuple(names)
    for name in chosen:
        if name not in choices:
            raise ParameterError(f"There is no {noun} {name!r}. Choose from {', '.join(choices)}.")
    return chosen or choices


@cache
def _text_of(profile: str) -> str:
    return (VECTORS_FOLDER / f"{profile}.json").read_text(encoding="utf-8")
