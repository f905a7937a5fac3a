"""The instructor's routes for who is due, and for each learner's progress."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from aed.console.classroom.course import Course
from aed.console.guard import PAGE, json_body
from aed.console.pages import csv_response, paper_response
from aed.console.stream import Document
from aed.session.register.cohort import Cohort
from aed.session.register.due import DueList, Renewal, set_interval
from aed.session.register.progress import Progress, find_learner
from aed.words import Words, words

T = TypeVar("T")


class DueRoutes:
    """They cover the whole register, and not only the class that is being held."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._one_listing = asyncio.Lock()  # or two pages would both judge the same runs

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/due", self._list),
            web.post("/api/due", self._set_interval),
            web.get("/api/due.csv", self._list_csv),
            web.get("/progress", self._page, name=f"learners_progress_{PAGE}"),
            web.get("/api/progress.csv", self._progress_csv),
            web.get("/api/progress.ics", self._reminder),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        cohort = self._course.cohort
        return web.json_response(await self._of_all(lambda listed: _list_json(listed, cohort)))

    async def _set_interval(self, request: web.Request) -> web.Response:
        body = await json_body(request)
        days = body.get("every_days") if isinstance(body, dict) else None
        await asyncio.to_thread(set_interval, self._course.held.register, days)
        return await self._list(request)

    async def _list_csv(self, request: web.Request) -> web.Response:
        return csv_response(await self._of_all(DueList.csv))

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

    async def _of_all(self, write: Callable[[DueList], T]) -> T:
        register, language = self._course.held.register, self._course.words.language
        async with self._one_listing:
            return await asyncio.to_thread(lambda: write(DueList.of(register, language)))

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
    return {
        "every_days": listed.every_days,
        "summary": listed.summary(),
        "groups": [
            {
                "heading": heading,
                "summary": listed.summary(members),
                "learners": [
                    _learner_json(each, _) | {"can_remove": each.learner.id in removable}
                    for each in members
                ],
            }
            for heading, members in listed.groups()
        ],
    }


def _learner_json(renewal: Renewal, _: Words) -> Document:
    row = renewal.to_row(_)
    dates = {f"{key}_text": _.date(row[key]) if row[key] else "" for key in ("last_pass", "due")}
    return row | dates | {"is_due": renewal.is_due}
