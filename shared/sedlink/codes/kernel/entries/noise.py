"""The simulated channel: y as a function of the seed, the frame, the tick and x."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import (
    Floats,
    PathRecord,
    Structs,
)
from sedlink.codes.kernel.data.random import NOISE, choose, frame_key, mix, uniform
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.tables import count_up_to
from sedlink.codes.kernel.jit import inlined, step, tick_entry

# A chain is drawn afresh this often, which bounds the work of finding its state on any tick.
_AFRESH_TICKS = 1 << 22


class TrueChannel(NamedTuple):
    states: Floats  # [state, x, y]
    transition: Floats
    start: Floats
    recording: NDArray[np.uint8]  # the state on each tick; empty for a chain
    paths: Records[PathRecord]  # where recent frames' chains stand. It only saves time
    seed: int
    epoch: int
    summed: bool = False  # each row of `states` holds running sums: awgn's are too long to walk


@inlined
def output_of(channel: TrueChannel, x: int, frame: int, tick: int) -> int:
    key = frame_key(channel.seed, NOISE + channel.epoch, frame)
    state = _state_on(channel, mix(key, 0), frame, tick) if len(channel.start) > 1 else 0
    row, draw = channel.states[state, x], uniform(key, tick)
    return count_up_to(row[:-1], draw) if channel.summed else choose(row, draw)


@step
def _state_on(channel: TrueChannel, key: int, frame: int, tick: int) -> int:
    if len(channel.recording):
        # Frame 0 plays it from the start, and every other from a place that the seed picks.
        start = key % len(channel.recording) if frame else 0
        return int(np.int64(channel.recording[(start + tick - 1) % len(channel.recording)]))
    path, first = channel.paths[frame % len(channel.paths)], tick - (tick - 1) % _AFRESH_TICKS
    if path.frame != frame or not first <= path.tick <= tick:
        path.frame, path.tick = frame, first
        path.state = choose(channel.start, uniform(key, abs(first)))
    while path.tick < tick:
        path.tick += 1
        path.state = choose(channel.transition[path.state], uniform(key, path.tick))
    return path.state


@tick_entry
def add_noise(
    channel: TrueChannel, uses: Structs, outputs: NDArray[np.uint8], counts: NDArray[np.int64]
) -> bool:
    """Draw and count an output for each use. False, and nothing done, if a use is malformed."""
    for index in range(len(uses)):
        use = uses[index]
        if use["x"] >= len(counts) or use["frame"] < 0 or use["tick"] < 1:
            return False
    for index in range(len(uses)):
        use = uses[index]
        y = output_of(channel, use["x"], use["frame"], use["tick"])
        outputs[index] = y
        counts[use["x"], y] += 1
    return True
