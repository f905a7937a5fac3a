"""The virtual team, which treats the patient with a monitor-defibrillator, by the guideline.

Its leader reads the rhythm, shocks and paces. One nurse sees to the monitor and the drugs, another
to the airway. Each is a generator, which yields a command to give or the seconds that a step takes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from devices import commands
from devices.commands import Command, Give
from devices.events import Cuff, Event, Input, Pacing, Shock, Sign, State, StateName
from devices.ports import BLOCK_S, Truth
from devices.treatments import ADRENALINE_EVERY_S, ADRENALINE_MG, AMIODARONE_MG, SHOCKABLE, Energy
from scenarios.patient import Body, Stroke
from scenarios.patient.streams import Rng
from scenarios.rescuer import Hands, Training
from scenarios.schema import RescuerSettings

Steps = Iterator[Command | float]
Tasks = Iterator[tuple[Command, float]]  # all that is due, the most urgent first, with its seconds

# How long things take, in seconds. Each varies by a fifth either way.
KEY_S, LOOK_S, FEEL_S, THINK_S = 0.8, 2.0, 4.0, 6.0
PADS_S, DRUG_S, OXYGEN_S, AIRWAY_S = 8.0, 10.0, 18.0, 45.0
DRUG_ACTS_S = 30.0
CUFF_EVERY_S = 120.0
CHARGE_AHEAD_S = 12.0  # before the cycle ends, so that the check is over by then
LONGEST_HOLD_S = 5.0  # of the shock button
CIRCULATING_ETCO2_MMHG = 35.0

ADRENALINE_AGAIN_S = ADRENALINE_EVERY_S[0] + 30
ADENOSINE_MG, AMIODARONE_WITH_PULSE_MG = (6.0, 12.0), (150.0,)
RISING_ENERGIES_J = (150, 200, 300, 360)
PACER_RATE = 70.0
PACER_STOPS_MA = range(40, 201, 20)  # at each, the ECG may look captured
PACER_MARGIN_MA = 10

FLAWED_ENERGY_J = 50
FLAWED_DOSE_SHARE = 0.1
FLAWED_DELAY_S = 200.0


@dataclass
class TeamNotes:
    """What has been done so far, by the team or by the learners before it."""

    device: StateName = StateName.OFF
    is_pacing: bool = False
    given_s: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    shocks_s: list[float] = field(default_factory=list)  # those given in an arrest
    cycle_began_s: float = -math.inf
    cuff_due_s: float = 0.0
    has_pressure: bool = False  # whether the cuff has answered yet

    def note(self, event: Event, has_pulse: bool, now_s: float) -> None:
        match event:
            case State(name=name):
                self.device = name
            case Pacing(on=on):
                self.is_pacing = on
            case Input(command=Give(what=what)):
                self.given_s[what].append(now_s)
            case Shock() if not has_pulse:
                self.shocks_s.append(now_s)
                self.cycle_began_s = now_s
            case Cuff(stage="measuring"):
                self.cuff_due_s = now_s + CUFF_EVERY_S
            case Cuff():
                self.has_pressure = True

    def doses(self, what: str) -> int:
        return len(self.given_s[what])


@dataclass
class Member:
    """One of the team, and how far they have got."""

    steps: Steps
    _busy_until_s: float = 0.0

    def poll(self, now_s: float) -> Iterator[Command]:
        while now_s >= self._busy_until_s:
            step = next(self.steps)
            if isinstance(step, Command):
                yield step
            else:
                self._busy_until_s = now_s + step


class Team:
    """Reads the patient as a skilled person would, and gives the device's own commands.

    It keeps its notes even while learners are at work, so that it can take over at any moment.
    """

    def __init__(self, settings: RescuerSettings, training: Training, body: Body, rng: Rng) -> None:
        self._flaws, self._training, self._rng = settings.flaws, training, rng
        self._guideline = training.guideline
        self._hands = Hands(settings, training, body, rng)
        self._notes = TeamNotes()
        self._patient = Truth("", "asystole", None, False, None, False, False)  # until it looks
        self._now_s = 0.0
        self._arrest_s: float | None = None  # since when it has treated an arrest
        self._is_shockable: bool | None = None  # at the last rhythm check of this arrest
        self._shocks_needlessly = "needless_shock" in self._flaws
        self._holds_button = self.is_active = False
        self._members: list[Member] = []  # the leader first

    def take_over(self, now_s: float) -> None:
        if not self.is_active:
            roles = self._lead(), self._assist(self._nursing), self._assist(self._airway_care)
            self._members = [Member(each, now_s) for each in roles]
        self.is_active = True

    def step_back(self, now_s: float) -> None:
        self._hands.stop()
        self.is_active, self._arrest_s = False, None

    def hear(self, event: Event, now_s: float) -> None:
        self._notes.note(event, self._patient.pulse, now_s)

    def poll(self, patient: Truth, now_s: float) -> list[Command]:
        """Look at the patient, do what is due, and return it as commands."""
        self._patient, self._now_s = patient, now_s
        if not self.is_active:
            return list(self._let_go())
        if not patient.pulse and self._arrest_s is None:
            self._arrest_s, self._is_shockable = now_s, None
            self._members[0] = Member(self._lead())  # whatever the leader was doing can wait
        if self._notes.doses("airway"):
            self._hands.set_size = None  # the breaths need no pause now
        return [command for member in self._members for command in member.poll(now_s)]

    def stroke(self, now_s: float) -> Stroke | None:
        """The compression that starts in the coming block."""
        return self._hands.stroke(now_s)

    # The leader

    def _lead(self) -> Steps:
        if self._arrest_s is not None:
            yield from self._resuscitate(self._arrest_s)
        while True:
            yield from self._wait_for(lambda: self._can_read_ecg and self._notes.has_pressure)
            yield self._about(THINK_S)
            if self._has("fast", "hypotensive"):
                yield from self._cardiovert()
            elif self._has("fast"):
                yield from self._treat_stable_fast_pulse()
            elif self._has("slow", "hypotensive"):
                yield from self._treat_slow_pulse()
            else:
                yield from self._leave_the_rhythm_alone()

    def _resuscitate(self, arrest_s: float) -> Steps:
        """Give cycles of CPR, until a rhythm check finds a pulse."""
        notes = self._notes
        yield from self._let_go()
        yield from self._feel_pulse()
        if notes.is_pacing:
            yield commands.Pacer(on=False)
        if self._can_read_ecg:
            self._is_shockable = self._needs_defibrillation
            if not self._is_shockable:
                notes.cycle_began_s = self._now_s
        # After a shock nobody feels for a pulse: the compressions go on at once.
        while self._is_shockable or not self._patient.pulse:
            self._hands.start()
            check_s = notes.cycle_began_s + self._training.cycle_s - CHARGE_AHEAD_S
            if "slow_shock" in self._flaws and not notes.shocks_s:
                check_s = max(check_s, arrest_s + FLAWED_DELAY_S)
            yield max(check_s - self._now_s, BLOCK_S)
            yield from self._wait_for(lambda: self._can_read_ecg)
            yield from self._check_rhythm()
        self._arrest_s, notes.cycle_began_s = None, -math.inf
        notes.cuff_due_s, notes.has_pressure = 0.0, False

    def _check_rhythm(self) -> Steps:
        """Charge, pause and look. Then shock, or else dump the charge and feel for a pulse."""
        energy_j = self._energy_j(self._guideline.defibrillation, len(self._notes.shocks_s))
        if "no_precharge" not in self._flaws:
            yield from self._charge(energy_j)
        self._hands.stop()
        yield self._about(LOOK_S)
        self._notes.cycle_began_s = self._now_s
        self._is_shockable = self._needs_defibrillation
        if self._is_shockable:
            if "no_precharge" in self._flaws:
                yield self._about(THINK_S)
                yield from self._charge(energy_j)
            yield from self._shock()
        else:
            yield from self._leave_the_rhythm_alone()
            yield commands.DumpCharge()
            if self._patient.rhythm != "asystole":
                yield from self._feel_pulse()

    def _treat_stable_fast_pulse(self) -> Steps:
        is_svt = self._patient.rhythm == "svt"
        drug = "adenosine" if is_svt else "amiodarone"
        doses_mg = ADENOSINE_MG if is_svt else AMIODARONE_WITH_PULSE_MG
        if left_mg := doses_mg[self._notes.doses(drug) :]:
            yield from self._try_drug(drug, left_mg[0])

    def _cardiovert(self) -> Steps:
        shocks = 0
        while self._has("fast", "hypotensive"):
            # Torsades has no R wave to wait for.
            energy = self._guideline.cardioversion.get(self._patient.rhythm)
            sync = energy is not None and "no_sync" not in self._flaws
            energy_j = self._energy_j(energy or self._guideline.defibrillation, shocks)
            yield from self._charge(energy_j, sync)
            yield from self._shock()
            yield self._about(THINK_S)
            yield from self._feel_pulse()
            shocks += 1
        self._notes.cuff_due_s = 0.0

    def _treat_slow_pulse(self) -> Steps:
        """Try atropine. Then pace, and raise the current until each complex has a pulse."""
        if not self._notes.doses("atropine"):
            yield from self._try_drug("atropine", self._guideline.atropine_mg)
            return
        for current_ma in PACER_STOPS_MA:
            yield commands.Pacer(rate=PACER_RATE, current_ma=current_ma)
            yield self._about(FEEL_S)
            if "no_pulse_check" in self._flaws:
                yield from self._wait_for(lambda: not self._notes.is_pacing)
                return
            yield from self._feel_pulse()
            if self._has("captured"):
                most_ma = commands.PACER_CURRENTS_MA[1]
                yield commands.Pacer(current_ma=min(current_ma + PACER_MARGIN_MA, most_ma))
                yield from self._feel_pulse()
                self._notes.cuff_due_s = 0.0
                break
        yield from self._wait_for(lambda: not self._notes.is_pacing or self._has("slow"))

    def _try_drug(self, what: str, dose_mg: float) -> Steps:
        yield self._about(THINK_S)
        yield self._dose(what, dose_mg)
        yield self._about(DRUG_ACTS_S)
        self._notes.cuff_due_s = 0.0

    def _leave_the_rhythm_alone(self) -> Steps:
        """Give no shock, unless that is the team's flaw: then give one."""
        if self._shocks_needlessly:
            self._shocks_needlessly = False
            yield from self._charge(self._energy_j(self._guideline.defibrillation, 0))
            yield from self._shock()

    def _charge(self, energy_j: int, sync: bool = False) -> Steps:
        for key in (commands.Sync(sync), commands.SelectEnergy(energy_j), commands.StartCharge()):
            yield key
            yield self._about(KEY_S)
        yield from self._wait_for(lambda: self._notes.device is not StateName.CHARGING)

    def _shock(self) -> Steps:
        """Clear the patient, and hold the button down until the device fires."""
        yield self._about(KEY_S)
        self._holds_button = True
        yield commands.ShockButton(down=True)
        yield from self._wait_for(lambda: self._notes.device is not StateName.ARMED, LONGEST_HOLD_S)
        yield from self._let_go()
        yield self._about(KEY_S)

    def _let_go(self) -> Iterator[Command]:
        if self._holds_button:
            self._holds_button = False
            yield commands.ShockButton(down=False)

    def _feel_pulse(self) -> Steps:
        yield commands.CheckPulse()
        yield self._about(FEEL_S)

    def _energy_j(self, energy: Energy, shocks_before: int) -> int:
        if "low_energy" in self._flaws:
            return FLAWED_ENERGY_J
        steps_j = [energy.least_j, *(each for each in RISING_ENERGIES_J if each > energy.least_j)]
        return min(steps_j[: shocks_before + 1][-1], self._training.max_joules)

    # The nurses

    def _assist(self, tasks: Callable[[], Tasks]) -> Steps:
        while True:
            if task := next(tasks(), None):
                command, takes_s = task
                yield self._about(takes_s)
                if task in tasks():  # the patient may have changed meanwhile
                    yield command
            yield KEY_S

    def _airway_care(self) -> Tasks:
        if "no_oxygen" in self._flaws:
            return
        if self._has("hypoxic") and not self._notes.doses("oxygen"):
            yield Give("oxygen"), OXYGEN_S
        if self._patient.breathing != "normal" and not self._notes.doses("airway"):
            yield Give("airway"), AIRWAY_S

    def _nursing(self) -> Tasks:
        patient, notes = self._patient, self._notes
        if notes.device is StateName.OFF:
            yield commands.OpenLid(), KEY_S
        if not patient.pads_attached or "poor_contact" in patient.faults:
            yield commands.AttachPads(), PADS_S
        if self._arrest_s is not None:
            yield from ((drug, DRUG_S) for drug in self._drugs_due(self._arrest_s))
        elif self._now_s >= notes.cuff_due_s and not self._trusts_the_pacer:
            yield commands.MeasureBp(), KEY_S
        is_low = self._has("hypotensive") and not (self._has("fast") or self._has("slow"))
        if is_low and notes.has_pressure and not notes.doses("fluids"):
            yield Give("fluids"), DRUG_S

    def _drugs_due(self, arrest_s: float) -> Iterator[Give]:
        notes = self._notes
        if self._is_shockable is None or (self._patient.etco2_mmhg or 0) >= CIRCULATING_ETCO2_MMHG:
            return  # the next rhythm check comes first
        if self._now_s >= self._adrenaline_due_s(arrest_s):
            yield self._dose("adrenaline", ADRENALINE_MG)
        doses = notes.doses("amiodarone")
        shocks_first = self._guideline.amiodarone_after_shocks[doses:]
        if self._is_shockable and shocks_first and len(notes.shocks_s) >= shocks_first[0]:
            yield self._dose("amiodarone", AMIODARONE_MG[doses])

    def _adrenaline_due_s(self, arrest_s: float) -> float:
        notes, shocks_first = self._notes, self._guideline.adrenaline_after_shocks
        late_s = FLAWED_DELAY_S if "late_adrenaline" in self._flaws else 0.0
        if earlier_s := notes.given_s["adrenaline"]:
            return earlier_s[-1] + ADRENALINE_AGAIN_S
        if not self._is_shockable:
            return arrest_s + late_s
        if len(notes.shocks_s) >= shocks_first:
            return notes.shocks_s[shocks_first - 1] + late_s
        return math.inf

    # What they all use

    @property
    def _can_read_ecg(self) -> bool:
        return self._notes.device is not StateName.OFF and self._patient.pads_attached

    @property
    def _needs_defibrillation(self) -> bool:
        return self._patient.rhythm in SHOCKABLE and not self._patient.pulse

    @property
    def _trusts_the_pacer(self) -> bool:
        return self._notes.is_pacing and "no_pulse_check" in self._flaws

    def _has(self, *signs: Sign) -> bool:
        return all(sign in self._patient.signs for sign in signs)

    def _dose(self, what: str, right_mg: float) -> Give:
        is_wrong = "wrong_dose" in self._flaws
        return Give(what, round(right_mg * FLAWED_DOSE_SHARE, 3) if is_wrong else right_mg)

    def _about(self, seconds: float) -> float:
        return seconds * self._rng.uniform(0.8, 1.2)

    def _wait_for(self, condition: Callable[[], bool], at_most_s: float = math.inf) -> Steps:
        until_s = self._now_s + at_most_s
        while not condition() and self._now_s < until_s:
            yield BLOCK_S
