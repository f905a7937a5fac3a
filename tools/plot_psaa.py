"""Draws the figure of docs/psaa.md from real recordings: `python -m tools.plot_psaa`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aed.psaa import PsaaSettings, clean
from devices.ports import CORE_HZ, Channel
from tools.bench._mixtures import TEST, ecgs, in_band, record

OUTPUT = Path(__file__).parents[1] / "docs" / "images" / "psaa.png"
SNR_DB = -6
SHOWN = slice(20 * CORE_HZ, 26 * CORE_HZ)


def main() -> None:
    artifact, sensors = TEST.signals()
    hearts = {
        "VF": ecgs("cudb")[0],
        "Sinus rhythm": in_band(record("ecg/cudb/cu01")[Channel.ECG][: len(artifact)]),
        "Asystole": np.zeros(1),
    }
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    columns = figure.subplots(3, len(hearts), sharex=True, sharey="row").T
    t = np.arange(SHOWN.stop - SHOWN.start) / CORE_HZ
    for axes, (name, heart) in zip(columns, hearts.items(), strict=True):
        heart = np.resize(heart, len(artifact))
        heart *= 10 ** (SNR_DB / 20) * in_band(artifact).std() / (heart.std() or 1)
        raw = artifact + heart
        linear, refined = (
            clean(raw, sensors[Channel.ACC_Z], CORE_HZ, PsaaSettings(refine=refine)).cleaned
            for refine in (False, True)
        )
        traces = {"Raw": (raw, "0.2"), "Linear": (linear, "C1"), "Refined": (refined, "C0")}
        for panel, (stage, (ecg, colour)) in zip(axes, traces.items(), strict=True):
            panel.plot(t, heart[SHOWN], color="0.75", linewidth=2.2, label="True ECG")
            panel.plot(t, in_band(ecg)[SHOWN], color=colour, linewidth=0.9)
            panel.set(ylabel=f"{stage}, mV", xlabel="Seconds", xlim=(0, t[-1]))
            panel.spines[["top", "right"]].set_visible(False)
            panel.label_outer()
        axes[0].set_title(name, loc="left")
    columns[0, 1].set_ylim(columns[0, 2].get_ylim())
    columns[-1, -1].legend(frameon=False)
    figure.savefig(OUTPUT, dpi=100)


if __name__ == "__main__":
    main()
