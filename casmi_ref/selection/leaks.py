"""Find the features that leak the outcome, and write the warning (LEA-1 to LEA-5).

Such a feature is usually derived from the outcome, or is recorded only after it. No statistic can
prove that. So each rule requires a closer fit than a strong predictor, or chance, would give.
"""

import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import reduce
from itertools import accumulate, compress

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, columns_named
from casmi_ref.common.text import listed
from casmi_ref.data.preparation.binning import on_scale
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.column_kinds import FEW_VALUES
from casmi_ref.data.preparation.spelling import joined
from casmi_ref.engine.counting import join, make_kernel, no_joint, tally
from casmi_ref.engine.weights import Integers
from casmi_ref.method.step import SelectionStep
from casmi_ref.method.table import MISSING, Codes, Floats, Sample
from casmi_ref.selection.result import Selection

_LEAK_KAPPA = 0.8
_LEAST_ROWS = 30  # In fewer rows, chance alone often gives so high a kappa.
_MOST_CLASSES, _MOST_TOGETHER, _BATCH_CELLS = 50, 6, 1 << 16
_MOST_MISTAKES = 0.03  # This is a share of the class, or of the other rows if those are fewer.
_KINDS = {
    "blanks": "The blanks of {} all but restate {}, as when a survey skips a question.",
    "cut": "One cut of the raw values of {} all but restates {}, as when a threshold defines it.",
    "copy": "The values of {} all but restate {}.",
    "cuts": "Two cuts of the raw values of {} all but restate {}, as when thresholds define it.",
    "joint": "Together, {} all but restate {}.",
}


def leak_notices(
    cohort: Cohort, likely: Sequence[str], selection: Selection | None = None
) -> tuple[Notice, ...]:
    """Make one warning that names every feature that leaks the outcome, if there is any.

    `likely` are the features that score high enough to be a near copy of the whole outcome.
    """
    sample, prepared = cohort.sample, cohort.prepared
    if sample.n_rows < _LEAST_ROWS / 2:  # No rule below can be met by so few rows.
        return ()
    kinds = dict.fromkeys(_copies(sample, likely) if likely else (), "copy")
    if prepared.specification > 1 and sample.outcome.max() < _MOST_CLASSES:
        # Every missing-value rule except "pairwise" makes a new array if there are blanks.
        has_blanks = sample.features is not prepared.sample.features or cohort.missing == "pairwise"
        skipped = _skipped_questions(prepared.sample) if has_blanks else []
        steps = selection.steps if selection else ()
        measured = columns_named(cohort.notices, "continuous_feature", "id_like")
        # The kappa of an unbinned measurement is far too high, so only its cuts are judged.
        kinds = {name: kind for name, kind in kinds.items() if name not in measured}
        suspects = measured | {step.feature for step in steps}
        # Once one leak shows, every feature is searched, so that one warning names them all.
        if kinds or skipped or not selection or _search(cohort, suspects, steps, ()):
            columns = zip(sample.names, sample.features, strict=True)
            kinds |= {name: "copy" for name, x in columns if _determines(x, 1, sample)}
            kinds |= _search(cohort, set(sample.names), steps, {*kinds, *skipped})
            kinds |= dict.fromkeys(skipped, "blanks")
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


def _copies(sample: Sample, names: Sequence[str]) -> list[str]:
    """Return the features that almost determine the outcome, or only merge its levels (LEA-1)."""
    kernel = make_kernel(sample.features[[sample.names.index(name) for name in names]])
    tables = tally(kernel, np.arange(len(names)), no_joint(kernel), sample.outcome)
    of_x, of_y, shared = map(kernel.weights.as_floats, (tables.x, tables.y, tables.information))
    # If a feature only merges outcome levels, the outcome determines it, but not the reverse.
    merges = (shared >= 0.95 * of_x) & (shared >= 0.5 * of_y)
    is_ample = (tables.n >= _LEAST_ROWS) & (2 * tables.singletons <= tables.n) & (of_y > 0)
    return list(compress(names, is_ample & (merges | (shared >= _LEAK_KAPPA * of_y))))


