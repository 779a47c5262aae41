"""The rules that `auto` gives each column, by looking at that column alone (AUT-1 to AUT-6)."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import groupby

from oracle.preparation.binning import cut_points, puts_in_doubt
from oracle.preparation.cleaning import Cleaning
from oracle.preparation.labels import (
    Label,
    Labels,
    Meanings,
    is_number,
    is_quantity,
    is_whole,
    meaning,
    present,
    words,
)
from oracle.preparation.recoding import RARE, Binning, Regrouping, Rules

_IDENTIFIER = re.compile(
    "mrn|seqn|identifier|u?subj(ect)?|patient|participant|pid"
    "|(u?subj(ect)?|pat(ient)?|pt|participant|person|record|case|study|sample|row|seq)"
    "(id|no|nr|num|number)"
)
_CODE = re.compile("(site|center|centre|hospital|clinic|zip)(id|no|nr|num|number)?|.*code")


@dataclass(frozen=True)
class Treatment:
    """What `auto` does to a column.

    `action` is kept, own_rule, binned, pooled or left_out. Only left_out has a `reason`.
    """

    action: str
    reason: str | None = None
    rules: Rules = field(default_factory=Rules)


def may_be_numeric(name: str, declared: bool) -> bool:
    """Tell whether the column is neither declared categorical nor named like a code column."""
    return not (declared or _CODE.fullmatch("".join(words(name))))


def outcome_treatment(
    name: str, column: Labels, meanings: Meanings, declared: bool, cleaning: Cleaning
) -> Treatment:
    """Bin a numeric outcome into quartiles if over half of its rows have a unique value (AUT-1)."""
    cells = present(column)
    strays = _strays(name, set(cells), meanings, declared, cleaning)
    if strays == set() and 2 * _singletons(cells) > len(cells):
        return Treatment("binned", rules=Rules(binning=_quantiles(cells, 4, meanings)))
    return Treatment("kept")


def feature_treatment(
    name: str,
    column: Labels,
    meanings: Meanings,
    declared: bool,
    cleaning: Cleaning,
    included: bool,
) -> Treatment:
    """Decide whether to keep, leave out, bin or pool a feature (AUT-2 to AUT-6)."""
    cells = present(column)
    values = set(cells)
    if len(values) <= 6:
        return Treatment("kept")
    strays = _strays(name, values, meanings, declared, cleaning)
    if 5 * sum(_is_date(x, meanings) for x in values) >= 4 * len(values):
        reason: str | None = "date"
    else:
        reason = _identifier(name, cells, meanings, strays is not None, cleaning)
    if reason and not included:
        return Treatment("left_out", reason)
    if strays is not None and not reason:
        binning = _quantiles([x for x in cells if x not in strays], 3, meanings)
        return Treatment("binned", rules=Rules(strays, binning))
    if 10 * _singletons(cells) > len(cells) and RARE not in values:
        return Treatment("pooled", rules=Rules(regroupings=(Regrouping(min_count=5),)))
    return Treatment("kept")


def _strays(
    name: str, values: Collection[Label], meanings: Meanings, declared: bool, cleaning: Cleaning
) -> set[Label] | None:
    """Return the stray texts in a numeric column, or None if the column is not numeric.

    A stray is a value such as "pending", which is neither a number nor a limit such as "<5".
    """
    if not may_be_numeric(name, declared):
        return None
    strays = {x for x in values if not is_quantity(x, meanings)}
    mostly = len(values) - len(strays) > 20 and len(strays) <= 3
    return strays if all(map(is_number, values)) or mostly or cleaning.scale else None


def _singletons(cells: Labels) -> int:
    return list(Counter(cells).values()).count(1)


def _quantiles(cells: Labels, k: int, meanings: Meanings) -> Binning:
    cuts = cut_points(cells, "frequency", k, (), meanings)
    clear = tuple(cut for cut in cuts if not puts_in_doubt(cut, cells, meanings))
    return Binning("frequency", k) if clear == cuts else Binning("cuts", cuts=clear)


def _is_date(label: Label, meanings: Meanings) -> bool:
    if not is_whole(label):
        return bool(meanings.get(label) == "date")
    year, month, day = label // 10_000, label // 100 % 100, label % 100
    return bool(1900 <= year <= 2099 and 1 <= month <= 12 and 1 <= day <= 31)


def _identifier(
    name: str, cells: Labels, meanings: Meanings, is_numeric: bool, cleaning: Cleaning
) -> str | None:
    """Return the reason to leave the column out under AUT-4, or None if there is none."""
    counts = Counter(cells)
    k, m = len(counts), len(cells)
    meant = [meaning(x, meanings) for x in counts]
    fractional = any(is_number(x) and not is_whole(x) for x in meant)
    named = _is_identifiers_name(name)
    serial = k > 20 and all(map(is_whole, counts)) and k == m and max(counts) - min(counts) < 2 * k
    in_blocks = (
        k > 20
        and any(f >= 2 and 5 * times >= 4 * k for f, times in Counter(counts.values()).items())
        and len(list(groupby(cells))) == k
    )
    scattered = not is_numeric and max(counts.values()) < 5
    if not fractional and (named or in_blocks) and 2 * _singletons(cells) <= m:
        return "repeated_identifier"
    if cleaning.is_identifier or (not fractional and (named or serial or in_blocks)):
        return "identifier"
    return cleaning.if_all_rare if scattered else None


def _is_identifiers_name(name: str) -> bool:
    parts = words(name)
    return "id" in parts[:1] + parts[-1:] or bool(_IDENTIFIER.fullmatch("".join(parts)))
