"""Prints the temperatures that reach it, until Ctrl-C: python monitor.py [PORT]"""

import sys
from contextlib import suppress

import wire

from sedlink import Decoder

decoder, udp, bits = Decoder(wire.SPEC), wire.listen(int(sys.argv[1]) if sys.argv[1:] else 9001), ""

with suppress(KeyboardInterrupt):
    while True:
        tick, (y,), relay = wire.receive(udp)
        if tick <= decoder.ticks:  # a repeat, or overtaken
            continue
        bits += decoder.skip_to(tick - 1) + decoder.receive(y)
        wire.send(udp, relay, tick, decoder.reply())
        while len(bits) >= 16:
            print(f"received {int(bits[:16], 2) / 100:.2f} °C", flush=True)
            bits = bits[16:]
