"""Measures validation and comparison on known populations: `python -m tests.benchmarks.validation`.

A run draws a sample, validates the selection, and sets the bound against the true kappa of the
features selected from the whole sample, which is summed over the population exactly. For a separate
cohort, the truth is the kappa of the fitted predictor in the cohort's own population.
"""

import time
import tracemalloc
from functools import partial
from itertools import product

import click
import numpy as np
from attrs import evolve, frozen
from scipy.special import entr, expit

import casmi_ref as cr
from casmi_ref.common.workers import run_tasks, worker_pool


@frozen
class Population:
    """Uniform features, of which the first few add `effects` to a binary outcome's log odds.

    With `visits`, that many rows share a patient, who has fixed features and a shift in log odds
    of plus or minus `frailty`. Patients' numbers of visits vary if `uneven`. Each feature without
    an effect is a copy of the first with probability `copies`. With `tilt`, each level is that many
    times as common as the one below it.
    """

    name: str
    n: int
    effects: tuple[float, ...] = ()
    intercept: float = 0.0
    features: int = 10
    levels: int = 3
    visits: int = 1
    frailty: float = 0.0
    uneven: bool = False
    copies: float = 0.0
    tilt: float = 1.0

    def log_odds(self, causes):
        return self.intercept + (2 * causes / (self.levels - 1) - 1) @ np.array(self.effects)

    def risks(self, X):
        odds = self.log_odds(X[:, : len(self.effects)])
        return (expit(odds + self.frailty) + expit(odds - self.frailty)) / 2

    def draw(self, rng, least_classes=2):
        """Draw the features, the outcome and the groups, again if too few classes occur."""
        patients = self.n // self.visits
        while True:
            sizes = rng.geometric(1 / self.visits, patients) if self.uneven else self.visits
            groups = np.repeat(np.arange(patients), sizes)
            X = rng.integers(self.levels, size=(patients, self.features))[groups]
            if self.tilt != 1:
                shares = self.tilt ** np.arange(self.levels)
                X = rng.choice(self.levels, (patients, self.features), p=shares / sum(shares))[
                    groups
                ]
            if self.copies:
                is_copy = rng.random(X.shape) < self.copies
                X = np.where(is_copy & (np.arange(self.features) >= len(self.effects)), X[:, :1], X)
            shifts = self.frailty * rng.choice([-1, 1], patients)[groups]
            risks = expit(self.log_odds(X[:, : len(self.effects)]) + shifts)
            y = (rng.random(len(groups)) < risks).astype(int)
            if len(set(y)) >= least_classes:
                return X, y, groups if self.visits > 1 else None

    def kappa(self, names):
        """The share of the outcome's entropy that these features remove in the population."""
        causes = len(self.effects)
        unselected = tuple(x for x in range(causes) if f"x{x}" not in names)
        if len(unselected) == causes:
            return 0.0
        risks = self.risks(np.array(list(product(range(self.levels), repeat=causes))))
        given = risks.reshape([self.levels] * causes).mean(axis=unselected)
        return 1 - _entropy(given).mean() / _entropy(risks.mean())


def _entropy(risk):
    return entr(risk) + entr(1 - risk)


WEAK, STRONG = (0.5, 0.4, 0.3), (1.5, 1.2, 1.0)
POPULATIONS = (
    Population("noise", 100),
    Population("noise", 400),
    Population("noise, 3% events", 300, intercept=-3.5),
    Population("weak", 100, WEAK),
    Population("weak", 400, WEAK),
    Population("strong", 100, STRONG),
    Population("strong", 400, STRONG),
    Population("strong, 5% events", 200, STRONG, -4.1),
    Population("one marker, 2% events", 1000, (2.0,), -5.2, 3, 2),
    Population("one weaker marker, 2% events", 1000, (1.1,), -4.4, 3, 2),
    Population("one marker", 200, (1.0,), 0, 3, 2),
    Population("one marker", 5000, (1.0,), 0, 3, 2),
    Population("one marker, 1% errors", 2000, (4.6,), 0, 3, 2),
    Population("noise, 60 patients", 300, visits=5, frailty=2),
    Population("noise, 12 sites", 240, visits=20, frailty=2),
    Population("strong, 100 uneven patients", 400, STRONG, visits=4, frailty=1, uneven=True),
    Population("one marker, 20 sites", 1000, (2.0,), 0, 3, 2, visits=50, frailty=1),
    Population("one marker, 5% events in clumps, 300 patients", 1200, (1.2,), -7.2, 3, 2, 4, 4.5),
)


