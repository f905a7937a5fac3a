"""The virtual rescuer, who follows the AED's prompts after a human delay."""

from dataclasses import dataclass, field
from enum import Enum

from devices.commands import AttachPads, ChildMode, CloseLid, Command, Cue, OpenLid, PressShock
from devices.events import Event, Input, Metronome, Prompt, State, StateName
from devices.ports import BLOCK_S
from devices.prompts import PromptId
from devices.treatments import GUIDELINES, MOST_ENERGY_J, Guideline
from scenarios.patient import Body, Stroke
from scenarios.patient.streams import Rng
from scenarios.schema import RescuerSettings

TAUGHT_RATE = 110.0
FLAWED_RATES = {"slow": 85.0, "fast": 138.0}
FLAWED_DEPTHS = {"shallow": 0.64, "deep": 1.27}  # of the depth taught
FLAWED_LEANING_MM = 12.0
FRESH_S, SPENT_S, SPENT_LOSS = 15.0, 55.0, 0.4  # a tiring rescuer's depth fades between these
BREATHS_S, LONG_BREATHS_S, ONE_BREATH_S = (4.0, 4.8), (13.0, 15.0), 1.7


@dataclass(frozen=True)
class Training:
    """What the virtual rescuer, or the virtual team, was taught.

    Attributes:
        compressions_per_set: How many compressions come between breaths. None is hands-only CPR.
        depth_mm: How deep to compress, in mm.
        guideline: The energies and drugs that a team gives.
        cycle_s: How often a team checks the rhythm in an arrest, in seconds.
        max_joules: The most that a team's defibrillator gives, in joules.
    """

    compressions_per_set: int | None = 30
    depth_mm: float = 55.0
    guideline: Guideline = field(default=GUIDELINES["aha"], hash=False)
    cycle_s: float = 120.0
    max_joules: int = MOST_ENERGY_J


class Technique:
    """Shapes each compression: as taught, except for the rescuer's flaws."""

    def __init__(self, settings: RescuerSettings, training: Training, rng: Rng) -> None:
        flaws = settings.flaws
        self._rng = rng
        self._taught_mm = training.depth_mm
        self._own_rate = settings.rate or next(filter(None, map(FLAWED_RATES.get, flaws)), None)
        share = next(filter(None, map(FLAWED_DEPTHS.get, flaws)), 1.0)
        self._depth_mm = settings.depth_mm or share * training.depth_mm
        flawed_lean_mm = FLAWED_LEANING_MM * ("leaning" in flaws)
        self._leaning_mm = flawed_lean_mm if settings.leaning_mm is None else settings.leaning_mm
        self._tires = "tiring" in flaws
        self._worked_s = 0.0
        self._attack = rng.uniform(1.4, 1.9)
        self.metronome_rate = TAUGHT_RATE

    def stroke(self, start_s: float) -> Stroke:
        period_s = 60 / (self._own_rate or self.metronome_rate)
        self._worked_s += period_s * self._tires
        fatigue = min(max((self._worked_s - FRESH_S) / (SPENT_S - FRESH_S), 0), 1)
        depth_mm = self._depth_mm * (1 - SPENT_LOSS * fatigue)
        leaning_mm = min(self._leaning_mm, depth_mm / 2)
        return Stroke(start_s, period_s, depth_mm, leaning_mm, self._attack).by_hand(self._rng)

    def rest(self) -> None:
        self._worked_s = 0.0

    def heed(self, correction: PromptId) -> None:
        match correction:
            case PromptId.PUSH_HARDER | PromptId.PUSH_SOFTER:
                self._depth_mm = self._taught_mm
                self.rest()
            case PromptId.PUSH_FASTER | PromptId.PUSH_SLOWER:
                self._own_rate = None
            case PromptId.RELEASE_FULLY:
                self._leaning_mm = 0.0


