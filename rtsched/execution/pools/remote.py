"""A pool whose calls run in other processes."""

import pickle
import queue
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from rtsched.execution.pools.backend import SHARED_KEPT, Backend, Capacity, Reply, pickled
from rtsched.execution.pools.pool import Done, Pool, TaskError
from rtsched.execution.pools.printed import show_printed
from rtsched.execution.progress import SILENT
from rtsched.problem.errors import RunError

POLL_SECONDS = 0.5
OVERDUE_SECONDS = 2.0
OVERDUE_FACTOR = 3
"""A call is overdue after OVERDUE_SECONDS plus this many times what calls have lately taken."""
STALLED_SECONDS = 30.0
"""Likewise, the pool is stalled when no call at all has ended for this long, plus as much."""
REJOIN_SECONDS = 600
"""How long a cluster that has lost its last node gets to find another."""
SHORTEST_CALL_SECONDS = 0.001
GATHER_SECONDS = 0.02
PREPARE_ROUNDS = 4
PREPARE_GRACE_SECONDS = 5.0
PREPARE_SECONDS = 180.0
"""Enough for a node to compile."""

_NUMBERS = count()
"""Of tickets and attempts. A backend may outlive its pool, and give the next one a late reply."""


@dataclass
class _Call:
    data: bytes
    shared: tuple[Any, ...]
    attempts: list[int] = field(default_factory=list)
    tried_at: float = 0.0
    may_be_lost: bool = False
    """Whether a node has been lost since it was last tried."""


