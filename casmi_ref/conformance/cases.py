"""The conformance vectors: test cases with the oracle's answers, grouped into profiles."""

import json
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NewType, TypedDict

from attrs import asdict, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import ParameterError
from casmi_ref.common.results import Json

VECTORS_VERSION = 1
VECTORS_FOLDER = Path(__file__).parent / "vectors" / f"v{VECTORS_VERSION}"
SCHEMAS_FOLDER = Path(__file__).parent / "schemas"

# The operations, each with the clauses of the specification that all its cases test.
OPERATION_CLAUSES = {
    "entropy_plugin": ("ENT-1", "ENT-2"),
    "entropy_z": ("ENT-1", "ENT-3"),
    "coverage": ("COV-1",),
    "mutual_information_z": ("ENT-1", "MI-1"),
    "kappa_z": ("KAP-1",),
    "casmi": ("SCO-1",),
    "independence_test": ("SCR-1",),
    "select": ("SCR-1", "SCR-2", "SEL-1"),
    "baseline": ("BAS-1",),
    "mutual_information_plugin": ("ENT-1", "ENT-2"),
    "conditional_mutual_information": ("ENT-1", "ENT-2", "BAS-1"),
    "select_each": ("SCR-1", "SCR-2", "SEL-1", "SEL-8"),
    "kappa_half_width": ("EXT-8",),
    "aqi": ("EXT-9",),
}
OPERATIONS = tuple(OPERATION_CLAUSES)
SEARCHED = tuple(op for op in OPERATIONS if op not in ("select_each", "kappa_half_width", "aqi"))
# These operations were added later, so an older adapter may not know them.
LATER_OPERATIONS = ("mutual_information_plugin", "conditional_mutual_information")
# The source of each profile's answers. "capacity" is the paper's mathematics at extreme sizes.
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

Labels = Sequence[int | None]
"""A column of data. Labels are whole numbers from 1, and None is a missing value."""
Real = NewType("Real", str)
"""A real number, stored as text to keep its 30 digits."""


class Inputs(TypedDict, total=False):
    """The input of an operation: its data, and then its settings. See docs/protocol.md."""

    counts: list[int]
    table: list[list[int]]
    names: list[str]
    columns: Sequence[Labels]
    outcome: Labels
    outcomes: Sequence[Labels]
    u: float
    alpha: float
    missing: str
    n_features: int
    fill: list[str]
    max_features: int
    max_score: float
    method: str
    estimator: str
    level: float


class CorrectValues(TypedDict, total=False):
    """The oracle's values for a case. An answer can give any of them except `candidates`."""

    # These are the results of the operations.
    value: Real
    p_value: Real
    selected: list[str]
    scores: list[Real]
    sizes: list[int]
    # These are intermediate values, from which the results are computed.
    n: int
    levels: int
    singletons: int
    entropy_x: Real
    entropy_y: Real
    entropy_xy: Real
    mutual_information: Real
    kappa: Real
    coverage: Real
    df: int
    statistic: Real
    # These are details of a selection. `candidates` holds every candidate's score at each step.
    candidates: list[dict[str, Real]]
    p_values: list[Real]
    passed: list[str]
    kappas: list[Real]
    coverages: list[Real]
    n_rows: int
    stop_reason: str
    past_stop: int
    sparse: list[str]
    tied: list[str]
    runner_up: str
    margin: Real


_DATA = ("counts", "table", "names", "columns", "outcome", "outcomes")
SETTINGS = tuple(name for name in Inputs.__annotations__ if name not in _DATA)
FIELDS = {key: kind for key, kind in CorrectValues.__annotations__.items() if key != "candidates"}
REAL_FIELDS = {name for name in FIELDS if FIELDS[name] in (Real, list[Real])}
NUMBER_FIELDS = REAL_FIELDS | {name for name in FIELDS if FIELDS[name] in (int, list[int])}
LIST_FIELDS = {name for name in FIELDS if FIELDS[name] in (list[Real], list[int], list[str])}


