"""Counter-based random numbers: each draw is a hash of (seed, purpose, frame, counter).

A frame's noise and arrivals therefore do not depend on lanes, workers or restarts.
"""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.jit import hot_entry, inlined

# Purposes. Noise of epoch e has purpose NOISE + e.
PUBLIC, MESSAGE, ARRIVAL, HIDDEN_STATE, NOISE = range(5)

# The seeds of the public sequences.
SCRAMBLER, MEDIAN_SIDE, OUTSIDE_SIGNAL, WIRE_PATTERN = range(4)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)


@inlined
def mix(key: int, value: int) -> int:
    """Hash two non-negative integers into 63 bits, with SplitMix64's finaliser."""
    # The ufuncs wrap silently; with the JIT off, the operators would warn.
    z = np.add(np.uint64(key), np.multiply(np.add(np.uint64(value), np.uint64(1)), _GOLDEN))
    z = np.multiply(z ^ (z >> np.uint64(30)), _FIRST_FACTOR)
    z = np.multiply(z ^ (z >> np.uint64(27)), _SECOND_FACTOR)
    return int(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1)))


@inlined
def frame_key(seed: int, purpose: int, frame: int) -> int:
    return mix(mix(mix(0, seed), purpose), frame)


@inlined
def uniform(key: int, counter: int) -> float:
    """A number in [0, 1)."""
    return (mix(key, counter) >> 10) * 2.0**-53


@inlined
def public_uniform(sequence: int, frame: int, tick: int) -> float:
    """Randomness that both ends share because it is no secret."""
    return uniform(frame_key(sequence, PUBLIC, frame), tick)


@inlined
def pattern_shift(key: int, frame: int, tick: int, inputs: int) -> int:
    """By how much a tick's input is shifted. `model.channel.pattern` says why."""
    return inputs - 1 - int(uniform(frame_key(WIRE_PATTERN, PUBLIC, frame) ^ key, tick) * inputs)


@inlined
def choose(chances: NDArray[np.float64], draw: float) -> int:
    """The outcome that a uniform draw selects. Rounding never selects an impossible one."""
    outcome = 0
    for candidate in range(len(chances)):
        if chances[candidate] > 0:
            outcome = candidate
            draw -= chances[candidate]
            if draw < 0:
                break
    return outcome


@hot_entry
def fill_bits(seed: int, purpose: int, frame: int, bits: NDArray[np.uint8]) -> None:
    key = frame_key(seed, purpose, frame)
    for index in range(len(bits)):
        bits[index] = mix(key, index) & 1
