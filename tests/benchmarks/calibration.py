"""Measures calibrated selection and the intervals: `python -m tests.benchmarks.calibration`."""

import math
import time
from functools import cache, partial

import click
import numpy as np
from attrs import frozen

from casmi_ref.common.workers import run_tasks, worker_pool
from casmi_ref.extensions.intervals import intervals
from casmi_ref.method.table import MISSING, Sample
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import Settings
from casmi_ref.study import model

MIXED = (2, 2, 3, 4, 5, 8, 12, 20, 50, 200)
MODEL_SIZES = (50, 100, 200, 300, 500, 1000, 1500, 2000)
INTERVAL_SIZES = (100, 500, 2000, 20_000)


@frozen
class Noise:
    """Independent columns. Each level is `decay` times as likely as the one before."""

    n: int
    levels: tuple[int, ...]
    outcome_levels: int
    decay: float = 1.0
    gaps: float = 0.0
    missing: str = "category"

    def draw(self, seed, replicate):
        """A sample, drawn again until its kept rows have two outcome levels."""
        widths = (*self.levels, self.outcome_levels)
        for attempt in range(1000):
            stream = (NOISE.index(self), replicate, attempt)
            words = model.random_words(2 * len(widths) * self.n, seed, *stream)
            values, gaps = words.reshape(2, len(widths), self.n) / 2**32
            codes = np.array(list(map(self._codes, widths, values)), np.int16)
            codes[:-1][gaps[:-1] < self.gaps] = MISSING
            kept = (codes.min(axis=0) != MISSING) | (self.missing != "listwise")
            if len(set(codes[-1, kept])) > 1:
                return Sample(tuple(map(str, range(len(self.levels)))), codes[:-1], codes[-1])
        raise AssertionError(self)

    def _codes(self, width, uniforms):
        weights = self.decay ** np.arange(width)
        return (weights.cumsum()[:-1] / weights.sum()).searchsorted(uniforms, side="right")

    def describe(self):
        low, high = min(self.levels), max(self.levels)
        levels = f"{len(self.levels)} of {low}" + f" to {high}" * (high > low)
        gaps = f"{self.gaps:.0%}, {self.missing}" if self.gaps else "none"
        margins = "uniform" if self.decay == 1 else f"ratio {self.decay}"
        return [f"{self.n:,}", levels, self.outcome_levels, margins, gaps]


NOISE = (
    Noise(100, (4,) * 20, 2),
    Noise(300, (3,) * 100, 2),
    *(Noise(n, MIXED, 3) for n in (30, 200, 2000)),
    Noise(200, MIXED, 50),
    *(Noise(n, MIXED, 4, decay=0.3) for n in (30, 200, 2000)),
    Noise(100, MIXED, 2, gaps=0.2),
    *(Noise(n, MIXED, 3, decay=0.7, gaps=0.3, missing="pairwise") for n in (30, 500)),
    Noise(100, MIXED, 2, gaps=0.05, missing="listwise"),
)


def both_selections(sample, replicate, **settings):
    """The paper's selection and the calibrated one, which has a seed for each replicate."""
    both = (Settings(calibrated=flag, seed=replicate, **settings) for flag in (False, True))
    return [select_sample(sample, each) for each in both]


def noise_row(seed, replicates, noise):
    # Whether anything is selected is settled by the first step.
    runs = [
        both_selections(noise.draw(seed, r), r, missing=noise.missing, max_features=1)
        for r in range(replicates)
    ]
    shares = np.mean([[bool(each.steps) for each in run] for run in runs], axis=0)
    return [*noise.describe(), *(f"{share:.1%}" for share in shares)]


def model_row(seed, replicates, n):
    runs = [both_selections(model.draw_sample(n, seed, r, "paper"), r) for r in range(replicates)]

    def measured(measure):
        return np.array([[measure(each) for each in run] for run in runs], float)

    irr = measured(lambda each: model.information_recovery_ratio(each.selected))
    irrelevant = measured(lambda each: any(i + 1 in model.IRRELEVANT for i in each.indices))
    nothing = measured(lambda each: not each.steps)
    gain = irr[:, 1] - irr[:, 0]
    return [
        f"{n:,}",
        " / ".join(f"{mean:.4f}" for mean in irr.mean(axis=0)),
        f"{gain.mean():+.4f} ({gain.std(ddof=1) / math.sqrt(replicates):.4f})",
        *(" / ".join(f"{x:.1%}" for x in runs.mean(axis=0)) for runs in (irrelevant, nothing)),
    ]


