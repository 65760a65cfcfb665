"""Posts bits over a websocket that stays open, for sources that send little and often."""

import json
import time
import uuid
from contextlib import ExitStack

from websockets.sync.client import ClientConnection, connect

from sedlink.link.client.arguments import link_path
from sedlink.link.client.failures import RefusedError
from sedlink.link.client.outage import LONGEST_PAUSE_S
from sedlink.link.client.session import QUEUE_FULL, Session
from sedlink.link.client.sockets import BREAKS, SocketRoute
from sedlink.link.schemas import Receipt


class BitSocket:
    """`send` keeps the promises of `Client.send_bits`. Close the socket when done."""

    def __init__(self, session: Session, link: str) -> None:
        self._route = SocketRoute(session, "encoder", link_path(link, "/bits"))
        self._timeout_s = session.timeout_s
        self._socket: ClientConnection | None = None
        self._open = ExitStack()

    def send(self, bits: str, *, flush: bool = False) -> Receipt:
        message = json.dumps({"bits": bits, "flush": flush, "key": uuid.uuid4().hex})
        while True:
            try:
                return self._attempt(message)
            except RefusedError as refused:
                if refused.status != QUEUE_FULL:
                    raise
                time.sleep(LONGEST_PAUSE_S)
            except BREAKS as error:
                self.close()
                time.sleep(self._route.pause_s(error))

    def close(self) -> None:
        self._open.close()
        self._socket = None

    def _attempt(self, message: str) -> Receipt:
        if self._socket is None:
            opening = connect(self._route.url, **self._route.options)
            self._socket = self._open.enter_context(opening)
        self._socket.send(message)
        acknowledgement = self._route.read(self._socket.recv(self._timeout_s))
        del acknowledgement["type"]
        return Receipt.model_validate(acknowledgement)
