"""What commit 7226acc pickled still opens, with all that it held."""

import gzip
import json
import pickle
import subprocess
import sys

import pytest
from sklearn.base import clone

import casmi_ref as cr
from casmi_ref import audit, conformance, data
from tests.release_1.comparing import assert_whole
from tests.release_1.freeze import ward
from tests.release_2.asked import FOLDER, stored
from tests.release_2.comparing import assert_holds, assert_same_keys, assert_same_results
from tests.release_2.freeze import full_preparation, method_results

HELD = stored("held")

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def loaded(name):
    return pickle.loads(gzip.decompress((FOLDER / "pickles" / f"{name}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("name", HELD)
def test_a_pickle_opens_with_the_same_values_prints_and_pickles_again(name):
    opened = loaded(name)
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        assert_whole(value)
        assert_holds(HELD[name]["description"], value, name)
        assert str(value)
        assert repr(value)
        if hasattr(value, "_repr_html_") and not name.startswith("sklearn"):
            assert value._repr_html_()
        if "json" in HELD[name]:
            assert_same_results(HELD[name]["json"], value.to_dict(), name)


@pytest.mark.parametrize("package", sorted({name.partition("_")[0] for name in HELD}))
def test_pickles_open_in_a_process_that_has_imported_nothing(package):
    script = "import gzip, pickle, sys; [str(pickle.load(gzip.open(p))) for p in sys.argv[1:]]"
    paths = sorted((FOLDER / "pickles").glob(f"{package}_*"))
    assert paths
    assert subprocess.run([sys.executable, "-c", script, *paths], check=False).returncode == 0


def test_a_pickled_result_is_the_result_of_today():
    for name, new in method_results().items():
        old = loaded(f"method_{name}")
        assert type(old) is type(new), name
        if hasattr(new, "to_dict"):
            assert_same_results(old.to_dict(), new.to_dict(), name)
        if isinstance(new, cr.Settings | cr.ContingencyTable):
            assert old == new, name


def test_a_qualification_has_the_keys_that_its_command_printed():
    """Running the command again would take seconds."""
    (printed,) = stored("runs")["qualify"]["printed"]
    assert_same_keys(printed, loaded("audit_qualification").to_dict() | {"schema": 1})


@pytest.mark.parametrize("name", ["sklearn_pipeline", "sklearn_auto"])
def test_a_pickled_pipeline_transforms_clones_and_refits(name):
    X, y = ward()
    assert_whole([vars(step) for step in loaded(name)])
    for fitted in (loaded(name), clone(loaded(name)).fit(X, y), loaded(name).fit(X, y)):
        assert fitted.transform(X).astype(str).tolist() == HELD[name]["transformed"]


@pytest.mark.usefixtures("beside_the_data")
def test_a_stored_preparation_prepares_the_same_table():
    content = json.loads((FOLDER / "preparation.json").read_text())
    preparation = data.Preparation.from_dict(content)
    assert preparation == loaded("data_preparation") == full_preparation()
    assert_same_results(content, preparation.to_dict())
    old = loaded("data_prepared")
    for table in (data.read_file("untidy.csv", preparation.options), loaded("data_text")):
        (new,) = preparation.apply(table, "relapse")
        assert (new.rules, new.row_flow("listwise")) == (old.rules, old.row_flow("listwise"))
        assert new.dataset.names == old.dataset.names
        assert all(new.dataset.column(n) == old.dataset.column(n) for n in old.dataset.names)


@pytest.mark.usefixtures("beside_the_data")
def test_pickled_objects_serve_as_arguments():
    assert audit.verify(loaded("audit_record"), "ward.csv", quick=True).agrees
    assert conformance.grade_function(conformance.reference_adapter, loaded("conformance_cases")).ok
    selection = loaded("method_selection")
    assert cr.intervals(*ward(), selection).score.features == selection.selected
    old, new = loaded("data_labelled"), data.read_file("labelled.sav")
    assert cr.select(old, "ill").steps == cr.select(new, "ill").steps
