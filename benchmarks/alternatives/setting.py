"""The source, the channel and the error rate that every scheme meets, and how one is scored."""

import math
from typing import NamedTuple

import numpy as np

BITS = 64
PERIOD = 2
LAST_ARRIVAL = 1 + PERIOD * (BITS - 1)
CROSSOVER = 0.02
ERROR_RATE = 1e-3
LATE = 8
# The noisy way back has so many uses a tick, and the same crossover.
BACK_SYMBOLS = 3


class WayBack(NamedTuple):
    """An answer of yes or no is `late` ticks on its way, as so many `symbols` that vote."""

    name: str
    late: int
    symbols: int
    misheard: float


def _vote(ticks: int) -> WayBack:
    symbols = BACK_SYMBOLS * ticks
    misheard = sum(
        math.comb(symbols, flips) * CROSSOVER**flips * (1 - CROSSOVER) ** (symbols - flips)
        for flips in range((symbols + 1) // 2, symbols + 1)
    )
    return WayBack("noisy", ticks - 1, symbols, misheard)


# An answer of two ticks would be misheard 8 times in 100,000, which over ARQ's many packets would
# spend most of the error rate. One of three ticks spends next to none.
INSTANT, DELAYED, NOISY = WayBack("instant", 0, 1, 0), WayBack("late", LATE, 1, 0), _vote(3)


class Frames(NamedTuple):
    """For each frame: its delay, whether it was wrong, and the answers that were sent back."""

    delay: np.ndarray
    wrong: np.ndarray
    answers: np.ndarray

    @classmethod
    def join(cls, parts: list["Frames"]) -> "Frames":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Row(NamedTuple):
    scheme: str
    frames: int
    errors: int
    mean_delay: float
    delay_se: float
    tail: float
    rate: float
    feedback_symbols: float

    @classmethod
    def of(cls, scheme: str, frames: Frames, back: WayBack, random: np.random.Generator) -> "Row":
        """A frame holds the wire until its last answer is heard, and a misheard one spoils it."""
        delay, count = frames.delay, len(frames.delay)
        misheard = random.binomial(frames.answers, back.misheard) > 0
        return cls(
            scheme,
            count,
            int((frames.wrong | misheard).sum()),
            delay.mean(),
            delay.std() / math.sqrt(count),
            np.percentile(delay, 99.9, method="inverted_cdf"),
            BITS / (LAST_ARRIVAL + delay.mean() + back.late),
            frames.answers.mean() * back.symbols,
        )

    def __str__(self) -> str:
        return (
            f"{self.scheme} | {self.mean_delay:.2f} ± {self.delay_se:.2f} | {self.tail:.0f} | "
            f"{self.rate:.3f} | {self.feedback_symbols:.1f} | {self.errors} of {self.frames:,}"
        )