class RemotePool(Pool):
    """Runs calls on a Ray backend, sends each shared object once, and repeats calls that are overdue.

    A ticket names a call, and an attempt number names one try of it.
    """

    def __init__(
        self,
        backend: Backend,
        workers: int | None = None,
        note: Callable[[str], None] = SILENT.note,
        rejoin_seconds: float = REJOIN_SECONDS,
    ) -> None:
        self._note = note
        self._lost: tuple[str, ...] = ()
        self._backend = backend
        self._workers = workers
        self._rejoin_seconds = rejoin_seconds
        self._without_nodes_since: float | None = None
        self._active_at = time.monotonic()
        """When a call was last started or answered."""
        self._calls: dict[int, _Call] = {}
        self._ticket_of: dict[int, int] = {}
        self._usual_seconds = 0.0
        # Holding each object keeps its id from being used again.
        self._shared: OrderedDict[int, tuple[str, Any]] = OrderedDict()

    @property
    def workers(self) -> int:
        return self._workers or max(1, self._capacity().cores)

    @property
    def is_busy(self) -> bool:
        return bool(self._calls)

    def submit(self, function: Callable[..., Any], *arguments: Any, shared: tuple[Any, ...] = ()) -> int:
        ticket = next(_NUMBERS)
        self._calls[ticket] = _Call(pickled((ticket, function, arguments)), shared)
        self._attempt(ticket)
        return ticket

    def collect(self, timeout: float | None = None) -> Done | None:
        while self._calls:
            self._repeat_overdue_call()
            wait = POLL_SECONDS if timeout is None else timeout
            done = self._next_done(wait - self._let_replies_gather(wait))
            if done is not None:
                self._usual_seconds += (done.seconds - self._usual_seconds) / 4
            if done is not None or timeout is not None:
                return done
        return None

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> None:
        # Ray cannot send a task to a chosen process. A call that sleeps makes the others go elsewhere.
        wanted = max(1, self._cores_in_use())
        prepared: set[tuple[str, int]] = set()
        for round_ in range(PREPARE_ROUNDS):
            for _ in range(wanted):
                self.submit(_call_and_sleep, function, arguments, 0.02 + 0.2 * round_)
            answers = self._all_but_stragglers()
            prepared.update((done.node, done.process) for done in answers)
            if len(prepared) >= wanted or len(answers) < wanted:
                return

    def request_stop(self) -> None:
        self._backend.request_stop()

    def abandon(self) -> None:
        self.request_stop()
        self._forget_calls()
        self._keep_shared(0)

    def _capacity(self) -> Capacity:
        """What Ray has now. The user is told of each node that it has lost."""
        capacity = self._backend.capacity()
        for node in capacity.lost[len(self._lost) :]:
            self._note(f"Lost node {node}. Any tasks that it had are run again.")
            for call in self._calls.values():
                call.may_be_lost = True
        self._lost = capacity.lost
        if capacity.cores:
            self._without_nodes_since = None
        elif capacity.lost:
            self._await_rejoining()
        return capacity

    def _await_rejoining(self) -> None:
        seconds = self._rejoin_seconds
        if self._without_nodes_since is None:
            self._without_nodes_since = time.monotonic()
            self._note(f"The cluster has lost its last node with cores. Waiting up to {seconds:g} s for one.")
        elif time.monotonic() > self._without_nodes_since + seconds:
            raise RunError(
                f"the cluster has lost its last node with cores, and none has joined within {seconds:g} s; "
                "RTSCHED_REJOIN_SECONDS sets that time"
            )

    def _attempt(self, ticket: int) -> None:
        call = self._calls[ticket]
        attempt = next(_NUMBERS)
        call.attempts.append(attempt)
        self._ticket_of[attempt] = ticket
        keys = [self._key_of(item) for item in call.shared]
        self._backend.start(attempt, call.data, keys, len(call.attempts) > 1)
        call.tried_at = self._active_at = time.monotonic()
        call.may_be_lost = False
        self._keep_shared(SHARED_KEPT)

    def _repeat_overdue_call(self) -> None:
        """Speculative execution: repeat an overdue call on an idle core. The first answer counts.

        One that a lost node may have had needs no idle core: Ray can take minutes to give up on it.
        """
        capacity = self._capacity()
        has_room = capacity.nodes > 1 and len(self._ticket_of) < (
            capacity.cores if self._is_stalled() else self._cores_in_use()
        )
        if not (has_room or (capacity.lost and capacity.cores)):
            return
        overdue_after = OVERDUE_SECONDS + OVERDUE_FACTOR * self._usual_seconds
        now = time.monotonic()
        for ticket, call in self._calls.items():
            if (has_room or call.may_be_lost) and now - call.tried_at > overdue_after * len(call.attempts):
                self._attempt(ticket)
                return

    def _is_stalled(self) -> bool:
        """Whether frozen nodes may hold every call, so that only a core beyond `workers` can help."""
        repeats = len(self._ticket_of) - len(self._calls)
        patience = (STALLED_SECONDS + OVERDUE_FACTOR * self._usual_seconds) * (1 + repeats)
        return time.monotonic() - self._active_at > patience

    def _let_replies_gather(self, most: float) -> float:
        """Sleep briefly, so that replies arrive in a batch, which costs far less. Returns the seconds slept.

        It sleeps only while calls are queued for every core, so no core waits.
        """
        if not self._backend.replies.empty():
            return 0.0
        queued_each = len(self._calls) / max(1, self._capacity().cores) - 1
        seconds = max(0.0, min(most, GATHER_SECONDS, queued_each * SHORTEST_CALL_SECONDS))
        time.sleep(seconds)
        return seconds

    def _next_done(self, timeout: float) -> Done | None:
        try:
            reply: Reply = self._backend.replies.get(timeout=timeout)
        except queue.Empty:
            return None
        if reply.attempt is None:
            raise RunError(reply.error)
        if (ticket := self._ticket_of.get(reply.attempt)) is None:
            return None
        self._active_at = time.monotonic()
        # The loser of a race runs on, and its reply is ignored.
        for attempt in self._calls.pop(ticket).attempts:
            del self._ticket_of[attempt]
        if reply.error is not None:
            raise TaskError(reply.error, ticket)
        outcome, printed = pickle.loads(reply.done)
        show_printed(printed)
        if isinstance(outcome, TaskError):
            raise outcome
        return outcome

    def _all_but_stragglers(self) -> list[Done]:
        """Once half of the calls have finished, the rest get as long again, and a little more."""
        answers: list[Done] = []
        began = time.monotonic()
        limit = began + PREPARE_SECONDS
        while self._calls and time.monotonic() < limit:
            if not self._capacity().cores:
                limit = time.monotonic() + PREPARE_SECONDS
            if (done := self._next_done(POLL_SECONDS)) is not None:
                answers.append(done)
            if len(answers) >= len(self._calls):
                limit = min(limit, 2 * time.monotonic() - began + PREPARE_GRACE_SECONDS)
        self._forget_calls()
        return answers

    def _cores_in_use(self) -> int:
        return min(self.workers, self._capacity().cores)

    def _forget_calls(self) -> None:
        self._calls.clear()
        self._ticket_of.clear()

    def _key_of(self, item: Any) -> str:
        if id(item) not in self._shared:
            key = uuid.uuid4().hex
            self._backend.put(key, pickled(item))
            self._shared[id(item)] = key, item
        self._shared.move_to_end(id(item))
        return self._shared[id(item)][0]

    def _keep_shared(self, most: int) -> None:
        while len(self._shared) > most:
            _, (key, _) = self._shared.popitem(last=False)
            self._backend.drop(key)


def _call_and_sleep(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> None:
    function(*arguments)
    time.sleep(seconds)