@cache
def true_kappa(names, by_sign=False):
    """The model's kappa of these features for Y, or for whether Y is above 0."""
    y = model.exact_outcome()
    y = (y > 0).astype(float) if by_sign else y
    relevant = model.relevant_among(model.NAMES.index(name) + 1 for name in names)
    x = [model.cause_values()[number - 1] for number in relevant]
    return 1 - (model.entropy_of(*x, y) - model.entropy_of(*x)) / model.entropy_of(y)


def true_coverage(sample, columns):
    """The model's probability of the levels of this joint that the sample has seen."""
    columns = sorted({3 if column == 5 else column for column in columns})  # X6 is X4
    seen = np.unique(sample.features[columns], axis=1)
    margins = [np.array(model.FEATURES["paper"][column].probabilities) for column in columns]
    return math.prod(p[levels] for p, levels in zip(margins, seen, strict=True)).sum()


def intervals_for(sample, features):
    X = dict(zip(sample.names, sample.features, strict=True))
    return intervals(X, sample.outcome, features)


def covers(interval, value):
    return bool(interval and interval.half_width and interval.low <= value <= interval.high)


def interval_row(seed, replicates, n):
    settings, names, hits = Settings(), model.NAMES[:5], []
    is_positive = (model.outcome_levels("paper")[0] > 0).astype(np.int8)
    for replicate in range(replicates):
        sample = model.draw_sample(n, seed, replicate, "paper")
        signs = Sample(sample.names, sample.features, is_positive[sample.outcome])
        selection = select_sample(sample, settings)
        score = intervals_for(sample, selection.selected).score
        kappa = true_kappa(selection.selected)
        alone = intervals_for(sample, names).kappas
        hits.append(
            [
                *(covers(each, true_kappa(each.features)) for each in alone),
                covers(score, kappa),
                bool(score) and covers(score, kappa * true_coverage(sample, selection.indices)),
                covers(intervals_for(signs, ["X3"]).kappas[0], true_kappa(("X3",), True)),
            ]
        )
    return [f"{n:,}", *(f"{share:.1%}" for share in np.mean(hits, axis=0))]


PARTS = {
    "noise": (
        "n | features and their levels | outcome levels | margins | missing | paper | calibrated",
        noise_row,
        NOISE,
    ),
    "model": (
        "n | mean IRR | gain (standard error) | an irrelevant feature | nothing selected",
        model_row,
        MODEL_SIZES,
    ),
    "intervals": (
        "n | X1 | X2 | X3 | X4 | X5 | score, of kappa | score, of kappa x coverage | X3 for Y > 0",
        interval_row,
        INTERVAL_SIZES,
    ),
}


def timed_row(row, *arguments):
    began = time.process_time()
    return row(*arguments), time.process_time() - began


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--replicates", type=click.IntRange(2), default=1000, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--row", "only", type=click.IntRange(1), help="Only this row of each table.")
@click.option("--workers", type=click.IntRange(1), default=1, show_default=True)
def main(parts, replicates, seed, only, workers):
    """Print the tables of docs/extensions.md, by default all three."""
    with worker_pool(workers) as pool:
        for part in parts or PARTS:
            header, row, settings = PARTS[part]
            settings = settings[only - 1 : only] if only else settings
            results = run_tasks(partial(timed_row, row, seed, replicates), settings, pool)
            lines = [[header], ["---"] * (header.count("|") + 1), *(cells for cells, _ in results)]
            for cells in lines:
                print(f"| {' | '.join(map(str, cells))} |")
            print(f"{sum(seconds for _, seconds in results):.0f} CPU seconds\n", flush=True)


if __name__ == "__main__":
    main()
