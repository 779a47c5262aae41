"""Find the features that leak the outcome, and write the warning (LEA-1 to LEA-5).

A feature *leaks* if it predicts the outcome almost perfectly, usually because it is derived from
the outcome or recorded after it. No statistic can prove that, so each rule requires a closer fit
than a strong predictor, or chance, would give.

A *class* is the rows with one level of the outcome. A *cut* splits a feature's values at a
threshold. The *loss* of some rows is their number times the entropy of being in the class or not.
"""

import shlex
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import accumulate, compress

import numpy as np
from scipy.special import entr

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, columns_named
from casmi_ref.common.text import listed
from casmi_ref.data.preparation.binning import on_scale
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.column_kinds import FEW_VALUES
from casmi_ref.data.preparation.rows import Mask
from casmi_ref.data.preparation.spelling import joined
from casmi_ref.engine.counting import join, make_kernel, no_joint, tally
from casmi_ref.engine.weights import Integers
from casmi_ref.method.step import SelectionStep
from casmi_ref.method.table import MISSING, Codes, Floats, Sample
from casmi_ref.selection.result import Selection

_LEAK_KAPPA = 0.8
# If the best single cut has a lower kappa than this, adding more cuts is not worth trying.
_PROMISING_KAPPA = 0.2
_LEAST_ROWS = 30  # In fewer rows, chance alone often gives so high a kappa.
_MOST_CLASSES, _MOST_CUTS, _MOST_TOGETHER = 50, 3, 6
# The most misclassified rows allowed, as a percentage of the class or of the other rows, whichever
# is smaller.
_MOST_MISTAKES_PERCENT = 3
# A tree's rows need this much loss (n times entropy) for each cut. In smaller samples, a strong but
# honest predictor often fits a class perfectly.
_LEAST_LOSS_A_CUT = 20
_BATCH_CELLS = 1 << 16
_TIE_DECIMALS = 9
_KINDS = {
    "blanks": "The blanks of {} almost determine {}, as when a survey skips a question.",
    "cut": "One cut of the raw values of {} almost determines {}, as when a threshold defines it.",
    "copy": "The values of {} almost determine {}.",
    "cuts": "A few cuts of the raw values of {} almost determine {}, as when thresholds define it.",
    "joint": "Together, {} almost determine {}.",
}


def leak_notices(
    cohort: Cohort, likely: Sequence[str], selection: Selection | None = None
) -> tuple[Notice, ...]:
    """Make one warning that names every feature that leaks the outcome, if there is any.

    `likely` are the features that score high enough to be a near copy of the whole outcome.
    """
    sample, prepared = cohort.sample, cohort.prepared
    if prepared.sample.n_rows < _LEAST_ROWS / 2:  # No rule can be met by so few rows.
        return ()
    if prepared.specification > 1 and prepared.sample.outcome.max() < _MOST_CLASSES:
        kinds = _kinds_of_leak(cohort, likely, selection)
    else:
        kinds = dict.fromkeys(_copies(sample, likely), "copy")
    if not kinds:
        return ()
    names = [name for name in sample.names if name in kinds]
    sentences = [
        sentence.format(listed(of_kind), "the outcome or one of its classes")
        for kind, sentence in _KINDS.items()
        if (of_kind := [name for name in names if kinds[name] == kind])
    ]
    flag = shlex.join(["--exclude", joined(names)])
    remedy = f"Leave out what is derived from the outcome, or is known only after it: {flag}"
    return (Notice("possible_leak", " ".join([*sentences, remedy]), tuple(names)),)


def _kinds_of_leak(
    cohort: Cohort, likely: Sequence[str], selection: Selection | None
) -> dict[str, str]:
    """Apply LEA-1 to LEA-5, and map each feature that leaks to its kind, a key of `_KINDS`."""
    sample, steps = cohort.sample, selection.steps if selection else ()
    # The kappa of an unbinned measurement is far too high, so LEA-1 is not applied to it.
    measured = columns_named(cohort.notices, "continuous_feature", "id_like")
    skipped = _skipped_questions(cohort.prepared.sample)
    # The full search is slow, so a selection gets it only if a quick look finds a sign of a leak.
    if selection and not (
        skipped
        or _copies(sample, [name for name in likely if name not in measured])
        or _has_promising_cut(cohort, measured, selection.selected)
        or _together(sample, steps, ())
    ):
        return {}
    columns = zip(sample.names, sample.features, strict=True)
    kinds = {name: "copy" for name, x in columns if _determines(x, 1, sample.outcome, sample)}
    kinds |= dict.fromkeys(_copies(sample, [x for x in sample.names if x not in measured]), "copy")
    kinds |= _leaks_by_cuts(cohort, {*kinds, *skipped})
    kinds |= dict.fromkeys(skipped, "blanks")
    return kinds | dict.fromkeys(_together(sample, steps, kinds), "joint")


