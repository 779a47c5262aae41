"""What commit f3b959f computed is still computed, and what it stored still opens."""

import json
import pickle
import shutil
import subprocess
import sys

import pytest
from sklearn.base import clone

import casmi_ref as cr
from casmi_ref import audit, data, study
from casmi_ref.study import running
from tests.audit.fixtures import format_1_digest
from tests.release_1.comparing import FROZEN, assert_kept, assert_whole
from tests.release_1.freeze import FOLDER, IRR_STUDY, printed_json, ward

PICKLES = sorted(path.stem for path in (FOLDER / "pickles").iterdir())

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(autouse=True)
def beside_the_data(monkeypatch):
    monkeypatch.chdir(FOLDER)


def loaded(name):
    return pickle.loads((FOLDER / "pickles" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("rule", ["category", "pairwise", "listwise"])
def test_every_number_is_the_same_to_the_bit(rule):
    lines = [line for line in FROZEN["runs"] if line.endswith(rule)]
    assert len(lines) == 66
    for line in lines:
        assert_kept(FROZEN["runs"][line], printed_json(line), line)


@pytest.mark.parametrize("engine", ["fast", "plain"])
def test_every_digest_of_format_1_is_the_same(engine, tmp_path):
    path = tmp_path / "record.json"
    for line, old in FROZEN["records"].items():
        printed_json(f"{line} --engine {engine} --record '{path}' --overwrite")
        assert format_1_digest(json.loads(path.read_text("utf-8"))) == old["digest"], line


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_loads_whole_prints_and_pickles_again(name):
    value = loaded(name)
    assert_whole(value)
    assert str(value)
    assert type(pickle.loads(pickle.dumps(value))) is type(value)
    if hasattr(value, "to_dict"):
        assert json.dumps(value.to_dict())


def test_pickles_load_in_a_process_that_has_imported_nothing():
    script = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    paths = [f"pickles/{name}.pickle" for name in ("selection", *PICKLES)]
    assert subprocess.run([sys.executable, "-c", script, *paths], check=False).returncode == 0


def test_a_pickled_result_is_the_result_of_today():
    X, y = ward()
    for name, settings in (
        ("selection", {"missing": "pairwise"}),
        ("calibrated", {"calibrated": True, "n_features": 3}),
    ):
        old, new = loaded(name), cr.select(X, y, **settings)
        assert (type(old), old.settings, old.steps) == (cr.Selection, new.settings, new.steps)
        assert_kept(old.to_dict(), new.to_dict())
        assert all(feature in str(old) and feature in old._repr_html_() for feature in new.selected)
    assert loaded("table") == cr.ContingencyTable.from_labels(X["smoker"], y)
    assert cr.kappa_z(loaded("table")) == loaded("intervals").kappas[0].estimate
    assert audit.verify(loaded("record"), "ward.csv").agrees


def test_a_pickled_pipeline_transforms_clones_and_refits():
    (X, y), pipeline = ward(), loaded("pipeline")
    assert_whole([vars(step) for step in pipeline])
    assert pipeline.transform(X).astype(str).tolist() == loaded("transformed")
    for fitted in (clone(pipeline).fit(X, y), pipeline.fit(X, y)):
        assert fitted.transform(X).astype(str).tolist() == loaded("transformed")


def test_a_stored_preparation_prepares_the_same_table():
    preparation = data.Preparation.from_dict(json.loads((FOLDER / "preparation.json").read_text()))
    assert preparation == loaded("preparation")
    (prepared,) = data.prepare("ward.csv", preparation)
    assert prepared.dataset.to_dict() == loaded("prepared").dataset.to_dict()


def test_a_study_resumes_from_its_checkpoints_without_running_again(tmp_path, monkeypatch):
    assert study.irr_study(**IRR_STUDY).rows == loaded("irr").rows
    folder = shutil.copytree(FOLDER / "checkpoints", tmp_path / "checkpoints")
    monkeypatch.setattr(running, "run_chunk", lambda _: pytest.fail("A chunk was run again."))
    assert study.irr_study(**IRR_STUDY, checkpoints=folder).rows == loaded("irr").rows
