"""An engine's state, events and waveforms as JSON."""

import asyncio
import math
from collections.abc import Collection

from aed.console.progress import corrected_name, progress_of
from aed.console.stream import Document
from aed.station.runner import Engine
from aed.station.status import Traces
from aed.view import view
from aed.view.classroom import TILE_BUTTONS
from aed.view.sweep import CLEANED_LAG_S
from aed.words import Words, words
from devices.events import StateName
from devices.ports import CORE_HZ, Samples

FIRST_WAVEFORM_S = 6
READINGS_EVERY = 5  # of a feed's turns
WAVEFORMS_EVERY = 2


def state_json(
    engine: Engine, buttons: Collection[str] | None = None, language: str | None = None
) -> Document:
    status = engine.status
    shown = view(status, language or engine.setup.language, buttons, engine.computer).to_json()
    shown |= corrected_name(engine)
    progress = progress_of(engine).model_dump(mode="json")
    if status is None:
        idle = {"t": 0.0, "state": StateName.OFF, "paused": False, "ended": False}
        return {**idle, "loaded": False, "run": 0, "view": shown, "progress": progress}
    loaded = {"loaded": True, "run": engine.runs, "view": shown, "progress": progress}
    return status.to_json() | loaded


class Feed:
    """Collects the events, readings and waveforms that one client has yet to be sent."""

    def __init__(
        self, engine: Engine, extras: Collection[str], class_language: str | None = None
    ) -> None:
        self._class_language = class_language
        self._engine = engine
        self._extras = extras
        self._events = engine.subscribe()
        self._turns = 0
        self._sent = (0, 0)  # the run, and the count of its samples

    async def take(self) -> list[Document]:
        news = [event.to_json() for event in self._events.take()]
        if "readings" in self._extras and self._turns % READINGS_EVERY == 0:
            news.append({"event": "readings", **state_json(self._engine), **self._for_the_class()})
        if "waveforms" in self._extras and self._turns % WAVEFORMS_EVERY == 0:
            news += await asyncio.to_thread(self._new_samples)
        self._turns += 1
        return news

    def close(self) -> None:
        self._events.close()

    def _for_the_class(self) -> Document:
        if self._class_language in (None, self._engine.setup.language):
            return {}
        return {"class_view": state_json(self._engine, TILE_BUTTONS, self._class_language)["view"]}

    def _new_samples(self) -> list[Document]:
        status, run = self._engine.status, self._engine.runs
        traces = self._engine.traces(FIRST_WAVEFORM_S + CLEANED_LAG_S)
        if status is None or traces is None or run != self._engine.runs:
            return []
        sent = self._sent[1] if self._sent[0] == run else 0
        self._sent = (run, traces.end)
        count = min(traces.end - sent, FIRST_WAVEFORM_S * CORE_HZ)
        if count <= 0:
            return []
        first = traces.end - count
        t = round(status.settings.start_s + first / CORE_HZ, 3)
        return [
            {
                "t": t,
                "event": "waveforms",
                "run": run,
                **_newest(traces, count, words(status.settings.language)),
            }
        ]


def _newest(traces: Traces, count: int, _: Words) -> Document:
    return {
        "fs": CORE_HZ,
        "ecg_mv": _numbers(traces.ecg_mv[-count:]),
        "cleaned_mv": _numbers(traces.cleaned_mv[: -round(CLEANED_LAG_S * CORE_HZ)][-count:]),
        "cleaned_lag_s": CLEANED_LAG_S,
        "displacement": _numbers(traces.displacement[-count:]),
        "pleth": _numbers(traces.pleth[-count:]),
        "others": [
            {
                "id": channel.value,
                "label": _(channel.label),
                "unit": channel.unit,
                "samples": _numbers(samples[-count:]),
            }
            for channel, samples in traces.others.items()
        ],
    }


def _numbers(samples: Samples) -> list[float | None]:
    return [round(each, 3) if math.isfinite(each) else None for each in samples.tolist()]
