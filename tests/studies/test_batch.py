from rtsched.execution.pools.pool import InProcessPool
from rtsched.studies.batch import run_each


class ThreeAtOnce(InProcessPool):
    workers = 3


def test_a_call_is_drawn_when_a_worker_is_free():
    finished, finished_when_drawn = {}, []

    def calls():
        for number in range(5):
            finished_when_drawn.append(len(finished))
            yield number, (2, number)

    run_each(ThreeAtOnce(), pow, calls(), finished.__setitem__)
    assert finished == {0: 1, 1: 2, 2: 4, 3: 8, 4: 16}
    assert finished_when_drawn == [0, 0, 0, 1, 2]
