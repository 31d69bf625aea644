"""Awinic AW99703, three strings over I2C, with a flash mode. Datasheet V1.6.

Test and fuse registers lie above the flags: nothing above AFLOW is ever written.
"""

import contextlib
import time
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar

from ..errors import Invalid, Io
from ..io.regmap import Field, Image, Registers
from ..values import Choice, Flag, Kind, Number, Scaled, Values, Whole, Word
from . import devicetree, wiring
from .base import Adopted, Found, Output, Row
from .devicetree import code_of, single
from .settings import Channels, RegisterChip, Setting, keys_of, wrong_id
from .transfer import Exponential, Transfer

ADDRESS = 0x36
ID, SFTRST, MODE, LEDCUR, BSTCTR1, BSTCTR2, LEDLSB, LEDMSB = range(0x08)
PWM, TURNCFG, TRANCFG, FLASH, AFHIGH, AFLOW, FLAGS1, FLAGS2 = range(0x08, 0x10)
LIMITS = (BSTCTR1, BSTCTR2, PWM, TURNCFG, TRANCFG, FLASH, AFHIGH, AFLOW)

CHIP_ID = Field("CHIP_ID", (ID, 7, 0))
PDIS = Field("PDIS", (MODE, 4, 4))
MAP = Field("MAP", (MODE, 2, 2))
WORKMODE = Field("WORKMODE", (MODE, 1, 0))
BL_FS = Field("BL_FS", (LEDCUR, 7, 3))
CH_EN = Field("CHxEN", (LEDCUR, 2, 0))
SF_SFT = Field("SF_SFT", (BSTCTR1, 7, 6))
CODE = Field("MSB:LSB", (LEDMSB, 7, 0), (LEDLSB, 2, 0))
P_SF = Field("P_SF", (PWM, 7, 6))
P_ACT = Field("P_ACT", (PWM, 5, 5))
ON_TIM = Field("ON_TIM", (TURNCFG, 7, 4))
OFF_TIM = Field("OFF_TIM", (TURNCFG, 3, 0))
FLTO_TIM = Field("FLTO_TIM", (FLASH, 7, 4))
FL_S = Field("FL_S", (FLASH, 3, 0))
FL_TO = Field("FL_TO", (FLAGS2, 5, 5))
FAULTS = {
    **{Field(f"LED{n}OPEN", (FLAGS1, 8 - n, 8 - n)): f"led-open:{n}" for n in (1, 2, 3)},
    **{Field(f"LED{n}SHORT", (FLAGS1, 5 - n, 5 - n)): f"led-short:{n}" for n in (1, 2, 3)},
    Field("OCP", (FLAGS1, 1, 1)): "over-current",
    Field("OT", (FLAGS1, 0, 0)): "over-temperature",
    Field("OVP", (FLAGS2, 7, 7)): "over-voltage",
    Field("UVLO", (FLAGS2, 6, 6)): "under-voltage",
}

AW99703 = 0x03
STANDBY, BACKLIGHT, FLASHING = range(3)
MAPS = {"exponential": Exponential(CODE.max, 1.002931237, 400), "linear": Transfer(CODE.max)}
SHIFT_PERCENT = (0, 17, -11, -19)
# For each P_SF code: the lowest input frequency in Hz, and the shortest pulse in seconds.
SAMPLING = ((50, 5500e-9), (350, 1100e-9), (1600, 183e-9), (1600, 183e-9))
# Reading the flags restarts a chip that one of these has stopped.
STOPPING_FAULTS = {"over-current", "over-temperature", "over-voltage"}
MOST_RESTARTS = 3
CLEAN_READS_TO_FORGIVE = 12

