"""Draws the figure of the oximetry page from simulated light.

Run with `python -m tools.plot_oximetry`.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aed.oximetry import Estimate, OximeterSettings, measure_pulse
from tools.train_oximetry import signals

FS = 100
DURATION_S = 150
MOTION_S = (25, 95)
LOST_S = 130
METHODS = {"ratio": "#999999", "ensemble": "#e69f00", "combined": "#0072b2"}
IMAGE = Path(__file__).parents[1] / "docs" / "images" / "oximetry.png"


def shown(estimate: Estimate | None) -> float:
    return estimate.value if estimate else np.nan


def main() -> None:
    rng = np.random.default_rng(1)
    t = np.arange(DURATION_S * FS) / FS
    wave = signals.pulse_wave(signals.beat_times(rng, 75, DURATION_S), DURATION_S, FS)
    is_moving = (t > MOTION_S[0]) & (t < MOTION_S[1])
    moved = wave.std() * signals.motion(rng, len(t), FS) * is_moving
    true_pct = np.interp(t, [50, 70], [97, 76])
    ir, red = signals.light(rng, wave * (t < LOST_S), true_pct, moved=moved)

    figure = Figure(figsize=(9, 5), layout="constrained")
    light, saturation = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    light.plot(t, 100 * (1 - ir / ir.mean()), color="black", linewidth=0.4)
    light.set_ylabel("Infrared absorbed (%)")
    light.set_title("Simulated: motion as large as the pulse (shaded), then the pulse stops")
    saturation.plot(t[t < LOST_S], true_pct[t < LOST_S], "k--", linewidth=1, label="true")
    for method, colour in METHODS.items():
        readings = measure_pulse(ir, FS, OximeterSettings(method), red=red)
        values = [shown(reading.spo2_pct) for reading in readings]
        saturation.plot([reading.t_s for reading in readings], values, color=colour, label=method)
    saturation.set(xlabel="Seconds", ylabel="SpO2 (%)", xlim=(0, DURATION_S))
    saturation.legend(frameon=False)
    for axes in (light, saturation):
        axes.axvspan(*MOTION_S, color="black", alpha=0.06, linewidth=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGE, dpi=100)


if __name__ == "__main__":
    main()
