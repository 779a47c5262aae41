"""The numbers in a column that is to be binned, censored ones such as `<0.5` included."""

import math
import re
from collections.abc import Container, Sequence
from typing import Any

from attrs import frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.numbers import Readings, StoredNumber, evident_mark, readings
from casmi_ref.data.columns import Label, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.options import looks_missing

_SIGN = re.compile("([<>]=?|[\u2264\u2265]|) *(.*)", re.DOTALL)
_PLAIN_SIGNS = {"\u2264": "<=", "\u2265": ">="}


@frozen
class Censored:
    """A label that gives only a limit of its value."""

    label: str
    sign: str
    limit: float

    @property
    def nearest(self) -> float:
        """A value that falls on the same side of a cut at the limit."""
        return math.nextafter(self.limit, math.inf) if self.sign == ">" else self.limit

    def check(self, name: str, cuts: Sequence[float]) -> None:
        """Refuse cut points that leave its bin in doubt."""
        below = self.sign.startswith("<")
        if cuts and (cuts[0] < self.limit if below else cuts[-1] >= self.nearest):
            wanted = "at least" if below else "at most" if self.sign == ">" else "below"
            raise DataError(
                f"{name!r} cannot be binned so: {quoted(self.label)} could lie on either side of "
                f"the cut point {cuts[0 if below else -1]:.15g}. Give cut points that are all "
                f"{wanted} {self.limit} (--bin COL=cuts:A,B), or declare it missing (--na)."
            )


def signed(label: Any, stored: Container[str] = ()) -> tuple[str, Readings]:
    """A label's sign of inequality, if it has one, and the readings of its number.

    `stored` has the labels that the file holds as numbers, which have only one reading.
    """
    if label in stored:
        return "", readings(StoredNumber(label))
    if is_number(label):
        return "", (label, label)
    match = _SIGN.fullmatch(label) if isinstance(label, str) else None
    if match is None:
        return "", (None, None)
    return _PLAIN_SIGNS.get(match[1], match[1]), readings(match[2])


def possible_numbers(
    dataset: Dataset, name: str, mark: str | None
) -> list[tuple[Label, str, set[Any]]]:
    """Each level, its sign, and its possible numbers under the given or evident mark."""
    levels = dataset.coded(name).levels
    stored = dataset.stored_numbers.get(dataset.resolve(name), ())
    found = [signed(label, stored) for label in levels]
    pairs = (pair for _, pair in found if pair != (None, None))
    mark = mark or evident_mark(pairs)
    return [
        (label, sign, ({pair[mark == ","]} if mark else set(pair)) - {None})
        for label, (sign, pair) in zip(levels, found, strict=True)
    ]


def quantities(dataset: Dataset, name: str) -> Sequence[Any]:
    """For each level of the column: a number, a Censored, or None for a missing code."""
    levels = dataset.coded(name).levels
    if all(map(is_number, levels)):
        return levels
    given = {each.name: each.value for each in dataset.decisions if each.given}
    # The reader finds other spellings of a missing code only in a column of numbers.
    missing = {readings(token)[0] for token in given.get("na", ())}
    values: list[Any] = []
    others: list[Label] = []
    unsure: list[Label] = []
    for label, sign, options in possible_numbers(dataset, name, given.get("decimal")):
        if len(options) != 1 or (value := options.pop()) is None:
            (unsure if options else others).append(label)
        elif sign:
            values.append(Censored(str(label), sign, value))
        else:
            values.append(None if value in missing else value)
    if others or unsure:
        cause = _cause(others, len(levels)) if others else _two_readings(unsure[0])
        raise DataError(f"{name!r} cannot be binned: {cause}")
    return values


def _two_readings(label: Label) -> str:
    return (
        f"the mark in {quoted(label)} may stand for decimals or thousands. Settle it with "
        "--decimal, or in Python give numbers."
    )


def _cause(others: list[Label], n_levels: int) -> str:
    if 2 * sum(map(is_date, others)) > n_levels:
        return (
            "it holds dates. Exclude it (--exclude), or replace it in the data with a number, "
            "such as the year or the days since a start."
        )
    shown = listed([quoted(label) for label in others], 3)
    cause = f"{shown} {'is not read as a number' if len(others) == 1 else 'are not numbers'}."
    if any(looks_missing(str(label)) for label in others):
        return (
            f"{cause} --na replaces the default missing tokens, so give it once for every "
            "token that is missing. In Python, use None."
        )
    if len(others) == n_levels:
        return f"{cause} Merge its levels instead (--regroup)."
    return f"{cause} Correct such cells, or declare them missing (--na)."
