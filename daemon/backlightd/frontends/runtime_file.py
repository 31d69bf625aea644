"""One file of the runtime directory, which others may read and perhaps write while the daemon does."""

import fcntl
import grp
import os
import shutil
import signal
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

LARGEST = 4096
_FLAGS = os.O_NOFOLLOW | os.O_NONBLOCK | os.O_CLOEXEC


def remove(path: str) -> None:
    """Whatever is there, without following a link."""
    with suppress(FileNotFoundError):
        if stat.S_ISDIR(os.lstat(path).st_mode):
            shutil.rmtree(path)
        else:
            os.unlink(path)


def read_replacement(path: str) -> bytes:
    """What someone has put in a file's place, if that is a plain file."""
    try:
        if not stat.S_ISREG(os.lstat(path).st_mode):
            return b""
        with open(os.open(path, os.O_RDONLY | _FLAGS), "rb", buffering=0) as file:
            return file.read(LARGEST + 1) or b""
    except OSError:
        return b""


class RuntimeFile:
    """The descriptor stays open, so the daemon's own writes raise no close event."""

    def __init__(self, path: str, content: bytes, *, writable: bool) -> None:
        self.path, self.content = path, b""
        folder, name = os.path.split(path)
        scratch = os.path.join(folder, f".{name}")
        remove(scratch)
        self._fd = os.open(scratch, os.O_RDWR | os.O_CREAT | os.O_EXCL | _FLAGS, 0o600)
        try:
            mode = 0o644 if writable else 0o444
            with suppress(KeyError, PermissionError):
                if writable:
                    os.fchown(self._fd, -1, grp.getgrnam("video").gr_gid)
                    mode = 0o664
            os.fchmod(self._fd, mode)
            self.write(content)
            with suppress(FileNotFoundError):
                if stat.S_ISDIR(os.lstat(path).st_mode):
                    remove(path)
            os.rename(scratch, path)
        except OSError:
            self.close()
            raise

    def in_place(self) -> bool:
        try:
            return os.path.samestat(os.lstat(self.path), os.fstat(self._fd))
        except OSError:
            return False

    def read(self) -> bytes:
        return os.pread(self._fd, LARGEST + 1, 0)

    def write(self, content: bytes) -> None:
        """A reader never sees it empty, or with the tail of a longer number."""
        old_size = os.fstat(self._fd).st_size
        os.pwrite(self._fd, content.ljust(min(old_size, LARGEST), b"\n"), 0)
        if old_size > len(content):
            os.ftruncate(self._fd, len(content))
        self.content = content
        self._stamp()

    def _stamp(self) -> None:
        """The kernel's clock for files is too coarse to tell two writes apart, so set a time of our own."""
        os.utime(self._fd, ns=(now := time.time_ns(), now))
        self._mtime = os.fstat(self._fd).st_mtime_ns

    def take_write(self) -> bool:
        """If anyone else has written to the file, read it into `content`."""
        if os.fstat(self._fd).st_mtime_ns == self._mtime and self.read() == self.content:
            return False
        self._stamp()
        self.content = self.read()
        return True

    @contextmanager
    def alone(self) -> Iterator[bool]:
        """Hold a write lease, which makes every other open wait. Gives False if it is open elsewhere."""
        try:
            # A lease's break is signalled, by default with the fatal SIGIO. SIGURG is ignored.
            fcntl.fcntl(self._fd, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(self._fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        except OSError as error:
            yield not isinstance(error, BlockingIOError)  # otherwise there are no leases here
            return
        try:
            yield True
        finally:
            with suppress(OSError):
                fcntl.fcntl(self._fd, fcntl.F_SETLEASE, fcntl.F_UNLCK)

    def close(self) -> None:
        os.close(self._fd)
