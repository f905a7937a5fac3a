"""What every request passes before it reaches a route: token, origin and rate.

There are no cookies. A browser would send one to every port of the host, and on behalf of other
sites. A page is instead one self-contained file, opened with the token in its address.

A self-service station's card is shared by all who scan it, so there it opens only the desk. The
learner's other routes also take the key of the visit that has the turn.
"""

import asyncio
import hmac
import json
import logging
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

from aiohttp import web
from aiohttp.typedefs import Handler

from aed.console import limits
from aed.console.limits import RateLimit, RefusalError
from aed.console.pages import page
from aed.words import N_, words
from devices.errors import InputError

log = logging.getLogger(__name__)

PAGE = "page"  # the name of a route that takes the token from its address
PATIENCE_S = 0.2  # a script that polls in a tight loop is slowed, and only a flood is refused
IS_LEARNER = web.RequestKey("is_learner", bool)
VISITOR = "Visitor"  # the header with a visit's key
# Only with self-service stations: whether the one at this prefix holds the run of this visit.
HAS_TURN = web.AppKey[Callable[[str, str], bool]]("has_turn")
STILL_ADMITTED = web.RequestKey[Callable[[], bool]]("still_admitted")  # for a stream to ask
DESK_ROUTES = (
    "/practice", "/learner", "/api/practice", "/api/practice/earlier",
    "/my-progress", "/reminder.ics",
)  # fmt: skip
LEARNER_ROUTES = (
    "/learner", "/api/command", "/api/samples",
    "/api/learner", "/api/learner/events", "/api/learner/voice", "/api/learner/debrief",
    "/api/learner/tones", "/api/learner/shown", "/api/learner/leave", "/api/learner/check",
)  # fmt: skip
WRONG_TOKEN = N_(
    "The token is missing or wrong. Scan the QR code again, "
    "or send the header 'Authorization: Bearer TOKEN'."
)
NOT_FOR_LEARNERS = N_("That is for the instructor. A learner's token works the AED alone.")
NOT_YOUR_TURN = N_("It is not your turn at this station.")

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
REASONS = {
    404: "There is no such route. Try /api/state.",
    405: "Wrong method: POST to /api/command and /api/samples, and GET everything else.",
}


class Mounted(Protocol):
    """A station behind a guard."""

    learner_token: str

    @property
    def language(self) -> str: ...


def guarded_app(token: str, stations: Mapping[str, Mounted]) -> web.Application:
    """Make an application behind a token. `stations`, by their prefix, may be added to later."""
    app = web.Application(middlewares=[_explain_refusals, _Guard(token, stations).check])
    app.on_response_prepare.append(_add_headers)
    return app


async def raw_body(request: web.Request, max_bytes: int) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(limits.STALL_S):
            while len(body) <= max_bytes and (part := await request.content.readany()):
                body += part
    except TimeoutError:
        raise RefusalError(408, "The body did not arrive in time.") from None
    if len(body) > max_bytes:
        raise RefusalError(413, f"The body is longer than {max_bytes} bytes.")
    if not request[STILL_ADMITTED]() and not request.path.endswith(DESK_ROUTES):
        raise RefusalError(403, NOT_YOUR_TURN)  # it passed on while a slow body was on its way
    return bytes(body)


async def json_body(request: web.Request, max_bytes: int = limits.MAX_BODY_BYTES) -> object:
    """Read a body as JSON whatever its content type, since `curl -d` calls everything a form."""
    body = await raw_body(request, max_bytes)
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError('The body is not JSON. Send, for example, {"command": "pause"}.') from None


class _Guard:
    def __init__(self, token: str, stations: Mapping[str, Mounted]) -> None:
        self._token, self._stations = token, stations
        # One for each station and kind of caller, so that nobody can use up another's share.
        self._limits: dict[tuple[str, str, str], RateLimit] = {}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        prefix = "/".join(request.path.split("/")[:3])
        prefix = prefix if prefix in self._stations else ""
        station, route = self._stations.get(prefix), request.path.removeprefix(prefix)
        token = _token_of(request)
        is_instructor = _matches(token, self._token)
        request[IS_LEARNER] = bool(station and _matches(token, station.learner_token))
        has_turn = request.app.get(HAS_TURN) if request[IS_LEARNER] else None
        is_at_the_desk = has_turn is not None and route in DESK_ROUTES
        if not (
            is_instructor or is_at_the_desk or (request[IS_LEARNER] and route in LEARNER_ROUTES)
        ):
            await self._limit("", "stranger", "requests").admit()
            status, reason = (403, NOT_FOR_LEARNERS) if request[IS_LEARNER] else (401, WRONG_TOKEN)
            if not _is_page(request):
                raise RefusalError(status, reason)
            refusal = page("refused.html", station.language if station else _language(request))
            refusal.set_status(status)
            refusal.headers.update(HEADERS_BY_STATUS.get(status, {}))
            return refusal
        own_origin = f"{request.scheme}://{request.host}"
        if request.headers.get("Origin", own_origin) != own_origin:
            raise RefusalError(403, "Requests from another site's page are refused.")

        def is_still_admitted() -> bool:
            if station is None or not request[IS_LEARNER]:
                return True
            is_on = has_turn is None or has_turn(prefix, request.headers.get(VISITOR, ""))
            return is_on and _matches(token, station.learner_token)  # the card may be replaced

        request[STILL_ADMITTED] = is_still_admitted
        who = "instructor" if is_instructor else "learner" if is_still_admitted() else "visitor"
        if who == "visitor" and not is_at_the_desk:
            await self._limit("", "stranger", "requests").admit()
            raise RefusalError(403, NOT_YOUR_TURN)
        limit = partial(self._limit, prefix, who)
        if route == "/api/samples":
            size = min(request.content_length or limits.MAX_BATCH_BYTES, limits.MAX_BATCH_BYTES)
            await limit("batches").admit(1 + size / limits.BYTES_PER_TURN)
        else:
            await limit("commands" if request.method == "POST" else "requests").admit()
        return await handler(request)

    def _limit(self, prefix: str, who: str, what: str) -> RateLimit:
        if (prefix, who, what) not in self._limits:
            per_s, patience_s = {
                "requests": (limits.REQUESTS_PER_S, PATIENCE_S),
                "commands": (limits.COMMANDS_PER_S, 0.0),
                "batches": (limits.BATCHES_PER_S, PATIENCE_S),
            }[what]
            self._limits[prefix, who, what] = RateLimit(what, per_s, patience_s)
        return self._limits[prefix, who, what]


def _matches(given: str, token: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), token.encode())


def _is_page(request: web.Request) -> bool:
    return (request.match_info.route.name or "").endswith(PAGE)


def _language(request: web.Request) -> str:
    """The caller's first language. The pages ask for their own, and a script gets English."""
    code = re.match(r"[a-z]{2}\b", request.headers.get("Accept-Language", ""))
    return code[0] if code else "en"


def _token_of(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    return request.query.get("token", "") if _is_page(request) else ""


@web.middleware
async def _explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RefusalError as error:
        status, reason = error.status, str(error)
    except InputError as error:
        status, reason = 400, str(error)
    except web.HTTPError as error:
        status, reason = error.status, REASONS.get(error.status, error.reason)
    except ConnectionError:
        raise  # the client has gone
    except Exception as error:  # noqa: BLE001 - the rescue goes on, whatever fails here
        log.warning("The console failed at %r: %r", request.path, error)
        status, reason = 500, N_("The station failed to answer. Its log says why.")
    _ = words(_language(request))
    return web.json_response(
        {"error": _(reason)}, status=status, headers=HEADERS_BY_STATUS.get(status)
    )


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
