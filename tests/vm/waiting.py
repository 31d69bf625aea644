"""Waiting on conditions. Emulation is slow and uneven, so no test may depend on how long anything takes."""

import time

TIMEOUT_S = 120
POLL_S = 0.15
WATCH_S = 1.5


def until(read, expected=True):
    """Wait for read() to give the expected value."""
    deadline = time.monotonic() + TIMEOUT_S
    while (value := read()) != expected:
        assert time.monotonic() < deadline, f"still {value!r}, not {expected!r}, after {TIMEOUT_S} s"
        time.sleep(POLL_S)


def stays(read, expected):
    """Watch for a change that must not come. A slow guest can hide one, but cannot fail the test."""
    deadline = time.monotonic() + WATCH_S
    while time.monotonic() < deadline:
        assert (value := read()) == expected, f"became {value!r}, and should have stayed {expected!r}"
        time.sleep(POLL_S)


def settles(read, expected):
    until(read, expected)
    stays(read, expected)
