import pytest

from casmi_ref.data import ReadOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file, with the options given."""

    def run(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(**options))

    return run
