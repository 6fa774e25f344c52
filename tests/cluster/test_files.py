"""The files for clusters that cannot be started here."""

import json
import shlex
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import yaml

from tests.programs import rtsched

CLUSTER = Path(__file__).parents[2] / "cluster"
AWS = yaml.safe_load((CLUSTER / "aws.yaml").read_text())
RAY_JOB = yaml.safe_load((CLUSTER / "rayjob.yaml").read_text())["spec"]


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


def test_the_ray_job_names_the_tested_ray_and_real_options():
    assert RAY_JOB["rayClusterSpec"]["rayVersion"] == version("ray")
    _, *arguments = shlex.split(RAY_JOB["entrypoint"])
    assert rtsched("solve", *arguments).refusal() == "error: /data/input.rad: no such file"


def test_the_ray_jobs_pods_fit_kubernetes_schema():
    cluster = RAY_JOB["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "node"}, **group["template"]}
        kubernetes_validate.validate(pod, kubernetes_validate.latest_version(), strict=True)
