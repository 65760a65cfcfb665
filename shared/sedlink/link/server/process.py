"""Running one service as a process."""

import errno
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import uvicorn
from fastapi import FastAPI

from sedlink.errors import InputError
from sedlink.link.certificates import tls_context
from sedlink.link.server.database import DataError
from sedlink.link.settings import (
    DEFAULT_PORTS,
    EXIT_BAD_DATA,
    EXIT_BAD_SETTING,
    EXIT_PORT_TAKEN,
    Role,
    ServiceSettings,
    load_settings,
)

log = logging.getLogger("sedlink")


def run_service(role: Role, create_app: Callable[[ServiceSettings], FastAPI]) -> None:
    """Serve until a signal comes. If that cannot start, exit with one line that says why."""
    try:
        settings = load_settings()
        for url in settings.encoder_url, settings.proxy_url, settings.decoder_url:
            tls_context(url)
    except InputError as error:
        abort(role, EXIT_BAD_SETTING, str(error))
    port = settings.port or DEFAULT_PORTS[role]
    listener = _listen(role, settings.host, port)
    try:
        app = create_app(settings)
    except DataError as error:
        abort(role, EXIT_BAD_DATA, str(error))

    logging.basicConfig(format=f"%(asctime)s {role} %(levelname)s %(message)s")
    log.setLevel(settings.log_level.upper())
    # A ping that times out is reported as the break that it causes.
    logging.getLogger("websockets").setLevel(logging.CRITICAL)
    # curl --http2 and Java offer an upgrade with every request, and do well without.
    logging.getLogger("uvicorn.error").addFilter(
        lambda line: "upgrade request" not in str(line.msg)
    )
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        proxy_headers=False,
        http="h11",  # httptools drops the body of a request that offers an upgrade.
        ws="websockets-sansio",
        ws_max_size=settings.max_message_bytes,
        ws_per_message_deflate=False,
        ws_ping_interval=2 * settings.stall_timeout_s,
        ws_ping_timeout=6 * settings.stall_timeout_s,
        timeout_graceful_shutdown=1,
    )
    gc.freeze()  # What is imported stays, so collections need not visit it.
    # uvicorn raises the signal again after its shutdown, and a requested stop is no failure.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    gc.freeze()  # Python would spend half a second collecting Numba's objects as it exits.


def _listen(role: Role, host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            remedy = "stop the program that has it, or choose another --port"
            abort(role, EXIT_PORT_TAKEN, f"port {port} on {host} is taken; {remedy}")
        abort(role, EXIT_BAD_SETTING, f"cannot listen on {host} port {port}: {error.strerror}")


def abort(role: Role, code: int, reason: str) -> NoReturn:
    """End the process from any thread. Nothing is lost, as after any crash."""
    with suppress(OSError):
        print(f"sedlink {role}: {reason}", file=sys.stderr, flush=True)
    os._exit(code)
