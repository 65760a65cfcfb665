"""Where the three services are, and how each is reached: the token and HTTP proxies."""

import os
import re
from dataclasses import dataclass, field
from importlib.util import find_spec
from urllib.request import getproxies, proxy_bypass

import httpx

from sedlink.errors import InputError
from sedlink.link.settings import DEFAULT_PORTS, Role, is_loopback
from sedlink.model.notation import whole_number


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
            port = whole_number(port, "port", 1, 65535)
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
        token = (token or os.environ.get("SEDLINK_TOKEN") or "").lstrip(" ")
        if not re.fullmatch("[!-~]*", token):
            raise InputError(
                "the token holds a space, a line end or a character beyond ASCII, "
                "which a header cannot carry; check how it was copied"
            )
        return cls(urls, token or None)

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def shown(self, role: Role) -> str:
        """The address without any password, for messages."""
        return str(httpx.URL(self.urls[role]).copy_with(userinfo=b""))


def proxy_for(url: httpx.URL, socks_module: str) -> str | None:
    """The environment's HTTP or SOCKS proxy for `url`. Its loopback would not be ours."""
    proxies = getproxies()
    kind = url.scheme if url.scheme in proxies else "all"
    if kind not in proxies or is_loopback(url.host) or proxy_bypass(url.netloc.decode()):
        return None
    scheme, _, address = proxies[kind].rpartition("://")
    # Desktops write plain `socks`, which neither library reads.
    scheme = {"": "http", "socks": "socks5"}.get(scheme, scheme)
    if (scheme, socks_module) == ("socks5h", "socksio"):
        scheme = "socks5"  # httpx always lets the proxy look names up, and 0.27 knows only this.
    remedy = f"add {url.host} to NO_PROXY"
    if scheme not in ("http", "https", "socks5", "socks5h"):
        raise InputError(f"{kind.upper()}_PROXY must be an http or socks5 address; or {remedy}")
    if scheme.startswith("socks") and not find_spec(socks_module):
        raise InputError(
            f"{kind.upper()}_PROXY names a SOCKS proxy; "
            f"to use it, `pip install socksio python-socks`, or else {remedy}"
        )
    return f"{scheme}://{address}"


def _parse(text: str) -> httpx.URL:
    text = text.strip()
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
        raise InputError(f"{text!r} is not a service's address; write it as http://HOST:PORT")
    return url
