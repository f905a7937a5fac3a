"""The routes of a learner's phone: what it shows and says, and the motion that it sends."""

import asyncio
import time
import zlib
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from aiohttp import web
from pydantic import Field

from aed.console import limits
from aed.console.choices import parse_body
from aed.console.guard import HAS_TURN, IS_LEARNER, STILL_ADMITTED, json_body
from aed.console.limits import RefusalError
from aed.console.pages import page
from aed.console.progress import corrected_name
from aed.console.stream import Document, Streams, extras_of
from aed.rescue.protocol import CprProtocol
from aed.session import is_session, open_session
from aed.session.debrief import debrief
from aed.session.reader import EVENTS, HEADER
from aed.station.phone import PageReport
from aed.station.runner import Engine
from aed.station.status import TRACE_S
from aed.view.debrief import learner_debrief
from aed.view.learner import learner_page, learner_view
from aed.view.phone_check import PhoneTrial, bug_report, judge_trial
from aed.view.sound import tone_clips
from aed.view.sweep import CLEANED_LAG_S, Sweep
from aed.words import N_, words
from devices.channels import ACCELERATION
from devices.errors import InputError
from devices.events import StateName
from devices.files.config import Settings
from devices.network import Batch, parse_batch
from devices.network.batch import MAX_SENDER_LENGTH, MAX_TIME_S

LOOK_EVERY_S = 0.08
MONITOR_LOOK_EVERY_S = 0.16  # it has more to show, and gives no order that must come at once
HEARTBEAT_S = 1.0  # the page takes a longer silence for a lost link
LONGEST_CHECK_S = 120.0

Time = Annotated[float, Field(ge=0, le=MAX_TIME_S)]


class FromPhone(Settings):
    """The body of `POST api/learner/leave`."""

    sender: str = Field(max_length=MAX_SENDER_LENGTH)


class Shown(FromPhone):
    """The body of `POST api/learner/shown`. `PageReport` explains it."""

    now_s: Time
    shown: list[tuple[Time, Time]] = Field([])
    pressed_s: list[Time] = Field([])


class PhoneCheck(Settings):
    """The body of `POST api/learner/check`. `PhoneTrial` explains it."""

    heard_sound: bool | None = None
    stays_awake: bool
    answers_s: list[Time | None] = Field(max_length=100)
    motion: dict[str, Any] | None = None
    clicked: bool = False
    misread_before: bool = False


def learner_json(engine: Engine) -> Document:
    """Return what `GET api/learner` answers."""
    shown = learner_view(engine.status, _language(engine))
    return {"run": engine.runs, **shown, **corrected_name(engine)}


def _language(engine: Engine) -> str:
    """The run's own, like its voice and its debrief. A change would reload a phone in mid-CPR."""
    status = engine.status
    return status.settings.language if status else engine.setup.language


