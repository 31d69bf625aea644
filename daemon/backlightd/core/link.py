"""Keep one chip showing what its panel wants: coalescing, going offline and healing.

At most one job is on the worker at a time, so that the next one can be chosen when it is due.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..chips.base import DARK, Chip, Found, Output
from ..errors import Busy, Error, Invalid, Io, Offline, Unusable, explain
from ..io.ports import Port
from .faults import FaultWatch
from .state import AdoptedLimits
from .timers import Timers
from .worker import Finished, Worker

Done = Callable[[Exception | None], None]

FIRST_RETRY_S, SLOWEST_RETRY_S = 0.05, 5.0
RETRIES_AFTER_RESUME = 3
STALL_S = 5.0
MOST_TASKS = 8
MOST_WAITERS = 4096
_TOO_MANY = "too many requests are waiting for the bus; try again"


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
        self.faults = FaultWatch(owner.log, self._pump)
        self.settled = asyncio.Event()
        """Set once the first attempt has ended, either way."""
        self._timers = Timers()
        self._route: Route | None = None
        self._worked_at = ""  # the identity of the device that this chip has answered on
        self._retry_s, self._grace, self._failure_logged = FIRST_RETRY_S, 0, False
        # The session, from opening the ports to closing them
        self._epoch = 0  # a job's result counts only in the epoch in which it was queued
        self._started = False  # the ID is checked
        self._stale = False  # the next write is a whole program
        self._held = False  # a flash is on
        self._parked = False  # the system is asleep
        self._closing = 0
        self._when_closed: list[Callable[[], None]] = []
        self._busy_since: float | None = None
        # What is asked, and who waits for it
        self._wanted, self._unannounced = DARK, False
        self._waiting: list[Done] = []
        self._flying: list[Done] = []
        self._tasks: deque[tuple[Callable[[], Any], Finished]] = deque()
        self._running: Finished | None = None

    # Coming and going

    def succeed(self, old: "Link") -> None:
        """After a reload, requests wait for the first attempt instead of being refused."""
        self.faults.latched = old.faults.latched
        if old.chip.NAME == self.chip.NAME:
            self._worked_at = old._worked_at
            if old.online:
                self.online, self.status = True, old.status
                before, now = old.chip.transfer, self.chip.transfer
                self.shown = old.shown if (before.scale, before.max) == (now.scale, now.max) else DARK

    def connect(self, route: Route) -> None:
        self._stop()
        self._route, self._retry_s, self._failure_logged = route, FIRST_RETRY_S, False
        if not self.online:
            self.status = "starting"
            self._owner.changed()
        self._start()

    def disconnect(self, reason: str, *, quietly: bool = False) -> None:
        if self._route and (self._held or self._running):
            self._route.worker.run(self._end_flash)
        self._stop()
        self._route = None
        self._failure_logged = quietly or reason == self.status
        self._go_offline(Offline(reason))

    def _end_flash(self) -> None:
        """Left alone, the chip's timeout would end it in darkness."""
        if self.chip.shown is None:
            self.chip.restore(self._wanted)

    def nudge(self) -> None:
        """Something has changed in the system: an offline chip is worth another try."""
        if self._route and not self._started and self._busy_since is None:
            self._start()

    def park(self, done: Done) -> None:
        """Close the ports until `restart`.

        Some USB bridges are unbound for suspend, and the kernel then waits for ever on an open descriptor.
        """
        self._parked = True
        self._stop()
        self.cancel_tasks()
        self._pump()
        if self._closing:
            self._when_closed.append(partial(done, None))
        else:
            done(None)

    def restart(self) -> None:
        """Begin again from the ID check, bearing with the first failures: for after a resume."""
        self._parked = False
        if self._route:
            self._stop()
            self._retry_s, self._grace = FIRST_RETRY_S, RETRIES_AFTER_RESUME
            self._start()

    def _start(self, epoch: int | None = None) -> None:
        route = self._route
        if route is None or self._parked or epoch not in (None, self._epoch):
            return
        self._timers.cancel("retry")
        if self._closing:
            # The chip may still be in a stuck transfer on its old bus, and two workers must not share it.
            self._when_closed.append(partial(self._start, self._epoch))
            self._become_busy()
            return
        adopted = self._limits.get(route.identity)
        self._submit(lambda: self.chip.start(route.open(), adopted), partial(self._on_started, route))

    def _on_started(self, route: Route, found: Found) -> None:
        self._limits.keep(route.identity, found.adopted)
        self._wanted = self._owner.found(found.light)
        self._started = self._stale = True

    def _stop(self) -> None:
        self._epoch += 1
        self._started = self._held = False
        self._busy_since = None
        self._waiting[:0], self._flying = self._flying, []
        self._timers.cancel("retry", "stall", "hold")
        self.faults.watch(False)
        self._answer_task(None, Io("the panel was restarted or removed during the request; try again"))
        if self._route:
            self._closing += 1
            self._route.worker.run(self._close_ports, self._on_closed)

    def _close_ports(self) -> None:
        ports, self.chip.ports = self.chip.ports, {}
        for port in ports.values():
            port.close()

    def _on_closed(self, *_: object) -> None:
        self._closing -= 1
        if not self._closing:
            actions, self._when_closed = self._when_closed, []
            for action in actions:
                action()

    def _fail(self, error: Exception) -> None:
        assert self._route is not None
        self._stop()
        if not isinstance(error, (Error, OSError)):
            self._owner.log.debug("unexpected error", exc_info=error)
        # A chip that is not ours is left alone. One that has worked before may be browning out.
        if not isinstance(error, Unusable) or self._worked_at == self._route.identity:
            self._timers.start("retry", self._retry_s, self._start)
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
        waiting, self._flying, self._waiting = self._flying + self._waiting, [], []
        for done in waiting:
            done(error)
        self._answer_task(None, error)
        self.cancel_tasks(error)
        self._owner.changed()

    # Requests

    def check(self) -> None:
        """Refuse a request that cannot be carried out, before it changes anything."""
        if not self.online:
            raise Offline(f"the panel is offline: {self.status}")
        if len(self._waiting) >= MOST_WAITERS:
            raise Busy(_TOO_MANY)

    def show(self, output: Output, done: Done | None = None) -> None:
        """`done` is called once the chip holds this output or a newer one."""
        self._wanted, self._unannounced, self._held = output, True, False
        if done is not None:
            self._waiting.append(done)
        self._pump()

    def call(self, task: Callable[[], Any], finished: Finished) -> None:
        """Run one of the chip's other methods."""
        self.check()
        if self._parked:
            raise Busy("the system is going to sleep; try again after it wakes")
        if len(self._tasks) >= MOST_TASKS:
            raise Busy(_TOO_MANY)
        self._tasks.append((task, finished))
        self._pump()

    def cancel_tasks(self, error: Error | None = None) -> None:
        """Those that have not begun."""
        while self._tasks:
            self._tasks.popleft()[1](None, error or Busy("the system is going to sleep or stopping"))

    def hold(self, seconds: float, done: Done) -> None:
        """The chip is showing something else. Return to the wanted output after a time, or at a request."""
        self._stale, self._held = True, not self._unannounced
        self._waiting.append(done)
        self._timers.cancel("hold")
        self._timers.start("hold", seconds, lambda: self.show(self._wanted))

    # The worker

    def _pump(self) -> None:
        if self._parked:
            self._rest()
        elif self._busy_since is not None or not self._started or self._held:
            return
        elif self._stale or self._wanted != self.shown:
            output, self._flying, self._waiting = self._wanted, self._waiting, []
            job = self.chip.restore if self._stale else self.chip.show
            self._stale = self._unannounced = False
            self._submit(partial(job, output), partial(self._on_shown, output))
        else:
            self._rest()
            self._next_task()

    def _rest(self) -> None:
        """There is nothing to write."""
        waiting, self._waiting = self._waiting, []
        for done in waiting:
            done(None)
        if self._unannounced:
            self._unannounced = False
            self._owner.changed()

    def _on_shown(self, output: Output, _: None) -> None:
        assert self._route is not None
        if not self.online:
            self._owner.log.info("online")
        self.shown, self.online, self.status = output, True, "online"
        self._worked_at = self._route.identity
        self._retry_s, self._grace, self._failure_logged = FIRST_RETRY_S, 0, False
        self.settled.set()
        self.faults.watch(self.chip.pollable and bool(output.level or self.chip.LIGHTS_ON_RESET))
        flying, self._flying = self._flying, []
        for done in flying:
            done(None)
        self._owner.changed()
        self._next_task()  # in turn with levels, so that a flood of those cannot starve the polls

    def _next_task(self) -> None:
        if self._busy_since is not None or not self._started:
            return
        if self.faults.due:
            self.faults.due = False
            self._submit(self.chip.poll, self.faults.polled)
        elif self._tasks:
            task, self._running = self._tasks.popleft()
            self._submit(task, partial(self._answer_task, error=None))

    def _answer_task(self, result: Any, error: Exception | None) -> None:
        finished, self._running = self._running, None
        if finished is not None:
            finished(result, error)

    def _become_busy(self) -> None:
        self._busy_since = time.monotonic()
        self._timers.start("stall", STALL_S, self._check_stall)

    def _submit(self, job: Callable[[], Any], then: Callable[[Any], None]) -> None:
        assert self._route is not None
        self._become_busy()
        self._route.worker.run(job, partial(self._on_result, self._epoch, then))

    def _on_result(
        self, epoch: int, then: Callable[[Any], None], result: Any, error: Exception | None
    ) -> None:
        if epoch != self._epoch:
            return
        self._busy_since = None
        faults = self.chip.take_faults()  # while the worker is idle
        if error is None:
            then(result)
        else:
            self._answer_task(None, error if isinstance(error, Error) else Io(explain(error)))
        # After the answer, which may be to a request that clears the faults.
        if self.faults.latch(faults):
            self._owner.changed()
        if error is not None and not isinstance(error, (Invalid, Busy)):
            self._fail(error)
            return
        if not self.online:
            self._stale = True  # it had stalled
        self._pump()

    def _check_stall(self) -> None:
        if self._busy_since is None:
            return
        left = self._busy_since + STALL_S - time.monotonic()
        if left > 0:
            self._timers.start("stall", left, self._check_stall)
        else:
            self._go_offline(Io(f"the bus is stuck: a transfer has taken over {STALL_S:g} s"))
