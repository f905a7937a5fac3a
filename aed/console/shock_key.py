"""Keeps the shock button from staying down when a page's release is lost or overtaken."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from devices.commands import Command, ShockButton
from devices.errors import InputError

HOLD_LASTS_S = 1.5
REMEMBERED_HOLDS = 64


class ShockKey:
    """One station's shock button, as pages hold it.

    A page names each hold, and repeats its press for as long as the finger stays down. The hold
    ends with its release or when the page falls silent, and after that no press of it counts.
    """

    def __init__(self, take: Callable[[Command], Awaitable[bool]]) -> None:
        self._take = take
        self._held: dict[str, asyncio.Task[None]] = {}  # each with its wait for the silence
        self._ended: deque[str] = deque(maxlen=REMEMBERED_HOLDS)
        self._in_order = asyncio.Lock()

    async def move(self, hold: str, command: ShockButton) -> bool:
        """Press or release. Returns whether the button is now as the command asks."""
        return await asyncio.shield(self._move(hold, command))  # the page may give the request up

    async def _move(self, hold: str, command: ShockButton) -> bool:
        async with self._in_order:
            if hold in self._ended:
                return not command.down
            was_held = hold in self._held
            if was_held:
                self._held.pop(hold).cancel()
            if command.down:
                self._held[hold] = asyncio.create_task(self._release_after_silence(hold))
            else:
                self._ended.append(hold)
            return was_held == command.down or await self._take(command)

    async def _release_after_silence(self, hold: str) -> None:
        await asyncio.sleep(HOLD_LASTS_S)
        with suppress(InputError):  # the run has ended
            await self.move(hold, ShockButton(down=False))
