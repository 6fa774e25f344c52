"""The files for clusters that cannot be started here."""

import json
import os
import re
import shlex
import subprocess
import tomllib
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from tests.programs import rtsched

CLUSTER = Path(__file__).parents[2] / "cluster"
AWS = yaml.safe_load((CLUSTER / "aws.yaml").read_text())
RAY_JOB = yaml.safe_load((CLUSTER / "rayjob.yaml").read_text())["spec"]
(HEAD,) = RAY_JOB["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
STAND_INS = {"srun": ":", "sinfo": "echo 127.0.0.1", "ray": ":", "rtsched": 'printf "%s\\n" "$@"'}
"""For the programs that slurm.sh calls. scripts/try_slurm.py runs it with the real ones."""


def test_the_launcher_file_fits_rays_schema():
    jsonschema.validate(AWS, json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text()))


def test_each_aws_node_fits_the_schema_of_ec2s_run_instances():
    from botocore.session import get_session
    from botocore.validate import validate_parameters

    shape = get_session().get_service_model("ec2").operation_model("RunInstances").input_shape
    for node in AWS["available_node_types"].values():
        validate_parameters(node["node_config"] | {"MinCount": 1, "MaxCount": 1}, shape)


def test_tokens_are_on_and_no_node_faces_the_internet():
    assert AWS["auth_mode"] == RAY_JOB["rayClusterSpec"]["authOptions"]["mode"] == "token"
    assert RAY_JOB["rayClusterSpec"]["headGroupSpec"]["serviceType"] == "ClusterIP"
    for node in AWS["available_node_types"].values():
        assert [card["AssociatePublicIpAddress"] for card in node["node_config"]["NetworkInterfaces"]] == [
            False
        ]


def test_the_job_server_on_aws_is_on_loopback():
    (start,) = AWS["head_start_ray_commands"]
    assert [word for word in start.split() if "dashboard" in word] == ["--dashboard-host=127.0.0.1"]


def test_each_driver_is_told_the_region_for_s3():
    """Otherwise the library for S3 asks a metadata address, which a container may not reach."""
    assert f"--env=AWS_REGION={AWS['provider']['region']}" in AWS["docker"]["run_options"]
    assert "AWS_REGION" in [variable["name"] for variable in HEAD["env"]]


def test_the_image_has_the_extras_that_studies_and_jobs_need():
    project = tomllib.loads((CLUSTER.parent / "pyproject.toml").read_text())["project"]
    installed = re.search(r"/opt/rtsched\[(.*)\]", (CLUSTER / "Dockerfile").read_text())[1]
    assert {"cluster", "report", "tune"} <= set(installed.split(",")) <= set(project["optional-dependencies"])


def test_the_ray_job_names_the_tested_ray_and_its_autoscaler():
    assert RAY_JOB["rayClusterSpec"]["rayVersion"] == version("ray")
    assert RAY_JOB["rayClusterSpec"]["autoscalerOptions"]["version"] == "v2"


def test_the_ray_jobs_study_and_solve_have_real_options_and_keep_their_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"entrypoint: rtsched (.*)", (CLUSTER / "rayjob.yaml").read_text())
    commands = [shlex.split(line) for line in lines]
    assert [command[0] for command in commands] == ["solve", "experiment"]
    for command in commands:
        assert rtsched(*command).refusal() == f"error: {command[1]}: no such file"
        assert "--resume" in command
        assert not os.path.isabs(command[command.index("--out") + 1])
    (mount,) = HEAD["volumeMounts"]
    (volume,) = RAY_JOB["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["volumes"]
    assert (mount["name"], mount["mountPath"]) == (volume["name"], HEAD["workingDir"])
    assert "persistentVolumeClaim" in volume


@pytest.mark.parametrize(
    ("given", "run"),
    [
        ("'my week.rad' --out kept", "solve 'my week.rad' --out kept --resume"),
        ("solve week.rad --out kept", "solve week.rad --out kept --resume"),
        ("experiment study.toml", "experiment study.toml --resume"),
        ("tune week.rad", "tune week.rad"),
        ("simulate week.rad --policy asap", "simulate week.rad --policy asap"),
        ("front week.rad", "front week.rad"),
    ],
)
def test_slurm_runs_each_command_and_resumes_those_that_can(given, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    job = {"SLURM_JOB_NUM_NODES": "2", "SLURM_JOB_ID": "7", "SLURMD_NODENAME": "first"}
    environment = os.environ | job | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    script = ["bash", CLUSTER / "slurm.sh", *shlex.split(given)]
    arguments = subprocess.check_output(script, env=environment, text=True).splitlines()
    assert arguments == [*shlex.split(run), "--address", "127.0.0.1:20007"]
    missing = (f"error: {arguments[1]}: no such file", f"error: no file matches {arguments[1]}")
    assert rtsched(*arguments).refusal() in missing


def test_the_ray_jobs_pods_fit_kubernetes_schema():
    cluster = RAY_JOB["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "node"}, **group["template"]}
        kubernetes_validate.validate(pod, kubernetes_validate.latest_version(), strict=True)
