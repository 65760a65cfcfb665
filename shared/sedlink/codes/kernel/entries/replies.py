"""The replies on a noisy way back, and the search for the history of outputs behind them.

A reply is the code word of a symbol, masked by the key of the history before it. That makes a tree
code, in which a wrong history soon stops fitting.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import Floats, in_ring
from sedlink.codes.kernel.data.random import mix
from sedlink.codes.kernel.data.record import Record, RecordRows, Records
from sedlink.codes.kernel.jit import inlined, tick_entry

# The decoder may start its frame again on every so many ticks. The symbols of its next ticks are
# then not outputs, but BEACON plus each bit of where it stands.
SLOT_TICKS, BEACON_TICKS, BEACON = 32, 20, 8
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

# A reply that says nothing is this much less likely while the way back works.
_SILENCE = 0.5
# Once its history is dropped, the decoder restarts on a slot with at least this chance.
_RESTARTS_IF_DROPPED = 1e-3
_MOST_DROPPED = 1e6


class Beam(NamedTuple):
    """The histories are in falling order, and a tick moves them from one side to the other."""

    histories: RecordRows[HistoryRecord]  # [side, place]
    symbols: NDArray[np.uint8]  # [side, place, ring of ticks]
    shares: Floats  # [side, place, state]: of the two wires. In the last, the way back is out
    words: NDArray[np.int64]  # [symbol]: its reply, before the mask
    forward: Floats  # [state, x, symbol]: its chance
    odds: Floats  # [state, sent, heard]: its chance over that of mere noise
    moves: Floats  # [state, state on the next tick]
    restarts: float  # the chance on a slot that the decoder does so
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
    silent = _says_nothing(beam, heard)
    restarting = beam.restarts + dropped * _RESTARTS_IF_DROPPED if tick % SLOT_TICKS == 0 else 0.0
    for place in range(len(new)):
        new[place].weight = 0.0
    for parent in range(-1, len(old)):  # −1 is the likeliest, if the decoder has just restarted
        weight, key, restart = restarting, mix(beam.root, tick), tick
        if parent >= 0:
            weight, key, restart = old[parent].weight, old[parent].key, old[parent].restart
        spelling, shares = tick - restart < BEACON_TICKS, beam.shares[~tick & 1, max(parent, 0)]
        for value in range((2 if spelling else len(beam.words)) if weight > 0 else 0):
            symbol, fit = value + BEACON if spelling else value, 0.0
            for state in range(len(shares)):
                odds = _odds(beam, state, beam.words[value] ^ key, heard, silent)
                fit += shares[state] * beam.forward[state, x, symbol] * odds
            dropped += _insert(new, weight * fit, key, restart, max(parent, 0), symbol)
    growth = float(new[0].weight)
    dropped += _spell_out(beam, tick)
    for place in range(len(new)):
        if new[place].weight > 0:
            _follow_state(beam, tick, place, x, heard, silent)
            new[place].weight /= growth
            new[place].key = mix(new[place].key, new[place].symbol)
    return _fork(beam, tick), growth, float(min(dropped / growth, _MOST_DROPPED))


@inlined
def _odds(beam: Beam, state: int, reply: int, heard: bytes, silent: bool) -> float:
    """The way back is taken to keep its state for the length of a reply."""
    if silent:
        return _SILENCE if state + 1 < len(beam.odds) else 1.0
    odds = 1.0
    for place in range(len(heard)):
        if heard[place] != LOST:
            odds *= beam.odds[state, (reply >> place) & 1, heard[place]]
    return odds


@inlined
def _says_nothing(beam: Beam, heard: bytes) -> bool:
    for output in heard:
        for state in range(len(beam.odds) if output != LOST else 0):
            if beam.odds[state, 0, output] != beam.odds[state, 1, output]:
                return False
    return True


@inlined
def _follow_state(beam: Beam, tick: int, place: int, x: int, heard: bytes, silent: bool) -> None:
    """The forward algorithm's step. The history still has the key from before its last symbol."""
    history, shares, total = beam.histories[tick & 1, place], beam.shares[tick & 1, place], 0.0
    reply = beam.words[history.symbol % BEACON] ^ history.key
    for state in range(len(shares)):
        shares[state] = 0.0
    for state in range(len(shares)):
        part = beam.shares[~tick & 1, history.parent, state]
        part *= beam.forward[state, x, history.symbol] * _odds(beam, state, reply, heard, silent)
        total += part
        for after in range(len(shares)):
            shares[after] += part * beam.moves[state, after]
    for state in range(len(shares)):
        shares[state] /= total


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
