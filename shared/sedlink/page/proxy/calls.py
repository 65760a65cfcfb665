"""HTTP calls from the proxy to the two ends, on the page's behalf."""

from typing import Any, Literal

import httpx

from sedlink.link.certificates import tls_context
from sedlink.link.protocol.peers import describe_break
from sedlink.link.server.refusals import Refusal
from sedlink.link.settings import ServiceSettings

End = Literal["encoder", "decoder"]

# Longer than any wait that the page or the race asks for.
TIMEOUT_S = 45


def url_of(end: End, settings: ServiceSettings) -> str:
    return settings.encoder_url if end == "encoder" else settings.decoder_url


async def call(
    end: End, settings: ServiceSettings, method: str, path: str, **request: Any
) -> httpx.Response:
    """The end's answer, whatever its status. Raises a 503 if there is none."""
    url = url_of(end, settings)
    try:
        async with httpx.AsyncClient(
            headers=settings.auth_headers,
            timeout=TIMEOUT_S,
            trust_env=False,
            verify=tls_context(url),
        ) as client:
            return await client.request(method, url + path, **request)
    except httpx.HTTPError as error:
        raise Refusal(503, f"{describe_break(end, url, error)}; start it and try again") from None