CURRENT_MA = Scaled("4.8", "29.6", Fraction("0.8"), base="4.8")
FLASH_MA = Scaled("35.52", "79.92", Fraction("2.96"), base="35.52")
OVP_V = Choice("17.5", 24, 31, 38, *["41.5"] * 4)
OCP_A = Choice("0.9", "1.8", "2.7", "3.4")
INDUCTOR_UH = Scaled("4.7", 10, Fraction("5.3"), base="4.7")  # code 0 is for anything under 10
TURN_MS = Choice("0.512", *(1 << n for n in range(15)))
PWM_RAMP_MS = Choice(*(2 << n for n in range(8)))
# Code 14 is missing from the datasheet; 2560 ms is a Linux driver's figure.
RAMP_MS = Choice(0, *range(128, 641, 64), 768, 1024, 1280, 1536, 2560, 4096)


def _microamps(cells: devicetree.Cells) -> Fraction:
    return min(Fraction(single(cells), 1000), CURRENT_MA.high)  # a maximum, so less is fine


DEVICE_TREE: list[tuple[str, str, devicetree.Decoder]] = [
    # Vendor kernels: raw codes. Their pwm-mode means opposite things in different trees, and is not read.
    ("aw99703,bl-fscal-led", "current-ma", code_of(CURRENT_MA, BL_FS.max)),
    ("aw99703,bl-channel", "channels", lambda cells: {1: [1], 2: [1, 2], 3: [1, 2, 3]}[single(cells)]),
    ("aw99703,ovp-level", "ovp-v", code_of(OVP_V, 7)),
    ("aw99703,ocp-level", "ocp-a", code_of(OCP_A, 3)),
    ("aw99703,turn-on-ramp", "turn-on-ms", code_of(TURN_MS, 15)),
    ("aw99703,turn-off-ramp", "turn-off-ms", code_of(TURN_MS, 15)),
    ("aw99703,i2c-trans-dim", "ramp-ms", code_of(RAMP_MS, 15)),
    ("aw99703,pwm-trans-dim", "pwm-ramp-ms", code_of(PWM_RAMP_MS, 7)),
    ("aw99703,map-type", "map", lambda cells: {0: "exponential", 1: "linear", 4: "linear"}[single(cells)]),
    ("aw99703,default-brightness", "default-level", single),
    ("aw99703,hwen-gpio", "enable-gpio", devicetree.gpio(use_flags=False)),
    # The binding proposed for mainline.
    ("awinic,iled-max-microamp", "current-ma", _microamps),
    ("led-max-microamp", "current-ma", _microamps),
    ("led-sources", "channels", lambda cells: [(1, 2, 3)[source] for source in cells]),
    ("default-brightness", "default-level", single),
    ("enable-gpios", "enable-gpio", devicetree.gpio(use_flags=True)),
]


