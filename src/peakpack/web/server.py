"""Listening: on loopback, or elsewhere behind a token."""

from __future__ import annotations

import os
import re
import socket
from collections.abc import Sequence

import uvicorn

from peakpack.errors import InputError
from peakpack.web.app import create_app
from peakpack.web.guards import is_loopback
from peakpack.web.limits import Limits

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,512}")
_MAKE_ONE = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'


class Server(uvicorn.Server):
    """Bound once it is made. `names` are those by which clients may call it."""

    def __init__(
        self, host: str, port: int, limits: Limits, token: str | None, names: Sequence[str] = ()
    ) -> None:
        host = host.strip("[]").lower()
        _check_token(token, [host, *names])
        self.app = create_app(limits, token, [host, *names])
        super().__init__(
            uvicorn.Config(
                self.app,
                log_level="warning",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=3,
            )
        )
        self._listener = _listen(host, port)
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        shown = f"[{shown}]" if ":" in shown else shown
        self.url = f"http://{shown}:{self._listener.getsockname()[1]}/"

    def serve_forever(self) -> None:
        self.run([self._listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # First, so that requests which wait for a solve get their answer and end.
        self.app.state.service.close()
        await super().shutdown(sockets)


def _check_token(token: str | None, hosts: Sequence[str]) -> None:
    if token is not None and not _TOKEN.fullmatch(token):
        raise InputError(f"the token must be 16 or more letters, digits or -._~+/=. {_MAKE_ONE}")
    if token is None and (outside := [host for host in hosts if not is_loopback(host)]):
        raise InputError(
            f"serving as {outside[0]!r} lets other computers in, so it needs a token. "
            f"Give --token, or set PEAKPACK_TOKEN. {_MAKE_ONE}"
        )


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=512)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}. Choose another --port or --host."
        ) from None
    # Connections inherit it. Without it, each answer on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
