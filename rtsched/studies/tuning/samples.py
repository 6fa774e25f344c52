"""The instances to tune on, and those that are held out."""

from typing import NamedTuple

from rtsched.formats.instance_json import instance_hash
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.search.settings import SearchSettings
from rtsched.studies.generator import Recipe, generate
from rtsched.studies.sources import InstanceReader

COUNTRIES = ("cl", "uk", "it", "fr")
HELD_OUT_EVERY = 3


class Samples(NamedTuple):
    """Two sets of instances with none in common."""

    training: list[Instance]
    held_out: list[Instance]


def gather_samples(
    reader: InstanceReader, training_files: list[str], test_files: list[str], settings: SearchSettings
) -> Samples:
    """Read the training and held-out instances.

    Without files, two instances of each country are generated. Without test files, every third is held out.
    """
    training = _read(reader, training_files)
    held_out = _read(reader, test_files)
    if not training:
        training = _generated(1, 2)
        held_out = held_out or _generated(3, 4)
    elif not held_out:
        if len(training) < 2:
            raise InputError("tuning needs an instance to hold out: name a second one, or add --test")
        aside = range(len(training) - 1, 0, -HELD_OUT_EVERY)
        held_out = [training.pop(place) for place in aside][::-1]
    seen = {instance_hash(instance): instance.name for instance in training}
    for instance in held_out:
        if (twin := seen.get(instance_hash(instance))) is not None:
            raise InputError(f"{instance.name} is held out, but is the same as the training instance {twin}")
    return Samples(
        *([settings.applied_to(instance) for instance in sample] for sample in (training, held_out))
    )


def _read(reader: InstanceReader, patterns: list[str]) -> list[Instance]:
    return [instance for pattern in patterns for instance in reader.matching(pattern)]


def _generated(*seeds: int) -> list[Instance]:
    return [generate(Recipe(profile=country, seed=seed)) for country in COUNTRIES for seed in seeds]
