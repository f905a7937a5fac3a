"""Keeps one station in step with its visits, in place of an instructor.

A run is saved in a folder apart, and joins the sessions only once its learner has seen it through.
So neither a walk-away nor a power cut leaves anything on a record.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from aed.console.practice.exercises import EXERCISES, is_over, was_left_early
from aed.console.practice.visits import Visit, Visits
from aed.rescue.settings import Setup
from aed.session import open_session
from aed.session.backlog import numbered_paths
from aed.session.debrief import debrief
from aed.session.register.lineup import OpenClass
from aed.session.register.lookup import put_on_the_list
from aed.station.runner import Engine
from aed.view.controls import pads_are_on
from aed.view.debrief import learner_debrief
from aed.words import N_
from devices import commands
from devices.errors import AedError, InputError
from devices.events import StateName

log = logging.getLogger(__name__)

UNDER_WAY = "under-way"  # in the folder of sessions, with a folder in it for each station
STOPPED = N_("That run was stopped. It does not count.")
FAILED = N_("The station could not run or save that. Tell whoever looks after it.")
NO_MOTION = N_("The station gets no motion from this phone yet.")


def folder_under_way(sessions_dir: Path, number: int) -> Path:
    """Return where the engine of a station is to save its runs."""
    return sessions_dir / UNDER_WAY / str(number)


class PracticeStation:
    """One self-service station. Only `is_open_to` may be called from a second thread.

    Args:
        name: The station's name in the class.
        engine: Its runner, which saves under `folder_under_way`. Its setup has the ward's options.
        held: The standing class.
        now: The clock, in seconds.
    """

    def __init__(
        self, name: str, engine: Engine, held: OpenClass, now: Callable[[], float] = time.monotonic
    ) -> None:
        self.visits = Visits(now)
        self.engine = engine
        self._name = name
        self._held = held
        self._open_to = ""  # the key of the visit whose run is loaded
        self._loaded: tuple[int, int] | None = None  # the turn, or 0 for nobody's, and the run
        self._steps: object = None  # what had been done with the AED at the last look

    def is_open_to(self, key: str) -> bool:
        """Whether the run that is loaded is this visit's."""
        return bool(key) and key == self._open_to

    def ask_for_turn(self, visit: Visit, exercise: str) -> None:
        """Queue a visit. Raises `InputError` if the queue is full, or no run could be saved."""
        if self.engine.saving.state.fault:
            raise InputError(FAILED)
        self.visits.ask_for_turn(visit, exercise)

    def start(self, visit: Visit) -> None:
        """Start the clock of a visit's run. Raises `InputError` if its phone is no sensor yet."""
        self.advance()
        if visit.stage != "preparing" or not self.is_open_to(visit.key):
            return
        if self.engine.phone.state != "live":
            raise InputError(NO_MOTION)
        self.engine.submit(commands.Resume())
        self.visits.move(visit, "running")

    def stop(self, visit: Visit) -> None:
        """Give up a turn, or a place in the queue. A run that has ended is judged all the same."""
        if visit.stage in ("queued", "called", "preparing", "running"):
            self.visits.move(visit, "choosing", STOPPED if visit.stage == "running" else "")

    def advance(self) -> None:
        """Follow the run, clear the station of whoever has gone, and load the next one's run."""
        visit = self.visits.on
        try:
            if visit and visit.stage in ("running", "ending"):
                self._follow(visit)
            self.visits.advance()
            visit = self.visits.on
            if self._loaded != (visit.turn if visit else 0, self.engine.runs):
                self._load(visit)
        except (AedError, OSError) as error:
            log.warning("%s: %s", self._name, error)
            if visit:
                self.visits.move(visit, "choosing", FAILED)

    def _follow(self, visit: Visit) -> None:
        number, status, session, _turn = self.engine.present_run
        if status is None or self._loaded != (visit.turn, number):
            self.stop(visit)  # the ward's options were changed just as it began
        elif visit.stage == "ending":
            if self.visits.has_all_motion(visit):
                self._judge(visit, session)
        elif status.ended:
            self.visits.move(visit, "ending")
        elif is_over(status):
            self.engine.submit(commands.Finish())
        else:
            steps = status.state is StateName.OFF, pads_are_on(status), status.shocks
            is_active = status.observation.cpr.active or steps != self._steps
            self.visits.note_run(
                visit, is_active=is_active, is_cpr_due=status.state is StateName.CPR
            )
            self._steps = steps

    def _judge(self, visit: Visit, session: Path | None) -> None:
        folder = self._held.register.folder
        if session is None or folder is None or self.engine.saving.state.unsaved:
            raise InputError("The run was not saved. Check that the disk has room.")
        judged = debrief(open_session(session))
        if was_left_early(judged):
            self.visits.close(visit)
            return
        visit.result = learner_debrief(judged)
        self._open_to = ""
        self._held.change(lambda cohort: put_on_the_list(cohort, visit.identity.learner))
        session.rename(_free_name(folder, session.name))
        self.visits.move(visit, "result")

    def _load(self, visit: Visit | None) -> None:
        """Put a run for this visit, or for nobody, in place of the last, of which nothing stays."""
        engine, turn = self.engine, self._held.cohort.turn(self._name)
        learners = {visit.identity.learner.name: visit.identity.learner} if visit else {}
        exercise = EXERCISES[visit.exercise if visit else "drill"]

        def load(ward: Setup) -> Setup:
            setup = exercise.setup(ward, visit.language if visit else ward.language)
            engine.discard_run()  # one that counts has been moved away
            engine.load(setup.for_turn(replace(turn, learners=learners)), start=False)
            return ward  # a learner's language must not become the ward's

        self._open_to = ""
        self._loaded = visit.turn if visit else 0, engine.runs  # a failure is not tried for ever
        engine.phone.leave(engine.phone.sender)
        engine.phone.page.dismiss()  # the last visitor's page is gone, and not lost
        engine.change(load, reload=False)
        self._loaded = self._loaded[0], engine.runs
        self._open_to = visit.key if visit else ""


def _free_name(folder: Path, name: str) -> Path:
    """Two stations may have loaded their runs in the same second."""
    return next(path for path in numbered_paths(folder, name) if not path.exists())
