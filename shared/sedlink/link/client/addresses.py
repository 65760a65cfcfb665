"""Where the three services are, and how to be let in."""

import os
from dataclasses import dataclass, field
from urllib.parse import quote

import httpx

from sedlink.errors import InputError
from sedlink.link.settings import DEFAULT_PORTS, Role

LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Addresses:
    urls: dict[Role, str]
    token: str | None = field(repr=False)

    @classmethod
    def find(
        cls, given: dict[Role, str | None], port: int | None, token: str | None
    ) -> "Addresses":
        """Arguments come first, then `SEDLINK_*` variables, then the ports after the encoder's."""
        if port is not None:
            given = given | {"encoder": given["encoder"] or f"http://127.0.0.1:{port}"}
        if not given["encoder"]:
            given = {
                role: url or os.environ.get(f"SEDLINK_{role.upper()}_URL")
                for role, url in given.items()
            }
        first_port = DEFAULT_PORTS["encoder"]
        encoder = _parse(given["encoder"] or f"http://127.0.0.1:{first_port}")
        urls = {}
        for role, url in given.items():
            offset = DEFAULT_PORTS[role] - first_port
            beside = encoder.copy_with(port=encoder.port + offset) if encoder.port else encoder
            urls[role] = str(_parse(url) if url else beside).rstrip("/")
        token = token or os.environ.get("SEDLINK_TOKEN") or None
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("the token must be printable ASCII, since it goes into a header")
        return cls(urls, token)

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    @property
    def local(self) -> bool:
        """Whether to bypass HTTP_PROXY, whose own loopback is not ours."""
        return all(httpx.URL(url).host in LOOPBACK for url in self.urls.values())


def link_path(link: str, route: str = "") -> str:
    if not link or "/" in link or link.startswith("."):
        raise InputError(f"{link!r} cannot name a link; use letters, digits, '_', '.' and '-'")
    return f"/v1/links/{quote(link, safe='')}{route}"


def _parse(text: str) -> httpx.URL:
    text = text.strip()
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise InputError(f"{text!r} is not a service's address; write it as http://HOST:PORT")
    return url
