"""An i2c-stub adapter whose chips have their reset values before anything else can look at them."""

import subprocess
from pathlib import Path

from smbus2 import SMBus


def plug(chips):
    """Load the adapter with these [address, register values] on it, and give its number."""
    addresses = ",".join(hex(address) for address, _ in chips)
    subprocess.run(["udevadm", "control", "--stop-exec-queue"], check=True)
    try:
        subprocess.run(["modprobe", "i2c-stub", f"chip_addr={addresses}"], check=True)
        names = Path("/sys/bus/i2c/devices").glob("i2c-*/name")
        (number,) = (int(name.parent.name[4:]) for name in names if "stub" in name.read_text())
        with SMBus(number) as bus:
            for address, values in chips:
                for register, value in enumerate(values):
                    bus.write_byte_data(address, register, value)
    finally:
        subprocess.run(["udevadm", "control", "--start-exec-queue"], check=True)
    return number
