"""Anpec APE5030A, sixteen separately dimmed strings a chip, in an SPI chain of up to 62 chips.

After a reset every channel is on at 120 mA and follows the VSYNC pin, so VSYNC is low unless the
chain is known to hold its program.
"""

import struct
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from ..errors import Invalid, Io, Unusable
from ..io.daisychain import LONGEST, DaisyChain
from ..io.ports import SpiWire
from ..io.regmap import Image, expect
from ..values import Flag, Kind, Number, Text, Values, Whole
from . import ape5030a_registers as reg
from . import wiring
from .base import FULL_SHARE, Adopted, Chip, Found, Output, Row
from .settings import RegisterChip, keys_of, wrong_id
from .transfer import Transfer

FULL = reg.PFM_BR[0].max
ADAPTIVE_PEAK = Fraction("1.375")
ALL_CHANNELS = reg.CURR.max
ODD_CHANNELS = 0x5555
SLOWEST_POWER_UP_S = 1.0
# Nothing says that BIST_EN falls when the test ends, so it also has a time limit. The slowest feedback
# counter takes 2.35 s to go up and down.
SELF_TEST_LOOKS, SELF_TEST_PAUSE_S = 50, 0.050
NEED_VSYNC = (
    "update-on",
    "delay-counts",
    "vsync-detection",
    "phase-shift",
    "adaptive",
    "self-test-wait-vsyncs",
)
FEEDBACK_KEYS = ("fb1-manual-ua", "fb2-manual-ua")

MASKS = range(reg.CUR_ON_1, reg.CUR_ON_2 + 1)
# Runs of plain registers. They leave out the gaps, the write-1-to-clear flags, PFMCTRL and VDAC.
BLOCKS = (
    range(reg.FAULT_1, reg.CURR_CTRL + 1),
    range(reg.FB_ON_1, reg.FB_ON_2 + 1),
    range(reg.FBLOOP_CTRL, reg.FBLOOP_CTRL + 1),
    range(reg.RETRIAL_TIME_L, reg.DELAYS.stop),
    range(reg.BIST_CONTROL1, reg.HDR_MODE + 1),
    range(reg.BIST_IDAC1, reg.ASW_BRI_TH_H + 1),
)
# These must not change while channels are on.
SET_WHILE_DARK = (reg.PFMCTRL, reg.CURR_CTRL, reg.SHORT_COMP_CTRL1, reg.POWER_CTRL)
_LEVEL_BLOCK = struct.Struct(f"<{reg.CHANNELS}H")


