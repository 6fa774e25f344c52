"""Run a solve and a study by cluster/slurm.sh, under a real Slurm with two nodes and no network.

Usage, as root:  python -m scripts.try_slurm
It needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
It fails unless both nodes work on each job, and the study's tables are those of one worker.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from rtsched.examples import EXAMPLE
from rtsched.execution.pools import sandbox
from rtsched.execution.pools.processes import adopt_orphans, end_descendants
from rtsched.search.cache_root import cache_root
from rtsched.storage.reader import open_run
from scripts import small_study

SCRIPT = Path(__file__).parents[1] / "cluster" / "slurm.sh"
NODES = ("first", "second")
JOB_SECONDS = 600
CONFIGURATION = """
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
NodeName=first NodeHostname=first NodeAddr=127.0.0.1 Port=17001
NodeName=second NodeHostname=second NodeAddr=127.0.0.1 Port=17002
PartitionName=all Nodes=ALL Default=YES State=UP
"""
RAY_ON_LOOPBACK = """#!{python}
# While Ray is kept on loopback, its command refuses to start a second node. Only that refusal is lifted.
import types
from ray.scripts import scripts
scripts.ray_constants = types.SimpleNamespace(**vars(scripts.ray_constants) | dict(ENABLE_RAY_CLUSTER=True))
scripts.main()
"""


def start_slurm(folder: Path) -> None:
    """Start munge, the controller and the nodes, and point this process's environment at them."""
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, host=os.uname().nodename))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed"))
    subprocess.run(["munged", "--force", f"--socket={folder}/munge.socket", *files], check=True)
    subprocess.run(["slurmctld"], check=True)
    for node in NODES:
        subprocess.run(["slurmd", "-N", node], check=True)


def run_job(folder: Path, *arguments: str | Path, **variables: str) -> None:
    """Submit a job from this folder, and wait for it to end."""
    (folder / "ray").write_text(RAY_ON_LOOPBACK.format(python=sys.executable))
    (folder / "ray").chmod(0o755)
    environment = os.environ | sandbox.LOOPBACK_ONLY | sandbox.OWN_CODE_ONLY | variables
    environment["PATH"] = os.pathsep.join((str(folder), os.path.dirname(sys.executable), os.environ["PATH"]))
    environment["RTSCHED_CACHE_DIR"] = str(cache_root())
    submit = ["sbatch", "--wait", f"--nodes={len(NODES)}", f"--output={folder}/job.log", SCRIPT]
    try:
        subprocess.run([*submit, *arguments], cwd=folder, env=environment, check=True, timeout=JOB_SECONDS)
    finally:
        for log in folder.glob("job.log"):
            print(log.read_text())


def try_solve(folder: Path) -> None:
    """It is so short that it would end on the head alone, if it did not wait for the other node."""
    run_job(folder, EXAMPLE, "--algorithm", "vega-sa", "--iterations", "8", "--out", "run")
    nodes = set(open_run(folder / "run").iterations["node"].to_pylist())
    small_study.require(len(nodes) == len(NODES), f"only {len(nodes)} of {len(NODES)} nodes did work")


def try_study(folder: Path) -> None:
    """Each node has one core, and no trial of the outside algorithm may end until each node is in one."""
    expected = small_study.run_on_one_worker(folder / "alone")
    small_study.write_study(folder)
    gate = small_study.Gate(folder, calls=0)

    def open_gate() -> None:
        while len(gate.calls) < len(NODES):
            time.sleep(0.1)
        gate.allow(sys.maxsize)

    threading.Thread(target=open_gate, daemon=True).start()
    variables = {"GATE": str(folder), "RAY_OVERRIDE_RESOURCES": '{"CPU": 1}'}
    run_job(folder, "experiment", "study.toml", "--out", "study", **variables)
    small_study.require_same_tables(folder / "study", expected)


def main() -> None:
    if sys.argv[1:] != ["--isolated"]:
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-m", "scripts.try_slurm", "--isolated"])
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # Slurm finds no address at all on a machine whose only one is 127.0.0.1.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    adopt_orphans()
    folder = Path(tempfile.mkdtemp(prefix="rtsched-slurm-"))
    began = time.perf_counter()
    try:
        start_slurm(folder)
        try_solve(folder)
        try_study(folder)
    except subprocess.SubprocessError:
        for log in folder.glob("slurm*.log"):
            print(log.read_text(), file=sys.stderr)
        raise
    finally:
        end_descendants(psutil.Process())
        shutil.rmtree(folder, ignore_errors=True)
    print(f"The solve and the study each ran on every node, in {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
