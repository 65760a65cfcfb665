"""A link in Gaussian noise of the tests' own, which knows only `amplitudes` and `quantise`."""

import math
from typing import NamedTuple

import numpy as np

from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.events import USE, FrameDecided
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.sending.sender import Sender
from sedlink.codes.transmit import run_link
from sedlink.model.bits import bits_to_str


class Air:
    def __init__(self, dmc, seed):
        self.dmc, self.rng, self.uses = dmc, np.random.default_rng(seed), []

    def apply(self, uses):
        self.uses.append(np.frombuffer(uses, USE))
        sent = self.dmc.amplitudes[self.uses[-1]["x"]]
        outputs = self.dmc.quantise(sent + self.rng.standard_normal(len(sent)))
        return outputs.astype(np.uint8).tobytes()


class Sent(NamedTuple):
    """By frame, but for the peak."""

    ticks: np.ndarray
    energy: np.ndarray
    wrong: np.ndarray
    peak: float

    @property
    def power(self):
        return self.energy.sum() / self.ticks.sum()

    @property
    def power_se(self):
        excess = self.energy - self.power * self.ticks
        return excess.std() / math.sqrt(len(excess)) / self.ticks.mean()


def send(spec, frames, seed=0):
    """`frames` has a row of bits for each."""
    frames, air = np.asarray(frames, np.uint8), Air(spec.dmc, seed)
    sender, receiver = Sender(spec, seed=seed, lanes=128), Receiver(spec, lanes=128)
    sender.push(frames.ravel())
    events = run_link(sender, air, receiver)
    decided = {event.index: event.bits for event in events if isinstance(event, FrameDecided)}
    uses = np.concatenate(air.uses)
    sent = spec.dmc.amplitudes[uses["x"]]
    return Sent(
        ticks=np.bincount(uses["frame"]),
        energy=np.bincount(uses["frame"], sent**2),
        wrong=np.array([decided[index] != bits_to_str(bits) for index, bits in enumerate(frames)]),
        peak=np.abs(sent).max(),
    )


def random_frames(spec, count):
    return np.random.default_rng(7).integers(0, 2, (count, spec.frame_bits))


def always_on_the_line(spec, number, count):
    """Frames that all come out of the scrambler as one string."""
    string = (number >> np.arange(spec.frame_bits)[::-1] & 1).astype(np.uint8)
    return [scramble(spec, string, 0, frame) for frame in range(count)]
