"""The one writer: nothing is lost, exposed or half-written."""

import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from casmi_ref.common import files
from casmi_ref.common.files import OutputError, check_outputs, write_all, write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
OLD = Path("old")


@pytest.fixture(autouse=True)
def folder_with_an_old_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    OLD.write_text("precious")


def listing():
    return {path.name: path.read_text() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_a_replaced_file_keeps_its_mode_and_its_draft_is_private(mode, monkeypatch):
    OLD.chmod(mode)
    drafts = []
    monkeypatch.setattr(os, "fsync", lambda fd: drafts.append(stat.S_IMODE(os.fstat(fd).st_mode)))
    write_atomically(OLD, "new", overwrite=True)
    assert (stat.S_IMODE(OLD.stat().st_mode), drafts, listing()) == (mode, [0o600], {"old": "new"})


def test_a_replaced_file_keeps_its_owner():
    if os.geteuid():
        pytest.skip("only root can give a file away")
    os.chown(OLD, 1234, 5678)
    write_atomically(OLD, "new", overwrite=True)
    assert (OLD.stat().st_uid, OLD.stat().st_gid) == (1234, 5678)


@pytest.mark.parametrize("target", ["old", "absent"])
def test_a_symbolic_link_stays_and_its_target_is_written(target):
    (link := Path("link")).symlink_to(target)
    with pytest.raises(OutputError, match="--overwrite"):
        write_atomically(link, "new", overwrite=False)
    write_atomically(link, "new", overwrite=True)
    assert (link.is_symlink(), Path(target).read_text()) == (True, "new")


def test_a_file_with_hard_links_is_refused():
    Path("twin").hardlink_to(OLD)
    with pytest.raises(OutputError, match="hard links"):
        write_atomically(OLD, "new", overwrite=True)
    assert listing() == {"old": "precious", "twin": "precious"}


def test_a_pipe_is_written_into(monkeypatch):
    os.mkfifo(pipe := Path("pipe"))
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(pipe.read_text)
        write_atomically(pipe, "x" * 200_000, overwrite=False)
    assert (received.result(), pipe.is_fifo()) == ("x" * 200_000, True)
    monkeypatch.setattr(files, "_SECONDS_TO_WAIT_FOR_A_READER", 0)
    with pytest.raises(OutputError, match="Nothing is reading"):
        write_atomically(pipe, "x", overwrite=True)


def test_an_input_is_safe_under_any_of_its_names():
    Path("link").symlink_to(OLD)
    Path("inner").mkdir()
    for name in ("old", "link", "inner/../old", OLD.resolve()):
        with pytest.raises(OutputError, match="already an input or output"):
            check_outputs([Path(name)], [None, "-", "old"], overwrite=True)
    with pytest.raises(OutputError, match="already an input or output"):
        check_outputs([Path("new"), Path("inner/../new")], overwrite=True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("x" * 300, "shorter name"),
        ("x" * 300 + "/a", "shorter name"),
        ("absent/a", "does not exist"),
        ("old/a", "does not exist"),
        (".", "is a folder"),
        ("a\0b", "null character"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(OutputError, match=cause):
        check_outputs([Path(name)], overwrite=True)


def test_a_disk_that_fills_at_the_second_file_leaves_both_as_they_were(monkeypatch):
    written = []

    def fsync(descriptor):
        if written:
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OutputError, match=r"Cannot write new: No space.*Free some space"):
        write_all({OLD: "a", Path("new"): "b"}, overwrite=True)
    assert listing() == {"old": "precious"}
