"""Whether a table's column names are safe to store in a record."""

import math

from casmi_ref.audit.records.stored import RecordError
from casmi_ref.data import Dataset
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Levels, is_number
from casmi_ref.data.options import looks_missing


def check_header(table: Dataset) -> None:
    """Refuse a table whose column names may be the first patient of a file with no header.

    The reader doubts a header when most of it resembles data. A record is shared, so here it is
    enough that as many names blend in with their columns as stand out from them.
    """
    if not any(each.name == "header_row" and not each.given for each in table.decisions):
        return
    votes = [_vote(*column, table.n_rows) for column in zip(table.names, table.levels, strict=True)]
    is_doubted = any(notice.code == "doubtful_header" for notice in table.notices)
    if is_doubted or (min(votes) < 0 and sum(votes) <= 0):
        raise RecordError(
            "The row taken as the header resembles data, and a record would hold its cells as the "
            "columns' names. Give --header-row: that row's number, or 0 if the file has no header."
        )


def _vote(name: str, levels: Levels, n_rows: int) -> float:
    """Below 0 if the name could be a cell of its column, and above 0 if that is unlikely."""
    if not levels:
        return 0
    if looks_missing(name) or name in map(cell_text, levels):
        return -1
    if all(map(is_number, levels)):
        return -1 if signed(name)[1] != (None, None) else math.inf
    if all(map(is_date, levels)):
        return -1 if is_date(name) else math.inf
    return 1 if 2 * len(levels) <= n_rows else 0
