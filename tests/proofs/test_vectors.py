"""On every shipped vector, the oracle's numbers and the stored ones lie by Arb's intervals."""

from fractions import Fraction

import pytest
from flint import arb

import oracle
from casmi_ref.conformance import load_cases
from oracle.baselines import criterion
from oracle.profiles import profile
from tests.proofs import balls

CASES = [case for case in load_cases() if case.expected is not None]
DATA = ("names", "columns", "outcome", "outcomes")


def check(value, truth, stored=None, absolute=1e-60):
    balls.assert_within(value, truth, absolute, relative=1e-50)
    if stored is not None:  # A vector keeps 30 digits.
        balls.assert_within(stored, truth, absolute, relative=1e-29)


def check_test(test, profiles, stored):
    statistic, df = balls.statistic_and_df(profiles)
    check(test.statistic, statistic)
    check(test.p_value, balls.chi_square_tail(statistic, df), stored, absolute=0)


def check_counts(operation, counts, stored):
    if operation == "coverage":
        truth = Fraction(sum(f for f in counts if f > 1), sum(counts))
    else:
        truth = getattr(balls, operation)(profile(counts))
    check(getattr(oracle, operation)(counts), truth, stored["value"])


def check_table(operation, stored, table, **settings):
    profiles = oracle.profiles_of_table(table)
    if operation == "independence_test":
        check_test(oracle.independence_test(table), profiles, stored["p_value"])
    elif operation == "mutual_information_plugin":
        truth = balls.information(profiles, balls.entropy_plugin)
        check(oracle.information_of(profiles), truth, stored["value"])
    else:
        truth = {
            "mutual_information_z": lambda: balls.information(profiles),
            "kappa_z": lambda: balls.kappa(profiles),
            "casmi": lambda: balls.score(profiles, **settings),
            "kappa_half_width": lambda: balls.half_width(table, **settings),
        }[operation]()
        check(getattr(oracle, operation)(table, **settings), truth, stored["value"])


def check_selection(features, outcome, intermediate, missing="category", **settings):
    """Every candidate of every step. It returns the intervals of the steps' scores."""
    sample, tables = oracle.Sample(features, outcome, missing), {}

    def profiles_of(*table):
        return tables.get(table) or tables.setdefault(table, sample.profiles_of(*table))

    selection = oracle.replay(sample.names, profiles_of, n_rows=sample.n_rows, **settings)
    for number, test in enumerate(selection.screen):
        stored = intermediate["p_values"][number] if "p_values" in intermediate else None
        check_test(test, profiles_of((test.feature,), None), stored)
    entropy = balls.entropy_z if settings.get("estimator") == "z" else balls.entropy_plugin
    scores = []
    for number, step in enumerate(filter(None, [*selection.steps, selection.rejected])):
        before, truths = selection.selected[:number], {}
        stored = intermediate["candidates"][number] if "candidates" in intermediate else {}
        for x, value in step.candidates.items():
            if "method" in settings:
                truths[x] = criterion(settings["method"], x, before, profiles_of, entropy)
            else:
                truths[x] = balls.score(profiles_of((*before, x), None), settings.get("u", 1))
            check(value, truths[x], stored.get(x))
        scores.append(truths[step.feature])
    return scores[: len(selection.steps)]


def check_data(case):
    inputs, stored = case.input, case.expected
    features = dict(zip(inputs["names"], inputs["columns"], strict=True))
    if case.operation == "conditional_mutual_information":
        sample, (_, w) = oracle.Sample(features, inputs["outcome"]), features
        both, alone = sample.profiles_of(tuple(features)), sample.profiles_of((w,))
        truths = [balls.information(each, balls.entropy_plugin) for each in (both, alone)]
        value = oracle.information_of(both) - oracle.information_of(alone)
        check(value, truths[0] - truths[1], stored["value"])
    elif case.operation == "aqi":
        u = 1 / arb(len(inputs["outcome"])).log().log()
        rounded = Fraction(u.str(90, radius=False))
        scores = check_selection(features, inputs["outcome"], {}, alpha=0.2, u=rounded)
        truth = 100 / (1 - scores[-1].log() / arb.const_e()) if scores else 0
        check(oracle.aqi(features, inputs["outcome"]), truth, stored["value"])
    else:
        settings = {key: value for key, value in inputs.items() if key not in DATA}
        truths = [
            truth
            for outcome in inputs.get("outcomes") or [inputs["outcome"]]
            for truth in check_selection(features, outcome, case.intermediate, **settings)
        ]
        for text, truth in zip(stored["scores"], truths, strict=True):
            balls.assert_within(text, truth, absolute=1e-60, relative=1e-29)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.id)
def test_vector(case):
    if "counts" in case.input:
        check_counts(case.operation, case.input["counts"], case.expected)
    elif "table" in case.input:
        check_table(case.operation, case.expected, **case.input)
    else:
        check_data(case)
