"""A year of sessions: the time and memory of listing 10,000, and of exporting a very long one.

Each command runs as a process of its own, with at most 256 open files. Linux and macOS only.
`python -m tools.bench.sessions 1000 1` takes 1,000 sessions and a run of one hour instead.
"""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from aed.rescue.settings import Setup
from aed.session import list_sessions, reader
from tools.bench._table import table

RUN_S = 120
OPEN_FILES = 256
LEARNERS = 500  # the most that a class may have


def measure(label: str, *arguments: object) -> tuple[str, str, str]:
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"{label} failed.")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return label, f"{usage.ru_utime + usage.ru_stime:.1f}", f"{peak_mb:.0f}"


def save_one_run(folder: Path) -> None:
    from aed.assembly import Workbench

    setup = Setup("one-shock", 1, demo=True, sheet="lay-adult")
    with Workbench(session_dir=folder).from_scenario(setup) as station:
        station.run(RUN_S)


def many(run: Path, folder: Path, count: int) -> None:
    """Copies that share their large files. They are the attempts of one class, round by round."""
    header = json.loads((run / reader.HEADER).read_bytes())
    begun = header["started"]
    for number in range(count):
        (copy := folder / f"run-{number}").mkdir(parents=True)
        name = f"Learner {number % LEARNERS}"
        turn = {"class_id": "class", "class_begun": begun, "station": "Station 1", "number": number}
        turn |= {"round": number + 1, "learners": {name: {"name": name, "id": f"id of {name}"}}}
        header["settings"] |= {"learner": name, "turn": turn}
        (copy / reader.HEADER).write_text(json.dumps(header), encoding="utf-8")
        for name in reader.GROWING_FILES:
            (copy / name).hardlink_to(run / name)


def long(run: Path, folder: Path, hours: int) -> None:
    """The same run over and over."""
    folder.mkdir()
    events = [json.loads(line) for line in (run / reader.EVENTS).read_bytes().splitlines()]
    for name in (reader.HEADER, reader.FLAGS):
        (folder / name).hardlink_to(run / name)
    for start_s in range(0, hours * 3600, RUN_S):
        lines = (f"{json.dumps(each | {'t': each['t'] + start_s})}\n" for each in events[:-1])
        parts = {name: (run / name).read_bytes() for name in (reader.SAMPLES, reader.CLEANED)}
        for name, content in (parts | {reader.EVENTS: "".join(lines).encode()}).items():
            with (folder / name).open("ab") as file:
                file.write(content)


def rows(home: Path, count: int, hours: int) -> Iterator[tuple[str, str, str]]:
    # In a process of its own, since a child's peak memory starts from its parent's.
    maker = (
        "import sys, pathlib, tools.bench.sessions as b; b.save_one_run(pathlib.Path(sys.argv[1]))"
    )
    measure("Saving a run", "-c", maker, home / "one")
    run, year, day = list_sessions(home / "one")[0].path, home / "year", home / "day"
    many(run, year, count)
    results = ("-m", "aed", "results", "--session-dir", year)
    yield measure(
        f"`aed sessions`, {count:,} sessions", "-m", "aed", "sessions", "--session-dir", year
    )
    yield measure("`aed results`, the first time", *results)
    yield measure("`aed results`, again", *results)
    records = ("-m", "aed", "records", "--session-dir", year, "-o", home / "records")
    yield measure("`aed records`, for a class that holds them all", *records)
    forget = ("-m", "aed", "forget", "--learner", "Learner 7", "--session-dir", year)
    yield measure("`aed forget`, to show what it would remove", *forget)
    long(run, day, hours)
    for ending in ("edf", "hea", "csv"):
        export = ("-m", "aed", "export", day, "-o", home / f"day.{ending}")
        yield measure(f"`aed export`, {hours} h as `.{ending}`", *export)


def main(count: int = 10_000, hours: int = 5) -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, hard))
    with TemporaryDirectory() as home:
        table(("Command", "CPU, s", "Peak memory, MB"), rows(Path(home), count, hours))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
