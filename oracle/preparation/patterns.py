"""Replace patterns such as "WT*" by the columns that they stand for (PRE-9)."""

import re
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase

from oracle.preparation.plan import prepare
from oracle.preparation.rows import Plan


def with_exact_names(
    names: Sequence[str], plan: Plan, outcome: str | None = None, include: Collection[str] = ()
) -> Plan:
    """Return the plan with every pattern expanded, as `prepare` needs it.

    Examples
    --------
    >>> with_exact_names(["q1", "q2", "age"], {"exclude": ["q*"]}, outcome="q2")["exclude"]
    ['q1']
    """

    def exact(texts: Iterable[str | None]) -> set[str]:
        return {x for text in texts if text for x in _named(text, names)}

    aside = exact([plan.get("count"), plan.get("group")])
    expanded = dict(plan)
    expanded["exclude"] = expand(plan.get("exclude", ()), names, aside | exact([outcome, *include]))
    expanded["features"] = expand(plan.get("features", ()), names)
    roles = {key: expanded.get(key) for key in ("exclude", "features", "count", "group")}
    # A dummy row is enough to find which columns are features.
    features = prepare({x: [1] for x in names}, roles, outcome).features
    for kind in ("bins", "regroupings"):
        rules = plan.get(kind, ())
        skipped = (set(names) - set(features)) | exact(rule["column"] for rule in rules)
        expanded[kind] = [
            rule | {"column": x} for rule in rules for x in expand([rule["column"]], names, skipped)
        ]
    own_blanks = exact(text for text, _ in plan.get("blanks", ()))
    for kind, skipped in (("blanks", aside | own_blanks), ("missing_codes", aside)):
        pairs = plan.get(kind, ())
        expanded[kind] = [(x, what) for text, what in pairs for x in expand([text], names, skipped)]
    if len(set(expanded["blanks"])) > len(dict(expanded["blanks"])):
        raise ValueError("a column's blanks have two labels")
    return expanded


def expand(texts: Iterable[str], names: Sequence[str], skipped: Collection[str] = ()) -> list[str]:
    """Return the columns that the texts name, or match as patterns such as "WT*".

    A pattern does not match the columns in `skipped`, but an exact name does.
    """
    found = []
    for text in texts:
        columns = _named(text, names) or [x for x in _matches(text, names) if x not in skipped]
        if not columns:
            raise ValueError(f"{text!r} stands for no column")
        found += columns
    return found


def _named(text: str, names: Sequence[str]) -> list[str]:
    """Return the columns that a text names, ignoring case and spaces if none matches exactly.

    If a header repeats the name "age", then "age" names every copy, such as "age@2".
    """
    if text in names:
        return [text]
    return [x for x in names if re.fullmatch(re.escape(_loose(text)) + "(@[0-9]+)?", _loose(x))]


def _matches(pattern: str, names: Sequence[str]) -> list[str]:
    with_plain_brackets = pattern.replace("[", "[[]")
    return (
        [x for x in names if fnmatchcase(x, with_plain_brackets)]
        or [x for x in names if fnmatchcase(_loose(x), _loose(with_plain_brackets))]
        or [x for x in names if fnmatchcase(x, pattern)]
        or [x for x in names if fnmatchcase(_loose(x), _loose(pattern))]
    )


def _loose(text: str) -> str:
    return "".join(text.casefold().split())
