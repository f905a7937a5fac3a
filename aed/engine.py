"""Keeps one station running, and shares it between the terminal, the web page and the log.

The loop has a thread of its own, and clients only queue commands and take copies, so that none of
them can delay a prompt.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self, TypeAlias

from aed.setup import ScenarioCard, Setup
from aed.station import Station
from aed.status import Status, Traces
from devices import commands
from devices.clock import WallClock
from devices.errors import InputError, suggest
from devices.events import Event, Input

StationFactory: TypeAlias = Callable[[Setup], Station]

BACKLOG = 2000  # events kept for a client that has stopped reading
MARKS_AFTER_THE_END = (commands.Tick, commands.MarkTouch)


class Subscription:
    """One client's queue of events. If the client falls behind, its oldest events are lost."""

    def __init__(self, cancel: Callable[["Subscription"], None]) -> None:
        self._queue: deque[Event] = deque(maxlen=BACKLOG)
        self._arrived = threading.Event()
        self._cancel = cancel

    def put(self, events: list[Event]) -> None:
        self._queue.extend(events)
        self._arrived.set()

    def wait(self, timeout_s: float) -> None:
        """Until an event has come since the last wait."""
        self._arrived.wait(timeout_s)
        self._arrived.clear()

    def take(self) -> list[Event]:
        return [self._queue.popleft() for _ in range(len(self._queue))]

    def close(self) -> None:
        self._cancel(self)


class Engine:
    """Every method may be called from any thread."""

    def __init__(
        self,
        factory: StationFactory,
        setup: Setup,
        scenarios: Sequence[ScenarioCard] = (),
        sessions_dir: Path | None = None,
    ) -> None:
        self.setup = setup
        self.scenarios = tuple(scenarios)
        self.sessions_dir = sessions_dir  # where the factory's stations save, if they do
        self.roster: tuple[str, ...] = ()
        self.runs = 0  # goes up with each new station, so that clients can start afresh
        self.last_session: Path | None = None  # of the latest run that has ended
        self.failure: BaseException | None = None  # what stopped the loop's thread
        self._factory = factory
        self._clock = WallClock()
        self._station: Station | None = None
        self._subscriptions: list[Subscription] = []
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def status(self) -> Status | None:
        """None until a scenario is loaded."""
        with self._lock:
            return self._station.status if self._station else None

    @property
    def paused(self) -> bool:
        return self._station is not None and self._station.paused

    @property
    def ended(self) -> bool:
        """The run is over, and no other has taken its place."""
        with self._lock:
            return self._station is not None and self._station.ended

    @property
    def session(self) -> Path | None:
        """Where the present run is being saved."""
        station = self._station
        return station.recorder.path if station and station.recorder else None

    def traces(self, seconds: float) -> Traces | None:
        with self._lock:
            return self._station.traces(seconds) if self._station else None

    def subscribe(self) -> Subscription:
        subscription = Subscription(self._unsubscribe)
        with self._lock:
            self._subscriptions.append(subscription)
        return subscription

    def load(self, setup: Setup | None = None) -> None:
        """Save the present run and start another; raises `InputError` for a bad setup."""
        with self._lock:
            if self._station:
                self._hand_out(self._station.finish())
            self._station = self._factory(setup or self.setup)
            self.setup = setup or self.setup
            self.runs += 1

    def submit(self, command: commands.Command) -> None:
        """Raises `InputError` for a command that cannot apply now."""
        match command:
            case commands.LoadScenario(name):
                self.load(replace(self.setup, scenario=self._known_scenario(name)))
            case commands.Reset():
                self.load()
            case commands.NextLearner():
                demo = self.setup.demo and not self.roster  # a name on a roster means a person
                self.load(replace(self.setup, learner=self._next_learner(), demo=demo))
            case _:
                self._pass_on(command)

    def step(self) -> list[Event]:
        """One turn of the loop, for a caller that keeps the time itself."""
        with self._lock:
            events = self._station.step() if self._station else []
            self._hand_out(events)
        return events

    def run(self, each_turn: Callable[[list[Event]], None] = lambda events: None) -> None:
        """Turn the loop by the clock in this thread, until `stop`."""
        while not self._stopping.is_set():
            self._clock.tick()
            each_turn(self.step())

    def start(self) -> None:
        """Turn the loop in a thread of its own."""
        self._thread = threading.Thread(target=self._run_guarded, name="station", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        """Stop the loop and save the run."""
        self.stop()
        if self._thread:
            self._thread.join()
        self._interrupt()

    def _run_guarded(self) -> None:
        try:
            self.run()
        except Exception as error:  # noqa: BLE001 - whoever started the thread raises it again
            self.failure = error
            self._interrupt()

    def _interrupt(self) -> None:
        with self._lock:
            if self._station:
                self._hand_out(self._station.finish("interrupted"))

    def _pass_on(self, command: commands.Command) -> None:
        with self._lock:
            station = self._station
            if station is None:
                raise InputError("No scenario is running: load one first.")
            if not station.ended:
                station.submit(command)
            elif isinstance(command, MARKS_AFTER_THE_END) and station.recorder:
                station.recorder.amend(Input(station.t, command))
            elif not isinstance(command, commands.Finish):
                raise InputError("The run has ended: reset it, or load a scenario.")

    def _hand_out(self, events: list[Event]) -> None:
        if events:
            for subscription in self._subscriptions:
                subscription.put(events)
            if self._station and self._station.ended:
                self.last_session = self.session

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

    def _next_learner(self) -> str:
        """The roster goes round; without one, the learners are numbered."""
        learner = self.setup.learner
        if not self.roster:
            number = learner.removeprefix("Learner ")
            return f"Learner {int(number) + 1 if number.isdecimal() else 2}"
        place = self.roster.index(learner) + 1 if learner in self.roster else 0
        return self.roster[place % len(self.roster)]
