"""The rules that must always hold, checked from outside: by what was sensed, pressed and said.

It shares no logic with the rescue machine. The property tests and the soak both use it.
"""

import math
from collections.abc import Sequence

from aed.monitor.observation import Observation, Pads
from aed.rescue import Profile
from devices import commands
from devices import events as on
from devices.events import FaultName, StateName
from devices.ports import BLOCK_S
from devices.prompts import PromptId

CPR_PROMPTS = (PromptId.START_CPR, PromptId.CONTINUE_CPR)
CORRECTIONS = (PromptId.PUSH_HARDER, PromptId.PUSH_FASTER, PromptId.PUSH_SLOWER)
COMPRESSING = (
    StateName.CPR,
    StateName.ANALYSING_DURING_CPR,
    StateName.CHARGING_DURING_CPR,
    StateName.FAULT,
)
# These end when a person acts; all others must end by themselves.
WAITING = (StateName.OFF, StateName.AWAITING_PADS, StateName.MONITORING, StateName.FAULT)
LONGEST_SILENCE_S = 45.0


class SafetyRules:
    """Feed it every block; it raises `AssertionError` at the first breach."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._state = StateName.OFF
        self._entered_s = self._spoke_s = 0.0
        self._child_mode = self._button_down = self._forced = False
        self._charge: on.Charging | None = None
        self._charged_for_child = self._overridden = False
        self._armed_s = self._cpr_due_s = math.inf
        self._verdict_s = self._warned_s = self._pressed_s = self._compressed_s = -math.inf
        self._prompt_due: PromptId | None = None
        self._stacked, self._shocked_s = 0, -math.inf

    def check(
        self, seen: Observation, inputs: Sequence[commands.Command], events: Sequence[on.Event]
    ) -> None:
        for command in inputs:
            self._note_command(command, seen.t)
        if seen.rhythm.advice == "shock" and seen.rhythm.hands_off and not seen.cpr.active:
            self._verdict_s = seen.t
        if seen.cpr.active and seen.cpr.last_compression_s is not None:
            self._compressed_s = seen.cpr.last_compression_s
        for event in events:
            self._note_event(event, seen)
        self._check_charge(seen)
        self._check_liveness(seen.t)

    def _note_command(self, command: commands.Command, t: float) -> None:
        match command:
            case commands.ChildMode(is_on):
                self._child_mode = is_on
            case commands.ForceAdvice(advice):
                self._forced = advice is not None
            case commands.PressShock() | commands.ShockButton(down=True) if not self._button_down:
                self._pressed_s = t
        if isinstance(command, commands.ShockButton):
            self._button_down = command.down

    def _note_event(self, event: on.Event, seen: Observation) -> None:
        match event:
            case on.State(t, name):
                self._state, self._entered_s = name, t
                if name in (StateName.OFF, StateName.MONITORING):
                    self._cpr_due_s, self._spoke_s = math.inf, t
                if name in (StateName.OFF, StateName.MONITORING, StateName.CPR):
                    self._stacked = 0
                if name is StateName.ANALYSING and self._shocked_s == t:
                    assert self._stacked < self._profile.stacked_shocks, "a stack with no end"
                    self._cpr_due_s = math.inf  # the next shock of the stack comes first
            case on.Prompt():
                self._note_prompt(event)
            case on.Decision():
                self._note_decision(event, seen)
            case on.Charging():
                self._charge, self._charged_for_child = event, self._child_mode
            case on.Armed(t):
                self._check_arming(t)
            case on.Shock(t):
                self._check_shock(event, seen)
                self._stacked, self._shocked_s = self._stacked + 1, t
                self._charge, self._armed_s, self._cpr_due_s = None, math.inf, t + 2
            case on.Disarm(t):
                assert self._charge, "disarmed without a charge"
                self._charge, self._armed_s, self._cpr_due_s = None, math.inf, t + 2

    def _note_prompt(self, prompt: on.Prompt) -> None:
        self._spoke_s = prompt.t
        assert self._state is not StateName.OFF, "spoke while off"
        if prompt.id is self._prompt_due:
            self._prompt_due = None
        if prompt.id in CPR_PROMPTS:
            self._cpr_due_s = math.inf
        if prompt.id in (*CORRECTIONS, *CPR_PROMPTS):
            assert self._state in (*COMPRESSING, StateName.AWAITING_PADS), f"stale {prompt.id}"
        if prompt.id is PromptId.PRESS_SHOCK:
            assert self._state is StateName.ARMED, "asked for a shock that cannot be given"
        if prompt.id is PromptId.STAND_CLEAR:
            self._warned_s = prompt.t

    def _note_decision(self, decision: on.Decision, seen: Observation) -> None:
        assert decision.overridden == self._forced, "an override must be logged as one"
        assert decision.overridden or decision.advice == seen.rhythm.advice, "not the verdict"
        assert FaultName.ECG_SENSOR not in seen.faults, "decided on a lost sensor"
        assert seen.pads is Pads.GOOD, "decided without good pads"
        self._overridden, self._forced = decision.overridden, False
        self._prompt_due = PromptId(f"{decision.advice}_advised")
        if decision.advice == "no_shock":
            self._cpr_due_s = decision.t + 2

    def _check_arming(self, t: float) -> None:
        assert self._charge, "armed without a charge"
        assert t >= self._charge.t + self._profile.charge_s - 1e-6, "armed before it was charged"
        if not self._overridden and self._profile.compressor != "synchronised":
            assert self._verdict_s >= self._charge.t, "no hands-off verdict for this charge"
            assert self._verdict_s > self._compressed_s, "compressed since the verdict"
        self._armed_s = t

    def _check_shock(self, shock: on.Shock, seen: Observation) -> None:
        assert self._charge, "a shock without a charge"
        assert self._armed_s < shock.t, "a shock before arming"
        self._check_charge(seen)
        assert shock.overridden == self._overridden, "an override must be logged as one"
        assert self._warned_s >= self._charge.t, "no 'stand clear' before the shock"
        if self._child_mode:
            assert shock.joules == self._profile.child_energy_j, "adult energy in child mode"
        if not self._profile.automatic:
            assert self._pressed_s > self._armed_s, "no fresh press"
        elif self._profile.compressor != "synchronised":
            assert not seen.cpr.active, "an automatic shock into a rescuer's hands"

    def _check_charge(self, seen: Observation) -> None:
        if self._charge:
            assert self._state is not StateName.OFF, "charged while off"
            assert seen.pads is Pads.GOOD, "charged without good pads"
            assert FaultName.ECG_SENSOR not in seen.faults, "charged with a sensor fault"
            assert self._child_mode == self._charged_for_child, "charged across a change of mode"
            limit_s = self._profile.charge_s + self._profile.disarm_s + BLOCK_S
            assert seen.t - self._charge.t <= limit_s, "charged past the time-out"

    def _check_liveness(self, t: float) -> None:
        assert self._prompt_due is None, f"a decision without {self._prompt_due}"
        assert t < self._cpr_due_s + 1e-6, "CPR was not prompted within 2 s"
        if self._state is not StateName.OFF:
            assert t - self._spoke_s < LONGEST_SILENCE_S, f"silent in {self._state}"
        if self._state not in WAITING and not self._profile.coach_only:
            profile = self._profile
            longest_s = max(profile.cycle_s, profile.disarm_s, profile.analysis_s + 24) + 1
            assert t - self._entered_s < longest_s, f"stuck in {self._state}"


class ManualRules:
    """The same for the monitor-defibrillator, whose rules are fewer."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._charge: on.Charging | None = None
        self._is_on = self._is_pacing = self._button_down = False
        self._armed_s = math.inf
        self._pressed_s = self._asked_s = -math.inf

    def check(
        self, seen: Observation, inputs: Sequence[commands.Command], events: Sequence[on.Event]
    ) -> None:
        for command in inputs:
            self._note_command(command, seen.t)
        for event in events:
            self._note_event(event, seen)
        if self._charge:
            assert self._is_on, "charged while off"
            assert not self._is_pacing, "charged while pacing"
            assert seen.pads is not Pads.OFF or self._armed_s > seen.t, "armed without pads"
            limit_s = self._profile.charge_s + self._profile.disarm_s + BLOCK_S
            assert seen.t - self._charge.t <= limit_s, "charged past the time-out"

    def _note_command(self, command: commands.Command, t: float) -> None:
        match command:
            case commands.Analyse():
                self._asked_s = t
            case commands.PressShock() | commands.ShockButton(down=True) if not self._button_down:
                self._pressed_s = t
        if isinstance(command, commands.ShockButton):
            self._button_down = command.down

    def _note_event(self, event: on.Event, seen: Observation) -> None:
        assert not isinstance(event, on.Prompt), "it spoke"
        match event:
            case on.State(_, name):
                self._is_on = name is not StateName.OFF
            case on.Decision():
                assert self._asked_s > -math.inf, "an analysis that nobody asked for"
                self._asked_s = -math.inf
            case on.Charging():
                assert event.joules <= self._profile.max_joules, "more than it can give"
                self._charge = event
            case on.Armed(t):
                assert self._charge, "armed without a charge"
                assert t >= self._charge.t + self._profile.charge_s - 1e-6, "armed too soon"
                self._armed_s = t
            case on.Shock():
                self._check_shock(event, seen)
                self._charge, self._armed_s = None, math.inf
            case on.Disarm():
                assert self._charge, "disarmed without a charge"
                self._charge, self._armed_s = None, math.inf
            case on.Pacing(_, is_on):
                self._is_pacing = is_on
            case on.PacerPulse():
                assert self._is_on, "a pulse while off"
                assert self._is_pacing, "a pulse from a pacer that was stopped"
                assert seen.pads is not Pads.OFF, "a pulse without pads"

    def _check_shock(self, shock: on.Shock, seen: Observation) -> None:
        assert self._charge, "a shock without a charge"
        assert shock.joules == self._charge.joules, "not the energy that was charged"
        assert self._pressed_s > self._armed_s, "no fresh press"
        assert seen.pads is not Pads.OFF, "a shock without pads"
        if shock.sync:
            assert shock.t_exact in [each.found_s for each in seen.beats.r_waves], "no R wave"
        else:
            assert self._pressed_s == shock.t, "a shock long after its press"
