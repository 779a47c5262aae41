"""Find the features that leak the outcome (LEA), and the causes of two other notices (CAU).

A feature leaks if it restates the outcome, as days of gestation do for "preterm". Losses are
computed in floats, since they are only compared with thresholds and never reported.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from oracle.arithmetic import to_fraction
from oracle.entropies import entropy_plugin, entropy_z
from oracle.preparation.binning import place
from oracle.preparation.cleaning import on_one_scale
from oracle.preparation.labels import Label, Labels, Measures, present
from oracle.preparation.plan import Prepared
from oracle.preparation.recoding import without
from oracle.results import Step
from oracle.sample import OUTCOME, Sample
from oracle.scores import coverage_of, kappa_of, mutual_information_z_of

Class: TypeAlias = Sequence[bool]
"""For each row, whether it is in the class."""
Counts: TypeAlias = tuple[int, int]
"""The numbers of rows inside and outside the class."""


def leaks(
    prepared: Prepared,
    missing: str = "category",
    steps: Sequence[Step] | None = None,
    *,
    continuous: Collection[str] = (),
    measures: Mapping[str, Measures] | None = None,
    specification: int = 2,
) -> dict[str, str]:
    """Return each feature that leaks the outcome, with the first clause that finds it.

    Parameters
    ----------
    prepared, missing
        The table, and the rule for missing values.
    steps : sequence of Step, optional
        The steps of a CASMI selection. None stands for `inspect`, which selects nothing.
    continuous : collection of str
        The features that a `continuous_feature` or `id_like` notice names.
    measures : mapping, optional
        By column, how its texts read as measurements, as in `Reading`.
    specification : int
        The version of the specification. Version 1 has only LEA-1.

    Examples
    --------
    >>> from oracle.preparation.plan import prepare
    >>> days = [*range(230, 290)] * 2
    >>> leaks(prepare({"days": days, "preterm": [x < 259 for x in days]}, {"auto": True}))
    {'days': 'LEA-3'}
    """
    features, outcome = prepared.features, prepared.columns[prepared.outcome]
    sample = Sample({x: prepared.columns[x] for x in features}, outcome, missing)
    suspects = features if steps is None else _suspects(steps)
    if specification == 1 or len(set(present(outcome))) > 50:
        return {x: "LEA-1" for x in suspects if is_copy(sample, x)}

    raw = {x: without(prepared.before[x], prepared.rules[x].strays) for x in features}
    rows, ordered = prepared.used_rows(missing), {}
    for x in features:
        if values := _in_order(raw[x], (measures or {}).get(x, {})):
            ordered[x] = [values[row] for row in rows]
    classes = _classes(sample)
    shares = [{x: share_of_one_cut(ordered[x], each) for x in ordered} for each in classes]
    copies = [x for x in features if x not in continuous and is_copy(sample, x)]
    skipped = skipped_questions(prepared)

    if steps is not None:
        has_measurements = continuous or any(
            rules.binning or rules.regroupings for rules in prepared.rules.values()
        )
        tried = {*continuous, *(step.feature for step in steps)} & set(ordered)
        is_promising = has_measurements and any(each[x] >= 0.2 for each in shares for x in tried)
        if not (skipped or set(copies) & set(suspects) or is_promising or together(sample, steps)):
            return {}

    found = dict.fromkeys(copies, "LEA-1")
    found = dict.fromkeys(skipped, "LEA-2") | found
    for x in ordered:
        if len(set(present(raw[x]))) > 6 and any(each[x] >= 0.8 for each in shares):
            found.setdefault(x, "LEA-3")
    found = {x: "LEA-5" for x in features if _determine_a_class(sample, [x])} | found
    rest = {x: values for x, values in ordered.items() if x not in found}
    for in_class, share in zip(classes, shares, strict=True):
        found |= dict.fromkeys(few_cuts(rest, share, in_class, len(features)), "LEA-4")
    return found | dict.fromkeys(together(sample, steps or (), found), "LEA-5")


def loss(inside: float, outside: float) -> float:
    """Return the log loss of rows predicted by their own class frequencies: n times entropy."""
    return sum(f * math.log((inside + outside) / f) for f in (inside, outside) if f)


def determines(levels: Labels, in_class: Class, k: int, p: int) -> bool:
    """Tell whether `levels` predicts membership of a class almost perfectly, and not by chance.

    `levels` combines k features or cuts, which were chosen from p features.
    """
    counts = list(_counts_by_value(levels, in_class).values())
    inside, outside = _total(counts)
    lone_rare_row = (1, 0) if inside < outside else (0, 1)
    mistakes = sum(map(min, counts)) + counts.count(lone_rare_row)
    return (
        inside + outside >= 5 * len(counts)
        and mistakes <= Fraction(3, 100) * min(inside, outside)
        and loss(inside, outside) >= k * math.log(p) + len(counts) * math.log(2) + 10
    )


def is_copy(sample: Sample, name: str) -> bool:
    """Tell whether the feature copies the outcome, or only merges its levels (LEA-1)."""
    table = sample.profiles_of((name,))
    if table.n < 30 or coverage_of(table) < Fraction(1, 2):
        return False
    kappa, information = map(to_fraction, (kappa_of(table), mutual_information_z_of(table)))
    own_entropy = to_fraction(entropy_z([f for f, times in table.x for _ in range(times)]))
    merges = kappa >= Fraction(1, 2) and information >= Fraction(95, 100) * own_entropy
    return kappa >= Fraction(4, 5) or merges


def skipped_questions(prepared: Prepared) -> set[str]:
    """Return the features whose pattern of missing cells reveals the outcome (LEA-2).

    An example is a question that only the ill were asked. The feature's answers, or its blanks, lie
    almost only inside one class, or almost only outside it.
    """
    rows, columns = prepared.used_rows("category"), prepared.columns
    outcome = [columns[prepared.outcome][row] for row in rows]
    is_answered = {x: [columns[x][row] is not None for row in rows] for x in prepared.features}
    sets = [[(y == c) == side for y in outcome] for c in set(outcome) for side in (True, False)]
    found = set()
    for in_set in sets:
        counts = {x: _counts_by_value(is_answered[x], in_set) for x in is_answered}
        answers = {x: each.get(True, (0, 0)) for x, each in counts.items()}
        blanks = {x: each.get(False, (0, 0)) for x, each in counts.items()}
        m = in_set.count(True)
        sizes = m, in_set.count(False)
        if any(_confined(answers[x], sizes, max(5, m / 2), 0.5) for x in answers):
            found |= {x for x in answers if _confined(answers[x], sizes, 1, 0)}
        found |= {x for x in blanks if _confined(blanks[x], sizes, max(5, 4 * m / 5), 0.5)}
    return found


def share_of_one_cut(values: Labels, in_class: Class) -> float:
    """Return the greatest share of the loss that one cut point removes (LEA-3).

    A cut splits the rows into three parts: below the value, equal to it, and above it.
    """
    losses = [
        (loss(b[0] + 0.5, b[1] + 0.5) + loss(*at) + loss(a[0] + 0.5, a[1] + 0.5), loss(*total))
        for _, b, at, a, total in _cuts(values, in_class)
    ]
    return max((1 - left / whole for left, whole in losses if whole), default=0)


def few_cuts(
    ordered: Mapping[str, Labels], share: Mapping[str, float], in_class: Class, p: int
) -> list[str]:
    """Return the features of any small decision tree that determines the class (LEA-4).

    Two trees are tried. The second may not use the feature of the first tree's first cut.
    """
    found = []
    for _ in range(2):
        if any(share[x] >= 0.2 for x in ordered):
            used, fits = _tree(ordered, in_class, p)
            found += used if fits else []
            ordered = {x: ordered[x] for x in ordered if x != used[0]}
    return found


def together(sample: Sample, steps: Sequence[Step], known: Collection[str] = ()) -> list[str]:
    """Return the selected features that determine a class together, if any do (LEA-5)."""
    n, entropy = sample.n_rows, entropy_plugin(Counter(sample.column(OUTCOME)).values())
    least = min(loss(sum(each), n - sum(each)) for each in _classes(sample))
    if not any(float(step.kappa) * n * entropy >= 0.7 * least for step in steps):
        return []
    selected = [step.feature for step in steps if step.feature not in known][:6]
    for k in range(1, len(selected) + 1):
        if _determine_a_class(sample, needed := selected[:k]):
            for x in selected[: k - 1]:
                if _determine_a_class(sample, others := [each for each in needed if each != x]):
                    needed = others
            return needed
    return []


def has_repeated_subjects(prepared: Prepared, missing: str = "category") -> bool:
    """Tell whether some group has several analysed rows (CAU-1)."""
    groups = prepared.groups
    analysed = present(groups[row] for row in prepared.used_rows(missing)) if groups else []
    return len(set(analysed)) < len(analysed)


def binned_includes(prepared: Prepared, include: Sequence[str]) -> list[str]:
    """Return the included features that were binned (CAU-2)."""
    return [x for x in include if prepared.rules[x].binning]


def _suspects(steps: Sequence[Step]) -> Collection[str]:
    """Return the features to test first for being copies of the outcome, from CASMI's steps."""
    if all(to_fraction(step.kappa) < Fraction(1, 4) for step in steps):
        return ()
    return {*steps[0].candidates, *(step.feature for step in steps)}


