"""Finds each signal's unit: from the user, else from the file, checked against its size."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from devices.channels import LIGHT
from devices.ports import ACCELERATION, Channel, Samples
from devices.recordings import names, units
from devices.recordings.source import Column, Source, log, read_padded

_WINDOW_S = 2.0
_FLAT = 1e-15
_PLACES = 12
_WINDOWS_A_PLACE = 5

_LIKELY_ECG_MV = (0.006, 25.0)  # peak to peak; even asystole is noisier than the first
_MAY_BE_VOLTS = 0.02  # without a unit, this is either a quiet asystole or a large ECG
_LIKELY_GRAVITY_G = (0.7, 1.4)
_LARGEST_SWING_G = 12.0
_LARGEST_SWING_MM = 200.0
_SLOWEST_STROKE_HZ = 1.2
_CENTIMETRE_SWING = (2.0, 9.0)
_LEAST_PUSH_N = 100.0
_CO2_IN_KPA = (1.0, 9.0)  # its highest values; in % they are much the same
_MOST_CO2_MMHG = 150.0
_LOWEST_CHEST_OHM = 5.0
_SETTLING_S = 0.5
_SETTLING_SWINGS = 2
_LEAST_NEGATIVE_SHARE = 0.1  # less is only the noise of a probe that is off


@dataclass(frozen=True)
class Signal:
    """A column, and what turns it into the AED's unit."""

    column: Column
    scale: float = 1.0
    unit: str = ""  # in words, for the user
    has_scale: bool = True
    level: float = 0.0
    swing: float = 1.0
    settled_s: float = 0.0  # before this, the sensor was starting up and its samples are missing

    def normalise(self, samples: Samples) -> Samples:
        return (samples - self.level) / self.swing

    def __str__(self) -> str:
        return ", ".join(filter(None, (str(self.column), f"{self.column.fs:g} Hz", self.unit)))


