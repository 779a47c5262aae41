"""When two Python values are the same label, and when a value is missing."""

import unicodedata
from collections.abc import Hashable, Iterable


def label_key(value: object) -> Hashable | None:
    """A key that equal labels share, or None for a missing value."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip()) or None
    if isinstance(value, float):
        return None if value != value else float(f"{value:.15g}")
    return value


def paired_keys(x: Iterable[object], y: Iterable[object]) -> list[tuple[Hashable, Hashable]]:
    """The label keys of two columns, row by row."""
    return list(zip(map(label_key, x), map(label_key, y), strict=True))
