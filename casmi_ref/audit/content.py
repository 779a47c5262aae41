"""A record's content as typed values, and the conversion to and from JSON.

`parse_record` is the only code that knows about older formats. A part that an older format did
not hold is None.
"""

import hashlib
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import asdict, evolve, fields, frozen

from casmi_ref.analysis import EXTRAS
from casmi_ref.audit.counts import StoredCounts
from casmi_ref.audit.hashes import checksum_of, digest_of, sorted_levels
from casmi_ref.audit.stored_extras import STORED_FORMS, StoredExtra
from casmi_ref.common.errors import CasmiError
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, json_values
from casmi_ref.data import Dataset, Decision, Preparation, Source
from casmi_ref.data.columns import Label
from casmi_ref.data.names import resolve
from casmi_ref.data.preparation.rows import RowStep
from casmi_ref.method.greedy import StopReason
from casmi_ref.method.screen import ScreenEntry
from casmi_ref.method.step import CandidateScores, SelectionStep
from casmi_ref.selection.plan import Extras, Plan
from casmi_ref.selection.result import Selection
from casmi_ref.selection.settings import Settings
from casmi_ref.version import __version__

if TYPE_CHECKING:
    from cattrs import Converter

KIND, FORMAT = "casmi-record", 3

# These are the only reading options that any release guesses from the file.
GUESSED_OPTIONS = ("encoding", "delimiter", "header_row", "sheet")
# These say how a table was saved. The other options, such as `na`, say what its cells mean.
STORAGE_OPTIONS = (*GUESSED_OPTIONS, "decimal")
READING_OPTIONS = (*STORAGE_OPTIONS, "na", "ignore_case", "text")

# These extras are stored as null when they are not used. An extra that was added later is omitted
# when it is not used, so that adding it to the package changed no existing digest.
_ALWAYS_STORED = ("intervals", "stability", "validation", "table")
_NO_COUNTS = StoredCounts((), ())
# The packages that can affect a label, a number or a hash.
_DEPENDENCIES = (
    *("attrs", "mpmath", "numpy", "openpyxl", "pandas", "pyarrow", "pyreadstat"),
    *("rfc8785", "scipy", "xlrd"),
)


class RecordError(CasmiError):
    """A record or a page cannot be read or confirmed, or an analysis cannot be recorded."""


@frozen
class Environment:
    """When, and with what software, something was computed. It names no user, host or folder."""

    time: str
    package: str
    build: str | None
    python: str
    platform: str
    dependencies: dict[str, str]


@frozen
class TableIdentity:
    """The shape and the hash of a table as it was read."""

    n_rows: int
    n_columns: int
    sha256: str


@frozen
class Descriptions:
    """A statistical file's variable and value labels, for the outcomes and selected features."""

    columns: dict[str, str]
    classes: dict[str, dict[Any, str]]  # By outcome, and then by the text of a class.


@frozen
class OutcomeClass:
    """One class of the outcome. The label is None if it could identify a person."""

    label: str | None
    n_rows: int


@frozen
class UnusedColumn:
    """A column that is not a candidate feature, and the reason."""

    column: str
    reason: str


@frozen
class Display:
    """The values that a report needs to avoid revealing individuals.

    A computed cut point can be one person's exact value, so `cuts` has rounded cut points that give
    the same bins, by column. `least_count` is the smallest count of rows, other than 0, that the
    report may print.
    """

    cuts: dict[str, tuple[float, ...]]
    least_count: int


