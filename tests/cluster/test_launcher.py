"""Ray's own launcher on aws.yaml, with moto for AWS and a mock for the machine. No socket is opened."""

import json
import re
import shlex
import subprocess
from functools import partial
from pathlib import Path

import boto3
import pytest
import yaml
from moto import mock_aws

CLUSTER = Path(__file__).parents[2] / "cluster"
DOCKERFILE = (CLUSTER / "Dockerfile").read_text()
IMAGE_VARIABLES = " ".join(re.findall(r"^ENV (.*)", DOCKERFILE, re.MULTILINE)).split()
USERS_HOME = "/home/" + re.search(r"useradd --create-home --uid 1000 (\w+)", DOCKERFILE)[1]
INSTANCE_TYPES = [
    {"InstanceType": name, "VCpuInfo": {"DefaultVCpus": cores}, "MemoryInfo": {"SizeInMiB": 16384}}
    for name, cores in (("m7a.xlarge", 4), ("c7a.4xlarge", 16))
]
CONTAINER = """
ulimit() { :; }
pgrep() { [ -e running ]; }
ray() { [ "$1" = start ] && [ ! -e running ] && echo "$@" >running; }
"""
"""Its programs, as far as the start commands use them. As in Ray, a second start fails."""


class Machine:
    """Answers the launcher's ssh commands, as a host with Docker and a private registry would."""

    def __init__(self, folder):
        self.folder = folder
        self.registries = set()
        self.image = None
        self.mounts = []

    def check_call(self, command, **_):
        self.check_output(command)

    def check_output(self, command):
        script = shlex.split(command[-1])[0] if command[0] == "ssh" else ""
        if found := re.search(r"docker login .* ([\w.-]+)\)", script):
            self.registries.add(found[1])
        elif found := re.search(r"docker pull ([\w.-]+)/", script):
            if found[1] not in self.registries:
                raise subprocess.CalledProcessError(1, command)
        elif found := re.search(r"docker run .* (\S+) bash", script):
            self.image = found[1]
            self.mounts = re.findall(r"-v \S+:(\S+)", script)
        elif "ray start" in script:
            in_container = shlex.split(shlex.split(script)[-2])[-1]
            self.run_in_container(in_container[in_container.index("(") :])
        return self._answer(script).encode()

    def run_in_container(self, script):
        subprocess.run(["bash", "-c", CONTAINER + script], cwd=self.folder, check=True)

    def _answer(self, script):
        answers = {
            "command -v docker": "/usr/bin/docker",
            ".State.Running": json.dumps(self.image is not None),
            ".Config.Image": self.image,
            ".Config.Env": json.dumps(IMAGE_VARIABLES),
            ".Mounts": json.dumps([{"Destination": mount} for mount in self.mounts]),
            "printenv HOME": USERS_HOME,
            "/proc/meminfo": "MemAvailable: 16000000 kB",
        }
        return next((answer for question, answer in answers.items() if question in script), "")


@pytest.fixture
def launch_file(tmp_path, monkeypatch):
    """aws.yaml, with its lines marked CHANGE set to what a mock account has."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("MOTO_EC2_LOAD_DEFAULT_AMIS", "false")
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    with mock_aws():
        ec2 = boto3.client("ec2", "eu-west-1")
        vpc = ec2.create_vpc(CidrBlock="127.0.0.0/16")["Vpc"]["VpcId"]
        ids = {
            "subnet": ec2.create_subnet(VpcId=vpc, CidrBlock="127.0.0.0/24")["Subnet"]["SubnetId"],
            "sg": ec2.create_security_group(GroupName="nodes", Description="nodes", VpcId=vpc)["GroupId"],
            "ami": ec2.register_image(Name="ubuntu")["ImageId"],
        }
        boto3.client("iam").create_instance_profile(InstanceProfileName="rtsched-head")
        text = re.sub(r"(\w+)-0{17}", lambda found: ids[found[1]], (CLUSTER / "aws.yaml").read_text())
        (tmp_path / "aws.yaml").write_text(text)
        yield str(tmp_path / "aws.yaml")


def test_ray_up_starts_the_image_with_its_token_and_can_be_repeated(launch_file, tmp_path, monkeypatch):
    from ray.autoscaler._private import commands
    from ray.autoscaler._private.aws import node_provider

    monkeypatch.setattr(node_provider, "TAG_BATCH_DELAY", 0)
    monkeypatch.setattr(node_provider, "list_ec2_instances", lambda *_: INSTANCE_TYPES)  # Slow in moto.
    head = Machine(tmp_path)
    launch = partial(commands.get_or_create_head_node, _runner=head)
    monkeypatch.setattr(commands, "get_or_create_head_node", launch)
    options = {"no_restart": False, "restart_only": False, "yes": True, "no_config_cache": True}
    for _ in range(2):
        commands.create_or_update_cluster(launch_file, None, None, **options)

    assert head.mounts == [f"{USERS_HOME}/.ray/auth_token"]
    assert (
        f"--autoscaling-config={USERS_HOME}/ray_bootstrap_config.yaml" in (tmp_path / "running").read_text()
    )
    (reservation,) = boto3.client("ec2", "eu-west-1").describe_instances()["Reservations"]
    (instance,) = reservation["Instances"]
    assert instance["IamInstanceProfile"]["Arn"].endswith("/rtsched-head")
    assert "PublicIpAddress" not in instance


def test_a_worker_may_pull_the_image_and_starts_ray_once(tmp_path):
    launch = yaml.safe_load((CLUSTER / "aws.yaml").read_text())
    assert "IamInstanceProfile" in launch["available_node_types"]["spot"]["node_config"]
    worker = Machine(tmp_path)
    for command in 2 * launch["worker_start_ray_commands"]:
        worker.run_in_container(f"RAY_HEAD_IP=head; {command}")
    assert (tmp_path / "running").read_text() == "start --address=head:6379\n"
