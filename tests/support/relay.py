"""A TCP relay on loopback whose connections can be cut, stalled, or robbed of their answers."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._connections = []
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.answers_to_lose = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Close the open connections. Returns how many there were."""
        connections = self._open()
        for connection in connections:
            connection.close()
        return len(connections)

    def stall(self):
        """From now on the open connections carry nothing, not even their closing."""
        connections = self._open()
        for connection in connections:
            connection.stalled = True
        return len(connections)

    def close(self):
        _shut(self._listener)
        for connection in self._connections:
            connection.close()

    def _open(self):
        return [each for each in self._connections if not (each.closed or each.stalled)]

    def _accept(self):
        with suppress(OSError):
            while True:
                caller, _ = self._listener.accept()
                try:
                    connection = _Connection(caller, socket.create_connection(self._target))
                except OSError:
                    caller.close()
                    continue
                self._connections.append(connection)
                for answers in (False, True):
                    arguments = (connection, answers)
                    threading.Thread(target=self._carry, args=arguments, daemon=True).start()

    def _carry(self, connection, answers):
        source, sink = reversed(connection.ends) if answers else connection.ends
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if answers and self.answers_to_lose and not data.startswith(b"HTTP/1.1 101"):
                    self.answers_to_lose -= 1
                    break
                if not connection.stalled:
                    sink.sendall(data)
        if not connection.stalled:
            connection.close()


class _Connection:
    def __init__(self, *ends):
        self.ends = ends
        self.stalled = False
        self.closed = False
        for end in ends:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self):
        self.closed = True
        for end in self.ends:
            _shut(end)


def _shut(end):
    # Closing alone would not wake a thread that is blocked on the socket.
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
