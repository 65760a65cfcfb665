"""One unbroken stream of a million bits through both ends: its last tenth against its first."""

import time

import numpy as np
import psutil

from sedlink import Spec
from sedlink.codes.events import BitSent, WrongSettlement
from sedlink.codes.noise import Noise
from sedlink.codes.receiver import Receiver
from sedlink.codes.sender import Sender
from sedlink.codes.transmit import run_link
from sedlink.codes.warmup import warm_up

TENTH_BITS = 100_000


def main() -> None:
    warm_up()
    spec, rng, process = (
        Spec(frame_bits=None, epsilon=1e-3),
        np.random.default_rng(0),
        psutil.Process(),
    )
    sender, noise, receiver = Sender(spec), Noise(spec.dmc), Receiver(spec)
    tenths, wrong, settled_wrong = [], 0, 0
    for _ in range(10):
        sender.push(rng.integers(0, 2, TENTH_BITS, np.uint8))
        began, ticks, delay, released = time.process_time(), sender.ticks, 0, 0
        for event in run_link(sender, noise, receiver):
            if isinstance(event, BitSent):
                delay, released, wrong = delay + event.delay, released + 1, wrong + event.wrong
            settled_wrong += isinstance(event, WrongSettlement)
        tick_us = (time.process_time() - began) / (sender.ticks - ticks) * 1e6
        tenths.append((delay / released, tick_us, process.memory_info().rss / 1e6))
    titles = "delay in ticks", "µs a tick", "resident MB"
    for title, first, last in zip(titles, tenths[0], tenths[-1], strict=True):
        print(f"{title}, last tenth / first: {last:.2f} / {first:.2f} = {last / first:.3f}")
    print(f"{wrong} bits wrong on release, {settled_wrong} settled wrong")


if __name__ == "__main__":
    main()
