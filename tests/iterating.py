"""One iteration of an algorithm that needs no prices, with its schedule checked."""

from typing import NamedTuple

from rtsched.problem import figures
from rtsched.problem.checker import require_valid
from rtsched.problem.objective import Score
from rtsched.problem.schedule import Schedule
from rtsched.search.algorithm import Iteration
from rtsched.search.algorithms import find_algorithm
from rtsched.search.model.decode import decode
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline


class Outcome(NamedTuple):
    schedule: Schedule
    score: Score
    moves: int
    optimal: bool

    def days(self):
        return {name: [one.day for one in sessions] for name, sessions in self.schedule.by_course().items()}


def iterate(name, instance, *, seed=1, seconds=None, **parameters):
    algorithm = find_algorithm(name)
    instance, arrays = encode_far_enough(instance)
    settings = algorithm.parameters(**parameters)
    attempt = algorithm.iterate(
        Iteration(arrays, instance.objective, settings, new_random_state(seed), Deadline(seconds))
    )
    schedule = decode(instance, arrays, attempt.plan)
    require_valid(instance, schedule)
    return Outcome(schedule, figures.score(instance, schedule), attempt.moves, attempt.optimal)
