"""What to say on the two websockets, and what to do when one breaks. No I/O."""

import json
from typing import Any

import httpx
from websockets.exceptions import InvalidStatus, WebSocketException

from sedlink.link.certificates import tls_context
from sedlink.link.client.addresses import proxy_for
from sedlink.link.client.arguments import link_path
from sedlink.link.client.failures import RefusedError
from sedlink.link.client.session import NOT_NOW, Session, refusal
from sedlink.link.settings import Role
from sedlink.model.notation import whole_number

BREAKS = (OSError, WebSocketException)
Event = dict[str, Any]


class SocketRoute:
    """A websocket route that is dialled again after a break."""

    def __init__(self, session: Session, role: Role, path: str) -> None:
        self.url = "ws" + session.addresses.urls[role].removeprefix("http") + path
        service = httpx.URL(session.addresses.urls[role])
        self.options: dict[str, Any] = {
            "additional_headers": session.addresses.headers,
            "proxy": proxy_for(service, "python_socks"),
            "ssl": tls_context(str(service)) if service.scheme == "https" else None,
            "open_timeout": session.timeout_s,
            "ping_interval": session.timeout_s,
            "ping_timeout": session.timeout_s,
            "close_timeout": 1,
            "compression": None,
        }
        self.outage = session._outage(role)

    def read(self, message: str | bytes) -> Event:
        self.outage.end()
        fields: Event = json.loads(message)
        if fields["type"] == "error":
            raise RefusedError(fields["status"], fields["detail"], fields.get("first"))
        return fields

    def pause_s(self, error: Exception) -> float:
        """How long to wait before dialling again. Raises if that would be of no use."""
        if isinstance(error, InvalidStatus) and error.response.status_code not in NOT_NOW:
            raise refusal(error.response.status_code, error.response.body or b"") from None
        return self.outage.pause_s(error)


class EventRoute(SocketRoute):
    """The decoder's events, resumed after the last one seen."""

    def __init__(self, session: Session, link: str, start: int) -> None:
        super().__init__(session, "decoder", link_path(link, "/events"))
        self._next = whole_number(start, "start", -1)

    @property
    def resume_url(self) -> str:
        return f"{self.url}?start={self._next}"

    def read(self, message: str | bytes) -> Event:
        event = super().read(message)
        self._next = event["index"] + 1
        return event
