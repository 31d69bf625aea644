"""What the core asks of a chip driver.

The constructor only checks configuration. Every other method blocks, and runs on the bus's worker.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

from ..errors import Invalid
from ..io.ports import Pin, PwmPort, Wire
from ..io.regmap import Mismatch
from ..io.transfer import attempt
from ..values import Kind, Values
from .transfer import Transfer

FULL_SHARE = 0xFFFF
Adopted = dict[str, int]
"""Register codes taken over from the bootloader, by configuration key."""
Row = tuple[str, str, str]
"""A line of a dump: where, what, and its value."""


class Output(NamedTuple):
    """Everything that a chip is asked to show."""

    level: int = 0
    duty: float = 1.0
    """The DPST factor, for a chip that takes it on a pin."""
    zones: Sequence[int] | None = None
    """Each zone's share of the level, up to FULL_SHARE; None for all of it."""


DARK = Output()


class Found(NamedTuple):
    light: float
    """What the chip showed when it was found; 0 if it was dark."""
    adopted: Adopted


class Chip(ABC):
    NAME: ClassVar[str]
    KEYS: ClassVar[Mapping[str, Kind]]
    ALIASES: ClassVar[Sequence[str]] = ()
    """The I2C client names and device-tree compatibles that declare this chip."""
    POWER_UP_S: ClassVar[float] = 0.0
    """From the enable pin's rise to the first transfer."""
    LIGHTS_ON_RESET: ClassVar[bool] = False
    """Such a chip is polled while dark too."""

    transfer: Transfer
    floor = 1
    """The lowest level at which the chip regulates. Final after `start`."""
    full_ma = 0.0
    """A string's current at full light, or 0 if unknown. Final after `start`."""
    pollable = True
    readable_at_rest = True
    """Its ID can be read with no write first."""
    dpst_on_pin = False
    ramps = False
    """The chip fades by itself."""
    zone_count = 0
    flash_max_ma = 0.0
    has_self_test = False

    def __init__(self, values: Values) -> None:
        self.values = values
        self.wires: dict[str, Wire] = {}
        """By configuration key. The first names the bus."""
        self.ports: Mapping[str, Any] = {}
        self.shown: Output | None = None
        self._faults: set[str] = set()

    @classmethod
    def from_device_tree(cls, properties: Mapping[str, bytes]) -> Values:
        """A device-tree node's properties, as configuration."""
        return {}

    def meet(self, others: Sequence["Chip"]) -> None:  # noqa: B027
        """See the other panels' chips, before anything is opened."""

    def _wire(self, *keys: str) -> None:
        """Take those of the named connections that are configured, and the enable pin."""
        self.wires.update({key: self.values[key] for key in keys if key in self.values})
        if "enable-gpio" in self.values and "enable-gpio" not in keys:
            self.wires["enable-gpio"] = replace(self.values["enable-gpio"], shared=True)

    def _set(self, key: str, value: float) -> None:
        """Drive a PWM channel, a GPIO line or a DAC."""
        pin: Pin = self.ports[key]
        attempt(f"setting {key}", pin.set, value)

    def _duty(self, key: str) -> float:
        pwm: PwmPort = self.ports[key]
        return attempt(f"reading {key}", pwm.get)

    def start(self, ports: Mapping[str, Any], adopted: Adopted | None) -> Found:
        """Power the chip up and look at it. `adopted` is None the first time in a boot."""
        self.ports, self.shown = ports, None
        self._wake()
        return self.examine(ports, adopted)

    def _wake(self) -> None:
        if "enable-gpio" in self.ports:
            self._set("enable-gpio", True)
            time.sleep(self.POWER_UP_S)

    @abstractmethod
    def examine(self, ports: Mapping[str, Any], adopted: Adopted | None) -> Found:
        """Check the ID and settle the limits, with no write. Raises Unusable."""

    def show(self, output: Output) -> None:
        old, self.shown = self.shown, None
        if old is None or (output.level and not old.level):
            # A dark chip is not watched, and may have lost its limits.
            self.restore(output)
            return
        try:
            if output.level:
                self._update(old, output)
            else:
                self._darken()
            self.shown = output
        except Mismatch:
            self._darken()
            self.restore(output)

    def restore(self, output: Output) -> None:
        """Program everything, trusting nothing that was written before."""
        self.shown = None
        for tries_left in (2, 1, 0):
            try:
                self._program(output)
                break
            except Mismatch:
                # It reset under our hands, and may now be lit with its reset limits.
                self._darken()
                if not tries_left:
                    raise
        self.shown = output

    @abstractmethod
    def _program(self, output: Output) -> None:
        """Limits, then the level, then enable. A lit chip stays lit. Raises Mismatch on a reset."""

    @abstractmethod
    def _update(self, old: Output, new: Output) -> None:
        """From one lit output to another, in the fewest transfers."""

    @abstractmethod
    def _darken(self) -> None: ...

    def poll(self) -> bool:
        """Collect faults. Reprogram a chip that has reset itself, and say whether it had."""
        assert self.shown is not None
        if self._healthy():
            return False
        self.restore(self.shown)
        return True

    def _healthy(self) -> bool:
        """Add to `_faults`, and say whether the chip still holds its program."""
        return True

    def take_faults(self) -> set[str]:
        """The faults seen since the last call. The panel latches them."""
        faults, self._faults = self._faults, set()
        return faults

    def clear_faults(self) -> None:  # noqa: B027
        """Reset the chip's own latches."""

    @abstractmethod
    def dump(self) -> list[Row]: ...

    def check_flash(self, ma: float, ms: int) -> None:
        raise Invalid("this panel has no flash")

    def flash(self, ma: float, ms: int) -> float:
        """Start a flash and give its length in seconds. The next `show` ends it."""
        raise Invalid("this panel has no flash")

    def self_test(self) -> list[str]:
        """Run the built-in test and give the faults that it finds."""
        raise Invalid("this panel has no self-test")
