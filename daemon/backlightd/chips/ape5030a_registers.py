"""The APE5030A's register map and settings."""

from fractions import Fraction
from typing import Any

from ..io.daisychain import LONGEST
from ..io.regmap import Field, Image
from ..values import Choice, Flag, Kind, Many, Scaled, Whole
from .settings import Channels, Setting

CHANNELS = 16
CUR_ON_1, CUR_ON_2, FAULT_1, GPIO_CTRL, FB_SEL_1, FB_SEL_2, CURR_CTRL = range(0x01, 0x08)
FAULT_SHORT_1, FAULT_SHORT_2, OPENLED_1, OPENLED_2, VDAC_H, VDAC_L, FB_ON_1, FB_ON_2 = range(0x08, 0x10)
IDAC_FB1, IDAC_FB2, FBLOOP_CTRL, PFMCTRL, RETRIAL_TIME_L, RETRIAL_TIME_H = range(0x10, 0x16)
DELAYS, LEVELS = range(0x16, 0x36), range(0x37, 0x57)
ASICIDLSB, ASICIDMSB, POWER_CTRL = range(0x57, 0x5A)
STATUS, BIST_SHORT_1, BIST_SHORT_2, BIST_CONTROL1, SHORT_COMP_CTRL1, BRI_MINI, HDR_MODE = range(0x60, 0x67)
COMP_REG1, COMP_REG2, BIST_IDAC1, BIST_IDAC2 = range(0x69, 0x6D)
ASW_VDAC_TH_H, ASW_VDAC_TH_L, ASW_BRI_TH_L, ASW_BRI_TH_H = range(0x6D, 0x71)

RESET: Image = {
    CUR_ON_1: 0xFF, CUR_ON_2: 0xFF, FAULT_1: 0xFF, GPIO_CTRL: 0x10, FB_SEL_1: 0, FB_SEL_2: 0,
    CURR_CTRL: 0x07, VDAC_H: 0x77, VDAC_L: 0, FB_ON_1: 0xFF, FB_ON_2: 0xFF, IDAC_FB1: 0, IDAC_FB2: 0,
    FBLOOP_CTRL: 0x05, PFMCTRL: 0x02, RETRIAL_TIME_L: 0xCF, RETRIAL_TIME_H: 0x07,
    **dict.fromkeys((*DELAYS, *LEVELS), 0),
    POWER_CTRL: 0, BIST_CONTROL1: 0x02, SHORT_COMP_CTRL1: 0xF8, BRI_MINI: 0x28, HDR_MODE: 0x06,
    BIST_IDAC1: 0xFF, BIST_IDAC2: 0xFF,
    ASW_VDAC_TH_H: 0xF8, ASW_VDAC_TH_L: 0, ASW_BRI_TH_L: 0, ASW_BRI_TH_H: 0x20,
}  # fmt: skip


def _bit(name: str, register: int, bit: int) -> Field:
    return Field(name, (register, bit, bit))


def _per_channel(name: str, first: int) -> Field:
    return Field(name, (first + 1, 7, 0), (first, 7, 0))


