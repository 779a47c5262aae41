"""Measures validation and comparison on known populations: `python -m tests.benchmarks.validation`.

A run draws a sample, validates the selection, and sets the bound against the true kappa of the
features selected from the whole sample, which is summed over the population exactly.
"""

from functools import partial
from itertools import product

import click
import numpy as np
from attrs import frozen
from scipy.special import entr, expit

import casmi_ref as cr
from casmi_ref.parallel import run_tasks, worker_pool
from casmi_ref.wording.text import text_table


@frozen
class Population:
    """Uniform features, of which the first few add `effects` to a binary outcome's log odds.

    With `visits`, that many rows share a patient, who has fixed features and a shift in log odds
    of plus or minus `frailty`. Patients' numbers of visits vary if `uneven`.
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

    def log_odds(self, causes):
        return self.intercept + (2 * causes / (self.levels - 1) - 1) @ np.array(self.effects)

    def draw(self, rng):
        """The features, the outcome and the groups, drawn again until both outcomes occur."""
        patients = self.n // self.visits
        while True:
            sizes = rng.geometric(1 / self.visits, patients) if self.uneven else self.visits
            groups = np.repeat(np.arange(patients), sizes)
            X = rng.integers(self.levels, size=(patients, self.features))[groups]
            shifts = self.frailty * rng.choice([-1, 1], patients)[groups]
            risks = expit(self.log_odds(X[:, : len(self.effects)]) + shifts)
            y = (rng.random(len(groups)) < risks).astype(int)
            if y.min() < y.max():
                return X, y, groups if self.visits > 1 else None

    def kappa(self, names):
        """The share of the outcome's entropy that these features remove in the population."""
        causes = len(self.effects)
        unselected = tuple(x for x in range(causes) if f"x{x}" not in names)
        if len(unselected) == causes:
            return 0.0
        odds = self.log_odds(np.array(list(product(range(self.levels), repeat=causes))))
        risks = (expit(odds + self.frailty) + expit(odds - self.frailty)) / 2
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
    Population("one marker", 200, (1.0,), 0, 3, 2),
    Population("one marker", 5000, (1.0,), 0, 3, 2),
    Population("one marker, 1% errors", 2000, (4.6,), 0, 3, 2),
    Population("noise, 60 patients", 300, visits=5, frailty=2),
    Population("noise, 12 sites", 240, visits=20, frailty=2),
    Population("strong, 100 uneven patients", 400, STRONG, visits=4, frailty=1, uneven=True),
    Population("one marker, 20 sites", 1000, (2.0,), 0, 3, 2, visits=50, frailty=1),
)


def one_run(population, calibrated, run):
    """The in-sample, held-out and true kappas, the bound, and the bound without its skew term."""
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


def _bound_rows(runs, calibrated, pool):
    for population in POPULATIONS:
        task = partial(one_run, population, calibrated)
        inside, held, true, low, normal = np.array(run_tasks(task, range(runs), pool)).T
        means = [f"{each.mean():.3f}" for each in (inside, held, true)]
        shares = (low > true, normal > true, low > 0)
        yield [population.name, population.n, *means, *(f"{each.mean():.1%}" for each in shares)]


@click.command()
@click.option("--runs", default=1000, help="Samples from each population.")
@click.option("--calibrated", is_flag=True, help="Validate calibrated selection.")
@click.option("--workers", default=1)
def main(runs, calibrated, workers):
    header = [
        "Population",
        "n",
        "In-sample",
        "Held out",
        "True",
        "Bound > true",
        "Normal bound > true",
        "Bound > 0",
    ]
    with worker_pool(workers) as pool:
        rows = []
        for row in _bound_rows(runs, calibrated, pool):
            click.echo(row, err=True)
            rows.append(row)
    print(text_table(header, rows, "<>>>>>>>"))


if __name__ == "__main__":
    main()
