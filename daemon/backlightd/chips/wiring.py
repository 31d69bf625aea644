"""The configuration keys that say where a chip is connected."""

from decimal import Decimal
from typing import Any

from ..errors import Invalid
from ..io.ports import DacWire, GpioWire, I2cWire, PwmWire, Selector
from ..values import Flag, Kind, Number, Record, Text, Values, Whole


class Device(Text):
    allowed = "a number, a name or a glob on its sysfs path"

    def parse(self, value: Any) -> Any:
        if isinstance(value, int) and not isinstance(value, bool) and 0 <= value < 1 << 31:
            return value
        # An SPI device is written 0.0, with or without quotes.
        text = super().parse(str(value) if isinstance(value, Decimal) else value)
        return int(text) if text.isascii() and text.isdigit() else text


class Address(Whole):
    def __init__(self, own: int) -> None:
        super().__init__(0x08, 0x77)
        self.own = own
        self.allowed = f"a 7-bit address from 0x08 to 0x77 (the chip's own is {own:#04x})"

    def parse(self, value: Any) -> int:
        address = super().parse(value)
        if address >> 1 == self.own:
            raise Invalid(f"{address:#04x} is the 8-bit form, with the read/write bit: write {self.own:#04x}")
        if str(address) == f"{self.own:x}":
            raise Invalid(f"{address} is decimal: write {self.own:#04x}")
        return address


def i2c_keys(own_address: int) -> dict[str, Kind]:
    return {"i2c": DEVICE, "address": Address(own_address)}


def i2c_wire(values: Values, own_address: int) -> I2cWire:
    if "i2c" not in values:
        raise Invalid(f"i2c: missing: give the adapter as {DEVICE.allowed}")
    return I2cWire(values["i2c"], values.get("address", own_address))


def pwm_key(lowest_hz: int, highest_hz: int, default_hz: int) -> Kind:
    def make(chip: Selector, channel: int, hz: float = default_hz, inverted: int = 0) -> PwmWire:
        return PwmWire(chip, channel, hz=float(hz), inverted=bool(inverted))

    keys = {"chip": DEVICE, "channel": _INDEX, "hz": Number(lowest_hz, highest_hz), "inverted": Flag()}
    return Record(make, ("chip", "channel"), keys)


def gpio_wire(chip: Selector, line: int, active_low: int = 0) -> GpioWire:
    return GpioWire(chip, line, active_low=bool(active_low))


DEVICE = Device()
_INDEX = Whole(0, 65535)
GPIO_KEYS: dict[str, Kind] = {"chip": DEVICE, "line": _INDEX, "active-low": Flag()}
GPIO = Record(gpio_wire, ("chip", "line"), GPIO_KEYS)
DAC = Record(
    lambda device, channel: DacWire(device, channel),
    ("device", "channel"),
    {"device": DEVICE, "channel": _INDEX},
)
