"""Keep one chip showing what its panel wants: coalescing, fault polling, going offline and healing.

At most one job is on the worker at a time, so that the next one can be chosen when it is due.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..chips.base import DARK, Chip, Found, Output
from ..errors import Busy, Error, Invalid, Io, Offline, Unusable, explain
from ..io.ports import Port
from .state import AdoptedLimits
from .worker import Finished, Worker

Done = Callable[[Exception | None], None]

FIRST_RETRY_S, SLOWEST_RETRY_S = 0.05, 5.0
RETRIES_AFTER_RESUME = 3
STALL_S = 5.0
MOST_TASKS = 8
MOST_WAITERS = 4096


class Route(NamedTuple):
    """The way to a chip whose devices are all present."""

    worker: Worker
    open: Callable[[], Mapping[str, Port]]
    identity: str


class Owner(Protocol):
    log: logging.LoggerAdapter[logging.Logger]

    def found(self, light: float) -> Output:
        """The chip has answered, showing this light. What should it show?"""

    def changed(self) -> None: ...


class Link:
    def __init__(self, chip: Chip, owner: Owner, limits: AdoptedLimits) -> None:
        self.chip, self._owner, self._limits = chip, owner, limits
        self.online = False
        self.status = "starting"
        self.shown = DARK
        """What the chip is known to hold."""
        self.faults: frozenset[str] = frozenset()
        self.poll_s = 0.0
        self.settled = asyncio.Event()
        """Set once the first attempt has ended, either way."""
        self._loop = asyncio.get_running_loop()
        self._route: Route | None = None
        self._epoch = 0  # a job's result counts only in the epoch in which it was queued
        self._started = False  # the ID is checked and the ports are open
        self._stale = False  # the next write is a whole program
        self._held = False  # a flash is on
        self._closing, self._start_when_closed = 0, False
        self._has_worked = self._failure_logged = self._reset_logged = False
        self._busy_since: float | None = None
        self._wanted = DARK
        self._waiting: list[Done] = []
        self._flying: list[Done] = []
        self._tasks: deque[tuple[Callable[[], Any], Finished]] = deque()
        self._retry_s, self._grace = FIRST_RETRY_S, 0
        self._timers: dict[str, asyncio.TimerHandle] = {}

    # Coming and going

    def connect(self, route: Route) -> None:
        self._stop()
        self._route, self._retry_s = route, FIRST_RETRY_S
        self._has_worked = self._failure_logged = False
        if not self.online:
            self.status = "starting"
            self._owner.changed()
        self._start()

    def disconnect(self, reason: str, *, quietly: bool = False) -> None:
        self._stop()
        self._route = None
        self._failure_logged = quietly or reason == self.status
        self._go_offline(Offline(reason))

    def nudge(self) -> None:
        """Something has changed in the system: an offline chip is worth another try."""
        if self._route and not self._started and self._busy_since is None:
            self._start()

    def restart(self, output: Output) -> None:
        """Begin again from the ID check, bearing with the first failures: for after a resume."""
        self._wanted = output
        if self._route:
            self._stop()
            self._retry_s, self._grace = FIRST_RETRY_S, RETRIES_AFTER_RESUME
            self._start()

    def _start(self) -> None:
        route = self._route
        assert route is not None
        self._cancel("retry")
        if self._closing:
            # The chip may still be in a stuck transfer on its old bus, and two workers must not share it.
            self._start_when_closed = True
            return
        adopted = self._limits.get(route.identity)
        self._submit(lambda: self.chip.start(route.open(), adopted), self._on_started)

    def _on_started(self, found: Found) -> None:
        assert self._route is not None
        self._limits.keep(self._route.identity, found.adopted)
        self._wanted = self._owner.found(found.light)
        self._started = self._stale = True

    def _stop(self) -> None:
        self._epoch += 1
        self._started = self._held = False
        self._busy_since = None
        self._waiting[:0], self._flying = self._flying, []
        for name in list(self._timers):
            self._cancel(name)
        self._start_when_closed = False
        if self._route:
            self._closing += 1
            self._route.worker.run(self._close_ports, self._on_closed)

    def _on_closed(self, *_: object) -> None:
        self._closing -= 1
        if self._start_when_closed and not self._closing:
            self._start_when_closed = False
            self._start()

    def _close_ports(self) -> None:
        ports, self.chip.ports = self.chip.ports, {}
        for port in ports.values():
            port.close()

    def _fail(self, error: Exception) -> None:
        self._stop()
        if not isinstance(error, (Error, OSError)):
            self._owner.log.debug("unexpected error", exc_info=error)
        # A chip that is not ours is left alone. One that has worked before may be browning out.
        if not isinstance(error, Unusable) or self._has_worked:
            self._later("retry", self._retry_s, self._start)
            self._retry_s = min(2 * self._retry_s, SLOWEST_RETRY_S)
        if self._grace and self.online:
            self._grace -= 1
        else:
            self._go_offline(Io(explain(error)))

    def _go_offline(self, error: Error) -> None:
        if not self._failure_logged:
            self._owner.log.warning("offline: %s", error)
        self._failure_logged = True
        self.online, self.status, self.shown = False, str(error), DARK
        self.settled.set()
        waiting, self._waiting = self._flying + self._waiting, []
        tasks, self._flying, self._tasks = self._tasks, [], deque()
        for done in waiting:
            done(error)
        for _, finished in tasks:
            finished(None, error)
        self._owner.changed()

    # Requests

    def check(self) -> None:
        """Refuse a request that cannot be carried out, before it changes anything."""
        if not self.online:
            raise Offline(f"the panel is offline: {self.status}")
        if len(self._waiting) >= MOST_WAITERS:
            raise Busy("too many requests are waiting for the bus; try again")

    def show(self, output: Output, done: Done | None = None) -> None:
        """`done` is called once the chip holds this output or a newer one."""
        self._wanted = output
        if done is not None:
            self._waiting.append(done)
        self._held = False
        self._pump(announce=True)

    def call(self, task: Callable[[], Any], finished: Finished) -> None:
        """Run one of the chip's other methods."""
        self.check()
        if len(self._tasks) >= MOST_TASKS:
            raise Busy("too many requests are waiting for the bus; try again")
        self._tasks.append((task, finished))
        self._pump()

    def hold(self, seconds: float, done: Done) -> None:
        """The chip is showing something else. Return to the wanted output after a time, or at a request."""

        def release() -> None:
            self._held = False
            self._pump()

        self._stale, self._held = True, not self._waiting and self._wanted == self.shown
        self._waiting.append(done)
        self._later("hold", seconds, release)

    def forget_faults(self) -> None:
        self.faults = frozenset()

    # The worker

    def _pump(self, *, announce: bool = False) -> None:
        if self._busy_since is not None or not self._started or self._held:
            return
        if self._stale or self._wanted != self.shown:
            output, self._flying, self._waiting = self._wanted, self._waiting, []
            job = self.chip.restore if self._stale else self.chip.show
            self._stale = False
            self._submit(partial(job, output), partial(self._on_shown, output))
            return
        waiting, self._waiting = self._waiting, []
        for done in waiting:
            done(None)
        if announce:
            self._owner.changed()
        self._next_task()

    def _on_shown(self, output: Output, _: None) -> None:
        self.shown = output
        flying, self._flying = self._flying, []
        for done in flying:
            done(None)
        if not self.online:
            self._owner.log.info("online")
            self.online, self.status = True, "online"
            self.settled.set()
        self._retry_s, self._grace = FIRST_RETRY_S, 0
        self._has_worked, self._failure_logged = True, False
        self._owner.changed()
        self.schedule_poll()
        self._next_task()  # in turn with levels, so that a flood of those cannot starve the polls

    def _next_task(self) -> None:
        if self._tasks and self._busy_since is None:
            task, finished = self._tasks.popleft()
            self._submit(task, None, finished)

    def _submit(
        self, job: Callable[[], Any], then: Callable[[Any], None] | None, finished: Finished | None = None
    ) -> None:
        assert self._route is not None
        self._busy_since = self._loop.time()
        self._route.worker.run(job, partial(self._on_result, self._epoch, then, finished))
        if "stall" not in self._timers:
            self._later("stall", STALL_S, self._check_stall)

    def _on_result(
        self,
        epoch: int,
        then: Callable[[Any], None] | None,
        finished: Finished | None,
        result: Any,
        error: Exception | None,
    ) -> None:
        if epoch != self._epoch:
            if finished is not None:
                finished(None, Io("the panel was restarted or removed during the request; try again"))
            return
        self._busy_since = None
        if finished is not None:
            finished(result, error if error is None or isinstance(error, Error) else Io(explain(error)))
            self._latch(self.chip.take_faults())
        if error is not None and not isinstance(error, (Invalid, Busy)):
            self._fail(error)
            return
        if then is not None:
            then(result)
        elif not self.online:
            self._stale = True  # it had stalled
        self._pump()

    def _check_stall(self) -> None:
        if self._busy_since is None:
            return
        left = self._busy_since + STALL_S - self._loop.time()
        if left > 0:
            self._later("stall", left, self._check_stall)
        else:
            self._go_offline(Io(f"the bus is stuck: a transfer has taken over {STALL_S:g} s"))

    # Faults

    def _latch(self, faults: set[str]) -> None:
        for fault in sorted(faults - self.faults):
            self._owner.log.warning("fault: %s", fault)
        if not faults <= self.faults:
            self.faults |= faults
            self._owner.changed()

    def _should_poll(self) -> bool:
        watched = self.shown.level or self.chip.LIGHTS_ON_RESET
        return bool(self.poll_s and self.chip.pollable and self._started and watched)

    def schedule_poll(self) -> None:
        if not self._should_poll():
            self._cancel("poll")
        elif "poll" not in self._timers:
            self._later("poll", self.poll_s, self._poll)

    def set_poll_interval(self, seconds: float) -> None:
        if seconds != self.poll_s:
            self.poll_s = seconds
            self._cancel("poll")
            self.schedule_poll()

    def _poll(self) -> None:
        if not any(task == self.chip.poll for task, _ in self._tasks):
            self._tasks.append((self.chip.poll, self._on_polled))
            self._pump()

    def _on_polled(self, was_reset: bool | None, error: Exception | None) -> None:
        if was_reset and not self._reset_logged:
            self._owner.log.warning("the chip had reset itself, and was reprogrammed")
        self._reset_logged = bool(was_reset)
        if error is None:
            self.schedule_poll()

    # Timers

    def _later(self, name: str, seconds: float, action: Callable[[], None]) -> None:
        def fire() -> None:
            del self._timers[name]
            action()

        self._cancel(name)
        self._timers[name] = self._loop.call_later(seconds, fire)

    def _cancel(self, name: str) -> None:
        timer = self._timers.pop(name, None)
        if timer is not None:
            timer.cancel()
