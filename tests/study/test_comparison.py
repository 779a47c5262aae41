from collections import Counter

import pytest
from scipy.stats import fisher_exact

from casmi_ref.study import compare_with_table_2
from casmi_ref.study.irr import IrrStudy, summarise_method

# Columns whose IRR Table 2 prints as 0.21, 0.40, 0.57, 0.81 and 1. At n = 1000, it gives MIM the
# interval from 0.57 to 0.81.
AT_21, AT_40, AT_57, AT_81, AT_100 = (2,), (1, 2), (0, 1, 2), (0, 1, 2, 4), (0, 1, 2, 3, 4)


def compared(sets, n=1000, method="mim"):
    row = summarise_method(n, method, Counter(sets), "script")
    return compare_with_table_2(IrrStudy("published", sum(sets.values()), 0, (row,), ()))


def test_an_interval_is_equal_until_a_tail_holds_over_250():
    (each,) = compared({AT_40: 250, AT_57: 1, AT_81: 9499, AT_100: 250})
    assert (each.verdict, each.low, each.high, each.p_value) == ("equal", 0.57, 0.81, None)


@pytest.mark.parametrize(
    ("sets", "count", "printed_count", "verdict"),
    [
        ({AT_40: 251, AT_57: 5000, AT_81: 4749}, 251, 250, "within_error"),
        ({AT_21: 200, AT_40: 200, AT_57: 5000, AT_81: 4600}, 400, 250, "differs"),
        ({AT_57: 230, AT_81: 9770}, 230, 251, "within_error"),
        ({AT_57: 100, AT_81: 9900}, 100, 251, "differs"),
        ({AT_57: 5000, AT_81: 4720, AT_100: 280}, 280, 250, "within_error"),
        ({AT_57: 9900, AT_81: 100}, 100, 251, "differs"),
        ({AT_40: 260, AT_57: 9640, AT_81: 100}, 100, 251, "differs"),
        ({AT_40: 8, AT_57: 92, AT_81: 100}, 8, 250, "within_error"),
    ],
)
def test_a_different_end_is_tested_as_scipy_would(sets, count, printed_count, verdict):
    (each,), total = compared(sets), sum(sets.values())
    table = [[count, total - count], [printed_count, 10_000 - printed_count]]
    side = "greater" if printed_count == 250 else "less"
    assert each.p_value == pytest.approx(fisher_exact(table, side).pvalue, rel=1e-8)
    assert (each.share, each.verdict) == (count / total, verdict)


def test_what_table_2_lacks_is_not_compared():
    assert compared({AT_57: 10}, n=1001) == compared({AT_57: 10}, method="mim_z") == ()
