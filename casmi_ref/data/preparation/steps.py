"""The Preparation, and how it is applied to a table's rows and columns (PRE-1).

The steps that remain for each outcome are in `one_outcome`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from attrs import asdict, converters, evolve, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import TRUE_OR_FALSE, DataError, ParameterError, plain_truth
from casmi_ref.common.results import Json, from_json, json_values
from casmi_ref.common.workers import Progress
from casmi_ref.data.columns import Label
from casmi_ref.data.dataset import Dataset, Decision, TableLike
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import column_name, column_names
from casmi_ref.data.names import expand, is_pattern
from casmi_ref.data.options import ReadOptions
from casmi_ref.data.preparation.advice import counts_advice
from casmi_ref.data.preparation.binning import Bins
from casmi_ref.data.preparation.cohort import Prepared
from casmi_ref.data.preparation.one_outcome import prepare_outcome
from casmi_ref.data.preparation.recoding import (
    LabelLists,
    blank_labels,
    expand_codes,
    label_lists,
    missing_code_lists,
    with_blanks,
    with_missing_codes,
)
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.rows import (
    Condition,
    checked_conditions,
    chosen_rows,
    outcome_flow,
    unit_notices,
    with_rows,
)
from casmi_ref.data.preparation.rules import Rule, expand_rules
from casmi_ref.data.reader import PathLike, read_file
from casmi_ref.version import SPECIFICATION_VERSION

# `to_dict` always writes these keys. It writes the others only if they are set.
_ALWAYS_STORED = ("options", "bins", "regroupings", "exclude")
_Kind = TypeVar("_Kind", Bins, Regroup)
_ROLES = {
    "excluded": "excluded",
    "count": "the count",
    "group": "the group",
    "not_in_features": "left out of the features",
}


def _options(options: ReadOptions | Mapping[str, object]) -> ReadOptions:
    return options if isinstance(options, ReadOptions) else from_json(ReadOptions, options)


def _bins(bins: Iterable[Bins | Mapping[str, object]]) -> tuple[Bins, ...]:
    return _rules(Bins, bins)


def _regroupings(steps: Iterable[Regroup | Mapping[str, object]]) -> tuple[Regroup, ...]:
    return _rules(Regroup, steps)


def _rules(kind: type[_Kind], rules: object) -> tuple[_Kind, ...]:
    if not isinstance(rules, Iterable):
        raise ParameterError(f"Expected a list of {kind.__name__}, not {rules!r}.")
    return tuple(each if isinstance(each, kind) else from_json(kind, each) for each in rules)


@fills_new_fields
@frozen(kw_only=True)
class Preparation:
    """How to read a table, which rows and columns to use, and how to bin or regroup them.

    The steps run in the order of the parameters (PRE-1). In `blanks`, `missing_codes`, `features`,
    `exclude` and the rules, a pattern such as "WT*" stands for all matching columns (PRE-9).

    Parameters
    ----------
    options : ReadOptions
        How to read a file.
    blanks : mapping of column to label
        The level that the column's empty cells stand for.
    missing_codes : mapping of column to labels
        Values that are missing in this column only.
    where : mapping of column to labels
        Keep the rows that have one of these values in each column. None is a missing value.
    conditions : list of str
        Keep the rows that meet all of these, such as "age>=18", "visit<2021-01-01" or "arm!=C".
        Each may also be a tuple such as ("age", ">=", 18). A missing value meets none.
    count : str, optional
        A column of whole numbers: how many observations each row stands for.
    features : list of str
        Only these columns are candidates. By default all are.
    exclude : list of str
        Columns to leave out.
    group : str, optional
        The column that names each row's subject. It is not a feature, and validation keeps a
        subject's rows in one fold.
    bins : list of Bins
    regroupings : list of Regroup
        Your own rules for binning and for merging levels.
    auto : bool
        Bin, pool or leave out the other columns, by fixed rules that never look at a column's
        association with the outcome (an extension).

    Examples
    --------
    >>> table = {"smoker": list("yynn"), "died": list("ynyn"), "n": [9, 1, 2, 8]}
    >>> (prepared,) = Preparation(count="n").apply(table)
    >>> prepared.outcome, prepared.dataset
    ('died', <Dataset of 20 rows and 2 columns>)
    """

    options: ReadOptions = field(factory=ReadOptions, converter=_options)
    bins: tuple[Bins, ...] = field(default=(), converter=_bins)
    regroupings: tuple[Regroup, ...] = field(default=(), converter=_regroupings)
    exclude: tuple[str, ...] = field(default=(), converter=column_names)
    features: tuple[str, ...] = field(default=(), converter=column_names)
    where: LabelLists = field(default=(), converter=label_lists)
    conditions: tuple[Condition, ...] = field(default=(), converter=checked_conditions)
    count: str | None = field(default=None, converter=converters.optional(column_name))
    group: str | None = field(default=None, converter=converters.optional(column_name))
    blanks: tuple[tuple[str, Label], ...] = field(default=(), converter=blank_labels)
    missing_codes: LabelLists = field(default=(), converter=missing_code_lists)
    auto: bool = field(default=False, converter=plain_truth, validator=TRUE_OR_FALSE)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The binnings, and then the regroupings."""
        return (*self.bins, *self.regroupings)

    def to_dict(self) -> Json:
        """Return the preparation as JSON values."""
        content = json_values(asdict(self))
        # Earlier releases reject the key "unit", so write it only if the rule has a unit.
        for rule in content["bins"]:
            if rule["unit"] is None:
                del rule["unit"]
        unused: tuple[object, ...] = (None, False, [])
        return {k: v for k, v in content.items() if k in _ALWAYS_STORED or v not in unused}

    @classmethod
    def from_dict(cls, content: Mapping[str, object]) -> "Preparation":
        """Read a preparation from what `to_dict` returned."""
        return from_json(cls, content)

    def apply(
        self, dataset: TableLike, outcomes: str | Iterable[str] = (), include: Iterable[str] = ()
    ) -> tuple[Prepared, ...]:
        """Prepare a table for each outcome. No outcome is a feature for another.

        Parameters
        ----------
        dataset : Dataset or table
            The table as it was read, or anything that `as_dataset` takes.
        outcomes : str or list of str
            The default is the last column that has no other role.
        include : list of str
            Columns that `auto` must not leave out.
        """
        table = as_dataset(dataset)
        return prepare_table(self, table, column_names(outcomes), column_names(include))


