"""The front panel on GPIO: switches and buttons in; lights, buzzer and logic lines out.

Inputs are sampled and outputs are timed in polls, so the panel has no thread and no clock.
"""

import atexit
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from devices import commands, events
from devices.commands import Command
from devices.errors import InputError
from devices.events import Event, FaultName, StateName
from devices.files.config import Settings
from devices.prompts import PromptId

__all__ = ["GpioPanel", "PanelPins"]

SETTLE_POLLS = 3  # a contact has stopped bouncing after 120 ms
LINE_PULSE_POLLS = 3
LAMP_TEST_POLLS = 20
CHIRP_POLLS = 2
FLASH_POLLS = 12
STANDBY_BLINK_POLLS = 75

Pin = Annotated[int, Field(ge=0, le=27, strict=True)]
InputName = Literal["child_switch", "pad_contacts", "shock_button", "scenario_button", "lid"]

# The lid comes last, so that a rescue starts with the other switches already known.
_COMMANDS: Mapping[InputName, Callable[[bool], Command]] = {
    "child_switch": commands.ChildMode,
    "pad_contacts": lambda on: commands.AttachPads() if on else commands.RemovePads(),
    "shock_button": commands.ShockButton,
    "lid": lambda is_open: commands.OpenLid() if is_open else commands.CloseLid(),
}
_RESCUERS_FAULTS = (FaultName.PADS_OFF, FaultName.POOR_CONTACT)


class PanelPins(Settings):
    """BCM numbers. An input is on while it is joined to ground, unless it is `inverted`."""

    lid: Pin | None = None
    shock_button: Pin | None = None
    shock_light: Pin | None = None
    child_switch: Pin | None = None
    pad_contacts: Pin | None = None
    status_light: Pin | None = None
    maintenance_light: Pin | None = None
    buzzer: Pin | None = None
    armed_line: Pin | None = None
    shock_line: Pin | None = None
    no_shock_line: Pin | None = None
    compressor_pause_line: Pin | None = None
    scenario_button: Pin | None = None
    inverted: tuple[InputName, ...] = ()

    @property
    def wired(self) -> dict[str, int]:
        return {name: pin for name, pin in self if isinstance(pin, int)}

    @model_validator(mode="after")
    def _one_part_a_pin(self) -> Self:
        owners: dict[int, str] = {}
        for name, pin in self.wired.items():
            if owners.setdefault(pin, name) != name:
                raise ValueError(f"{owners[pin]} and {name} share GPIO {pin}. Give each its own.")
        return self


class _Contact:
    """A debounced input. A button's press counts at once; every other change once it settles."""

    def __init__(self, device: Any, *, inverted: bool, is_button: bool) -> None:
        self._device, self._inverted, self._is_button = device, inverted, is_button
        self._differed_polls = 0
        self.is_on = self._level()

    def sample(self) -> bool:
        """Whether `is_on` changed."""
        level = self._level()
        self._differed_polls = self._differed_polls + 1 if level != self.is_on else 0
        if self._differed_polls < (1 if self._is_button and level else SETTLE_POLLS):
            return False
        self.is_on, self._differed_polls = level, 0
        return True

    def _level(self) -> bool:
        return bool(self._device.is_active) != self._inverted


class _Display:
    """What each output should show, given the events of one run."""

    def __init__(self) -> None:
        self.powered = self.armed = self.paused = self.compressor_paused = False
        self.standing_by = self.test_failed = False
        self.faults: set[FaultName] = set()
        self.polls = self.shock_polls = self.no_shock_polls = self.lamp_test_polls = 0

    def hear(self, event: Event) -> None:
        match event:
            case events.State(name=name):
                self._enter(name)
            case events.Armed():
                self.armed, self.polls = True, 0
            case events.Disarm():
                self.armed = False
            case events.Shock():
                self.armed, self.shock_polls = False, LINE_PULSE_POLLS
            case events.Decision(advice="no_shock"):
                self.no_shock_polls = LINE_PULSE_POLLS
            case events.Compressor(paused=paused):
                self.compressor_paused = paused
            case events.Fault(name=fault, active=active) if fault not in _RESCUERS_FAULTS:
                (self.faults.add if active else self.faults.discard)(fault)
            case events.Prompt(id=PromptId.SELF_TEST_FAILED):
                self.test_failed = True
            case events.Input(command=commands.Pause()):
                self.paused, self.shock_polls, self.no_shock_polls = True, 0, 0
            case events.Input(command=commands.Resume()):
                self.paused = False

    def advance(self) -> None:
        self.polls += 1
        self.shock_polls = max(self.shock_polls - 1, 0)
        self.no_shock_polls = max(self.no_shock_polls - 1, 0)
        self.lamp_test_polls = max(self.lamp_test_polls - 1, 0)

    def levels(self) -> dict[str, bool]:
        lamp_test = self.lamp_test_polls > 0
        chirp = self.lamp_test_polls > LAMP_TEST_POLLS - CHIRP_POLLS
        flash = self.armed and self.polls % FLASH_POLLS < FLASH_POLLS / 2
        awake = self.powered or self.standing_by
        needs_care = awake and (self.test_failed or bool(self.faults))
        blink = self.standing_by and self.polls % STANDBY_BLINK_POLLS < CHIRP_POLLS
        return {
            "status_light": lamp_test or ((self.powered or blink) and not needs_care),
            "maintenance_light": lamp_test or needs_care,
            "shock_light": lamp_test or flash,
            "buzzer": (chirp or flash) and not self.paused,
            "armed_line": self.armed,
            "shock_line": self.shock_polls > 0,
            "no_shock_line": self.no_shock_polls > 0,
            "compressor_pause_line": self.compressor_paused,
        }

    def _enter(self, state: StateName) -> None:
        self.powered = state is not StateName.OFF
        if state is StateName.STARTING:
            self.lamp_test_polls, self.standing_by, self.test_failed = LAMP_TEST_POLLS, False, False
        if state is StateName.OFF:
            self.armed = self.compressor_paused = False


