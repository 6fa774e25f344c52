import errno
import fcntl
import os

import pytest

from rtsched.storage.folder import Busy, Folder


def refuse_locks(patch, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    patch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_has_one_writer_at_a_time(tmp_path, monkeypatch, number):
    refuse_locks(monkeypatch, number)
    first = Folder(tmp_path / "run")
    second = Folder(tmp_path / "run")
    with first.locked():
        first.write("a", b"1")
        with pytest.raises(Busy, match="try again in 30 s"), second.locked():
            pass
        assert second.is_locked()
    assert not second.is_locked()
    with second.locked():
        assert second.read("a") == b"1"


def test_a_writer_with_locks_respects_one_without(tmp_path, monkeypatch):
    refuse_locks(monkeypatch, errno.ENOLCK)
    with Folder(tmp_path / "run").locked():
        monkeypatch.undo()
        with pytest.raises(Busy), Folder(tmp_path / "run").locked():
            pass
    assert not (tmp_path / "run").exists()
