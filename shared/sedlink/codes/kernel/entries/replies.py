"""The replies on a noisy way back, and the search for the history of outputs behind them.

A reply is the code word of a symbol, masked by the key of the history before it. That makes a tree
code, in which a wrong history soon stops fitting.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import (
    Floats,
    in_ring,
)
from sedlink.codes.kernel.data.random import mix
from sedlink.codes.kernel.data.record import Record, RecordRows, Records
from sedlink.codes.kernel.jit import inlined, tick_entry

# The decoder may start its frame again on every so many ticks. The symbols of its next ticks are
# then not outputs, but BEACON plus each bit of where it stands.
SLOT_TICKS, BEACON_TICKS, BEACON = 32, 16, 8
# Histories are dropped once they have differed from the likeliest for so long.
REACH_TICKS = 48
LOST = 255


class HistoryRecord(Record):
    """A history's weight is its probability over that of the likeliest."""

    weight: float
    key: int
    restart: int  # the tick of its last
    parent: int  # these two are how it grew on the last tick
    symbol: int


HISTORY = HistoryRecord.DTYPE

# A reply that says nothing makes it this likely that the way back is out.
_OUT_IF_SILENT = 0.15
_MOST_DROPPED = 1e6
_ANY_WORD = -1


class Beam(NamedTuple):
    """The histories are in falling order, and a tick moves them from one side to the other."""

    histories: RecordRows[HistoryRecord]  # [side, place]
    symbols: NDArray[np.uint8]  # [side, place, ring of ticks]
    words: NDArray[np.int64]  # [symbol]: its reply, before the mask
    forward: Floats  # [x, y]
    back: Floats  # [state, sent, heard]
    shares: Floats  # of those states
    doubt: float  # the chance on a tick that the way back goes out
    root: int


@tick_entry
def next_key(key: int, symbol: int) -> int:
    return mix(key, symbol)


@tick_entry
def hear(beam: Beam, tick: int, x: int, heard: bytes, dropped: float) -> tuple[int, float, float]:
    """Grow the histories by a tick. `dropped` weighs all others, to which a reply is mere noise.

    Returns the first tick on which the likeliest differs from the one before it, the factor by
    which its odds against noise have grown, and `dropped`.
    """
    old, new = beam.histories[~tick & 1], beam.histories[tick & 1]
    as_noise, slack = _chance_of(beam, heard, _ANY_WORD), 100 * beam.doubt
    silent = as_noise == 0 or _says_nothing(beam, heard)
    out = _OUT_IF_SILENT if silent else beam.doubt
    restarting = slack + dropped / 8 if tick % SLOT_TICKS == 0 else 0.0
    for place in range(len(new)):
        new[place].weight = 0.0
    for parent in range(-1, len(old)):  # −1 is the likeliest, if the decoder has just restarted
        weight, key, restart = restarting, mix(beam.root, tick), tick
        if parent >= 0:
            weight, key, restart = old[parent].weight, old[parent].key, old[parent].restart
        spelling = tick - restart < BEACON_TICKS
        dropped += weight * out
        for value in range((2 if spelling else beam.forward.shape[1]) if weight > 0 else 0):
            grown = weight * (1 - out) * (0.5 if spelling else beam.forward[x, value])
            if not silent:
                fit = _chance_of(beam, heard, beam.words[value] ^ key) / as_noise
                grown *= fit * (1 - slack) + slack
            symbol = value + BEACON if spelling else value
            dropped += _insert(new, grown, mix(key, symbol), restart, max(parent, 0), symbol)
    growth = float(new[0].weight)
    dropped += _spell_out(beam, tick)
    for place in range(len(new)):
        new[place].weight /= growth
    return _fork(beam, tick), growth, float(min(dropped / growth, _MOST_DROPPED))


@inlined
def _chance_of(beam: Beam, heard: bytes, word: int) -> float:
    """The way back is taken to keep its state for the length of a reply."""
    chance = 0.0
    for state in range(len(beam.shares)):
        part, matrix = beam.shares[state], beam.back[state]
        for place in range(len(heard)):
            output = int(np.int64(heard[place]))
            if output != LOST and word == _ANY_WORD:
                part *= (matrix[0, output] + matrix[1, output]) / 2
            elif output != LOST:
                part *= matrix[(word >> place) & 1, output]
        chance += part
    return chance


@inlined
def _says_nothing(beam: Beam, heard: bytes) -> bool:
    for place in range(len(heard)):
        output = int(np.int64(heard[place]))
        for state in range(len(beam.shares) if output != LOST else 0):
            if beam.back[state, 0, output] != beam.back[state, 1, output]:
                return False
    return True


@inlined
def _insert(
    histories: Records[HistoryRecord],
    weight: float,
    key: int,
    restart: int,
    parent: int,
    symbol: int,
) -> float:
    """Returns the weight that finds no room."""
    place = len(histories) - 1
    last = histories[place].weight
    if weight <= last:
        return weight
    while place > 0 and histories[place - 1].weight < weight:
        above, below = histories[place - 1], histories[place]
        below.weight, below.key, below.restart = above.weight, above.key, above.restart
        below.parent, below.symbol = above.parent, above.symbol
        place -= 1
    new = histories[place]
    new.weight, new.key, new.restart, new.parent, new.symbol = weight, key, restart, parent, symbol
    return last


@inlined
def _spell_out(beam: Beam, tick: int) -> float:
    """Write each history's symbols. Returns the weight of those that are now out of reach."""
    old, new = beam.symbols[~tick & 1], beam.symbols[tick & 1]
    oldest, dropped = in_ring(new[0], tick - REACH_TICKS), 0.0
    for place in range(len(new)):
        history = beam.histories[tick & 1, place]
        symbols, before = new[place], old[history.parent]
        for index in range(len(symbols)):
            symbols[index] = before[index]
        symbols[in_ring(symbols, tick)] = history.symbol
        if symbols[oldest] != new[0, oldest]:
            dropped += history.weight
            history.weight = 0.0
    return dropped


@inlined
def _fork(beam: Beam, tick: int) -> int:
    before, now = beam.symbols[~tick & 1, 0], beam.symbols[tick & 1, 0]
    fork = tick - REACH_TICKS if beam.histories[tick & 1, 0].parent else tick
    while fork < tick and before[in_ring(now, fork)] == now[in_ring(now, fork)]:
        fork += 1
    return fork
