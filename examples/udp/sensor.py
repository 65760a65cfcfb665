"""Sends a temperature on every 100th tick: python sensor.py [READINGS] [RELAY_PORT]"""

import math
import sys
from contextlib import suppress

import wire

from sedlink import Encoder

readings, relay = [*map(int, sys.argv[1:]), *(20, 9000)[len(sys.argv) - 1 :]]
encoder, udp, taken = Encoder(wire.SPEC), wire.listen(0), 0
udp.settimeout(0.05)

while encoder.acknowledged < 16 * readings:
    if encoder.ticks % 100 == 0 and taken < readings:
        hundredths = round(2100 + 300 * math.sin(taken / 3))
        print(f"measured {hundredths / 100:.2f} °C", flush=True)
        encoder.push(f"{hundredths:016b}")
        taken += 1

    x = encoder.send()
    wire.send(udp, relay, encoder.ticks, [x])
    heard = None  # unless this tick's reply comes in time
    with suppress(TimeoutError):
        while heard is None:
            tick, symbols, _ = wire.receive(udp)
            heard = symbols if tick == encoder.ticks else None
    encoder.feedback(heard)
print(f"all acknowledged after {encoder.ticks} ticks")
