"""Hosts on one machine, each with a network card, a name, processes and a disk of its own. It needs root.

Their namespaces have no names, so each is gone once its last process has ended.
"""

import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import psutil

from rtsched.execution.pools.processes import end_descendants, stop_descendants
from rtsched.execution.pools.sandbox import OWN_CODE_ONLY, THREAD_COUNTS
from rtsched.search.kernel_cache import cache_folder

BRIDGE = "switch"
NAMESPACES = ["--net", "--mount", "--uts", "--ipc", "--pid"]
BOOT = """
name=$1 disk=$2 home=$3; shift 3
hostname "$name"
mount --bind "$disk/hosts" /etc/hosts
mount --bind /dev/null /etc/resolv.conf
mount -t tmpfs tmpfs /dev/shm
mount --bind "$disk" "$home"
for shared; do mount -o remount,bind,ro "$shared"; done
echo up
while read -r _; do :; done
"""
"""A host's first process. Its disk covers the folder of all disks, and it can only read the machine's."""


class Network:
    """A bridge with no way out, in this process's network namespace, which must be a new one."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self.folder = folder
        self.addresses = {name: f"192.0.2.{number}" for number, name in enumerate(names, 1)}
        self.environment = {
            "PATH": os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"])),
            "PYTHONPATH": str(Path(__file__).resolve().parents[1]),
            **dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), str(folder)),
            **dict.fromkeys(THREAD_COUNTS, "1"),
            **OWN_CODE_ONLY,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        }
        _ip("link", "add", "name", BRIDGE, "up", "type", "bridge")


class Host:
    """A host that has just been switched on. Its disk is that of any earlier host of this name."""

    def __init__(self, network: Network, name: str) -> None:
        self.name = name
        self.address = network.addresses[name]
        self.disk = network.folder / name
        """Its home, as this process sees it."""
        self._network = network
        if not self.disk.exists():
            self._install()
        shared = {mount.mountpoint for mount in psutil.disk_partitions()} | {"/"}
        unshare = ["unshare", *NAMESPACES, "--fork", "--kill-child", "--mount-proc"]
        boot = ["bash", "-euc", BOOT, "bash", name, self.disk, network.folder, *shared]
        keeper = subprocess.Popen([*unshare, *boot], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not keeper.stdout.readline():
            raise RuntimeError(f"{name} did not boot")
        self._started = [keeper]
        (self._first,) = psutil.Process(keeper.pid).children()
        self._port = f"port{self._first.pid}"
        card = ["peer", "name", "eth0", "netns", str(self._first.pid)]
        _ip("link", "add", "name", self._port, "master", BRIDGE, "up", "type", "veth", *card)
        connect = f"ip link set lo up && ip address add {self.address}/24 dev eth0 && ip link set eth0 up"
        if not self.finds(connect):
            raise RuntimeError(f"{name} has no network")

    def start(self, *command: str, log: str, **variables: str) -> subprocess.Popen:
        """Start a command in its home. What it prints is added to the file `log` there."""
        enter = ["nsenter", f"--target={self._first.pid}", *NAMESPACES, "env", "-C", self._network.folder]
        environment = self._network.environment | variables
        with (self.disk / log).open("a") as file:
            process = subprocess.Popen(
                [*enter, *command], stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=environment
            )
        self._started.append(process)
        return process

    def finds(self, condition: str) -> bool:
        """Whether a shell command succeeds on it."""
        return self.start("sh", "-c", condition, log="shell.log").wait() == 0

    def cut_off(self) -> None:
        """Take it off the bridge. Its link stays up, and its packets vanish."""
        _ip("link", "set", self._port, "nomaster")

    def freeze(self) -> set[psutil.Process]:
        """Send SIGSTOP to each of its processes, and return them."""
        return set().union(*map(stop_descendants, self._running()))

    def switch_off(self) -> None:
        """Send SIGKILL to each of its processes."""
        self.freeze()
        for process in self._running():
            end_descendants(process)
            process.kill()
        for process in self._started:
            process.wait()
        # Its namespace lingers while sockets try to close, and would answer for the next host's address.
        subprocess.run(["ip", "link", "delete", self._port], stderr=subprocess.DEVNULL)

    def _running(self) -> list[psutil.Process]:
        return [psutil.Process(process.pid) for process in self._started if process.poll() is None]

    def _install(self) -> None:
        """Its disk begins as the image's home does."""
        shutil.copytree(cache_folder(), self.disk / ".cache" / "rtsched" / cache_folder().name)
        (self.disk / "ray_bootstrap_config.yaml").write_text("provider:\n  type: local\n")
        addresses = {"localhost": "127.0.0.1"} | self._network.addresses
        (self.disk / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in addresses.items()))


def _ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)
