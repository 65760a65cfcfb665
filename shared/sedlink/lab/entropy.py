"""How much of a frame the decoder still lacks when its last bit is sure to have arrived."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sedlink.codes.events import Position
from sedlink.codes.noise import Noise
from sedlink.codes.sending.sender import Sender
from sedlink.codes.trials import random_frame
from sedlink.errors import InputError
from sedlink.lab.sweeps.grid import make_point
from sedlink.lab.sweeps.point import Point
from sedlink.lab.sweeps.until import parse_count
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.channel import Channel

# So small that hardly a frame stops before it is measured.
EPSILON = 1e-12


class Estimate(NamedTuple):
    """A sample's mean and its standard error."""

    mean: float
    se: float

    @classmethod
    def of(cls, sample: ArrayLike) -> Self:
        values = np.asarray(sample, dtype=float)
        return cls(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def residual_entropy(
    channel: object = "bsc:0.02",
    arrivals: object = "periodic:1",
    *,
    frame_bits: int = 256,
    frames: int = 200,
    seed: int = 0,
) -> Estimate:
    """H(B_t | Y^t) / n under the paper's code, where t is the latest tick for bit n to arrive.

    With a bit on every tick, that is H(B_n | Y^n) / n. The entropy is the mean of −log₂ of the
    true string's probability. Most of its scatter is the channel's luck, whose mean is known to be
    zero, so that is regressed out: a control variate.
    """
    frames = parse_count("frames", frames, least=3)
    frame_bits = parse_count("frame_bits", frame_bits, least=1)
    settings = {"code": "typeset", "stop": "posterior", "epsilon": EPSILON, "seed": seed}
    point = make_point(channel=channel, arrivals=arrivals, frame_bits=frame_bits, **settings)
    if point.spec.dmc.hidden:
        raise InputError("channel: the entropy is measured on known, memoryless channels only")
    law = point.spec.law
    if isinstance(law, ArrivalLaw) and law.at_once:
        raise InputError("arrivals: under at-once, all of the entropy is left; use periodic:K")
    if not isinstance(law, ArrivalLaw) or not arrives_on_time(law):
        raise InputError(
            "arrivals: the entropy is taken when the last bit is sure to have arrived, and this"
            " law may hold it back far beyond its mean time; use one such as periodic:1"
        )
    ticks = next(tick for tick, bits in enumerate(_fewest_bits(law), start=1) if bits >= frame_bits)
    surprisal, luck = np.transpose([_run_frame(point, frame, ticks) for frame in range(frames)])
    spread = np.cov(surprisal, luck)
    slope = spread[0, 1] / spread[1, 1] if spread[1, 1] > 1e-12 else 0.0
    mean, se = Estimate.of((surprisal - slope * luck) / frame_bits)
    return Estimate(max(mean, 0.0), se)


def _run_frame(point: Point, frame: int, ticks: int) -> tuple[float, float]:
    """The true string's surprisal after `ticks`, and the channel's luck until then, in bits."""
    sender = Sender(point.spec, seed=point.seed, start=Position(frame))
    sender.push(*random_frame(point.spec, point.seed, frame))
    noise = Noise(point.spec.dmc, point.seed)
    while sender.ticks < ticks and (round_ := sender.send()) and round_.uses:
        sender.feedback(noise.apply(round_.uses))

    view = sender.view()
    assert view is not None
    assert view.truth is not None, "at this ε, no wrong prefix is settled"
    length, number = view.truth
    holder = next(s for s in view.sets if s.length == length and 0 <= number - s.first < s.count)
    surprisal = math.log2(holder.count) - math.log2(holder.mass)
    return surprisal, float((sender.counts * _luck(point.spec.dmc)).sum())


def _luck(channel: Channel) -> NDArray[np.float64]:
    """For each x and y, how much more that use told the decoder than a use of x does on average."""
    matrix = channel.matrix
    outputs = channel.input_distribution @ matrix
    possible = (matrix > 0) & (outputs > 0)
    information = np.log2(np.divide(matrix, outputs, out=np.ones_like(matrix), where=possible))
    return np.asarray(information - (matrix * information).sum(axis=1, keepdims=True))


def arrives_on_time(law: ArrivalLaw) -> bool:
    """Whether even the slowest possible run of arrivals keeps up the law's mean rate."""
    if len(law.start) == 1:
        return law.deterministic
    doublings = 40
    fewest = _certain_bits(law, 0)
    for _ in range(doublings):
        fewest = (fewest[:, :, None] + fewest[None, :, :]).min(axis=1)
    return math.isclose(fewest[law.start > 0].min() / 2**doublings, law.mean_rate, rel_tol=1e-9)


def _fewest_bits(law: ArrivalLaw) -> Iterator[float]:
    """The fewest bits that can have arrived by ticks 1, 2, and so on."""
    by_state = np.where(law.start > 0, 1, np.inf)
    while True:
        for phase in range(len(law.q)):
            yield by_state.min()
            by_state = (by_state[:, None] + _certain_bits(law, phase)).min(axis=0)


def _certain_bits(law: ArrivalLaw, phase: int) -> NDArray[np.float64]:
    """The bits that must arrive on a move from one state to another; infinite if it cannot be."""
    return np.where(law.transition > 0, law.q[phase, :, None] == 1, np.inf)
