"""A folder of sessions as a ward would fill it, made of copies of a few simulated runs."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from aed.assembly import Workbench
from aed.rescue.settings import Learner, Setup
from aed.session import reader
from aed.session.register.cohort import ClassKind, Cohort
from aed.session.register.lineup import OpenClass
from aed.session.register.store import Register
from scenarios.script import LIBRARY

STATION = "Station 1"


def simulate(folder: Path, scenario: str, rescuer: str = "", seconds: float = 140) -> Path:
    """Save a run of the virtual rescuer. `rescuer` holds lines for that table of the scenario."""
    text = (LIBRARY / f"{scenario}.toml").read_text(encoding="utf-8")
    if "[rescuer]" not in text:
        text += "[rescuer]\n"
    path = folder / f"{scenario}.toml"
    path.write_text(text.replace("[rescuer]", f"[rescuer]\n{rescuer}"), encoding="utf-8")
    with Workbench(session_dir=folder).from_scenario(Setup(str(path), 2, demo=True)) as station:
        station.run(seconds)
    assert station.recorder
    assert station.recorder.path
    return station.recorder.path


class Ward:
    """One class of a folder's register, whose learners' attempts can be added at any date."""

    def __init__(self, folder: Path, roster: list[Learner], kind: ClassKind = "self_service"):
        self.folder = folder
        self.held = OpenClass(Register(folder), Cohort(kind=kind), is_current=True)
        self.held.change(lambda cohort: cohort.resume([STATION]))
        self.held.enrol(roster)
        self.learners = self.held.cohort.roster
        self._turn = self.held.cohort.turn(STATION)
        self._count = 0

    def add(self, run: Path, started: datetime, *team: Learner, **settings: object) -> Path:
        """Copy a run as these learners' own. The copy shares the large files."""
        self._count += 1
        copy = self.folder / f"{started:%Y%m%d-%H%M%S}-{self._turn.class_id[:8]}-{self._count}"
        copy.mkdir()
        session = reader.open_session(run)
        names = tuple(each.name for each in team)
        own = {
            "performer": "learner",
            "learner": ", ".join(names),
            "team": names if len(names) > 1 else (),
            "turn": replace(self._turn, learners=dict(zip(names, team, strict=True))),
        }
        changes = {
            "started": started.astimezone(),
            "settings": session.settings.model_copy(update=own | settings),
        }
        header = session.header.model_copy(update=changes).model_dump_json(indent=2)
        (copy / reader.HEADER).write_text(header, encoding="utf-8")
        for name in (*reader.GROWING_FILES, reader.PHONE):
            if (run / name).exists():
                (copy / name).hardlink_to(run / name)
        return copy
