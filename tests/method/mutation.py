"""A pytest plugin that makes mutants die fast. Only `mutmut run` loads it."""

import os
import resource
import signal
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, settings

# A survivor runs every test that reaches it, so the long ones are left out. So is one that looks
# for functions by name, since mutmut renames them.
SLOW = (
    "test_the_plain_engine_runs",
    "test_permutations.py",
    "test_invariances.py",
    "test_peers.py",
    "test_table_1_from",
    "test_on_dense_tables",
    "test_on_sparse_tables",
    "test_selection_on_many_tiny_tables",
    "test_a_large_sample_with_tied",
    "test_a_table_large_enough",
    "test_memory_follows_the_rows_even",
    "integer_types[32768]",
    "stated_noise[300000]",
)
EXAMPLES = 10
MOST_BYTES = 4 << 30  # of address space, half of which the imports and pyarrow reserve
MOST_CPU_SECONDS_A_TEST = 3


def mutated_function():
    """The function that this process has a mutant of, or "" in mutmut's own runs."""
    function, is_mutant, _ = os.environ.get("MUTANT_UNDER_TEST", "").partition("__mutmut_")
    return function if is_mutant else ""


def killers():
    """The file that lists the test that killed each earlier mutant of this function."""
    path = Path("killers", mutated_function())
    path.parent.mkdir(exist_ok=True)
    path.touch()
    return path


def pytest_sessionstart():
    settings.register_profile(
        "mutation",
        settings.get_profile("quick"),
        max_examples=EXAMPLES,
        phases=[Phase.explicit, Phase.generate],
        report_multiple_bugs=False,
    )
    settings.load_profile("mutation")
    if mutated_function():
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))


@pytest.hookimpl(wrapper=True)
def pytest_collection(session):
    """Collects whole files, which is far quicker than finding each test that mutmut names."""
    if not mutated_function():
        return (yield)
    named = session.config.args
    session.config.args = sorted({test.partition("::")[0] for test in named})
    result = yield
    kills, items = Counter(killers().read_text().splitlines()), session.items
    by_name = {item.nodeid: item for item in items}
    items[:] = [by_name[test] for test in sorted(named, key=lambda test: -kills[test])]
    return result


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if not any(name in item.nodeid for name in SLOW)]


def pytest_runtest_setup():
    from casmi_ref.engine import weights

    # A table made before the fork would hide the mutants of the code that makes it.
    weights._cached_weights.cache_clear()
    if mutated_function():
        signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGXCPU))
        signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS_A_TEST)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item, call):
    """Ends the process at the first failure, since nobody reads the report."""
    if (
        mutated_function()
        and call.excinfo
        and not call.excinfo.errisinstance(pytest.skip.Exception)
    ):
        with killers().open("a") as stream:
            print(item.nodeid, file=stream)
        os._exit(pytest.ExitCode.TESTS_FAILED)