class Aw99703(RegisterChip):
    NAME = "aw99703"
    ALIASES = ("aw99703", "aw99703-bl", "awinic,aw99703", "awinic,aw99703-bl")
    POWER_UP_S = 0.0035
    RESET: ClassVar[Image] = dict(
        enumerate((0x00, 0x9F, 0x2E, 0x00, 0x07, 0xFF, 0x93, 0x44, 0x00, 0x58, 0x80, 0x10), start=MODE)
    )
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "current-ma": Setting(BL_FS, CURRENT_MA),
        "channels": Setting(CH_EN, Channels(3)),
        "switching-shift-percent": Setting(SF_SFT, Choice(*SHIFT_PERCENT)),
        "switching-khz": Setting(Field("SF", (BSTCTR1, 5, 5)), Choice(500, 1000)),
        "ovp-v": Setting(Field("OVPSEL", (BSTCTR1, 4, 2)), OVP_V),
        "ocp-a": Setting(Field("OCPSEL", (BSTCTR1, 1, 0)), OCP_A),
        "auto-frequency": Setting(Field("AFEN", (BSTCTR2, 7, 7)), Flag()),
        "inductor-uh": Setting(Field("INDSEL", (BSTCTR2, 6, 6)), INDUCTOR_UH),
        "emi": Setting(
            Field("EMISEL", (BSTCTR2, 5, 3)),
            Choice("typical", "slow3", "slow2", "slow1", "fast1", "fast2", "fast3", "fast4"),
        ),
        "pwm-sample-khz": Setting(P_SF, Choice(800, 4000, 24000, 24000)),
        "pwm-active": Setting(P_ACT, Choice("high", "low")),
        "pwm-hysteresis-lsb": Setting(Field("P_HYS", (PWM, 4, 2)), Whole(0, 7)),
        "pwm-filter-ns": Setting(Field("P_FLT", (PWM, 1, 0)), Choice(0, 100, 150, 200)),
        "turn-on-ms": Setting(ON_TIM, TURN_MS),
        "turn-off-ms": Setting(OFF_TIM, TURN_MS),
        "pwm-ramp-ms": Setting(Field("PWM_TIM", (TRANCFG, 6, 4)), PWM_RAMP_MS),
        # A ramp that nobody asked for would fight the software fades.
        "ramp-ms": Setting(Field("IIC_TIM", (TRANCFG, 3, 0)), RAMP_MS, adopt=False),
        "auto-frequency-high-msb": Setting(Field("AF_HIGH", (AFHIGH, 7, 0)), Whole(0, 255)),
        "auto-frequency-low-msb": Setting(Field("AF_LOW", (AFLOW, 7, 0)), Whole(0, 255)),
    }
    KEYS: ClassVar[Mapping[str, Kind]] = {
        **wiring.i2c_keys(ADDRESS),
        "map": Word(*MAPS),
        "pwm": wiring.pwm_key(50, 50_000, 10_000),
        "pwm-input": Flag(),
        "flash-max-ma": Number("35.52", "79.92"),
        **keys_of(SETTINGS),
    }

    @classmethod
    def from_device_tree(cls, properties: Mapping[str, bytes]) -> Values:
        kinds = {**cls.KEYS, "enable-gpio": wiring.GPIO, "default-level": Whole(0, CODE.max)}
        return devicetree.decode(properties, DEVICE_TREE, kinds)

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.wires["i2c"] = wiring.i2c_wire(values, ADDRESS)
        self._wire("pwm")
        self._map = values.get("map", "exponential")
        self.transfer = MAPS[self._map]
        self.ramps = bool(values.get("ramp-ms"))
        self.dpst_on_pin = "pwm" in values
        self.flash_max_ma = float(values.get("flash-max-ma", 0))
        if self.dpst_on_pin:
            self._check_pwm(values["pwm"].hz)
        low = values.get("auto-frequency-low-msb", self.RESET[AFLOW])
        if low > values.get("auto-frequency-high-msb", self.RESET[AFHIGH]):
            raise Invalid(f"auto-frequency-low-msb: {low} is above auto-frequency-high-msb")
        self._restarts = self._clean_reads = 0
        self._flags: Image = {FLAGS1: 0, FLAGS2: 0}

    def _check_pwm(self, hz: float) -> None:
        if not self.values.get("pwm-input", True):
            raise Invalid("pwm-input: false contradicts pwm: remove one of them")
        fastest = max(code for code in range(3) if hz >= SAMPLING[code][0])
        if self.codes.setdefault("pwm-sample-khz", fastest) > fastest:
            lowest = SAMPLING[self.codes["pwm-sample-khz"]][0]
            raise Invalid(f"pwm-sample-khz: this rate times out below {lowest} Hz: lower it, or raise hz")

    def _wake(self) -> None:
        super()._wake()
        if "enable-gpio" in self.ports:
            with contextlib.suppress(Io):  # with the ID's own three, six tries for a slow supply
                Registers(self.ports["i2c"]).read(ID)
                return
            time.sleep(0.002)

    def examine(self, ports: Mapping[str, Any], adopted: Adopted | None) -> Found:
        self._registers = Registers(ports["i2c"])
        if (found_id := self._registers.get(CHIP_ID)) != AW99703:
            raise wrong_id(self.NAME, ID, found_id, f"{AW99703:#04x}")
        found = self._registers.read(*self.RESET)
        light = self._light(found) if self._is_on(found) else 0.0
        adopted = self._adopt(found if light else None, adopted)
        if light and not PDIS.get(found) and "pwm" in self.ports:
            duty = self._duty("pwm")
            light *= 1 - duty if P_ACT.get(found) else duty
        MAP.put(self.image, list(MAPS).index(self._map))
        # FLASH rests at its weakest, in case anything but `flash` ever selects that mode.
        FL_S.put(FLTO_TIM.put(self.image, 1), 0)
        self.full_ma = float(CURRENT_MA.quantity(BL_FS.get(self.image)))
        return Found(light, adopted)

    @staticmethod
    def _is_on(image: Image) -> bool:
        # Firmware may switch off by disabling every channel. Adopted, that mask would never light.
        return WORKMODE.get(image) == BACKLIGHT and bool(CH_EN.get(image))

    @staticmethod
    def _light(image: Image) -> float:
        return list(MAPS.values())[MAP.get(image)].light(CODE.get(image))

    def _uses_pin(self, output: Output) -> bool:
        # A steady high may count as the PWM timeout, so at 100% the input is switched off.
        return output.duty < 1 if self.dpst_on_pin else bool(self.values.get("pwm-input"))

    def _drive_pin(self, output: Output) -> None:
        if self.dpst_on_pin and output.duty < 1:
            shortest = SAMPLING[P_SF.get(self.image)][1] * self.values["pwm"].hz
            duty = min(max(output.duty, shortest), 1 - shortest)
            self._set("pwm", 1 - duty if P_ACT.get(self.image) else duty)

    def _write_mode(self, workmode: int) -> None:
        """Enable. After a reset this write alone gives 20 mA, so look just before and just after it."""
        telling = self._telling(self.image, [LEDCUR, LEDMSB, *LIMITS])
        self._registers.verify(self.image, telling)
        self._registers.write_from(WORKMODE.put(self.image, workmode), [MODE])
        self._registers.verify(self.image, [*telling, MODE])

    def _program(self, output: Output) -> None:
        registers, image = self._registers, self.image
        old = registers.read(MODE, LEDCUR, LEDLSB, LEDMSB)
        lit = bool(output.level) and self._is_on(old)
        if not lit:
            self._darken()
        # A higher current waits until the level is down.
        lower = BL_FS.put(dict(image), min(BL_FS.get(old), BL_FS.get(image))) if lit else image
        registers.write_from(lower, [LEDCUR])
        registers.write_from(image, LIMITS)
        if not output.level:
            return
        PDIS.put(CODE.put(image, output.level), not self._uses_pin(output))
        self._drive_pin(output)
        if lit and self._mode_first(old, output):
            registers.verify(old, [MODE])  # a reset since the first read would have left standby
            registers.write_from(WORKMODE.put(image, BACKLIGHT), [MODE])
        registers.write_from(image, [LEDLSB, LEDMSB])
        if lower[LEDCUR] != image[LEDCUR]:
            registers.write_from(image, [LEDCUR])
        self._write_mode(BACKLIGHT)

    def _mode_first(self, old: Image, output: Output) -> bool:
        """Between the writes of MODE and of the code, one is old and one new: take the dimmer pair."""
        mode_first = self.transfer.light(CODE.get(old)) * output.duty
        code_first = self._light(CODE.put(dict(old), output.level)) * (1 if PDIS.get(old) else output.duty)
        return mode_first < code_first

    def _update(self, old: Output, new: Output) -> None:
        # Of two factors, the one that falls goes first.
        if new.duty < old.duty:
            self._update_pin(new)
        if new.level != old.level:
            self._write_code(new.level)
        if new.duty > old.duty:
            self._update_pin(new)

    def _update_pin(self, output: Output) -> None:
        self._drive_pin(output)
        if PDIS.get(self.image) == self._uses_pin(output):
            PDIS.put(self.image, not self._uses_pin(output))
            self._write_mode(BACKLIGHT)

    def _write_code(self, level: int) -> None:
        """LEDMSB latches both halves, so it is written even when it has not changed."""
        old_lsb = self.image[LEDLSB]
        CODE.put(self.image, level)
        if self.image[LEDLSB] != old_lsb:
            self._registers.write_from(self.image, [LEDLSB])
        try:
            self._registers.write_from(self.image, [LEDMSB])
        except Io:
            if self.image[LEDLSB] != old_lsb:
                with contextlib.suppress(Io):
                    self._registers.write(LEDLSB, old_lsb)
            raise

    def _darken(self) -> None:
        self._registers.write_from(WORKMODE.put(self.image, STANDBY), [MODE])

    def _read_flags(self) -> None:
        """The read clears the flags and restarts a stopped chip, so a lasting fault ends the reads."""
        if self._restarts < MOST_RESTARTS:
            seen: set[str] = set()
            for register in (FLAGS1, FLAGS2):
                self._flags |= self._registers.read(register)
                seen |= {n for f, n in FAULTS.items() if register in f.registers and f.get(self._flags)}
                self._faults |= seen
            if seen & STOPPING_FAULTS:
                self._restarts, self._clean_reads = self._restarts + 1, 0
            else:
                self._clean_reads += 1
                if self._clean_reads >= CLEAN_READS_TO_FORGIVE:
                    self._restarts = 0
        if self._restarts >= MOST_RESTARTS:
            self._faults.add("restart-limit")

    def _healthy(self) -> bool:
        if self._registers.read(MODE)[MODE] != self.image[MODE]:
            return False
        self._read_flags()
        return True

    def clear_faults(self) -> None:
        self._registers.read(FLAGS1, FLAGS2)
        self._restarts = 0

    def dump(self) -> list[Row]:
        self._read_flags()
        image = self._registers.read(ID, *self.RESET) | self._flags
        return self._decode(image, (CHIP_ID, PDIS, MAP, WORKMODE, CODE, FLTO_TIM, FL_S, *FAULTS, FL_TO))

    def _timeout_step_ms(self) -> Fraction:
        """The timer runs from the switching clock, so a frequency shift stretches it."""
        return Fraction(100 * 100, 100 + SHIFT_PERCENT[SF_SFT.get(self.image)])

    def check_flash(self, ma: float, ms: int) -> None:
        if not FLASH_MA.low <= Fraction(f"{ma:.6f}") <= FLASH_MA.high or ma > self.flash_max_ma:
            raise Invalid(f"a flash takes {float(FLASH_MA.low)} to {self.flash_max_ma} mA here, not {ma:g}")
        # Timeout code 0 may mean none at all.
        shortest = -(-self._timeout_step_ms() // 1)
        if not shortest <= ms <= 1500:
            raise Invalid(f"a flash lasts {shortest} to 1500 ms, not {ms}")

    def flash(self, ma: float, ms: int) -> float:
        assert self.shown is not None
        self.check_flash(ma, ms)  # again, now that the frequency shift is certain
        steps = min(int(ms // self._timeout_step_ms()), FLTO_TIM.max)
        self.restore(self.shown)
        self.shown, resting = None, dict(self.image)
        try:
            FL_S.put(FLTO_TIM.put(self.image, steps), FLASH_MA.parse(f"{ma:.6f}"))
            # The turn-off ramp would draw the flash current out for up to 16 s, and the PWM
            # timeout would stop the converter.
            PDIS.put(ON_TIM.put(OFF_TIM.put(self.image, 0), 0), 1)
            self._registers.write_from(self.image, [LEDLSB, LEDMSB, TURNCFG, FLASH])
            self._write_mode(FLASHING)
        except Io:
            with contextlib.suppress(Io):
                self._darken()
            raise
        finally:
            self.image = resting
        return float(steps * self._timeout_step_ms() / 1000)
