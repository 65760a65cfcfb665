"""All that the sensor and the monitor agree on: the spec, and how a datagram looks."""

import socket
import struct

from sedlink import Spec

# The relay flips 2 % of the symbols each way. Up to 5 % are lost or late: the third output.
SPEC = Spec(
    frame_bits=16,
    arrivals="periodic:1",
    channel=[[0.93, 0.02, 0.05], [0.02, 0.93, 0.05]],
    feedback_channel="bsc:0.02",
)

# A datagram is the number of its tick, which stands in for a wire's clock, and then its symbols.
TICK = struct.Struct("!Q")


def listen(port: int) -> socket.socket:
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", port))
    return udp


def send(udp: socket.socket, port: int, tick: int, symbols: list[int]) -> None:
    udp.sendto(TICK.pack(tick) + bytes(symbols), ("127.0.0.1", port))


def receive(udp: socket.socket) -> tuple[int, list[int], int]:
    """The tick, the symbols, and the port that they came from."""
    datagram, (_, port) = udp.recvfrom(64)
    return TICK.unpack_from(datagram)[0], list(datagram[TICK.size :]), port
