"""Takes in an observation: remembers what the rules need of it, and passes the news on."""

from aed.monitor.observation import Pads, PulseState
from aed.rescue.state import EMPTY_BATTERY_PCT, LOW_BATTERY_PCT
from aed.rescue.turn import Turn
from devices.events import Beep, Cpr, Fault, FaultName, Oximetry
from devices.prompts import PromptId

SPO2_STEP = 3.0  # a smaller change is no news


def take_observation(turn: Turn) -> None:
    _follow_verdict(turn)
    _follow_compressions(turn)
    _follow_faults(turn)
    if turn.state.lid_open and turn.profile.show_oximeter:
        _follow_pulse(turn)


def _follow_pulse(turn: Turn) -> None:
    pulse = turn.seen.pulse
    told = turn.state.pulse
    if pulse.state != told.state or abs((pulse.spo2_pct or 0) - (told.spo2_pct or 0)) >= SPO2_STEP:
        turn.update(pulse=pulse)
        turn.events.append(Oximetry(turn.t, pulse.state, pulse.spo2_pct, pulse.rate_per_min))
    if pulse.beats_s and pulse.state is PulseState.PULSE:
        turn.events.append(Beep(turn.t, pulse.spo2_pct))


def _follow_verdict(turn: Turn) -> None:
    state, seen = turn.state, turn.seen
    if seen.rhythm.advice != state.advice:
        turn.update(advice=seen.rhythm.advice, advice_since_s=turn.t)
    hands_off = seen.rhythm.hands_off and not seen.cpr.active and not seen.cpr.handling
    if hands_off != (state.hands_off_since_s is not None):
        turn.update(hands_off_since_s=turn.t if hands_off else None)
    if state.lid_open and seen.pads is Pads.GOOD and not state.pads_were_good:
        turn.update(pads_were_good=True)


def _follow_compressions(turn: Turn) -> None:
    """With the lid closed too: CPR that starts before the AED is on belongs in the debrief."""
    cpr = turn.seen.cpr
    if turn.senses_cpr != turn.state.sensed_cpr:
        sets = turn.state.sets if turn.senses_cpr else turn.state.sets.by_the_clock(turn.t)
        turn.update(sensed_cpr=turn.senses_cpr, sets=sets)
    for compression in cpr.compressions:
        state = turn.state
        if not state.cpr_active:
            turn.events.append(Cpr(compression.t, active=True))
        turn.events.append(compression)
        turn.update(
            cpr_active=True,
            sets=state.sets.after(compression),
            corrections=state.corrections.after(compression),
        )
    if turn.state.cpr_active and not cpr.active:
        turn.update(cpr_active=False)
        turn.events.append(Cpr(cpr.last_compression_s or turn.t, active=False))


def _follow_faults(turn: Turn) -> None:
    known, present = turn.state.faults, _present_faults(turn)
    if known == present.keys():
        return
    begun = present.keys() - known
    turn.update(faults=frozenset(present))
    turn.events += [Fault(turn.t, name, False) for name in sorted(known - present.keys())]
    turn.events += [Fault(turn.t, name, True, present[name]) for name in sorted(begun)]
    if FaultName.LOW_BATTERY in begun:
        turn.notices.append(PromptId.LOW_BATTERY)


def _present_faults(turn: Turn) -> dict[FaultName, str]:
    if not turn.state.lid_open:
        return {}
    faults = dict(turn.seen.faults)
    if not turn.state.pads_were_good:
        faults.pop(FaultName.PADS_OFF, None)  # not yet attached is no fault
    battery_pct = turn.state.battery.percent(turn.t)
    if battery_pct < LOW_BATTERY_PCT:
        name = FaultName.EMPTY_BATTERY if battery_pct < EMPTY_BATTERY_PCT else FaultName.LOW_BATTERY
        faults[name] = f"battery at {battery_pct:.0f} %"
    return faults
