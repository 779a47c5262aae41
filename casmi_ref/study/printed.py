"""What the preprint of Shi, Zhang and Ge (2019) prints, as text to keep its digits."""

import csv
from importlib.resources import files

REPLICATES = 10_000

# Section 2.2: the entropy of the triangle distribution, and Table 1, the estimators' means.
ENTROPY = "7.408005"
TABLE_1_SIZES = (100, 300, 500, 1000, 1500, 2000)
_MEANS = {"plugin": "4.56 5.57 6.00 6.51 6.75 6.89", "z": "5.11 6.09 6.49 6.92 7.11 7.21"}
TABLE_1 = {name: dict(zip(TABLE_1_SIZES, row.split(), strict=True)) for name, row in _MEANS.items()}

# Section 4.3. Table 2 prints IRRs but names no features. Each key here is the set of features
# whose IRR is that printed end of an interval.
TABLE_2_SIZES = tuple(range(50, 2801, 50))
TABLE_2_VALUES = {
    (3,): "0.21",
    (2, 4): "0.26",
    (1, 2): "0.32",
    (3, 5): "0.37",
    (2, 3): "0.40",
    (1, 2, 3): "0.57",
    (2, 3, 5): "0.62",
    (1, 2, 3, 5): "0.81",
}

# The text beside Figure 2 gives the mean seconds of a selection, in R on the authors' machine.
SECONDS = {50: "0.03", 2800: "1.97"}


def table_2() -> dict[tuple[int, str], tuple[str, str]]:
    """Return the two ends of the interval for each sample size and method."""
    lines = files(__package__).joinpath("table2.csv").read_text("utf-8").splitlines()
    return {(int(r["n"]), r["method"]): (r["low"], r["high"]) for r in csv.DictReader(lines)}


def rounds_to(value: float, printed: str) -> bool:
    """Return whether the value equals the printed one, at as many decimals as were printed."""
    return f"{value:.{len(printed.partition('.')[2])}f}" == printed
