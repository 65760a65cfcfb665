"""Send text over a channel of your own: here, voltages in Gaussian noise.

The spec needs only the channel's matrix. The two ends do no I/O, so `wire` could be hardware.
"""

import random
from itertools import pairwise
from math import inf
from statistics import NormalDist

import sedlink

VOLTS = (-1.0, 1.0)
NOISE_VOLTS = 0.7
THRESHOLDS = (-0.5, 0.0, 0.5)

rng = random.Random(7)


def wire(x: int) -> int:
    """The output says how many thresholds the noisy voltage exceeds."""
    volts = rng.gauss(VOLTS[x], NOISE_VOLTS)
    return sum(volts > threshold for threshold in THRESHOLDS)


def chances_of_outputs(x: int) -> list[float]:
    below = NormalDist(VOLTS[x], NOISE_VOLTS).cdf
    return [below(high) - below(low) for low, high in pairwise((-inf, *THRESHOLDS, inf))]


spec = sedlink.Spec(
    frame_bits=16, channel=[chances_of_outputs(x) for x in (0, 1)], arrivals="bernoulli:0.3"
)
encoder, decoder = sedlink.Encoder(spec), sedlink.Decoder(spec)

message = b"feedback helps"  # seven whole frames; `encoder.flush()` would pad a partial one
bits = "".join(f"{byte:08b}" for byte in message)
source = map(int, bits)

decided, uses = "", 0
while len(decided) < len(bits):
    x = encoder.send(next(source, None) if rng.random() < 0.3 else None)
    if x is not None:  # between frames there is nothing to send
        y = wire(x)
        encoder.feedback(y)
        decided += decoder.receive(y)
        uses += 1

text = int(decided, 2).to_bytes(len(message)).decode()
print(f"received {text!r}: {len(bits)} bits in {uses} uses of the channel")
