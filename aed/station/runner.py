"""The one runner, which paces stations for the terminal, the web, scripts and the appliance.

Its callers differ only in pace (`start`, `run` or `play`) and in who listens (`subscribe`).
Clients queue commands and take copies, so none of them can delay a prompt.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

from aed.rescue.catalogue import Catalogue
from aed.rescue.settings import ClassTurn, ScenarioCard, Setup
from aed.session.writer import SessionWriter
from aed.station.loop import Recorder
from aed.station.pace import PaceWatch
from aed.station.phone import Phone
from aed.station.saving import SavingWatch
from aed.station.station import Station
from aed.station.status import Computer, Heard, Status, Traces
from aed.words import N_
from aed.words.names import checked_name
from devices import commands
from devices.acquisition.clock import WallClock
from devices.errors import InputError, suggest
from devices.events import Event, Input
from devices.network import SampleStream
from devices.ports import BLOCK_S

if TYPE_CHECKING:
    from aed.session.register.cohort import TurnStage
    from aed.session.register.lineup import Lineup, OnNext

StationFactory: TypeAlias = Callable[[Setup], Station]

BACKLOG = 2000  # events kept for a client that has stopped reading
DISK_LOOK_S = 1.0
MARKS_AFTER_THE_END = (
    commands.TakeBackTreatment,
    commands.Tick,
    commands.MarkTouch,
    commands.MarkQuality,
)


class PresentRun(NamedTuple):
    """An engine's run at one moment, for a thread that must not wait for the engine's lock."""

    number: int = 0
    status: Status | None = None
    session: Path | None = None
    turn: ClassTurn | None = None  # for which it was loaded, even if its factory ignored that

    @property
    def turn_stage(self) -> "TurnStage":
        """How far it has come with that turn. One that ended at 0:00 never began."""
        status = self.status
        if status is None:
            return "due"
        if status.waiting or (status.ended and status.t == status.settings.start_s):
            return "waiting"
        return "done" if status.ended else "begun"


class Subscription:
    """One client's queue of events. If the client falls behind, its oldest events are lost."""

    def __init__(self, cancel: Callable[["Subscription"], None]) -> None:
        self._queue: deque[Event] = deque(maxlen=BACKLOG)
        self._arrived = threading.Event()
        self._cancel = cancel

    def _put(self, events: list[Event]) -> None:
        self._queue.extend(events)
        self._arrived.set()

    def wait(self, timeout_s: float) -> None:
        """Wait until an event has come since the last wait.

        Args:
            timeout_s: The longest wait, in seconds.
        """
        self._arrived.wait(timeout_s)
        self._arrived.clear()

    def take(self) -> list[Event]:
        """Empty the queue.

        Returns:
            The events since the last call, the oldest first.
        """
        return [self._queue.popleft() for _ in range(len(self._queue))]

    def close(self) -> None:
        """Stop receiving events."""
        self._cancel(self)


