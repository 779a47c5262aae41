import pytest

from tests.release_2.asked import copy_inputs, stored


@pytest.fixture(scope="package")
def stored_files(tmp_path_factory):
    """A folder with the inputs, each record as NAME.json, and its pages as NAME.KIND.html."""
    folder = tmp_path_factory.mktemp("release_2")
    copy_inputs(folder)
    for name, record in stored("records").items():
        (folder / f"{name}.json").write_bytes(record["text"].encode())
        for kind, page in record["pages"].items():
            (folder / f"{name}.{kind}.html").write_bytes(page.encode())
    return folder


@pytest.fixture
def beside_the_data(stored_files, monkeypatch):
    monkeypatch.chdir(stored_files)
