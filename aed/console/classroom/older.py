"""A station of the second release, which knows nothing of turns and is told only names."""

from dataclasses import replace

from aed.console.progress import Handover, StationProgress
from aed.console.stream import Document
from aed.rescue.settings import ClassTurn
from aed.session.register.cohort import TurnStage
from aed.view.classroom import Stage, stage

TURN_STAGES: dict[Stage, TurnStage] = {"idle": "due", "waiting": "waiting", "ended": "done"}


class TurnsByName:
    """Keeps such a station's turns on its behalf."""

    def __init__(self) -> None:
        self.sessions: dict[int, str | None] = {}  # of its present run, by that run's number
        self._handover: Handover | None = None
        self._run = 0
        self._turn: ClassTurn | None = None  # of that run

    def options_for(self, handover: Handover) -> Document:
        """Return what to post to `api/options`, so that the station has this turn."""
        self._handover = handover
        names = list(handover.turn.learners)
        return {"learners": names, "roster": [*names, *(each.name for each in handover.queue)]}

    def progress(self, state: Document) -> StationProgress:
        """Work out from its state how far the station has come."""
        run, learner, now = state.get("run", 0), state.get("learner") or "", stage(state)
        if run > self._run:  # an answer may overtake the stream
            self._run, self._turn = run, None
            self._follow_its_own_move(learner)
        handover, may_be_new = self._handover, self._turn is None or now == "waiting"
        if handover and may_be_new and learner == ", ".join(handover.turn.learners):
            self._turn = handover.turn
        return StationProgress(
            run=run,
            stage=now,
            scenario=state.get("scenario"),
            session=self.sessions.get(run),
            names=(learner,) if learner else (),
            turn=self._turn,
            turn_stage=TURN_STAGES.get(now, "begun"),
            next_turn=handover.turn if handover else None,
        )

    def _follow_its_own_move(self, name: str) -> None:
        """A new run for someone who was waiting there comes from its own "Next learner"."""
        if self._handover and name not in self._handover.turn.learners:
            turn, queue = self._handover.turn, self._handover.queue
            if learner := next((each for each in queue if each.name == name), None):
                waiting = [each for each in (*queue, *turn.learners.values()) if each != learner]
                turn = replace(turn, number=turn.number + 1, learners={name: learner})
                self._handover = Handover(turn=turn, queue=waiting)


def with_class(row: Document, class_id: str) -> Document:
    """Give one of its rows what it lacks. They all count to the class that asks."""
    team = str(row.get("team") or "").split("; ")
    seat = team.index(row["learner"]) if row.get("learner") in team else 0
    return row | {"class_id": class_id, "seat": seat}