class Hands:
    """Gives compressions in sets, with two breaths after each set."""

    def __init__(self, settings: RescuerSettings, training: Training, body: Body, rng: Rng) -> None:
        self._settings, self._body, self._rng = settings, body, rng
        self.technique = Technique(settings, training, rng.spawn(1)[0])
        own_set = settings.compressions_per_set
        self.set_size = training.compressions_per_set if own_set is None else own_set
        self.at_work = False
        self._next_stroke_s = self._breathing_until_s = 0.0
        self._count = 0

    def start(self) -> None:
        self.at_work, self._count = True, 0

    def stop(self) -> None:
        self.at_work, self._breathing_until_s = False, 0.0
        self.technique.rest()

    def stroke(self, now_s: float) -> Stroke | None:
        """The compression that starts in the coming block."""
        start_s = max(self._next_stroke_s, self._breathing_until_s, now_s)
        if not self.at_work or start_s >= now_s + BLOCK_S:
            return None
        stroke = self.technique.stroke(start_s)
        self._next_stroke_s = start_s + stroke.period_s
        self._count += 1
        if self._count == self.set_size:
            usual_s = LONG_BREATHS_S if "long_pauses" in self._settings.flaws else BREATHS_S
            pause_s = self._settings.breaths_s or self._rng.uniform(*usual_s)
            self.give_breaths(2, stroke.period_s + pause_s, start_s)
        return stroke

    def give_breaths(self, breaths: int, duration_s: float, now_s: float) -> None:
        self._count, self._breathing_until_s = 0, now_s + duration_s
        for breath in range(breaths):
            self._body.ventilate(after_s=(breath + 0.2) * duration_s / (breaths + 1))

    def end_breaths_by(self, latest_s: float) -> None:
        self._breathing_until_s = min(self._breathing_until_s, latest_s)


class Act(Enum):
    """What the rescuer can plan, with its usual delay, its extra delay if late, and its command."""

    OPEN_LID = (0.4, 0.6), 0.0, OpenLid()
    SELECT_CHILD = (1.0, 2.0), 0.0, ChildMode()
    ATTACH_PADS = (5.0, 7.0), 25.0, AttachPads()
    PRESS = (0.9, 1.4), 9.0, PressShock()
    STOP = (0.4, 0.8), 0.0, None
    START = (0.8, 1.3), 12.0, None
    OPENING_BREATHS = (0.8, 1.3), 0.0, None
    TOUCH = (1.5, 2.0), 0.0, None

    def __init__(
        self, delay_s: tuple[float, float], late_s: float, command: Command | None
    ) -> None:
        self.delay_s, self.late_s, self.command = delay_s, late_s, command


OPENING_BREATHS = {PromptId.GIVE_BREATHS: 2, PromptId.GIVE_FIVE_BREATHS: 5}
HANDS_ON = {PromptId.START_CPR, PromptId.CONTINUE_CPR, PromptId.RESUME_COMPRESSIONS}
KEEP_PUSHING = {PromptId.ANALYSING_DURING_CPR, PromptId.CHARGING_DURING_CPR}
ANALYSIS = {PromptId.STOP_CPR, PromptId.DO_NOT_TOUCH}
HANDS_OFF = ANALYSIS | {PromptId.STAND_CLEAR, PromptId.MOTION_DETECTED, PromptId.SIGNS_OF_LIFE}

FIRST_LOOK_S = 12.0  # to check response, breathing and pulse
RESCUE_BREATH_EVERY_S = 6.0
TOUCH_S = 5.0
REACTION_S = 0.5


