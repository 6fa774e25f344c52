"""Build cluster/Dockerfile without Docker, and run the study of cluster/rayjob.yaml in it, with no network.

Usage, as root:  python -m scripts.try_image [--keep DIR]
It needs Debian's buildah, debootstrap and iproute2. In the place of the Dockerfile's base stands this
machine's Debian with its Python. Packages come from wherever this machine's apt and pip get them.
"""

import argparse
import ast
import os
import platform
import shutil
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from rtsched.execution.pools.sandbox import LOOPBACK_ONLY
from scripts.small_study import require, require_same_tables, write_study

PROJECT = Path(__file__).parents[1]
BASE, IMAGE = "localhost/stand-in", "localhost/rtsched"
PIP_SETTINGS = ("index-url", "trusted-host", "proxy")
RUN_SECONDS = 900
NO_NETWORK = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
"""With process ids of its own too, so that Ray ends with the command."""
IN_THE_IMAGE = """
export RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \\n')
kernels() { find ~/.cache/rtsched -name '*.kernel' -printf '%p %T@\\n' | sort; }
kernels >kernels-before
python -c 'import boto3'
rtsched experiment study.toml --workers 1 --out runs/alone >/dev/null
rtsched generate --days 6 --out other.rad
rtsched tune example.rad other.rad --trials 3 --time-limit 0.2 --workers 1 --seeds 1
ray start --head --num-cpus 2 --object-store-memory 100000000 --dashboard-host 127.0.0.1
ray job submit --address http://127.0.0.1:8265 -- "$@"
kernels >kernels-after
"""


def buildah(folder: Path, *arguments: str | Path) -> list[str | Path]:
    """The command, with its images in this folder and not among the machine's own."""
    return ["buildah", "--root", folder / "images", "--runroot", folder / "running", *arguments]


def output_of(command: list[str | Path]) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def debian_mirror(release: str) -> str:
    wanted = ("Origin: Debian", f"Codename: {release}")
    mirrors = output_of(["apt-get", "indextargets", "--format", "$(REPO_URI)", *wanted]).split()
    require(bool(mirrors), f"apt knows no mirror of Debian {release}; run apt-get update")
    return mirrors[0]


def pip_settings() -> dict[str, str]:
    """This machine's, whether they are in a file or in the environment."""
    lines = output_of([sys.executable, "-m", "pip", "config", "list"]).splitlines()
    # Those of the environment come first, and overrule the others.
    pairs = (line.partition(".")[2].split("=", 1) for line in reversed(lines))
    return {name: ast.literal_eval(value) for name, value in pairs}


def make_base(folder: Path) -> None:
    """As in Python's own image, `python` and `pip` are in /usr/local."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    container = output_of(buildah(folder, "from", "scratch"))
    root = Path(output_of(buildah(folder, "mount", container)))
    packages = "--include=ca-certificates,python3-venv"
    output_of(["debootstrap", "--variant=minbase", packages, release, root, debian_mirror(release)])
    output_of(["chroot", root, "/usr/bin/python3", "-m", "venv", "/usr/local"])
    settings = pip_settings()
    shutil.copy(settings.get("cert") or ssl.get_default_verify_paths().cafile, root / "etc/pip.crt")
    lines = [f"{name} = {settings[name]}\n" for name in PIP_SETTINGS if name in settings]
    (root / "etc/pip.conf").write_text("".join(["[global]\n", "cert = /etc/pip.crt\n", *lines]))
    output_of(buildah(folder, "config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", container))
    output_of(buildah(folder, "commit", "--quiet", "--rm", container, BASE))


def build_image(folder: Path) -> None:
    dockerfile = PROJECT / "cluster" / "Dockerfile"
    files = ["--file", dockerfile, "--ignorefile", f"{dockerfile}.dockerignore"]
    options = ["--isolation", "chroot", "--layers", "--pull-never", "--from", BASE, "--tag", IMAGE]
    subprocess.run(buildah(folder, "build", *options, *files, PROJECT), check=True)


def run_study(folder: Path) -> None:
    """As KubeRay would: through the job server, as the image's user, with the files on a volume."""
    job = yaml.safe_load((PROJECT / "cluster" / "rayjob.yaml").read_text())["spec"]
    (head,) = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    volume = Path(tempfile.mkdtemp(prefix="volume-", dir=folder))
    write_study(volume)
    os.chown(volume, 1000, 1000)
    options = ["--isolation", "chroot", "--workingdir", head["workingDir"]]
    options += ["--volume", f"{volume}:{head['volumeMounts'][0]['mountPath']}"]
    options += [f"--env={name}={value}" for name, value in LOOPBACK_ONLY.items()]
    container = output_of(buildah(folder, "from", "--pull-never", IMAGE))
    script = ["bash", "-euc", IN_THE_IMAGE, "bash", *job["entrypoint"].split()]
    with_loopback = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    try:
        command = [*NO_NETWORK, *with_loopback, *buildah(folder, "run", *options, container, *script)]
        subprocess.run(command, stdin=subprocess.DEVNULL, check=True, timeout=RUN_SECONDS)
    finally:
        output_of(buildah(folder, "rm", container))
    require_same_tables(volume / "runs" / "study", volume / "runs" / "alone")
    require((volume / "runs" / "study" / "report.html").exists(), "the volume should hold the report")
    before, after = ((volume / f"kernels-{when}").read_text().splitlines() for when in ("before", "after"))
    require(bool(before) and before == after, "the image should hold every kernel that a study needs")
    print(f"The image holds {len(before)} kernels, and none had to be compiled.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the images here, for a later build")
    kept = parser.parse_args().keep
    with tempfile.TemporaryDirectory(prefix="rtsched-image-") as scratch:
        folder = Path(kept or scratch).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        has_base = BASE in output_of(buildah(folder, "images", "--format", "{{.Name}}")).split()
        try:
            for step in (make_base, build_image, run_study)[has_base:]:
                began = time.perf_counter()
                step(folder)
                print(f"{step.__name__} took {time.perf_counter() - began:.0f} s.", flush=True)
        finally:
            output_of(buildah(folder, "rm", "--all"))  # Only this folder's. It unmounts them.


if __name__ == "__main__":
    main()
