import pytest

from tests.data.helpers import codes, notice

BIG = 2**53


def table(cells):
    return "x;y\n" + "".join(f"{cell};{'ab'[row % 2]}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "labels", "notices"),
    [
        (["yes", "yes ", "\u00a0yes", "yes\u200b"], ["yes"] * 4, ["merged_text"]),
        (["caf\u00e9", "cafe\u0301"], ["café"] * 2, ["merged_text"]),
        (["AA", "Aa", "aa"], ["AA", "Aa", "aa"], ["case_variants"]),
        (["New York", "New  York"], ["New York", "New  York"], ["similar_labels"]),
        *((["mild", f"mild{end}"], ["mild", f"mild{end}"], ["similar_labels"]) for end in ".,!"),
        (["A", "A+", "A-"], ["A", "A+", "A-"], []),
        (["1", "1.0", "+1", "1e0", "1."], [1] * 5, ["merged_numbers"]),
        (["1", "1.0", "1,0"], [1] * 3, ["merged_numbers", "number_format"]),
        (["1", "1.0", "high"], ["1", "1.0", "high"], ["similar_labels"]),
        (["0.0", "-0.0", "0"], [0] * 3, ["merged_numbers"]),
        (["0.30000000000000004", "0.3", ".3"], [0.3] * 3, ["merged_numbers"]),
        (["a b", "a\u00a0b"], ["a b"] * 2, ["merged_text"]),
        (["1", "2", "3", "4", "<5"], ["1", "2", "3", "4", "<5"], ["mixed_numbers"]),
        (["-2", "\u22122", "-\uff12"], [-2] * 3, ["merged_numbers"]),
        (["007", "7"], ["007", "7"], []),
        ([f"{BIG}", f"{BIG + 1}", f"{BIG + 3}.0"], [BIG, BIG + 1, BIG + 3], []),
        (["1e999", "2e999", "1e-999"], ["1e999", "2e999", "1e-999"], []),
        (["1_0", "10", "\u0661"], ["1_0", "10", "\u0661"], []),
        (["1,000", "1", "2"], ["1,000", "1", "2"], ["ambiguous_numbers"]),
        (["1,000", "2,5"], [1, 2.5], ["number_format"]),
        (["1,000", "2.5"], [1000, 2.5], ["number_format"]),
        (["1.234,5", "1.000", "1 000,25"], [1234.5, 1000, 1000.25], ["number_format"]),
        (["1.000", "2"], [1, 2], []),
        (["true", "False"], ["TRUE", "FALSE"], []),
        (["true", "True"], ["true", "True"], ["case_variants"]),
        (["None", "0", "unknown"], ["None", "0", "unknown"], []),
        (["none", "0"], ["none", "0"], []),
        (["Na", "K"], ["Na", "K"], ["possible_missing"]),
        (["#DIV/0!", "a"], ["#DIV/0!", "a"], ["error_cells"]),
        (
            ["2024-03-15", "15/03/2024", "3/15/2024", "15 Mar 2024", "March 15, 2024", "2024/3/15"],
            ["2024-03-15"] * 6,
            ["merged_dates"],
        ),
        (["2024-03-15", "2024-03-15T00:00:00"], ["2024-03-15"] * 2, ["merged_dates"]),
        (["2024-03-15 13:05", "3/15/2024 1:05 PM"], ["2024-03-15 13:05:00"] * 2, ["merged_dates"]),
        (["01.02.2024", "13.02.2024"], ["2024-02-01", "2024-02-13"], ["ambiguous_dates"]),
        (["02.02.2024", "13.02.2024"], ["2024-02-02", "2024-02-13"], []),
        (["01/02/2024", "2024-02-01"], ["01/02/2024", "2024-02-01"], ["ambiguous_dates"]),
        (["01/02/2024", "1/2/2024"], ["01/02/2024", "1/2/2024"], ["ambiguous_dates"]),
        (["15-Mar-24", "2024-03-15"], ["15-Mar-24", "2024-03-15"], ["ambiguous_dates"]),
        (["01/02/2024", "02/01/2024"], ["01/02/2024", "02/01/2024"], []),
        (["1.2.10", "1.2.11"], ["1.2.10", "1.2.11"], []),
    ],
)
def test_cells_become_labels_and_every_merge_is_reported(read, cells, labels, notices):
    dataset = read(table(cells))
    assert dataset.column("x") == labels
    assert list(map(type, dataset.column("x"))) == list(map(type, labels))
    assert codes(dataset) == notices


