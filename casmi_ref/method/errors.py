"""What goes wrong (errors) and what the user should know (notices)."""

from collections.abc import Sequence

from attrs import frozen


class CasmiError(ValueError):
    """The base of every error that bad input causes."""


class DataError(CasmiError):
    """The counts, labels or file cannot be used as they are."""


class ParameterError(CasmiError):
    """An argument is out of range, unknown, or at odds with another."""


@frozen
class Notice:
    """Something inferred, changed or doubtful. Programs should test `code`, which is permanent.

    `summary` never quotes a cell, so it can go into an audit record; `detail` may.
    """

    code: str
    summary: str
    columns: tuple[str, ...] = ()
    detail: str = ""

    @property
    def message(self) -> str:
        """The whole notice, for people."""
        return f"{self.summary} {self.detail}".rstrip()

    def to_dict(self) -> dict[str, object]:
        """The notice as JSON values."""
        return {"code": self.code, "message": self.message, "columns": list(self.columns)}


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