def _copies(sample: Sample, names: Sequence[str]) -> list[str]:
    """Return the features that almost determine the outcome, or only merge its levels (LEA-1)."""
    if not names:
        return []
    column_of = {name: x for x, name in enumerate(sample.names)}
    kernel = make_kernel(sample.features[[column_of[name] for name in names]])
    tables = tally(kernel, np.arange(len(names)), no_joint(kernel), sample.outcome)
    of_x, of_y, shared = map(kernel.weights.as_floats, (tables.x, tables.y, tables.information))
    # If a feature only merges outcome levels, the outcome determines it, but not the reverse.
    merges = (shared >= 0.95 * of_x) & (shared >= 0.5 * of_y)
    is_ample = (tables.n >= _LEAST_ROWS) & (2 * tables.singletons <= tables.n) & (of_y > 0)
    return list(compress(names, is_ample & (merges | (shared >= _LEAK_KAPPA * of_y))))


def _skipped_questions(sample: Sample) -> list[str]:
    """Return the features for which being missing or not reveals the outcome (LEA-2).

    The sample must still have its missing cells, so pass it before the missing rule is applied.
    """
    has_blanks = sample.features.min(axis=1) == MISSING
    if not has_blanks.any():
        return []
    bits = np.packbits(sample.features[has_blanks] == MISSING, axis=1)
    sizes = np.bincount(sample.outcome[sample.outcome != MISSING])
    classes = (np.packbits(sample.outcome == level) for level in range(len(sizes)))
    blanks = np.array([np.bitwise_count(bits & rows).sum(axis=1, dtype=int) for rows in classes])
    # Each row of the arrays below is for one set of observations: first each class, and then
    # everything outside each class.
    inside = np.hstack([sizes, sizes.sum() - sizes])[:, None]
    blank_inside = np.vstack([blanks, blanks.sum(axis=0) - blanks])
    outside, blank_outside = sizes.sum() - inside, blanks.sum(axis=0) - blank_inside

    def are_confined(a: Integers, b: Integers, margin: float) -> Mask:
        is_rate_far_higher: Mask = a * outside >= 25 * (b + margin) * inside
        return is_rate_far_higher & (a >= 4 * b)

    a, b = inside - blank_inside, outside - blank_outside
    is_asked = are_confined(a, b, 0.5) & (a >= 5) & (2 * a >= inside)
    # If one feature is answered only within a set, use a weaker test for the other features. It
    # finds follow-up questions that few people answer.
    is_asked |= are_confined(a, b, 0) & (a >= 1) & is_asked.any(axis=1, keepdims=True)
    a, b = blank_inside, blank_outside
    is_skipped = are_confined(a, b, 0.5) & (a >= 5) & (5 * a >= 4 * inside)
    return list(compress(compress(sample.names, has_blanks), (is_asked | is_skipped).any(axis=0)))


def _has_promising_cut(cohort: Cohort, measured: set[str], selected: Sequence[str]) -> bool:
    """Tell whether one cut of a selected or continuous feature explains much of some class."""
    # If no feature is continuous, binned or regrouped, the selection already used the raw values,
    # and the check of their levels (LEA-5) is enough.
    if not measured and not cohort.prepared.rules:
        return False
    names, ranks = _raw_ranks(cohort, {*measured, *selected})
    classes = _classes(cohort.sample) if names else ()
    return any(_cut_kappas(ranks, in_class).max() >= _PROMISING_KAPPA for in_class in classes)


