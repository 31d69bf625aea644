"""The chip models against the datasheets' own figures."""

import errno

import pytest

from backlightd.sim import add5201, ape5030a, apw7001, apw8739, aw99703
from backlightd.sim.model import MAX_VIOLATIONS


def near(ma):
    return pytest.approx(ma, rel=1e-3)


def program(chip, *writes):
    for reg, value in writes:
        chip.write(reg, value)
    return chip


def assert_deaf(chip):
    with pytest.raises(OSError) as caught:
        chip.read(0)
    assert caught.value.errno == errno.ENXIO


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def send(chain, *frame):
    chain.transfer(bytes(frame) + bytes(len(chain.chips) - 1))


def ask(chain, device, reg):
    return chain.transfer(bytes([0x40 + device, 0x80 + reg]) + bytes(len(chain.chips) + 1))[-1]


def lit_chain(length=1, pfmctrl=0x00):
    chain = ape5030a.Ape5030aChain(length)
    send(chain, 0x80, 32, 0x37, *b"\xff\x3f" * 16)
    send(chain, 0xC0, 0x13, pfmctrl)
    return chain


@pytest.mark.parametrize("module", [add5201, ape5030a, apw7001, apw8739, aw99703])
@pytest.mark.parametrize("fault", ["gremlins", "led-open", "led-open:0", "led-short:17"])
def test_an_unknown_fault_names_the_known_ones(module, fault):
    with pytest.raises(ValueError, match="over-temperature"):
        module.build({}).inject(fault)


@pytest.mark.parametrize(("module", "reg"), [(add5201, 3), (apw8739, 6), (aw99703, 0)])
def test_the_id_is_read_only_and_survives_a_reset(module, reg):
    chip = module.build({"i2c": 1})
    chip.regs[reg] = 0x98
    for _ in range(MAX_VIOLATIONS + 1):
        chip.write(reg, 0)
    chip.reset()
    assert chip.read(reg) == 0x98
    assert len(chip.violations) == MAX_VIOLATIONS
    assert_deaf(module.build({"i2c": 1, "enable-gpio": {}}))


def test_add5201_modes():
    chip = add5201.Add5201()
    assert [chip.read(reg) for reg in range(4)] == [0xFF, 0x00, 0x00, 0xB0]
    assert program(chip, (1, 0x01)).current_ma() == 0  # DPST, with PWMI pulled down
    assert program(chip, (1, 0x05)).current_ma() == near(20)
    chip.set_pin("PWMI", 0.6, hz=1000)
    assert program(chip, (1, 0x03), (0, 0x10)).read(0) == 153
    assert program(chip, (1, 0x01)).current_ma() == near(12)
    assert chip.peak_ma() == near(20)


def test_add5201_strapped_for_pwmi():
    chip = add5201.build({"pwm": {}})
    chip.set_pin("PWMI", 0.8, hz=1000)
    assert chip.current_ma() == near(16)
    assert_deaf(chip)


def test_add5201_counts_strings_until_turned_off():
    chip = program(add5201.Add5201(), (1, 0x05))
    chip.inject("led-open:1")
    assert chip.read(2) == 0x19
    chip.inject("led-short:8")
    chip.mend()
    assert chip.read(2) == 0x39
    assert program(chip, (1, 0x04), (1, 0x05)).read(2) == 0x08


@pytest.mark.parametrize(
    ("mode", "code", "ma"),
    [(0x11, 2047, 20), (0x11, 1, 0.05), (0x11, 0, 0), (0x15, 1, 0.00977), (0x01, 2047, 0), (0x02, 1, 59.2)],
)
def test_aw99703_current(mode, code, ma):
    chip = program(aw99703.Aw99703(), (6, code & 7), (7, code >> 3), (2, mode))
    assert chip.current_ma() == pytest.approx(ma, rel=3e-3)


def test_aw99703_msb_latches_lsb():
    chip = aw99703.Aw99703()
    assert program(chip, (6, 0)).code == 2047
    assert program(chip, (7, 0xFF)).code == 2040


