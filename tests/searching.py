"""Running a search in this process, with the tasks coming back in any order."""

import random

from rtsched.problem import figures
from rtsched.problem.checker import require_valid
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search


def new_search(instance, *, effort=300, **settings):
    parameters = {"effort": effort} if settings.get("algorithm", "grasp") == "grasp" else {}
    return Search(instance, SearchSettings(**settings, parameters=parameters))


def steps_of(search, *, workers=1, order=0, seconds_a_task=0.0):
    """Each step as it is taken. Time is made up: it passes only between tasks."""
    rng, in_flight, elapsed = random.Random(order), [], 0.0
    while not search.finished(elapsed):
        while len(in_flight) < workers and (task := search.next_task(elapsed)):
            in_flight.append(task)
        task = in_flight.pop(rng.randrange(len(in_flight)))
        elapsed += seconds_a_task
        yield search.absorb(task, task.run(), elapsed)


def finish(search, **running):
    """The score of the search's schedule, worked out from its sessions once they are checked."""
    list(steps_of(search, **running))
    schedule = search.schedule()
    require_valid(search.instance, schedule)
    return figures.score(search.instance, schedule)