CURR = _per_channel("curr_n", CUR_ON_1)
FB_CURR = _per_channel("FB_CURR_n", FB_ON_1)
FB_SEL = _per_channel("fb_sel_n", FB_SEL_1)
SHORT_LED = _per_channel("ShortLED_n", FAULT_SHORT_1)
OPEN_LED = _per_channel("OpenLED_n", OPENLED_1)
BIST_SHORT = _per_channel("BIST_Short_n", BIST_SHORT_1)
COMP_REG = _per_channel("CompReg_n", COMP_REG1)
SDO_IO = Field("SDO_io_config", (GPIO_CTRL, 5, 4))
VDAC = Field("VDAC", (VDAC_H, 7, 0), (VDAC_L, 1, 0))
FB_MANUAL = [_bit("FB_cnt_man_fb1", FBLOOP_CTRL, 4), _bit("FB_cnt_man_fb2", FBLOOP_CTRL, 5)]
PFM_REV = _bit("pfm_rev", PFMCTRL, 4)
DIRECT_PWM = _bit("direct_pwm", PFMCTRL, 1)
UPDATE_MODE = _bit("update_mode", PFMCTRL, 0)
PFM_BR = [Field(f"PFM{n + 1}BR", (low + 1, 5, 0), (low, 7, 0)) for n, low in enumerate(LEVELS[::2])]
ASIC_ID = Field("asic_id", (ASICIDMSB, 7, 0), (ASICIDLSB, 7, 4))
REVISION = Field("revision", (ASICIDLSB, 3, 0))
STANDBY = _bit("Standby", POWER_CTRL, 0)
POWER_GOOD = _bit("Power Good", STATUS, 0)
STAT_SHORT, STAT_OPEN = _bit("Short LED", STATUS, 2), _bit("STAT open", STATUS, 3)
STAT_OV_TEMP, STAT_OTW = _bit("STAT ov_temp", STATUS, 4), _bit("STAT OTW", STATUS, 6)
STATUS_FAULTS = {
    STAT_OV_TEMP: "over-temperature",
    _bit("STAT novsync", STATUS, 5): "no-vsync",
    STAT_OTW: "temperature-warning",
}
BIST_WAIT = Field("BIST_wait", (BIST_CONTROL1, 1, 0))
BIST_EN = [_bit("BIST_EN_1", BIST_CONTROL1, 4), _bit("BIST_EN_2", BIST_CONTROL1, 5)]
MASKS = (CURR, FB_CURR, SHORT_LED, OPEN_LED, BIST_SHORT, COMP_REG)
FIELDS = (
    *(*FB_MANUAL, DIRECT_PWM, *PFM_BR, ASIC_ID, REVISION, STANDBY, *BIST_EN),
    *(POWER_GOOD, _bit("Short BIST", STATUS, 1), STAT_SHORT, STAT_OPEN, *STATUS_FAULTS),
    _bit("CLKDCO_LOCK", STATUS, 7),
)

APE5030A = 0x503
OPEN_DRAIN, PUSH_PULL = 0, 1
# Both of the datasheet's formulas come to this step, with RSET at its only allowed 6.2 kilo-ohm.
CURRENT_MA = Scaled("19.91", 250, Fraction("1.5625") / Fraction("6.2"))
MICROAMPS = Whole(0, 255)


class ChainChannels(Kind):
    """One list of channels for every chip, or one for each. Gives a list of masks."""

    allowed = "a list of channel numbers from 1 to 16, or one such list for each chip"

    def parse(self, value: Any) -> Any:
        nested = isinstance(value, list) and value and isinstance(value[0], list)
        return Many(Channels(CHANNELS), LONGEST).parse(value if nested else [value])


class Delays(Many):
    """Sixteen 12-bit delays, as one number with channel 1 lowest."""

    def __init__(self) -> None:
        super().__init__(Whole(0, 4095), CHANNELS, CHANNELS)

    def parse(self, value: Any) -> Any:
        return sum(delay << 12 * n for n, delay in enumerate(super().parse(value)))

    def show(self, code: int) -> str:
        return str([code >> 12 * n & 4095 for n in range(CHANNELS)])


