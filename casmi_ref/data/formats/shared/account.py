"""What a reader has to tell about a file, collected while it reads."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set

from attrs import define, field, frozen

from casmi_ref.data.dataset import Decision, LeftOut
from casmi_ref.data.names import resolve
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed

# Why a reader leaves rows out, in the order in which they are reported.
REASONS = {
    "title": "above the header",
    "extra_header": "further rows of the header",
    "skipped": "named by --skip-rows",
    "blank": "empty rows",
    "repeated_header": "repeats of the header",
    "footer": "notes below the table",
    "legend": "a legend below the table",
}


@frozen
class Description:
    """What a file says about one column. Values are given as the texts of their cells."""

    label: str = ""
    value_labels: Mapping[str, str] = field(factory=dict)
    declared_missing: Set[str] = frozenset()
    times_as_numbers: bool = False
    is_categorical: bool = False
    dates_as_numbers: bool = False  # Its format marks dates, but is none that is spelled.


@define
class Account:
    """The notices, decisions and counts of one read."""

    notices: list[Notice] = field(factory=list)
    decisions: list[Decision] = field(factory=list)
    descriptions: dict[int, Description] = field(factory=dict)  # By position.
    left_out: Counter[str] = field(factory=Counter)  # By a key of REASONS.
    corrections: set[str] = field(factory=set)  # Keys of corrections.CORRECTIONS.

    def note(self, code: str, summary: str, detail: str = "") -> None:
        """Add a notice about the file as a whole."""
        self.notices.append(Notice(code, summary, detail=detail))

    def decide(self, name: str, value: object, *, given: bool = False) -> None:
        """Add a decision."""
        self.decisions.append(Decision(name, value, given))

    def rows_left_out(self) -> tuple[LeftOut, ...]:
        """The count for each reason that applies."""
        counts = self.left_out
        return tuple(
            LeftOut(key, counts[key], words) for key, words in REASONS.items() if counts[key]
        )

    def choose(
        self, kind: str, names: Sequence[str], asked: str | None, best: Sequence[int]
    ) -> int:
        """Which of a file's tables to read: the one asked for, or else the first of `best`.

        The rest of `best` are the other tables that the user should know of.
        """
        if asked is None:
            index, *others = best
            if others:
                unread = listed([names[other] for other in sorted(others)])
                summary = f"Read the {kind} {names[index]}, and not {unread}"
                self.note("several_sheets", f"{summary}; --sheet chooses another.")
        elif asked not in names and asked in map(str, range(1, len(names) + 1)):
            index = int(asked) - 1
        else:
            index = names.index(resolve(asked, names, kind))
        self.decide("sheet", names[index], given=asked is not None)
        return index
