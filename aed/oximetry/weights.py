"""The rules that say how far each average trusts what is new."""

from dataclasses import dataclass

STEADY_ROR_VAR = 0.05
LEAST_LOW_PASS_WEIGHT = 0.1
LOW_PASS_RISE = 0.05


def bound(value: float, low: float, high: float) -> float:
    return float(low if value < low else high if value > high else value)


@dataclass(frozen=True)
class Pulse:
    """The verdict on one candidate pulse."""

    t_s: float  # the steepest point of its upstroke
    verdict_s: float
    period_s: float  # since the previous candidate
    amplitude: float
    is_beat: bool  # the heart made it, though its period may be wrong
    score: float  # 0 to 1: it is a beat, and so was the candidate before it
    period_var: float  # mean difference of consecutive periods, over the average period
    short_amp_ratio: float  # to the previous pulse
    long_amp_ratio: float  # to the accepted pulses of the past
    features: tuple[float, ...] = ()  # what the network saw

    @property
    def accepted(self) -> bool:
        return self.score >= 0.5


def ror_weight(pulse: Pulse, short_ror_var: float, pulse_ror_var: float) -> float:
    unrest = max(short_ror_var, pulse_ror_var / 1.5) * max(pulse.long_amp_ratio, 1)
    return 0.5 * STEADY_ROR_VAR / max(STEADY_ROR_VAR, unrest)


def saturation_weight(pulse: Pulse, w_ror: float, short_ror_var: float) -> float:
    arrhythmia = (pulse.period_var - 0.1 * short_ror_var - 0.09) / (0.25 - 0.09)
    return min(1.0, _qualified(pulse, w_ror, arrhythmia))


def rate_weight(pulse: Pulse, w_ror: float, average_period_s: float) -> float:
    weight = _qualified(pulse, w_ror, (pulse.period_var - 0.07) / (0.20 - 0.07))
    if pulse.short_amp_ratio * pulse.long_amp_ratio < 1:
        weight /= pulse.short_amp_ratio
    if average_period_s > 0:
        weight *= bound(pulse.score * pulse.period_s / average_period_s, 1, 3)
    return min(weight, 1.0)


def _qualified(pulse: Pulse, w_ror: float, arrhythmia: float) -> float:
    """Unlike beats must not be averaged, and good ones need not be."""
    return max(w_ror, 0.05 + 0.5 * bound(arrhythmia, 0, 1)) * (1 + pulse.score)


def rate_low_pass_weight(frequency_content: float) -> float:
    """Smooth once the signal's mean frequency is more than a pulse's harmonics explain."""
    return bound((3 / max(frequency_content, 1)) ** 2, LEAST_LOW_PASS_WEIGHT, 1)


def saturation_low_pass_weight(frequency_content: float, ror_var: float, smoothed: float) -> float:
    """Smooth further where that steadies the ratio: `smoothed` is `ror_var` after a low-pass."""
    gain = min(1, max(smoothed, STEADY_ROR_VAR) / max(ror_var, STEADY_ROR_VAR))
    return bound(rate_low_pass_weight(frequency_content) * gain**2, LEAST_LOW_PASS_WEIGHT, 1)


def next_low_pass_weight(current: float, wanted: float) -> float:
    return bound(min(wanted, current + LOW_PASS_RISE), LEAST_LOW_PASS_WEIGHT, 1)