@frozen(kw_only=True)
class StoredAnalysis:
    """The analysis of one outcome. docs/records.md describes each field."""

    outcome: str
    n_rows: int
    selected: tuple[str, ...]
    indices: tuple[int, ...]
    stop_reason: StopReason
    settings: Settings
    extensions: tuple[str, ...]
    steps: tuple[SelectionStep, ...]
    rejected: SelectionStep | None
    screen: tuple[ScreenEntry, ...]
    p_values: tuple[CandidateScores, ...]
    extras: dict[str, StoredExtra]
    notices: tuple[Notice, ...]
    features: tuple[str, ...]
    decisions: tuple[Decision, ...]
    prepared_sha256: str
    flow: tuple[RowStep, ...] | None = None
    classes: tuple[OutcomeClass, ...] | None = None
    missing_cells: dict[str, int] | None = None
    left_out: tuple[UnusedColumn, ...] | None = None
    display: Display | None = None
    # The counts are added when a record is written. They stay empty in a rerun for verification,
    # where the oracle does the counting.
    counts: StoredCounts = _NO_COUNTS

    @property
    def columns(self) -> tuple[str, ...]:
        """The features, and then the outcome."""
        return (*self.features, self.outcome)

    @property
    def selection(self) -> Selection:
        """The selection that is stored."""
        return Selection(**{each.name: getattr(self, each.name) for each in fields(Selection)})


@frozen(kw_only=True)
class RecordBody:
    """A plan, and everything that follows from it and the data.

    A regrouping's `keep` lists the labels that it does not pool, and these may be people's names.
    So the stored `plan` leaves those labels out. For each regrouping, `kept_levels` has their
    positions among the column's sorted labels instead.
    """

    table: TableIdentity
    reading: tuple[Decision, ...]
    reading_notices: tuple[str, ...] | None = None
    labels: Descriptions | None = None
    plan: Plan
    kept_levels: tuple[tuple[int, ...], ...]
    analyses: tuple[StoredAnalysis, ...]

    @property
    def unread_lines(self) -> dict[str, int]:
        """How many lines of the file are not rows of its table, by reason."""
        for each in self.reading:
            if each.name == "rows_left_out" and isinstance(each.value, dict):
                return {reason: n for reason, n in each.value.items() if type(n) is int}
        return {}

    def plan_for(self, table: Dataset) -> Plan:
        """Return the plan with its `keep` labels restored from this table."""
        rules = list(self.plan.preparation.regroupings)
        for number, (rule, places) in enumerate(zip(rules, self.kept_levels, strict=True)):
            with suppress(ValueError):  # Other data may lack the column, which the checks report.
                if wanted := set(places):
                    levels = enumerate(sorted_levels(table.coded(rule.column)))
                    labels = [label for place, label in levels if place in wanted]
                    rules[number] = evolve(rule, keep=[*(rule.keep or ()), *labels])
        return evolve(self.plan, preparation=evolve(self.plan.preparation, regroupings=rules))


@frozen(kw_only=True)
class ParsedRecord(RecordBody):
    """A whole record: its body, where it came from, and its stored and recomputed hashes."""

    digest: str
    checksum: str
    statement: dict[str, str]
    environment: Environment
    source: Source | None
    computed_digest: str
    computed_checksum: str

    @property
    def is_from_this_build(self) -> bool:
        """Whether the record says that the running code wrote it."""
        return self.environment.build == current_build()

    @property
    def is_from_first_release(self) -> bool:
        """Whether release 0.1.0 wrote the record. No other release leaves out the build."""
        return self.environment.build is None


def parse_record(content: Json) -> ParsedRecord:
    """Turn the JSON of a record in any format into typed values."""
    try:
        computed: Json = {
            "computed_digest": digest_of(content),
            "computed_checksum": checksum_of(content),
        }
        values = (_from_format_1(content) if content["format"] == 1 else content) | computed
        values |= _parse_plan(values.pop("preparation"), values.pop("request"), values)
        del values["kind"], values["format"], values["specification"]
        values["analyses"] = list(map(_with_extras_gathered, values["analyses"]))
        return _converter().structure(values, ParsedRecord)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise RecordError(f"The record asks for something impossible. {error}") from error