class Rescuer:
    """Does what the AED says, a moment after hearing it.

    It listens even while a learner is at work, so that it can take over at any moment.
    """

    def __init__(self, settings: RescuerSettings, training: Training, body: Body, rng: Rng) -> None:
        self._settings, self._body, self._rng = settings, body, rng
        self._hands = Hands(settings, training, body, rng)
        self._plans: dict[Act, float] = {}
        self._has_touched = False
        self._next_breath_s = FIRST_LOOK_S + Act.START.late_s * ("late" in settings.flaws)
        self._opening_breaths = 0
        self._is_opening = True
        self.is_active = False
        self._plan(Act.OPEN_LID, 0.0)
        if settings.child_mode:
            self._plan(Act.SELECT_CHILD, 1.0)
        if settings.cpr_before_pads:
            self._plan(Act.START, 0.0)

    def take_over(self, now_s: float) -> None:
        if not self.is_active:
            self._plans = {
                act: max(due_s, now_s + REACTION_S) for act, due_s in self._plans.items()
            }
        self.is_active = True

    def step_back(self, now_s: float) -> None:
        if self._hands.at_work and Act.STOP not in self._plans:
            self._plans[Act.START] = now_s
        self.is_active = self._hands.at_work = False

    def hear(self, event: Event, now_s: float) -> None:
        match event:
            case Prompt(id=prompt):
                self._obey(prompt, now_s)
            case State(name=name):
                self._is_opening = name is StateName.STARTING
            case Metronome(rate=rate) if rate:
                self._hands.technique.metronome_rate = rate
            case Input(command=CloseLid()) if not self.is_active:
                self._plan(Act.OPEN_LID, now_s)
            case Input(command=command):
                self._drop(*(act for act in self._plans if act.command == command))

    def poll(self, now_s: float) -> list[Command]:
        """Do what is due, and return it as commands: buttons pressed and pads placed."""
        if not (self.is_active and self._plans):
            return []
        due = [act for act in Act if self._plans.get(act, float("inf")) <= now_s]
        self._drop(*due)
        for act in due:
            self._use_hands(act, now_s)
        return [act.command for act in due if act.command]

    def give_rescue_breaths(self, now_s: float) -> list[Command]:
        """Breathe for a patient with a pulse, and give the cue that an instructor would."""
        if not self.is_active or now_s < self._next_breath_s:
            return []
        self._next_breath_s = now_s + RESCUE_BREATH_EVERY_S
        self._body.ventilate(after_s=0.0)
        return [Cue("breaths")]

    def stroke(self, now_s: float) -> Stroke | None:
        """The compression that starts in the coming block."""
        return self._hands.stroke(now_s)

    def _obey(self, prompt: PromptId, now_s: float) -> None:
        self._drop(Act.OPEN_LID)
        if prompt in HANDS_ON | KEEP_PUSHING:
            self._go_on(prompt, now_s)
        elif prompt in HANDS_OFF:
            self._hold_off(prompt, now_s)
        elif prompt in (PromptId.ATTACH_PADS, PromptId.CHECK_PADS):
            self._plan(Act.ATTACH_PADS, now_s)
        elif prompt is PromptId.PRESS_SHOCK and "never_presses" not in self._settings.flaws:
            self._plan(Act.PRESS, now_s)
        elif prompt in (PromptId.SHOCK_DELIVERED, PromptId.SHOCK_CANCELLED):
            self._drop(Act.PRESS)
        elif prompt in OPENING_BREATHS and self._is_opening:
            self._opening_breaths = OPENING_BREATHS[prompt]
            self._plan(Act.OPENING_BREATHS, now_s)
        elif self._settings.heeds_corrections:
            self._hands.technique.heed(prompt)

    def _go_on(self, prompt: PromptId, now_s: float) -> None:
        self._has_touched = False
        self._drop(Act.STOP, Act.PRESS, Act.TOUCH)
        if not self._hands.at_work:
            self._plan(Act.START, now_s)
        elif prompt is PromptId.RESUME_COMPRESSIONS and self._settings.heeds_corrections:
            self._hands.end_breaths_by(now_s + REACTION_S)

    def _hold_off(self, prompt: PromptId, now_s: float) -> None:
        self._drop(Act.START, Act.OPENING_BREATHS)
        self._plan(Act.STOP, now_s)
        if prompt in ANALYSIS and "touching" in self._settings.flaws and not self._has_touched:
            self._plan(Act.TOUCH, now_s)

    def _use_hands(self, act: Act, now_s: float) -> None:
        match act:
            case Act.STOP:
                self._hands.stop()
            case Act.START:
                self._hands.start()
            case Act.OPENING_BREATHS:
                self._hands.start()
                breaths = self._opening_breaths
                self._hands.give_breaths(breaths, breaths * ONE_BREATH_S, now_s)
            case Act.TOUCH:
                self._hands.start()
                self._has_touched, self._plans[Act.STOP] = True, now_s + TOUCH_S

    def _plan(self, act: Act, now_s: float) -> None:
        """Do this after a human delay. A repeated prompt keeps the earlier time."""
        delay_s = self._rng.uniform(*act.delay_s) + act.late_s * ("late" in self._settings.flaws)
        self._plans.setdefault(act, now_s + delay_s)

    def _drop(self, *acts: Act) -> None:
        for act in acts:
            self._plans.pop(act, None)
