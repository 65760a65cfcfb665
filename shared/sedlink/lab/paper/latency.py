"""Ticks from a bit's arrival to its decision, when the source never waits for the link.

A frame's `delay` counts from its last bit. Here its first bit waits for the last, and the bits
that arrive while it is being finished queue for the next frame.
"""

import math
from typing import NamedTuple

import numpy as np

from sedlink.codes.decoder import Decoder
from sedlink.codes.encoder import Encoder
from sedlink.codes.sending.timetable import Ticks
from sedlink.codes.trials import run_trials
from sedlink.lab.entropy import Estimate
from sedlink.model.spec import Spec

# The run is cut into this many parts, whose means give the standard error.
PARTS = 16


class Latency(NamedTuple):
    """`estimate` is None if the queue grows without end. `throughput` is in bits a tick."""

    estimate: Estimate | None
    throughput: float


def frame_latency(spec: Spec, q: float, *, bits: int, seed: int = 0) -> Latency:
    """For frames of `spec`, fed with a bit on each tick with chance `q`."""
    assert spec.frame_bits is not None
    random = np.random.default_rng(seed)
    frames = max(1, bits // (spec.frame_bits * PARTS)) * PARTS
    arrived = np.cumsum(random.geometric(q, frames * spec.frame_bits))
    if spec.code == "block":
        stops = _block_stops(spec, arrived, seed)
    else:
        stops = _live_stops(spec, arrived, random)
    decided = np.repeat(stops, spec.frame_bits)
    in_time = int(np.count_nonzero(decided <= arrived[-1]))
    throughput = in_time / float(arrived[-1])
    # A queue on the very edge of overflowing grows as the square root of time.
    if len(arrived) - in_time > spec.frame_bits + math.sqrt(len(arrived)):
        return Latency(None, throughput)
    return Latency(Estimate.of((decided - arrived).reshape(PARTS, -1).mean(axis=1)), throughput)


def _block_stops(spec: Spec, arrived: Ticks, seed: int) -> Ticks:
    """At its best: the next frame is buffered while this one is sent."""
    assert spec.frame_bits is not None
    full = arrived[spec.frame_bits - 1 :: spec.frame_bits]
    stops, stop = np.empty_like(full), 0
    for frame, delay in enumerate(run_trials(spec, 0, len(full), seed=seed).delay):
        stops[frame] = stop = max(full[frame], stop + 1) + delay
    return stops


def _live_stops(spec: Spec, arrived: Ticks, random: np.random.Generator) -> Ticks:
    encoder, decoder = Encoder(spec), Decoder(spec)
    thresholds = spec.dmc.matrix.cumsum(axis=1)[:, :-1]
    bit_on = dict(
        zip(arrived.tolist(), random.integers(2, size=len(arrived)).tolist(), strict=True)
    )
    stops: list[int] = []
    tick = 0
    while len(stops) * (spec.frame_bits or 1) < len(arrived):
        tick += 1
        x = encoder.send(bit_on.get(tick))
        if x is not None:
            y = int(thresholds[x].searchsorted(random.random(), side="right"))
            encoder.feedback(y)
            if decoder.receive(y):
                stops.append(tick)
    return np.array(stops)