def _leaks_by_cuts(cohort: Cohort, known: Collection[str]) -> dict[str, str]:
    """Find the features that leak by one cut (LEA-3), and then by a few (LEA-4).

    Features that leak alone, including those in `known`, take no part in the second search.
    """
    sample = cohort.sample
    names, ranks = _raw_ranks(cohort, set(sample.names))
    if not names:
        return {}
    kappas = np.array([_cut_kappas(ranks, in_class) for in_class in _classes(sample)])
    table = cohort.prepared.before_rules or cohort.prepared.dataset
    has_many_values = np.array([len(table.coded(name).levels) > FEW_VALUES for name in names])
    is_leak = has_many_values & (kappas.max(axis=0) >= _LEAK_KAPPA)
    kinds = dict.fromkeys(compress(names, is_leak), "cut")
    others = [x for x, name in enumerate(names) if name not in kinds and name not in known]
    for in_class, kappa in zip(_classes(sample), kappas, strict=True):
        columns = others.copy()
        # The first cut may use a feature that is only correlated with the real cause, such as the
        # mean of the two blood pressures that define the class. So grow a second tree without it.
        for _ in range(2):
            if kappa[columns].max(initial=0) < _PROMISING_KAPPA:
                break
            used, fits = _grow_tree(ranks, columns, in_class, sample)
            kind = "cut" if len(used) == 1 else "cuts" if has_many_values[used].any() else "joint"
            kinds |= {names[x]: kind for x in used if fits}
            columns.remove(used[0])
    return kinds


def _classes(sample: Sample) -> Iterator[Mask]:
    """Yield a mask of the rows of each class. With two classes, one mask is enough."""
    levels = np.flatnonzero(np.bincount(sample.outcome))
    return (sample.outcome == level for level in (levels[1:] if len(levels) == 2 else levels))


def _raw_ranks(cohort: Cohort, wanted: set[str]) -> tuple[list[str], Codes]:
    """Return the wanted features that have an order, and each row's rank on them before binning."""
    table, ranks = cohort.prepared.before_rules or cohort.prepared.dataset, {}
    for name in filter(wanted.__contains__, cohort.sample.names):
        column = table.coded(name)
        if len(column.levels) <= 2:
            # In a column of "yes" and blanks, a blank is the second value.
            ranks[name] = column.codes[cohort.rows] + (len(column.levels) == 1)
        else:
            with suppress(DataError):  # A column of text has no order.
                ranks[name] = on_scale(table, name).codes[cohort.rows]
    return list(ranks), np.array(list(ranks.values()))


def _counts_by_rank(ranks: Codes, in_class: Mask) -> Iterator[Integers]:
    """Count rows on three axes: outside or inside the class, feature, and rank.

    The features come in batches, to limit the memory.
    """
    width = int(ranks.max(initial=0)) + 2  # The first place is for missing values.
    size = 1 + _BATCH_CELLS // max(width, len(in_class))
    for start in range(0, len(ranks), size):
        batch = ranks[start : start + size]
        cells = width * len(batch)
        keys = batch + np.arange(1, cells, width)[:, None] + cells * in_class
        yield np.bincount(keys.ravel(), minlength=2 * cells).reshape(2, -1, width)[..., 1:]


def _cut_kappas(ranks: Codes, in_class: Mask) -> Floats:
    """Return each feature's kappa for the class, at the feature's best threshold (LEA-3).

    Kappa here is the share of the loss (n times entropy) that the split removes.

    Rows exactly at the threshold form a third group, because rounded values can put both classes
    there. 0.5 is added to each count below and above, so that a few rows cannot give a high kappa.
    """
    kappas = []
    for at in _counts_by_rank(ranks, in_class):
        upto = at.cumsum(axis=2)
        left = _loss(upto - at + 0.5) + _loss(at) + _loss(upto[..., -1:] - upto + 0.5)
        kappas.append(1 - left.min(axis=1) / _loss(upto[..., -1]).clip(1))
    return np.hstack(kappas)


