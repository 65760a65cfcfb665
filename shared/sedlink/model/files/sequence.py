"""The sequence numbers of a loss log. Those that it skips are packets that never came."""

import numpy as np
from numpy.typing import NDArray

from sedlink.errors import InputError
from sedlink.model.channel.forms import MAX_RECORDING_TICKS

_COUNTER_BITS = (8, 12, 16, 32)


class Numbering:
    """The numbers of a log's rows, and the line of each. A row with none follows its neighbour."""

    def __init__(self, numbers: list[int | None], lines: list[int]) -> None:
        row, first = next((row, each) for row, each in enumerate(numbers) if each is not None)
        last = first - row - 1
        self._written = [last := last + 1 if each is None else each for each in numbers]
        self._lines = lines
        self._unnumbered = lines[numbers.index(None)] if None in numbers else None
        self._numbers = _unwrapped(np.array(self._written, np.int64))
        self._steps = np.diff(self._numbers)

    @property
    def gap(self) -> str | None:
        """The first gap, in words. Rows that only changed places leave none."""
        skips = np.flatnonzero(self._steps > 1)
        if len(skips) == 0 or (np.diff(np.sort(self._numbers)) == 1).all():
            return None
        return self._step_to(skips[0] + 1)

    @property
    def is_even(self) -> bool:
        return len(self._steps) > 0 and not np.ptp(self._steps)

    def fill(self, pattern: str) -> str:
        """The rows' digits in the order of their numbers, with a 1 for each that is skipped."""
        if self._unnumbered:
            raise InputError(f"{self.gap}, but line {self._unnumbered} has no number; give it one")
        order = np.argsort(self._numbers, kind="stable")
        steps = np.diff(self._numbers[order])
        if steps.min() == 0:
            raise InputError(
                f"{self.gap}, but {self._step_to(order[1:][steps == 0].min())}, which was there "
                "before; keep one row for each packet, and one run of the sender"
            )
        if steps.min() > 1:
            raise InputError(
                f"{self.gap}, and no two numbers are neighbours; number the packets in steps of 1"
            )
        if (ticks := int(steps.sum()) + 1) > MAX_RECORDING_TICKS:
            raise InputError(
                f"the sequence numbers span {ticks:,} packets, as "
                f"{self._step_to(self._steps.argmax() + 1)}; give at most {MAX_RECORDING_TICKS:,}"
            )
        digits = np.full(ticks, ord("1"), np.uint8)
        digits[self._numbers - self._numbers.min()] = np.frombuffer(pattern.encode(), np.uint8)
        return digits.tobytes().decode()

    def _step_to(self, row: int | np.integer) -> str:
        return f"line {self._lines[row]} goes from {self._written[row - 1]} to {self._written[row]}"


def _unwrapped(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """A counter that drops from near the top of its range to near 0 has wrapped."""
    size = next((1 << bits for bits in _COUNTER_BITS if numbers.max() < 1 << bits), 0)
    steps = np.diff(numbers, prepend=numbers[0])
    turns = -np.sign(steps) * (np.abs(steps) > size - min(size // 4, 1024))
    return numbers + size * np.cumsum(turns) if (turns > 0).any() else numbers
