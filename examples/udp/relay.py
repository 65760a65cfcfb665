"""A bad wire, both ways, until Ctrl-C: python relay.py [PORT] [MONITOR_PORT]"""

import random
import sys
from collections import Counter
from contextlib import suppress

import wire

port, monitor = [*map(int, sys.argv[1:]), *(9000, 9001)[len(sys.argv) - 1 :]]
udp, chance, sensor, held, harm = wire.listen(port), random.Random(1), 0, {}, Counter()

with suppress(KeyboardInterrupt):
    while True:
        tick, symbols, source = wire.receive(udp)
        sensor = sensor if source == monitor else source
        way, target = ("back", sensor) if source == monitor else ("forward", monitor)
        noisy = [symbol ^ (chance.random() < 0.02) for symbol in symbols]
        (fate,) = chance.choices(["passed", "dropped", "repeated", "reordered"], [94, 2, 2, 2])
        harm[f"{way} {fate}"] += 1
        harm[f"{way} flipped"] += noisy != symbols
        if fate == "reordered":
            held[way] = tick, noisy
        elif fate != "dropped":
            overtaken = [held.pop(way)] if way in held else []
            for datagram in [(tick, noisy)] * (1 + (fate == "repeated")) + overtaken:
                wire.send(udp, target, *datagram)
print(*(f"{what}: {count}" for what, count in sorted(harm.items())), sep="\n")
