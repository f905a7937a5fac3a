"""Draws the figure of docs/psaa.md from the virtual patient: `python -m tools.plot_psaa`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aed.cpr import measure
from aed.psaa import clean
from devices.ports import CORE_HZ, Channel
from scenarios.patient import Vitals, simulate, strokes

OUTPUT = Path(__file__).parents[1] / "docs" / "images" / "psaa.png"
DURATION_S = 24
SHOWN_FROM_S = 12.25
SEED = 3


def main() -> None:
    vitals, run = Vitals().with_rhythm("vf"), strokes(2, 20)
    samples = simulate(vitals, DURATION_S, seed=SEED, compressions=run, artifact_mv=0.8)
    heart = simulate(vitals, DURATION_S, seed=SEED, compressions=run, artifact_mv=0)[Channel.ECG]
    acceleration = samples[Channel.ACC_Z]
    result = clean(samples[Channel.ECG], acceleration, CORE_HZ)
    t = np.arange(len(heart)) / CORE_HZ

    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots(4, sharex=True)
    axes[3].plot(t, heart, color="0.7", linewidth=2)
    panels = [
        ("Accelerometer (g), and the depths that the meter finds (mm)", acceleration, "0.3"),
        ("ECG at the pads (mV)", result.raw, "tab:blue"),
        ("Estimated artifact (mV)", result.artifact, "tab:orange"),
        ("Cleaned ECG (mV), over the true VF in grey", result.cleaned, "tab:green"),
    ]
    for panel, (title, values, colour) in zip(axes, panels, strict=True):
        panel.plot(t, values, color=colour, linewidth=0.9)
        panel.set_title(title, loc="left", fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].margins(y=0.25)
    for each in measure(acceleration, CORE_HZ).compressions:
        axes[0].text(
            each.t,
            acceleration.max(),
            f"{each.depth_mm:.0f}",
            ha="center",
            va="bottom",
            clip_on=True,
        )
    axes[3].set(xlabel="Seconds", xlim=(SHOWN_FROM_S, DURATION_S))
    figure.savefig(OUTPUT, dpi=100)


if __name__ == "__main__":
    main()
