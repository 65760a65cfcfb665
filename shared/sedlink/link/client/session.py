"""One request with its retries, as a plan that does no I/O.

A plan is a generator. It yields a request, and gets back the response or the error in its
place; or it yields a number of seconds to sleep.
"""

import json
import logging
from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import httpx

from sedlink.link.certificates import tls_context
from sedlink.link.client.addresses import Addresses, proxy_for
from sedlink.link.client.arguments import as_json
from sedlink.link.client.failures import RefusedError
from sedlink.link.client.outage import LONGEST_PAUSE_S, Outage
from sedlink.link.settings import Role

log = logging.getLogger("sedlink.client")

T = TypeVar("T")
Outcome = httpx.Response | httpx.TransportError | None
Plan = Generator[httpx.Request | float, Outcome, T]

# A body that stalled on its way, a service that is starting, or a gateway whose service is away.
NOT_NOW = (408, 502, 503, 504)
QUEUE_FULL = 429


class Answer(NamedTuple):
    """`repeated` is true if an earlier attempt may have been carried out, its answer lost."""

    response: httpx.Response
    repeated: bool

    def accepted(self) -> httpx.Response:
        if not self.response.is_success:
            raise refusal(self.response.status_code, self.response.content)
        return self.response


class Session:
    """What both clients are given.

    The encoder is at `encoder_url`, or on `port` of this machine, and the proxy and the decoder
    on the next two ports unless their addresses are given. With neither, `SEDLINK_ENCODER_URL`,
    `SEDLINK_PROXY_URL` and `SEDLINK_DECODER_URL` apply. `token` defaults to `SEDLINK_TOKEN`.

    An attempt that is silent for `timeout_s` is dropped. A call is repeated until its service has
    been away for `patience_s`, which may be `math.inf`.
    """

    def __init__(
        self,
        encoder_url: str | None = None,
        decoder_url: str | None = None,
        proxy_url: str | None = None,
        *,
        port: int | None = None,
        token: str | None = None,
        timeout_s: float = 30.0,
        patience_s: float = 60.0,
    ) -> None:
        self.addresses = Addresses.find(
            {"encoder": encoder_url, "proxy": proxy_url, "decoder": decoder_url}, port, token
        )
        self.timeout_s = float(timeout_s)
        self.patience_s = float(patience_s)
        self._pools: dict[tuple[str, bytes], Any] = {}

    def _pool(self, url: httpx.URL, kind: type[T]) -> T:
        """The connections to one service. Each may need a different way there."""
        origin = url.scheme, url.netloc
        if origin not in self._pools:
            way = {"proxy": proxy_for(url, "socksio"), "verify": tls_context(str(url))}
            self._pools[origin] = kind(**way, trust_env=False)  # type: ignore[call-arg]
        pool: T = self._pools[origin]
        return pool

    def _outage(self, role: Role) -> Outage:
        return Outage(f"the {role} at {self.addresses.shown(role)}", self.patience_s)


def ask(
    session: Session,
    role: Role,
    method: str,
    path: str,
    *,
    query: dict[str, Any] | None = None,
    body: object = None,
    content: bytes | None = None,
    key: str | None = None,
    wait_when_full: bool = False,
) -> Plan[Answer]:
    """Repeat a request until the service answers it. The request must be safe to repeat."""
    query = {name: as_json(item, name) for name, item in (query or {}).items() if item is not None}
    timeout = httpx.Timeout(session.timeout_s, read=session.timeout_s + query.get("wait", 0))
    request = httpx.Request(
        method,
        session.addresses.urls[role] + path,
        params=query,
        json=as_json(body, "the body"),
        content=content,
        headers=session.addresses.headers | ({"Idempotency-Key": key} if key else {}),
        extensions={"timeout": timeout.as_dict()},
    )
    outage = session._outage(role)
    repeated = False
    while True:
        outcome = yield request
        if not isinstance(outcome, httpx.Response):
            repeated = repeated or not isinstance(outcome, httpx.ConnectError)
            yield outage.pause_s(outcome)
        elif outcome.status_code in NOT_NOW:
            repeated = True
            yield outage.pause_s(refusal(outcome.status_code, outcome.content))
        elif outcome.status_code == QUEUE_FULL and wait_when_full:
            outage.end()
            log.info("the queue is full; waiting for room")
            asked = outcome.headers.get("Retry-After", "")
            yield float(asked) if asked.isdecimal() else LONGEST_PAUSE_S
        else:
            return Answer(outcome, repeated)


def call(
    session: Session, role: Role, method: str, path: str, **request: Any
) -> Plan[httpx.Response]:
    """Like `ask`, but a refusal raises."""
    return (yield from ask(session, role, method, path, **request)).accepted()


def refusal(status: int, body: bytes | bytearray) -> RefusedError:
    try:
        fields = json.loads(body)
        return RefusedError(status, str(fields["detail"]), fields.get("first"))
    except (ValueError, KeyError, TypeError):
        return RefusedError(
            status, f"the answer, HTTP {status}, is not a sedlink service's; check the address"
        )
