"""How the fixtures were made, with commit 7226acc first on the path. Never make them again."""

import gzip
import json
import pickle
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from sklearn.pipeline import make_pipeline

import casmi_ref as cr
from casmi_ref import audit, conformance, data, study
from casmi_ref.sklearn import CasmiPreprocessor, CasmiSelector, CasmiWarning
from tests.release_1.freeze import IRR_STUDY, ward
from tests.release_2 import asked
from tests.release_2.asked import FOLDER
from tests.release_2.comparing import describe
from tests.release_2.inputs import write_inputs

BUILD = "7369795fe8a6a98a"
WITH_EVERY_PAGE = ("default", "extras", "labelled", "python_name", "codes")
RULES = (data.Bins("age", "frequency", 3), data.Regroup("site", min_count=8))


def full_preparation():
    options = data.ReadOptions(
        encoding="cp1252",
        delimiter=";",
        decimal=",",
        header_row=2,
        skip_rows=[4, 6],
        na=["NA", "-"],
        ignore_case=True,
        text=["code"],
        max_file_size=10**6,
        max_unpacked_size=10**7,
        max_cells=10**5,
        max_columns=100,
        max_cell_length=1000,
    )
    return data.Preparation(
        options=options,
        blanks={"grade": "none"},
        missing_codes={"grade": [9]},
        where={"centre": [1, 2]},
        count="n",
        features=["age", "dose", "ward", "smoker", "grade", "code"],
        exclude=["note"],
        group="patient",
        bins=[data.Bins("dose", cuts=[1.5])],
        regroupings=[
            data.Regroup("ward", mapping={"a": "ab", "b": "ab"}),
            data.Regroup("grade", min_count=15, other="few"),
            data.Regroup("code", keep=["01", "2"]),
        ],
        auto=True,
    )


def method_results():
    X, y = ward()
    table = cr.ContingencyTable.from_labels(X["smoker"], y)
    selection = cr.select(X, y, auto=True, missing="pairwise")
    binned = data.Preparation(bins=RULES[:1])
    return {
        "selection": cr.select(X, y),
        "auto": selection,
        "calibrated": cr.select(X, y, calibrated=True, seed=3, auto=True, include=["marker"]),
        "baseline": cr.select(X, y, method="cmim", n_features=3, estimator="z", engine="plain"),
        "filled": cr.select(X, y, n_features=6, fill="mrmr", missing="listwise", u=0.5),
        "each": cr.select_each(X.assign(died=y), ["died", "stage"]),
        "settings": cr.Settings(alpha=0.2, u=2, n_features=3, fill=["a", "b"], include=["c"]),
        "limits": cr.Settings(max_features=2, max_score=0.5, calibrated=True, seed=7, auto=True),
        "table": table,
        "coverage": cr.coverage([3, 1, 2]),
        "test": cr.independence_test(table),
        "validation": cr.validate(X.drop(columns="site"), y, 3, X["site"], preparation=binned),
        "comparison": cr.compare(X.drop(columns="site"), y, 2, X["site"], auto=True),
        "stability": cr.stability(X, y, 4, 0.6, auto=True),
        "outcome_table": cr.outcome_table(X, y, ["smoker", "stage", "marker"]),
        "pooled_table": cr.outcome_table({"a": list("x" * 20 + "y" * 20 + "z")}, y[:41], ["a"]),
        "shortened_table": cr.outcome_table(X, y, cr.select(X, y, n_features=4)),
        "intervals": cr.intervals(X, y, ["smoker", "stage"], 0.9),
        "combinations": cr.best_combinations(X, y, 2, 3),
        "aqi": cr.aqi(X, y),
        "errors": [kind("An error.") for kind in (cr.CasmiError, cr.DataError, cr.ParameterError)],
    }


def data_results():
    return {
        "preparation": full_preparation(),
        "options": data.ReadOptions(sheet="Ward"),
        "rules": [*RULES, data.Bins("age", "supervised"), data.Bins("age", "width", 4)],
        "text": data.read_file("untidy.csv", full_preparation().options),
        "workbook": data.read_file("untidy.xlsx"),
        "labelled": data.read_file("labelled.sav"),
        "frame": data.as_dataset(ward()[0].astype({"site": "category"})),
        "array": data.as_dataset(ward()[0][["age", "stage"]].to_numpy()),
        "prepared": data.prepare("untidy.csv", full_preparation(), "relapse")[0],
        "auto": data.prepare("ward.csv", data.Preparation(auto=True))[0],
    }


