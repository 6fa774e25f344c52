"""Run cluster/slurm.sh under a real Slurm with two nodes, in an empty network namespace.

Usage, as root:  python -m scripts.try_slurm
It needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2. It fails unless both nodes did work.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rtsched.examples import EXAMPLE
from rtsched.execution.pools import sandbox
from rtsched.execution.pools.processes import adopt_orphans, end_descendants
from rtsched.search.cache_root import cache_root
from rtsched.storage.reader import open_run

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


def run_job(folder: Path) -> None:
    """Submit a run so short that it would end on the head alone, if it did not wait for the other node."""
    (folder / "ray").write_text(RAY_ON_LOOPBACK.format(python=sys.executable))
    (folder / "ray").chmod(0o755)
    environment = os.environ | sandbox.LOOPBACK_ONLY | sandbox.OWN_CODE_ONLY
    environment["PATH"] = os.pathsep.join((str(folder), os.path.dirname(sys.executable), os.environ["PATH"]))
    environment["RTSCHED_CACHE_DIR"] = str(cache_root())
    solve = [EXAMPLE, "--algorithm", "vega-sa", "--iterations", "8", "--out", folder / "run"]
    submit = ["sbatch", "--wait", f"--nodes={len(NODES)}", f"--output={folder}/job.log", SCRIPT, *solve]
    try:
        subprocess.run(submit, env=environment, check=True, timeout=JOB_SECONDS)
    finally:
        for log in folder.glob("job.log"):
            print(log.read_text())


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
        run_job(folder)
        nodes = set(open_run(folder / "run").iterations["node"].to_pylist())
    except subprocess.SubprocessError:
        for log in folder.glob("slurm*.log"):
            print(log.read_text(), file=sys.stderr)
        raise
    finally:
        end_descendants(psutil.Process())
        shutil.rmtree(folder, ignore_errors=True)
    print(f"Iterations ran on {len(nodes)} of {len(NODES)} nodes, in {time.perf_counter() - began:.0f} s.")
    sys.exit(len(nodes) != len(NODES))


if __name__ == "__main__":
    main()
