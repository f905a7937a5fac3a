"""Keeps count of what has happened in a state, and tells which way out of it is met."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from devices.commands import Cue
from devices.events import Armed, Decision, Event, Input, Shock
from scenarios.patient.streams import Rng
from scenarios.ranges import drawn
from scenarios.schema import TOLERANCE_S, Trigger


@dataclass
class Exit:
    """One trigger with its ranges drawn, and what counts for it alone."""

    trigger: Trigger
    shocks: int = 0
    has_seen: bool = False  # the event of its `when`
    tried_at_shocks: int | None = None  # when its chance was last drawn

    def hear(self, event: Event) -> None:
        trigger = self.trigger
        if trigger.shocks and isinstance(event, Shock):
            is_strong = event.joules >= (trigger.min_joules or 0)
            self.shocks += is_strong and trigger.sync in (None, event.sync)
        if trigger.when and trigger.when.matches(event):
            self.has_seen = True

    def is_lucky(self, rng: Rng) -> bool:
        """Draw its chance: once, and then once more for each further shock that counts."""
        if self.trigger.chance is None:
            return True
        is_new, self.tried_at_shocks = self.tried_at_shocks != self.shocks, self.shocks
        return is_new and rng.random() < self.trigger.chance


class Triggers:
    """The ways out of the state that the patient entered at `start_s`."""

    def __init__(self, triggers: Sequence[Trigger], start_s: float, rng: Rng) -> None:
        self.start_s = start_s
        self._rng = rng
        self._exits = [Exit(drawn(trigger, rng)) for trigger in triggers]
        self._no_shocks = 0
        self._cpr_s = self._good_cpr_s = 0.0
        self._armed = False
        self._keys: set[str] = set()

    @property
    def cues(self) -> list[str]:
        """The keys of the instructor's cues that are still awaited."""
        keys = []
        for each in self._exits:
            if each.trigger.key and each.trigger.key not in self._keys:
                keys.append(each.trigger.key)
            if each.trigger.when and not each.has_seen:
                keys += each.trigger.when.cues
        return keys

    def credit_cpr(self, duration_s: float, good: bool) -> None:
        self._cpr_s += duration_s
        self._good_cpr_s += duration_s * good

    def hear(self, event: Event) -> None:
        match event:
            case Decision(advice="no_shock"):
                self._no_shocks += 1
            case Armed():
                self._armed = True
            case Input(command=Cue(key=key)):
                self._keys.add(key)
        for each in self._exits:
            each.hear(event)

    def first_met(
        self, now_s: float, given: Counter[str], spo2: float, is_captured: bool
    ) -> Trigger | None:
        for each in self._exits:
            trigger = each.trigger
            if (
                self._has_happened(each, now_s)
                and all(given[name] >= trigger.given.count(name) for name in trigger.given)
                and (trigger.spo2_below is None or spo2 < trigger.spo2_below)
                and trigger.captured in (None, is_captured)
                and each.is_lucky(self._rng)
            ):
                return trigger
        return None

    def _has_happened(self, way_out: Exit, now_s: float) -> bool:
        trigger = way_out.trigger
        return (
            way_out.shocks >= (trigger.shocks or 0)
            and self._no_shocks >= (trigger.no_shocks or 0)
            and now_s - self.start_s + TOLERANCE_S >= (trigger.after_s or 0)
            and self._cpr_s >= (trigger.cpr_s or 0)
            and self._good_cpr_s >= (trigger.good_cpr_s or 0)
            and (self._armed or not trigger.armed)
            and (trigger.key is None or trigger.key in self._keys)
            and (trigger.when is None or way_out.has_seen)
        )
