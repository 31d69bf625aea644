"""Analog Devices ADD5201, eight strings over SMBus or a PWM pin. Datasheet Rev. A."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..errors import Invalid
from ..io.regmap import Field, Image, Registers
from ..values import Kind, Number, Values, Word
from . import wiring
from .base import Adopted, Chip, Found, Output, Row
from .settings import decode, wrong_id
from .transfer import Transfer

ADDRESS = 0x2C
BRIGHTNESS, CONTROL, STATUS, ID = range(4)

BRT = Field("BRT", (BRIGHTNESS, 7, 0))
PWM_MD = Field("PWM_MD", (CONTROL, 2, 2))
PWM_SEL = Field("PWM_SEL", (CONTROL, 1, 1))
BL_CTL = Field("BL_CTL", (CONTROL, 0, 0))
CH_SD_2 = Field("2_CH_SD", (STATUS, 5, 5))
CH_SD_1 = Field("1_CH_SD", (STATUS, 4, 4))
BL_STAT = Field("BL_STAT", (STATUS, 3, 3))
OV_CURR = Field("OV_CURR", (STATUS, 2, 2))
THRM_SHDN = Field("THRM_SHDN", (STATUS, 1, 1))
FAULT = Field("FAULT", (STATUS, 0, 0))
LED_PANEL = Field("LED_PANEL", (ID, 7, 7))
MFG = Field("MFG", (ID, 6, 3))
REV = Field("REV", (ID, 2, 0))
FIELDS = (
    *(BRT, PWM_MD, PWM_SEL, BL_CTL),
    *(CH_SD_2, CH_SD_1, BL_STAT, OV_CURR, THRM_SHDN, FAULT),
    *(LED_PANEL, MFG, REV),
)

ANALOG_DEVICES = 6
MODES = {"smbus": (1, 0), "dpst": (0, 0), "pwm": (0, 1)}  # PWM_MD, PWM_SEL
FAULTS = {
    CH_SD_1: "string-fault",
    CH_SD_2: "multiple-string-fault",
    OV_CURR: "over-current",
    THRM_SHDN: "over-temperature",
}


def control(mode: str, *, on: bool) -> Image:
    image: Image = {}
    for field, value in zip((PWM_MD, PWM_SEL, BL_CTL), (*MODES[mode], on), strict=True):
        field.put(image, value)
    return image


class Add5201(Chip):
    NAME = "add5201"
    ALIASES = ("add5201", "adi,add5201")
    POWER_UP_S = 0.010
    KEYS: ClassVar[Mapping[str, Kind]] = {
        **wiring.i2c_keys(ADDRESS),
        "mode": Word(*MODES),
        "pwm": wiring.pwm_key(200, 10_000, 1000),
        "switching-khz": Number(350, 1000),
        "rset-kohm": Number("94.4", 10_000),
    }

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self._mode = values.get("mode", "smbus")
        if self._mode == "pwm" and "pwm" not in values:
            raise Invalid('pwm: missing: mode = "pwm" needs the channel that drives PWMI')
        if self._mode == "smbus" and "pwm" in values:
            raise Invalid('pwm: has no effect in SMBus mode: set mode to "dpst" or "pwm"')
        # A board strapped for PWMI alone has no bus.
        self.pollable = self._mode != "pwm" or "i2c" in values or "address" in values
        if self.pollable:
            self.wires["i2c"] = wiring.i2c_wire(values, ADDRESS)
        self._wire("pwm")
        self.transfer = Transfer(BRT.max)
        self.floor = 8 if values.get("switching-khz", 600) >= 600 else 13  # 3% and 5%
        self.full_ma = 2831 / float(values["rset-kohm"]) if "rset-kohm" in values else 0.0
        self.dpst_on_pin = self._mode == "dpst" and "pwm" in values
        self._on = control(self._mode, on=True)
        # The level can only be written in an SMBus mode, so that is where the chip rests.
        self._off = control("smbus", on=False)

    def examine(self, ports: Mapping[str, Any], adopted: Adopted | None) -> Found:
        if not self.pollable:
            return Found(self._duty("pwm") if self.ports else 0.0, {})
        self._registers = Registers(ports["i2c"])
        image = self._registers.read(ID)
        if (LED_PANEL.get(image), MFG.get(image)) != (1, ANALOG_DEVICES):
            raise wrong_id(self.NAME, ID, image[ID], "0xb0 to 0xb7")
        return Found(self._registers.get(BRT) / BRT.max if self._registers.get(BL_CTL) else 0.0, {})

    def _program(self, output: Output) -> None:
        if not output.level:
            self._darken()
            return
        if self._mode == "pwm":
            self._set("pwm", output.level / BRT.max)
            if not self.pollable:
                return
        else:
            if not self._registers.get(BL_CTL):
                self._registers.write_from(self._off, [CONTROL])
            self._update(Output(BRT.max + 1, -1.0), output)
        self._registers.write_from(self._on, [CONTROL])
        if self._mode != "pwm":
            # Again, since a chip found in PWM mode ignored it and one that has just reset is at 0xFF.
            # Reading it back would not tell: that gives the live level.
            self._registers.write(BRIGHTNESS, output.level)
        self._registers.verify(self._on, [CONTROL])

    def _update(self, old: Output, new: Output) -> None:
        if self._mode == "pwm":
            self._set("pwm", new.level / BRT.max)
            return
        # Of two factors, the one that falls goes first.
        pin = self.dpst_on_pin and new.duty != old.duty
        if pin and new.duty < old.duty:
            self._set("pwm", new.duty)
        if new.level != old.level:
            self._registers.write(BRIGHTNESS, new.level)
        if pin and new.duty > old.duty:
            self._set("pwm", new.duty)

    def _darken(self) -> None:
        if self.pollable:
            self._registers.write_from(self._off, [CONTROL])
        if self._mode == "pwm":
            self._set("pwm", 0.0)

    def _note_faults(self, image: Image) -> None:
        self._faults.update(name for field, name in FAULTS.items() if field.get(image))

    def _healthy(self) -> bool:
        image = self._registers.read(STATUS, CONTROL)
        self._note_faults(image)
        return image[CONTROL] == self._on[CONTROL]

    def clear_faults(self) -> None:
        # The datasheet gives no way to clear them; off and on restarts the strings.
        if self.pollable and self.shown is not None and self._registers.get(FAULT):
            self._darken()
            self.restore(self.shown)

    def dump(self) -> list[Row]:
        rows = [("pwm", "PWMI", f"{self._duty('pwm'):.1%}")] if "pwm" in self.ports else []
        if not self.pollable:
            return rows
        image = self._registers.read(BRIGHTNESS, CONTROL, STATUS, ID)
        self._note_faults(image)
        return decode(image, FIELDS) + rows