def one_run(population, calibrated, run):
    """The in-sample, held-out and true kappas, the bound, and a plain normal bound."""
    X, y, groups = population.draw(np.random.default_rng([POPULATIONS.index(population), run]))
    result = cr.validate(X, y, groups=groups, calibrated=calibrated, seed=run)
    steps = cr.select(X, y, calibrated=calibrated, seed=run).steps
    normal = result.kappa - 1.645 * result.standard_error
    return (
        steps[-1].kappa if steps else 0,
        result.kappa,
        population.kappa(result.selected),
        result.low,
        normal,
    )


def bound_row(runs, pool, population, calibrated=False):
    task = partial(one_run, population, calibrated)
    inside, held, true, low, normal = np.array(run_tasks(task, range(runs), pool)).T
    means = [f"{each.mean():.3f}" for each in (inside, held, true)]
    shares = (low > true, normal > true, low > 0)
    return [population.name, population.n, *means, *(f"{each.mean():.1%}" for each in shares)]


GAINS = (
    Population("only the included feature", 100, (1.5,)),
    Population("only the included feature", 400, (1.5,)),
    Population("the others follow it", 100, (2.0,), copies=0.8),
    Population("the others follow it", 400, (2.0,), copies=0.8),
    Population("only the included feature, 5% events", 400, (1.5,), -3.6),
    Population("only the included feature, 60 patients", 300, (1.5,), visits=5, frailty=2),
    Population("two more, strong", 400, STRONG),
    Population("one more", 3000, (1.0, 0.5), 0, 3, 2),
)


def one_gain(population, run):
    """Return the held-out gain over x0, the true gain of the selection, and both bounds."""
    X, y, groups = population.draw(np.random.default_rng([1, GAINS.index(population), run]))
    result = cr.validate(X, y, groups=groups, include=["x0"], seed=run)
    true = population.kappa(result.selected) - population.kappa(["x0"])
    return result.gain, true, result.gain_low, result.low


def gain_row(runs, pool, population):
    gain, true, low, kappa_low = np.array(
        run_tasks(partial(one_gain, population), range(runs), pool)
    ).T
    shares = (f"{each.mean():.1%}" for each in (low > true + 1e-12, low > 0, kappa_low > 0))
    return [population.name, population.n, f"{gain.mean():.3f}", f"{true.mean():.3f}", *shares]


# Each has a name, the training rows' population, how the cohort's differs, and what is included.
_STRONG, _MARKER = Population("", 400, STRONG, features=5), Population("", 1000, (2.0,), -5.2, 3, 2)
COHORTS = (
    ("noise", Population("", 200, features=5), {}, []),
    ("strong", _STRONG, {"n": 20}, []),
    ("strong", _STRONG, {"n": 200}, []),
    ("strong", _STRONG, {"n": 2000}, []),
    ("one marker, 2% events", _MARKER, {"n": 100}, []),
    ("one marker, 2% events", _MARKER, {}, []),
    ("strong, 50 patients", evolve(_STRONG, visits=4, frailty=1, uneven=True), {"n": 200}, []),
    ("strong, 5 sites", evolve(_STRONG, visits=20, frailty=1), {"n": 100}, []),
    ("events in clumps", Population("", 1200, (1.2,), -7.2, 3, 2, 4, 4.5), {"n": 400}, []),
    ("events fall from 50% to 10%", _STRONG, {"intercept": -3.0}, []),
    ("no effect there, but more events", _STRONG, {"effects": (), "intercept": 2, "tilt": 4}, []),
    ("gain, if there is none", Population("", 200, (1.5,), features=5), {}, ["x0"]),
    ("gain of two more", _STRONG, {}, ["x0"]),
)


def one_cohort(number, run):
    """Return the cohort's kappa or gain, its true value, its bound, and whether it is evidence."""
    _, population, changes, include = COHORTS[number]
    cohort, rng = evolve(population, **changes), np.random.default_rng([2, number, run])
    (X, y, groups), (X_new, y_new, new_groups) = population.draw(rng), cohort.draw(rng, 1)
    if groups is None:
        result = cr.evaluate(X, y, X_new, y_new, include=include)
    else:
        tables = np.c_[X, groups], y, np.c_[X_new, -1 - new_groups], y_new
        result = cr.evaluate(*tables, groups=f"x{X.shape[1]}", include=include)
    # Predicting every combination of the features gives the exact loss in the population.
    cells = np.array(list(product(range(cohort.levels), repeat=cohort.features)))
    weights, risks = cohort.tilt ** cells.sum(axis=1), cohort.risks(cells)

    def predicted(**settings):
        lines = cr.evaluate(
            X, y, cells, [0] * len(cells), include=include, **settings
        ).predictions()
        return np.array([line["p_1"] for line in lines])

    def loss(p):
        return -weights @ (risks * np.log(p) + (1 - risks) * np.log(1 - p))

    prior = (y.sum() + 0.5) / (len(y) + 1)
    rival = predicted(max_features=len(include)) if include else prior
    found = (result.gain, result.gain_low) if include else (result.kappa, result.low)
    true = (loss(rival) - loss(predicted())) / loss(prior)
    return *found, true, "evidence" in result.headline()


