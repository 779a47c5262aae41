"""Everything between a file and a sample, as a value that can be stored and repeated."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from attrs import asdict, evolve, frozen

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import column_names
from casmi_ref.data.options import from_json, json_values
from casmi_ref.data.preparation.prepared import Prepared
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.request import Request
from casmi_ref.data.preparation.samples import one_table, table_with_outcomes
from casmi_ref.data.preparation.steps import prepare_table
from casmi_ref.data.reader import PathLike, read_file
from casmi_ref.errors import CasmiError, ParameterError
from casmi_ref.parallel import Progress
from casmi_ref.pickles import fills_new_fields

__all__ = [
    "Preparation",
    "Prepared",
    "as_prepared",
    "as_prepared_each",
    "prepare",
    "without_kept_labels",
]

# The other keys of the JSON appear only where they are used.
_ALWAYS_STORED = ("options", "bins", "regroupings", "exclude")


@fills_new_fields
@frozen(kw_only=True)
class Preparation(Request):
    """How to read a table, what it is, and how to make its columns categorical.

    The steps run in the order of the parameters (PRE-1).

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
    count : str, optional
        A column of whole numbers: how many observations each row stands for.
    features : list of str
        Only these columns are candidates. By default all are.
    exclude : list of str
        Columns to leave out.
    group : str, optional
        The column that names each row's subject. It is no feature, and validation keeps a
        subject's rows in one fold.
    bins : list of Bins
    regroupings : list of Regroup
        The user's own rules.
    auto : bool
        Treat every other column by fixed rules that never look at its association with the
        outcome (an extension).

    Examples
    --------
    >>> table = {"smoker": list("yynn"), "died": list("ynyn"), "n": [9, 1, 2, 8]}
    >>> (prepared,) = Preparation(count="n").apply(table)
    >>> prepared.outcome, prepared.dataset
    ('died', <Dataset of 20 rows and 2 columns>)
    """

    def to_dict(self) -> dict[str, Any]:
        """The preparation as JSON values."""
        content = json_values(asdict(self)) | {"options": self.options.to_dict()}
        unused: tuple[object, ...] = (None, False, [])
        return {k: v for k, v in content.items() if k in _ALWAYS_STORED or v not in unused}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Preparation":
        """The preparation that `to_dict` gave."""
        return from_json(cls, content)

    def apply(
        self, dataset: Any, outcomes: str | Iterable[str] = (), include: Iterable[str] = ()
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

    Examples
    --------
    >>> from casmi_ref.data.reader import EXAMPLE
    >>> (prepared,) = prepare(EXAMPLE, Preparation(exclude=["id"]))
    >>> prepared.dataset
    <Dataset of 699 rows and 10 columns>
    """
    preparation = _checked(preparation)
    return preparation.apply(read_file(path, preparation.options, progress), outcomes)


def as_prepared(
    X: Any,
    y: Any,
    *,
    auto: bool = False,
    include: Iterable[str] = (),
    preparation: Preparation | None = None,
) -> Prepared:
    """A table from Python, prepared for y: a column of values, or the name of a column of X."""
    table, outcome = one_table(X, y)
    return _with_auto(preparation, auto).apply(table, [outcome], include)[0]


def as_prepared_each(
    X: Any,
    outcomes: Any,
    *,
    auto: bool = False,
    include: Iterable[str] = (),
    preparation: Preparation | None = None,
) -> tuple[Prepared, ...]:
    """The same for several outcomes: names of columns of X, or a table of their own."""
    table, names = table_with_outcomes(X, outcomes)
    return _with_auto(preparation, auto).apply(table, names, include)


def _checked(preparation: object) -> Preparation:
    if not isinstance(preparation, Preparation | None):
        raise ParameterError(f"preparation must be a Preparation, not {preparation!r}.")
    return preparation or Preparation()


def _with_auto(preparation: Preparation | None, auto: bool) -> Preparation:
    preparation = _checked(preparation)
    return evolve(preparation, auto=auto or preparation.auto)


def without_kept_labels(
    preparation: Preparation, table: Dataset, outcomes: str | Iterable[str] = ()
) -> Preparation:
    """The same preparation for this table, without each `keep` that its `min_count` gives again.

    A record of it then holds none of those labels, which may be names.
    """
    outcomes = column_names(outcomes)
    for place, rule in enumerate(preparation.regroupings):
        if rule.keep is None or rule.min_count is None:
            continue
        rules: list[Regroup] = list(preparation.regroupings)
        rules[place] = evolve(rule, keep=None)
        shorter = evolve(preparation, regroupings=rules)
        with suppress(CasmiError):  # Learning can fail where the given labels do not.
            name = table.resolve(rule.column)
            if _labels(shorter, table, outcomes, name) == _labels(
                preparation, table, outcomes, name
            ):
                preparation = shorter
    return preparation


def _labels(
    preparation: Preparation, table: Dataset, outcomes: Iterable[str], name: str
) -> list[list[Any]]:
    """The prepared column, for each outcome that uses it."""
    datasets = (prepared.dataset for prepared in preparation.apply(table, outcomes))
    return [dataset.column(name) for dataset in datasets if name in dataset.names]
