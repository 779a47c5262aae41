"""The rows below the header: empty and ragged rows, repeats of the header, and a footer."""

from collections import deque

from casmi_ref.data.formats.layout.footers import (
    LONGEST_FOOTER,
    is_note,
    is_total,
    legend_verdicts,
    summary_rows,
)
from casmi_ref.data.formats.layout.rows import Block, Row, filled, read_as_data
from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.stores import Cells, RowStore
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.wording.text import counted, listed

_MOST_SUMMARY_ROWS = 8


class Body:
    """Takes the rows in order. A `unit` of "line" demands rows as long as the header.

    Rows that follow an empty one are held back until there are too many for a footer.
    """

    def __init__(
        self, header: Row, may_repeat: bool, width: int, unit: str, options: ReadOptions
    ) -> None:
        self.last_rows = deque[Row]([(header[0], [""])], _MOST_SUMMARY_ROWS)
        self._header_number = header[0]
        self._copy = header[1] if may_repeat else []
        self._unit, self._options = unit, options
        self._store = RowStore(width, options)
        self._held: list[list[Row]] = []  # Each list follows a run of empty rows.
        self._n_blank = 0
        self._repeats: list[int] = []

    def add_gap(self, n_rows: int) -> None:
        """Add a run of empty rows."""
        self._n_blank += n_rows
        if self._store.width > 1 and self._held[-1:] != [[]]:
            self._held.append([])

    def add_row(self, row: Row) -> None:
        """Add a row that is not empty."""
        if row[1] == self._copy:
            self._repeats.append(row[0])
            self.add_gap(0)  # It sets notes apart, as an empty row does.
        elif not self._held:
            self._keep(row)
        else:
            self._held[-1].append(row)
            if sum(map(len, self._held)) > LONGEST_FOOTER:
                self._release()

    def add_block(self, block: Block) -> None:
        """Add rows, none of them empty."""
        is_shaped = block.codes.shape[1] == self._store.width
        if self._held or not is_shaped or block.has_row_of(set(self._copy)):
            for row in block.rows():
                self.add_row(row)
        else:
            self._store.add_block(block.texts, block.codes)
            self.last_rows.extend(block.rows(max(0, len(block.codes) - _MOST_SUMMARY_ROWS)))

    def finish(self, account: Account) -> Cells:
        """The cells of the table. What was left out goes into the account."""
        unit = self._unit
        self._leave_footer(account)
        cells = self._store.finish()
        if numbers := summary_rows(self.last_rows, cells):
            account.note(
                "total_row",
                f"{read_as_data(numbers, unit)} totals or statistics. If so, give --skip-rows "
                f"{','.join(map(str, numbers))}.",
            )
        if self._n_blank:
            account.note("empty_rows", f"Skipped {counted(self._n_blank, f'empty {unit}')}.")
        if self._repeats:
            places = listed(list(map(str, self._repeats)))
            account.note("repeated_header", f"Skipped the header, repeated in {unit} {places}.")
        account.left_out.update(blank=self._n_blank, repeated_header=len(self._repeats))
        return cells

    def _leave_footer(self, account: Account) -> None:
        unit, doubtful = self._unit, list[int]()
        if self._held and not self._store.seen([0])[0]:
            self._release_unless_notes()
        # What the rows above hold is looked up once, for all the rows that are held.
        used = {index for run in self._held for row in run for index in filled(row[1])}
        seen = self._store.seen(index for index in used if index < self._store.width)
        while rows := [row for run in self._held for row in run]:
            verdicts = legend_verdicts(rows, seen, self._options)
            if all(verdicts):
                reason = "footer" if all(map(is_note, rows)) else "legend"
                account.left_out[reason] += len(rows)
                account.corrections.update({reason} & {"legend"})
                what = (
                    f"{counted(len(rows), unit)} of {'notes' if reason == 'footer' else 'legend'}"
                )
                account.note("footer_lines", f"Skipped {what}, from {unit} {rows[0][0]} on.")
                break
            # Two such rows may also be the title and the header of another table.
            if not doubtful and False not in verdicts[:2] and not is_total(rows[0]):
                doubtful = [rows[0][0], rows[-1][0]]
            self._release()
        if doubtful:
            span = "-".join(map(str, dict.fromkeys(doubtful)))
            account.note(
                "doubtful_footer",
                f"An empty {unit} sets apart the end of the table, which was read as data but "
                f"resembles notes or another table. If it is no data, give --skip-rows {span}.",
            )

    def _release_unless_notes(self) -> None:
        """The first rows of a table have nothing above them to be judged by."""
        if not all(is_note(row) for run in self._held for row in run):
            self._release()

    def _release(self) -> None:
        for row in self._held.pop(0):
            self._keep(row)

    def _keep(self, row: Row) -> None:
        cells, width = row[1], self._store.width
        self._store.add_row(cells if len(cells) == width else self._shaped(row, width))
        self.last_rows.append(row)

    def _shaped(self, row: Row, width: int) -> list[str]:
        (number, cells), unit = row, self._unit
        if len(cells) > width and not any(map(str.strip, cells[width:])):
            return cells[:width]
        if len(cells) < width and unit == "row":
            return cells
        found = len(cells) if len(cells) < width else filled(cells)[-1] + 1
        header = self._header_number
        against = f"the header ({unit} {header})" if header else f"the first {unit}"
        hint = "Quote any cell that holds the delimiter" if unit == "line" else "Name the column"
        raise DataError(
            f"{unit.capitalize()} {number} has {counted(found, 'cell')}, but {against} has "
            f"{width:,}. {'Complete the line' if found < width else hint}, give --skip-rows "
            f"{number} if it is a note, or check --header-row"
            f"{' and --delimiter' if unit == 'line' else ''}."
        )
