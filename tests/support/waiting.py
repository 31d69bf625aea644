"""Wait on conditions, never on the clock."""

import os
import time

SOAK = bool(os.environ.get("SOAK"))
"""Set by `make soak`, under which the tests marked `soak` run at full length."""


def until(condition, timeout=15):
    """The condition's first true result."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout} s"
        time.sleep(0.005)
    return result


def becomes(read, expected, timeout=15):
    """Like `until`, but a failure shows the last value."""
    deadline = time.monotonic() + timeout
    while (value := read()) != expected:
        assert time.monotonic() < deadline, f"{value!r} has not become {expected!r} in {timeout} s"
        time.sleep(0.005)
