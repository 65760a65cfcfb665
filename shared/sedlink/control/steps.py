"""What a string of bits is worth: each moves the mode by a step, whose size the earlier ones set.

Between bits the mode grows by Λ = |pole|^period, and gains at most Δ from disturbances. If it is
within 2c, a step of c towards zero leaves it within c, and the next bit finds it within Λc + Δ.
So the next step is (Λc + Δ) / 2, which tends to Δ / (2 − Λ).

A twin that has been thrown beyond 2c runs away, and its bits are then all alike. So after a long
run of equal bits the steps grow faster than it does, until they have caught it.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

from sedlink.control.plant import Plant
from sedlink.errors import InputError
from sedlink.model.notation import whole_number
from sedlink.model.spec import Spec, SpecLike, as_spec

# Over 2, to gain on a runaway. More would recover sooner, but make a wrongly guessed run costlier.
_ZOOM = 3
# Bits to wait beyond the shortest run that is safe, since wrong guesses make runs too.
_PATIENCE = 2


def period_of(link: int | SpecLike) -> int:
    """The ticks from bit to bit: a number, or the K of a spec's arrivals `periodic:K`."""
    if not isinstance(link, Spec | Mapping):
        return whole_number(link, "period", low=1)
    arrivals = as_spec(link).arrivals
    family, _, period = str(arrivals).partition(":")
    if family != "periodic":
        raise InputError(
            f"a sensor sends a bit every K ticks, so give arrivals periodic:K, not {arrivals}"
        )
    return int(period)


class Scale(NamedTuple):
    """What both ends work out from the plant and the period."""

    pole: float
    period: int
    growth: float  # Λ
    drift: float  # Δ
    long_run: int

    @classmethod
    def of(cls, plant: Plant, period: int) -> Self:
        size = abs(plant.pole)
        if math.log2(size) * period >= 1:
            raise InputError(
                f"the plant is too fast for the bit rate: a pole of {plant.pole:.6g} needs more "
                f"than {math.log2(size):.4g} bits a tick, and a period of {period} gives "
                f"{1 / period:.4g}. Send bits more often, or shorten the tick"
            )
        growth, drift = size**period, plant.bound * sum(size**age for age in range(period))
        # Steps must shrink by more during a run than they grow at its end.
        long_run = math.ceil(math.log(_ZOOM + 1) / math.log(2 / growth)) + _PATIENCE
        return cls(plant.pole, period, growth, drift, long_run)

    @property
    def least_step(self) -> float:
        return self.drift / (2 - self.growth)

    def sign(self, index: int) -> int:
        """Which way a 1 points. It turns with a negative pole, so that a runaway is still a run."""
        return -1 if self.pole < 0 and index * self.period % 2 else 1

    def count(self, tick: int) -> int:
        """Bits that exist on a tick, where the first tick is 0."""
        return tick // self.period + 1


class Steps(NamedTuple):
    """The bits from index `start` on. `states` has one more entry than they.

    A state is a bit's step, and the run of equal bits before it, which is negative for zeros.
    """

    scale: Scale
    start: int
    bits: str
    states: list[tuple[float, int]]

    @classmethod
    def none(cls, scale: Scale) -> Self:
        return cls(scale, 0, "", [(scale.least_step, 0)])

    def with_bits(self, bits: str) -> "Steps":
        if bits == self.bits:
            return self
        scale, same = self.scale, _common(self.bits, bits)
        states = self.states[: same + 1]
        step, run = states[-1]
        for bit in bits[same:]:
            run = max(run, 0) + 1 if bit == "1" else min(run, 0) - 1
            step = (scale.growth * step + scale.drift) / 2
            step *= _ZOOM if abs(run) >= scale.long_run else 1
            states.append((step, run))
        return Steps(scale, self.start, bits, states)

    def without(self, count: int) -> "Steps":
        """Forget the oldest bits."""
        if count == 0:
            return self
        return Steps(self.scale, self.start + count, self.bits[count:], self.states[count:])

    def minus(self, other: "Steps", tick: int) -> float:
        """How much further these steps have moved the mode by a tick than the other ones.

        Bits that both begin with are left out. They are worth far more, and would bring round-off.
        """
        if self.bits == other.bits:
            return 0.0
        same = _common(self.bits, other.bits)
        return self._worth(same, tick) - other._worth(same, tick)

    def _worth(self, first: int, tick: int) -> float:
        scale, total = self.scale, 0.0
        for place in range(first, len(self.bits)):
            step, index = self.states[place][0], self.start + place
            step *= scale.sign(index) * scale.pole ** (tick - index * scale.period)
            total += step if self.bits[place] == "1" else -step
        return total


def _common(one: str, other: str) -> int:
    """The length of the common prefix."""
    size = min(len(one), len(other))
    return size and size - (int(one[:size], 2) ^ int(other[:size], 2)).bit_length()