class _Survey:
    """The size of a column's values, from short windows all over the file."""

    def __init__(self, source: Source, column: Column) -> None:
        window = round(_WINDOW_S * column.fs)
        size = window * _WINDOWS_A_PLACE
        starts = [start for part in column.parts() for start in part[::size]]
        starts = starts[:: max(len(starts) // _PLACES, 1)]
        places = [read_padded(source, [column], start, start + size) for start in starts]
        windows = [w[np.isfinite(w)] for place in places for w in place.reshape(-1, window)]
        values = np.concatenate([*windows, np.empty(0)])
        values = values if len(values) else np.zeros(1)
        swings = [float(np.ptp(w)) for w in windows if len(w) and np.ptp(w) > _FLAT] or [0.0]
        self.low, self.level, self.high = map(float, np.percentile(values, [1, 50, 99]))
        self.quiet_swing, self.swing, self.wide_swing = map(
            float, np.percentile(swings, [25, 50, 95])
        )
        self.is_whole = self.swing > 0 and bool(np.all(values == np.rint(values)))
        self._unbroken = [w for w in windows if len(w) == window]

    def steady(self) -> float:
        """The usual mean. Whole strokes add nothing to it, while uneven ones shift `level`."""
        if not self._unbroken:
            return self.level
        taper = np.hanning(len(self._unbroken[0]) + 2)[1:-1]
        return float(np.median(np.average(self._unbroken, axis=1, weights=taper)))

    def stroke_mm(self) -> float:
        """How far the sensor travels in its wider strokes, if these are accelerations in g."""
        if not self._unbroken:
            return 0.0
        windows = np.array(self._unbroken)
        taper = np.hanning(windows.shape[1])
        spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
        hz = np.arange(spectra.shape[1]) / _WINDOW_S
        fast = hz > _SLOWEST_STROKE_HZ
        travel_m = units.GRAVITY_M_S2 * spectra[:, fast] / (2 * np.pi * hz[fast]) ** 2
        peak_to_peak_m = 4 * np.linalg.norm(travel_m, axis=1) / np.sqrt(len(taper) * taper @ taper)
        return 1000 * float(np.percentile(peak_to_peak_m, 95))


def scale_signals(
    source: Source, columns: Mapping[Channel, Column], given: Mapping[str, str]
) -> dict[Channel, Signal]:
    signals = {channel: _as_stated(channel, column, given) for channel, column in columns.items()}
    if Channel.ECG in signals:
        ecg = signals[Channel.ECG]
        signals[Channel.ECG] = _check_ecg(ecg, _Survey(source, ecg.column), "ecg" in given)
    if Channel.DEPTH in signals and "depth" not in given:
        depth = signals[Channel.DEPTH]
        signals[Channel.DEPTH] = _check_depth(depth, _Survey(source, depth.column))
    if Channel.FORCE in signals and not signals[Channel.FORCE].unit:
        _check_force(columns[Channel.FORCE], _Survey(source, columns[Channel.FORCE]))
    if Channel.CO2 in signals and not signals[Channel.CO2].unit:
        co2 = signals[Channel.CO2]
        signals[Channel.CO2] = _check_co2(co2, _Survey(source, co2.column))
    if {Channel.RED, Channel.IR} <= signals.keys() and _lacks_level(source, signals[Channel.IR]):
        log.warning(
            "Left out: %s. Light that goes below zero is not raw, and gives a pulse but no SpO2.",
            signals.pop(Channel.RED).column,
        )
    if len(lights := signals.keys() & LIGHT) == 1:  # with two colours, the oximeter can tell
        light = signals[channel := lights.pop()]
        signals[channel] = replace(light, settled_s=_settled_s(source, light.column))
    axes = {axis: signals[axis] for axis in ACCELERATION if axis in signals}
    if axes and not any(axis.unit for axis in axes.values()):
        signals |= _guess_acceleration(source, axes)
    if Channel.IMP in signals and _varies_about_zero(source, signals[Channel.IMP]):
        signals.setdefault(Channel.IMP_AC, signals.pop(Channel.IMP))
    return signals


def _stated_unit(column: Column) -> str:
    return units.spelling(column.unit) or names.split_unit(column.name)[1]


def _as_stated(channel: Channel, column: Column, given: Mapping[str, str]) -> Signal:
    sizes = units.SIZES.get(channel, {})
    role = "acc" if channel in ACCELERATION and channel not in given else channel
    if role in given:
        scale = units.parse_scale(role, given[role], sizes)
    elif (unit := _stated_unit(column)) in sizes:
        scale = sizes[unit]
    else:
        return Signal(column)
    return Signal(column, scale, _in_words(scale, channel))


def _in_words(scale: float, channel: Channel) -> str:
    if scale == 1:
        return f"in {channel.unit}"
    for unit, size in units.SIZES.get(channel, {}).items():
        if size == scale:
            return f"in {units.WRITTEN.get(unit, unit)}"
    return f"in steps of {scale:.4g} {channel.unit}".strip()


def _check_ecg(ecg: Signal, survey: _Survey, is_given: bool) -> Signal:
    size = abs(ecg.scale)
    too_small = 0 < survey.wide_swing * size < _LIKELY_ECG_MV[0]
    too_large = survey.quiet_swing * size > _LIKELY_ECG_MV[1]
    if not ecg.unit and (survey.is_whole or _stated_unit(ecg.column)):
        problem = "is in raw counts or an unknown unit"
        mend = "Give the size of one count, as in --scale ecg=3.2uV"
    elif too_large or (too_small and not is_given):
        problem = f"would swing by {survey.swing * size:.3g} mV, which no ECG does"
        mend = _likely_ecg_unit(survey.swing)
    else:
        if not ecg.unit and 0 < survey.wide_swing < _MAY_BE_VOLTS:
            log.warning(
                "The ECG in %s has no unit, and as mV it is flat. "
                "If it is in volts, give --scale ecg=V.",
                ecg.column,
            )
        return replace(ecg, unit=ecg.unit or "taken as mV")
    log.warning(
        "The ECG in %s %s. It gives a heart rate, but no shock advice. %s.",
        ecg.column,
        problem,
        mend,
    )
    swing = survey.swing or 1.0
    return Signal(ecg.column, unit="no scale", has_scale=False, level=survey.level, swing=swing)


def _likely_ecg_unit(swing: float) -> str:
    for word, unit in (("millivolts", "mV"), ("microvolts", "uV"), ("volts", "V")):
        if 0.02 < swing * units.SIZES[Channel.ECG][unit.lower()] < 20:
            return f"If it is in {word} ({unit}), give --scale ecg={unit}"
    return "Give the size of one step, as in --scale ecg=3.2uV"


def _check_depth(depth: Signal, survey: _Survey) -> Signal:
    swing_mm = survey.wide_swing * depth.scale
    if not depth.unit and _CENTIMETRE_SWING[0] < swing_mm < _CENTIMETRE_SWING[1]:
        log.warning(
            "The depth in %s has no unit and is taken as mm, but moves by only %.1f. "
            "If it is in cm, give --scale depth=cm.",
            depth.column,
            swing_mm,
        )
    elif swing_mm > _LARGEST_SWING_MM or (not depth.unit and 0.02 < swing_mm < 0.09):
        log.warning(
            "The depth in %s moves by %.3g mm, which is no compression. "
            "Give its unit, as in --scale depth=m or --scale depth=0.1mm.",
            depth.column,
            swing_mm,
        )
    if -survey.low > 3 * abs(survey.high) and swing_mm > _CENTIMETRE_SWING[1]:
        log.warning("The depth in %s is negative, so it is turned over.", depth.column)
        return Signal(depth.column, -depth.scale, _in_words(-depth.scale, Channel.DEPTH))
    return replace(depth, unit=depth.unit or "taken as mm")


def _check_force(column: Column, survey: _Survey) -> None:
    if 0 < survey.wide_swing < _LEAST_PUSH_N:
        log.warning(
            "The force in %s has no unit and is taken as N, but moves by only %.3g. If that is "
            "CPR, give its unit, as in --scale force=kg, "
            "or give --channel force=none --channel reference=%d.",
            column,
            survey.wide_swing,
            column.number,
        )


def _check_co2(co2: Signal, survey: _Survey) -> Signal:
    if _CO2_IN_KPA[0] < survey.high < _CO2_IN_KPA[1] or survey.high > _MOST_CO2_MMHG:
        log.warning(
            "The CO2 in %s has no unit and is taken as mmHg, but its peaks are near %.3g. "
            "Give its unit, as in --scale co2=kPa, --scale co2=%% or --scale co2=0.1mmHg.",
            co2.column,
            survey.high,
        )
    return replace(co2, unit="taken as mmHg")


def _guess_acceleration(source: Source, axes: Mapping[Channel, Signal]) -> dict[Channel, Signal]:
    """Gravity is the yardstick; without it, no chest is pushed very hard or very far."""
    surveys = [_Survey(source, axis.column) for axis in axes.values()]
    gravity = float(np.linalg.norm([survey.steady() for survey in surveys]))
    swing = max(survey.wide_swing for survey in surveys)
    sizes = {"g": 1.0, "m/s^2": 1 / units.GRAVITY_M_S2, "mg": 1e-3}
    calm = {unit: size for unit, size in sizes.items() if swing * size < _LARGEST_SWING_G}
    stroke_mm = max(survey.stroke_mm() for survey in surveys)

    def is_plausible(size: float) -> bool:
        """A knock may be very hard, if it goes nowhere."""
        return swing * size < _LARGEST_SWING_G or stroke_mm * size < _LARGEST_SWING_MM

    weighed = [
        unit
        for unit, size in sizes.items()
        if _LIKELY_GRAVITY_G[0] < gravity * size < _LIKELY_GRAVITY_G[1] and is_plausible(size)
    ]
    short = [unit for unit, size in calm.items() if stroke_mm * size < _LARGEST_SWING_MM]
    has_gravity = stroke_mm < _LARGEST_SWING_MM * gravity  # else it is only an offset
    is_in_counts = has_gravity and all(survey.is_whole or not survey.swing for survey in surveys)
    if weighed or (short and gravity <= max(swing, 1.0) and not is_in_counts):
        unit = (weighed or short)[0]
        scale = sizes[unit]
    else:
        scale = 1 / (gravity if has_gravity else max(gravity, swing / 2))
        unit = f"counts of 1/{1 / scale:.4g} g"
    if unit != "g":
        log.warning(
            "The acceleration has no unit and is taken as %s; depths rest on that. "
            "To set it, give --scale acc=g, m/s^2, mg or the size of one count.",
            unit,
        )
    return {name: Signal(axis.column, scale, f"taken as {unit}") for name, axis in axes.items()}


def _varies_about_zero(source: Source, impedance: Signal) -> bool:
    return abs(_Survey(source, impedance.column).level * impedance.scale) < _LOWEST_CHEST_OHM


def _settled_s(source: Source, light: Column) -> float:
    """When the first samples stop lying far from the pulse that follows them."""
    (samples,) = read_padded(source, [light], 0, round((_SETTLING_S + _WINDOW_S) * light.fs))
    first, rest = np.split(samples, [round(_SETTLING_S * light.fs)])
    far = np.flatnonzero(np.abs(first - np.median(rest)) > _SETTLING_SWINGS * np.ptp(rest))
    return float(far[-1] + 1) / light.fs if len(far) and np.ptp(rest) else 0.0


def _lacks_level(source: Source, light: Signal) -> bool:
    survey = _Survey(source, light.column)
    low, high = sorted((survey.low * light.scale, survey.high * light.scale))
    return -low > _LEAST_NEGATIVE_SHARE * high