def _grow_tree(
    ranks: Codes, columns: list[int], in_class: Mask, sample: Sample
) -> tuple[list[int], bool]:
    """Grow a small decision tree that predicts the class (LEA-4).

    Return the column of each cut, and whether the tree predicts the class almost perfectly.
    """
    # `leaves` has each row's leaf number, or MISSING if a feature that the tree uses is missing.
    leaves = np.zeros(len(in_class), np.intp)
    used: list[int] = []
    for size in range(1, _MOST_CUTS + 1):
        counts = np.bincount(2 * (leaves + 1) + in_class, minlength=2 * size + 2).reshape(-1, 2)
        rows = leaves == _loss(counts[1:].T).round(_TIE_DECIMALS).argmax()
        gains, cuts = _best_splits(ranks[columns][:, rows], in_class[rows])
        if gains.max() <= 0:
            break
        used.append(x := columns[gains.argmax()])
        leaves[rows & (ranks[x] > cuts[gains.argmax()])] = size
        leaves[ranks[x] == MISSING] = MISSING
        sides = np.bincount(in_class[leaves != MISSING], minlength=2)
        if _loss(sides) >= size * _LEAST_LOSS_A_CUT and _determines(leaves, size, in_class, sample):
            return used, True
    return used, False


def _best_splits(ranks: Codes, in_class: Mask) -> Floats:
    """Find the best split of each feature. Return two rows: the gains and the thresholds.

    A gain is the fall in loss (n times entropy). A threshold is the highest rank on the lower side.
    """
    best = []
    for at in _counts_by_rank(ranks, in_class):
        upto = at.cumsum(axis=2)
        total = upto[..., -1:]
        gains = (_loss(total) - _loss(upto) - _loss(total - upto)).round(_TIE_DECIMALS)
        best.append([gains.max(axis=1), gains.argmax(axis=1)])
    return np.hstack(best)


def _together(sample: Sample, steps: Sequence[SelectionStep], known: Collection[str]) -> list[str]:
    """Return selected features that together predict a class almost perfectly (LEA-5).

    Take the features in order of selection until they do, and then drop those that are not needed.
    """
    sizes = np.bincount(sample.outcome)
    # To determine a class, a selection must remove most of the uncertainty about the rarest one.
    least = 0.7 * _loss(np.array([sizes, sample.n_rows - sizes])[:, sizes > 0]).min()
    whole = sample.n_rows * entr(sizes / sample.n_rows).sum()
    if all(step.kappa * whole < least for step in steps):
        return []
    first = [step.index for step in steps if step.feature not in known][:_MOST_TOGETHER]
    for size, joint in enumerate(accumulate(sample.features[first], join), 1):
        if _determines(joint, size, sample.outcome, sample):
            needed = first[:size]
            for x in first[: size - 1]:
                others = [each for each in needed if each != x]
                without = reduce(join, sample.features[others])
                if _determines(without, len(others), sample.outcome, sample):
                    needed = others
            return [sample.names[x] for x in needed]
    return []


def _determines(joint: Codes, parts: int, outcome: Codes | Mask, sample: Sample) -> bool:
    """Tell whether the levels of `joint` predict some class almost perfectly.

    `parts` is the number of features or cuts in the joint. More parts need stronger evidence.
    """
    width = int(outcome.max()) + 1
    keys = width * (joint + np.intp(1)) + outcome
    table = np.bincount(keys, minlength=width * (int(joint.max()) + 2))[width:].reshape(-1, width)
    table = table[table.any(axis=1)]
    if table.sum() < 5 * len(table):
        return False
    # The axes are: inside or outside the class, the joint's level, and the class.
    counts = np.array([table, table.sum(axis=1, keepdims=True) - table])
    totals = counts.sum(axis=1)
    # A level's mistakes are the smaller of its counts inside and outside the class. A level with
    # one row is a mistake too if that row is on the rarer side, as nothing else could predict it.
    rarer = np.where(totals[0] < totals[1], *counts)
    mistakes = np.where(counts.sum(axis=0) == 1, rarer, counts.min(axis=0)).sum(axis=0)
    # Trying many features and many predictions gives some close fits by chance. So require more
    # loss to be explained than such a search would remove.
    least = parts * np.log(len(sample.names)) + len(table) * np.log(2) + 10
    is_close = 100 * mistakes <= _MOST_MISTAKES_PERCENT * totals.min(axis=0)
    return bool((is_close & (_loss(totals) >= least)).any())


def _loss(counts: Floats | Integers) -> Floats:
    """Return n times the plug-in entropy of each pair of counts."""
    # Every count is 0 or at least 0.5, so the lower bound only prevents a division by 0.
    floored = np.maximum(counts, 0.5)
    loss: Floats = (counts * np.log(np.maximum(counts[0] + counts[1], 0.5) / floored)).sum(axis=0)
    return loss
