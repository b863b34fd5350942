"""HTTP in and out: a request as an `Order`, and a value or a refusal as a response."""

from __future__ import annotations

import json
import re
from typing import Any

from python_multipart.multipart import parse_options_header
from starlette.requests import Request
from starlette.responses import Response

from peakpack.web.limits import Limits, RefusalError
from peakpack.web.order import Order, Part

_MOST_FILES, _MOST_FIELDS = 200, 1_000


def only_parameters(request: Request, *known: str) -> None:
    """An option in the address would otherwise be ignored in silence."""
    for name in request.query_params:
        if name not in known:
            raise RefusalError(
                400, f"{name[:60]!r} is not a parameter of this route. Options go in the body."
            )


async def read_order(request: Request, limits: Limits) -> Order:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind == "application/json":
        return Order(json=await request.body())
    if kind != "multipart/form-data":
        raise RefusalError(
            415, "send the Content-Type application/json, or files as multipart/form-data."
        )
    # The parser would pass over a last field that is cut short, and it may be a cap.
    boundary = parse_options_header(request.headers["content-type"])[1].get(b"boundary")
    if boundary and b"--" + boundary + b"--" not in await request.body():
        raise RefusalError(
            400, "the form is cut short: its closing boundary is missing. Send it again."
        )
    order = Order()
    async with request.form(
        max_files=_MOST_FILES, max_fields=_MOST_FIELDS, max_part_size=limits.upload_bytes
    ) as form:
        for field, value in form.multi_items():
            if isinstance(value, str):
                order.texts.append((field, value))
            elif value.filename or value.size:  # A form sends a file that was not chosen, too.
                path, mark, settings = (value.filename or "").partition("::")
                name = (re.split(r"[/\\]", path)[-1][:200] or field) + mark + settings
                order.parts.append(Part(field, name, await value.read()))
    return order


def json_response(value: Any, status: int = 200) -> Response:
    # In ASCII, since users' text may hold what UTF-8 cannot.
    return Response(json.dumps(value), status, media_type="application/json")


def refusal_response(refusal: RefusalError) -> Response:
    response = json_response(refusal.body(), refusal.status)
    response.headers.update(refusal.headers())
    return response
