"""The pages, each served as one file with its style and scripts inside."""

import base64
import hashlib
import re
from collections.abc import Hashable
from functools import cache
from importlib.resources import files

from aiohttp import web
from jinja2 import Environment, FunctionLoader

from aed.words import words

POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data:; style-src {style}; "
    "script-src {script}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
LINKS = {
    "style": r'<link rel="stylesheet" href="(.+?)">',
    "script": r'<script src="(.+?)"></script>',
}


def csv_response(text: str) -> web.Response:
    return web.Response(
        body=text.encode("utf-8-sig", errors="replace"),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": 'attachment; filename="results.csv"'},
    )


def paper_response(html: str) -> web.Response:
    """Return a page to be printed. It brings its own style, and may run no script."""
    policy = POLICY.format(style="'unsafe-inline'", script="'none'")
    return web.Response(
        text=html, content_type="text/html", headers={"Content-Security-Policy": policy}
    )


def page(name: str, language: str, **values: Hashable) -> web.Response:
    """Return a template of `static/` in a language. It is kept, so `values` must recur."""
    html, policy = _assemble(name, language, **values)
    return web.Response(
        text=html, content_type="text/html", headers={"Content-Security-Policy": policy}
    )


@cache
def _assemble(name: str, language: str, **values: Hashable) -> tuple[str, str]:
    """The page, and a policy under which no script or style but its own can run."""
    templates = Environment(loader=FunctionLoader(_read), autoescape=True)
    html = templates.get_template(name).render(_=words(language), language=language, **values)
    allowed: dict[str, list[str]] = {tag: [] for tag in LINKS}
    for tag, pattern in LINKS.items():
        for link in list(re.finditer(pattern, html)):
            text = _read(link[1])
            html = html.replace(link[0], f"<{tag}>{text}</{tag}>")
            digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
            allowed[tag].append(f"'sha256-{digest}'")
    return html, POLICY.format_map({tag: " ".join(hashes) for tag, hashes in allowed.items()})


def _read(name: str) -> str:
    return (files("aed.console") / "static" / name).read_text(encoding="utf-8")
