"""What Python calls to move many frames on by a tick.

`lanes` lists a round's frames. One that has stopped stands there as a negative number.
"""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel import source as truth
from sedlink.codes.kernel import tick
from sedlink.codes.kernel.data.layout import (
    SEGMENT_TICKS,
    Bank,
    Code,
    Floats,
    Law,
    PathRecord,
    Rings,
    Structs,
    belief_of,
    in_ring,
)
from sedlink.codes.kernel.jit import tick_entry
from sedlink.codes.kernel.release import rest_at

Lanes = NDArray[np.int64]
IMPOSSIBLE = -1


@tick_entry
def begin(code: Code, bank: Bank, lane: int, frame: int) -> None:
    tick.begin_frame(code, belief_of(bank, lane), frame)


@tick_entry
def prepare(code: Code, bank: Bank, lanes: Lanes) -> None:
    for lane in lanes:
        if lane >= 0 and not bank.states[lane].prepared:
            tick.prepare(code, belief_of(bank, lane))


@tick_entry
def choose_inputs(code: Code, bank: Bank, rings: Rings, lanes: Lanes, uses: Structs) -> None:
    for index, lane in enumerate(lanes):
        belief = belief_of(bank, lane)
        uses[index]["x"] = truth.true_input(code, belief, rings.sources[lane], rings.bits[lane])


@tick_entry
def observe(code: Code, bank: Bank, lanes: Lanes, outputs: bytes) -> int:
    """Returns how many frames ended a segment, by stopping or otherwise, or IMPOSSIBLE."""
    ended = 0
    for index, lane in enumerate(lanes):
        if lane >= 0:
            belief, y = belief_of(bank, lane), int(np.int64(outputs[index]))
            if y >= code.chain.outputs.shape[1] or not tick.observe(code, belief, y):
                return IMPOSSIBLE
            ended += belief.state.stopped or belief.state.tick % SEGMENT_TICKS == 0
    return ended


@tick_entry
def rest(code: Code, bank: Bank, lane: int, length: int) -> None:
    rest_at(code, belief_of(bank, lane), length)


@tick_entry
def digest(bank: Bank, lane: int) -> int:
    return tick.digest(belief_of(bank, lane))


@tick_entry
def draw_arrivals(law: Law, seed: int, path: PathRecord, ticks: NDArray[np.int64]) -> None:
    for index in range(len(ticks)):
        ticks[index] = truth.next_arrival(law, seed, path)


@tick_entry
def begin_source(rings: Rings, lane: int, frame: int) -> None:
    truth.reset_source(rings.sources[lane], frame)


@tick_entry
def count_ticks(rings: Rings, lanes: Lanes, uses: Structs) -> None:
    for index, lane in enumerate(lanes):
        source = rings.sources[lane]
        truth.count_tick(source, rings.arrival_ticks[lane])
        uses[index]["frame"], uses[index]["tick"] = source.frame, source.tick


@tick_entry
def log_uses(
    rings: Rings,
    lanes: Lanes,
    uses: Structs,
    outputs: bytes,
    matrix: Floats,
    counts: NDArray[np.int64],
) -> int:
    """Record each x and y. If one is impossible, does nothing and returns its place plus 1."""
    for index in range(len(lanes)):
        if outputs[index] >= matrix.shape[1] or matrix[uses[index]["x"], outputs[index]] == 0:
            return index + 1
    for index, lane in enumerate(lanes):
        x, y = uses[index]["x"], outputs[index]
        counts[x, y] += 1
        if lane >= 0:
            place = in_ring(rings.x[lane], uses[index]["tick"])
            rings.x[lane, place], rings.y[lane, place] = x, y
    return 0


@tick_entry
def score(
    rings: Rings, lane: int, decided: NDArray[np.uint8], first: int, end: int, last: int, on: int
) -> tuple[int, bool]:
    return truth.score(rings, lane, decided, first, end, last, on)