def test_aw99703_pwm_timeout():
    chip = program(aw99703.Aw99703(), (2, 0x05))
    chip.set_pin("PWM", 0.5, hz=1000)
    assert chip.current_ma() == 0
    assert program(chip, (8, 0x53)).current_ma() == near(10)


@pytest.mark.parametrize(("clears", "mode"), [(False, 0x12), (True, 0x10)])
def test_aw99703_flash_timeout(clears, mode):
    clock = Clock()
    chip = program(aw99703.Aw99703(clock, timeout_clears_mode=clears), (2, 0x12))
    clock.now = 0.499
    assert chip.current_ma() == near(59.2)
    clock.now = 0.5
    assert (chip.current_ma(), chip.read(2), chip.read(0x0F), chip.read(0x0F)) == (0, mode, 0x20, 0)
    assert program(chip, (2, 0x10), (0x0B, 0x08), (2, 0x12)).violations == ["flash with no timeout"]


def test_aw99703_reading_a_flag_restarts():
    chip = program(aw99703.Aw99703(), (2, 0x15))
    chip.inject("led-open:1")
    chip.mend()
    assert chip.current_ma() == 0
    assert (chip.read(0x0E), chip.read(0x0F), chip.restarts) == (0x80, 0x80, 1)
    assert chip.current_ma() == near(20)


def test_aw99703_is_deaf_after_a_soft_reset():
    clock = Clock()
    chip = program(aw99703.Aw99703(clock), (3, 0x07), (1, 1))
    assert_deaf(chip)
    clock.now = 0.002
    assert chip.read(3) == 0x9F


@pytest.mark.parametrize(("code", "ma"), [(0, 0), (1, 22.58), (0x20, 22.58), (0xFF, 180)])
def test_apw8739_current(code, ma):
    chip = program(apw8739.Apw8739(), (2, code))
    assert chip.current_ma() == near(ma)
    assert chip.read(6) == (0x60 if code else 0xE0)


@pytest.mark.parametrize(("config", "ma", "peak"), [(0x04, 180, 180), (0x05, 36, 36), (0x06, 36, 45)])
def test_apw8739_modes(config, ma, peak):
    chip = program(apw8739.Apw8739(), (0, config), (2, 0xFF), (4, 51))
    assert (chip.current_ma(), chip.peak_ma()) == (near(ma), near(peak))


@pytest.mark.parametrize(("fault", "flag", "ma"), [("diode-short", 0x81, 180), ("over-voltage", 0x80, 0)])
def test_apw8739_latches(fault, flag, ma):
    chip = program(apw8739.Apw8739(), (2, 0xFF))
    chip.inject(fault)
    chip.mend()
    assert (chip.read(3), chip.current_ma()) == (flag, 0)
    assert program(chip, (3, 0x88), (3, 0x80)).current_ma() == near(ma)


def test_apw7001_dimming():
    chip = apw7001.build({"display": "sub", "pwm": {}})
    chip.set_pin("ENS", 0.5, hz=500)
    assert (chip.current_ma(), chip.peak_ma()) == (near(10), near(20))
    chip = apw7001.build({"rset-kohm": 32, "ladder": [{"kohm": 32}]})
    assert chip.current_ma() == near(15)
    chip.set_pin(chip.wiring["ladder.0"], 1)
    assert (chip.current_ma(), chip.violations) == (near(30), [])


def test_apw7001_analog_dimming_is_inverse():
    chip = apw7001.build({"r2-kohm": 24, "vref-v": 2.4, "iset-pwm": {}})
    for duty, ma in ((1, 0), (0.5, 20), (0, 40)):
        chip.set_pin(chip.wiring["iset-pwm"], duty)
        assert chip.current_ma() == near(ma)
    assert chip.violations == ["40.0 mA an LED, above 30 mA"]


