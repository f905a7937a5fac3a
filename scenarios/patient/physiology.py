"""What follows from the vitals: pressure, breathing rate, CO2, and whether a pacer captures.

The usual values are plausible ones for an adult. No clinician has reviewed them.
"""

import math

import numpy as np

from devices.commands import Breathing, RhythmName
from devices.events import Sign
from devices.ports import BLOCK_S
from scenarios.patient.streams import Rng
from scenarios.patient.vitals import Pressure, Vitals

FAST_RHYTHMS = ("svt", "af", "flutter", "vt", "torsades")
FIBRILLATION = ("vf", "fine_vf")
FAST_PER_MIN, SLOW_PER_MIN, LOW_SYSTOLIC_MMHG, LOW_SPO2_PCT = 120, 50, 90, 90

SYSTOLIC_MMHG_BY_RATE = {10: 45, 30: 72, 40: 86, 50: 104, 60: 118, 100: 122, 180: 98, 300: 55}
# Without the atria's help, or out of step, the ventricles pump less.
PUMPING: dict[RhythmName, float] = {
    "af": 0.96,
    "flutter": 0.96,
    "paced": 0.96,
    "heart_block": 0.96,
    "vt": 0.82,
    "torsades": 0.75,
}
DIASTOLIC_SHARE = 0.62
PACED_STANDSTILL_MMHG = (95.0, 55.0)  # of a captured heart that has no pulse of its own
PACING_ADDS_MMHG, PACING_REACHES_MMHG = 40, 135
CAPTURE_LASTS_S = 3.5  # over two of the slowest pacer's intervals, so that one miss loses nothing

BREATHS_PER_MIN: dict[Breathing, float] = {"normal": 60 / 4.3, "gasping": 60 / 13, "none": 0.0}
DISTRESSED_PER_MIN = 24.0

CO2_MMHG_BY_BREATHS = {4: 18, 8: 8, 12: 0, 16: 0, 35: -9}  # added, for a patient who breathes
CO2_PER_MM, CO2_PER_BREATH = 0.14, -0.3  # under CPR, from 50 mm and 10 breaths a minute
CO2_PER_MMHG_OF_SHOCK = 0.2
NO_FLOW_CO2_MMHG = 3.0
WASHOUT_MMHG, WASHOUT_S = 10.0, 300.0  # what built up in the arrest leaves once the blood flows
CO2_LAG_S, CO2_NO_FLOW_LAG_S = 3.0, 20.0


