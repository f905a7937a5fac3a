"""All that one picture of the screen is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from aed.status import Status, Traces
from devices import commands
from devices.events import Decision, End, Event, Input, Metronome, StateName
from devices.ports import Channel

SENSES_NO_CPR = frozenset({Channel.ECG, Channel.RED, Channel.IR, Channel.PLETH})


@dataclass(frozen=True)
class Heard:
    """What only the events tell. Commands from a phone are among them, so both screens agree."""

    metronome: Metronome | None = None
    decision: Decision | None = None
    cpr_marked: bool = False
    marked_good: bool | None = None
    touch_marked: bool = False
    cued: bool = False
    ticks: Mapping[str, bool | None] = field(default_factory=dict)
    volume_pct: int = 100

    def after(self, event: Event) -> "Heard":
        match event:
            case Metronome():
                return replace(self, metronome=event)
            case Decision():
                return replace(self, decision=event)
            case Input(command=command):
                return self._after_command(command)
            case End():
                return Heard(volume_pct=self.volume_pct)  # the speaker outlives the run
        return self

    def _after_command(self, command: commands.Command) -> "Heard":
        match command:
            case commands.MarkCpr(active):
                return replace(self, cpr_marked=active)
            case commands.MarkQuality(good):
                return replace(self, marked_good=good)
            case commands.MarkTouch():
                return replace(self, touch_marked=True)
            case commands.Cue():
                return replace(self, cued=True)
            case commands.Tick(skill, done):
                return replace(self, ticks={**self.ticks, skill: done})
            case commands.SetVolume(percent):
                return replace(self, volume_pct=percent)
        return self


@dataclass(frozen=True)
class Frame:
    status: Status
    traces: Traces
    heard: Heard = field(default_factory=Heard)
    braille: bool = True

    @property
    def is_on(self) -> bool:
        return self.status.state is not StateName.OFF

    @property
    def is_test(self) -> bool:
        return self.status.settings.test_mode

    @property
    def is_replay(self) -> bool:
        return self.status.truth is None

    @property
    def is_demo(self) -> bool:
        return self.status.truth is not None and self.status.truth.virtual_rescuer

    @property
    def has_cpr_sensor(self) -> bool:
        return not self.status.settings.layout.channels <= SENSES_NO_CPR

    @property
    def pads_are_on(self) -> bool:
        """And stuck down well, so that there is nothing left to do but pull them off."""
        truth = self.status.truth
        return truth is None or (truth.pads_attached and "poor_contact" not in truth.faults)

    @property
    def is_overridden(self) -> bool:
        """The latest decision was the instructor's, and not the analyser's."""
        return self.heard.decision is not None and self.heard.decision.overridden
