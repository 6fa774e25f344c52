"""A cache in a bad state costs only time. A tiny kernel stands for the real ones."""

import ast
import errno
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from filelock import FileLock

from rtsched.search import kernel_cache
from rtsched.search.jit import kernel, step
from rtsched.storage.reader import open_run
from tests.programs import finish, rtsched, start
from tests.storage.test_locks import refuse_locks

CLINIC = Path(__file__).parents[1] / "cases" / "boost-stranded" / "clinic.toml"


@step
def add(first, second):
    return first + second


def double(number):
    return add(number, number)


def was_loaded():
    """Call the kernel as a new process would, and say whether its code came from the cache."""
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    return tmp_path


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[:500],
    "one bit": lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    assert not was_loaded()
    (path,) = folder.glob("*.kernel")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_holds_nothing_up(folder, monkeypatch, number):
    was_loaded()
    (path,) = folder.glob("*.kernel")
    path.rename(path.with_suffix(".lock"))
    refuse_locks(monkeypatch, number)
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_lock_that_is_never_released_holds_others_only_for_a_while(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "LOCK_SECONDS", 0.1)
    was_loaded()
    (path,) = folder.glob("*.kernel")
    path.unlink()
    with FileLock(path.with_suffix(".lock")):
        assert [was_loaded(), was_loaded()] == [False, True]


def test_without_the_compiler_the_schedule_is_the_same(tmp_path):
    (tmp_path / "brief.toml").write_text("iterations = 1\npolish = false\n[grasp]\neffort = 2\n")
    solve = ("solve", CLINIC, "--config", tmp_path / "brief.toml", "--workers", 1, "--json", "--out")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "RTSCHED_CACHE_DIR": str(tmp_path / "cache")}
    interpreted = finish(start(*solve, tmp_path / "slow", env=environment)).json()
    assert interpreted["moves"] == rtsched(*solve, tmp_path / "quick").json()["moves"] > 0
    assert open_run(tmp_path / "slow").schedule == open_run(tmp_path / "quick").schedule
    assert not list(tmp_path.glob("cache/*/*"))


def test_compile_names_a_cache_that_holds_the_kernels():
    folder = Path(rtsched("compile").out.partition(" is in ")[2].strip())
    assert list(folder.glob("*.run_sweeps-*.kernel")) and list(folder.glob("*.withdraw-*.kernel"))


PROGRAM = """
import resource, subprocess, sys
from rtsched.search.kernel_cache import cache_folder
from tests.search.test_kernel_cache import was_loaded

limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))  # Writes fail as on a full disk.
assert not was_loaded()
assert {path.suffix for path in cache_folder().iterdir()} <= {".lock"}
resource.setrlimit(resource.RLIMIT_FSIZE, limits)

assert not was_loaded()
folder = cache_folder()
subprocess.run(["chmod", "-R", "a-w", folder], check=True)
cache_folder.cache_clear()
try:
    assert was_loaded()
finally:
    subprocess.run(["chmod", "-R", "u+w", folder], check=True)
"""


def test_a_full_disk_is_borne_and_a_read_only_cache_is_used(tmp_path, pytestconfig):
    without_privilege = ["unshare", "--user"] if os.geteuid() == 0 else []
    if without_privilege and subprocess.run("unshare --user true", shell=True).returncode:
        pytest.skip("root can write to any folder")
    subprocess.run(
        [*without_privilege, sys.executable, "-B", "-c", PROGRAM],
        env=os.environ | {"RTSCHED_CACHE_DIR": str(tmp_path)},
        cwd=pytestconfig.rootpath,
        check=True,
    )


def test_the_digest_covers_each_file_that_compiled_code_takes_a_name_from():
    sources = kernel_cache.kernel_sources()
    modules = set()
    for body in (ast.parse(path.read_text()).body for path in sources):
        imports = (node for node in body if isinstance(node, ast.ImportFrom) and "rtsched" in node.module)
        homes = {alias.name: node.module for node in imports for alias in node.names}
        for node in body:
            if {"kernel", "step", "inlined"} & set(map(ast.unparse, getattr(node, "decorator_list", ()))):
                modules |= {homes.get(getattr(part, "id", None)) for part in ast.walk(node)} - {None}
    assert "rtsched.problem.objective" in modules
    assert {Path(import_module(name).__file__) for name in modules} <= set(sources)


def test_a_kernel_cannot_call_another(folder):
    inner = kernel(double)
    with pytest.raises(TypeError, match="make it a step"):
        kernel(lambda number: inner(number))(1)
