import pytest

from aed.assembly import Workbench, scenario_cards
from aed.rescue.settings import Setup
from aed.station.appliance import Appliance
from aed.station.runner import Engine
from devices import commands as c
from devices import events as e
from devices.errors import InputError
from devices.ports import BLOCK_S

PINS = {"lid": 17, "shock_button": 27, "pad_contacts": 24, "scenario_button": 26}
PINS |= {"status_light": 25, "maintenance_light": 12, "armed_line": 5, "shock_line": 6}


class Box:
    """A whole appliance on mock pins, stepped by the test."""

    def __init__(self, workbench):
        self.workbench, self.said, self.problems, self.broken = workbench, [], [], None
        cards = sorted(scenario_cards(), key=lambda card: card.name != "one-shock")
        self.engine = Engine(self._build, Setup("one-shock"), cards)
        self._events = self.engine.subscribe()
        self.appliance = Appliance(
            self.engine,
            workbench.rig.panel,
            lambda words, number: self.said.append((words, number)),
            lambda: self.problems,
        )

    def _build(self, setup):
        if setup.scenario == self.broken:
            raise InputError("mine.toml:3: a mistake")
        return self.workbench.from_scenario(setup)

    def pin(self, name):
        return self.workbench.rig.pin_factory.pin(PINS[name])

    def wait(self, seconds):
        for _ in range(round(seconds / BLOCK_S)):
            self.engine.step()
            self.appliance.turn()
        return self._events.take()

    def set(self, name, on, seconds=0.4):
        self.pin(name).drive_low() if on else self.pin(name).drive_high()
        return self.wait(seconds)

    def press(self, name):
        return self.set(name, True) + self.set(name, False)

    def rescue_until_armed(self):
        self.set("lid", True)
        self.set("pad_contacts", True)
        assert any(self.wait(1) and self.pin("armed_line").state for _ in range(90))


@pytest.fixture
def box(tmp_path):
    wiring = "".join(f"{name} = {pin}\n" for name, pin in PINS.items())
    (tmp_path / "box.toml").write_text(f"emulated = true\n[panel]\n{wiring}")
    with Workbench(hardware=str(tmp_path / "box.toml"), session_dir=tmp_path / "runs") as workbench:
        box = Box(workbench)
        with box.engine:
            box.appliance.power_on()
            yield box


def kinds(events, kind):
    return [event for event in events if isinstance(event, kind)]


def test_with_the_lid_closed_nothing_runs_and_the_status_light_blinks(box, tmp_path):
    assert box.said == [("Ready. 1. One shock", 1)]
    box.wait(1)
    box.pin("status_light").clear_states()
    assert box.wait(6) == []
    assert sum(change.state for change in box.pin("status_light").states) == 2
    assert not list(tmp_path.glob("runs/*"))


def test_a_rescue_runs_from_the_panel_alone_and_closing_the_lid_saves_it(box, tmp_path):
    box.rescue_until_armed()
    assert len(kinds(box.press("shock_button"), e.Shock)) == 1
    assert sum(change.state for change in box.pin("shock_line").states) == 1
    assert kinds(box.set("lid", False), e.End)[0].reason == "finished"
    assert list(tmp_path.glob("runs/*")) == [box.engine.last_session]
    box.set("lid", True)
    assert (box.engine.runs, box.engine.status.shocks) == (2, 0)
    assert box.engine.status.state is not e.StateName.OFF


def test_closing_the_lid_while_armed_disarms_before_the_end(box):
    box.rescue_until_armed()
    events = box.set("lid", False)
    assert [event.reason for event in kinds(events, e.Disarm | e.End)] == ["power_off", "finished"]
    assert not box.pin("armed_line").state


def test_closing_the_lid_ends_a_paused_run_too(box):
    box.set("lid", True)
    box.engine.submit(c.Pause())
    assert kinds(box.set("lid", False), e.End)


def test_the_button_steps_through_the_scenarios_and_goes_round(box):
    cards = box.engine.scenarios
    for _ in range(len(cards) + 1):
        box.press("scenario_button")
    assert box.said[1] == box.said[-1] == (f"2. {cards[1].title}", 2)
    box.set("lid", True)
    assert box.engine.status.settings.scenario == cards[1].name


def test_the_button_does_nothing_during_a_rescue_nor_after_it(box):
    box.set("lid", True)
    assert not kinds(box.press("scenario_button"), e.End)
    box.set("lid", False)
    assert (box.engine.setup.scenario, len(box.said)) == ("one-shock", 1)


def test_a_run_that_ends_with_the_lid_open_says_so_and_does_not_start_again(box):
    box.set("lid", True)
    box.engine.submit(c.Finish())
    box.wait(3)
    assert box.engine.runs == 1
    assert "Close the lid" in box.said[-1][0]


def test_the_instructors_reset_starts_afresh_under_an_open_lid(box):
    box.set("lid", True)
    box.engine.submit(c.Reset())
    box.wait(1)
    assert (box.engine.runs, box.engine.status.state, len(box.said)) == (2, "starting", 1)


def test_a_scenario_that_the_instructor_loads_waits_for_the_lid(box):
    box.engine.submit(c.LoadScenario("svt"))
    assert not kinds(box.wait(2), e.Prompt)
    assert kinds(box.set("lid", True), e.Prompt)
    assert (box.engine.runs, box.engine.status.settings.scenario) == (1, "svt")


def test_a_fault_lights_the_maintenance_light_until_it_is_mended(box, caplog):
    box.problems = ["ADXL345: no answer"]
    box.wait(3)
    assert box.pin("maintenance_light").state
    assert caplog.text.count("no answer") == 1
    box.problems = []
    box.wait(2)
    assert not box.pin("maintenance_light").state


def test_a_broken_scenario_is_told_and_another_can_be_chosen(box, caplog):
    box.broken = "one-shock"
    box.set("lid", True, seconds=2)
    assert "cannot start" in box.said[-1][0]
    assert "mine.toml:3" in caplog.text
    box.set("lid", False)
    box.press("scenario_button")
    assert kinds(box.set("lid", True), e.Prompt)
