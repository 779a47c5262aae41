"""The checks that need the data: the table, its preprocessing, and the oracle's own counts."""

from collections.abc import Iterator, Mapping

import oracle
from casmi_ref.audit.records.counts import Table, profiles_text, table_name
from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.replay import equal
from casmi_ref.audit.verifying.rereading import READING_OPTIONS
from casmi_ref.audit.verifying.verdicts import DataMatch
from casmi_ref.data import Dataset, Prepared, ReadOptions
from casmi_ref.parallel import Progress

# The decisions that a record of format 1 must hold. Later releases may make others besides.
_FINDINGS = ("row_names", "merged_text", "merged_numbers", "merged_dates", "number_format")
_READING = ("compression", "format", *READING_OPTIONS, *_FINDINGS)
_RECODINGS = ("binned", "regrouped")
_PREPROCESSING = ("outcome", "exclude", *_RECODINGS)


def data_match(content: Json, table: Dataset, *, is_file: bool) -> DataMatch:
    """Whether these are the recorded bytes, or else the recorded names and labels."""
    source = content["source"]
    if is_file and source and table.source and table.source.sha256 == source["sha256"]:
        return "same_file"
    return "same_table" if table_sha256(table) == content["table"]["sha256"] else "other_data"


def table_differences(content: Json, table: Dataset, match: DataMatch) -> Iterator[str]:
    """Where the record misdescribes data that are known to be its own."""
    recorded = content["table"]
    if match == "same_file" and table.source:
        yield from equal("the file's size", content["source"]["size"], table.source.size)
        yield from equal("the hash of the file's table", recorded["sha256"], table_sha256(table))
        yield from _reading_differences(content, table)
    yield from equal("rows", recorded["n_rows"], table.n_rows)
    yield from equal("columns", recorded["n_columns"], len(table.names))


def _reading_differences(content: Json, table: Dataset) -> Iterator[str]:
    """Each decision beside its repetition, and beside the option that it says was given."""
    repeated = {each.name: each.value for each in table.decisions}
    options, unset = content["preparation"]["options"], ReadOptions().to_dict()
    unrecorded = repeated.keys() - {each["name"] for each in content["reading"]}
    yield from (f"reading: the record lacks {name!r}" for name in _READING if name in unrecorded)
    for each in content["reading"]:
        name, place = each["name"], f"reading, {each['name']}"
        yield from equal(place, each["value"], repeated.get(name))
        yield from equal(f"{place}, given", each["given"], options.get(name) != unset.get(name))
        # A sheet and the text columns are recorded by their resolved names, and not as typed.
        if name == "ignore_case" or (each["given"] and name not in ("sheet", "text")):
            yield from equal(f"the option {name}", options.get(name), each["value"])


def preprocessing_differences(
    analysis: Json, prepared: Prepared, table: Dataset, match: DataMatch
) -> Iterator[str]:
    """Where excluding, binning and regrouping again gives something else."""
    made, decisions = prepared.dataset.decisions[len(table.decisions) :], analysis["decisions"]
    repeated = [decision for decision in made if decision.name in _PREPROCESSING]
    if match == "other_data":  # its columns were picked by their recorded names
        repeated = [decision for decision in repeated if decision.name in _RECODINGS]
        decisions = [decision for decision in decisions if decision["name"] in _RECODINGS]
    names = [decision["name"] for decision in decisions]
    yield from equal("preprocessing", names, [decision.name for decision in repeated])
    for recorded, decision in zip(decisions, repeated, strict=False):
        value = decision.value
        yield from equal(f"{decision.name}, given", recorded["given"], decision.given)
        if isinstance(value, dict) and isinstance(recorded["value"], dict):
            for key, each in recorded["value"].items():
                yield from equal(
                    f"{decision.name} {value['column']!r}, {key}", each, value.get(key)
                )
        else:
            yield from equal(decision.name, recorded["value"], value)
    yield from equal("outcome", analysis["outcome"], prepared.outcome)
    yield from equal("features", analysis["features"], prepared.sample.names)
    yield from equal("prepared_sha256", analysis["prepared_sha256"], table_sha256(prepared.dataset))


def oracle_sample(analysis: Json, prepared: Prepared) -> oracle.Sample:
    """The oracle's own sample, made from the labels."""
    columns = prepared.dataset.to_dict()
    outcome = columns.pop(prepared.outcome)
    return oracle.Sample(columns, outcome, analysis["settings"]["missing"])


def count_differences(
    analysis: Json,
    tables: Mapping[Table, oracle.Profiles],
    sample: oracle.Sample,
    progress: Progress | None,
) -> Iterator[str]:
    """Each table that the oracle counts otherwise."""
    yield from equal("n_rows", analysis["n_rows"], sample.n_rows)
    for done, (table, profiles) in enumerate(tables.items()):
        if progress:
            progress(done, len(tables))
        if (recounted := sample.profiles_of(*table)) != profiles:
            place = f"counts of {table_name(table)}"
            yield from equal(place, profiles_text(profiles), profiles_text(recounted))
