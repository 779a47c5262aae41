"""New pickles name only public packages, so that a later move needs no redirect."""

import gzip
import io
import pickle
from pathlib import Path

import pytest

from tests.interface import PACKAGES, exported

FROZEN = sorted(Path(__file__).parent.glob("release_2/fixtures/pickles/*.pickle.gz"))


class Noting(pickle.Unpickler):
    def __init__(self, content):
        super().__init__(io.BytesIO(content))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        return super().find_class(module, name)


def test_every_public_class_belongs_to_a_public_package():
    classes = [value for _, value in exported() if isinstance(value, type)]
    ours = [each for each in classes if each.__module__.startswith("casmi_ref")]
    assert len(ours) > 30
    assert [each for each in ours if each.__module__ not in PACKAGES] == []


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_all_that_a_result_holds_pickles_under_a_public_package():
    modules = set()
    for path in FROZEN:
        unpickler = Noting(pickle.dumps(pickle.loads(gzip.decompress(path.read_bytes()))))
        unpickler.load()
        modules |= {name for name in unpickler.modules if name.startswith("casmi_ref")}
    assert modules == set(PACKAGES) - {"oracle"}
