"""pip installs a working daemon from git, with no systemd-python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from backlightd.sim.add5201 import Add5201

TOP = Path(__file__).parents[2]


@pytest.mark.timeout(900)
def test_a_daemon_installed_from_git_does_its_main_job(bed, daemon, folder):
    source, venv = folder / "source", folder / "venv"
    shutil.copytree(
        TOP / "daemon", source / "daemon", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
    )
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(TOP / name, source)
    for command in (
        ["git", "init", "-q"],
        ["git", "add", "."],
        ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Test"],
        [sys.executable, "-m", "venv", venv],
        [venv / "bin" / "pip", "-q", "install", f"git+file://{source}"],
    ):
        subprocess.run(command, cwd=source, env=os.environ | {"LD_PRELOAD": ""}, check=True)
    shutil.rmtree(source)
    assert list(venv.glob("lib/*/site-packages/systemd*")) == []

    chip = Add5201()
    bed.adapter(7, chip).declare(0x2C, "add5201")
    daemon.bin = venv / "bin"
    assert daemon.start().ctl("-m", "set", "75%").stdout == "add5201,backlight,123,75%,255\n"
    assert chip.regs[0] == 123
    assert daemon.once("--simulate", "--check").stdout.count(",") == 4
