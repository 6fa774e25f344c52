import numpy as np

from rtsched.search.annealing.annealer import ANY_COST_MULTIPLIER, greedy_descent
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import PATH_NODE, load_plan, new_state
from rtsched.search.model.warm_start import plan_of
from tests.builders import course, instance, schedule, sessions


def test_a_plain_follower_moves_its_leader_and_needs_no_table_of_paths():
    leader = course("main", sessions=2)
    problem = instance(leader, course("boost", due=3, follows="main"))
    arrays = encode(problem)
    beyond_the_table = np.zeros(100, PATH_NODE)  # Kernels do not check their indices.
    state = new_state(arrays, new_random_state(0))._replace(path_nodes=beyond_the_table[:0])
    load_plan(arrays, state, plan_of(problem, arrays, schedule(sessions(leader, 4, 5))))

    greedy_descent(arrays, state, np.array([1]), ANY_COST_MULTIPLIER, 2)

    assert arrays.slots["day"][state.slots].tolist() == [1, 2, 3]
    assert not beyond_the_table.view(np.uint8).any()