SETTINGS = {
    "current-ma": Setting(VDAC, CURRENT_MA),
    # Protection
    "warning-temperature-c": Setting(Field("OTW_SEL", (FAULT_1, 7, 6)), Choice(110, 120, 140, "off")),
    "warning-shutdown": Setting(_bit("auto_off_OTW", FAULT_1, 5), Flag()),
    "under-voltage-shutdown": Setting(_bit("auto_off_uv", FAULT_1, 4), Flag()),
    "open-retry": Setting(_bit("retrial_open", FAULT_1, 3), Flag()),
    "temperature-shutdown": Setting(_bit("auto_off_OTP", FAULT_1, 2), Flag()),
    "open-detection": Setting(_bit("open_en", FAULT_1, 1), Flag()),
    "open-auto-off": Setting(_bit("auto_off_open", FAULT_1, 0), Flag()),
    "short-debounce-faults": Setting(
        Field("short_debouncer", (SHORT_COMP_CTRL1, 7, 6)), Choice(1, 6, 11, 15)
    ),
    "short-retry": Setting(_bit("Short_retrial", SHORT_COMP_CTRL1, 5), Flag()),
    "short-auto-off": Setting(_bit("Short_auto_off", SHORT_COMP_CTRL1, 4), Flag()),
    "short-detection": Setting(_bit("LED_short_en", SHORT_COMP_CTRL1, 3), Flag()),
    "short-level-v": Setting(Field("Short_level", (SHORT_COMP_CTRL1, 2, 0)), Choice(*range(3, 10), 12)),
    "retry-ms": Setting(
        Field("retrial_time", (RETRIAL_TIME_H, 2, 0), (RETRIAL_TIME_L, 7, 0)), Whole(0, 2047)
    ),
    # Pins
    "fault-pin": Setting(
        Field("fault_io_config", (GPIO_CTRL, 7, 6)), Choice("open-drain", "push-pull", "off", None)
    ),
    "sdo": Setting(SDO_IO, Choice("open-drain", "push-pull", None, None)),
    # Output stage
    "phase-shift": Setting(_bit("phase_shift", CURR_CTRL, 3), Flag()),
    "gate-compensation": Setting(_bit("Cgate_compensation", CURR_CTRL, 2), Flag()),
    "slew-us": Setting(Field("slew_rate", (CURR_CTRL, 1, 0)), Choice(16, 8, 4, 0)),
    "dual-channel": Setting(_bit("dual_channel", PFMCTRL, 7), Flag()),
    "clock": Setting(Field("ClockSrc", (PFMCTRL, 6, 5)), Choice("internal", "hsync", "dpll", "dpll")),
    "invert-pfm": Setting(PFM_REV, Flag()),
    "vsync-detection": Setting(_bit("vsync_detect", PFMCTRL, 3), Flag()),
    "vsync-edge": Setting(_bit("vsync_edge", PFMCTRL, 2), Choice("rising", "falling")),
    "update-on": Setting(UPDATE_MODE, Choice("chip-select", "vsync")),
    "delay-counts": Setting(
        Field("PFMndel", *((register, 3 if register % 2 else 7, 0) for register in reversed(DELAYS))),
        Delays(),
    ),
    "minimum-level": Setting(Field("BRI_MINI", (BRI_MINI, 7, 0)), Whole(0, 255)),
    "minimum-level-rule": Setting(_bit("BRI_MINI_ON", HDR_MODE, 4), Flag(), adopt=False),
    # Feedback to the LED supply. The counters are live, so the driver adopts them only when manual.
    "fb2-channels": Setting(FB_SEL, Channels(CHANNELS, least=0)),
    "fb1-manual-ua": Setting(Field("IDAC_FB1_counter", (IDAC_FB1, 7, 0)), MICROAMPS, adopt=False),
    "fb2-manual-ua": Setting(Field("IDAC_FB2_counter", (IDAC_FB2, 7, 0)), MICROAMPS, adopt=False),
    "feedback-trip-eighths": Setting(Field("Vtrip", (FBLOOP_CTRL, 7, 6)), Choice(7, 6, 5, 4)),
    "feedback-down-us": Setting(Field("Fbcount_dn_time", (FBLOOP_CTRL, 3, 2)), Choice(512, 2048, 4096, 8192)),
    "feedback-up-us": Setting(Field("Fbcount_up_time", (FBLOOP_CTRL, 1, 0)), Choice(1024, 256, 64, 16)),
    "feedback-decay-ms": Setting(Field("FBcount_decay_time", (HDR_MODE, 2, 1)), Choice(32, 32, 64, 128)),
    "fb1-decay": Setting(_bit("fb1_decay_off", HDR_MODE, 6), Flag(inverted=True)),
    "fb2-decay": Setting(_bit("fb2_decay_off", HDR_MODE, 7), Flag(inverted=True)),
    # Adaptive control
    "adaptive": Setting(_bit("ASW_EN", CURR_CTRL, 7), Flag(), adopt=False),
    "adaptive-v": Setting(Field("Aswitch_vsel", (CURR_CTRL, 5, 4)), Choice("0.6", "0.8", "0.4", "0.5")),
    "adaptive-above-ma": Setting(
        Field("ASW_VDAC_TH", (ASW_VDAC_TH_H, 7, 0), (ASW_VDAC_TH_L, 1, 0)), Scaled(0, 250, CURRENT_MA.step)
    ),
    "adaptive-above-level": Setting(
        Field("ASW_BRI_TH", (ASW_BRI_TH_H, 5, 0), (ASW_BRI_TH_L, 7, 0)), Whole(0, 16383)
    ),
    # The built-in short test
    "self-test-step-us": Setting(
        Field("BISTsel_time:BIST_fast_time", (BIST_CONTROL1, 2, 2), (BIST_CONTROL1, 3, 3)),
        Choice(64, 128, "feedback", "feedback"),
    ),
    "self-test-wait-vsyncs": Setting(BIST_WAIT, Whole(0, 3)),
    "self-test-fb1-ua": Setting(Field("BT1", (BIST_IDAC1, 7, 0)), MICROAMPS),
    "self-test-fb2-ua": Setting(Field("BT2", (BIST_IDAC2, 7, 0)), MICROAMPS),
}
