"""Decides which waves of the ECG are R waves. A level is a `Wave.strength`; 1 mV has about 6."""

import math

from aed.qrs.waves import Wave

# A P wave is neither tall nor steep.
TALL_MV = 0.33
STEEP_MV_S, STEEP_FROM_MV = 10.0, 0.16

# Since the last beat.
SAME_COMPLEX_S = 0.14
REFRACTORY_S = 0.2
T_WAVE_S, T_FADE_S = 0.4, 0.2
FADE_FROM_S, FADE_S = 2.0, 2.0

# Shares of the beats' level that a wave needs: if it points their way, and if not.
SHARE, OPPOSITE_SHARE = 0.37, 0.45
T_SHARE, OPPOSITE_T_SHARE = 0.7, 0.9
OVER_RIVALS, MOST_SHARE = 1.7, 0.75

LEARNING = 0.3  # of each new beat
HIGHEST_LEVEL = 22.0  # so that the level soon fades after a huge artifact
OUTDOES = 1.05  # so that the marker does not hop between the equal halves of a VT's cycle
OVER_NOISE, NOISE_S, MOST_FOR_NOISE = 2.2, 0.6, 1.8

# The T wave of a beat that was not seen, such as a paced one, is told by its shape alone.
AFTER_GAP_S = 0.3
LONGEST_RISE_S = 0.04


class BeatPicker:
    """Must answer at once, but learns with hindsight.

    It keeps the level of the beats, and of their rivals: the largest other wave before each.
    A wave that was taken for a beat, but is outdone a moment later, becomes a rival.
    """

    def __init__(self) -> None:
        self._beat = Wave(-math.inf, -math.inf, True, 0.0, 0.0)
        self._marked_s = -math.inf
        self._is_learnt = True
        self._level = 0.0
        self._rival = self._rivals_share = 0.0
        self._noise = self._noise_s = 0.0

    def is_r_wave(self, wave: Wave, since_gap_s: float) -> bool:
        since_s = wave.found_s - self._beat.found_s
        if since_s < REFRACTORY_S:
            self._reconsider(wave)
            return False
        if since_gap_s < AFTER_GAP_S and wave.height_mv > LONGEST_RISE_S * wave.slope_mv_s:
            return False
        if not self._is_learnt:
            self._learn()
        # A gap may have hidden a beat. So the level lasts under a pacer, and P waves stay below it.
        quiet_s = min(since_s, since_gap_s)
        level = self._level * math.exp(-max(quiet_s - FADE_FROM_S, 0) / FADE_S)
        noise = self._noise * math.exp((self._noise_s - wave.found_s) / NOISE_S)
        least = max(self._least(wave, level, since_s), min(OVER_NOISE * noise, MOST_FOR_NOISE))
        if wave.strength >= least and _is_large_enough(wave):
            self._beat, self._marked_s = wave, wave.found_s
            self._level, self._is_learnt = level, False
            return True
        if since_s >= T_WAVE_S:
            self._noise, self._noise_s = max(noise, wave.strength), wave.found_s
            if since_s < FADE_FROM_S:  # later, it may be a beat that has shrunk
                self._rival = max(self._rival, wave.strength)
        return False

    def _least(self, wave: Wave, level: float, since_s: float) -> float:
        is_alike = wave.is_upright == self._beat.is_upright
        over_rivals = min(OVER_RIVALS * self._rivals_share, MOST_SHARE)
        least = level * max(SHARE if is_alike else OPPOSITE_SHARE, over_rivals)
        t_share = T_SHARE if is_alike else OPPOSITE_T_SHARE
        t_share *= min(1 - (since_s - T_WAVE_S) / T_FADE_S, 1)
        return max(least, t_share * min(level, self._beat.strength))

    def _reconsider(self, wave: Wave) -> None:
        beat = self._beat
        if wave.strength <= OUTDOES * beat.strength:
            return
        if wave.found_s - self._marked_s <= SAME_COMPLEX_S:
            self._beat = wave._replace(found_s=beat.found_s, is_upright=beat.is_upright)
        else:
            self._beat, self._rival = wave, max(self._rival, beat.strength)

    def _learn(self) -> None:
        strength = min(self._beat.strength, HIGHEST_LEVEL)
        self._level = (self._level or strength) ** (1 - LEARNING) * strength**LEARNING
        self._rivals_share += LEARNING * (min(self._rival / self._level, 1) - self._rivals_share)
        self._rival, self._is_learnt = 0.0, True


def _is_large_enough(wave: Wave) -> bool:
    is_steep = wave.slope_mv_s > STEEP_MV_S and wave.height_mv > STEEP_FROM_MV
    return is_steep or wave.height_mv > TALL_MV
