"""A rescuer who knows nothing but what the AED says, and takes a moment to act on it."""

from enum import Enum, auto

from devices.commands import AttachPads, ChildMode, CloseLid, Command, OpenLid, PressShock
from devices.events import Event, Input, Metronome, Prompt
from devices.ports import BLOCK_S
from devices.prompts import PromptId
from scenarios.patient import Body, Stroke
from scenarios.patient.streams import Rng
from scenarios.schema import RescuerSettings
from scenarios.technique import Technique, Training


class Act(Enum):
    OPEN_LID = auto()
    SELECT_CHILD = auto()
    ATTACH_PADS = auto()
    PRESS = auto()
    STOP = auto()
    START = auto()
    OPENING_BREATHS = auto()
    TOUCH = auto()


COMMANDS: dict[Act, Command] = {
    Act.OPEN_LID: OpenLid(),
    Act.SELECT_CHILD: ChildMode(),
    Act.ATTACH_PADS: AttachPads(),
    Act.PRESS: PressShock(),
}
HANDS_ON = {PromptId.START_CPR, PromptId.CONTINUE_CPR, PromptId.RESUME_COMPRESSIONS}
KEEP_PUSHING = {PromptId.ANALYSING_DURING_CPR, PromptId.CHARGING_DURING_CPR}
ANALYSIS = {PromptId.STOP_CPR, PromptId.DO_NOT_TOUCH}
HANDS_OFF = ANALYSIS | {PromptId.STAND_CLEAR, PromptId.MOTION_DETECTED, PromptId.SIGNS_OF_LIFE}

DELAYS_S = {
    Act.OPEN_LID: (0.4, 0.6),
    Act.SELECT_CHILD: (1.0, 2.0),
    Act.ATTACH_PADS: (5.0, 7.0),
    Act.PRESS: (0.9, 1.4),
    Act.STOP: (0.4, 0.8),
    Act.START: (0.8, 1.3),
    Act.OPENING_BREATHS: (0.8, 1.3),
    Act.TOUCH: (1.5, 2.0),
}
LATENESS_S = {Act.ATTACH_PADS: 25.0, Act.PRESS: 9.0, Act.START: 12.0}
BREATHS_S, LONG_BREATHS_S, ONE_BREATH_S = (4.0, 4.8), (13.0, 15.0), 1.7
TOUCH_S = 5.0
REACTION_S = 0.5


class Rescuer:
    """It listens even while a learner is at work, so that it can take over at any moment."""

    def __init__(self, settings: RescuerSettings, training: Training, body: Body, rng: Rng) -> None:
        self._settings, self._body, self._rng = settings, body, rng
        self._technique = Technique(settings, training, rng.spawn(1)[0])
        own_set = settings.compressions_per_set
        self._set_size = training.compressions_per_set if own_set is None else own_set
        self._plans: dict[Act, float] = {}
        self._compressing = self._has_touched = False
        self._next_stroke_s = self._breathing_until_s = 0.0
        self._count = 0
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
        if self._compressing and Act.STOP not in self._plans:
            self._plans[Act.START] = now_s
        self.is_active = self._compressing = False

    def hear(self, event: Event, now_s: float) -> None:
        match event:
            case Prompt(id=prompt):
                self._obey(prompt, now_s)
            case Metronome(rate=rate) if rate:
                self._technique.metronome_rate = rate
            case Input(command=CloseLid()) if not self.is_active:
                self._plan(Act.OPEN_LID, now_s)
            case Input(command=command):
                self._drop(*(act for act, done in COMMANDS.items() if done == command))

    def poll(self, now_s: float) -> list[Command]:
        """Do what is due; the buttons pressed and the pads placed."""
        if not (self.is_active and self._plans):
            return []
        due = [act for act in Act if self._plans.get(act, float("inf")) <= now_s]
        self._drop(*due)
        for act in due:
            self._use_hands(act, now_s)
        return [COMMANDS[act] for act in due if act in COMMANDS]

    def stroke(self, now_s: float) -> Stroke | None:
        """The compression that starts in the coming block."""
        start_s = max(self._next_stroke_s, self._breathing_until_s, now_s)
        if not self._compressing or start_s >= now_s + BLOCK_S:
            return None
        stroke = self._technique.stroke(start_s)
        self._next_stroke_s = start_s + stroke.period_s
        self._count += 1
        if self._count == self._set_size:
            usual_s = LONG_BREATHS_S if "long_pauses" in self._settings.flaws else BREATHS_S
            pause_s = self._settings.breaths_s or self._rng.uniform(*usual_s)
            self._give_breaths(2, stroke.period_s + pause_s, start_s)
        return stroke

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
        elif prompt is PromptId.GIVE_FIVE_BREATHS:
            self._plan(Act.OPENING_BREATHS, now_s)
        elif self._settings.heeds_corrections:
            self._technique.heed(prompt)

    def _go_on(self, prompt: PromptId, now_s: float) -> None:
        self._has_touched = False
        self._drop(Act.STOP, Act.PRESS, Act.TOUCH)
        if not self._compressing:
            self._plan(Act.START, now_s)
        elif prompt is PromptId.RESUME_COMPRESSIONS and self._settings.heeds_corrections:
            self._breathing_until_s = min(self._breathing_until_s, now_s + REACTION_S)

    def _hold_off(self, prompt: PromptId, now_s: float) -> None:
        self._drop(Act.START, Act.OPENING_BREATHS)
        self._plan(Act.STOP, now_s)
        if prompt in ANALYSIS and "touching" in self._settings.flaws and not self._has_touched:
            self._plan(Act.TOUCH, now_s)

    def _use_hands(self, act: Act, now_s: float) -> None:
        match act:
            case Act.STOP:
                self._compressing, self._breathing_until_s = False, 0.0
                self._technique.rest()
            case Act.START:
                self._compressing, self._count = True, 0
            case Act.OPENING_BREATHS:
                self._compressing = True
                self._give_breaths(5, 5 * ONE_BREATH_S, now_s)
            case Act.TOUCH:
                self._compressing = self._has_touched = True
                self._count, self._plans[Act.STOP] = 0, now_s + TOUCH_S

    def _give_breaths(self, breaths: int, duration_s: float, now_s: float) -> None:
        self._count, self._breathing_until_s = 0, now_s + duration_s
        for breath in range(breaths):
            self._body.ventilate(after_s=(breath + 0.2) * duration_s / (breaths + 1))

    def _plan(self, act: Act, now_s: float) -> None:
        """Being told again does not make anyone slower."""
        delay_s = self._rng.uniform(*DELAYS_S[act])
        if "late" in self._settings.flaws:
            delay_s += LATENESS_S.get(act, 0.0)
        self._plans.setdefault(act, now_s + delay_s)

    def _drop(self, *acts: Act) -> None:
        for act in acts:
            self._plans.pop(act, None)
