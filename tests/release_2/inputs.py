"""How the synthetic files in fixtures/inputs were made. Never make them again."""

import csv
import random
from tempfile import TemporaryDirectory

import openpyxl
import pandas as pd
import pyreadstat

from tests.release_2.asked import CASE, run

PLAN = """\
outcome = ["died", "relapse"]
features = ["age", "dose", "ward", "smoker", "grade", "code"]
exclude = ["note"]
include = "smoker"
count = "n"
group = "patient"
where.centre = [1, 2]
where.consent = true
blank.grade = "none"
missing-code.grade = [8, 9]
bin.age = "frequency:3"
bin."dose" = "cuts:1.5"
regroup.ward = ["merge:a,b", "min:4"]
alpha = 0.5
u = 1
missing = "pairwise"
n_features = 4
fill = ["grade", "code", "ward"]
seed = 4
engine = "plain"
intervals = true
stability = 2
validate = true
folds = 2
calibrated = false
study = "Untidy"
encoding = "cp1252"
delimiter = "semicolon"
decimal = ","
header-row = 2
skip-rows = "4,6-7"
na = ["NA", "-"]
ignore-case = true
text = ["code"]
max-file-size = "1M"
max_cells = 100000
"""
WRONG_ADAPTER = """\
import json, sys

for line in sys.stdin:
    print(json.dumps({"id": json.loads(line)["id"], "result": {"value": 0.25}}), flush=True)
"""


def survey_row(rng, number):
    risk, smoker = rng.random(), rng.choice("yn")
    ill = rng.random() < 0.05 + 0.7 * risk + 0.2 * (smoker == "y")
    age = 50 + int(48 * risk)
    stray = (".R", ".D", ".M", ".S")[number % 4] if number % 15 == 0 else None
    return {
        "patient": f"P{number // 3}",
        "habit": number // 3 % 4,
        "smoker": smoker,
        "bmi": 999 if number % 8 == 0 else round(18 + 20 * risk, 1),
        "health": 77 if number == 5 else 1 + int(6 * risk),
        "saturation": f"{99 - 15 * risk:.1f}%",
        "weight": f"{55 + int(30 * risk)} kg",
        "age": "90+" if age >= 90 else age,
        "glucose": stray or round(4 + 6 * risk, 2),
        "phone": rng.randrange(2_000_000_000, 9_999_999_999),
        "treated": rng.choice("yn") if ill and number % 2 else "",
        "referred": rng.choice("yn") if ill and not number % 2 else "",
        "ill": "yes" if ill else "no",
    }


def write_surveys(folder, rng):
    survey = pd.DataFrame([survey_row(rng, number) for number in range(150)])
    for name, columns in {
        "codes": ["bmi", "health"],
        "spellings": ["saturation", "weight", "age"],
        "strays": ["glucose", "phone"],
        "skips": ["treated", "referred"],
        "visits": ["patient", "habit", "bmi"],
    }.items():
        survey[[*columns, "smoker", "ill"]].to_csv(folder / f"{name}.csv", index=False)
    pyreadstat.write_sav(
        survey[["smoker", "habit"]].assign(ill=(survey["ill"] == "yes") + 1),
        folder / "labelled.sav",
        column_labels={"habit": "Drinks a day", "ill": "Ill in the last year"},
        variable_value_labels={"ill": {1: "Well", 2: "Ill"}, "habit": {0: "None", 3: "Refused"}},
        missing_ranges={"habit": [3]},
    )


def untidy_row(rng, number):
    smoker = rng.choice(["yes", "Yes", "no", "no"])
    return {
        "patient": f"P{number // 2}",
        "centre": rng.choice([1, 1, 2, 2, 3]),
        "consent": "TRUE" if number % 20 else "FALSE",
        "age": rng.randint(30, 80),
        "dose": rng.choice(["0,5", "1,25", "2,5", "<0,5"]),
        "ward": "é" if number == 9 else rng.choice("abcd"),
        "smoker": smoker,
        "grade": rng.choice(["1", "2", "2", "9", "", "-"]),
        "code": rng.choice(["01", "1", "2"]),
        "note": rng.choice(["seen", " seen", "n.a."]),
        "n": rng.randint(1, 2),
        "relapse": rng.choice(["yes", "no", "no", "NA"]),
        "died": "yes" if rng.random() < (0.2 if smoker == "no" else 0.7) else "no",
    }


def write_untidy(folder, rng):
    rows = [untidy_row(rng, number) for number in range(90)]
    with (folder / "untidy.csv").open("w", encoding="cp1252", newline="") as stream:
        lines = [["Ward export"], rows[0], *(row.values() for row in rows)]
        csv.writer(stream, delimiter=";").writerows(lines)
    book = openpyxl.Workbook()
    book.active.title = "Ward"
    cells = [[row["smoker"], rng.choice([0.5, 1.25, "<0.5"]), row["died"]] for row in rows]
    for line in (["Ward export"], [], ["smoker", "dose", "died"], *cells[:40], [], *cells[40:]):
        book.active.append(line)
    book.save(folder / "untidy.xlsx")


def write_inputs(folder):
    folder.mkdir(parents=True)
    write_surveys(folder, random.Random(2))
    write_untidy(folder, random.Random(3))
    (folder / "plan.toml").write_text(PLAN)
    (folder / "adapter.txt").write_text(WRONG_ADAPTER)
    with TemporaryDirectory() as scratch:
        run(f"conformance export '{scratch}/exported' --case {CASE}")
        answers = pd.read_csv(f"{scratch}/exported/answers.csv", dtype=str)
    answers.assign(answer=1).to_csv(folder / "answers.csv", index=False)
