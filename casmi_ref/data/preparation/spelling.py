"""Write rules, conditions and lists of labels as the text of a flag, and read them back."""

import csv
import json
import re
from collections.abc import Iterable

from attrs import asdict

from casmi_ref.common.errors import ParameterError
from casmi_ref.common.results import Json, from_json, json_values
from casmi_ref.data.preparation.binning import Bins, cut_text
from casmi_ref.data.preparation.regrouping import RARE, Regroup

BIN_FORMS = "COL=width:K, COL=frequency:K, COL=cuts:A,B,... or COL=supervised"
REGROUP_FORMS = "COL=min:N (levels seen under N times; N from 2) or COL=merge:A,B,..."


def split_list(text: str) -> list[str]:
    """Split a list at its commas. An item that contains a comma must be in double quotes.

    >>> split_list('a, "b, c",')
    ['a', 'b, c', '']
    """
    try:
        return next(csv.reader([text], skipinitialspace=True)) or [""]
    except csv.Error:
        raise ParameterError(f"{text!r} is not a list on one line, such as A,B.") from None


def joined(items: Iterable[object]) -> str:
    """Join items with commas, as the inverse of `split_list`. None becomes an empty item."""
    return ",".join(_in_quotes("" if each is None else str(each), ",\r\n") for each in items)


def assignment(column: str, text: str) -> str:
    """Write `COL=...`, as the inverse of `split_assignment`."""
    return f"{_in_quotes(column, '=<>!')}={text}"


def split_assignment(text: str, form: str) -> tuple[str, str]:
    """Split `COL=...` at the equals sign. A column name that contains `=` needs double quotes."""
    match = re.fullmatch('(?:"((?:[^"]|"")+)"|([^=]+))=(.*)', text, re.DOTALL)
    if match is None:
        raise ParameterError(f"{text!r} is not {form}.")
    return match[2] or match[1].replace('""', '"'), match[3]


def split_condition(text: str) -> list[tuple[str, str, str]]:
    """Split a comparison into its column, sign and value. Return nothing for any other text.

    A list after `!=` gives one condition for each item. Text of the form `COL=label` is not a
    comparison, even if the column name or the label contains a sign such as `<`.

    >>> split_condition("BP>140 >= 1"), split_condition("age>65=yes"), split_condition("crp=<1")
    ([('BP>140', '>=', '1')], [], [])
    """
    if "=" not in text:
        text = text.replace("\u2264", "<=").replace("\u2265", ">=").replace("<>", "!=")
    match = re.fullmatch('(?:"((?:[^"]|"")+)" *|([^="]+))([<>!]=|[<>](?!.*=))(.*)', text, re.DOTALL)
    if match is None:
        return []
    column = match[2].strip() if match[2] else match[1].replace('""', '"')
    values = split_list(match[4]) if match[3] == "!=" else [match[4].strip()]
    return [(column, match[3], value) for value in values]


def condition_text(column: str, sign: str, value: object) -> str:
    """Write a comparison, as the inverse of `split_condition`."""
    return _in_quotes(column, '=<>!"') + sign + (joined([value]) if sign == "!=" else str(value))


def _in_quotes(text: str, marks: str) -> str:
    needs_quotes = text.startswith('"') or any(mark in text for mark in marks)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def parse_bins(text: str) -> Bins:
    """Read the text of `--bin` as a rule."""
    if fields := _json_fields(text):
        return from_json(Bins, fields)
    column, _, rule = text.rpartition("=")
    method, _, argument = rule.strip().partition(":")
    try:
        if column and method == "cuts":
            return Bins(column, cuts=[float(cut) for cut in argument.split(",")])
        if column and method in ("width", "frequency"):
            return Bins(column, "width" if method == "width" else "frequency", int(argument))
    except ParameterError:
        raise
    except ValueError:
        pass
    if column and rule == "supervised":
        return Bins(column, "supervised")
    raise ParameterError(f"{text!r} is not {BIN_FORMS}.")


def parse_regrouping(text: str) -> Regroup:
    """Read the text of `--regroup` as a rule."""
    if fields := _json_fields(text):
        return from_json(Regroup, fields)
    if match := re.fullmatch("(.+)=min:([2-9]|[1-9][0-9]{1,18})", text):
        return Regroup(match[1], min_count=int(match[2]))
    if match := re.fullmatch("(.+?)=merge:([^\r\n]+)", text):
        labels = split_list(match[2])
        if len(labels) > 1 and all(map(str.strip, labels)):
            return Regroup(match[1], mapping=dict.fromkeys(labels, " + ".join(labels)))
    raise ParameterError(f"{text!r} is not {REGROUP_FORMS}.")


def _json_fields(text: str) -> Json | None:
    """Read the fields of a rule in the form `COL={...}`, which can express any rule."""
    match = re.fullmatch(r'(.+?)=(\{\s*".*\})', text, re.DOTALL)
    try:
        return match and {**json.loads(match[2]), "column": match[1]}
    except (ValueError, RecursionError):
        return None


def rule_flag(rule: Bins | Regroup) -> tuple[str, str]:
    """Return the flag that gives this rule, and its text after `COL=`.

    >>> rule_flag(Bins("age", "frequency", 3)), rule_flag(Regroup("site", mapping={9: None}))
    (('--bin', 'frequency:3'), ('--regroup', '{"mapping": [[9, null]]}'))
    """
    if isinstance(rule, Bins):
        return "--bin", (not rule.unit and _short_bins(rule)) or _as_json(rule)
    return "--regroup", _short_regrouping(rule) or _as_json(rule)


def _short_bins(rule: Bins) -> str | None:
    if rule.cuts is None:
        return rule.method if rule.n_bins is None else f"{rule.method}:{rule.n_bins}"
    if not rule.cuts or any(abs(cut) > 2**53 and isinstance(cut, int) for cut in rule.cuts):
        return None
    return f"cuts:{','.join(map(cut_text, rule.cuts))}"


def _short_regrouping(rule: Regroup) -> str | None:
    if not rule.mapping:
        return f"min:{rule.min_count}" if (rule.keep, rule.other) == (None, RARE) else None
    text = f"merge:{joined(old for old, _ in rule.mapping)}"
    try:
        return text if parse_regrouping(f"{rule.column}={text}") == rule else None
    except ParameterError:
        return None


def _as_json(rule: Bins | Regroup) -> str:
    fields = asdict(
        rule, filter=lambda each, value: each.name != "column" and value != each.default
    )
    return json.dumps(json_values(fields), ensure_ascii=False, default=str)
