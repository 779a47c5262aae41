"""The forms in which a text or a sheet hands over its rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from casmi_ref.method.table import Codes
from casmi_ref.wording.text import listed

Row = tuple[int, list[str]]  # The number that an editor or spreadsheet shows, and the cells.


@frozen(eq=False)
class Block:
    """Consecutive rows of one length. `texts[codes[i, j]]` is cell j of row `first + i`."""

    first: int
    texts: list[str]
    codes: Codes

    def rows(self, start: int = 0) -> Iterator[Row]:
        """The rows one by one, from an index on."""
        for number, codes in enumerate(self.codes[start:].tolist(), self.first + start):
            yield number, list(map(self.texts.__getitem__, codes))

    def has_row_of(self, texts: set[str]) -> bool:
        """Whether some row holds nothing but these texts."""
        if texts.isdisjoint(self.texts):
            return False
        among = np.fromiter(map(texts.__contains__, self.texts), bool, len(self.texts))
        return bool(among[self.codes[among[self.codes[:, 0]]]].all(axis=1).any())


class Merge(NamedTuple):
    """Merged cells, with both ends included. Rows count from 1, and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


def filled(cells: Sequence[str]) -> list[int]:
    """The positions of the cells that are not blank."""
    return [index for index, cell in enumerate(cells) if cell.strip()]


def read_as_data(numbers: Sequence[int], unit: str) -> str:
    """The start of a notice about doubtful rows, up to what they resemble."""
    places = listed(list(map(str, numbers)))
    if len(numbers) == 1:
        return f"{unit.capitalize()} {places} was read as data, but resembles"
    return f"{unit.capitalize()}s {places} were read as data, but resemble"
