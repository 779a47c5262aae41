"""The state of reading one file: the options, and the notices and decisions so far."""

from collections import Counter
from collections.abc import Iterable, Sequence

from attrs import define, field

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed
from casmi_ref.common.workers import Progress
from casmi_ref.data.dataset import Decision
from casmi_ref.data.names import resolve
from casmi_ref.data.options import ReadOptions

# Why a reader leaves rows out, in the order in which the reasons are reported.
REASONS = {
    "title": "above the header",
    "extra_header": "further rows of the header",
    "skipped": "named by --skip-rows",
    "blank": "empty rows",
    "repeated_header": "repeats of the header",
    "footer": "notes below the table",
    "legend": "a legend below the table",
}
# How earlier releases misread files, so that `verify` can explain their records.
_CORRECTED_IN_0_2 = {
    "members": "read the later members of a transport file as rows of the first",
    "cut_short": "read a file that is cut short as if it were whole",
    "times": "read durations as times of day, or dropped a part of stored dates and times",
    "single_precision": "widened single-precision numbers, so that 0.2 became 0.2000000030",
    "placeholders": "took the placeholders of uncalculated formulas as values",
    "typed_numbers": "parsed stored numbers again as text, or judged a decimal mark by them",
    "named_index": "left the index of a pandas frame last, where it became the outcome",
    "survey_header": "read the extra header rows of a survey export as data",
    "legend": "read a legend below the table as data",
    "merged_header": "did not take the names from merged header cells",
    "escapes": "left a workbook's escaped characters, such as _x0009_, undecoded",
    "format": "read a file of another format as delimited text",
}
_CORRECTED_IN_0_3 = {
    "lone_quotes": "read all lines between two lone quotation marks as one row",
    "regional_dates": "read dates under Excel's East Asian or Thai formats as numbers",
    "native_encoding": "ignored the encoding that an R file names",
    "arrow_types": "read pandas periods or Arrow's one-byte truth values as their stored numbers",
    "wide_spaces": "split an ARFF file's values at spaces other than the ASCII one",
}
CORRECTIONS = _CORRECTED_IN_0_2 | _CORRECTED_IN_0_3
_MISREADINGS = {"0.1.0": CORRECTIONS, "0.2.0": _CORRECTED_IN_0_3}

_DEFAULTS = ReadOptions()
_BYTES_A_VALUE = 500  # Turning one distinct value into a label takes about this much memory.


def describe_misreading(release: str, corrections: Iterable[str]) -> str | None:
    """Say how an earlier release misread a file that has these `corrections`, or return None.

    >>> describe_misreading("0.2.0", ["legend", "native_encoding"])
    'Release 0.2.0 ignored the encoding that an R file names.'
    """
    known = _MISREADINGS.get(release, {})
    faults = [known[code] for code in dict.fromkeys(corrections) if code in known]
    return f"Release {release} {'; and it '.join(faults)}." if faults else None


class FormerlyMisreadError(DataError):
    """An error for a file that is now refused, but that an earlier release may have misread."""

    def __init__(self, message: str, correction: str = "") -> None:
        super().__init__(message)
        self.correction = correction  # This is a key of CORRECTIONS.


@define
class ReadContext:
    """The options for reading one file, and the notices, decisions and counts so far."""

    options: ReadOptions
    progress: Progress
    file_size: int
    unit: str = "line"  # Messages say "line" for a text file, and "row" for a workbook.
    notices: list[Notice] = field(factory=list)
    decisions: list[Decision] = field(factory=list)
    left_out: Counter[str] = field(factory=Counter)  # The keys are those of REASONS.
    corrections: set[str] = field(factory=set)  # These are keys of CORRECTIONS.
    error_cells: set[str] = field(factory=set)  # A workbook marks these texts as errors.

    def note(self, code: str, summary: str, columns: Sequence[str] = ()) -> None:
        """Add a notice."""
        self.notices.append(Notice(code, summary, tuple(columns)))

    def decide(self, name: str, value: object) -> None:
        """Record a choice made in reading, and whether the user set the option of that name."""
        given = getattr(self.options, name, None) != getattr(_DEFAULTS, name, None)
        self.decisions.append(Decision(name, value, given))

    def check_shape(self, n_rows: int, width: int) -> None:
        """Refuse a table that is too large, or has no columns, before its cells are read."""
        if not width:
            raise DataError("The file has no columns. Give a table with data.")
        self.options.check_limit("max_columns", width)
        self.options.check_limit("max_cells", n_rows * width)

    def check_expansion(self, n_values: int) -> None:
        """Refuse a file that yields millions more distinct values or objects than it has bytes.

        A few bytes can stand for the numbers 1 to 400 million. That is within the limit on cells,
        but would exhaust the memory. Real data take at least a byte for each distinct value.
        """
        self.options.check_limit("max_unpacked_size", _BYTES_A_VALUE * (n_values - self.file_size))

    def choose_table(self, kind: str, names: Sequence[str], candidates: Sequence[int]) -> int:
        """Return the index of the table that --sheet names, or else the first candidate.

        If the user named none, a notice lists the other candidates.
        """
        asked = self.options.sheet
        if asked is None:
            index, *others = candidates
            if others:
                unread = listed([names[other] for other in sorted(others)])
                summary = f"Read the {kind} {names[index]}, and not {unread}"
                self.note("several_sheets", f"{summary}; --sheet chooses another.")
        elif asked not in names and asked in map(str, range(1, len(names) + 1)):
            index = int(asked) - 1
        else:
            index = names.index(resolve(asked, names, kind))
        self.decide("sheet", names[index])
        return index
