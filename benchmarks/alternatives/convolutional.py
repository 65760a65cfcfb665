"""The convolutional code of constraint length 7, alone and as hybrid ARQ.

Both send two symbols for each bit as it arrives, which fills the wire. They differ in what follows
the last bit. Alone, it is a fixed part of the tail. Under hybrid ARQ it is a CRC, the tail, a third
generator and then repeats, an increment at a time until the decoded frame passes its CRC.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import komm
import numpy as np

from benchmarks.alternatives.crc import best_crc
from benchmarks.alternatives.setting import BITS, CROSSOVER, ERROR_RATE, LAST_ARRIVAL, Frames

MEMORY = 6
# 133, 171 and 165 in octal, with their bits in komm's order.
GENERATORS = [0o155, 0o117, 0o127]
BATCH = 2000
_MOST_TICKS = 1000


class Scheme(NamedTuple):
    """`order` lists the codeword's symbols as they are sent, and `attempts` the ticks to decode."""

    name: str
    crc_size: int
    order: list[int]
    attempts: range


def alone() -> Iterator[Scheme]:
    for tail in range(2 * MEMORY + 1):
        ticks = 2 * BITS + tail
        for thinned in False, True:
            steps = range(BITS, BITS + MEMORY)
            rest = _symbols(steps, 0) + _symbols(steps, 1) if thinned else _symbols(steps, 0, 1)
            order = _symbols(range(BITS), 0, 1) + rest
            yield Scheme(f"convolutional, a tail of {tail}", 0, order, range(ticks, ticks + 1))


def hybrid() -> Iterator[Scheme]:
    for size, increment, thinned in product(range(1, 13), (1, 2, 4), (False, True)):
        check, tail = range(BITS, BITS + size), range(BITS + size, BITS + size + MEMORY)
        rest = _symbols(check, 1) + _symbols(tail, 0, 1)
        if thinned:
            rest = _symbols(tail, 0) + _symbols(check, 1) + _symbols(tail, 1)
        order = _symbols(range(BITS), 0, 1) + _symbols(check, 0) + rest
        # An error that is left by then may be anywhere, so these are spread over the frame.
        order += _symbols(sorted(range(tail.stop), key=lambda step: step * 0.618 % 1), 2)
        name = f"hybrid ARQ, a CRC of {size} and increments of {increment}"
        yield Scheme(name, size, order, range(2 * BITS + size, _MOST_TICKS, increment))


def best(
    schemes: Callable[[], Iterator[Scheme]], frames: int, random: np.random.Generator
) -> Scheme:
    """The quickest whose count of errors is within the rate, by one standard error."""
    found, least_delay = None, math.inf
    for scheme in schemes():
        if scheme.attempts.start - LAST_ARRIVAL >= least_delay:
            break
        parts = []
        for done in range(BATCH, frames + 1, BATCH):
            parts.append(run(scheme, BATCH, random))
            delay, wrong, _ = Frames.join(parts)
            allowed, slack = ERROR_RATE * done, math.sqrt(ERROR_RATE * done)
            is_slower = delay.mean() + delay.std() / math.sqrt(done) >= least_delay
            if is_slower or wrong.sum() > allowed + (2 if done < frames else -1) * slack:
                break
        else:
            found, least_delay = scheme, delay.mean()
    assert found is not None
    return found


def run(scheme: Scheme, frames: int, random: np.random.Generator) -> Frames:
    code, decoder = _code(scheme.crc_size)
    check = best_crc(scheme.crc_size, BITS) if scheme.crc_size else None
    bits = random.integers(0, 2, (frames, BITS))
    words = code.encode(np.hstack([bits, check.of(bits)]) if check else bits)
    evidence = np.zeros(words.shape)
    found = Frames(np.zeros(frames, int), np.ones(frames, bool), np.zeros(frames, int))
    live, sent = np.arange(frames), 0
    for ticks in scheme.attempts:
        for symbol in np.resize(scheme.order, ticks)[sent:]:
            heard = words[live, symbol] ^ (random.random(len(live)) < CROSSOVER)
            evidence[live, symbol] += 1 - 2 * heard
        decoded, sent = decoder.decode(evidence[live]), ticks
        found.delay[live] = ticks - LAST_ARRIVAL
        found.wrong[live] = (decoded[:, :BITS] != bits[live]).any(axis=1)
        if check:
            found.answers[live] += 1
            live = live[(check.of(decoded[:, :BITS]) != decoded[:, BITS:]).any(axis=1)]
        if len(live) == 0:
            break
    return found


@cache
def _code(crc_size: int) -> tuple[komm.TerminatedConvolutionalCode, komm.ViterbiDecoder]:
    code = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([GENERATORS]), BITS + crc_size)
    return code, komm.ViterbiDecoder(code, input_type="soft")


def _symbols(steps: range | list[int], *generators: int) -> list[int]:
    return [len(GENERATORS) * step + generator for step in steps for generator in generators]