def sklearn_results():
    X, y = ward()
    selector = CasmiSelector(u=0.5, max_features=3)
    return {
        "pipeline": make_pipeline(CasmiPreprocessor(RULES), selector).fit(X, y),
        "auto": make_pipeline(CasmiSelector(auto=True, calibrated=True, include=["marker"])).fit(
            X, y
        ),
        "unfitted": CasmiSelector(method="jmi", n_features=2),
        "warning": CasmiWarning("A warning."),
    }


def audit_results():
    X, y = ward()
    record = asked.new_record("extras")
    return {
        "record": record,
        "verification": audit.verify(record, "ward.csv", quick=True),
        "difference": audit.verify(record, "codes.csv"),
        "tie": audit.check(X, y, ["copy"], max_features=1, auto=True),
        "departure": audit.check(X, y, ["smoker"], auto=True),
        "qualification": audit.qualify(),
        "error": audit.RecordError("An error."),
    }


def conformance_results():
    by_operation = {case.operation: case for case in reversed(conformance.load_cases(["core"]))}
    cases = (*by_operation.values(), *conformance.load_cases(["core"], ["select"])[1:4])

    def with_mistakes(operation, inputs):
        inputs = inputs | {"u": 0.001} if operation == "select" else inputs
        is_wrong = operation == "entropy_z"
        return conformance.reference_adapter("entropy_plugin" if is_wrong else operation, inputs)

    return {"cases": cases, "report": conformance.grade_function(with_mistakes, cases)}


def study_results():
    irr = study.irr_study(**IRR_STUDY)
    return {
        "irr": irr,
        "table_2": study.compare_with_table_2(irr),
        "entropy": study.entropy_study([100], 3),
        "null": study.null_study([30], 3),
    }


def write_compressed(name, content):
    (FOLDER / name).write_bytes(gzip.compress(content, mtime=0))


def store(name, content):
    write_compressed(f"{name}.json.gz", json.dumps(content).encode())


def freeze_pickles():
    (FOLDER / "pickles").mkdir()
    held, X = {}, ward()[0]
    for make in (
        method_results,
        data_results,
        sklearn_results,
        audit_results,
        conformance_results,
        study_results,
    ):
        for short_name, value in make().items():
            name = f"{make.__name__.removesuffix('_results')}_{short_name}"
            write_compressed(f"pickles/{name}.pickle.gz", pickle.dumps(value, protocol=4))
            held[name] = {"description": describe(value)}
            if hasattr(value, "to_dict"):
                held[name]["json"] = value.to_dict()
            if name in ("sklearn_pipeline", "sklearn_auto"):
                held[name]["transformed"] = value.transform(X).astype(str).tolist()
    store("held", held)


def freeze_records():
    records = {}
    for name in (*asked.RECORDED, *asked.SURVEYS, *asked.FROM_PYTHON):
        table, pages = asked.data_of(name), {}
        record = asked.new_record(name, "--report new.html")
        assert record.to_dict()["environment"]["build"] == BUILD
        Path(f"{name}.json").write_text(record.text, "utf-8")
        if name not in asked.FROM_PYTHON:
            pages["with_record"] = Path("new.html").read_text("utf-8")
        if name in WITH_EVERY_PAGE or not pages:
            pages["with_data"] = audit.report_html(record, *table)
        if name in WITH_EVERY_PAGE:
            pages["quick"] = audit.report_html(record, *table, quick=True)
            pages["without_data"] = audit.report_html(record)
        records[name] = {"text": record.text, "pages": pages}
    store("records", records)


def freeze():
    asked.copy_inputs(Path.cwd())
    (FOLDER / ".gitattributes").write_text("* -text\n")
    (FOLDER / "preparation.json").write_text(json.dumps(full_preparation().to_dict(), indent=1))
    freeze_pickles()
    freeze_records()
    lines = (*asked.ANALYSED, *asked.OTHER_COMMANDS, "qualify")
    runs = {line: asked.run_for_json(line) for line in lines}
    (paths,) = runs["conformance paths"]["printed"]
    paths.update({key: "" for key, value in paths.items() if isinstance(value, str)})
    store("runs", runs)


if __name__ == "__main__":
    write_inputs(FOLDER / "inputs")
    with TemporaryDirectory() as scratch, chdir(scratch):
        freeze()
