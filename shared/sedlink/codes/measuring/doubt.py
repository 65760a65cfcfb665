"""Errors too rare to count, estimated by the mean doubt that is left at the stop.

If the belief is the true posterior, a trial is wrong with just that chance.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sedlink.model.notation import Floats

# Doubts keep so many bits, and are summed in units of 2^-_SCALE, well below the least ε.
_BITS, _SCALE = 16, 400
# A mean that is less sure rests on a few rare terms, and rarer ones may outweigh them all.
_MOST_UNSURE = 0.2
# Sets that the belief holds at its floor add some 10 floors to a trial's doubt, and at times 80.
_USUAL_FLOORS, _MOST_FLOORS = 10, 100


@dataclass(frozen=True)
class Doubt:
    """Sums as a `Tally` has them. One from before 0.3.0 has the doubt of its later trials only."""

    trials: int = 0
    groups: int = 0
    total: int = 0
    squares: int = 0
    floor: float = 0.0

    @classmethod
    def of(cls, doubts: Floats, group_size: int, floor: float) -> Self:
        if not len(doubts):
            return cls()
        fractions, exponents = np.frexp(doubts.reshape(-1, group_size).sum(axis=1))
        shifts = exponents + (_SCALE - _BITS)
        digits = np.rint(fractions * (1 << _BITS)).astype(np.int64) * (shifts >= 0)
        total = squares = 0
        for shift in np.unique(shifts[digits > 0]).tolist():
            alike = digits[shifts == shift]
            total += int(alike.sum()) << shift
            squares += int(alike.dot(alike)) << 2 * shift
        return cls(len(doubts), len(digits), total, squares, floor)

    def __add__(self, later: Self) -> Self:
        return type(self)(
            self.trials + later.trials,
            self.groups + later.groups,
            self.total + later.total,
            self.squares + later.squares,
            max(self.floor, later.floor),
        )

    def estimate(self) -> tuple[float, float] | tuple[None, None]:
        """The error rate and its standard error, which allows for the floor; or none, if unsure."""
        if self.groups < 8 or not self.total:
            return None, None
        spread = math.isqrt((self.groups * self.squares - self.total**2) // (self.groups - 1))
        mean, se = (each / (self.trials << _SCALE) for each in (self.total, spread))
        if se > _MOST_UNSURE * mean or mean < _MOST_FLOORS * self.floor:
            return None, None
        return mean, math.hypot(se, _USUAL_FLOORS * self.floor)