def cohort_row(runs, pool, number):
    name, population, changes, _ = COHORTS[number]
    held, low, true, says = np.array(run_tasks(partial(one_cohort, number), range(runs), pool)).T
    shares = (f"{each.mean():.1%}" for each in (low > true + 1e-12, low > 0, says))
    return [
        name,
        changes.get("n", population.n),
        f"{held.mean():.3f}",
        f"{true.mean():.3f}",
        *shares,
    ]


def one_comparison(population, run):
    """The ends of each other method's interval for its difference from CASMI."""
    X, y, groups = population.draw(np.random.default_rng([POPULATIONS.index(population), run]))
    methods = cr.compare(X, y, groups=groups, seed=run).methods[1:]
    return [(each.difference_low, each.difference_high) for each in methods]


def difference_row(runs, pool, population):
    """How often an interval holds the method's mean difference over all the runs."""
    ends = np.array(run_tasks(partial(one_comparison, population), range(runs), pool))
    mean = ends.mean(axis=(0, 2))
    # Two methods that select alike in every fold have the interval 0 to 0. Those runs are left out.
    differ = ends[..., 0] < ends[..., 1]
    holds = (differ & (ends[..., 0] <= mean) & (mean <= ends[..., 1])).sum(axis=0) / differ.sum(
        axis=0
    )
    wrong_side = np.where(mean > 0, ends[..., 1] < 0, ends[..., 0] > 0).mean(axis=0)
    shares = (holds[0], holds[1:].min(), wrong_side.max())
    return [population.name, population.n, *(f"{share:.1%}" for share in shares)]


def scaling_row(_runs, _pool, case):
    """CPU time and peak memory at ten times the rows, and the columns, over those at the start."""
    function, n, features, calibrated = case

    def cost(n, features):
        X, y, _ = Population("", n, STRONG, features=features).draw(np.random.default_rng(0))
        run, seconds = partial(function, X, y, calibrated=calibrated), []
        for _ in range(3):
            began = time.process_time()
            run()
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([min(seconds), peak])

    first = cost(n, features)
    ratios = [*cost(10 * n, features) / first, *cost(n, 10 * features) / first]
    return [
        function.__name__,
        f"{n} x {features}" + ", calibrated" * calibrated,
        f"{first[0]:.2f}",
        *(f"{x:.1f}" for x in ratios),
    ]


_BOUND = (
    "population | n | in-sample | held out | true | bound > true | normal bound > true | bound > 0"
)
PARTS = {
    "bound": (_BOUND, bound_row, POPULATIONS),
    "calibrated": (
        _BOUND,
        partial(bound_row, calibrated=True),
        [POPULATIONS[row] for row in (0, 1, 2, 3, 4, 5, 7, 8, 14)],
    ),
    "gain": (
        "population | n | held out | true | bound > true | bound > 0 | kappa's bound > 0",
        gain_row,
        GAINS,
    ),
    "cohort": (
        "population | cohort's n | held out | true | bound > true | bound > 0 | evidence",
        cohort_row,
        range(len(COHORTS)),
    ),
    "differences": (
        "population | n | calibrated | baselines, at least | wrong winner, at most",
        difference_row,
        [POPULATIONS[row] for row in (0, 4, 5)],
    ),
    "scaling": (
        "function | start | seconds | rows: time | memory | columns: time | memory",
        scaling_row,
        [
            (cr.validate, 2000, 100, True),
            (cr.validate, 20_000, 50, False),
            (cr.compare, 2000, 100, False),
        ],
    ),
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--runs", default=1000, help="Samples from each population.")
@click.option("--workers", default=1)
def main(parts, runs, workers):
    """Print the tables, by default all of them."""
    with worker_pool(workers) as pool:
        for header, row, cases in map(PARTS.get, parts or PARTS):
            print(f"\n| {header} |")
            for case in cases:
                print(f"| {' | '.join(map(str, row(runs, pool, case)))} |", flush=True)


if __name__ == "__main__":
    main()
