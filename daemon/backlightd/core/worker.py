"""A thread for each bus, so that a stuck adapter holds up neither the event loop nor another bus."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

Finished = Callable[[Any, Exception | None], None]


class Worker:
    def __init__(self, name: str) -> None:
        self._loop = asyncio.get_running_loop()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Finished | None] | None] = SimpleQueue()
        # A daemon thread, since a transfer that never returns must not prevent exit.
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def run(self, job: Callable[[], Any], finished: Finished | None = None) -> None:
        """Queue a job. `finished` gets its result or its error, on the event loop."""
        self._jobs.put((job, finished))

    def retire(self) -> None:
        """End the thread after the jobs already queued."""
        self._jobs.put(None)

    def _serve(self) -> None:
        for job, finished in iter(self._jobs.get, None):
            result, error = None, None
            try:
                result = job()
            except Exception as caught:
                error = caught
            if finished is not None:
                with contextlib.suppress(RuntimeError):  # the loop has closed
                    self._loop.call_soon_threadsafe(finished, result, error)
