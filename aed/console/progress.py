"""What a class and one of its stations tell each other, wherever that station runs."""

from pydantic import BaseModel, Field

from aed.rescue.settings import ClassTurn, Learner, Name
from aed.session.register.cohort import TurnStage
from aed.session.register.lineup import Lineup
from aed.session.register.roster import MAX_LEARNERS
from aed.session.register.store import Register
from aed.station.runner import Engine
from aed.view.classroom import Stage, stage
from devices.files.config import Settings


class StationProgress(BaseModel, frozen=True, defer_build=True):
    """How far a station has come with its run, and whose run it is."""

    run: int = 0  # counts up
    stage: Stage = "idle"
    scenario: str | None = None
    session: Name | None = None  # the name under which the run is saved
    names: tuple[Name, ...] = ()
    turn: ClassTurn | None = None  # None if no class gave it this run
    is_saved_with_turn: bool = False  # or else its class has to claim it
    turn_stage: TurnStage = "due"
    late_marks: int = 0  # counts up
    next_turn: ClassTurn | None = None  # that its next run would have


class Handover(Settings):
    """A station's turn, and the learners who wait there for theirs."""

    turn: ClassTurn
    queue: list[Learner] = Field([], max_length=MAX_LEARNERS)


def progress_of(engine: Engine) -> StationProgress:
    """Describe how far an engine has come."""
    run = engine.present_run
    status, session = run.status, run.session
    if status is None:
        return StationProgress(names=engine.setup.names, next_turn=engine.setup.turn)
    flags = {"waiting": status.waiting, "paused": status.paused, "ended": status.ended}
    return StationProgress(
        run=run.number,
        stage=stage({"loaded": True, **flags}),
        scenario=status.settings.scenario,
        session=session.name if session else None,
        names=status.settings.names,
        turn=run.turn,
        is_saved_with_turn=status.settings.turn is not None,
        turn_stage=run.turn_stage,
        late_marks=engine.late_marks,
        next_turn=engine.setup.turn,
    )


def corrected_name(engine: Engine) -> dict[str, str]:
    """Give a view's `learner`, if the class has corrected the name since the run was loaded."""
    then, setup = engine.present_run.turn, engine.setup
    if not (then and setup.turn) or then.learners.keys() == setup.turn.learners.keys():
        return {}
    ids = [[each.id for each in turn.learners.values()] for turn in (then, setup.turn)]
    return {"learner": setup.learner} if ids[0] == ids[1] else {}


def take_over(engine: Engine, handover: Handover) -> None:
    """Put a station into a class that is held on another computer."""
    turn = handover.turn
    engine.setup.for_turn(turn).run_settings()  # refuses a bad team
    Register(engine.sessions_dir).create()  # or this class's runs would look like a lost one's
    engine.lineup = Lineup.lent(turn, handover.queue)
    engine.take_turn(turn)
