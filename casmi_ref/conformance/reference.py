"""The adapter for casmi-ref itself, and the path of the adapter for the R packages."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import asdict

import casmi_ref as cr
from casmi_ref.conformance.cases import OPERATIONS
from casmi_ref.conformance.protocol import PROTOCOL_VERSION

R_ADAPTER = Path(__file__).parent / "cran.R"


def reference_adapter(operation: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Answer one request through the public interface of casmi_ref.

    Parameters
    ----------
    operation : str
        An operation of the protocol, such as "entropy_z" or "select".
    inputs : mapping
        The operation's input, as JSON values.

    Returns
    -------
    dict
        The fields of the result.

    Raises
    ------
    CasmiError
        If the input is invalid. This is a kind of ValueError.
    NotImplementedError
        If there is no such operation.

    See Also
    --------
    grade_function : Grade a function like this one.

    Examples
    --------
    >>> reference_adapter("coverage", {"counts": [3, 1]})
    {'value': 0.75}
    """
    # The keywords go unchecked to casmi_ref, since how it refuses bad ones is under test too.
    rest = dict(inputs)
    if operation not in OPERATIONS:
        raise NotImplementedError(f"There is no operation {operation!r}.")
    if operation in ("entropy_plugin", "entropy_z", "coverage"):
        return {"value": float(getattr(cr, operation)(rest["counts"]))}
    if operation == "kappa_half_width":
        return {"value": _half_width(**rest)}
    if operation in ("select", "baseline", "select_each", "aqi", "conditional_mutual_information"):
        return _answer_from_data(operation, rest)
    table = cr.ContingencyTable.from_counts(rest.pop("table"))
    if operation == "independence_test":
        return asdict(cr.independence_test(table))
    if operation == "mutual_information_plugin":
        x, y, xy = map(cr.entropy_plugin, (table.x_counts, table.y_counts, table.joint_counts))
        return {"value": x + y - xy}
    return {"value": getattr(cr, operation)(table, **rest)}


def _answer_from_data(operation: str, rest: dict[str, Any]) -> dict[str, object]:
    if operation == "conditional_mutual_information":
        (x, w), y = rest["columns"], rest["outcome"]
        return {"value": _entropy(x, w) + _entropy(w, y) - _entropy(w) - _entropy(x, w, y)}
    features = dict(zip(rest.pop("names"), rest.pop("columns"), strict=True))
    if operation == "aqi":
        return {"value": cr.aqi(features, rest["outcome"]).value}
    if operation != "select_each":
        return _selection_fields(cr.select(features, rest.pop("outcome"), **rest))
    outcomes = {f"y{i}": column for i, column in enumerate(rest.pop("outcomes"), 1)}
    results = cr.select_each(features, outcomes, **rest).values()
    return {
        "selected": [name for result in results for name in result.selected],
        "scores": [step.score for result in results for step in result.steps],
        "sizes": [len(result.steps) for result in results],
    }


def _entropy(*columns: list[int]) -> float:
    return cr.entropy_plugin(Counter(zip(*columns, strict=True)))


def _half_width(table: list[list[int]], level: float) -> float:
    cr.ContingencyTable.from_counts(table)  # This refuses invalid counts.
    rows = [(i, j) for i, row in enumerate(table) for j, f in enumerate(row) for _ in range(f)]
    x, y = zip(*rows, strict=True)
    width = cr.intervals({"x": x}, y, ["x"], level).kappas[0].half_width
    if width is None:
        raise cr.CasmiError("There is no interval: the estimated variance is 0.")
    return width


def _selection_fields(result: cr.Selection) -> dict[str, object]:
    fields: dict[str, object] = {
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
    """Yield one line of reply for each line of request."""
    for line in requests:
        if line.strip():
            yield json.dumps(_reply_to(line), allow_nan=False)


def _reply_to(line: bytes) -> dict[str, object]:
    reply: dict[str, object] = {"id": None, "implementation": f"casmi-ref {cr.__version__}"}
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
