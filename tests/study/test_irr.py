import statistics
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import oracle
from casmi_ref import CasmiError, ParameterError
from casmi_ref.common.workers import worker_pool
from casmi_ref.study import compare_with_table_2, irr, irr_study, running, simulate
from casmi_ref.study.irr import summarise_method
from casmi_ref.study.model import exact_irr

BASELINES = ["mim", "jmi", "cmim", "mrmr", "disr", "njmim"]
small_study = partial(irr_study, [100, 150, 200], 6)
RANKING = [2, 1]


def by_ranking(X, y, n_features):
    return RANKING[:n_features]


def fixed(X, y, n_features, columns=(2, 1, 9)):
    return columns


def by_correlation(X, y, n_features):
    return np.argsort([-abs(np.corrcoef(x, y)[0, 1]) for x in X.T])[:n_features]


def row_of(study, method):
    (row,) = [row for row in study.rows if row.method == method]
    return row


def test_every_method_selects_what_the_oracle_does():
    study, expected = irr_study([60], 3, seed=5), {}
    for replicate in range(3):
        X, y = simulate(60, 5, replicate)
        run = partial(
            oracle.select, {str(i + 1): x for i, x in enumerate(X.T.tolist())}, y.tolist()
        )
        picks = {"casmi": run().selected}
        for name in BASELINES:
            rival = partial(run, method=name, n_features=len(picks["casmi"]))
            picks |= {name: rival().selected, f"{name}_z": rival(estimator="z").selected}
        for name, selected in picks.items():
            expected.setdefault(name, []).append(tuple(sorted(map(int, selected))))
    assert {row.method for row in study.rows} == set(expected)
    for row in study.rows:
        assert dict(row.selections) == Counter(expected[row.method])
        exact = statistics.fmean(map(oracle.information_recovery_ratio, expected[row.method]))
        assert row.mean == pytest.approx(exact, abs=1e-13)


def test_a_slice_of_table_2_reproduces():
    comparisons = compare_with_table_2(irr_study([100, 300, 700, 1100], protocol="published"))
    verdicts = Counter(each.verdict for each in comparisons)
    assert verdicts["equal"] + verdicts["within_error"] == 28
    assert verdicts["equal"] >= 21


def test_on_equal_data_casmi_trails_at_300_and_leads_at_500():
    study = irr_study([300, 500], 100)
    mean = {(row.n, row.method): row.mean for row in study.rows}
    assert all(mean[300, "casmi"] < mean[300, name] - 0.02 for name in BASELINES)
    assert all(mean[500, "casmi"] > mean[500, name] + 0.1 for name in BASELINES)
    verdicts = {each.verdict for each in compare_with_table_2(study) if each.method != "casmi"}
    assert verdicts == {"differs"}


@pytest.mark.parametrize(("empty", "low"), [(5, (2,)), (6, ())])
def test_an_interval_leaves_out_five_of_200_at_each_end(empty, low):
    sets = Counter({(): empty, (1, 6): 195 - empty, (0, 1, 2, 4, 5): 5})
    row = summarise_method(100, "mine", sets, "paper")
    values = [0] * empty + [exact_irr((2,), "paper")] * (195 - empty) + [1] * 5
    assert (row.low, row.high) == (exact_irr(low, "paper"), exact_irr((2,), "paper"))
    assert row.mean == pytest.approx(statistics.fmean(values))
    assert row.standard_error == pytest.approx(statistics.stdev(values) / 200**0.5)
    assert row.irrelevant_share == (195 - empty) / 200
    assert row.mean_selected == (2 * (195 - empty) + 25) / 200


def test_a_selector_gets_the_simulated_data_and_casmis_number_of_features():
    calls = []

    def spy(X, y, n_features):
        calls.append((X, y, n_features))
        return np.array([2, 1, 9])

    study = irr_study([500], 4, seed=7, selectors={"mine": spy})
    assert np.array_equal(np.c_[calls[3][:2]], np.c_[simulate(500, 7, 3)])
    assert statistics.fmean(call[2] for call in calls) == row_of(study, "casmi").mean_selected
    mine = row_of(study, "mine")
    assert mine.mean == pytest.approx(float(oracle.information_recovery_ratio([2, 3])))
    assert (mine.selections, mine.irrelevant_share) == ((((2, 3, 10), 4),), 1)


