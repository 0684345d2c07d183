"""Who may look and acknowledge: this machine, or holders of the token, and never another web site."""

import hmac
import ipaddress
import os
import re
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from edge.errors import InputError
from edge.small_files import read_small_text
from edge.station import TOKEN_VARIABLE

MIN_TOKEN_CHARS = 16
_COOKIE_S = 365 * 24 * 3600  # a wall screen must come back by itself after a power cut
_OPEN_PATHS = ("/station.css", "/icon.svg")  # what the sign-in page needs
_SIGN_IN = Path(__file__).with_name("sign_in.html")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def read_token(token_file: Path | None, host: str, prefix: str = "--") -> str | None:
    """From the file or the environment, and fit for a page on `host`. `prefix` begins the options' names."""
    token = read_small_text(token_file, "token file").strip() if token_file else os.environ.get(TOKEN_VARIABLE) or None
    cure = f"make one with 'openssl rand -hex 16 > FILE' and give {prefix}token-file FILE"
    if token is None and not is_loopback(host):
        raise InputError(f"{prefix}host {host!r} lets other machines in, so it needs a token: {cure}")
    if token is not None and not re.fullmatch(rf"[!-~]{{{MIN_TOKEN_CHARS},256}}", token):
        raise InputError(f"a token has {MIN_TOKEN_CHARS} to 256 ASCII characters and no spaces: {cure}")
    return token


def guard(token: str | None) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Other web sites may not use this station.\n")
        if token is None:
            # Another site can point its own name at this machine, and would then pass for our origin.
            if not is_loopback(re.sub(r":\d+$", "", host).strip("[]")):
                raise web.HTTPForbidden(text="Without a token, this station answers only as localhost or 127.0.0.1.\n")
        elif request.path not in _OPEN_PATHS and (detour := await _sign_in(request, token)) is not None:
            return detour
        return await handler(request)

    return check


async def _sign_in(request: web.Request, token: str) -> web.Response | None:
    """None if the request may go on."""
    # The cookie is not the token itself, and stations with different tokens on one host keep theirs apart.
    name = "vigil-" + hmac.new(token.encode(), b"name", "sha256").hexdigest()[:8]
    ticket = hmac.new(token.encode(), b"ticket", "sha256").hexdigest()
    if request.method == "POST" and request.path == "/sign-out":
        response = web.Response(status=204)
        response.del_cookie(name)
        return response
    offered = request.query.get("token")
    if request.method == "POST" and request.content_type == "application/x-www-form-urlencoded":
        try:
            offered = str((await request.post()).get("token", "")).strip()
        except (ValueError, LookupError):
            offered = ""
    if offered is None and _same(request.cookies.get(name, ""), ticket):
        return None
    if offered is not None and _same(offered, token):
        response = web.Response(status=303, headers={"Location": "./"})
        response.set_cookie(name, ticket, max_age=_COOKIE_S, httponly=True, samesite="Lax")
        return response
    page = _SIGN_IN.read_text(encoding="utf-8")
    return web.Response(status=401, content_type="text/html", text=page if offered is None else _with_refusal(page))


def _with_refusal(page: str) -> str:
    return page.replace('role="alert" hidden', 'role="alert"')


def _same(offered: str, secret: str) -> bool:
    return offered.isascii() and hmac.compare_digest(offered, secret)
