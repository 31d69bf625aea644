"""A QEMU guest under software emulation, with no network, and the host's end of its agent."""

import itertools
import json
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from vm import cache

DIST = Path(__file__).parents[2] / "dist"
PATIENCE_S = 300
# With norandmaps, QEMU translates a program once and not again for each process.
KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 quiet mitigations=off norandmaps no_timer_check panic=-1"


class GuestError(Exception):
    pass


class Remote:
    """A module of guest/: calling a function on this calls it in the guest."""

    def __init__(self, machine, module):
        self._machine, self._module = machine, module

    def __getattr__(self, function):
        return lambda *args, **kwargs: self._machine.call(f"{self._module}.{function}", *args, **kwargs)


class Machine:
    """The guest sees its code, the extra modules and the package under /mnt. Its disk is thrown away."""

    def __init__(self):
        packages = sorted(DIST.glob("backlightd_*.deb"))
        if not packages:
            raise GuestError(f"There is no package in {DIST}: run `make deb`.")
        image, modules = cache.image(), cache.modules()
        self._folder = tempfile.TemporaryDirectory(prefix="backlightd-vm-")
        share = Path(self._folder.name, "share")
        shutil.copytree(Path(__file__).parent / "guest", share / "guest")
        shutil.copytree(modules, share / "modules")
        shutil.copy(packages[-1], share / "backlightd.deb")
        self._image, self._share = image, share
        self._disk, self._console = Path(self._folder.name, "disk"), Path(self._folder.name, "console")
        overlay = ["qemu-img", "create", "-q", "-f", "qcow2", "-F", "raw", "-b", image / "disk.img"]
        subprocess.run([*overlay, self._disk], check=True)
        self._ids = itertools.count()

        self.bus = Remote(self, "bus")
        self.inputs = Remote(self, "inputs")
        self.logins = Remote(self, "logins")
        self.stub = Remote(self, "stub")
        self.system = Remote(self, "system")
        self.tracing = Remote(self, "tracing")

    def __enter__(self):
        self._boot()
        return self

    def __exit__(self, *_):
        self._qemu.kill()
        self._qemu.wait()
        self._folder.cleanup()

    def _boot(self):
        ours, theirs = socket.socketpair()
        ours.settimeout(PATIENCE_S)
        self._port = ours.makefile("rw")
        options = [
            ("-nodefaults", "-no-reboot"),
            ("-accel", "tcg", "-smp", "1", "-m", "1024", "-nic", "none", "-display", "none"),
            ("-kernel", self._image / "vmlinuz", "-initrd", self._image / "initrd.img"),
            ("-append", KERNEL_OPTIONS),
            ("-drive", f"file={self._disk},format=qcow2,if=virtio,cache=unsafe"),
            ("-virtfs", f"local,path={self._share},mount_tag=share,security_model=none,readonly=on"),
            ("-serial", f"file:{self._console}"),
            ("-chardev", f"socket,id=agent,fd={theirs.fileno()}"),
            ("-device", "virtio-serial-pci", "-device", "virtserialport,chardev=agent,name=agent"),
            ("-device", "virtio-rng-pci"),
        ]
        with ours, theirs:
            command = ["qemu-system-x86_64", *itertools.chain(*options)]
            self._qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
        try:
            self._receive(None)
        except BaseException:
            self._qemu.kill()
            raise

    def reboot(self):
        """Into a new QEMU: a reset of one that has been running for long takes minutes."""
        self.logins.end_all()
        self.run("systemd-run --quiet --on-active=1 --timer-property=AccuracySec=1ms systemctl reboot")
        self._qemu.wait(PATIENCE_S)
        self._boot()

    def run(self, command, user="root"):
        """The output of a shell command that has to succeed."""
        status, output, errors = self.system.run(command, user)
        if status:
            raise GuestError(f"`{command}` as {user} exited with {status}:\n{output}{errors}")
        return output.strip()

    def refuse(self, command, user="root"):
        """The output of a shell command that has to fail."""
        status, output, errors = self.system.run(command, user)
        assert status, f"`{command}` as {user} succeeded:\n{output}{errors}"
        return output + errors

    def call(self, function, *args, **kwargs):
        request = {"id": next(self._ids), "function": function, "args": args, "kwargs": kwargs}
        print(json.dumps(request), file=self._port, flush=True)
        return self._receive(request["id"])

    def _receive(self, wanted):
        """The answer to a request (None: the agent's greeting), past any left by a timed-out test."""
        try:
            for line in self._port:
                message = json.loads(line)
                if message.get("id") == wanted:
                    if "error" in message:
                        raise GuestError(message["error"])
                    return message["result"]
        except OSError:
            pass
        raise GuestError(
            f"The guest does not answer. Its console:\n{self._console.read_text(errors='replace')}"
        )
