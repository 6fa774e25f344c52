"""A stored run tells which release wrote it, so no later release may have the same version."""

import json
import tomllib

import pyarrow.parquet as pq
import pytest
from packaging.version import Version

from tests.release.records import HERE, RELEASES


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_version_is_above_those_that_a_release_stored(release):
    files = [*release.rglob("run.parquet"), *release.rglob("experiment.parquet")]
    stored = [json.loads(pq.read_table(file)["versions"][0].as_py())["rtsched"] for file in files]
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]
    assert Version(project["version"]) > max(map(Version, stored))