def _skipped_questions(sample: Sample) -> list[str]:
    """Return the features whose missingness in the original data reveals the outcome (LEA-2)."""
    blanks, sizes = np.packbits(sample.features == MISSING, axis=1), _class_sizes(sample.outcome)
    classes = (np.packbits(sample.outcome == level) for level in range(len(sizes)))
    blank = np.array([np.bitwise_count(blanks & rows).sum(axis=1, dtype=int) for rows in classes])
    # `inside` and `outside` count rows in and out of a set. Axis 0 is answered or blank. Axis 1 is
    # the set: first each class, then the complement of each class. Axis 2 is the feature.
    counts = np.stack([sizes[:, None] - blank, blank])
    others = counts.sum(axis=1, keepdims=True) - counts
    inside, outside = np.hstack([counts, others]), np.hstack([others, counts])
    size = np.hstack([sizes, sizes.sum() - sizes])[:, None]
    # This is the count expected outside the set, if the rate there were the same as inside.
    expected = inside * (sizes.sum() - size) / np.maximum(size, 1)
    is_confined = (inside > 0) & (inside >= 4 * outside) & (expected >= 25 * outside)
    least = np.maximum(5, size * np.array([0.5, 0.8])[:, None, None])
    is_leak = is_confined & (inside >= least) & (expected >= 25 * (outside + 0.5))
    # If one question leaks, so do others asked only of that set, even if few people answer them.
    is_leak[0] |= is_confined[0] & is_leak[0].any(axis=1, keepdims=True)
    return list(compress(sample.names, is_leak.any(axis=(0, 1))))


def _search(
    cohort: Cohort, suspects: set[str], steps: Sequence[SelectionStep], known: Collection[str]
) -> dict[str, str]:
    """Return the kind of leak of each feature that leaks by a cut, or with others (LEA-3 to 5).

    Features that leak alone, including those in `known`, are left out of pairs and larger sets.
    """
    sample, scales = cohort.sample, _raw_ranks(cohort, suspects)
    # An outcome may be "above a threshold, or treated", so a binary feature can act as a cut.
    flags = [step.index for step in steps if scales and sample.features[step.index].max() == 1]
    names = [*scales, *(sample.names[x] for x in flags)]
    ranks = np.array([*scales.values(), *sample.features[flags]])
    sizes = _class_sizes(sample.outcome)
    classes = np.flatnonzero(sizes)
    masks = [sample.outcome == level for level in classes[int(len(classes) == 2) :] if names]
    kappas = [_best_cuts(ranks, in_class)[0] for in_class in masks]
    found = {name: "cut" for each in kappas for name in compress(scales, each >= _LEAK_KAPPA)}
    rest = [x for x, name in enumerate(names) if name not in found and name not in known]
    for in_class in compress(masks, (each[rest].max(initial=0) >= 0.2 for each in kappas)):
        found |= {names[rest[x]]: "cuts" for x in _two_cuts(ranks[rest], in_class, sample)}
    # To determine a class, a selection must remove most of the uncertainty about the rarest one.
    least = 0.7 * _loss(np.array([sizes, sample.n_rows - sizes])[:, classes]).min()
    whole = sample.n_rows * entr(sizes / sample.n_rows).sum()
    rest = [step.index for step in steps if step.feature not in {*found, *known}]
    if rest and any(step.kappa * whole >= least for step in steps):
        found |= {sample.names[x]: "joint" for x in _together(sample, rest[:_MOST_TOGETHER])}
    return found


def _raw_ranks(cohort: Cohort, suspects: set[str]) -> dict[str, Codes]:
    """Return the rank of each row's value before binning, for the suspects that are numeric."""
    table, ranks = cohort.prepared.before_rules or cohort.prepared.dataset, {}
    for name, levels in zip(table.names, table.levels, strict=True):
        if name in suspects and len(levels) > FEW_VALUES and name != cohort.prepared.outcome:
            with suppress(DataError):  # A column of text has no order.
                ranks[name] = on_scale(table, name).codes[cohort.rows]
    return ranks


