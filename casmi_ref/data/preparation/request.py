"""What a user says about a table, and which of its columns that makes what (PRE-6)."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from casmi_ref.data.columns import Label
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.labels import column_name, column_names, label_key
from casmi_ref.data.options import ReadOptions, from_json, must_be
from casmi_ref.data.preparation.binning import Bins
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.rules import Rule
from casmi_ref.errors import DataError, ParameterError

LabelLists = tuple[tuple[str, tuple[Label, ...]], ...]
ByColumn = Mapping[Any, Any] | Iterable[Sequence[Any]]

_ROLES = {
    "excluded": "excluded",
    "count": "the count",
    "group": "the group",
    "not_in_features": "left out of the features",
}


def _options(options: ReadOptions | Mapping[str, Any]) -> ReadOptions:
    return options if isinstance(options, ReadOptions) else from_json(ReadOptions, options)


def _bins(bins: Iterable[Bins | Mapping[str, Any]]) -> tuple[Bins, ...]:
    return _rules(Bins, bins)


def _regroupings(steps: Iterable[Regroup | Mapping[str, Any]]) -> tuple[Regroup, ...]:
    return _rules(Regroup, steps)


def _rules(kind: type[Any], rules: object) -> tuple[Any, ...]:
    if not isinstance(rules, Iterable):
        raise ParameterError(f"Expected a list of {kind.__name__}, not {rules!r}.")
    return tuple(each if isinstance(each, kind) else from_json(kind, each) for each in rules)


def _optional_name(name: str | int | None) -> str | None:
    return None if name is None else column_name(name)


def _by_column(given: ByColumn) -> list[tuple[str, Any]]:
    pairs = given.items() if isinstance(given, Mapping) else given
    pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ParameterError(f"Expected a mapping from column to labels, not {given!r}.")
    return [(column_name(name), value) for name, value in pairs]


def _label_lists(given: ByColumn) -> LabelLists:
    """The labels for each column. Two entries for one column become one."""
    lists: dict[str, dict[Label, None]] = {}
    for name, value in _by_column(given):
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        labels = list(map(label_key, value if is_list else [value]))
        if not labels:
            raise ParameterError(f"The list of labels for {name!r} is empty. Give at least one.")
        # A set has no order of its own, and a record must not vary from run to run.
        labels = sorted(labels, key=repr) if isinstance(value, set | frozenset) else labels
        lists.setdefault(name, {}).update(dict.fromkeys(labels))
    return tuple((name, tuple(labels)) for name, labels in lists.items())


def _missing_codes(given: ByColumn) -> LabelLists:
    lists = _label_lists(given)
    for name, labels in lists:
        if None in labels:
            raise ParameterError(f"A missing code of {name!r} is empty. Leave it out.")
    return lists


def _blanks(given: ByColumn) -> tuple[tuple[str, Label], ...]:
    lists = _label_lists(given)
    for name, labels in lists:
        if len(labels) > 1 or None in labels:
            raise ParameterError(f"The empty cells of {name!r} need one label, such as N.")
    return tuple((name, labels[0]) for name, labels in lists)


def _plain_truth(value: Any) -> Any:
    return bool(value) if isinstance(value, np.bool_) else value


@frozen(kw_only=True)
class Request:
    """What the steps of preparation read. `Preparation` runs them, and describes the fields."""

    options: ReadOptions = field(factory=ReadOptions, converter=_options)
    bins: tuple[Bins, ...] = field(default=(), converter=_bins)
    regroupings: tuple[Regroup, ...] = field(default=(), converter=_regroupings)
    exclude: tuple[str, ...] = field(default=(), converter=column_names)
    features: tuple[str, ...] = field(default=(), converter=column_names)
    where: LabelLists = field(default=(), converter=_label_lists)
    count: str | None = field(default=None, converter=_optional_name)
    group: str | None = field(default=None, converter=_optional_name)
    blanks: tuple[tuple[str, Label], ...] = field(default=(), converter=_blanks)
    missing_codes: LabelLists = field(default=(), converter=_missing_codes)
    auto: bool = field(
        default=False,
        converter=_plain_truth,
        validator=must_be("True or False", lambda flag: isinstance(flag, bool)),
    )


def rules_of(request: Request) -> tuple[Rule, ...]:
    """The binnings, and then the regroupings."""
    return (*request.bins, *request.regroupings)


def resolved(request: Request, dataset: Dataset) -> Request:
    """The request with every column named exactly as the table names it."""
    known = set(dataset.names)

    def one(name: str) -> str:
        return name if name in known else dataset.resolve(name)

    def each_of(names: Iterable[str]) -> list[str]:
        found = ([n] if n in known else dataset.resolve_all(n) for n in names)
        return list(dict.fromkeys(name for copies in found for name in copies))

    return evolve(
        request,
        bins=[evolve(rule, column=one(rule.column)) for rule in request.bins],
        regroupings=[evolve(rule, column=one(rule.column)) for rule in request.regroupings],
        exclude=each_of(request.exclude),
        features=each_of(request.features),
        where=[(one(name), labels) for name, labels in request.where],
        count=None if request.count is None else one(request.count),
        group=None if request.group is None else one(request.group),
        blanks=[(one(name), label) for name, label in request.blanks],
        missing_codes=[(one(name), labels) for name, labels in request.missing_codes],
    )


def roles(
    request: Request, names: Sequence[str], outcomes: Sequence[str]
) -> tuple[Sequence[str], dict[str, str]]:
    """The outcomes, and why each other column that is no feature is none. All names are exact."""
    unused = dict.fromkeys(request.exclude, "excluded")
    if request.count is not None and request.count == request.group:
        raise ParameterError(f"{request.count!r} is both the count and the group. Choose one.")
    special = {"count": request.count, "group": request.group}
    unused |= {name: role for role, name in special.items() if name is not None}
    features = set(request.features)
    free = [name for name in names if name not in unused]
    outcomes = outcomes or ([name for name in free if name not in features] or free)[-1:]
    if not outcomes:
        raise DataError("Every column is excluded. Keep an outcome and a feature.")
    if features:
        unused |= dict.fromkeys(set(free) - features - set(outcomes), "not_in_features")
    for name in (*outcomes, *(rule.column for rule in rules_of(request))):
        if name in unused:
            raise ParameterError(f"{name!r} is both {_ROLES[unused[name]]} and used. Choose one.")
    binned = Counter(rule.column for rule in request.bins)
    if twice := [name for name, n in binned.items() if n > 1]:
        raise ParameterError(f"{twice[0]!r} is binned twice. Choose one way.")
    if len(names) == 1:
        raise DataError(
            f"The table has only one column, {quoted(names[0])}, and so no features. "
            "If a text file's cells were not split, name its delimiter with --delimiter."
        )
    return outcomes, unused
