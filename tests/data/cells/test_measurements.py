"""Columns that are nearly numbers: censored values, stray text, missing codes and dates."""

import datetime

import pandas as pd
import pytest

from casmi_ref import DataError, select
from casmi_ref.data import Bins, as_dataset
from tests.data.helpers import notice

DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(day) for day in range(30)]


def table(cells):
    return "x;y\n" + "".join(f"{cell};{'ab'[row % 2]}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "is_continuous"),
    [
        (DAYS, True),
        ([*DAYS, "unknown"], True),
        ([f"{day:%d/%m/%y}" for day in DAYS], True),
        (DAYS[:20], False),
        ([*range(30), "unknown"], True),
        ([*(n + 0.5 for n in range(12)), "<0.5"], True),
        ([*range(12), "<0.5"], False),
        ([*range(20), *"abcdefghij"], False),
        ([f"{n:03}" for n in range(30)], False),
    ],
)
def test_dates_and_mostly_numeric_columns_look_continuous(read, cells, is_continuous):
    for data in (read(table(cells * 2)), {"x": cells * 2, "y": [0, 1] * len(cells)}):
        found = [each.code for each in select(data, "y").notices]
        assert ("continuous_feature" in found) == is_continuous


def test_codes_kept_as_text_do_not_look_continuous(read):
    result = select(read(table([*range(30)] * 2), text="x"), "y")
    assert "continuous_feature" not in [each.code for each in result.notices]


@pytest.mark.parametrize(
    ("bins", "cells", "labels"),
    [
        (Bins("x", "frequency", 2), ["<0.5", "0.2", "10", "9"], ["(-inf, 0.5]", "(0.5, inf)"]),
        (Bins("x", "frequency", 2), ["< 0,5", "0,7", "1.000", "9"], ["(-inf, 0.7]", "(0.7, inf)"]),
        (Bins("x", "width", 2), ["<=1", "2", "8", ">9"], ["(-inf, 5]", "(5, inf)"]),
        (Bins("x", cuts=[5]), ["\u22645", "5", ">5", "\u22656"], ["(-inf, 5]", "(5, inf)"]),
        (Bins("x", "supervised"), ["88", "89", ">89", ">89"], ["(-inf, 89]", "(89, inf)"]),
    ],
)
def test_censored_values_go_to_the_bin_that_must_hold_them(read, bins, cells, labels):
    binned = bins.apply(read(table(cells)), list("aabb"))
    assert binned.column("x") == [labels[0]] * 2 + [labels[1]] * 2
    told, limit = notice(binned, "binned"), next(c for c in cells if not c[0].isdigit())
    assert "as a limit" in told.summary
    assert limit in told.detail
    assert limit not in told.summary


@pytest.mark.parametrize(
    ("cells", "remedy", "cut"),
    [(["<6", "<7"], "at least 7", 7), ([">4", ">3"], "at most 3", 3), ([">=5"], "below 5", 4.9)],
)
def test_a_censored_value_that_spans_a_cut_is_refused_with_cuts_that_work(cells, remedy, cut):
    with pytest.raises(DataError, match=f"either side of the cut point 5. .* all {remedy} "):
        Bins("x", cuts=[5]).apply({"x": [1, *cells]})
    assert len(set(Bins("x", cuts=[cut]).apply({"x": cells}).column("x"))) == 1


def test_fitted_bins_take_new_rows_with_no_censored_value():
    fitted = Bins("x", "frequency", 2).fit({"x": ["<1", "2", "3", "4"]})
    assert fitted.apply({"x": ["1.5", "3"]}).column("x") == ["(-inf, 2]", "(2, inf)"]


def test_reading_options_hold_beside_censored_values(read):
    dataset = read(table(["<1", "1,250", "999,0"]), decimal=",", na=["999"])
    assert Bins("x", cuts=[2]).apply(dataset).column("x") == ["(-inf, 2]", "(-inf, 2]", None]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1", "NA", "999"], {"na": ["999"]}, "'NA' is not .* --na replaces the default"),
        (["1", "<1", "unknown"], {}, r"'unknown' is not .* declare them missing \(--na\)\.$"),
        (["<1", "1.250"], {}, "--decimal"),
        (["a", "b"], {}, "--regroup"),
        ([*DAYS, "NA"], {"na": ["9"]}, "holds dates. Exclude it"),
    ],
)
def test_a_refusal_to_bin_has_a_remedy_that_fits(read, cells, options, message):
    with pytest.raises(DataError, match=message):
        Bins("x", "width", 2).apply(read(table(cells), **options))


@pytest.mark.parametrize("days", [DAYS, pd.to_datetime(DAYS), pd.to_datetime(DAYS).to_numpy()])
def test_dates_are_known_in_python_too(days):
    with pytest.raises(DataError, match="holds dates"):
        Bins("x", "width", 2).apply({"x": days})


def test_empty_bins_are_counted():
    def summary(ages):
        return notice(Bins("x", "width", 4).apply({"x": ages}), "binned").summary

    assert "2 bins empty: an outlier or a missing-value code" in summary([22, 50, 80, 999, 999])
    assert "empty" not in summary([22, 40, 60, 80])


@pytest.mark.parametrize("name", ["Age (years)", "age_at_entry", "PatientAge", "age2020"])
def test_a_name_that_holds_the_word_is_suggested_first(name):
    with pytest.raises(DataError) as refusal:
        as_dataset({"Stage": [1], name: [1]}).resolve("age")
    assert f"Did you mean {name!r}?" in str(refusal.value)