def _classes(sample: Sample) -> list[Class]:
    outcome = sample.column(OUTCOME)
    return [[y == level for y in outcome] for level in dict.fromkeys(outcome)]


def _in_order(raw: Labels, measures: Measures) -> Labels | None:
    """Return numbers that put a feature's raw values in order, or None if it has no order."""
    values = sorted(set(present(raw)), key=str)
    if len(values) == 1:
        return [int(x is not None) for x in raw]
    scale = on_one_scale(present(raw), measures)
    if all(x in scale for x in values):
        return [None if x is None else place(x, scale) for x in raw]
    return [None if x is None else values.index(x) for x in raw] if len(values) == 2 else None


def _confined(counts: Counts, sizes: Counts, least: float, added: float) -> bool:
    (a, b), (m, others) = counts, sizes
    return a >= max(least, 4 * b) and Fraction(a, m) >= 25 * Fraction(b + added) / others


def _tree(ordered: Mapping[str, Labels], in_class: Class, p: int) -> tuple[list[str], bool]:
    """Grow a tree of up to 3 cuts. Return their features, and whether it determines the class."""
    leaves: list[int | None] = [0] * len(in_class)
    used: list[str] = []
    for k in (1, 2, 3):
        counts = _counts_by_value(leaves, in_class)
        worst = max(range(k), key=lambda leaf: round(loss(*counts.get(leaf, (0, 0))), 9))
        splits = []
        for x, values in ordered.items():
            in_leaf = [v if leaf == worst else None for v, leaf in zip(values, leaves, strict=True)]
            for v, below, at, above, total in _cuts(in_leaf, in_class):
                gain = loss(*total) - loss(*_total([below, at])) - loss(*above)
                splits.append((round(gain, 9), x, v))
        gain, x, cut = max(splits, key=lambda split: split[0], default=(0, "", 0))
        if gain <= 0:
            break
        used.append(x)
        leaves = [
            None if v is None else k if leaf == worst and v > cut else leaf
            for v, leaf in zip(ordered[x], leaves, strict=True)
        ]
        total = _total(_counts_by_value(leaves, in_class).values())
        if loss(*total) >= 20 * k and determines(leaves, in_class, k, p):
            return used, True
    return used, False


def _determine_a_class(sample: Sample, names: Sequence[str]) -> bool:
    rows = zip(*map(sample.column, names), strict=True)
    joint = [None if None in row else row for row in rows]
    return any(determines(joint, each, len(names), len(sample.names)) for each in _classes(sample))


def _cuts(
    values: Labels, in_class: Class
) -> Iterator[tuple[Label, Counts, Counts, Counts, Counts]]:
    """Yield each value in rising order, with the counts below it, at it, above it and in all."""
    counts = _counts_by_value(values, in_class)
    below, total = (0, 0), _total(counts.values())
    for value in sorted(counts):
        upto = _total([below, counts[value]])
        yield value, below, counts[value], (total[0] - upto[0], total[1] - upto[1]), total
        below = upto


def _counts_by_value(values: Labels, in_class: Class) -> dict[Label, Counts]:
    """Count the rows of each value. Rows that have no value are left out."""
    cells = Counter(zip(values, in_class, strict=True))
    return {x: (cells[x, True], cells[x, False]) for x, _ in cells if x is not None}


def _total(counts: Collection[Counts]) -> Counts:
    return sum(inside for inside, _ in counts), sum(outside for _, outside in counts)
