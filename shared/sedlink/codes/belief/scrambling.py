"""A public sequence is added to the bits, so that no plain payload is slower than another."""

from functools import cache

import numpy as np

from sedlink.codes.kernel.data.random import PUBLIC, SCRAMBLER, fill_bits
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.bits import Bits
from sedlink.model.catalogue import CODES
from sedlink.model.spec import Spec

_PERIOD = 4096


@cache
def _sequence() -> Bits:
    """Two periods, so that any run of up to one period is a slice."""
    bits = np.empty(_PERIOD, np.uint8)
    fill_bits(SCRAMBLER, PUBLIC, 0, bits)
    return np.tile(bits, 2)


def scramble(spec: Spec, bits: Bits, first: int = 0, frame: int = 0) -> Bits:
    """Scramble, or unscramble, up to 4096 bits that start at bit `first` of their frame.

    A law that depends on the bits must see them as they are. Where inputs cost power, each
    frame has a sequence of its own, so that a payload that repeats spends what a random one does.
    """
    if not isinstance(spec.law, ArrivalLaw):
        return bits
    keyed = CODES[spec.code].amplitudes
    if keyed and not spec.endless:
        sequence = np.empty(first + len(bits), np.uint8)
        fill_bits(SCRAMBLER, PUBLIC, frame, sequence)
        return bits ^ sequence[first:]
    # A stretch of the stream is numbered by its first bit, so it goes on where the last one ended.
    start = (first + frame * keyed) % _PERIOD
    return bits ^ _sequence()[start : start + len(bits)]
