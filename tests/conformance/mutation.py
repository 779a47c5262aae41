"""Measure the kit's power: does it catch each mutant of flawed.py that changes a selection?

Run `python -m tests.conformance.mutation` on Linux or macOS, with cosmic-ray installed. The
studies that decide whether a mutant matters are drawn here, and share nothing with the vectors.
"""

import ast
import difflib
import resource
import signal
import sys
from collections import Counter

import numpy as np

from casmi_ref.conformance import load_cases
from casmi_ref.conformance.cases import input_size
from casmi_ref.conformance.judge import Attempt
from casmi_ref.conformance.protocol import Reply, call_function
from casmi_ref.conformance.runs import find_forms, judge_in_form
from casmi_ref.data import example
from casmi_ref.data.preparation.cohort import MISSING_RULES
from casmi_ref.selection.settings import BASELINES
from tests.conformance.spoiling import SOURCE, picks_only

SECONDS_A_CASE = 10
MEMORY = 2 << 30
NOT_SELECTION = ("aqi", "half_width", "conditional", "answer")


class OutOfTime(BaseException):
    pass


def study(seed):
    """Correlated features, some rare, with a logistic or many-level outcome."""
    rng = np.random.default_rng(seed)
    n, width = int(rng.choice([40, 80, 150, 300, 600])), int(rng.integers(8, 31))
    hidden = rng.normal(size=(n, 4))
    values = hidden @ rng.normal(size=(4, width)) * rng.uniform(0, 0.7, width)
    values += rng.normal(size=(n, width))
    columns = []
    for column in values.T:
        cuts = np.sort(rng.beta(*rng.choice([(1, 1), (9, 1)]), rng.choice([1, 1, 1, 2, 3, 5, 30])))
        columns.append(1 + np.digitize(column, np.quantile(column, cuts)))
    risk = sum(rng.normal() * (x - x.mean()) / (x.std() or 1) for x in columns[:8])
    risk += rng.logistic(size=n)
    shares = np.sort(rng.uniform(0.2, 0.9, rng.choice([1, 1, 3])))
    outcome = 1 + np.digitize(risk, np.quantile(risk, shares))
    return [x.tolist() for x in columns], outcome.tolist(), rng


def inputs_of(columns, outcome):
    return {"names": [f"x{i}" for i in range(len(columns))], "columns": columns, "outcome": outcome}


def studies():
    """60 selections and 18 baselines, with gaps, copied and constant columns in some."""
    table = example()
    *features, classes = (table.column(name) for name in table.names)
    real = inputs_of(features, [1 + (label == classes[0]) for label in classes])
    for rule in MISSING_RULES:
        yield "select", real | {"alpha": 0.1, "u": 1, "missing": rule}
    for seed in range(57):
        columns, outcome, rng = study(seed)
        settings = {
            "alpha": float(rng.choice([0.1, 0.1, 0.05, 0.5])),
            "u": [1, 1, 0.5, 2][seed % 4],
        }
        if seed % 5 == 0:
            columns += [columns[0], columns[1], [1] * len(outcome)]
        if seed % 7 < 3:
            columns = [[None if rng.random() < 0.02 else x for x in column] for column in columns]
            settings["missing"] = MISSING_RULES[seed % 7]
        if seed % 9 == 0:
            settings["n_features"] = 8
        yield "select", inputs_of(columns, outcome) | settings
    for seed, method in enumerate(list(BASELINES) * 3, 100):
        settings = {"method": method, "estimator": "plugin", "n_features": 6}
        yield "baseline", inputs_of(*study(seed)[:2]) | settings


def mutants():
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code

    spared = [
        range(node.lineno, node.end_lineno + 1)
        for node in ast.parse(SOURCE).body
        if getattr(node, "name", "") in NOT_SELECTION
    ]
    for name in sorted(plugins.operator_names()):
        if not (operator := plugins.get_operator(name)).arguments():
            nodes = ast_nodes(get_ast(SOURCE))
            places = [place for node in nodes for place in operator().mutation_positions(node)]
            for occurrence, ((line, _), _) in enumerate(places):
                if not any(line in lines for lines in spared):
                    yield mutate_code(SOURCE, operator(), occurrence)


def loaded(source):
    scope = {}
    exec(source, scope)
    return scope["answer"]


def limited(function, *arguments):
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_A_CASE)
    try:
        return function(*arguments)
    except OutOfTime:
        return Reply("timeout")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def changes_a_selection(mutant, selections):
    for request, right in selections:
        try:
            if limited(picks_only(mutant), *request) != right:
                return True
        except NotImplementedError:
            continue
        except Exception:  # noqa: BLE001 - to crash is to lose the selection
            return True
    return False


def is_caught(function, cases):
    attempts = []
    for case in cases:
        attempts.append(Attempt(case, limited(call_function, function, case)))
        if attempts[-1].result.failed:
            forms = find_forms(attempts)
            if any(judge_in_form(forms, each).result.failed for each in attempts):
                return True
    return False


def main():
    def interrupt(*_):
        raise OutOfTime

    signal.signal(signal.SIGVTALRM, interrupt)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    sound, tally = loaded(SOURCE), Counter()
    requests = sorted(studies(), key=lambda request: len(str(request)))
    selections = [(request, picks_only(sound)(*request)) for request in requests]
    cases = load_cases(["paper", "ties", "missing", "edges"], ["select", "baseline"])
    cases = sorted(cases, key=lambda case: input_size(case.input))
    assert not is_caught(sound, cases)
    for source in mutants():
        mutant = loaded(source)
        if not changes_a_selection(mutant, selections):
            verdict = "changes no selection"
        elif is_caught(picks_only(mutant), cases):
            verdict = "caught by its picks"
        else:
            verdict = "caught by its scores" if is_caught(mutant, cases) else "MISSED"
            edit = difflib.unified_diff(SOURCE.splitlines(), source.splitlines(), n=0)
            sys.stdout.write(f"{verdict}: {list(edit)[-1]}\n")
            sys.stdout.flush()
        tally[verdict] += 1
    sys.stdout.write(f"{tally.total()} mutants: {dict(tally)}\n")
    return bool(tally["MISSED"])


if __name__ == "__main__":
    sys.exit(main())
