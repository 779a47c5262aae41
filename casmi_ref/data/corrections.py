"""The ways in which release 0.1.0 misread files, so that `verify` can explain its records."""

from casmi_ref.errors import DataError

# Each sentence follows "Release 0.1.0".
CORRECTIONS = {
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


class FormerlyMisreadError(DataError):
    """The refusal of a file that release 0.1.0 may have read wrongly, without a word."""

    correction = ""  # A key of CORRECTIONS.


def formerly_misread(correction: str, message: str) -> FormerlyMisreadError:
    """A refusal that names its correction."""
    error = FormerlyMisreadError(message)
    error.correction = correction
    return error