class Engine:
    """Runs one station after another, and shares it between clients in any thread.

    Args:
        factory: Builds the station for each run.
        setup: The choices for the first run.
        scenarios: Those that a `LoadScenario` command may name.
        sessions_dir: Where the factory's stations save their runs, if they do.
    """

    def __init__(
        self,
        factory: StationFactory,
        setup: Setup,
        scenarios: Sequence[ScenarioCard] = (),
        sessions_dir: Path | None = None,
    ) -> None:
        self.scenarios = tuple(scenarios)
        self.sessions_dir = sessions_dir
        self.runs = 0  # goes up with each new station, so that clients can start afresh
        self.failure: BaseException | None = None  # what stopped the loop's thread
        self.status: Status | None = None  # as of the last step; None until the first load
        self.phone = Phone()
        self.streams: Sequence[SampleStream] = ()  # of sensors that send over the network
        self.present_run = PresentRun()
        self.keeps_options = False  # those chosen on its page, for its next start
        self.carried_over: tuple[str, ...] = ()  # the keys of the options from its last start
        self.last_turn: ClassTurn | None = None  # of the run in `last_session`
        self.saving = SavingWatch(sessions_dir)
        self._pace_watch = PaceWatch()
        self._last_recorder: Recorder | None = None
        self._late_marks = 0
        self._put_on: tuple[str, ...] = ()  # named for the next run, until it begins
        self._factory = factory
        self._setup = setup
        self._station: Station | None = None
        self._subscriptions: list[Subscription] = []
        self._lock = threading.RLock()
        self._stopped = False
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def setup(self) -> Setup:
        """The choices for the next run. To assign them leaves the present run as it is."""
        return self._setup

    @setup.setter
    def setup(self, setup: Setup) -> None:
        self.change(lambda _: setup, reload=False)

    @cached_property
    def lineup(self) -> "Lineup":
        """The register's turns at this station. A class puts its own here."""
        from aed.session.register.lineup import Lineup  # a single run starts sooner without it

        return Lineup.alone(self.sessions_dir)

    @property
    def roster(self) -> tuple[str, ...]:
        """The names of the learners who take turns here."""
        return self.lineup.names

    @roster.setter
    def roster(self, names: Sequence[str]) -> None:
        self._note_turn()
        on, turn = self.lineup.enrol(names, self.setup.names)
        is_on = tuple(on) == self.setup.names
        self.change(lambda setup: replace(setup, turn=turn if is_on else None), reload=False)
        _number, status, session, _turn = self.present_run
        if turn and is_on and session and status and status.settings.names == self.setup.names:
            self.lineup.held.register.claim(session.name, turn.class_id, turn.station)

    @property
    def late_marks(self) -> int:
        """Counts the marks and phones' reports after a run's end, which may change its outcome."""
        return self._late_marks + self.phone.late_reports

    @property
    def paused(self) -> bool:
        """Whether time stands still."""
        return self.status is not None and self.status.paused

    @property
    def ended(self) -> bool:
        """Whether the run is over, and no other has taken its place."""
        with self._lock:
            return self.status is not None and self.status.ended

    @property
    def session(self) -> Path | None:
        """Where the present run is being saved."""
        station = self._station
        return station.recorder.path if station and station.recorder else None

    @property
    def last_session(self) -> Path | None:
        """Where the latest run that has ended is saved."""
        return self._last_recorder.path if self._last_recorder else None

    @property
    def computer(self) -> Computer:
        """Whether the runs reach the disk, and whether real time is kept."""
        return Computer(self.saving.state, self._pace_watch.is_too_slow)

    @property
    def catalogue(self) -> Catalogue:
        """The prompts of the present run, with their clips."""
        return self._station.catalogue if self._station else {}

    def traces(self, seconds: float) -> Traces | None:
        """Copy the latest waveforms.

        Args:
            seconds: How far back, up to 16 s.

        Returns:
            The waveforms, or None until a scenario is loaded.
        """
        with self._lock:
            return self._station.traces(seconds) if self._station else None

    def subscribe(self) -> Subscription:
        """Listen to this run and all later ones.

        Returns:
            A queue of the events from now on. Close it when done.
        """
        subscription = Subscription(self._unsubscribe)
        with self._lock:
            self._subscriptions.append(subscription)
        return subscription

    def change(self, edit: Callable[[Setup], Setup], *, reload: bool = True) -> None:
        """Change the choices for the next run, with no other thread's change in between.

        Args:
            edit: Makes the new choices from the present ones.
            reload: A run that still waits at 0:00 is the next run, so load it afresh. What
                the instructor has ticked or set in it stays.

        Raises:
            InputError: The waiting run cannot be loaded with these choices.
        """
        with self._lock:
            setup = edit(self._setup)
            if reload and setup != self._setup and self.status and self.status.waiting:
                self._reload(setup)
            self._setup = setup

    def take_turn(self, turn: ClassTurn) -> None:
        """Give the next run to those whom a class has chosen.

        Args:
            turn: Their turn. If the run that waits was another learner's, its ticks are dropped.

        Raises:
            InputError: The waiting run cannot be loaded for them.
        """
        with self._lock:
            was = (
                {each.id for each in self._setup.turn.learners.values()}
                if self._setup.turn
                else set()
            )
            is_another = was and was.isdisjoint(each.id for each in turn.learners.values())
            if is_another and self.status and self.status.waiting:
                self._reload(self._setup.for_turn(turn), keep_ticks=False)
            else:
                self.change(lambda setup: setup.for_turn(turn))

    def put_on(self, names: Sequence[str]) -> None:
        """Give the next run to these learners, whoever's turn it was.

        Args:
            names: One learner, a team, or nobody.

        Raises:
            InputError: The waiting run cannot be loaded for them.
        """
        self._note_turn()
        on_next = self.lineup.put_on(names)
        present = self.status.settings.names if self.status else ()
        self.change(lambda setup: setup.for_learners(*on_next))
        if self.setup.names != present:
            self._put_on = self.setup.names

    def load(self, setup: Setup | None = None, *, start: bool = True) -> None:
        """Save the present run and start another.

        Args:
            setup: The choices for the new run. None repeats the last ones.
            start: If false, the new run waits at 0:00 for a `Resume` command.

        Raises:
            InputError: The setup cannot be used.
        """
        with self._lock:
            if self._station:
                self._hand_out(self._station.finish())
            heard = Heard(volume_pct=self._station.heard.volume_pct) if self._station else Heard()
            self._station = self._factory(setup or self.setup)
            self._station.heard = heard  # the speaker outlives the run
            self.phone.dismiss_if_lost()
            self._station.phone, self._station.pace = self.phone, self._pace_watch
            if isinstance(self._station.recorder, SessionWriter):
                self.saving.follow(self._station.recorder)
            if not start:
                self._station.hold()
            self._setup = setup or self.setup
            self.status = self._station.status
            self.runs += 1
            self._put_on = ()
            self.present_run = PresentRun(self.runs, self.status, self.session, self._setup.turn)

    def submit(self, command: commands.Command) -> None:
        """Start another run, or queue a command for the station's next step.

        Args:
            command: What to do.

        Raises:
            InputError: The command cannot apply now.
        """
        match command:
            case commands.LoadScenario(name, start):
                scenario = self._known_scenario(name)
                self._note_turn()
                with self._lock:
                    self.load(replace(self.setup, scenario=scenario), start=start)
            case commands.Reset(start):
                self._note_turn()
                self.load(start=start)
            case commands.NextLearner(name, start):
                self._load_for_next(checked_name(name or ""), start)
            case _:
                self._pass_on(command)

    def step(self) -> list[Event]:
        """Run one block of 40 ms, for a caller that keeps the time itself.

        Returns:
            The events of that block.
        """
        with self._lock:
            self.phone.advance()
            events = self._station.step() if self._station else []
            self._hand_out(events)
        return events

    def run(self, each_turn: Callable[[], None] = lambda: None) -> None:
        """Run in real time in this thread, until `stop`.

        Args:
            each_turn: Called after each block.
        """
        _pace([self], each_turn)
        if self.failure:
            raise self.failure

    def start(self, *others: "Engine") -> None:
        """Run in real time in a new thread, until `stop`. An error ends up in `failure`.

        Args:
            others: Engines to run in the same thread, which costs less than a thread for each.
        """
        threading.Thread(target=_pace, args=([self, *others],), name="station", daemon=True).start()

    def play(self, *, fast: bool) -> Iterator[Event]:
        """Load a run and follow it to its end.

        Args:
            fast: As fast as the events are taken. Otherwise in real time, in another thread, so
                that a slow reader cannot delay a prompt.

        Yields:
            Each event, also of the runs that an instructor starts in this one's place.

        Raises:
            InputError: The setup cannot be used.
        """
        with closing(self.subscribe()) as events:
            self.load()
            if not fast:
                self.start()
            has_ended = False
            while not has_ended:
                if not fast or self.paused:
                    events.wait(timeout_s=BLOCK_S if fast else 0.5)
                if fast:
                    self.step()
                has_ended = self.ended
                yield from events.take()
                if self.failure:
                    raise self.failure

    def discard_run(self) -> None:
        """End the present run, and remove what was saved of it."""
        with self._lock:
            if station := self._station:
                self._hand_out(station.finish("interrupted"))
                if station.recorder:
                    station.recorder.discard()

    def stop(self) -> None:
        """Stop running. The run stays open."""
        self._stopped = True

    def close(self) -> None:
        """Stop running, and save the run."""
        self.stop()
        with suppress(InputError):  # the run is saved even if the register cannot be had
            self._note_turn()
        self._is_closed = True  # a run that is cut off here was no finished turn
        with self._lock:
            if self._station:
                self._hand_out(self._station.finish("interrupted"))
        self.saving.close()

    def _reload(self, setup: Setup, keep_ticks: bool = True) -> None:
        """Load the waiting run afresh, and give it the commands that it had been given."""
        given = self._station.commands_waiting if self._station else []
        if _occasion(setup) != _occasion(self._setup):
            given = []
        given = [each for each in given if keep_ticks or not isinstance(each, commands.Tick)]
        put_on = self._put_on
        self.load(setup, start=False)
        self._put_on = put_on
        for command in given:
            with suppress(InputError):  # the new sheet or team may lack what it names
                self._pass_on(command)

    def _pass_on(self, command: commands.Command) -> None:
        with self._lock:
            station = self._station
            if station is None:
                raise InputError(N_("No scenario is running: load one first."))
            station.settings.check(command)
            if not station.ended:
                station.submit(command)
            elif _may_follow_the_end(command) and station.recorder:
                mark = Input(station.t, command)
                station.recorder.amend(mark)
                station.heard = station.heard.after(mark)
                self._hand_out([])
                self._late_marks += 1
            elif not isinstance(command, commands.Finish):
                raise InputError(N_("The run has ended: reset it, or load a scenario."))

    def _hand_out(self, events: list[Event]) -> None:
        if self._station:
            self.status = self._station.status
            self.present_run = PresentRun(
                self.runs, self.status, self.session, self.present_run.turn
            )
            if self._station.ended and not self._station.is_held:
                self._last_recorder, self.last_turn = self._station.recorder, self.present_run.turn
        if events:
            for subscription in self._subscriptions:
                subscription._put(events)

    def _unsubscribe(self, subscription: Subscription) -> None:
        with self._lock:
            if subscription in self._subscriptions:
                self._subscriptions.remove(subscription)

    def _known_scenario(self, name: str) -> str:
        names = [card.name for card in self.scenarios]
        if name not in names:
            hint = suggest(name, names) if names else "This station plays a recording."
            raise InputError(f"No scenario is named {name!r}. {hint}")
        return name

    def _load_for_next(self, name: str, start: bool) -> None:
        self._note_turn()
        run = self.status
        has_begun = run is not None and not run.waiting and run.settings.names == self._put_on
        is_put_on = bool(self._put_on) and self._put_on == self.setup.names and not has_begun
        is_a_person = bool(name or self.roster or is_put_on)
        if is_put_on and not name:
            on_next: OnNext = self.setup.names, self.setup.turn
        else:
            on_next = self.lineup.move_on(self.setup, name)
        with self._lock:
            setup = self.setup.for_learners(*on_next)
            self.load(replace(setup, demo=setup.demo and not is_a_person), start=start)

    def _note_turn(self) -> None:
        """Tell the register how far the run has come. The disk is slow, so hold no lock for it."""
        run = self.present_run
        if run.turn and not self._is_closed:
            self.lineup.note(run.turn, run.turn_stage)


