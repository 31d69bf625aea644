"""Level, light and percent; the floor; steps; fades; DPST; power."""

import math

import pytest

from support.bus import CallError
from support.waiting import becomes, until

PANELS = ("add", "exponential", "linear", "tv")
FLOORS = (8, 1, 1, 164)
FULL = (255, 2047, 2047, 16383)


def codes_written(panel):
    """To the ADD5201's brightness register, since the last look."""
    return [int(write[5:], 16) for write in panel.Inspect()[1] if write.startswith("0x00=")]


def lightness(code):
    return 116 * (code / 255) ** (1 / 3) - 16


@pytest.mark.parametrize(
    ("curve", "percent", "codes"),
    [
        ("perceptual", 50, [47, 1469, 377, 3018]),
        ("perceptual", 75, [123, 1798, 988, 7909]),
        ("linear", 50, [128, 1810, 1024, 8192]),
    ],
)
def test_a_percent_takes_the_nearest_code(simulate, curve, percent, codes):
    panels = list(map(simulate(f'curve = "{curve}"').panel, PANELS))
    for panel in panels:
        panel.SetPercent(percent)
    assert [panel.ActualBrightness for panel in panels] == codes
    assert [panel.Percent for panel in panels] == [percent] * 4


def test_only_zero_and_power_off_are_dark(simulate):
    daemon = simulate()
    for name, floor in zip(PANELS, FLOORS, strict=True):
        panel = daemon.panel(name)
        for method, value in [
            ("SetPercent", 1e-9),
            ("SetBrightness", 1),
            ("AdjustPercent", -500),
            ("SetDpst", 0),
        ]:
            panel.SetPercent(60)
            getattr(panel, method)(value)
            assert panel.ActualBrightness == floor, (name, method)
            assert panel.Inspect()[0] > 0
        panel.SetBrightness(0)
        assert (panel.Inspect()[0], panel.ActualBrightness, panel.Powered) == (0, 0, True)


def test_min_percent_raises_the_floor(simulate):
    panel = simulate("min-percent = 50\nfade-ms = 0").panel("add")
    panel.SetPercent(10)
    assert (panel.Percent, panel.ActualBrightness) == (10, 47)
    panel.SetPercent(100)
    panel.Step(-99)
    assert (panel.Percent, panel.ActualBrightness) == (50, 47)


def test_relative_changes_build_up_no_rounding_and_stop_at_the_ends(simulate):
    panel = simulate().panel("add")
    for _ in range(30):
        panel.AdjustPercent(0.1)
    assert panel.Percent == 53
    panel.AdjustPercent(1e300)
    assert (panel.Percent, panel.Brightness) == (100, 255)
    panel.Change("level-by", -1000, 0)
    assert panel.Brightness == 8
    panel.SetBrightness(0)
    panel.AdjustPercent(-5)
    assert panel.Brightness == 0
    panel.AdjustPercent(1)
    assert panel.Brightness == 8


@pytest.mark.parametrize("extra", ["", 'curve = "linear"', "steps = 300"])
def test_every_step_moves_the_right_way_and_the_way_back_is_the_same(simulate, extra):
    daemon = simulate(f"fade-ms = 0\n{extra}")
    for name, floor, full in zip(PANELS, FLOORS, FULL, strict=True):
        panel = daemon.panel(name)
        panel.SetBrightness(floor)
        up = [floor]
        while up[-1] < full:
            panel.Step(1)
            up.append(panel.ActualBrightness)
            assert up[-1] > up[-2]
        assert len(up) == 21 or "steps" in extra
        for expected in [*reversed(up[:-1]), floor]:
            panel.Step(-1)
            assert panel.ActualBrightness == expected


def test_below_the_floor_a_step_down_stays_and_a_step_up_shows(simulate):
    panel = simulate("fade-ms = 0").panel("add")
    panel.SetBrightness(0)
    panel.Step(-1)
    assert panel.ActualBrightness == 0
    panel.Step(1)
    assert panel.ActualBrightness == 8
    panel.SetBrightness(2)
    panel.Step(-1)
    assert panel.Brightness == 2
    panel.Step(1)
    assert panel.ActualBrightness > 8


def test_dpst_halves_a_linear_code_and_takes_237_from_an_exponential_one(simulate):
    daemon = simulate()
    for name, level, dimmed in [("linear", 1000, 500), ("exponential", 1000, 763), ("add", 200, 100)]:
        panel = daemon.panel(name)
        panel.SetBrightness(level)
        panel.SetDpst(50)
        assert (panel.Brightness, panel.ActualBrightness, panel.Dpst) == (level, dimmed, 50)


def test_power_keeps_the_level_and_a_level_does_not_switch_on(simulate):
    panel = simulate().panel("add")
    panel.SetPowered(False)
    panel.SetBrightness(99)
    assert (panel.Inspect()[0], panel.Brightness, panel.ActualBrightness) == (0, 99, 0)
    panel.SetPowered(True)
    assert panel.ActualBrightness == 99


def test_a_fade_is_even_in_percent_and_ends_on_its_target(simulate):
    panel = simulate().panel("add")
    panel.SetPercent(30)
    panel.Inspect()
    panel.FadeTo(100, 900)
    assert (panel.Percent, panel.Brightness) == (100, 255)
    becomes(lambda: panel.ActualBrightness, 255)
    codes = codes_written(panel)
    assert codes == sorted(set(codes))
    # Half of the frames lie below 65%, which is code 87. Even in light, that would be code 135.
    assert lightness(codes[len(codes) // 2]) == pytest.approx(65, abs=9)


def test_a_request_takes_over_from_the_light_shown_and_a_relative_one_adds_to_the_target(simulate):
    panel = simulate().panel("add")
    panel.FadeTo(90, 600_000)
    panel.Inspect()
    panel.Change("percent-by", -15, 200)
    assert panel.Percent == 75
    becomes(lambda: panel.ActualBrightness, 123)
    codes = codes_written(panel)
    assert codes == sorted(codes)
    assert codes[-1] == 123


def test_a_fade_to_zero_ends_dark_and_one_from_zero_starts_at_the_floor(simulate):
    panel = simulate().panel("add")
    panel.FadeTo(0, 100)
    until(lambda: panel.Inspect()[0] == 0)
    panel.FadeTo(100, 600_000)
    assert 8 <= codes_written(panel)[0] <= 9


def test_a_refused_value_changes_nothing(simulate):
    panel = simulate().panel("tv")
    before = panel.state()
    panel.Inspect()
    odd = (math.nan, math.inf, -math.inf)
    calls = [
        *((method, value) for method in ("SetPercent", "SetDpst") for value in (*odd, -0.1, 100.1)),
        *(("AdjustPercent", value) for value in odd),
        *(("Change", what, value, 0) for what in ("level", "level-by", "steps") for value in (*odd, 0.5)),
        *[("SetBrightness", 16384), ("FadeTo", 101, 10), ("FadeTo", 10, 3_600_001), ("Change", "x\n", 1, 0)],
        *[("Change", "level", 1e308, 0), ("SetZones", [0] * 15), ("SetZones", [])],
    ]
    for method, *arguments in calls:
        with pytest.raises(CallError) as caught:
            getattr(panel, method)(*arguments)
        assert caught.value.name == "org.freedesktop.DBus.Error.InvalidArgs", (method, arguments)
        assert caught.value.text.isprintable()
    assert panel.state() == before
    assert panel.Inspect()[1] == []