def prepare(
    path: PathLike,
    preparation: Preparation | None = None,
    outcomes: str | Iterable[str] = (),
    progress: Progress | None = None,
) -> tuple[Prepared, ...]:
    """Read a file and prepare each outcome, as the command line does.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input.
    preparation : Preparation, optional
        By default the table is taken as it is.
    outcomes : str or list of str
        The default is the last column.
    progress : callable, optional
        Called as the file is read.

    Returns
    -------
    tuple of Prepared
        The prepared table for each outcome.

    Raises
    ------
    DataError, ParameterError
        If the file cannot be read, or the preparation does not fit its table.

    See Also
    --------
    Preparation.apply : Prepare a table that is in memory.

    Examples
    --------
    >>> from casmi_ref.data.reader import EXAMPLE
    >>> (prepared,) = prepare(EXAMPLE, Preparation(exclude=["id"]))
    >>> prepared.dataset
    <Dataset of 699 rows and 10 columns>
    """
    preparation = checked_preparation(preparation)
    return preparation.apply(read_file(path, preparation.options, progress), outcomes)


def checked_preparation(preparation: Preparation | None) -> Preparation:
    """Check the argument's type. For None, return a Preparation that changes nothing."""
    if not isinstance(preparation, Preparation | None):
        raise ParameterError(f"preparation must be a Preparation, not {preparation!r}.")
    return preparation or Preparation()


def prepare_table(
    preparation: Preparation,
    table: Dataset,
    outcomes: Sequence[str],
    include: Sequence[str],
    specification: int = SPECIFICATION_VERSION,
) -> tuple[Prepared, ...]:
    """Prepare a table for each outcome. The default is the last column with no other role."""
    preparation = resolved(expand_patterns(preparation, table, outcomes, include), table)
    named = list(dict.fromkeys(map(table.resolve, outcomes)))
    outcomes, unused = roles(preparation, table.names, named)
    filled = with_blanks(table, preparation.blanks)
    coded = with_missing_codes(filled, preparation.missing_codes)
    rows = chosen_rows(
        coded, preparation.where, preparation.conditions, preparation.count, preparation.options
    )
    dataset = with_rows(coded, rows).with_notes(unit_notices(coded, preparation.conditions))
    if preparation.count is None:
        dataset = dataset.with_notes(counts_advice(dataset))
    rules, auto, group = preparation.rules, preparation.auto, preparation.group
    must_stay = set(map(table.resolve, expand(include, table.names) if auto else ()))
    groups = None if group is None else dataset.coded(group).codes
    found = []
    for outcome in outcomes:
        reasons = unused | {name: "other_outcome" for name in outcomes if name != outcome}
        used = dataset.without(reasons).with_notes(
            (), _decisions(preparation, outcome, bool(named))
        )
        prepared = prepare_outcome(
            used, outcome, rules, must_stay, specification, auto=auto, is_grouped=group is not None
        )
        reasons.update(prepared.unused)
        prepared = evolve(
            prepared,
            groups=groups,
            unused=tuple((name, reasons[name]) for name in sorted(reasons, key=table.position)),
            flow=outcome_flow(rows, filled, coded, prepared.sample, prepared.missing_codes),
            row_numbers=rows.numbers,
        )
        found.append(prepared)
    return tuple(found)


