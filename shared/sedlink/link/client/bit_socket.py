"""Posts bits over a websocket that stays open, for sources that send little and often."""

import json
import time
import uuid
from contextlib import ExitStack

from websockets.sync.client import ClientConnection, connect

from sedlink.link.client.failures import RefusedError
from sedlink.link.client.patience import LONGEST_PAUSE_S
from sedlink.link.client.session import QUEUE_FULL, Session
from sedlink.link.client.sockets import BREAKS, Line
from sedlink.link.schemas import Receipt


class BitSocket:
    """`send` keeps the promises of `Client.send_bits`. Close the socket when done."""

    def __init__(self, session: Session, link: str) -> None:
        self._line = Line(session, "encoder", link, "/bits")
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
                time.sleep(self._line.pause_s(error))

    def close(self) -> None:
        self._open.close()
        self._socket = None

    def _attempt(self, message: str) -> Receipt:
        if self._socket is None:
            self._socket = self._open.enter_context(connect(self._line.url, **self._line.options))
        self._socket.send(message)
        acknowledgement = self._line.read(self._socket.recv(self._timeout_s))
        del acknowledgement["type"]
        return Receipt.model_validate(acknowledgement)
