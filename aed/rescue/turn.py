"""One block's work in progress: the state so far, what was sensed, and the events to come."""

import math
from dataclasses import replace
from typing import Any

from aed.monitor.observation import Advice, Observation
from aed.rescue.speech import Priority
from aed.rescue.state import Charge, Device, RescueState
from devices.events import Event, State, StateName
from devices.prompts import PromptId


class Turn:
    """Scratch space for `machine.advance`; the states that it passes through stay immutable."""

    def __init__(self, state: RescueState, seen: Observation, device: Device) -> None:
        self.state = state
        self.seen = seen
        self.t = seen.t
        self.profile = device.profile
        self.protocol = device.protocol
        self.catalogue = device.catalogue
        self.events: list[Event] = []
        self.notices: list[PromptId] = []  # said after whatever a transition has to say
        self.pressed = False
        self.skipped = False
        self.signs_of_life = False

    def update(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def enter(self, name: StateName) -> None:
        self.update(name=name, entered_s=self.t)
        self.events.append(State(self.t, name))

    def say(self, *ids: PromptId, priority: Priority = Priority.SAFETY) -> None:
        """Interrupt with what the rescuer must do now."""
        self.update(speech=self.state.speech.interrupt(ids, priority, self.t))

    def mention(self, id: PromptId, priority: Priority) -> None:
        self.update(speech=self.state.speech.add(id, priority, self.t))

    @property
    def charge(self) -> Charge:
        assert self.state.charge is not None, f"no charge in state {self.state.name}"
        return self.state.charge

    @property
    def in_state_s(self) -> float:
        return self.t - self.state.entered_s

    @property
    def cycle_left_s(self) -> float:
        return self.state.cycle_ends_s - self.t

    @property
    def senses_cpr(self) -> bool:
        return self.seen.cpr.sensor is not None

    @property
    def since_compression_s(self) -> float:
        latest_s = self.seen.cpr.last_compression_s
        return math.inf if latest_s is None else self.t - latest_s

    def advised_for_s(self, advice: Advice, hands_off: bool = False) -> float:
        """How long, within this state, the analyser has held to `advice`; -1 if it does not."""
        state = self.state
        since_s = max(state.advice_since_s, state.entered_s)
        if hands_off:
            if state.hands_off_since_s is None:
                return -1.0
            since_s = max(since_s, state.hands_off_since_s)
        return self.t - since_s if state.advice == advice else -1.0
