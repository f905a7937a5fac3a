"""The modes of the device. Each is one `Mode`: its rules, what it says, its buttons and its page.

Every transition is a line of a table here: a condition from `guards.py` and an action from
`actions.py`. A new mode is a `Mode` in `MODES`, under the name that `profile.BUILT_IN` lists.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from aed.rescue import actions as do
from aed.rescue import guards as when
from aed.rescue import guidance, manual, watching
from aed.rescue.inputs import take_command
from aed.rescue.manual_state import ManualState, chosen_joules
from aed.rescue.profile import Profile
from aed.rescue.state import RescueState, Turn
from devices.commands import Command
from devices.events import StateName

Step: TypeAlias = Callable[[Turn], None]
Rule: TypeAlias = tuple[Callable[[Turn], bool], Step]
Rules: TypeAlias = Mapping[StateName, tuple[Rule, ...]]

AED_PAGE = "learner.html"


@dataclass(frozen=True)
class Mode:
    """One way in which the device works, such as an AED or a drill of compressions.

    In each block the machine gives the commands to `obey`, runs `before_rules`, follows the first
    rule of its state that applies, and then runs `after_rules`.

    Attributes:
        rules: The transitions out of each state that the mode can reach.
        buttons: The ids of its buttons, among those marked `by_mode` in `aed/view/controls.py`.
        obey: Takes one command into the state.
        before_rules: Work that the rules depend on, such as timing a shock.
        after_rules: What it says and sounds. Without `guidance.speak` it is silent.
        memory: The first value of `RescueState.memory`: a frozen record of what only this mode
            remembers, such as a chosen energy. Screens find it in `Status.memory`.
        next_joules: The energy that the next charge would have.
        page: The learner's page, in `aed/console/static`.
        timed_in: The states in which screens show the time that is left of the cycle.
    """

    rules: Rules
    buttons: frozenset[str]
    obey: Callable[[Turn, Command], None] = take_command
    before_rules: tuple[Step, ...] = ()
    after_rules: tuple[Step, ...] = ()
    memory: object = None
    next_joules: Callable[[RescueState, Profile], int] = do.energy_by_profile
    page: str = AED_PAGE
    timed_in: Collection[StateName] = (StateName.CPR, StateName.ANALYSING_DURING_CPR)

    def cycle_left_s(self, state: RescueState, t: float) -> float | None:
        """The seconds that are left of a cycle of CPR. None if none is being timed."""
        is_timed = state.name in self.timed_in and state.cycle_ends_s > t
        return state.cycle_ends_s - t if is_timed else None

    @property
    def has_pads(self) -> bool:
        """Whether pads go on the patient, so that there is an ECG to show."""
        return "pads" in self.buttons


WHILE_ON: tuple[Rule, ...] = (
    (when.lid_closed, do.power_off),  # -> off
    (when.signs_of_life, do.keep_watch),  # -> monitoring
)
WHILE_ANALYSING: tuple[Rule, ...] = (
    *WHILE_ON,
    (when.broken, do.report_fault),  # -> fault
    (when.pads_bad, do.ask_for_pads),  # -> awaiting_pads
)
WHILE_CHARGED: tuple[Rule, ...] = (
    *WHILE_ON,
    (when.must_disarm, do.cancel),  # -> cpr, awaiting_pads or fault
)

# `do.analyse` leads to analysing or analysing_during_cpr, or else to awaiting_pads or fault.
AED_RULES: Rules = {
    StateName.OFF: (
        (when.lid_open_but_broken, do.fail_self_test),  # -> fault
        (when.lid_open, do.power_on),  # -> starting
    ),
    StateName.STARTING: (
        *WHILE_ON,
        (when.broken, do.fail_self_test),  # -> fault
        (when.ready_before_asked, do.analyse),
        (when.opening_done, do.analyse),
    ),
    StateName.AWAITING_PADS: (
        *WHILE_ON,
        (when.broken_while_waiting, do.report_fault),  # -> fault
        (when.ready_to_analyse, do.analyse),
    ),
    StateName.ANALYSING: (
        *WHILE_ANALYSING,
        (when.shock_hands_off, do.charge_hands_off),  # -> charging
        (when.no_shock_hands_off, do.advise_no_shock),  # -> cpr
        (when.undecided_hands_off, do.give_up_analysis),  # -> cpr, for a short cycle
    ),
    StateName.ANALYSING_DURING_CPR: (
        *WHILE_ANALYSING,
        (when.shock_during_cpr, do.charge_during_cpr),  # -> charging_during_cpr
        (when.no_shock_under_piston, do.analyse_hands_off),  # -> analysing
        (when.no_shock_during_cpr, do.advise_no_shock),  # -> cpr
        (when.undecided_during_cpr, do.analyse_hands_off),  # -> analysing
    ),
    StateName.CHARGING: (
        *WHILE_CHARGED,
        (when.converted, do.cancel_for_rhythm),  # -> cpr
        (when.charged_untouched, do.arm),  # -> armed
        (when.charged, do.ask_for_pause),  # -> confirming
    ),
    StateName.CHARGING_DURING_CPR: (
        *WHILE_CHARGED,
        (when.charged_for_compressor, do.arm),  # -> armed
        (when.charged, do.ask_for_pause),  # -> confirming
    ),
    StateName.CONFIRMING: (
        *WHILE_CHARGED,
        (when.confirmed, do.arm),  # -> armed
        (when.refuted, do.cancel_for_rhythm),  # -> cpr
    ),
    StateName.ARMED: (
        *WHILE_CHARGED,
        (when.converted, do.cancel_for_rhythm),  # -> cpr
        (when.converted_under_piston, do.ask_for_pause),  # -> confirming
        (when.time_to_fire, do.shock),  # -> cpr
    ),
    StateName.CPR: (
        *WHILE_ON,
        (when.cycle_over, do.analyse),
        (when.newly_shockable, do.charge_hands_off),  # -> charging
        (when.refibrillated, do.charge_during_cpr),  # -> charging_during_cpr
    ),
    StateName.MONITORING: (
        (when.lid_closed, do.power_off),  # -> off
        (when.signs_of_life_taken_back, do.go_on_with_rescue),  # -> starting, cpr, or analyse
        (when.collapsed_again, do.analyse),
    ),
    StateName.FAULT: (
        *WHILE_ON,
        (when.mended, do.analyse),
    ),
}

AED = Mode(
    rules=AED_RULES,
    buttons=frozenset(
        {"lid", "pads", "shock", "child", "skip", "repeat"}
        | {"touched", "life", "force_shock", "force_no_shock"}
    ),
    before_rules=(do.aim,),
    after_rules=(
        guidance.warn_if_touched,
        guidance.coach,
        guidance.count_down_the_cycle,
        guidance.name_the_fault,
        guidance.remind_in_a_rescue,
        guidance.set_metronome,
        guidance.set_compressor,
        guidance.speak,
    ),
)

DRILL_RULES: Rules = {
    StateName.OFF: ((when.lid_open, do.start_drill),),  # -> cpr
    StateName.CPR: (
        (when.lid_closed, do.power_off),  # -> off
        (when.drill_over, do.end_drill),  # -> monitoring
        (when.drill_not_begun, do.hold_drill_clock),
    ),
    StateName.MONITORING: ((when.lid_closed, do.power_off),),  # -> off
}

# No AED: it times and coaches one stretch of CPR.
DRILL = Mode(
    rules=DRILL_RULES,
    buttons=frozenset({"lid", "skip", "repeat"}),
    after_rules=(
        guidance.coach,
        guidance.count_down_the_drill,
        guidance.remind_in_a_drill,
        guidance.set_metronome,
        guidance.set_compressor,
        guidance.speak,
    ),
)

WHILE_ASKED_TO_ANALYSE: tuple[Rule, ...] = (
    (manual.cannot_analyse, manual.wait),  # -> manual
    (manual.has_advice, manual.advise),  # -> manual
)
# The keys lead out of a state too: see `manual.obey`.
MANUAL_RULES: Rules = {
    StateName.OFF: (),
    StateName.MANUAL: (),
    StateName.ANALYSING: (
        *WHILE_ASKED_TO_ANALYSE,
        (when.undecided_hands_off, manual.give_up_analysis),  # -> manual
    ),
    StateName.ANALYSING_DURING_CPR: (
        *WHILE_ASKED_TO_ANALYSE,
        (when.undecided_during_cpr, manual.analyse_hands_off),  # -> analysing
    ),
    StateName.CHARGING: (
        (manual.must_disarm, manual.cancel),  # -> manual
        (when.charged, manual.arm),  # -> armed
    ),
    StateName.ARMED: (
        (manual.must_disarm, manual.cancel),  # -> manual
        (manual.time_to_fire, manual.shock),  # -> manual
    ),
}

# A monitor-defibrillator: it says nothing, and does what it is told.
MANUAL = Mode(
    rules=MANUAL_RULES,
    buttons=frozenset(
        {"lid", "pads", "shock", "touched", "energy_down", "energy_up", "charge", "sync", "analyse"}
        | {"pacer", "pacer_slower", "pacer_faster", "pacer_weaker", "pacer_stronger", "pacer_fixed"}
        | {"measure_bp", "silence", "check_pulse"}
    ),
    obey=manual.obey,
    after_rules=(watching.watch, guidance.set_compressor),
    memory=ManualState(),
    next_joules=chosen_joules,
    page="monitor.html",
    timed_in=MANUAL_RULES.keys() - {StateName.OFF},
)

# By a profile's key `profile`.
MODES: dict[str, Mode] = {"during-cpr": AED, "classic": AED, "manual": MANUAL}


def mode_of(profile: Profile) -> Mode:
    """Return the mode that a profile asks for."""
    return DRILL if profile.coach_only else MODES[profile.profile]
