"""The application: the page, the API, their guard and their workers."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from importlib import resources
from pathlib import PurePath

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from peakpack import __version__
from peakpack.errors import InputError
from peakpack.web import work
from peakpack.web.guards import Guard
from peakpack.web.limits import Limits, RefusalError
from peakpack.web.messages import refusal_response
from peakpack.web.openapi import schemas
from peakpack.web.pool import Pool
from peakpack.web.routes import Service, router
from peakpack.web.tasks import Tasks
from peakpack.workers import release_memory

_STATIC_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TIDYING_SECONDS = 0.5


def create_app(limits: Limits, token: str | None = None, hosts: Collection[str] = ()) -> FastAPI:
    solvers = Pool(limits.workers, limits, work.load_solvers)
    clerks = Pool(limits.workers, limits, work.load_readers)
    service = Service(limits, solvers, clerks, Tasks(solvers, limits))
    app = FastAPI(
        title="peakpack",
        version=__version__,
        description="Plan movable electrical jobs for the lowest peak, with a proved gap.",
        # These two pages load scripts from elsewhere.
        docs_url=None,
        redoc_url=None,
        lifespan=_with_workers,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.include_router(router)
    _add_page(app)
    for kind in (RefusalError, InputError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, limits=limits, token=token, hosts=hosts)

    description = app.openapi()
    bearer = {"type": "http", "scheme": "bearer", "description": "If the server has a token."}
    description["components"] = {"schemas": schemas(), "securitySchemes": {"token": bearer}}
    description["security"] = [{"token": []}] if token else [{}, {"token": []}]
    return app


@asynccontextmanager
async def _with_workers(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service

    async def keep_tidy() -> None:
        while True:
            await asyncio.sleep(_TIDYING_SECONDS)
            service.tasks.tidy()
            release_memory()

    service.solvers.start()
    service.clerks.start()
    tidying = asyncio.create_task(keep_tidy())
    try:
        yield
    finally:
        tidying.cancel()
        service.close()


def _add_page(app: FastAPI) -> None:
    """Served from memory, so that no request's words come near a path."""
    static = {
        file.name: (file.read_bytes(), kind)
        for file in (resources.files("peakpack.web") / "static").iterdir()
        if (kind := _STATIC_TYPES.get(PurePath(file.name).suffix))
    }

    @app.get("/static/{name}", include_in_schema=False)
    async def static_file(name: str) -> Response:
        if name not in static:
            raise HTTPException(404)
        return Response(static[name][0], media_type=static[name][1])

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return await static_file("index.html")


async def _refuse(_: Request, error: Exception) -> Response:
    """Every refusal has the same shape, whoever raised it."""
    if isinstance(error, RefusalError):
        return refusal_response(error)
    if isinstance(error, HTTPException):
        hint = " /openapi.json lists the routes." * (error.status_code in (404, 405))
        message = f"{error.detail.removesuffix('.')}.{hint}"
        response = refusal_response(RefusalError(error.status_code, message))
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        error = InputError(f"the parameter {first['loc'][-1]!r} is wrong. {first['msg']}.")
    cause = error if isinstance(error, InputError) else "the request broke off."
    return refusal_response(RefusalError(400, cause))
