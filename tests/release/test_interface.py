"""A program written against a release keeps working: names may be added, and none may be lost."""

import csv
import fnmatch
import json
import shutil
import subprocess
import sysconfig
import tomllib
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import rtsched
from tests import programs
from tests.release import fixed_seed, interface
from tests.release.records import FORMAT_1, INPUTS, RELEASES, of_every_release, recorded

FLAGS, STATUSES, JSON_KEYS, COLUMNS, CONFIG_KEYS, SIGNATURES, ATTRIBUTES = (
    of_every_release("interface.json", section)
    for section in ("flags", "statuses", "json_keys", "columns", "config_keys", "signatures", "attributes")
)
EVERY_KEY = INPUTS / "every-key"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(INPUTS, tmp_path_factory.mktemp("interface") / "inputs")


@pytest.fixture(scope="module")
def ended(folder):
    with programs.plots_left_blank():
        return interface.run_json_commands(folder, len(RELEASES))


@pytest.fixture(scope="module")
def signatures():
    return interface.signatures()


def own_name(name):
    """`solve`, of `format-1/solve`."""
    return name.partition("/")[2]


def with_values(flags):
    """Every flag is parsed before `--help` ends the command, and no value is looked at."""
    return ["--help", *(flag + "1" if flag.endswith("=") else flag for flag in flags)]


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_takes_every_released_flag(name):
    command, flags = own_name(name), with_values(FLAGS[name])
    asked = programs.rtsched(command, *flags)
    assert asked.status == 0, asked.err
    assert programs.rtsched(command, *flags, "--never-released").status == 2


def test_both_programs_are_installed():
    scripts = Path(sysconfig.get_path("scripts"))
    subprocess.run(
        [scripts / "rtsched-dist", *with_values(FLAGS["format-1/solve"] + FLAGS["format-2/solve"])],
        check=True,
    )
    assert subprocess.check_output([scripts / "rtsched", "--version"], text=True).startswith("rtsched ")


@pytest.mark.parametrize("name", JSON_KEYS)
def test_a_command_ends_as_it_did_and_prints_every_released_key(name, ended):
    now = ended[own_name(name)]
    assert now.status == STATUSES[name], now.err
    assert set(JSON_KEYS[name]) - interface.json_keys(json.loads(now.out)) == set()


@pytest.mark.parametrize("name", COLUMNS)
def test_a_new_folder_has_every_released_column(name, folder, ended):
    assert set(COLUMNS[name]) - interface.stored_columns(folder / own_name(name)) == set()


def test_the_files_that_these_tests_read_use_every_released_key():
    def keys_in(*names):
        return interface.toml_keys(
            [tomllib.loads((EVERY_KEY / f"{name}.toml").read_text()) for name in names]
        )

    def header_of(name):
        return next(csv.reader((EVERY_KEY / name).read_text().splitlines()))

    used = {name: keys_in(name) for name in ("parameters", "profile", "ranges")}
    used["settings"] = keys_in("settings", "settings-2")
    used["algorithms"] = fixed_seed.ALGORITHMS
    used["experiment"] = keys_in("experiment", "floor", "experiment-2")
    used["clinic"] = keys_in("clinic", "department", "clinic-2")
    used["courses"] = header_of("courses.csv") + header_of("courses-2.csv")
    used["bookings"] = header_of("bookings.csv") + header_of("bookings-2.csv")
    for name, keys in CONFIG_KEYS.items():
        assert [key for key in keys if not fnmatch.filter(used[own_name(name)], key)] == []


@pytest.mark.parametrize("given_as", ["config", "keywords"])
def test_every_released_setting_takes_effect(given_as, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = EVERY_KEY / "settings.toml"
    settings = tomllib.loads(file.read_text())
    result = rtsched.solve(INPUTS / "light.rad", **({"config": file} if given_as == "config" else settings))
    (row,) = pq.read_table("configured/run.parquet").to_pylist()
    for name in [
        "algorithm",
        "rules",
        "horizon",
        "objective",
        "min_assigned",
        "time_limit",
        "polish",
        "seed",
        "workers",
    ]:
        assert row[name] == settings[name]
    assert (row["iteration_limit"], row["assigned_bound"]) == (1, None)
    assert result.instance.objective.weights == (5, 2, 1)


@pytest.mark.parametrize("policy", ["asap", "jip", "reserve=20", "rason=1", "grasp", "lookahead=3"])
def test_every_released_policy_plans_a_morning(policy):
    assert rtsched.solve(INPUTS / "clinic.toml", today="2026-03-02", policy=policy).assigned > 0


@pytest.mark.parametrize("profile", ["cl", "uk", "it", "fr", "vega"])
def test_every_released_profile_generates(profile, tmp_path):
    programs.rtsched("generate", "--profile", profile, "--days", 5, "--out", tmp_path / "made.rad")
    assert rtsched.read(tmp_path / "made.rad").days == 5


def test_the_same_options_generate_the_same_file(tmp_path):
    options = ("--profile", EVERY_KEY / "profile.toml", "--days", 21, "--arrivals", 11)
    programs.rtsched("generate", *options, "--out", tmp_path / "week.rad")
    assert (tmp_path / "week.rad").read_text() == (INPUTS / "week.rad").read_text()


def test_a_clinic_with_every_released_key_and_field_means_what_it_meant():
    assert interface.clinic_as_read() == recorded(FORMAT_1 / "interface.json")["clinic_as_read"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_python_name_is_exported(release):
    for name in recorded(release / "interface.json")["exported"]:
        assert name in rtsched.__all__ and callable(getattr(rtsched, name))
    assert issubclass(rtsched.InputError, ValueError)
    assert issubclass(rtsched.RunError, RuntimeError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_released_way_to_call_still_fits(name, signatures):
    was, now = SIGNATURES[name], signatures[own_name(name)]
    assert now["by_position"][: len(was["by_position"])] == was["by_position"]
    assert set(was["by_name"]) <= set(now["by_name"])
    assert set(now["needed"]) <= set(was["needed"])


def test_the_exported_objects_have_every_released_attribute():
    now = {name: interface.attributes(value, name) for name, value in interface.python_objects().items()}
    for name, paths in ATTRIBUTES.items():
        assert set(paths) - now[own_name(name)] == set()