def test_missing_tokens_are_counted_one_by_one(read):
    dataset = read(table(["", "NA", " NA ", "N/A", "NaN", "NULL", "#N/A", ".", "?", "1"]))
    assert dataset.column("x") == [None] * 9 + [1]
    assert notice(dataset, "missing_values").detail == (
        "Counts: empty 1, '#N/A' 1, '.' 1, '?' 1, 'N/A' 1, 'NA' 2, 'NULL' 1, 'NaN' 1."
    )


@pytest.mark.parametrize(
    ("cells", "options", "labels"),
    [
        (["NA", "-", "", "EU"], {"na": ["-"]}, ["NA", None, None, "EU"]),
        (["NA", ""], {"na": [""]}, ["NA", None]),
        (["-99", "-99.0", "1"], {"na": "-99"}, [None, None, 1]),
        (["250.0", "250.00"], {"text": ["X"]}, ["250.0", "250.00"]),
        (["2024-03-15", "15/03/2024"], {"text": ["x"]}, ["2024-03-15", "15/03/2024"]),
        (["yes", "Yes", "YES", "n/a"], {"ignore_case": True}, ["YES", "YES", "YES", None]),
        (["1,000", "1"], {"decimal": ","}, [1, 1]),
        (["1,000", "1"], {"decimal": "."}, [1000, 1]),
        (["1,2", "1,20"], {"decimal": "."}, ["1,2", "1,20"]),
    ],
)
def test_options_override_the_rules(read, cells, options, labels):
    assert read(table(cells), **options).column("x") == labels


def test_other_columns_settle_the_decimal_mark(read):
    assert read("a;b\n1,250;0,5\n1.250;1,5\n").column("a") == [1.25, 1250]


def test_notices_name_the_spellings_and_the_flag(read):
    merged = notice(read(table(["250.0", "250.00"])), "merged_numbers")
    assert "--text" in merged.summary
    assert merged.detail == "In x: '250.0', '250.00'."
    kept = notice(read(table(["Yes", "YES"])), "case_variants")
    assert "--ignore-case" in kept.summary
    assert kept.detail == "In x: 'YES', 'Yes'."


def test_summaries_and_decisions_quote_no_cell(read):
    dataset = read(
        "Secret title\n\nname;dose;seen\nSecret;4711;1987-03-15\nSECRET ;4711.0;15/03/1987\n"
        "SECRET;4711,00;1987-03-15\n"
    )
    assert len(dataset.notices) == 6
    recorded = repr([[each.summary for each in dataset.notices], dataset.decisions]).lower()
    assert not any(cell in recorded for cell in ("secret", "4711", "1987"))


@pytest.mark.parametrize("options", [{}, {"text": ["x"]}, {"ignore_case": True}])
def test_a_default_token_that_na_keeps_is_named(read, options):
    content = table(["NA", "?", "999", "1"])
    kept = notice(read(content, na=["999", "?"], **options), "possible_missing")
    assert "add --na for each" in kept.summary
    assert kept.detail == "In x: 'NA'."
    assert codes(read(content, na=["999", "?", "NA"], **options)) == ["missing_values"]


def test_na_does_not_hide_text_that_looks_missing(read):
    assert notice(read(table(["n/a", "I"]), na=["9"]), "possible_missing").detail == "In x: 'n/a'."


@pytest.mark.parametrize(("other", "order"), [("13/02/2024", "day"), ("02/13/2024", "month")])
def test_an_inferred_order_of_day_and_month_is_named(read, other, order):
    inferred = notice(read(table(["01/02/2024", other])), "ambiguous_dates")
    assert f"the {order} first" in inferred.summary
    assert inferred.detail == "In x: '01/02/2024'."