def _decisions(preparation: Preparation, outcome: str, is_named: bool) -> tuple[Decision, ...]:
    asked = {"features": list(preparation.features), "group": preparation.group}
    return (
        Decision("outcome", outcome, is_named),
        Decision("exclude", list(preparation.exclude), bool(preparation.exclude)),
        *(Decision(name, value, given=True) for name, value in asked.items() if value),
    )


def expand_patterns(
    asked: Preparation, table: Dataset, outcomes: Sequence[str], include: Sequence[str]
) -> Preparation:
    """Replace each pattern by the columns that it stands for (PRE-9). Other names stay as given."""
    names, ruled = table.names, [rule.column for rule in asked.rules]
    recoded = [name for name, _ in (*asked.blanks, *asked.missing_codes)]
    if not any(is_pattern(x, names) for x in (*asked.exclude, *asked.features, *ruled, *recoded)):
        return asked

    def exact(texts: Iterable[str | None]) -> set[str]:
        return {table.resolve(x) for x in texts if x is not None and not is_pattern(x, names)}

    aside = exact([asked.count, asked.group])
    exclude = expand(asked.exclude, names, aside | exact([*outcomes, *include]))
    features = expand(asked.features, names)
    columns = Preparation(exclude=exclude, features=features, count=asked.count, group=asked.group)
    final_outcomes, unused = roles(resolved(columns, table), names, list(exact(outcomes)))
    own_blanks = aside | exact(name for name, _ in asked.blanks)
    return evolve(
        asked,
        exclude=exclude,
        features=features,
        bins=expand_rules(asked.bins, table, {*final_outcomes, *unused}),
        regroupings=expand_rules(asked.regroupings, table, {*final_outcomes, *unused}),
        blanks=[
            (x, label) for text, label in asked.blanks for x in expand([text], names, own_blanks)
        ],
        missing_codes=[
            pair for codes in asked.missing_codes for pair in expand_codes(*codes, table, aside)
        ],
    )


def resolved(preparation: Preparation, dataset: Dataset) -> Preparation:
    """Spell every column exactly as the table does."""
    resolve = dataset.resolve

    def each_of(names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(copy for name in names for copy in dataset.resolve_all(name)))

    return evolve(
        preparation,
        bins=[evolve(rule, column=resolve(rule.column)) for rule in preparation.bins],
        regroupings=[evolve(rule, column=resolve(rule.column)) for rule in preparation.regroupings],
        exclude=each_of(preparation.exclude),
        features=each_of(preparation.features),
        where=[(resolve(name), labels) for name, labels in preparation.where],
        conditions=[(resolve(name), *rest) for name, *rest in preparation.conditions],
        count=None if preparation.count is None else resolve(preparation.count),
        group=None if preparation.group is None else resolve(preparation.group),
        blanks=[(resolve(name), label) for name, label in preparation.blanks],
        missing_codes=[(resolve(name), labels) for name, labels in preparation.missing_codes],
    )


def roles(
    preparation: Preparation, names: Sequence[str], outcomes: Sequence[str]
) -> tuple[Sequence[str], dict[str, str]]:
    """Return the outcomes, and the reason for each unused column. All names must be exact."""
    unused = dict.fromkeys(preparation.exclude, "excluded")
    if preparation.count is not None and preparation.count == preparation.group:
        raise ParameterError(f"{preparation.count!r} is both the count and the group. Choose one.")
    special = {"count": preparation.count, "group": preparation.group}
    unused |= {name: role for role, name in special.items() if name is not None}
    features = set(preparation.features)
    free = [name for name in names if name not in unused]
    outcomes = outcomes or ([name for name in free if name not in features] or free)[-1:]
    if not outcomes:
        raise DataError("Every column is excluded. Keep an outcome and a feature.")
    if features:
        unused |= dict.fromkeys(set(free) - features - set(outcomes), "not_in_features")
    for name in (*outcomes, *(rule.column for rule in preparation.rules)):
        if name in unused:
            raise ParameterError(
                f"{name!r} is both {_ROLES[unused[name]]} and used, as an outcome or in a rule. "
                "Choose one."
            )
    binned = Counter(rule.column for rule in preparation.bins)
    if twice := [name for name, n in binned.items() if n > 1]:
        raise ParameterError(f"{twice[0]!r} is binned twice. Choose one way.")
    if len(names) == 1:
        raise DataError(
            f"The table has only one column, {quoted(names[0])}, and so no features. "
            "If a text file's cells were not split, name its delimiter with --delimiter."
        )
    return outcomes, unused
