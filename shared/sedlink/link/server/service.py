"""What makes a FastAPI app one of the three services: guards, health, metrics and errors."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Response
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry
from prometheus_client import generate_latest as render_metrics
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from sedlink.codes.warmup import start_warming_up
from sedlink.link.schemas import Problem
from sedlink.link.server.database import StorageError
from sedlink.link.server.guards import Guard
from sedlink.link.server.metrics import of_process
from sedlink.link.server.process import abort
from sedlink.link.server.refusals import Refusal, answer_refusals
from sedlink.link.server.registry import Link, Registry
from sedlink.link.settings import DEFAULT_PORTS, EXIT_BAD_DATA, EXIT_NO_KERNEL, Role

log = logging.getLogger("sedlink")

# A browser cannot send the token to open a page. These hold nothing about any link.
PUBLIC_PATHS = ("/healthz", "/docs", "/openapi.json")
DOCS_FILES = "/docs/static"


def create_service(
    role: Role,
    links: Registry[Link],
    measure: Callable[[Mapping[str, Link]], Iterable[Metric]],
    is_static: Callable[[str], bool] = lambda path: False,
) -> FastAPI:
    """An app that lacks only its own routes. Static paths need no token."""
    settings, compiled = links.settings, links.compiled

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            try:
                await stack.enter_async_context(links.running())
            except StorageError as error:
                abort(role, EXIT_BAD_DATA, str(error))
            except (ValueError, TypeError, LookupError) as error:
                abort(role, EXIT_BAD_DATA, str(links.database.damaged(error)))
            port = settings.port or DEFAULT_PORTS[role]
            log.info("listening on %s port %d, data in %s", settings.host, port, settings.data)
            # A daemon, so that a signal need not wait for the compiler.
            loop = asyncio.get_running_loop()
            threading.Thread(target=_compile, args=(role, loop, compiled), daemon=True).start()
            yield

    def is_public(path: str) -> bool:
        return path in PUBLIC_PATHS or path.startswith(f"{DOCS_FILES}/") or is_static(path)

    app = FastAPIOffline(
        title=f"sedlink {role}",
        version=version("sedlink"),
        lifespan=lifespan,
        redoc_url=None,
        static_url=DOCS_FILES,
        swagger_ui_parameters={"validatorUrl": None},
        responses={"4XX": {"model": Problem}, 507: {"model": Problem}},
    )
    app.state.role = role
    app.state.settings = settings
    app.state.links = links
    app.add_middleware(Guard, settings, is_public)
    if settings.allowed_origins:
        # Outside the guard: a preflight has no token, and a page should be able to read a 401.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Retry-After", "X-Total-Bytes"],
        )
    if settings.token:
        _declare_token(app)
    answer_refusals(app)

    registry = CollectorRegistry()
    registry.register(_ReadOnScrape(of_process))
    registry.register(_ReadOnScrape(lambda: measure(links.by_id)))

    @app.get("/healthz", responses={503: {"model": Problem}})
    async def health() -> dict[str, str]:
        """Succeeds once the service can carry a link."""
        if not compiled.is_set():
            raise Refusal(503, "loading the kernel; try again shortly", {"Retry-After": "1"})
        return {"status": "ok", "service": role, "version": app.version}

    @app.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    async def metrics() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(render_metrics(registry), media_type=CONTENT_TYPE_LATEST)

    return app


def _declare_token(app: FastAPI) -> None:
    """Gives /docs its Authorize button."""
    describe = app.openapi

    def openapi() -> dict[str, Any]:
        schema = describe()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return schema | {"security": [{"token": []}]}

    app.openapi = openapi  # type: ignore[method-assign]


def _compile(role: Role, loop: asyncio.AbstractEventLoop, compiled: asyncio.Event) -> None:
    try:
        start_warming_up()
    except Exception as error:
        log.debug("the compiler failed", exc_info=True)
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        remedy = "SEDLINK_LOG_LEVEL=debug shows where"
        abort(role, EXIT_NO_KERNEL, f"cannot compile the kernel ({cause:.300}); {remedy}")
    with suppress(RuntimeError):  # The loop is closed if the service was stopped meanwhile.
        loop.call_soon_threadsafe(compiled.set)


class _ReadOnScrape(Collector):
    """Metrics are read off the links when asked for, so a tick pays nothing for them."""

    def __init__(self, measure: Callable[[], Iterable[Metric]]) -> None:
        self._measure = measure

    def collect(self) -> Iterable[Metric]:
        return self._measure()
