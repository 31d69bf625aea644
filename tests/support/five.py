"""A board with one of each chip, each on a bus of its own."""

from typing import Any, NamedTuple

from backlightd.sim.add5201 import Add5201
from backlightd.sim.ape5030a import Ape5030aChain
from backlightd.sim.apw7001 import Apw7001
from backlightd.sim.apw8739 import Apw8739
from backlightd.sim.aw99703 import Aw99703

# The currents and limits differ from the chips' reset values, so that a lost setting shows.
TABLES = {
    "add5201": "i2c = 1",
    "aw99703": "i2c = 2\ncurrent-ma = 12\novp-v = 24\nflash-max-ma = 40",
    "apw8739": "i2c = 3\ncurrent-ma = 60\novp-v = 35",
    "ape5030a": 'spi = "0.0"\nchain = 2\ncurrent-ma = 62.5\nvsync = { chip = 0, channel = 0 }',
    "apw7001": "pwm = { chip = 0, channel = 1 }\nrset-kohm = 24",
}
PANELS = {chip: f'[panel.{chip}]\nchip = "{chip}"\n{table}\n' for chip, table in TABLES.items()}
FIVE = "".join(PANELS.values())
QUIET = "[daemon]\nfault-poll-s = 0\n"


class Part(NamedTuple):
    model: Any
    bus: Any
    full_ma: float


def five_chips(bed):
    """By panel name, which is the chip's name."""
    models = Add5201(), Aw99703(), Apw8739(), Ape5030aChain(2), Apw7001()
    pwm = bed.pwm(0)
    pwm.connect(0, models[3], "VSYNC")
    pwm.connect(1, models[4], "ENM")
    buses = *(bed.adapter(n + 1, models[n]) for n in range(3)), bed.spi("0.0", models[3]), pwm
    return dict(zip(TABLES, map(Part, models, buses, (2831 / 141.56, 12, 60, 62.5, 20)), strict=True))
