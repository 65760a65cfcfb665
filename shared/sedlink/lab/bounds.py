"""The paper's bounds: on the reliability function, and on the number of type sets."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sedlink.errors import InputError
from sedlink.lab.entropy import Estimate, arrives_on_time, residual_entropy
from sedlink.model.arrivals import ArrivalLaw, parse_arrivals
from sedlink.model.channel import Channel, parse_channel
from sedlink.model.notation import Floats


class AssumptionError(InputError):
    """Theorem 1 says nothing about this channel and arrival law."""


@dataclass(frozen=True)
class ReliabilityBounds:
    """Lower bounds on E(R): the error falls as 2^(−E(R) × ticks) at R bits a tick.

    Both are C₁ (1 − (h / C + τ) R), where a bit takes τ ticks to arrive and h of it is still
    unknown when the last one has. Buffering leaves h = 1; Theorem 1 has the code's `entropy`.
    """

    capacity: float
    c1: float
    ticks_per_bit: float
    entropy: Estimate

    def instantaneous(self, rate: ArrayLike) -> Floats:
        return self._line(rate, self.instantaneous_max_rate)

    def buffered(self, rate: ArrayLike) -> Floats:
        return self._line(rate, self.buffered_max_rate)

    @property
    def instantaneous_max_rate(self) -> float:
        return 1 / (self.entropy.mean / self.capacity + self.ticks_per_bit)

    @property
    def buffered_max_rate(self) -> float:
        return 1 / (1 / self.capacity + self.ticks_per_bit)

    def _line(self, rate: ArrayLike, max_rate: float) -> Floats:
        return np.asarray(self.c1 * np.maximum(1 - np.asarray(rate, dtype=float) / max_rate, 0))


def reliability_bounds(
    channel: object = "bsc:0.02",
    arrivals: object = "periodic:1",
    *,
    frame_bits: int = 256,
    frames: int = 200,
    seed: int = 0,
) -> ReliabilityBounds:
    """Theorem 1's bound and the buffer-then-transmit bound, or an `AssumptionError`.

    The theorem's entropy is a limit in the frame's length. It is measured at `frame_bits`.
    """
    dmc, law = parse_channel(channel), parse_arrivals(arrivals)
    if failed := failed_assumptions(dmc, law):
        raise AssumptionError(f"Theorem 1 does not apply: {'; '.join(failed)}")
    assert isinstance(law, ArrivalLaw)
    entropy = residual_entropy(channel, arrivals, frame_bits=frame_bits, frames=frames, seed=seed)
    return ReliabilityBounds(dmc.capacity, dmc.c1, 1 / law.mean_rate, entropy)


def failed_assumptions(channel: Channel, law: object) -> list[str]:
    """Theorem 1's, by the paper's numbers. The first, that a frame has n bits, always holds."""
    failed = []
    if not isinstance(law, ArrivalLaw):
        failed.append("assumption 2 (a bound on the last arrival) cannot be checked for a function")
    elif law.at_once:
        failed.append("the theorem is for bits that arrive one by one, not at-once")
    elif not arrives_on_time(law):
        failed.append(
            "assumption 2 fails: the last bit may arrive later than its mean time by more than"
            " o(n) ticks (periodic:K meets it)"
        )
    if channel.hidden:
        return [*failed, "the theorem is for a known, memoryless channel; this one has a state"]
    if channel.inputs != 2:
        return [*failed, f"the theorem is for channels with 2 inputs, not {channel.inputs}"]
    if not math.isclose(channel.input_distribution[0], 0.5, abs_tol=1e-6):
        failed.append(
            "assumption 3 fails: capacity needs input 0 with probability"
            f" {channel.input_distribution[0]:.6g}, not 0.5"
        )
    if channel.confirm_pair != (0, 1):
        failed.append("assumption 4 fails: the divergence is greatest from input 1 to input 0")
    # An output that neither input can give is no part of the channel.
    if not channel.matrix[:, channel.matrix.any(axis=0)].all():
        failed.append("assumption 5 fails: the channel's matrix holds a zero")
    return failed


def type_set_bounds(tick: ArrayLike, q: float) -> tuple[Floats, Floats]:
    """The paper's heuristic bounds on the mean number of type sets on a tick from 2 on.

    One is for before the partition, one for after. The paper writes them for tick t + 1.

    >>> [float(bound) for bound in type_set_bounds(11, q=0.5)]
    [103.0, 109.0]
    """
    t = np.asarray(tick, dtype=float) - 1
    if not 0 < q <= 1 or (t < 1).any():
        raise InputError("the bounds on type sets need 0 < q ≤ 1, and ticks from 2 on")
    before = (2 - q) / 2 * t**2 + (3 - q / 2) * t + q
    return before, before + (1 - q) * t + 1