class TraceFeed:
    """Collects the traces that one monitor's page has yet to be sent."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._run, self._sweep = 0, Sweep()

    async def take(self) -> list[Document]:
        run, status, *_rest = self._engine.present_run
        if run != self._run or (status and status.state is StateName.OFF):
            self._run, self._sweep = run, Sweep()
        if status is None or not self._sweep.is_behind(status):
            return []
        traces = await asyncio.to_thread(self._engine.traces, TRACE_S)
        now = self._engine.present_run  # its marks must be as new as the traces
        if traces is None or now.status is None or now.number != run:
            return []
        return [{"event": "traces", "run": run, **self._sweep.advance(now.status, traces)}]


class LearnerRoutes:
    """The handlers that a learner's token opens. None of them gives the true rhythm."""

    def __init__(self, app: web.Application, engine: Engine) -> None:
        self._engine = engine
        self._streams = Streams(app, limits.MAX_LEARNER_STREAMS, makes_room=True)
        self._debriefed: tuple[object, Document] = None, {}
        self._one_debrief = asyncio.Lock()

    async def page(self, request: web.Request) -> web.Response:
        name, language = learner_page(self._engine.status), _language(self._engine)
        is_self_service = HAS_TURN in request.app
        return page(name, language, is_self_service=is_self_service, cleaned_lag_s=CLEANED_LAG_S)

    async def state(self, request: web.Request) -> web.Response:
        return web.json_response(learner_json(self._engine))

    async def events(self, request: web.Request) -> web.StreamResponse:
        """Stream the view whenever more than its time has changed, and traces if asked for."""
        told, told_s = dict[str, object](), 0.0
        feed = TraceFeed(self._engine) if extras_of(request, ["traces"]) else None

        async def news() -> list[Document]:
            nonlocal told, told_s
            if not request[STILL_ADMITTED]():
                raise ConnectionResetError  # the card was replaced, or the turn has passed on
            traces = await feed.take() if feed else []
            view = learner_json(self._engine)
            if view == {**told, "t": view["t"]} and time.monotonic() - told_s < HEARTBEAT_S:
                return traces
            told, told_s = view, time.monotonic()
            return [view, *traces]

        status = self._engine.status
        every_s = MONITOR_LOOK_EVERY_S if status and status.manual else LOOK_EVERY_S
        return await self._streams.serve(request, news, every_s)

    async def voice(self, request: web.Request) -> web.Response:
        """Give one prompt's clip, or list each clip's version, by which a page caches them."""
        clips = {str(id): line.clip for id, line in self._engine.catalogue.items() if line.clip}
        if "prompt" not in request.query:
            return web.json_response({id: zlib.crc32(bytes(clip)) for id, clip in clips.items()})
        if (clip := clips.get(request.query["prompt"])) is None:
            raise RefusalError(404, "This voice has no clip for that prompt.")
        return web.Response(body=await asyncio.to_thread(clip.read_bytes), content_type="audio/wav")

    async def tones(self, request: web.Request) -> web.Response:
        """Give one tone's clip, or list each clip's version, as `voice` does for the prompts."""
        status = self._engine.status
        clips = await asyncio.to_thread(tone_clips, status.settings.profile) if status else {}
        if "tone" not in request.query:
            return web.json_response({name: zlib.crc32(clip) for name, clip in clips.items()})
        if (clip := clips.get(request.query["tone"])) is None:
            raise RefusalError(404, "This run has no such tone.")
        return web.Response(body=clip, content_type="audio/wav")

    async def debrief(self, request: web.Request) -> web.Response:
        """Give the present run's debrief once it has ended. Earlier runs were other learners'."""
        path, status = self._engine.session, self._engine.status
        if path is None or status is None or not status.ended or not is_session(path):
            raise RefusalError(404, N_("There is no debrief until a saved run has ended."))
        async with self._one_debrief:
            renamed_ns = (path / HEADER).stat().st_mtime_ns
            version = path, (path / EVENTS).stat().st_size, renamed_ns, self._engine.late_marks
            if version != self._debriefed[0]:
                judged = await asyncio.to_thread(
                    lambda: learner_debrief(debrief(open_session(path)))
                )
                self._debriefed = version, judged
        return web.json_response(self._debriefed[1])

    async def shown(self, request: web.Request) -> web.Response:
        """Take a page's report of when it showed each order, and when its button was pressed."""
        self._streams.hear(request)
        report = parse_body(Shown, await json_body(request))
        self._engine.phone.hear_page(PageReport(**dict(report)))
        return web.json_response({})

    async def leave(self, request: web.Request) -> web.Response:
        """Free the sensor's place, if this sender holds it."""
        self._engine.phone.leave(parse_body(FromPhone, await json_body(request)).sender)
        return web.json_response({})

    async def check(self, request: web.Request) -> web.Response:
        """Judge a phone's check. The phone keeps the result, and sends it with its motion."""
        sent = parse_body(PhoneCheck, await json_body(request, limits.MAX_BATCH_BYTES))
        motion = None if sent.motion is None else parse_batch(sent.motion, ACCELERATION)
        if motion is not None and motion.samples.keys() != set(ACCELERATION):
            raise InputError(f"motion: send all of {', '.join(ACCELERATION)}.")
        if motion is not None and len(motion.t_s) and np.ptp(motion.t_s) > LONGEST_CHECK_S:
            raise InputError(f"motion: send at most {LONGEST_CHECK_S:g} s of it.")
        trial = PhoneTrial(**{**dict(sent), "motion": motion})
        status, _ = self._engine.status, words(_language(self._engine))
        band = (status.settings.protocol if status else CprProtocol()).depth_mm
        result = await asyncio.to_thread(judge_trial, trial, band, _)
        report = bug_report(result, motion, request.headers.get("User-Agent", ""))
        return web.json_response({**result, "report": report})

    async def samples(self, request: web.Request) -> web.Response:
        """Feed each networked sensor whose channels are all in the batch, or else the phone."""
        self._streams.hear(request)
        streams = self._engine.streams
        allowed = {*ACCELERATION}
        if not request[IS_LEARNER]:
            allowed.update(*(stream.channels for stream in streams))
        batch = parse_batch(await json_body(request, limits.MAX_BATCH_BYTES), allowed)
        fed = [stream for stream in streams if batch.samples.keys() >= set(stream.channels)]
        rest = batch.samples.keys() - {channel for stream in fed for channel in stream.channels}
        if rest and rest != set(ACCELERATION):
            sensors = dict.fromkeys([*(stream.channels for stream in streams), ACCELERATION])
            wanted = "; ".join(", ".join(each) for each in sensors if rest.intersection(each))
            raise InputError(f"Send all the channels of a sensor together: {wanted}.")
        if not batch.samples:
            raise InputError("Send a list for each channel beside t_s.")
        counts = [stream.put(batch.t_s, batch.rows(stream.channels)) for stream in fed]
        taken = self._to_phone(batch, request) if rest else max(counts)
        return web.json_response({"taken": taken or 0, "in_use": taken is not None})

    def _to_phone(self, batch: Batch, request: web.Request) -> int | None:
        if not len(batch.t_s):  # how a page that shows the AED says that it is still open
            self._engine.phone.page_is_open()
            return 0
        # Scripts that give no name are told apart by their address, which others need not see.
        sender = batch.sender or f"{zlib.crc32(str(request.remote).encode()):x}"
        return self._engine.phone.put(replace(batch, sender=sender))
