"""Sets the moment of a shock that does not simply follow the button."""

import math
from dataclasses import replace

from aed.rescue import guards
from aed.rescue.turn import Turn
from devices.ports import BLOCK_S
from devices.prompts import PromptId

TIME_TO_CLEAR_S = 1.0  # after the automatic warning has been spoken


def aim(turn: Turn) -> None:
    """While armed: count down if fully automatic, and wait for the compressor if synchronised."""
    charge = turn.charge
    if turn.profile.automatic and not charge.synchronised and guards.touching(turn):
        _fire_at(turn, math.inf)
    elif charge.fire_at_s < math.inf:
        return
    elif turn.profile.automatic and turn.state.speech.is_idle(turn.t):
        turn.say(PromptId.SHOCK_COMING)
        warning_s = turn.catalogue[PromptId.SHOCK_COMING].length_s + TIME_TO_CLEAR_S
        _fire_at(turn, turn.t + warning_s)
    elif charge.synchronised and turn.pressed and not turn.profile.automatic:
        _fire_at(turn, turn.t)


def _fire_at(turn: Turn, earliest_s: float) -> None:
    cpr = turn.seen.cpr
    if turn.charge.synchronised and cpr.rate_per_min and cpr.last_compression_s is not None:
        period_s = 60 / cpr.rate_per_min
        # Half a block early, so that the block that fires is the one nearest to the phase.
        in_phase_s = cpr.last_compression_s + turn.profile.shock_phase * period_s - BLOCK_S / 2
        earliest_s += (in_phase_s - earliest_s) % period_s
    if earliest_s != turn.charge.fire_at_s:
        turn.update(charge=replace(turn.charge, fire_at_s=earliest_s))
