"""What was asked. All else in a record follows from this and the data."""

from collections.abc import Iterator
from typing import Any

from attrs import asdict, evolve, frozen

from casmi_ref.audit.records.hashes import Json, sorted_levels
from casmi_ref.audit.records.stored import RecordError
from casmi_ref.data import Dataset, Preparation, ReadOptions
from casmi_ref.selection.plan import Extras
from casmi_ref.selection.settings import Settings

# No release has inferred any option but these.
GUESSED_OPTIONS = ("encoding", "delimiter", "header_row", "sheet")
# These describe one way to save a table. The others, such as `na`, say what its cells mean.
STORAGE_OPTIONS = (*GUESSED_OPTIONS, "decimal")
READING_OPTIONS = (*STORAGE_OPTIONS, "na", "ignore_case", "text")


@frozen
class Request:
    """One call of `casmi select`. With no `outcomes`, the last column is the outcome."""

    preparation: Preparation
    outcomes: tuple[str, ...]
    settings: Settings
    extras: Extras

    def reading_by(self, options: ReadOptions) -> "Request":
        """The same request, for a file that is read with these options."""
        return evolve(self, preparation=evolve(self.preparation, options=options))


def stored_request(request: Request, table: Dataset) -> Json:
    """The record's keys `preparation` and `request`."""
    preparation = request.preparation.to_dict()
    for rule in preparation["regroupings"]:
        if rule["keep"] is not None:
            rule["keep"] = list(_kept_by_position(rule, request.preparation, table))
    asked = {"outcomes": list(request.outcomes), "settings": request.settings.to_dict()}
    return {"preparation": preparation, "request": asked | asdict(request.extras)}


def _kept_by_position(rule: Json, preparation: Preparation, table: Dataset) -> Iterator[Any]:
    """A fitted regrouping lists cells, which may be people's names, so it is stored without them.

    A label that the preparation itself makes stays, and one that cannot occur is dropped.
    """
    name, kept = table.resolve(rule["column"]), set(rule["keep"])
    levels = sorted_levels(table.coded(name))
    yield from ({"level": place} for place, label in enumerate(levels) if label in kept)
    made = {label for _, label in preparation.blanks}
    for other in preparation.regroupings:
        made |= {other.other, *(new for _, new in other.mapping)}
    if any(table.resolve(bins.column) == name for bins in preparation.bins):
        made |= {label for label in kept if str(label).startswith("(")}
    yield from sorted(kept & made - set(levels), key=repr)


def request_of(content: Json, table: Dataset | None = None) -> Request:
    """The request of an upgraded record. Levels kept by position need the table."""
    asked, preparation = dict(content["request"]), content["preparation"]
    options = preparation["options"]
    if content["source"] is None:  # A table from Python brings the options that it was read with.
        given = (each for each in content["reading"] if each["given"])
        options = options | {e["name"]: e["value"] for e in given if e["name"] in READING_OPTIONS}
    try:
        rules = [_kept_by_label(rule, table) for rule in preparation["regroupings"]]
        return Request(
            Preparation.from_dict(preparation | {"options": options, "regroupings": rules}),
            tuple(asked.pop("outcomes")),
            Settings.from_keywords(asked.pop("settings")),
            Extras(**asked),
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise RecordError(f"The record asks for something impossible. {error}") from error


def _kept_by_label(rule: Json, table: Dataset | None) -> Json:
    if not isinstance(keep := rule.get("keep"), list):
        return rule
    places = [each.get("level") for each in keep if isinstance(each, dict)]
    labels = [each for each in keep if not isinstance(each, dict)]
    if places and table is not None:
        try:
            levels = sorted_levels(table.coded(rule.get("column", "")))
        except ValueError:  # Other data may lack the column, which the checks then report.
            levels = []
        wanted = set(places)
        labels += [label for place, label in enumerate(levels) if place in wanted]
    return rule | {"keep": labels}


def upgraded(content: Json) -> Json:
    """A record of format 1 with the keys of format 2. What it never held is None."""
    if content["format"] > 1:
        return content
    analyses = content["analyses"]
    first, outcomes = analyses[0], [analysis["outcome"] for analysis in analyses]
    by_default = {"name": "outcome", "value": outcomes[0], "given": False} in first["decisions"]
    request = {
        "outcomes": [] if by_default and len(outcomes) == 1 else outcomes,
        "settings": first["settings"],
        "intervals": first["intervals"] is not None,
        "stability": first["stability"] and first["stability"]["subsamples"],
        "folds": None,
        "min_count": None,
    }
    later = ("flow", "classes", "missing_cells", "left_out", "validation", "table")
    return content | {
        "environment": content["environment"] | {"build": None},
        "statement": {},
        "reading_notices": None,
        "labels": None,
        "request": request,
        "analyses": [analysis | dict.fromkeys(later) for analysis in analyses],
    }
