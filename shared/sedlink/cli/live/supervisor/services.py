"""The three services on three consecutive ports."""

import errno
import os
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Self

import httpx

from sedlink.cli.live.supervisor.child import Child, ChildError
from sedlink.errors import InputError
from sedlink.link.settings import (
    DEFAULT_PORTS,
    EXIT_BAD_SETTING,
    EXIT_PORT_TAKEN,
    MODULES,
    Role,
    load_settings,
)
from sedlink.model.catalogue import CODES, SHIPPED
from sedlink.model.installed import VARIABLE, find_codes

POLL_S = 0.1


class Supervisor:
    """`start` the services, then call `revive` every `POLL_S`. Leaving the `with` ends them."""

    def __init__(
        self,
        port: int,
        data: Path | None,
        host: str | None,
        report: Callable[[str], None],
        log: IO[bytes] | None = None,
    ) -> None:
        given = {name: value for name, value in {"data": data, "host": host}.items() if value}
        try:
            self.settings = load_settings(**given)
        except InputError as error:
            raise ChildError(str(error), EXIT_BAD_SETTING) from None
        self._report = report
        self._log = log
        self._children: list[Child] = []
        self._files = ExitStack()
        self._ports: dict[Role, int] = {
            role: port + default - DEFAULT_PORTS["encoder"]
            for role, default in DEFAULT_PORTS.items()
        }
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(
            self.settings.host, self.settings.host
        )
        self.urls: dict[Role, str] = {
            role: str(httpx.URL(scheme="http", host=reachable, port=number))
            for role, number in self._ports.items()
        }
        self._env = (
            os.environ
            | {"SEDLINK_HOST": self.settings.host, "SEDLINK_DATA": str(self.settings.data)}
            | {f"SEDLINK_{role.upper()}_URL": url for role, url in self.urls.items()}
        )

    def start(self) -> None:
        """Returns once all three are healthy."""
        self._hand_codes_on()
        for role, port in self._ports.items():
            self.add(role, [MODULES[role]], SEDLINK_PORT=str(port))
        with httpx.Client(trust_env=False) as http:
            for url in self.urls.values():
                while not _healthy(http, url):
                    self.revive()
                    time.sleep(POLL_S)

    def add(
        self, name: str, arguments: Sequence[str], *, finite: bool = False, **variables: str
    ) -> None:
        self._children.append(
            Child(name, arguments, self._env | variables, self._log, finite=finite)
        )

    def revive(self) -> None:
        for child in self._children:
            child.revive(self._report)

    def directions(self) -> list[tuple[str, str]]:
        """What a newcomer can do next, and how."""
        curl = 'curl -H "Authorization: Bearer $SEDLINK_TOKEN"' if self.settings.token else "curl"
        route = "/v1/links/default/bits"
        return [
            ("Live page", f"{self.urls['proxy']}/"),
            ("Post bits", f"{curl} -d 1011 {self.urls['encoder']}{route}"),
            ("Read them", f"{curl} '{self.urls['decoder']}{route}?min=4&wait=9'"),
        ]

    def __enter__(self) -> Self:
        for role, port in self._ports.items():
            _check_free(self.settings.host, port, role)
        return self

    def __exit__(self, *_: object) -> None:
        # One by one from the encoder on, so that none has to report the loss of the next.
        for child in self._children:
            child.stop()
        self._files.close()

    def _hand_codes_on(self) -> None:
        """Those that a program has registered, of which its children know nothing."""
        for name in CODES.keys() - SHIPPED.keys() - find_codes().keys():
            from sedlink.codes.belief.rule import PackedCode

            if packed := PackedCode.of(name):
                folder = Path(self._files.enter_context(TemporaryDirectory()))
                (folder / "code.pickle").write_bytes(packed.row)
                self._env[VARIABLE] = f"{self._env.get(VARIABLE, '')},{name}={folder}/code.pickle"


def _check_free(host: str, port: int, role: Role) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ChildError(
                f"port {port}, which the {role} needs, is taken; stop the program that holds it, "
                "or give --port the first of three free ports",
                EXIT_PORT_TAKEN,
            ) from None
        raise ChildError(
            f"cannot listen on {host} port {port} ({error.strerror}); change --host or --port",
            EXIT_BAD_SETTING,
        ) from None


def _healthy(http: httpx.Client, url: str) -> bool:
    try:
        return http.get(f"{url}/healthz").is_success
    except httpx.TransportError:
        return False
