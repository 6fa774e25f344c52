"""The README and the tutorials, followed as typed, with rtsched installed outside the checkout."""

import os
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    "README.md": "demo/appointments.xlsx",
    "docs/start/planner.md": "demo/record-copy.sqlite",
    "docs/start/researcher.md": "study/runs/compare/report.html",
}
"""Each with a file that one of its last steps leaves."""
WITHOUT_INSTALLING = """#!/bin/sh
case "$*" in
    pytest) ;;
    "rtsched-dist --workers 32") exec "$@" --time-limit 1 ;;
    "rtsched serve --demo") exec python scripts/open_app.py "$@" --port 0 ;;
    *) exec "$@" ;;
esac
"""
"""Stands in for scripts/run, which needs the network. These tests do not run themselves, and the first
command is cut short of its half a minute. scripts/benchmark_first_run.py runs that one in full."""
OPEN_APP = """
import subprocess, sys, urllib.request as web
with subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, text=True) as server:
    try:
        address = server.stdout.readline().strip()
        browser = web.build_opener(web.HTTPCookieProcessor(), web.ProxyHandler({}))
        assert b"Patients to phone" in browser.open(address).read()
        assert b"--ink" in browser.open(address.partition("?")[0] + "static/app.css").read()
    finally:
        server.terminate()
sys.exit(server.returncode)
"""
"""Stands in for the reader, who opens the address and then stops the server."""


def repository(folder):
    """The URL of a git repository that holds the work tree as it stands."""
    git = ["git", f"--git-dir={folder}", f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email="]
    unset = {"PATH": os.environ["PATH"]}  # The user's own settings may ask for a signature.
    for step in ("init -q", "add -A", "commit -qm all"):
        subprocess.run([*git, *step.split()], cwd=ROOT, env=unset, check=True)
    return f"git+file://localhost{folder}"  # Older pips refuse a requirement's URL without a host.


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Of a shell in which pip has built a wheel from a git URL, and installed it. Libraries are borrowed."""
    folder = tmp_path_factory.mktemp("installed")
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    shell = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    shell |= {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    install = "install --quiet --no-index --no-deps --no-build-isolation --no-cache-dir --ignore-installed"
    source = f"rtsched[report] @ {repository(tmp_path_factory.mktemp('repository'))}"
    subprocess.run(["python", "-m", "pip", *install.split(), source], env=shell, cwd=folder, check=True)
    assert (folder / "bin" / "rtsched").is_file() and (folder / "bin" / "rtsched-dist").is_file()
    where = ["python", "-c", "import rtsched; print(rtsched.__file__)"]
    assert subprocess.check_output(where, env=shell, cwd=folder, text=True).startswith(str(packages))
    return shell


@pytest.mark.parametrize("page", PAGES)
def test_every_step_works_as_typed(page, environment, tmp_path):
    script = tmp_path / "scripts" / "run"
    script.parent.mkdir()
    script.write_text(WITHOUT_INSTALLING)
    script.with_name("open_app.py").write_text(OPEN_APP)
    script.chmod(0o700)
    player = ["python", ROOT / "scripts" / "play_page.py", ROOT / page]
    ended = subprocess.run(player, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "Warning" not in ended.stderr
    assert (tmp_path / PAGES[page]).is_file()
