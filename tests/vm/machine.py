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
BOOT_TIMEOUT_S = 300
KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 quiet mitigations=off nokaslr no_timer_check panic=-1"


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
        self._console = Path(self._folder.name, "console")
        self._ids = itertools.count()

        ours, theirs = socket.socketpair()
        ours.settimeout(BOOT_TIMEOUT_S)
        self._port = ours.makefile("rw")
        options = {
            "-accel": ["tcg"],
            "-smp": ["1"],
            "-m": ["1024"],
            "-nic": ["none"],
            "-display": ["none"],
            "-kernel": [image / "vmlinuz"],
            "-initrd": [image / "initrd.img"],
            "-append": [KERNEL_OPTIONS],
            "-drive": [f"file={image / 'disk.img'},format=raw,if=virtio,snapshot=on"],
            "-virtfs": [f"local,path={share},mount_tag=share,security_model=none,readonly=on"],
            "-serial": [f"file:{self._console}"],
            "-chardev": [f"socket,id=agent,fd={theirs.fileno()}"],
            "-device": ["virtio-rng-pci", "virtio-serial-pci", "virtserialport,chardev=agent,name=agent"],
        }
        command = ["qemu-system-x86_64", "-nodefaults"]
        command += [
            word for option, values in options.items() for value in values for word in (option, value)
        ]
        with ours, theirs:
            self._qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])

        self.bus = Remote(self, "bus")
        self.inputs = Remote(self, "inputs")
        self.logins = Remote(self, "logins")
        self.stub = Remote(self, "stub")
        self.system = Remote(self, "system")
        self.tracing = Remote(self, "tracing")

    def __enter__(self):
        try:
            self._receive(None)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._qemu.kill()
        self._qemu.wait()
        self._folder.cleanup()

    def reboot(self):
        self.logins.end_all()
        self.run("systemd-run --quiet --on-active=1 --timer-property=AccuracySec=1ms systemctl reboot")
        self._receive(None)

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