@fills_new_fields
@frozen(kw_only=True)
class Case:
    """One question for an implementation, with the oracle's answer.

    Attributes
    ----------
    id : str
        A permanent name: the operation, a dot and a few words.
    profile, operation : str
        The group that the case belongs to, and the calculation that it asks for.
    clauses : tuple of str
        The clauses of the specification that it tests.
    reason : str
        What the case is meant to show.
    input : mapping
        What the implementation is given.
    expected : mapping or None
        The right answer, with real numbers as text of 30 digits. None if the input is
        invalid, and must be refused.
    intermediate : mapping
        Intermediate values. Each is checked only if an answer gives it.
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
    input: Inputs = field(repr=False, hash=False)
    expected: CorrectValues | None = field(repr=False, hash=False)
    intermediate: CorrectValues = field(repr=False, hash=False)
    tolerances: Mapping[str, Mapping[str, float]] = field(repr=False, hash=False)
    # The names that `load_cases` was given. Failures in these are never excused.
    requested: frozenset[str] = field(default=frozenset(), repr=False, eq=False)

    def to_dict(self) -> Json:
        """Return the case as JSON values."""
        return asdict(self, filter=lambda attribute, _: attribute.name != "requested")


def load_cases(
    profiles: Iterable[str] = (), operations: Iterable[str] = (), ids: Iterable[str] = ()
) -> tuple[Case, ...]:
    """Load the cases that come with casmi-ref, or those that match all the filters given.

    When these cases are graded, nothing that a filter names is excused. For example, running out
    of time on a large case is a failure if `ids` names that case.

    Parameters
    ----------
    profiles : str or iterable of str
        Profiles, or sources: "paper", "capacity", "convention" and "extension".
    operations : str or iterable of str
        Operations of the protocol.
    ids : str or iterable of str
        Ids of cases, in which `*` matches anything.

    Returns
    -------
    tuple of Case
        The cases, by profile.

    Raises
    ------
    CasmiError
        If a name is unknown, or nothing matches.

    See Also
    --------
    grade_function, grade_command, grade_answers : Grade an implementation on the cases.

    Examples
    --------
    >>> [case.expected for case in load_cases(ids=["coverage.letters"])]
    [{'value': '0.7'}]
    """
    filters = ([x] if isinstance(x, str) else list(x) for x in (profiles, operations, ids))
    profiles, operations, patterns = filters
    groups = check_names("profile", profiles, (*PROFILES, *SOURCES))
    wanted = check_names("operation", operations, OPERATIONS)
    cases = [
        Case(profile=profile, requested=frozenset({*profiles, *operations, *patterns}), **case)
        for profile, source in PROFILES.items()
        if profile in groups or source in groups
        for case in json.loads((VECTORS_FOLDER / f"{profile}.json").read_bytes())["cases"]
        if case["operation"] in wanted
    ]
    for pattern in patterns:
        if not any(fnmatchcase(case.id, pattern) for case in cases):
            raise ParameterError(f"No case matches {pattern!r}. Give an id from a report.")
    if patterns:
        cases = [case for case in cases if any(fnmatchcase(case.id, p) for p in patterns)]
    if not cases:
        raise ParameterError("Those profiles hold no case of those operations. Drop a filter.")
    return tuple(cases)


def input_size(inputs: Inputs) -> int:
    """Return the size of an input: its number of table cells or data values."""
    rows = [*inputs.get("table", ()), *inputs.get("columns", ()), *inputs.get("outcomes", ())]
    return len(inputs.get("counts", ())) + len(inputs.get("outcome", ())) + sum(map(len, rows))


def input_counts(inputs: Inputs) -> list[list[int]]:
    """Return an input's table. Plain counts become a table of one column."""
    return inputs.get("table") or [[count] for count in inputs.get("counts", ())]


def input_features(inputs: Inputs) -> dict[str, Labels]:
    """Return an input's features by name."""
    return dict(zip(inputs.get("names", ()), inputs.get("columns", ()), strict=True))


def input_settings(inputs: Inputs) -> dict[str, object]:
    """Return an input's settings, without its data."""
    return {name: inputs.get(name) for name in SETTINGS if name in inputs}


def check_names(noun: str, names: Iterable[str], choices: tuple[str, ...]) -> tuple[str, ...]:
    """Return the names after checking that each is a choice, or all choices if none is given."""
    for name in (chosen := tuple(names)):
        if name not in choices:
            raise ParameterError(f"There is no {noun} {name!r}. Choose from {', '.join(choices)}.")
    return chosen or choices