class GpioPanel:
    """The AED's switches, buttons, lights and logic lines, on GPIO pins.

    It can serve one run after another: after `End` it reports every switch afresh.

    Args:
        pins: What is wired to which pin.
        pin_factory: The gpiozero pin factory, real or mock.

    Raises:
        InputError: A pin cannot be used.
    """

    def __init__(self, pins: PanelPins, pin_factory: Any) -> None:
        self.pins = pins
        self._devices: list[Any] = []
        self._contacts: dict[str, _Contact] = {}
        self._outputs: dict[str, Any] = {}
        self._levels: dict[str, bool] = {}
        self._display = _Display()
        self._report_all = True
        self._scenario_presses = 0
        atexit.register(self.close)  # gpiozero's own exit hook only lets the pins float
        for name, pin in pins.wired.items():
            self._claim(name, pin, pin_factory)

    @property
    def lid_is_open(self) -> bool:
        return "lid" in self._contacts and self._contacts["lid"].is_on

    def take_scenario_presses(self) -> int:
        """Count the presses of the scenario button.

        Returns:
            The number since the last call.
        """
        presses, self._scenario_presses = self._scenario_presses, 0
        return presses

    def test_lamps(self) -> None:
        """Light every lamp and sound the buzzer for a moment. The logic lines stay low."""
        self._display.lamp_test_polls = LAMP_TEST_POLLS

    def stand_by(self, *, ready: bool) -> None:
        """Show that the AED is waiting. Between runs, call this in place of `poll`.

        Args:
            ready: True blinks the status light; False lights the maintenance light.
        """
        self._display.standing_by, self._display.test_failed = True, not ready
        self._scan()

    def poll(self) -> Sequence[Command]:
        """Sample the inputs and update the outputs. Call this once a block.

        Returns:
            A command for each switch or button that changed.
        """
        changed = self._scan()
        if self._report_all:
            changed, self._report_all = set(self._contacts), False
        return [
            command(self._contacts[name].is_on)
            for name, command in _COMMANDS.items()
            if name in changed
        ]

    def hear(self, event: Event) -> None:
        """Set the lights and lines as an event requires.

        Args:
            event: The next event of the run.
        """
        if isinstance(event, events.End):
            self._display, self._report_all = _Display(), True
        self._display.hear(event)
        self._drive()

    def close(self) -> None:
        """Set every output low, and release the pins."""
        atexit.unregister(self.close)
        self._display = _Display()
        self._drive()
        self._contacts, self._outputs = {}, {}
        while self._devices:
            self._devices.pop().close()

    def _claim(self, name: str, pin: int, pin_factory: Any) -> None:
        from gpiozero import InputDevice, OutputDevice

        is_input = name in get_args(InputName)
        try:
            if is_input:
                device = InputDevice(pin, pull_up=True, pin_factory=pin_factory)
            else:
                device = OutputDevice(pin, initial_value=False, pin_factory=pin_factory)
        except Exception as error:  # lgpio's errors share no base with gpiozero's
            self.close()
            raise InputError(
                f"{name}: GPIO {pin} cannot be used ({error}). "
                "Choose another pin, or stop the program or service that holds it."
            ) from error
        self._devices.append(device)
        if is_input:
            inverted, is_button = name in self.pins.inverted, name.endswith("button")
            self._contacts[name] = _Contact(device, inverted=inverted, is_button=is_button)
        else:
            self._outputs[name] = device

    def _scan(self) -> set[str]:
        """One poll's work on the pins. Returns the inputs that changed."""
        self._display.advance()
        self._drive()
        changed = {name for name, contact in self._contacts.items() if contact.sample()}
        if "scenario_button" in changed and self._contacts["scenario_button"].is_on:
            self._scenario_presses += 1
        return changed

    def _drive(self) -> None:
        levels = self._display.levels()
        for name, output in self._outputs.items():
            if levels[name] != self._levels.get(name, False):
                output.value = levels[name]
        self._levels = levels
