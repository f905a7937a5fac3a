"""The instructor's routes for who is due, and for each learner's progress."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from aiohttp import web

from aed.console.classroom.course import Course
from aed.console.guard import PAGE, json_body
from aed.console.pages import csv_response, paper_response
from aed.console.stream import Document
from aed.session.register.cohort import Cohort
from aed.session.register.due import DueList, Renewal, set_interval
from aed.session.register.progress import Progress, find_learner
from aed.words import words
from devices.errors import AedError

PATIENCE_S = 0.5  # of judging in one listing
PATIENCE_IN_A_RUN_S = 0.05  # judging takes the processor from the stations
LOOK_EVERY_S = 5.0
BREATHER_S = 0.1


class DueRoutes:
    """They cover the whole register, and not only the class that is being held."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._one_listing = asyncio.Lock()  # or two pages would both judge the same runs

    def add_to(self, app: web.Application) -> None:
        app.cleanup_ctx.append(self._in_the_background)
        app.add_routes(
            [
                web.get("/api/due", self._list),
                web.post("/api/due", self._set_interval),
                web.get("/api/due.csv", self._list_csv),
                web.get("/progress", self._page, name=f"learners_progress_{PAGE}"),
                web.get("/api/progress.csv", self._progress_csv),
                web.get("/api/progress.ics", self._reminder),
            ]
        )

    async def _in_the_background(self, app: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._keep_judged())
        yield
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)

    async def _keep_judged(self) -> None:
        """A ward's runs are judged between visits, or a month of them would wait for the list."""
        settled_at, wait_s = None, LOOK_EVERY_S
        while True:
            await asyncio.sleep(wait_s)
            changes, wait_s = self._course.changes, LOOK_EVERY_S
            is_a_ward = self._course.cohort.kind == "self_service"
            if is_a_ward and changes != settled_at and not self._is_in_a_run:
                with suppress(AedError):
                    if (await self._listed(PATIENCE_S)).unchecked:
                        wait_s = BREATHER_S
                    else:
                        settled_at = changes

    @property
    def _is_in_a_run(self) -> bool:
        stations = self._course.stations
        return any(each.progress and each.progress.stage == "running" for each in stations)

    async def _list(self, request: web.Request) -> web.Response:
        listed = await self._listed(PATIENCE_IN_A_RUN_S if self._is_in_a_run else PATIENCE_S)
        return web.json_response(await asyncio.to_thread(_list_json, listed, self._course.cohort))

    async def _set_interval(self, request: web.Request) -> web.Response:
        body = await json_body(request)
        days = body.get("every_days") if isinstance(body, dict) else None
        await asyncio.to_thread(set_interval, self._course.held.register, days)
        return await self._list(request)

    async def _list_csv(self, request: web.Request) -> web.Response:
        listed = await self._listed(math.inf)  # a file cannot be put right later
        return csv_response(await asyncio.to_thread(listed.csv))

    async def _page(self, request: web.Request) -> web.Response:
        return paper_response(await self._of_one(request, Progress.html))

    async def _progress_csv(self, request: web.Request) -> web.Response:
        return csv_response(await self._of_one(request, Progress.csv))

    async def _reminder(self, request: web.Request) -> web.Response:
        return web.Response(
            text=await self._of_one(request, Progress.reminder_ics),
            content_type="text/calendar",
            headers={"Content-Disposition": 'attachment; filename="reminder.ics"'},
        )

    async def _listed(self, patience_s: float) -> DueList:
        register, language = self._course.held.register, self._course.words.language
        async with self._one_listing:
            return await asyncio.to_thread(DueList.of, register, language, patience_s=patience_s)

    async def _of_one(self, request: web.Request, write: Callable[[Progress], str]) -> str:
        register, language = self._course.held.register, self._course.words.language

        def written() -> str:
            learner = find_learner(register, request.query.get("learner", ""))
            return write(Progress.of(register, learner.id, language))

        return await asyncio.to_thread(written)


def _list_json(listed: DueList, cohort: Cohort) -> Document:
    _, on_the_roster = words(listed.language), {each.id for each in cohort.roster}
    # Only a ward's list decides who is due. A course's leaver stays due, with their attempts.
    removable = on_the_roster if cohort.kind == "self_service" else set()
    checking = _(
        "Saved runs are being judged. The dimmed rows may still change: {count} left.",
        count=len(listed.unchecked),
    )

    def is_unknown(renewal: Renewal) -> bool:
        """With no earlier verdict to go by, it would be untrue to say that they have not passed."""
        return renewal.passed is None and renewal.learner.id in listed.unchecked

    def summary(renewals: list[Renewal]) -> str:
        return "" if any(map(is_unknown, renewals)) else listed.summary(renewals)

    def learner_json(renewal: Renewal) -> Document:
        id, row = renewal.learner.id, renewal.to_row(_)
        if is_unknown(renewal):
            row |= {"status": "not_judged", "status_text": _("Not judged yet")}
        return row | {
            "last_pass_text": _.date(row["last_pass"]) if row["last_pass"] else "",
            "due_text": _.date(row["due"]) if row["due"] else "",
            "is_due": renewal.is_due,
            "is_checked": id not in listed.unchecked,
            "can_remove": id in removable,
            "strike_out": _striking_out(renewal, cohort),
        }

    return {
        "checking": checking if listed.unchecked else "",
        "every_days": listed.every_days,
        "summary": summary(listed.renewals),
        "groups": [
            {
                "heading": heading,
                "summary": summary(members),
                "learners": [*map(learner_json, members)],
            }
            for heading, members in listed.groups()
        ],
    }


def _striking_out(renewal: Renewal, cohort: Cohort) -> Document | None:
    """The action that strikes out a last pass. It can reach only those of the present class."""
    passed = renewal.passed
    if passed is None or passed.class_id != cohort.id:
        return None
    return {
        "action": "void",
        "session": passed.session,
        "station": passed.station,
        "learner_id": passed.learner_id,
    }
