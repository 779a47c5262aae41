"""Column names: checking them, and finding the one that a user means."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import product

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed
from casmi_ref.data.labels import clean_text


def default_names(n_columns: int) -> tuple[str, ...]:
    """Return x0, x1, ... as the names of unnamed columns."""
    return tuple([f"x{index}" for index in range(n_columns)])


def header_name(cell: str) -> str:
    """Turn a header cell into a name, on one line and with single spaces."""
    return " ".join(clean_text(cell).split())


def check_distinct(names: Sequence[str]) -> None:
    """Raise DataError if two columns have the same name."""
    if len(set(names)) < len(names):
        name = next(name for name, n in Counter(names).items() if n > 1 and name)
        places = [str(number) for number, other in enumerate(names, 1) if other == name]
        raise DataError(
            f"Duplicate column name {name!r}: columns {listed(places)}. Rename all but one."
        )


def told_apart(names: Sequence[str]) -> list[str]:
    """Make repeated names distinct, by adding "@" and the column's position, counted from 1.

    >>> told_apart(["id", "note", "age", "note"])
    ['id', 'note@2', 'age', 'note@4']
    """
    counts = Counter(names)
    return [f"{name}@{n}" if name and counts[name] > 1 else name for n, name in enumerate(names, 1)]


def resolve_all(name: str, names: Sequence[str]) -> tuple[str, ...]:
    """Find the column that a name means. For a repeated name, return all: note@2 and note@4."""
    return (name,) if name in names else tuple(_copies(name, names)) or (resolve(name, names),)


def is_pattern(text: str, names: Sequence[str]) -> bool:
    """Tell whether the text has a wildcard, and is not simply the name of a column (PRE-9)."""
    has_wildcard = any(mark in text for mark in "*?[")
    return has_wildcard and _folded(text) not in map(_folded, names) and not _copies(text, names)


def expand(texts: Iterable[str], names: Sequence[str], spared: Collection[str] = ()) -> list[str]:
    """Replace each pattern by the names that it matches, except those that are `spared` (PRE-9).

    >>> expand(["id", "WT*"], ["WT1", "wt_kg", "WT2", "WT3"], spared=["WT3"])
    ['id', 'WT1', 'WT2']
    """
    found = (_matches(text, names, spared) if is_pattern(text, names) else [text] for text in texts)
    return [name for matches in found for name in matches]


def _matches(pattern: str, names: Sequence[str], spared: Collection[str]) -> list[str]:
    # Brackets are first matched literally, since names such as "Weight [kg]" are common.
    for glob, fold in product((pattern.replace("[", "[[]"), pattern), (clean_text, _folded)):
        if matches := [name for name in names if fnmatchcase(fold(name), fold(glob))]:
            if kept := [name for name in matches if name not in spared]:
                return kept
            raise DataError(
                f"The pattern {pattern!r} matches only columns that have another role or their own "
                f"rule: {listed(matches)}. Change the pattern, or give exact names."
            )
    hint = _hint(pattern, names, "column")
    raise DataError(f"No column matches {pattern!r}.{hint} The columns are: {listed(names, 20)}.")


def _copies(name: str, names: Sequence[str]) -> list[str]:
    wanted = re.compile(rf"{re.escape(_folded(name))}@[0-9]+")
    return [other for other in names if "@" in other and wanted.fullmatch(_folded(other))]


def resolve(name: str, names: Sequence[str], kind: str = "column") -> str:
    """Find the name that the user means. Ignore letter case and spaces if only one matches."""
    if name in names:
        return name
    wanted = _folded(name)
    matches = [other for other in names if _folded(other) == wanted]
    if len(matches) == 1:
        return matches[0]
    matches = matches or _copies(name, names)
    if matches:
        spellings = " or ".join(map(repr, matches))
        raise DataError(f"The {kind} {name!r} could be {spellings}. Spell it exactly.")
    hint = _hint(str(name), names, kind)
    raise DataError(f"There is no {kind} {name!r}.{hint} The {kind}s are: {listed(names, 20)}.")


def _hint(name: str, names: Sequence[str], kind: str) -> str:
    from difflib import get_close_matches

    by_folded = {_folded(other): other for other in names}
    parts = [_folded(part) for part in name.split(",")]
    is_list = kind == "column" and sum(part in by_folded for part in parts) > len(parts) / 2
    if is_list and len(parts) > 1:
        return " To name several, repeat the flag for each, or in Python give a list."
    for other in names if kind == "column" else ():
        if _folded(re.split("[,=]", other)[0]) == _folded(name):
            return f" Did you mean {other!r}? In a flag, put double quotes around it."
    words = _words(name)
    nearest = sorted(
        (other for other in names if words.strip() and words in _words(other)), key=len
    )
    close = get_close_matches(_folded(name), by_folded, n=1, cutoff=0.5)
    nearest += map(by_folded.__getitem__, close)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def _words(name: str) -> str:
    """Split a name such as `Age (years)`, `age_1` or `AgeYears` into words and numbers.

    Each has a space on both sides in the result, so that `in` matches whole words only.
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", clean_text(name)).casefold()
    words = re.findall(r"\d+|[^\W\d_]+", spaced)
    return f" {' '.join(words)} "


def _folded(name: str) -> str:
    return "".join(clean_text(str(name)).casefold().split())


def spelled_as(name: object, columns: Collection[str]) -> str:
    """Return a column's name as text. For an unnamed table, the number 0 means the column x0."""
    text = str(name)
    return f"x{text}" if text.isdigit() and text not in columns and f"x{text}" in columns else text