def body_as_json(body: RecordBody) -> Json:
    """Return the body as JSON values, under the top-level keys that a record's file uses."""
    content, plan = as_json(evolve(body, analyses=())), body.plan
    del content["plan"], content["kept_levels"], content["analyses"]
    labels, preparation = content.pop("labels"), plan.preparation.to_dict()
    for rule, places in zip(preparation["regroupings"], body.kept_levels, strict=True):
        if places:
            rule["keep"] = [*({"level": place} for place in places), *rule["keep"]]
    request = {"outcomes": list(plan.outcomes), "settings": plan.settings.to_dict()}
    extras = json_values(asdict(plan.extras))  # Only an unused `holdout` is [], and is dropped.
    return content | {
        "preparation": preparation,
        "request": request | {key: x for key, x in extras.items() if x != []},
        "labels": labels,
        "analyses": list(map(analysis_as_json, body.analyses)),
    }


def analysis_as_json(analysis: StoredAnalysis) -> Json:
    """Return one entry of a record's `analyses`, in which each extra has a key of its own."""
    content: Json = {}
    for key, value in as_json(analysis).items():
        content |= dict.fromkeys(_ALWAYS_STORED) | value if key == "extras" else {key: value}
    return content


def as_json(value: object) -> Json:
    """Return the JSON of one of the typed values in a record."""
    content: Json = _converter().unstructure(value)
    return content


def _parse_plan(preparation: Json, request: Json, content: Json) -> Json:
    options, extras = preparation["options"], dict(request)
    # A table passed from Python was read earlier, so take the reading options from its decisions.
    if content["source"] is None:
        given = (each for each in content["reading"] if each["given"])
        options = options | {x["name"]: x["value"] for x in given if x["name"] in READING_OPTIONS}
    rules, kept_levels = [], []
    for rule in preparation["regroupings"]:
        keep = rule["keep"] if isinstance(rule.get("keep"), list) else []
        kept_levels.append([each.get("level") for each in keep if isinstance(each, dict)])
        labels = [each for each in keep if not isinstance(each, dict)]
        rules.append(rule | {"keep": labels} if keep else rule)
    plan = Plan(
        Preparation.from_dict(preparation | {"options": options, "regroupings": rules}),
        tuple(extras.pop("outcomes")),
        _parse_settings(extras.pop("settings")),
        Extras(**extras),
        content["specification"],
    )
    return {"plan": plan, "kept_levels": kept_levels}


def _parse_settings(content: Json) -> Settings:
    """Parse the settings, and refuse any value that `Settings` would rewrite in a standard form.

    A genuine record holds only values that are already in the standard form.
    """
    settings = Settings(**content)
    if changed := [
        name for name, value in content.items() if settings.to_dict().get(name) != value
    ]:
        raise ValueError(f"No release writes the setting {changed[0]} in this way.")
    return settings


def _with_extras_gathered(analysis: Json) -> Json:
    """Parse the extras, and move them from their own keys into one mapping."""
    rest = dict(analysis)
    found = {extra.key: rest.pop(extra.key, None) for extra in EXTRAS}
    structure = _converter().structure
    extras = {name: structure(x, STORED_FORMS[name]) for name, x in found.items() if x is not None}
    return rest | {"extras": extras}


def _from_format_1(content: Json) -> Json:
    """Upgrade a record in format 1, by adding the newer keys that can be derived from it."""
    analyses = content["analyses"]
    first, outcomes = analyses[0], [analysis["outcome"] for analysis in analyses]
    by_default = {"name": "outcome", "value": outcomes[0], "given": False} in first["decisions"]
    request = {
        "outcomes": [] if by_default and len(outcomes) == 1 else outcomes,
        "settings": first["settings"],
        "intervals": first["intervals"] is not None,
        "stability": first["stability"] and first["stability"]["subsamples"],
    }
    asked = content["preparation"]
    return content | {
        "environment": content["environment"] | {"build": None},
        "statement": {},
        "request": request,
        "analyses": [x | {"decisions": [*_marked_as_supplied(x, asked)]} for x in analyses],
    }


