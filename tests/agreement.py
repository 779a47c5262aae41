"""Assertions that hold the product to the oracle. NaN never passes: each is a `<=`."""

import oracle

ESTIMATOR_TOLERANCE = 1e-13
P_VALUE_TOLERANCE = 1e-9


def assert_close(ours, exact, tolerance=ESTIMATOR_TOLERANCE):
    assert type(ours) is float
    assert abs(oracle.to_mpf(exact) - ours) <= tolerance, (ours, exact)


def assert_same_test(ours, exact):
    assert ours.df == exact.df
    assert_close(ours.statistic, exact.statistic, 1e-13 * max(1, abs(float(exact.statistic))))
    if exact.p_value >= 1e-300:
        assert_close(ours.p_value, exact.p_value, P_VALUE_TOLERANCE * exact.p_value)
    else:
        assert 0 <= ours.p_value <= 1e-300


def assert_same_step(ours, exact):
    for name in ("feature", "n", "tied", "runner_up", "past_stop"):
        assert getattr(ours, name) == getattr(exact, name), name
    assert list(ours.candidates) == list(exact.candidates)
    for name, score in exact.candidates.items():
        assert_close(ours.candidates[name], score)
    for name in ("score", "kappa", "coverage"):
        assert_close(getattr(ours, name), getattr(exact, name))
    if exact.margin is None or exact.tied:
        assert ours.margin == exact.margin
    else:
        assert_close(ours.margin, exact.margin)


def assert_same_selection(ours, exact):
    assert (ours.selected, ours.stop_reason) == (exact.selected, exact.stop_reason)
    assert ours.n_rows == exact.n_rows
    for entry, expected in zip(ours.screen, exact.screen, strict=True):
        assert (entry.feature, entry.n, entry.passed) == (
            expected.feature,
            expected.n,
            expected.passed,
        )
        assert_same_test(entry, expected)
    sparse = tuple(entry.feature for entry in exact.screen if entry.sparse)
    assert [n.columns for n in ours.notices if n.code == "sparse_table"] == [sparse] * bool(sparse)
    for step, expected in zip(ours.steps, exact.steps, strict=True):
        assert_same_step(step, expected)
    assert (ours.rejected is None) == (exact.rejected is None)
    if exact.rejected:
        assert_same_step(ours.rejected, exact.rejected)
