"""Calibrated selection: a permutation test at each step replaces the screen (EXT-3 to EXT-6).

An *arrangement* is either the observed data or one permutation of the outcome.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np
from attrs import evolve

from casmi_ref.engine.counting import join
from casmi_ref.engine.permutations import UNIT_BITS, batches, statistics
from casmi_ref.engine.stream import PERMUTATIONS, stream
from casmi_ref.engine.weights import Integers
from casmi_ref.method.greedy import (
    Path,
    Request,
    Steps,
    columns_of,
    greedy_steps,
    on_to_d,
    until_stop,
)
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.step import CandidateScores, SelectionStep, best_step
from casmi_ref.method.table import Columns, Floats, Sample
from casmi_ref.selection.settings import Settings


class _NothingAdmittedError(Exception):
    """No remaining feature passed the test, which ends the steps."""


def calibrated_path(
    scorer: Scorer, settings: Settings, request: Request, taken: Steps
) -> tuple[Path, tuple[CandidateScores, ...]]:
    """Run the paper's stage 2, taking each step among the features that pass a permutation test.

    Also return every candidate's adjusted p-value at each step. The scorer's rows must be in the
    canonical order of `row_order`.
    """
    sample, features = scorer.sample, range(len(scorer.sample.names))
    rounds: list[CandidateScores] = []

    def best_admitted(chosen: Columns, remaining: Sequence[int]) -> SelectionStep:
        p = p_values(sample, settings, chosen, remaining).tolist()
        rounds.append(CandidateScores(tuple(sample.names[x] for x in remaining), tuple(p)))
        admitted = [x for x, p_value in zip(remaining, p, strict=True) if p_value <= settings.alpha]
        if not admitted:
            raise _NothingAdmittedError
        step = best_step(scorer, chosen, admitted)
        return evolve(step, p_value=p[remaining.index(step.index)])

    def steps() -> Iterator[SelectionStep]:
        with suppress(_NothingAdmittedError):
            yield from greedy_steps(features, best_admitted, columns_of(taken))

    path = on_to_d(until_stop(steps(), scorer, request, taken), scorer, request, features)
    ran_out = path.stop_reason == "candidates_exhausted" and settings.n_features is None
    if ran_out and len(path.steps) < len(features):
        path = evolve(path, stop_reason="nothing_admitted")
    return path, tuple(rounds)


def p_values(
    sample: Sample, settings: Settings, chosen: Columns, candidates: Sequence[int]
) -> Floats:
    """Test whether each candidate adds to the chosen features, and return adjusted p-values."""
    joint = reduce(join, sample.features[list(chosen)], np.zeros(sample.n_rows, np.int8))
    state = stream(settings.seed, PERMUTATIONS, len(chosen))
    totals = statistics(sample, joint, np.array(candidates), state, settings.permutations)
    return adjusted_p_values(totals)


def adjusted_p_values(totals: Integers) -> Floats:
    """Return each candidate's p-value, adjusted for testing all the candidates (EXT-5).

    It is the share of arrangements in which the highest standardised statistic is at least the
    candidate's observed one. `totals` has a row for each candidate and a column for each
    arrangement. Its first column is the observed data.
    """
    observed, best = [], np.full(totals.shape[1], np.iinfo(np.int64).min)
    for batch in batches(*totals.shape):
        standard = _standardised(totals[batch])
        observed.append(standard[:, 0])
        best = np.maximum(best, standard.max(axis=0))
    below = np.sort(best).searchsorted(np.concatenate(observed))
    shares: Floats = (len(best) - below) / len(best)
    return shares


def _standardised(totals: Integers) -> Integers:
    """Standardise each candidate's statistics, as signed squared z-scores in fixed point.

    The mean and spread are taken over all arrangements, including the observed data, which keeps
    the test exact. Each score is a quotient rounded down. Floating point nearly always gets that
    right. If a quotient is within rounding error of a whole number, the candidate is recomputed in
    integers.
    """
    arrangements, shifted = totals.shape[1], totals - totals[:, :1]
    if 2 * arrangements * int(abs(shifted).max()) >= 2**63:
        return _standardised_exactly(totals)
    deviations = (shifted * arrangements - shifted.sum(axis=1, keepdims=True)).astype(np.float64)
    squares = deviations * abs(deviations)
    quotients = squares * (2.0**UNIT_BITS / np.maximum(abs(squares).sum(axis=1, keepdims=True), 1))
    rounding = abs(quotients) * (arrangements + 8) * np.finfo(np.float64).eps
    is_doubtful = (abs(quotients - np.rint(quotients)) < rounding).any(axis=1)
    standard: Integers = np.floor(quotients).astype(np.int64)
    if is_doubtful.any():
        standard[is_doubtful] = _standardised_exactly(totals[is_doubtful])
    return standard


def _standardised_exactly(totals: Integers) -> Integers:
    exact = totals.astype(object)
    deviations = exact * totals.shape[1] - exact.sum(axis=1, keepdims=True)
    squares = deviations * abs(deviations)
    spread = np.maximum(abs(squares).sum(axis=1, keepdims=True), 1)
    standard: Integers = ((squares << UNIT_BITS) // spread).astype(np.int64)
    return standard