def _occasion(setup: Setup) -> object:
    """What was set for one scenario, class or round is not meant for another."""
    return setup.scenario, setup.turn and (setup.turn.class_id, setup.turn.round)


def _may_follow_the_end(command: commands.Command) -> bool:
    takes_back = isinstance(command, commands.InstructorMark) and command.take_back
    return takes_back or isinstance(command, MARKS_AFTER_THE_END)


def _pace(engines: Sequence[Engine], each_turn: Callable[[], None] = lambda: None) -> None:
    """Step the engines by the wall clock until all have stopped. One that fails stops alone."""
    clock = WallClock()
    threading.Thread(target=_watch_the_disk, args=(engines,), name="disk", daemon=True).start()
    while running := [engine for engine in engines if not engine._stopped]:
        clock.tick()
        for engine in running:
            try:
                engine._pace_watch.note(clock.late_s, clock.lost_s)
                if clock.lost_s:
                    engine.phone.catch_up(clock.lost_s)
                engine.step()
            except Exception as error:  # noqa: BLE001 - the engine's owner raises it again
                engine.failure = error
                engine.close()
        each_turn()


def _watch_the_disk(engines: Sequence[Engine]) -> None:
    while running := [engine for engine in engines if not engine._stopped]:
        for engine in running:
            engine.saving.look()
        time.sleep(DISK_LOOK_S)
