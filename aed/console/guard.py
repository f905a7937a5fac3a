"""What every request passes before it reaches a route: token, origin and rate.

There are no cookies. A browser would send one to every port of the host, and on behalf of other
sites. A page is instead one self-contained file, opened with the token in its address.
"""

import asyncio
import hmac
import json
import logging

from aiohttp import web
from aiohttp.typedefs import Handler

from aed.console import limits
from aed.console.limits import RateLimit, RefusalError
from devices.errors import InputError

log = logging.getLogger(__name__)

PAGE = "page"  # the name of a route that takes the token from its address
PATIENCE_S = 0.2  # a script that polls in a tight loop is slowed, and only a flood is refused

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
REASONS = {
    404: "There is no such route. Try /api/state.",
    405: "Wrong method: POST to /api/command, and GET everything else.",
    413: f"The body is longer than {limits.MAX_BODY_BYTES} bytes.",
}


def guarded_app(token: str) -> web.Application:
    app = web.Application(
        middlewares=[_explain_refusals, _Guard(token).check], client_max_size=limits.MAX_BODY_BYTES
    )
    app.on_response_prepare.append(_add_headers)
    return app


async def json_body(request: web.Request) -> object:
    """Whatever its content type, since `curl -d` calls everything a form."""
    try:
        async with asyncio.timeout(limits.STALL_S):
            return json.loads(await request.read())
    except TimeoutError:
        raise RefusalError(408, "The body did not arrive in time.") from None
    except (ValueError, RecursionError):
        raise InputError('The body is not JSON. Send, for example, {"command": "pause"}.') from None


class _Guard:
    def __init__(self, token: str) -> None:
        self._token = token.encode()
        # Apart, so that those without the token cannot use up the instructor's share.
        self._holders = RateLimit("requests", limits.REQUESTS_PER_S, PATIENCE_S)
        self._strangers = RateLimit("requests", limits.REQUESTS_PER_S, PATIENCE_S)
        self._commands = RateLimit("commands", limits.COMMANDS_PER_S)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not hmac.compare_digest(_token_of(request).encode(errors="replace"), self._token):
            await self._strangers.admit()
            raise RefusalError(
                401,
                "The token is missing or wrong. Scan the QR code again, "
                "or send the header 'Authorization: Bearer TOKEN'.",
            )
        own_origin = f"http://{request.host}"
        if request.headers.get("Origin", own_origin) != own_origin:
            raise RefusalError(403, "Requests from another site's page are refused.")
        await (self._commands if request.method == "POST" else self._holders).admit()
        return await handler(request)


def _token_of(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    is_page = (request.match_info.route.name or "").endswith(PAGE)
    return request.query.get("token", "") if is_page else ""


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
        status, reason = 500, "The station failed to answer. Its log says why."
    return web.json_response(
        {"error": reason}, status=status, headers=HEADERS_BY_STATUS.get(status)
    )


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
