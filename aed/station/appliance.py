"""Lid open starts a rescue; lid closed ends and saves it; a button steps through the scenarios.

Between rescues no station runs, so nothing is recorded and no scenario's time passes.
"""

import logging
import os
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from aed.station.runner import Engine
from devices import commands
from devices.errors import AedError
from devices.events import End, Event, Input
from devices.panel import GpioPanel
from devices.ports import BLOCK_S

log = logging.getLogger(__name__)

CHECK_TURNS = 25
PINGS_PER_TIMEOUT = 4
TROUBLE_BEEPS = 15  # three long ones
OVER_BEEPS = 5  # one long one

# Words, and the number that is beeped in their place where they cannot be spoken.
Announce: TypeAlias = Callable[[str, int], None]


class Appliance:
    """Works an engine from a lid and a button. Call `turn` after each of the engine's steps."""

    def __init__(
        self,
        engine: Engine,
        panel: GpioPanel,
        announce: Announce,
        find_problems: Callable[[], Sequence[str]],
        find_logged_problems: Callable[[], Sequence[str]] = tuple,
    ) -> None:
        self._engine = engine
        self._panel = panel
        self._announce = announce
        self._find_problems = find_problems
        self._find_logged_problems = find_logged_problems  # of a part that gives its own warning
        self._watchdog = Watchdog()
        self._events = engine.subscribe()  # it also hears what the instructor's page ends
        self._problems: Sequence[str] = ()
        self._refusal: list[str] = []  # why the last rescue could not start
        self._lid_was_open = False
        self._powered = False
        self._turns = 0

    def power_on(self) -> None:
        """Call this once warm: the watchdog's time starts here."""
        self._panel.test_lamps()
        self._check()
        if self._problems:
            self._announce("Self-test failed.", TROUBLE_BEEPS)
        else:
            self._announce_scenario("Ready.")
        self._watchdog.ready()

    def turn(self) -> None:
        self._watchdog.turn()
        for event in self._events.take():
            self._follow(event)
        if not self._is_running:
            self._stand_by()
        presses = self._panel.take_scenario_presses()
        if presses and not self._powered:  # a rescue is never lost to a slip of the hand
            self._choose_scenario(presses)
        self._lid_was_open = self._panel.lid_is_open

    @property
    def _is_running(self) -> bool:
        return self._engine.runs > 0 and not self._engine.ended

    def _follow(self, event: Event) -> None:
        match event:
            case Input(command=commands.OpenLid()):
                self._powered = True
            case Input(command=commands.CloseLid()) if self._powered:
                self._powered = False
                self._engine.submit(commands.Finish())
            case End():
                self._powered, self._turns = False, 0
                log.info("The run has ended. Session: %s", self._engine.last_session)
                if self._panel.lid_is_open and not self._is_running:
                    self._announce("The scenario is over. Close the lid.", OVER_BEEPS)

    def _stand_by(self) -> None:
        if self._turns % CHECK_TURNS == 0:
            self._check()
        self._turns += 1
        self._panel.stand_by(ready=not self._problems)
        if self._panel.lid_is_open and not self._lid_was_open:
            self._start()

    def _start(self) -> None:
        try:
            self._engine.load()
        except AedError as error:
            self._refusal = [str(error)]
            self._check()
            self._announce("This scenario cannot start. Choose another.", TROUBLE_BEEPS)
        else:
            self._refusal = []
            log.info("Started %s.", self._engine.setup.scenario)
            self._watchdog.report(f"Running {self._engine.setup.scenario}")

    def _check(self) -> None:
        problems = [*self._find_problems(), *self._refusal]
        for problem in problems:
            if problem not in self._problems:
                log.warning("%s", problem)
        self._problems = [*problems, *self._find_logged_problems()]
        self._watchdog.report(self._problems[0] if self._problems else "Ready")

    def _choose_scenario(self, presses: int) -> None:
        engine = self._engine
        if self._is_running:  # loaded from the instructor's page, and not yet switched on
            engine.submit(commands.Finish())
            engine.step()
        place = (self._scenario_number() - 1 + presses) % len(engine.scenarios)
        engine.change(lambda setup: replace(setup, scenario=engine.scenarios[place].name))
        self._refusal = []
        self._announce_scenario()

    def _scenario_number(self) -> int:
        """From 1; 0 for a file outside the library."""
        names = [card.name for card in self._engine.scenarios]
        scenario = self._engine.setup.scenario
        return names.index(scenario) + 1 if scenario in names else 0

    def _announce_scenario(self, preface: str = "") -> None:
        number = self._scenario_number()
        title = f"{number}. {self._engine.scenarios[number - 1].title}" if number else ""
        self._announce(f"{preface} {title}".strip(), number or 1)


class Watchdog:
    """Tells systemd that the service is ready and still running. Elsewhere it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_s = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        self._turns_per_ping = max(int(timeout_s / PINGS_PER_TIMEOUT / BLOCK_S), 1)
        self._is_watching = timeout_s > 0
        self._turns = 0

    def ready(self) -> None:
        self._send("READY=1")

    def report(self, status: str) -> None:
        """The line that `systemctl status` shows."""
        self._send(f"STATUS={' '.join(status.split())}")

    def turn(self) -> None:
        """For the sampling loop to call: a timer would go on vouching for a loop that hangs."""
        if self._is_watching and self._turns % self._turns_per_ping == 0:
            self._send("WATCHDOG=1")
        self._turns += 1

    def _send(self, message: str) -> None:
        if sys.platform != "win32" and self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto(message.encode(), self._address)
