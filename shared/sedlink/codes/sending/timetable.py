"""The ticks on which one frame's bits enter the encoder."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.random import ARRIVAL, MESSAGE, frame_key, uniform
from sedlink.codes.kernel.entries.lanes import draw_arrivals
from sedlink.codes.pickling import restore
from sedlink.errors import InputError
from sedlink.model.arrivals import BitLaw
from sedlink.model.bits import Bits, bits_to_str, parse_bits

Ticks = NDArray[np.int64]

_LONGEST_WAIT_TICKS = 1_000_000


class Timetable(ABC):
    """`tick` is the one after which the next bit may enter."""

    tick: int

    @abstractmethod
    def draw(self, bits: Bits) -> Ticks:
        """Let these bits arrive as the law draws from the seed."""

    @abstractmethod
    def pad(self, count: int) -> tuple[Bits, Ticks]:
        """Make up bits, and let them arrive by the law."""

    @abstractmethod
    def next_due(self) -> int:
        """The tick that `draw` would give the next bit."""

    def enter(self, bits: Bits, ticks: Ticks) -> None:
        """Let these bits arrive on given ticks."""
        self.tick = int(ticks[-1])


class MarkovTimetable(Timetable):
    __setstate__ = restore

    def __init__(self, law: layout.Law, seed: int, frame: int) -> None:
        self._law, self._seed, self._frame = law, seed, frame
        self.tick = self._state = 0

    def draw(self, bits: Bits) -> Ticks:
        ticks, self._state = self._look_ahead(len(bits))
        self.tick = int(ticks[-1]) if len(ticks) else self.tick
        return ticks

    def pad(self, count: int) -> tuple[Bits, Ticks]:
        zeros = np.zeros(count, np.uint8)
        return zeros, self.draw(zeros)

    def next_due(self) -> int:
        return int(self._look_ahead(1)[0][0])

    def _look_ahead(self, count: int) -> tuple[Ticks, int]:
        path = np.array([(self._frame, self.tick, self._state)], layout.PATH)[0]
        ticks = np.empty(count, np.int64)
        draw_arrivals(self._law, self._seed, path, ticks)
        return ticks, int(path["state"])


class BitLawTimetable(Timetable):
    """For a law that depends on the bits. Its padding is drawn from the law too."""

    def __init__(self, law: BitLaw, seed: int, frame: int) -> None:
        self._law, self._string, self.tick = law, "", 0
        self._arrivals = frame_key(seed, ARRIVAL, frame)
        self._message = frame_key(seed, MESSAGE, frame)

    def draw(self, bits: Bits) -> Ticks:
        ticks = np.empty(len(bits), np.int64)
        for index, bit in enumerate(bits.tolist()):
            ticks[index] = self.next_due()
            self._append(bit, int(ticks[index]))
        return ticks

    def pad(self, count: int) -> tuple[Bits, Ticks]:
        known, ticks = len(self._string), np.empty(count, np.int64)
        for index in range(count):
            ticks[index] = tick = self.next_due()
            _, zero, one = self._law.chances(self._string, tick)
            self._append(int(uniform(self._message, tick) * (zero + one) < one), tick)
        return parse_bits(self._string[known:]), ticks

    def next_due(self) -> int:
        if not self._string:
            return 1
        for tick in range(self.tick + 1, self.tick + _LONGEST_WAIT_TICKS):
            if uniform(self._arrivals, tick) >= self._law.chances(self._string, tick)[0]:
                return tick
        raise InputError(
            f"the arrival law gave no bit after {self._string!r} in {_LONGEST_WAIT_TICKS} ticks"
        )

    def enter(self, bits: Bits, ticks: Ticks) -> None:
        self._string += bits_to_str(bits)
        super().enter(bits, ticks)

    def _append(self, bit: int, tick: int) -> None:
        if self._law.chances(self._string, tick)[1 + bit] == 0:
            raise InputError(
                f"the arrival law makes a {bit} after {self._string!r} impossible on tick {tick}"
            )
        self._string, self.tick = self._string + str(bit), tick
