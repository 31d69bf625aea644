"""Talk to systemd, when it started the daemon and systemd-python is installed."""

import contextlib
import os
from typing import Any

_daemon: Any = None
if "NOTIFY_SOCKET" in os.environ:
    with contextlib.suppress(ImportError):
        import systemd.daemon

        _daemon = systemd.daemon


def notify(message: str, *fds: int) -> None:
    if _daemon is not None:
        with contextlib.suppress(OSError):
            _daemon.notify(message, **({"fds": fds} if fds else {}))


def watchdog_interval() -> float | None:
    """How often systemd wants a sign of life, in seconds."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 2e6 if _daemon is not None and microseconds.isdigit() else None


def stored_descriptors() -> dict[str, int]:
    """What an earlier run left in the service's descriptor store."""
    return {name: fd for fd, name in _daemon.listen_fds_with_names().items()} if _daemon is not None else {}


def store_descriptor(name: str, fd: int) -> None:
    notify(f"FDSTORE=1\nFDNAME={name}", fd)


def drop_descriptor(name: str) -> None:
    notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
