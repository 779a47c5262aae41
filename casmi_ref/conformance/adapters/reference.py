"""casmi_ref's own adapter, and the place of the one for the R packages."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from attrs import asdict

import casmi_ref as cr
from casmi_ref.conformance.adapters.protocol import PROTOCOL_VERSION

R_ADAPTER = Path(__file__).parent / "cran.R"

_OF_COUNTS: dict[str, Any] = {
    "entropy_plugin": cr.entropy_plugin,
    "entropy_z": cr.entropy_z,
    "coverage": cr.coverage,
}
_OF_TABLE: dict[str, Any] = {
    "mutual_information_z": cr.mutual_information_z,
    "kappa_z": cr.kappa_z,
    "casmi": cr.casmi,
}


def reference_adapter(operation: str, inputs: dict[str, Any]) -> dict[str, Any]:
    """Answer one request through the public interface of casmi_ref.

    Parameters
    ----------
    operation : str
        An operation of the protocol. Any other raises NotImplementedError.
    inputs : dict
        Its input. Invalid input raises CasmiError, which is a ValueError.

    Returns
    -------
    dict
        The fields of the result.

    Examples
    --------
    >>> reference_adapter("coverage", {"counts": [3, 1]})
    {'value': 0.75}
    """
    rest = dict(inputs)
    if operation in _OF_COUNTS:
        return {"value": float(_OF_COUNTS[operation](rest["counts"]))}
    if operation in _OF_TABLE:
        table = cr.ContingencyTable.from_counts(rest.pop("table"))
        return {"value": _OF_TABLE[operation](table, **rest)}
    if operation == "independence_test":
        return asdict(cr.independence_test(cr.ContingencyTable.from_counts(rest["table"])))
    if operation == "mutual_information_plugin":
        table = cr.ContingencyTable.from_counts(rest["table"])
        x, y, xy = map(cr.entropy_plugin, (table.x_counts, table.y_counts, table.joint_counts))
        return {"value": x + y - xy}
    if operation == "conditional_mutual_information":
        return {"value": _conditional_information(rest["columns"], rest["outcome"])}
    if operation == "kappa_half_width":
        return {"value": _half_width(**rest)}
    if operation not in ("select", "baseline", "select_each", "aqi"):
        raise NotImplementedError(f"There is no operation {operation!r}.")
    return _of_data(operation, rest)


def _of_data(operation: str, rest: dict[str, Any]) -> dict[str, Any]:
    features = dict(zip(rest.pop("names"), rest.pop("columns"), strict=True))
    if operation == "aqi":
        return {"value": cr.aqi(features, rest["outcome"]).value}
    if operation != "select_each":
        return _fields_of(cr.select(features, rest.pop("outcome"), **rest))
    outcomes = {f"y{i}": column for i, column in enumerate(rest.pop("outcomes"), 1)}
    results = cr.select_each(features, outcomes, **rest).values()
    return {
        "selected": [name for result in results for name in result.selected],
        "scores": [step.score for result in results for step in result.steps],
        "sizes": [len(result.steps) for result in results],
    }


def _conditional_information(features: list[list[int]], y: list[int]) -> float:
    x, w = features

    def h(*columns: list[int]) -> float:
        return cr.entropy_plugin(Counter(zip(*columns, strict=True)))

    return h(x, w) + h(w, y) - h(w) - h(x, w, y)


def _half_width(table: list[list[int]], level: float) -> float:
    cr.ContingencyTable.from_counts(table)  # refuses what are not counts
    rows = [(i, j) for i, row in enumerate(table) for j, f in enumerate(row) for _ in range(f)]
    x, y = zip(*rows, strict=True)
    width = cr.intervals({"x": x}, y, ["x"], level).kappas[0].half_width
    if width is None:
        raise cr.CasmiError("There is no interval: the estimated variance is 0.")
    return width


def _fields_of(result: cr.Selection) -> dict[str, Any]:
    fields = {
        "selected": list(result.selected),
        "scores": [step.score for step in result.steps],
        "kappas": [step.kappa for step in result.steps],
        "coverages": [step.coverage for step in result.steps],
        "p_values": [entry.p_value for entry in result.screen],
        "passed": [entry.feature for entry in result.screen if entry.passed],
        "sparse": [name for n in result.notices if n.code == "sparse_table" for name in n.columns],
        "n_rows": result.n_rows,
        "stop_reason": result.stop_reason,
        "past_stop": sum(step.past_stop for step in result.steps),
    }
    for first in result.steps[:1]:
        fields |= {"tied": list(first.tied), "runner_up": first.runner_up, "margin": first.margin}
    return fields


def serve(requests: Iterable[bytes]) -> Iterator[str]:
    """A line of reply for each line of request."""
    for line in requests:
        if line.strip():
            implementation = f"casmi-ref {cr.__version__}"
            yield json.dumps(_reply_to(line) | {"implementation": implementation}, allow_nan=False)


def _reply_to(line: bytes) -> dict[str, Any]:
    reply: dict[str, Any] = {"id": None}
    try:
        request = json.loads(line)
        reply["id"] = str(request["id"])
        if request["protocol"] != PROTOCOL_VERSION:
            raise NotImplementedError(f"This adapter speaks protocol {PROTOCOL_VERSION}.")
        return reply | {"result": reference_adapter(request["operation"], request["input"])}
    except NotImplementedError as error:
        return reply | {"unsupported": str(error)}
    except cr.CasmiError as error:
        return reply | {"error": str(error)}
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        return reply | {"error": f"Not a request of the protocol: {type(error).__name__}: {error}"}