class Physiology:
    """One patient's answer to their rhythm, to CPR and to a pacer.

    Args:
        rng: Fixes the patient's usual CO2, and the current that captures their heart.
        feels_distress: Whether they breathe faster when short of pressure or oxygen.
    """

    def __init__(self, rng: Rng, feels_distress: bool) -> None:
        self._feels_distress = feels_distress
        self._usual_capture_ma = float(np.clip(rng.normal(95, 12), 70, 125))
        self._usual_co2_mmhg, self._cpr_co2_mmhg = rng.uniform(36, 40), rng.uniform(14, 21)
        self._washout_mmhg = 0.0
        self._capture_left_s = 0.0
        self._pacer_rate = 0.0
        self.etco2_mmhg: float | None = None  # None unless `advance` is called

    def capture_ma(self, vitals: Vitals) -> float | None:
        """The current from which a pacer captures, or None if none does."""
        if vitals.rhythm in FIBRILLATION:
            return None
        return vitals.capture_ma or (self._usual_capture_ma if vitals.pulse else None)

    def set_pacer(self, rate: float) -> None:
        """Note the pacer's rate, which is 0 while it is off."""
        self._pacer_rate = rate
        if not rate:
            self._capture_left_s = 0.0

    def feel_pacer(self, is_enough: bool, captured: bool) -> None:
        """Note a pulse. One that only fell on a beat of the heart's own changes nothing."""
        if captured:
            self._capture_left_s = CAPTURE_LASTS_S
        elif not is_enough:
            self._capture_left_s = 0.0

    def is_captured(self, vitals: Vitals) -> bool:
        """Whether the pacer sets the heart's rate."""
        return (
            self._capture_left_s > 0
            and self._pacer_rate > (vitals.rate or 0)
            and self.capture_ma(vitals) is not None
        )

    def has_pulse(self, vitals: Vitals) -> bool:
        return vitals.pulse or self.is_captured(vitals)

    def rate(self, vitals: Vitals) -> float | None:
        return self._pacer_rate if self.is_captured(vitals) else vitals.rate

    def bp(self, vitals: Vitals) -> Pressure | None:
        own = (vitals.bp or _usual_bp(vitals)) if vitals.pulse else None
        if not self.is_captured(vitals):
            return own
        if own is None:
            return vitals.paced_bp or vitals.bp or PACED_STANDSTILL_MMHG
        systolic, diastolic = own
        rise = min(max(PACING_REACHES_MMHG - systolic, 0), PACING_ADDS_MMHG)
        return vitals.paced_bp or (systolic + rise, diastolic + rise / 2)

    def resp_rate(self, vitals: Vitals, breathing: Breathing) -> float:
        if breathing != "none" and vitals.resp_rate is not None:
            return vitals.resp_rate
        may_be_distressed = self._feels_distress and breathing == "normal"
        if may_be_distressed and {"hypotensive", "hypoxic"} & set(self.signs(vitals)):
            return DISTRESSED_PER_MIN
        return BREATHS_PER_MIN[breathing]

    def signs(self, vitals: Vitals) -> tuple[Sign, ...]:
        """What a team would find. A patient with no pulse has none of them."""
        bp, rate = self.bp(vitals), self.rate(vitals)
        if bp is None or rate is None:
            return ()
        is_captured = self.is_captured(vitals)
        found: dict[Sign, bool] = {
            "fast": vitals.rhythm in FAST_RHYTHMS and rate > FAST_PER_MIN and not is_captured,
            "slow": rate < SLOW_PER_MIN,
            "hypotensive": round(bp[0]) < LOW_SYSTOLIC_MMHG,
            "hypoxic": vitals.spo2 < LOW_SPO2_PCT,
            "captured": is_captured,
        }
        return tuple(sign for sign, is_found in found.items() if is_found)

    def settled_etco2_mmhg(self, vitals: Vitals, breathing: Breathing) -> float:
        """Where the CO2 is heading: with a pulse, or else under good CPR."""
        if vitals.etco2_mmhg is not None:
            return vitals.etco2_mmhg
        bp = self.bp(vitals)
        if bp is None:
            return self._cpr_co2_mmhg
        mmhg = self._usual_co2_mmhg + self._washout_mmhg
        if breathing == "normal":
            mmhg += _look_up(CO2_MMHG_BY_BREATHS, self.resp_rate(vitals, breathing))
        return mmhg - CO2_PER_MMHG_OF_SHOCK * max(LOW_SYSTOLIC_MMHG - bp[0], 0)

    def advance(
        self, vitals: Vitals, breathing: Breathing, depth_mm: float, breaths_per_min: float | None
    ) -> float:
        """Let one block pass, and return the end-tidal CO2. `depth_mm` is 0 without CPR."""
        self._capture_left_s -= BLOCK_S
        target, lag_s = self.settled_etco2_mmhg(vitals, breathing), CO2_LAG_S
        if self.has_pulse(vitals):
            self._washout_mmhg *= math.exp(-BLOCK_S / WASHOUT_S)
        else:
            self._washout_mmhg = WASHOUT_MMHG
            if depth_mm:
                by_breaths = CO2_PER_BREATH * ((breaths_per_min or 10) - 10)
                target = max(target + CO2_PER_MM * (depth_mm - 50) + by_breaths, 0)
            else:
                target, lag_s = min(target, NO_FLOW_CO2_MMHG), CO2_NO_FLOW_LAG_S
        before = target if self.etco2_mmhg is None else self.etco2_mmhg
        self.etco2_mmhg = before + (target - before) * BLOCK_S / lag_s
        return self.etco2_mmhg


def _usual_bp(vitals: Vitals) -> Pressure:
    systolic = _look_up(SYSTOLIC_MMHG_BY_RATE, vitals.rate or 0) * PUMPING.get(vitals.rhythm, 1)
    return systolic, DIASTOLIC_SHARE * systolic


def _look_up(curve: dict[int, int], x: float) -> float:
    return float(np.interp(x, list(curve), list(curve.values())))
