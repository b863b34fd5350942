"""Who may ask, and for how much. Every request passes here before anything reads it."""

from __future__ import annotations

import asyncio
import gc
import ipaddress
import re
import secrets
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakpack.web.limits import MB, UPLOADS_AT_ONCE, Limits, RefusalError, busy, megabytes
from peakpack.web.messages import refusal_response

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
_SILENT_SECONDS = 30
_HEADERS = {
    # The report, which the page shows, carries its own styles.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" if address is None else address.is_loopback


class Guard:
    """`hosts` are names that the server answers to, beside loopback's."""

    def __init__(
        self, app: ASGIApp, limits: Limits, token: str | None, hosts: Collection[str]
    ) -> None:
        self._app, self._limits, self._token = app, limits, token
        self._hosts = {host.lower() for host in hosts}
        self._held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        size, complete = 0, False

        async def counted() -> Message:
            nonlocal size, complete
            try:
                async with asyncio.timeout(None if complete else _SILENT_SECONDS):
                    message = await receive()
            except TimeoutError:
                raise RefusalError(408, "the request's body stopped arriving.") from None
            complete = not message.get("more_body")
            arrived = len(message.get("body", b""))
            size, self._held = size + arrived, self._held + arrived
            if arrived:
                self._check_size(size)
                if self._held > UPLOADS_AT_ONCE * self._limits.upload_bytes:
                    raise busy("too much is being uploaded at once")
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            self._admit(scope["path"], Headers(scope=scope))
        except RefusalError as refusal:
            await refusal_response(refusal)(scope, receive, marked)
            return
        try:
            await self._app(scope, counted, marked)
        finally:
            self._held -= size
            if size > MB:  # A refusal's traceback holds the body in a cycle.
                asyncio.get_running_loop().call_soon(gc.collect)

    def _admit(self, path: str, headers: Headers) -> None:
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            raise RefusalError(
                400,
                "the Host header does not name this server. Use the address that it printed, "
                "or start it with --allow-host NAME.",
            )
        origin = headers.get("origin")
        is_page = path == "/" or path.startswith("/static/")
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_page
        if is_foreign or (origin is not None and origin.lower() not in _origins(host)):
            raise RefusalError(403, "the request comes from a page of another Origin.")
        # The page holds no data, and must load in order to ask for the token.
        if self._token and not is_page:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = secrets.compare_digest(given.strip().encode(), self._token.encode())
            if scheme.lower() != "bearer" or not matches:
                raise RefusalError(
                    401, "send this server's token as 'Authorization: Bearer TOKEN'."
                )
        length = headers.get("content-length", "")
        if length.isdecimal():
            self._check_size(int(length[:30]))

    def _is_ours(self, host: str) -> bool:
        if not (found := _HOST.fullmatch(host)):
            return False
        name = found[1] or found[2]
        # Only a name can be rebound to this machine, and a token means that it has other addresses.
        return is_loopback(name) or name in self._hosts or bool(self._token and _address(name))

    def _check_size(self, size: int) -> None:
        if size > (most := self._limits.upload_bytes):
            raise RefusalError(
                413,
                f"the request holds over {megabytes(most)}, this server's limit. "
                "Send less, use the command, or start the server with a higher --max-upload.",
            )


def _origins(host: str) -> tuple[str, str]:
    return f"http://{host}", f"https://{host}"