class Ape5030a(RegisterChip):
    NAME = "ape5030a"
    POWER_UP_S = 0.010
    LIGHTS_ON_RESET = True
    RESET = reg.RESET
    SETTINGS = reg.SETTINGS
    KEYS: ClassVar[Mapping[str, Kind]] = {
        "spi": wiring.SPI_DEVICE,
        "spi-hz": Whole(100_000, 10_000_000),
        "chain": Whole(1, LONGEST),
        "sdo-line": Text(),
        "channels": reg.ChainChannels(),
        "feedback-channels": reg.ChainChannels(),
        "vsync": wiring.pwm_key(60, 40_000, 120),
        "vsync-external": Flag(),
        "standby": Flag(),
        "adaptive-peak-ma": Number(20, 250),
        **keys_of(reg.SETTINGS),
    }
    floor = 164  # 1%
    has_self_test = True

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        if "spi" not in values:
            raise Invalid('spi: missing: give the device, such as "0.0" for /dev/spidev0.0')
        self._length: int = values.get("chain", 1)
        self.wires["spi"] = SpiWire(values["spi"], hz=values.get("spi-hz", 6_000_000))
        self._wire("vsync")
        self.transfer = Transfer(FULL)
        self._peers: dict[str, Ape5030a] = {}
        self.readable_at_rest = "sdo-line" not in values
        self._has_vsync = "vsync" in values or bool(values.get("vsync-external"))
        self._levels: list[bytes] = []  # as last written
        self._check(values)
        if "warning-temperature-c" in values:
            self.codes.setdefault("warning-shutdown", 0)  # or choosing a warning would choose a shutdown
        if self._length > 1 or "sdo-line" in values:
            self.codes.setdefault("sdo", reg.OPEN_DRAIN)
        # For each channel, its zone. The rest point just past the last zone.
        dual = ODD_CHANNELS if values.get("dual-channel") else ALL_CHANNELS
        used = [mask >> n & 1 for mask in (m & dual for m in self._masks("channels")) for n in range(16)]
        self.zone_count = sum(used)
        zones = iter(range(self.zone_count))
        self._zone_of = [next(zones) if is_used else self.zone_count for is_used in used]

    def _masks(self, key: str) -> list[int]:
        masks: list[int] = self.values.get(key, [ALL_CHANNELS])
        if len(masks) not in (1, self._length):
            raise Invalid(f"{key}: has {len(masks)} lists for a chain of {self._length}")
        return masks * (self._length // len(masks))

    def _check(self, values: Values) -> None:
        self._masks("feedback-channels")
        if "vsync" in values and values.get("vsync-external"):
            raise Invalid("vsync-external: contradicts vsync: remove one of them")
        needs = [key for key in NEED_VSYNC if values.get(key)] + ["clock"] * (values.get("clock", 0) >= 2)
        if needs and not self._has_vsync:
            raise Invalid(f"{needs[0]}: needs VSYNC: give vsync, or vsync-external = true")
        if "sdo-line" in values and values.get("sdo") == reg.PUSH_PULL:
            raise Invalid('sdo: must be "open-drain" on a shared sdo-line')
        if values.get("dual-channel") and any(m >> 1 & ODD_CHANNELS & ~m for m in self._masks("channels")):
            raise Invalid("channels: with dual-channel, each even channel needs the odd one before it")
        if values.get("adaptive"):
            if "current-ma" not in values:
                raise Invalid("adaptive: needs current-ma")
            peak = reg.CURRENT_MA.quantity(values["current-ma"]) * ADAPTIVE_PEAK
            if peak > values.get("adaptive-peak-ma", 0):
                raise Invalid(
                    f"adaptive: raises the peak current to {float(peak):.1f} mA: "
                    "if the LEDs can take that, say so with adaptive-peak-ma"
                )

    def meet(self, others: Sequence[Chip]) -> None:
        line = self.values.get("sdo-line")
        peers = [c for c in others if isinstance(c, Ape5030a) and line and c.values.get("sdo-line") == line]
        self._peers = {f"sdo-line.{n}": peer for n, peer in enumerate(peers)}
        self.wires.update({key: replace(p.wires["spi"], shared=True) for key, p in self._peers.items()})

    def _release_sdo(self) -> None:
        """Before any read: a chip that has reset is push-pull again, and would fight the others on the line.

        This is the one write that comes before an ID is known.
        """
        if "sdo-line" in self.values:
            for key, chip in {"spi": self, **self._peers}.items():
                pins = reg.SETTINGS["fault-pin"].field.put({}, chip.codes.get("fault-pin", 0))
                images = [reg.SDO_IO.put(dict(pins), reg.PUSH_PULL)] * (chip._length - 1) + [pins]
                chain = DaisyChain(self.ports[key], chip._length)
                chain.write_from(images, range(reg.GPIO_CTRL, reg.GPIO_CTRL + 1))

    def _wake(self) -> None:
        super()._wake()
        deadline = time.monotonic() + SLOWEST_POWER_UP_S
        self._release_sdo()
        while "enable-gpio" in self.ports and time.monotonic() < deadline:
            status = DaisyChain(self.ports["spi"], self._length).read(1, reg.STATUS)
            if reg.POWER_GOOD.get(status) and status[reg.STATUS] != 0xFF:
                return
            time.sleep(0.010)
            self._release_sdo()

    def _identify(self) -> None:
        for chip in self._chain.chips:
            found = self._chain.read(chip, reg.ASICIDMSB, reg.ASICIDLSB)
            if reg.ASIC_ID.get(found) == reg.APE5030A:
                continue
            length = self._chain.measure(reg.ASICIDMSB, reg.APE5030A >> 4)
            if length not in (None, self._length):
                # An Io error, so that it is tried again: the rest may still be powering up.
                raise Io(f"{length} chips answer, but chain = {self._length}; check both")
            if set(found.values()) <= {0x00, 0xFF}:
                raise Io(f"no answer from chip {chip} of the chain; check its power and the wiring")
            both = found[reg.ASICIDMSB] << 8 | found[reg.ASICIDLSB]
            error = wrong_id(self.NAME, reg.ASICIDMSB, both, "0x5030 to 0x503f there and in 0x57")
            raise Unusable(f"chip {chip}: {error}") if self._length > 1 else error

    def examine(self, ports: Mapping[str, Any], adopted: Adopted | None) -> Found:
        self._chain = DaisyChain(ports["spi"], self._length)
        self._identify()
        states = self._read_each(reg.PFMCTRL, *MASKS, *reg.VDAC.registers)
        lit = all(reg.CURR.get(s) and reg.VDAC.get(s) and not reg.DIRECT_PWM.get(s) for s in states)
        # Settings come from the last chip, whose SDO is the one that can differ.
        found = self._chain.read(self._length, *self.RESET) if lit else None
        if found and adopted is None:
            adopted = self._take_over(found, states)
        adopted = self._adopt(found, adopted)
        self._build_images(adopted)
        self.full_ma = float(reg.CURRENT_MA.quantity(reg.VDAC.get(self.image)))
        if not found:
            return Found(0.0, adopted)
        levels = [reg.PFM_BR[channel - 1].get(found) for channel in reg.CURR.places(found)]
        return Found((FULL - min(levels) if reg.PFM_REV.get(found) else max(levels)) / FULL, adopted)

    def _take_over(self, found: Image, states: list[Image]) -> Adopted:
        adopted = self._adoptable(found)
        highest = reg.CURRENT_MA.parse(reg.CURRENT_MA.high)
        adopted["current-ma"] = min(highest, *(reg.VDAC.get(state) for state in states))
        for key, manual in zip(FEEDBACK_KEYS, reg.FB_MANUAL, strict=True):
            if manual.get(found):
                adopted[key] = self.SETTINGS[key].field.get(found)
        for n, feedback in enumerate(self._read_each(*reg.FB_CURR.registers)):
            adopted[f"channels.{n}"] = reg.CURR.get(states[n])
            adopted[f"feedback-channels.{n}"] = reg.FB_CURR.get(feedback)
        return adopted

    def _build_images(self, adopted: Adopted) -> None:
        def masks(key: str) -> list[int]:
            given = self._masks(key)
            return [m if key in self.values else adopted.get(f"{key}.{n}", m) for n, m in enumerate(given)]

        reg.DIRECT_PWM.put(self.image, 0)
        for key, manual in zip(FEEDBACK_KEYS, reg.FB_MANUAL, strict=True):
            manual.put(self.image, key in self.codes or key in adopted)
        # An unused channel left in the feedback loop would drive the supply to its maximum.
        self._images = [
            reg.FB_CURR.put(reg.CURR.put(dict(self.image), used), used & feedback)
            for used, feedback in zip(masks("channels"), masks("feedback-channels"), strict=True)
        ]
        for image in self._images[:-1]:
            reg.SDO_IO.put(image, reg.PUSH_PULL)  # it drives the next chip

    def _read_each(self, *registers: int) -> list[Image]:
        return [self._chain.read(chip, *registers) for chip in self._chain.chips]

    def _level_blocks(self, output: Output) -> list[bytes]:
        level, floor = output.level, self.floor
        if output.zones is None:
            codes = [level] * reg.CHANNELS
        else:
            half = FULL_SHARE // 2
            zones = [share and max((level * share + half) // FULL_SHARE, floor) for share in output.zones]
            zones.append(0)
            codes = [zones[zone] for zone in self._zone_of]
        if reg.PFM_REV.get(self.image):
            codes = [FULL - code for code in codes]
        blocks = [_LEVEL_BLOCK.pack(*codes[n : n + reg.CHANNELS]) for n in range(0, len(codes), reg.CHANNELS)]
        return blocks * (self._length // len(blocks))

    def _write_current(self, code: int) -> None:
        image = reg.VDAC.put({}, code)
        for register in (reg.VDAC_L, reg.VDAC_H):  # the high byte latches both
            self._chain.write_all(register, image[register])

    def _verify(self, images: Sequence[Image]) -> None:
        """PFMCTRL shows a reset since it was written; one other register shows a reset before that."""
        plain = (reg.VDAC_H, *reg.LEVELS, *(register for block in BLOCKS for register in block))
        for chip, image in enumerate(images, start=1):
            for register in (*self._telling(image, plain)[:1], reg.PFMCTRL):
                expect(f"chip {chip}", register, self._chain.read(chip, register)[register], image[register])

    def _program(self, output: Output) -> None:
        chain = self._chain
        self._levels = self._level_blocks(output)
        images = [
            image | dict(zip(reg.LEVELS, block, strict=True))
            for image, block in zip(self._images, self._levels, strict=True)
        ]
        self._release_sdo()
        states = self._read_each(*SET_WHILE_DARK, *MASKS, *reg.VDAC.registers) if output.level else []
        lit = bool(states) and all(
            reg.CURR.get(state) and all(state[register] == image[register] for register in SET_WHILE_DARK)
            for state, image in zip(states, images, strict=True)
        )
        current = reg.VDAC.get(self.image)
        if lit:
            # A higher current waits until the level is down.
            self._write_current(min(current, *(reg.VDAC.get(state) for state in states)))
            self._write_settings(images)
            self._write_current(current)
        else:
            self._program_dark(images, current)
        if not output.level:
            self._darken()
            return
        chain.write_from(images, MASKS)
        self._verify(images)
        if "vsync" in self.ports:
            # A short pulse, since a chip that resets is lit for as long as VSYNC is high.
            self._set("vsync", max(0.01, 10e-6 * self.values["vsync"].hz))
            self._verify(images)

    def _program_dark(self, images: list[Image], current: int) -> None:
        # Leave direct PWM first, while the levels of a chip that has just reset are still 0. From there
        # on a reset returns to direct PWM, where nothing that is written can light it.
        plain = [reg.PFM_REV.put(reg.UPDATE_MODE.put(dict(image), 0), 0) for image in images]
        self._switch_off()
        self._chain.write_all(reg.POWER_CTRL, 0)
        self._chain.write_all(reg.PFMCTRL, plain[0][reg.PFMCTRL])
        self._switch_off()
        self._write_current(current)
        self._write_settings(images)
        self._verify(plain)
        if plain[0] != images[0]:
            self._chain.write_all(reg.PFMCTRL, self.image[reg.PFMCTRL])

    def _write_settings(self, images: list[Image]) -> None:
        for block in (*BLOCKS, reg.LEVELS):
            self._chain.write_from(images, block)
        for register, manual in zip((reg.IDAC_FB1, reg.IDAC_FB2), reg.FB_MANUAL, strict=True):
            if manual.get(self.image):
                self._chain.write_all(register, self.image[register])

    def _update(self, old: Output, new: Output) -> None:
        levels = self._level_blocks(new)
        if levels != self._levels:
            self._chain.write_blocks(reg.LEVELS.start, levels)
            self._levels = levels

    def _switch_off(self) -> None:
        self._chain.write_blocks(MASKS.start, [bytes(len(MASKS))])
        if "vsync" in self.ports:
            self._set("vsync", 0.0)

    def _darken(self) -> None:
        self._switch_off()
        if self.values.get("standby"):
            self._chain.write_all(reg.POWER_CTRL, reg.STANDBY.put({}, 1)[reg.POWER_CTRL])

    def _collect_faults(self, chip: int, status: Image) -> int:
        """Give the channels that protection may have turned off."""
        faults = {name for field, name in reg.STATUS_FAULTS.items() if field.get(status)}
        if not reg.SETTINGS["vsync-detection"].field.get(self.image):
            faults.discard("no-vsync")  # nobody expects one
        used = reg.CURR.get(self._images[chip - 1])
        stopped = used if reg.STAT_OV_TEMP.get(status) or reg.STAT_OTW.get(status) else 0
        for flag, field, name in (
            (reg.STAT_OPEN, reg.OPEN_LED, "led-open"),
            (reg.STAT_SHORT, reg.SHORT_LED, "led-short"),
        ):
            if flag.get(status):
                # Unused channels are on after a reset, and will have been flagged as open.
                flagged = field.get(self._chain.read(chip, *field.registers)) & used
                channels = field.places(field.put({}, flagged))
                faults.update(f"{name}:{(chip - 1) * reg.CHANNELS + channel}" for channel in channels)
                stopped |= flagged
        self._faults |= faults
        return stopped

    def _healthy(self) -> bool:
        lit = bool(self.shown and self.shown.level)
        self._release_sdo()
        for chip, image in enumerate(self._images, start=1):
            state = self._chain.read(chip, reg.PFMCTRL, reg.STATUS, *MASKS)
            if state[reg.PFMCTRL] != image[reg.PFMCTRL]:
                return False
            if not any(state.values()) and not self.values.get("standby"):
                self._identify()  # a missing chip gives no error, only a dead line
            stopped = self._collect_faults(chip, state) if lit else 0
            # A sagging supply resets only the masks. Protection may clear bits too, and that must stand.
            wanted, masks = reg.CURR.get(image) if lit else 0, reg.CURR.get(state)
            if masks & ~wanted or wanted & ~masks & ~stopped:
                return False
        return True

    def clear_faults(self) -> None:
        # A channel that protection has latched off is switched off, so that `restore` starts it afresh.
        self._release_sdo()
        states = self._read_each(*MASKS, *reg.OPEN_LED.registers, *reg.SHORT_LED.registers)
        for state, image in zip(states, self._images, strict=True):
            wanted = reg.CURR.get(image) if self.shown and self.shown.level else 0
            flagged = reg.OPEN_LED.get(state) | reg.SHORT_LED.get(state)
            reg.CURR.put(state, reg.CURR.get(state) & wanted & ~flagged)
        self._chain.write_from(states, MASKS)
        self._chain.write_blocks(reg.FAULT_SHORT_1, [b"\xff" * 4])
        self._chain.write_blocks(reg.BIST_SHORT_1, [b"\xff" * 2])
        if self.shown is not None:
            self.restore(self.shown)

    def self_test(self) -> list[str]:
        if not (self.shown and self.shown.level):
            raise Invalid("the self-test needs a lit panel: turn it on first")
        self._release_sdo()
        self._chain.write_blocks(reg.BIST_SHORT_1, [b"\xff" * 2])
        control = range(reg.BIST_CONTROL1, reg.BIST_CONTROL1 + 1)
        started = [dict(image) for image in self._images]
        for image in started:
            if not self._has_vsync:
                reg.BIST_WAIT.put(image, 0)  # or it would wait for ever, and seem to have found nothing
            on_fb2 = reg.FB_SEL.get(image)
            for enable, group in zip(reg.BIST_EN, (~on_fb2, on_fb2), strict=True):
                enable.put(image, bool(reg.CURR.get(image) & group))
        self._chain.write_from(started, control)
        try:
            for _ in range(SELF_TEST_LOOKS):
                if not any(enable.get(s) for s in self._read_each(*control) for enable in reg.BIST_EN):
                    break
                time.sleep(SELF_TEST_PAUSE_S)
            results = self._read_each(*reg.BIST_SHORT.registers)
        finally:
            self._chain.write_from(self._images, control)
        found = [
            f"led-short:{n * reg.CHANNELS + channel}"
            for n, result in enumerate(results)
            for channel in reg.BIST_SHORT.places(result)
        ]
        self._faults.update(found)
        return found

    def dump(self) -> list[Row]:
        registers = {*self.RESET, *(r for field in (*reg.FIELDS, *reg.MASKS) for r in field.registers)}
        rows = []
        self._release_sdo()
        for chip, image in enumerate(self._read_each(*sorted(registers)), start=1):
            masks = [(f"{chip}:{min(f.registers):#04x}", f.name, str(f.places(image))) for f in reg.MASKS]
            rows += sorted(masks + self._decode(image, reg.FIELDS, f"{chip}:"), key=lambda row: row[0])
        return rows