def _marked_as_supplied(analysis: Json, preparation: Json) -> Iterator[Json]:
    """Yield the decisions, corrected to show where the user gave the cut points or kept levels.

    Format 1 stored a method such as "frequency" even where the user had supplied the cut points.
    """
    columns = [*analysis["features"], analysis["outcome"]]
    kinds: dict[str, tuple[str, str, Json]] = {
        "binned": ("bins", "cuts", {"method": "cuts"}),
        "regrouped": ("regroupings", "keep", {"min_count": None}),
    }
    for decision in analysis["decisions"]:
        value = decision["value"]
        if decision["name"] in kinds and isinstance(value, dict):
            rules, supplied, marks = kinds[decision["name"]]
            for rule in preparation[rules]:
                is_its_rule = column_meant(str(rule.get("column")), columns) == value.get("column")
                is_alike = all(rule.get(key) == value.get(key) for key in marks)
                if is_its_rule and is_alike and rule.get(supplied) is not None:
                    value = value | marks
        yield decision | {"value": value}


@cache
def _converter() -> "Converter":
    from cattrs import Converter
    from cattrs.gen import make_dict_unstructure_fn, override

    converter = Converter(forbid_extra_keys=True, detailed_validation=False)
    # The schema has already checked the plain values. Converting them, say from 1.5 to 1, could
    # hide a difference from the checks.
    kept = (str, int, float, bool, Plan, StoredExtra)
    converter.register_structure_hook_func(kept.__contains__, lambda value, _: value)
    converter.register_structure_hook(Settings, lambda content, _: _parse_settings(content))
    converter.register_structure_hook(CandidateScores, _parse_scores)
    converter.register_unstructure_hook(Plan, lambda plan: plan)
    converter.register_unstructure_hook(Settings, Settings.to_dict)
    converter.register_unstructure_hook(CandidateScores, lambda scores: dict(scores.items()))
    converter.register_unstructure_hook(Decision, lambda x: asdict(x, recurse=False))
    omitted = override(omit=True)
    without_detail = make_dict_unstructure_fn(Notice, converter, detail=omitted, brief=omitted)
    converter.register_unstructure_hook(Notice, without_detail)
    # A field that a later release adds to an extra has a default, and is stored only if it is set.
    brief = {
        form: make_dict_unstructure_fn(form, converter, _cattrs_omit_if_default=True)
        for form in STORED_FORMS.values()
    }
    converter.register_unstructure_hook(StoredExtra, lambda extra: brief[type(extra)](extra))
    return converter


def _parse_scores(values: Mapping[str, float], _kind: type) -> CandidateScores:
    return CandidateScores(tuple(values), tuple(values.values()))


def column_meant(name: str, columns: Sequence[str]) -> str:
    """Return the column that the user meant by `name`, or `name` itself if there is none."""
    with suppress(ValueError):
        return resolve(name, columns)
    return name


def typed_labels(plan: Plan, reading: Sequence[Decision]) -> list[Label]:
    """List the labels that the user typed. A record stores these even if they are rare."""
    asked = plan.preparation
    typed: list[Label] = [*(asked.options.na or ())]
    typed += (x for each in reading if each.name == "na" and each.given for x in each.value)
    lists = (*plan.extras.holdout, *asked.where, *asked.missing_codes)
    typed += (x for _, labels in lists for x in labels)
    typed += (label for *_, label in (*asked.blanks, *asked.conditions))
    for rule in asked.regroupings:
        typed += [*(label for pair in rule.mapping for label in pair), *(rule.keep or ())]
        typed += [rule.other] * (rule.other != "(rare)")
    return [label for label in typed if label is not None]


def current_environment() -> Environment:
    """Describe the present moment and the running software."""
    dependencies = {}
    for name in _DEPENDENCIES:
        with suppress(PackageNotFoundError):
            dependencies[name] = version(name)
    return Environment(
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        package=__version__,
        build=current_build(),
        python=f"{platform.python_implementation()} {platform.python_version()}",
        platform=f"{platform.system()} {platform.release()} {platform.machine()}",
        dependencies=dependencies,
    )


def current_build() -> str:
    """Return a short hash of the package's source, which tells builds of one version apart."""
    return _source_hash()


@cache
def _source_hash() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    paths = (path for pattern in ("*.py", "*.html") for path in package.rglob(pattern))
    for name in sorted(path.relative_to(package).as_posix() for path in paths):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
