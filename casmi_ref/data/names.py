"""Column names: checking them, and finding the one that a user means."""

from collections import Counter
from collections.abc import Sequence

from casmi_ref.method.errors import DataError, listed
from casmi_ref.method.labels import clean_text


def default_names(n_columns: int) -> tuple[str, ...]:
    """The names of unnamed columns."""
    return tuple([f"x{index}" for index in range(n_columns)])


def header_name(cell: str) -> str:
    """The name in a file's header, on one line and with single spaces."""
    return " ".join(clean_text(cell).split())


def check_distinct(names: Sequence[str], place: str = "") -> None:
    """Refuse a name that stands for two columns."""
    if len(set(names)) < len(names):
        name = next(name for name, n in Counter(names).items() if n > 1 and name)
        places = [str(number) for number, other in enumerate(names, 1) if other == name]
        raise DataError(
            f"Duplicate column name {name!r}{place}: columns {listed(places)}. Rename all but one."
        )


def resolve(name: str, names: Sequence[str], kind: str = "column") -> str:
    """The name that is meant, forgiving letter case and spaces where that is unambiguous."""
    if name in names:
        return name
    wanted = _folded(name)
    matches = [other for other in names if _folded(other) == wanted]
    if len(matches) == 1:
        return matches[0]
    if matches:
        spellings = " or ".join(map(repr, matches))
        raise DataError(f"The {kind} {name!r} could be {spellings}. Spell it exactly.")
    from difflib import get_close_matches

    by_folded = {_folded(other): other for other in names}
    nearest = get_close_matches(wanted, by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    raise DataError(f"There is no {kind} {name!r}.{hint} The {kind}s are: {listed(names, 20)}.")


def _folded(name: str) -> str:
    return "".join(clean_text(str(name)).casefold().split())
