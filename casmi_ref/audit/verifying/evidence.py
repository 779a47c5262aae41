"""What the data that were given can show about a record."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from attrs import field, frozen

from casmi_ref.audit.making.derivation import Derivation, derive, recorded_table
from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.request import request_of
from casmi_ref.audit.verifying import other_data
from casmi_ref.audit.verifying.derivation_checks import is_this_build
from casmi_ref.audit.verifying.preparation_checks import Twins
from casmi_ref.audit.verifying.rereading import misreading, read_again
from casmi_ref.audit.verifying.verdicts import Check, DataMatch
from casmi_ref.common.errors import CasmiError, ParameterError
from casmi_ref.common.workers import Progress
from casmi_ref.data import ReadOptions
from casmi_ref.data.labels import is_name


@frozen(eq=False)
class Evidence:
    """How the data match the record, and what follows from them.

    `derivation` is the request run again, if the table is the recorded one. `twins` has the data
    of each analysis, by its position, that can be prepared again. `objection` says why not.
    """

    match: DataMatch = "not_given"
    derivation: Derivation | None = None
    twins: Mapping[int, Twins] = field(factory=dict)
    objection: Check | None = None


def evidence_from(derivation: Derivation, match: DataMatch) -> Evidence:
    """The evidence of a request that has been run on the recorded table."""
    twins = (Twins(derivation.table, derivation.request, each) for each in derivation.prepared)
    return Evidence(match, derivation, dict(enumerate(twins)))


def gather_evidence(
    content: Json,
    data: Any,
    y: Any,
    options: ReadOptions | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Evidence:
    """Read the data, and run the request of an upgraded record on them."""
    if data is None:
        if y is not None or options not in (None, ReadOptions()):
            raise ParameterError("Reading options and y describe the data. Give the data too.")
        return Evidence()
    used, is_file = request_of(content).preparation.options, isinstance(data, str | os.PathLike)
    if is_file:
        likeness = partial(other_data.likeness, content)
        read = read_again(data, content, used, options or ReadOptions(), likeness)
        if isinstance(read, str):
            return Evidence("same_file", objection=Check("data", None, False, read))
        data, used = read.table, read.options
    table, source = recorded_table(data, y), content["source"]
    found_in = table.source if is_file and (y is None or is_name(y)) else None
    is_same_file = source and found_in and found_in.sha256 == source["sha256"]
    if table_sha256(table) != content["table"]["sha256"]:
        account = other_data.account(content, table)
        if is_same_file:
            why = "" if is_this_build(content) else " The build that wrote it may read otherwise."
            account = (
                "This is the recorded file, byte for byte, but reading it as the record says gives "
                f"another table.{why} {account}"
            )
        found = (other_data.as_recorded(content, each, table) for each in content["analyses"])
        twins = {number: each for number, each in enumerate(found) if each and not is_same_file}
        match: DataMatch = "same_file" if is_same_file else "other_data"
        return Evidence(match, None, twins, Check("data", None, False, account))
    match = "same_file" if is_same_file else "same_table"
    request = request_of(content, table).reading_by(used)
    misread = misreading(content, table.corrections) if is_same_file else None
    try:
        derivation = derive(table, request, executor, progress)
    except CasmiError as error:
        message = misread or f"The request cannot be run on these data: {error}"
        return Evidence(match, objection=Check("data", None, False, message))
    # A correction can leave every label as it was, and still change the number that one stands for.
    then, now = (
        [x["prepared_sha256"] for x in each["analyses"]] for each in (content, derivation.content)
    )
    if misread and then != now:
        return Evidence(match, objection=Check("data", None, False, misread))
    return evidence_from(derivation, match)
