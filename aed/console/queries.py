"""The choices that a request makes in its address. None of them is ever a path."""

import math

from aiohttp import web

from devices.errors import InputError, suggest

CLASS_HOURS = 12.0
MAX_HOURS = 87_600
RUNS = ("present", "last")


def hours_of(request: web.Request) -> float:
    """How far back results go."""
    try:
        hours = float(request.query.get("hours", CLASS_HOURS))
    except ValueError:
        hours = math.nan
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"hours must be a number above 0, and at most {MAX_HOURS}.")
    return hours


def wants_last_run(request: web.Request) -> bool:
    """The last run that has ended, rather than the present one."""
    run = request.query.get("run", "present")
    if run not in RUNS:
        raise InputError(f"run: unknown value {run[:40]!r}. {suggest(run, RUNS)}")
    return run == "last"
