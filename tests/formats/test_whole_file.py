import resource
from contextlib import contextmanager

from rtsched.formats.whole_file import write_named_file
from tests.programs import rtsched


@contextmanager
def room_for(size):
    """The system refuses to write more than this to any file, as on a disk that fills up."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_generate_leaves_no_cut_file_and_spoils_no_old_one(tmp_path):
    (tmp_path / "old.rad").write_text("old")
    for name in ("new.rad", "old.rad"):
        with room_for(100):
            ended = rtsched("generate", "--days", 10, "--out", tmp_path / name, "--force")
        assert f"{name}: cannot be written" in ended.refusal()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.rad": "old"}


def test_a_link_stays_a_link_and_a_file_keeps_its_permissions(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "file").chmod(0o660)
    (tmp_path / "link").symlink_to("file")
    write_named_file(tmp_path / "link", b"new")
    assert (tmp_path / "file").read_bytes() == b"new"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o660