@pytest.mark.parametrize(("code", "ma"), [(79, 19.91), (476, 119.96), (496, 125), (992, 250)])
def test_ape5030a_vdac(code, ma):
    chain = lit_chain()
    send(chain, 0x41, 0x0D, code & 3)
    assert chain.current_ma() == near(119.96)
    send(chain, 0x41, 0x0C, code >> 2)
    assert (chain.current_ma(), chain.violations) == (near(ma), [])


def test_ape5030a_soft_reset_follows_vsync_and_spares_the_thresholds():
    chain = lit_chain()
    send(chain, 0x41, 0x6D, 0x10)
    send(chain, 0x41, 0x66, 0x01)
    assert (chain.current_ma(), ask(chain, 1, 0x6D), ask(chain, 1, 0x66)) == (0, 0x10, 0x06)
    chain.set_pin("VSYNC", 1)
    assert chain.current_ma() == near(119.96)


def test_ape5030a_is_a_shift_chain():
    chain = ape5030a.Ape5030aChain(3)
    assert chain.transfer(b"\x42\xd8" + bytes(8)) == bytes(3) + b"\x42\xd8\x50" + bytes(4)
    assert (ask(chain, 4, 0x58), chain.push_pull_reads) == (0, 1)
    chain.transfer(b"\xc0\x01\x00\x00")
    assert [chip.regs[1] for chip in chain.chips] == [0, 0, 0xFF]
    send(chain, 0xC0, 0xD8, 0)
    send(chain, 0x01, 2, 0x35, 0, 0)
    assert chain.violations[0] == "broadcast read"
    assert "0x36" in chain.violations[1]


def test_ape5030a_a_block_for_each_of_62_chips():
    chain = lit_chain(62)
    send(chain, 0xBF, 32, 0x37, *b"".join(zone.to_bytes(2, "little") for zone in range(992)))
    assert chain.zone_ma() == [near(119.96 * zone / 16383) for zone in range(992)]


@pytest.mark.parametrize(("pfmctrl", "without", "with_vsync"), [(0x01, 119.96, 0), (0x11, 0, 119.96)])
def test_ape5030a_update_waits_for_vsync(pfmctrl, without, with_vsync):
    chain = lit_chain(pfmctrl=pfmctrl)
    send(chain, 0x01, 32, 0x37, *bytes(32))
    assert chain.current_ma() == near(without)
    chain.set_pin("VSYNC", 0.01, hz=120)
    assert chain.current_ma() == near(with_vsync)


def test_ape5030a_flags_clear_by_writing_1():
    chain = lit_chain(2)
    chain.inject("led-short:26")
    assert (chain.zone_ma()[25], ask(chain, 1, 0x60), ask(chain, 2, 0x60)) == (0, 0x01, 0x05)
    chain.mend()
    assert (chain.zone_ma()[25], ask(chain, 2, 0x09)) == (near(119.96), 0x02)
    send(chain, 0x42, 0x09, 0x02)
    assert ask(chain, 2, 0x60) == 0x01


@pytest.mark.parametrize(
    ("fault_1", "status", "ma"), [(0xFF, 1, 119.96), (0x1F, 0x41, 119.96), (0x3F, 0x41, 0)]
)
def test_ape5030a_temperature_warning(fault_1, status, ma):
    chain = lit_chain()
    send(chain, 0x41, 0x03, fault_1)
    chain.inject("temperature-warning")
    assert (ask(chain, 1, 0x60), chain.current_ma()) == (status, near(ma))


def test_ape5030a_bist_and_adaptive_mode_need_vsync():
    chain = lit_chain()
    chain.inject("led-short:3")
    for reg, value in ((0x63, 0x12), (0x6D, 0x10), (0x07, 0x87)):
        send(chain, 0x41, reg, value)
    assert (ask(chain, 1, 0x61), chain.peak_ma()) == (0, near(119.96))
    chain.set_pin("VSYNC", 0.01, hz=120)
    send(chain, 0x41, 0x07, 0x07)
    assert (ask(chain, 1, 0x61), chain.peak_ma()) == (0x04, near(119.96 * 1.375))