@pytest.mark.parametrize(
    "answer", [None, [10], [-1], [1, 1], [1.0], ["X1"], [True, False], 3, range(10)]
)
def test_a_selectors_bad_answer_is_refused(answer):
    with pytest.raises(ParameterError, match="'mine' returned"):
        irr_study([300], 1, selectors={"mine": partial(fixed, columns=answer)})


@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "other"},
        {"protocol": "published", "calibrated": True},
        {"calibrated": "no"},
        {"selectors": [fixed]},
        {"selectors": {"mine": 3}},
        {"selectors": {"mim": fixed}},
        {"selectors": {"=1+1": fixed}},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ParameterError):
        small_study(**options)


def test_calibrated_casmi_takes_fewer_irrelevant_features_and_changes_no_other_row():
    study = irr_study([100], 20, calibrated=True)
    assert study.rows[:-1] == irr_study([100], 20).rows
    shares = [row_of(study, name).irrelevant_share for name in ("casmi_calibrated", "casmi")]
    assert shares[0] <= 0.2 < shares[1]


def test_no_number_depends_on_the_workers_or_on_the_tasks(monkeypatch):
    expected = small_study()
    assert small_study(seed=1).rows != expected.rows
    with worker_pool(2) as executor:
        assert small_study(executor=executor) == expected
        with pytest.raises(ParameterError, match="top level"):
            small_study(executor=executor, selectors={"mine": lambda X, y, k: [0]})
    monkeypatch.setattr(irr, "_TASK_SIZE", 4)
    with ThreadPoolExecutor(3) as executor:
        assert small_study(executor=executor) == expected


def test_a_dask_cluster_runs_it_unchanged():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert small_study(executor=client.get_executor()) == small_study()
        with pytest.raises(ParameterError, match="get_executor"):
            small_study(executor=client)


@pytest.fixture
def sizes_run(monkeypatch):
    """The size of each chunk that is run rather than read."""
    sizes, run_chunk = [], running.run_chunk
    monkeypatch.setattr(running, "run_chunk", lambda c: sizes.append(c.n) or run_chunk(c))
    return sizes


def test_an_interrupted_study_goes_on_from_where_it_was(tmp_path, sizes_run):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small_study(checkpoints=tmp_path, progress=interrupt)
    reports = []
    resumed = small_study(checkpoints=tmp_path, progress=lambda *report: reports.append(report))
    assert (sizes_run, reports) == ([100, 150, 200], [(2, 3), (3, 3)])
    assert resumed == small_study()


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:40],
        lambda text: "[]",
        lambda text: text.replace('"jmi"', '"other"'),
        lambda text: text.replace('"casmi":[', '"casmi":[[[0,5,9],1],'),
    ],
)
def test_a_damaged_checkpoint_is_run_again(tmp_path, sizes_run, damage):
    expected = small_study(checkpoints=tmp_path)
    (path,) = tmp_path.glob("*/n150-*")
    path.write_text(damage(path.read_text()))
    assert small_study(checkpoints=tmp_path) == expected
    assert sizes_run[3:] == [150]


def test_other_settings_never_share_checkpoints(tmp_path, sizes_run, monkeypatch):
    variants = [
        {},
        {"seed": 1},
        {"protocol": "published"},
        {"calibrated": True},
        {"selectors": {"mine": fixed}},
        {"selectors": {"mine": by_correlation}},
        {"selectors": {"mine": partial(fixed, columns=[0])}},
        {"selectors": {"mine": partial(fixed, columns=[1])}},
    ]
    for options in variants * 2:
        irr_study([300], 1, checkpoints=tmp_path, **options)
    monkeypatch.setattr(running, "_FORMAT", "another")
    irr_study([300], 1, checkpoints=tmp_path)
    checked_again = sum("selectors" in options for options in variants)
    assert len(sizes_run) - checked_again == len(list(tmp_path.iterdir())) == len(variants) + 1


def test_a_change_in_what_a_selector_calls_is_noticed(tmp_path, monkeypatch):
    def run():
        return irr_study([300], 2, selectors={"mine": by_ranking}, checkpoints=tmp_path)

    assert run() == run()
    monkeypatch.setitem(globals(), "RANKING", [9, 8])
    with pytest.raises(ParameterError, match="no longer gives the answers stored"):
        run()


def test_checkpoints_cannot_go_into_a_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CasmiError, match="Cannot create the folder"):
        small_study(checkpoints=tmp_path / "file")
