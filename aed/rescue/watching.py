"""What a monitor-defibrillator does in any state: it paces, runs the cuff, times and alarms."""

from dataclasses import asdict, replace

from aed.monitor.observation import Pads, PulseState
from aed.rescue import guards
from aed.rescue.manual_state import PacerSetting, heart_rate_per_min, memory_of, remember
from aed.rescue.state import NEVER, Turn
from devices.events import (
    AlarmName,
    Alarms,
    Cpr,
    Cuff,
    Event,
    PacerPulse,
    Pacing,
    PadsOn,
    Shock,
    StateName,
)
from devices.ports import BLOCK_S

MARKS_KEPT_S = 10.0  # more than a screen shows of the ECG
ADVICE_SHOWN_S = 15.0
CUFF_GIVES_UP_S = 45.0
ALARM_DELAY_S = 3.0  # so that one odd beat sets nothing off
SILENCE_S = 120.0
# How long the ECG is unfit to find R waves in: the artifact, and the beat that a pulse captures.
BLIND_AFTER_PULSE_S = 0.33
BLIND_AFTER_SHOCK_S = 2.0


def watch(turn: Turn) -> None:
    """Do one block of all of it."""
    if turn.state.name is StateName.OFF:
        return
    memory = memory_of(turn)
    if turn.state.pads_were_good and not memory.has_had_pads:
        remember(turn, has_had_pads=True)
        turn.events.append(PadsOn(turn.t))
    mark_r_waves(turn)
    _pace(turn)
    _raise_alarms(turn)
    if memory.cuff_since_s is not None and turn.t - memory.cuff_since_s >= CUFF_GIVES_UP_S:
        end_cuff(turn, None)
    if memory.advice and turn.t - memory.advised_s >= ADVICE_SHOWN_S:
        remember(turn, advice=None)
    if turn.cycle_left_s <= 0 and any(isinstance(e, Cpr) and e.active for e in turn.events):
        start_cycle(turn)


def stop(turn: Turn) -> None:
    """Tell the outside that the pacer, the cuff and the alarms have stopped."""
    stop_pacer(turn)
    end_cuff(turn, None)
    _tell_alarms(turn, ())


def start_cycle(turn: Turn) -> None:
    turn.update(cycle_ends_s=turn.t + turn.profile.cycle_s)


def blinded_by(event: Event) -> tuple[float, float] | None:
    """From when to when the ECG shows only the device's own pulse or shock."""
    match event:
        case PacerPulse(t, _, after_s):
            return t + after_s, t + after_s + BLIND_AFTER_PULSE_S
        case Shock(t):
            return t, t + BLIND_AFTER_SHOCK_S
    return None


def mark_r_waves(turn: Turn) -> None:
    memory = memory_of(turn)
    if memory.sync and turn.seen.beats.r_waves:
        peaks_s = (each.peak_s for each in turn.seen.beats.r_waves)
        remember(turn, r_waves_s=_recent(turn, *memory.r_waves_s, *peaks_s))


def _recent(turn: Turn, *times_s: float) -> tuple[float, ...]:
    return tuple(t for t in times_s if turn.t - t < MARKS_KEPT_S)


# The pacer.


def set_pacer(turn: Turn, setting: PacerSetting) -> None:
    before = memory_of(turn).pacer
    remember(turn, pacer=setting)
    if setting.on and not before.on:
        remember(turn, last_beat_s=turn.t)  # it listens for one interval before its first pulse
    if setting != before and (setting.on or before.on):
        turn.events.append(Pacing(turn.t, **asdict(setting)))


def stop_pacer(turn: Turn) -> None:
    set_pacer(turn, replace(memory_of(turn).pacer, on=False))


def _pace(turn: Turn) -> None:
    """Give the pulse that falls due in the coming block, if one does."""
    memory = memory_of(turn)
    pacer, last_s = memory.pacer, memory.last_beat_s
    if not pacer.on:
        return
    if guards.battery_empty(turn):
        stop_pacer(turn)
        return
    if pacer.demand and turn.seen.beats.r_waves:
        last_s = max(last_s, turn.seen.beats.r_waves[-1].peak_s)
        remember(turn, last_beat_s=last_s)
    due_s = max(last_s + pacer.interval_s, turn.t)
    if due_s < turn.t + BLOCK_S and pacer.current_ma > 0 and turn.seen.pads is not Pads.OFF:
        turn.events.append(PacerPulse(turn.t, pacer.current_ma, due_s - turn.t))
        remember(turn, last_beat_s=due_s, pulses_s=_recent(turn, *memory.pulses_s, due_s))


# The cuff.


def start_cuff(turn: Turn) -> None:
    if memory_of(turn).cuff_since_s is None:
        remember(turn, cuff_since_s=turn.t)
        turn.events.append(Cuff(turn.t, "measuring"))


def end_cuff(turn: Turn, bp: tuple[float, float] | None) -> None:
    """Take the cuff's answer, if it was asked. A failure wipes the reading before it."""
    if memory_of(turn).cuff_since_s is not None:
        bp_mmhg = (round(bp[0]), round(bp[1])) if bp else None
        remember(turn, cuff_since_s=None, bp_mmhg=bp_mmhg, bp_s=turn.t)
        turn.events.append(Cuff(turn.t, "done" if bp else "failed", bp_mmhg))


# The alarms.


def silence_alarms(turn: Turn, on: bool) -> None:
    remember(turn, silenced_until_s=turn.t + SILENCE_S if on else NEVER)


def _out_of_limits(turn: Turn) -> list[AlarmName]:
    rate, pulse, profile = heart_rate_per_min(turn.seen), turn.seen.pulse, turn.profile
    spo2_pct = pulse.spo2_pct if pulse.state is PulseState.PULSE else None
    names: list[AlarmName] = []
    if rate is not None and round(rate) < profile.alarm_heart_rate_low:
        names.append("heart_rate_low")
    if rate is not None and round(rate) > profile.alarm_heart_rate_high:
        names.append("heart_rate_high")
    if spo2_pct is not None and round(spo2_pct) < profile.alarm_spo2_low:
        names.append("spo2_low")
    return names


def _raise_alarms(turn: Turn) -> None:
    known = memory_of(turn).out_of_limits
    since_s = tuple((name, dict(known).get(name, turn.t)) for name in _out_of_limits(turn))
    if since_s != known:
        remember(turn, out_of_limits=since_s)
    _tell_alarms(turn, tuple(name for name, t in since_s if turn.t - t >= ALARM_DELAY_S))


def _tell_alarms(turn: Turn, names: tuple[AlarmName, ...]) -> None:
    memory = memory_of(turn)
    sounding = bool(names) and turn.t >= memory.silenced_until_s
    if (names, sounding) != (memory.alarms, memory.sounding):
        remember(turn, alarms=names, sounding=sounding)
        turn.events.append(Alarms(turn.t, names, sounding))
