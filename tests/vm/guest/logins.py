"""Real logind sessions, opened by login(1) through PAM."""

import os
import pwd
import subprocess
import time
from pathlib import Path

_scopes = {}


def on_console(user, number):
    subprocess.run(["systemd-run", "-q", "agetty", "--autologin", user, f"tty{number}", "linux"], check=True)
    _await_session(user)


def from_remote_host(user):
    """As an rlogin or telnet server would do it. Only the host's name is passed on; nothing connects."""
    pid, _terminal = os.forkpty()
    if pid == 0:
        os.execvp("login", ["login", "-h", "elsewhere.invalid", "-f", user])
    _await_session(user)


def join(user):
    """Move this process into the user's session, if there is one."""
    if user in _scopes:
        (_scopes[user] / "cgroup.procs").write_text("0")


def _await_session(user):
    slice_ = Path(f"/sys/fs/cgroup/user.slice/user-{pwd.getpwnam(user).pw_uid}.slice")
    deadline = time.monotonic() + 60
    while not (scopes := list(slice_.glob("session-*.scope"))):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{user} got no session")
        time.sleep(0.1)
    _scopes[user] = scopes[0]
