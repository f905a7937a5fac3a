"""The speed and the memory of `aed analyze`, as a whole process. Not for Windows.

Run with `python -m tools.bench.analyze`. It writes about 500 MB of temporary files.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np

from devices.ports import Channel
from devices.recordings import open_recording
from tools.data import DATA

DAY_S = 86400
HOLTER_HZ = 250
ARREST = DATA.absolute() / "cpr" / "human_arrest"


def cost_of_analysis(tree: Path, recording: Path) -> tuple[float, float]:
    return cost_of_command(tree, "analyze", "--json", str(recording))


def cost_of_command(tree: Path, *arguments: str) -> tuple[float, float]:
    """The CPU time in seconds, and the peak memory in MB, of the program in that folder."""
    # A child's peak memory starts at its parent's, so a small process stands in between.
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-m", "aed", *arguments]
    printed = subprocess.check_output([sys.executable, "-c", launcher, *command], cwd=tree)
    cpu_s, peak = map(float, printed.split())
    return cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(label: str, duration_s: float, recording: Path) -> None:
    cpu_s, peak_mb = cost_of_analysis(Path.cwd(), recording)
    print(f"| {label} | {cpu_s:.1f} | {duration_s / cpu_s:.0f} | {peak_mb:.0f} |", flush=True)


def repeat_record(record: Path, times: int, folder: Path) -> Path:
    first, rest = record.with_suffix(".hea").read_text(encoding="ascii").split("\n", 1)
    *fields, length = first.split()
    header = f"{' '.join(fields)} {int(length) * times}\n{rest}"
    (folder / f"{record.name}.hea").write_text(header, encoding="ascii")
    (folder / f"{record.name}.dat").write_bytes(record.with_suffix(".dat").read_bytes() * times)
    return folder / record.name


def write_holter(record: Path, folder: Path) -> tuple[Path, Path]:
    """A day of one ECG lead, as EDF and as text with a time column."""
    with open_recording(record) as recording:
        ecg = np.nan_to_num(recording.read().samples[Channel.ECG])
    day = np.resize(ecg, DAY_S * HOLTER_HZ)
    edf, text = folder / "holter.edf", folder / "holter.csv"
    edfio.Edf([edfio.EdfSignal(day, HOLTER_HZ, label="ECG", physical_dimension="mV")]).write(edf)
    with text.open("w", encoding="ascii") as file:
        file.write("t,ecg_mv\n")
        for second, samples in enumerate(day.reshape(-1, HOLTER_HZ)):
            rows = enumerate(samples.tolist())
            file.writelines(f"{second + n / HOLTER_HZ:.3f},{mv:.3f}\n" for n, mv in rows)
    return edf, text


def main() -> None:
    with open_recording(ARREST) as recording:
        arrest_s = recording.duration_s
    cost_of_analysis(Path.cwd(), ARREST)  # compiles the kernels
    print("| Recording | CPU (s) | × real time | Peak memory (MB) |\n|---|---|---|---|")
    measure("`human_arrest`, 47 min", arrest_s, ARREST)
    with TemporaryDirectory() as name:
        folder = Path(name)
        measure("The same, ten times over", 10 * arrest_s, repeat_record(ARREST, 10, folder))
        edf, text = write_holter(DATA / "ecg" / "challenge-2015" / "a142s", folder)
        measure("24 h of ECG, EDF", DAY_S, edf)
        measure("24 h of ECG, text with times", DAY_S, text)


if __name__ == "__main__":
    main()