def _best_cuts(ranks: Codes, in_class: NDArray[np.bool_]) -> Floats:
    """Return the kappa of each column's best threshold (row 0), and the threshold's rank (row 1).

    Rows are split three ways: below, at and above the threshold. Rows at the threshold form their
    own group, because rounding can put both classes there. Each count below and above it is raised
    by 0.5, so that a few rows cannot give a high kappa (LEA-3).
    """
    if len(ranks) > 1 and ranks.size > _BATCH_CELLS:
        return np.hstack([_best_cuts(half, in_class) for half in np.array_split(ranks, 2)])
    width = int(ranks.max(initial=0)) + 2  # The first place is for missing values.
    keys = ranks + (1 + width * np.arange(len(ranks)))[:, None] + width * len(ranks) * in_class
    at = np.bincount(keys.ravel(), minlength=2 * width * len(ranks)).reshape(2, -1, width)[..., 1:]
    upto = at.cumsum(axis=2)
    losses = _loss(upto - at + 0.5) + _loss(at) + _loss(upto[..., -1:] - upto + 0.5)
    return np.array([1 - losses.min(axis=1) / _loss(upto[..., -1]).clip(1), losses.argmin(axis=1)])


def _loss(counts: Floats | Integers) -> Floats:
    """Return n times the plug-in entropy of each pair of counts."""
    loss: Floats = entr(counts[0]) + entr(counts[1]) - entr(counts[0] + counts[1])
    return loss


def _two_cuts(ranks: Codes, in_class: NDArray[np.bool_], sample: Sample) -> list[int]:
    """Return the columns of two cuts that together determine a class, if it finds any (LEA-4)."""
    columns, sides, rows = [], [], np.ones_like(in_class)
    # Find each cut in the rows that the previous cut predicts worst. The third replaces the first.
    for _ in range(3):
        kappas, cuts = _best_cuts(ranks[:, rows], in_class[rows])
        x = int(kappas.argmax())
        sides.append(np.where(ranks[x] == MISSING, MISSING, np.sign(ranks[x] - int(cuts[x])) + 1))
        counts = np.bincount(4 * in_class + sides[-1] + 1, minlength=8).reshape(2, 4)[:, 1:]
        rows = sides[-1] == _loss(counts).argmax()
        columns.append(x)
    return columns[1:] if _determines(join(*sides[1:]), 2, sample) else []


def _together(sample: Sample, selected: list[int]) -> list[int]:
    """Return the first selected features that determine a class, minus redundant ones (LEA-5)."""
    joints = list(accumulate(sample.features[selected], join))
    # Fewer features cannot make fewer mistakes, so the full table usually rules out a leak.
    counts = _by_class(joints[-1], sample.outcome)[..., np.bincount(sample.outcome) > 0]
    if all(counts.min(axis=0).sum(axis=0) > _MOST_MISTAKES * counts.sum(axis=1).min(axis=0)):
        return []
    for size, joint in enumerate(joints, 1):
        if _determines(joint, size, sample):
            needed = selected[:size]
            for x in selected[: size - 1]:
                others = [each for each in needed if each != x]
                if _determines(reduce(join, sample.features[others]), size, sample):
                    needed = others
            return needed
    return []


def _determines(joint: Codes, size: int, sample: Sample) -> bool:
    """Tell whether `size` joined features predict membership of some class for nearly every row."""
    counts = _by_class(joint, sample.outcome)
    totals, levels = counts.sum(axis=1), counts.shape[1]
    # A minority row that is alone in its level could not have been predicted, so it is a mistake.
    rarer = np.where(totals[0] < totals[1], *counts)
    mistakes = np.where(counts.sum(axis=0) == 1, rarer, counts.min(axis=0)).sum(axis=0)
    # Require more information than a search over features and predictions could fit by chance.
    chance = size * np.log(len(sample.names)) + levels * np.log(2) + 10
    fits = (mistakes <= _MOST_MISTAKES * totals.min(axis=0)) & (_loss(totals) >= chance)
    return bool(fits.any() and totals[0].sum() >= 5 * levels)


def _by_class(joint: Codes, outcome: Codes) -> Integers:
    """Return row counts with three axes: inside or outside the class, joint level, and class."""
    width = int(outcome.max()) + 1
    keys = width * (joint + np.intp(1)) + outcome
    table = np.bincount(keys, minlength=width * (int(joint.max()) + 2))[width:].reshape(-1, width)
    inside = table[table.any(axis=1)]
    return np.array([inside, inside.sum(axis=1, keepdims=True) - inside])


def _class_sizes(outcome: Codes) -> Integers:
    return np.bincount(outcome[outcome != MISSING])
