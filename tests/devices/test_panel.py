import subprocess
import sys

import pytest
from gpiozero import LED
from gpiozero.pins.mock import MockFactory

from devices import commands as c
from devices import events as e
from devices.errors import InputError
from devices.panel import LAMP_TEST_POLLS, LINE_PULSE_POLLS, GpioPanel, PanelPins

PINS = PanelPins(
    lid=5, shock_button=6, child_switch=12, pad_contacts=13, scenario_button=16, shock_light=17,
    status_light=22, maintenance_light=23, buzzer=24, armed_line=25, shock_line=26,
    compressor_pause_line=27, no_shock_line=21,
)  # fmt: skip
OUTPUTS = [name for name, pin in PINS.wired.items() if pin >= 17]


class Bench:
    def __init__(self, pins=PINS):
        self.factory = MockFactory()
        self.panel = GpioPanel(pins, self.factory)

    def set(self, name, on):
        pin = self.factory.pin(PINS.wired[name])
        pin.drive_low() if on else pin.drive_high()

    def poll(self, times=1):
        return [command for _ in range(times) for command in self.panel.poll()]

    def hear(self, *events):
        for event in events:
            self.panel.hear(event)

    def high(self):
        return {name for name in OUTPUTS if self.factory.pin(PINS.wired[name]).state}


@pytest.fixture
def bench():
    bench = Bench()
    bench.poll()
    yield bench
    bench.panel.close()


def test_outputs_start_low(bench):
    assert bench.high() == set()


def test_no_shock_advised_is_one_pulse_on_its_own_line(bench):
    bench.hear(e.Decision(0, "shock", False, "VF"))
    assert bench.high() == set()
    bench.hear(e.Decision(0, "no_shock", False, "asystole"))
    bench.poll(LINE_PULSE_POLLS - 1)
    assert bench.high() == {"no_shock_line"}
    bench.poll()
    assert bench.high() == set()


def test_a_switch_is_reported_once_it_has_settled(bench):
    bench.set("lid", True)
    assert bench.poll(2) == []
    assert bench.poll(20) == [c.OpenLid()]
    bench.set("lid", False)
    assert bench.poll(20) == [c.CloseLid()]


def test_a_jolt_to_the_lid_does_not_end_the_rescue(bench):
    bench.set("lid", True)
    bench.poll(5)
    bench.set("lid", False)
    seen = bench.poll(2)
    bench.set("lid", True)
    assert seen + bench.poll(9) == []


def test_a_bouncing_button_gives_one_press_at_once_and_one_release(bench):
    seen = []
    for down in (1, 0, 1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 0, 0):
        bench.set("shock_button", down)
        seen.append(bench.poll())
    assert seen[0] == [c.ShockButton(True)]
    assert [command for poll in seen[1:] for command in poll] == [c.ShockButton(False)]


def test_a_new_run_is_told_every_switch_with_the_lid_last(bench):
    for name in ("lid", "child_switch", "pad_contacts", "shock_button"):
        bench.set(name, True)
    bench.poll(5)
    bench.hear(e.End(9))
    assert bench.poll(5) == [c.ChildMode(True), c.AttachPads(), c.ShockButton(True), c.OpenLid()]


def test_a_reed_switch_that_opens_with_the_lid_is_inverted():
    bench = Bench(PanelPins(lid=5, inverted=("lid",)))
    assert bench.poll() == [c.OpenLid()]
    bench.set("lid", True)
    assert bench.poll(5) == [c.CloseLid()]
    bench.panel.close()


def test_a_shock_drops_the_armed_line_and_gives_one_short_pulse(bench):
    bench.hear(e.Armed(0, 150))
    assert bench.high() == {"armed_line", "shock_light", "buzzer"}
    bench.hear(e.Shock(1, 150))
    bench.poll(LINE_PULSE_POLLS - 1)
    assert bench.high() == {"shock_line"}
    bench.poll()
    assert bench.high() == set()


def test_pause_ends_the_pulse_for_good(bench):
    bench.hear(e.Shock(1, 150), e.Input(1, c.Pause()))
    assert bench.high() == set()
    bench.hear(e.Input(1, c.Resume()))
    assert bench.high() == set()


@pytest.mark.parametrize("last", [e.End(2), e.State(2, e.StateName.OFF), None])
def test_outputs_go_low_at_the_end_at_power_off_and_on_closing(bench, last):
    bench.hear(e.State(0, e.StateName.ARMED), e.Armed(0, 150), e.Compressor(0, True))
    assert {"armed_line", "compressor_pause_line"} <= bench.high()
    bench.hear(last) if last else bench.panel.close()
    assert bench.high() == set()


def test_a_crash_drives_the_lines_low():
    script = """if True:
        import atexit
        from gpiozero.pins.mock import MockFactory
        from devices import events, panel
        factory = MockFactory()
        atexit.register(lambda: print([state.state for state in factory.pin(25).states]))
        panel.GpioPanel(panel.PanelPins(armed_line=25), factory).hear(events.Armed(0, 150))
        raise RuntimeError
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "[False, True, False]"


def test_power_on_tests_the_lamps_and_never_the_lines(bench):
    bench.hear(e.State(0, e.StateName.STARTING))
    assert bench.high() == {"status_light", "maintenance_light", "shock_light", "buzzer"}
    bench.poll(LAMP_TEST_POLLS)
    assert bench.high() == {"status_light"}


def test_only_the_devices_own_faults_light_the_maintenance_light(bench):
    bench.hear(e.State(0, e.StateName.CPR), e.Fault(0, e.FaultName.PADS_OFF, True))
    assert bench.high() == {"status_light"}
    bench.hear(e.Fault(1, e.FaultName.LOW_BATTERY, True))
    assert bench.high() == {"maintenance_light"}
    bench.hear(e.Fault(2, e.FaultName.LOW_BATTERY, False))
    assert bench.high() == {"status_light"}


def test_scenario_presses_are_counted_and_are_no_command(bench):
    for down in (True, False, True, False):
        bench.set("scenario_button", down)
        assert bench.poll(4) == []
    assert [bench.panel.take_scenario_presses() for _ in range(2)] == [2, 0]


def test_two_parts_on_one_pin_are_refused():
    with pytest.raises(ValueError, match="lid and buzzer share GPIO 5"):
        PanelPins(lid=5, buzzer=5)


def test_a_busy_pin_is_named_and_the_others_are_let_go():
    factory = MockFactory()
    with LED(26, pin_factory=factory), pytest.raises(InputError, match="shock_line: GPIO 26"):
        GpioPanel(PINS, factory)
    GpioPanel(PINS, factory).close()
