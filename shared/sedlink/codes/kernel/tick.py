"""One tick of a type-set code, as both ends run it.

`prepare` moves the belief by the arrival law and partitions it. The encoder then sends its
string's input (`source.true_input`). `observe` updates the belief by y and decides what it can.
"""

import numpy as np

from sedlink.codes.kernel.arrival import arrive
from sedlink.codes.kernel.bayes import update
from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import Belief, Code
from sedlink.codes.kernel.partition import partition
from sedlink.codes.kernel.point import MAX_DEPTH, string_width
from sedlink.codes.kernel.random import mix
from sedlink.codes.kernel.release import find_confident_prefix
from sedlink.codes.kernel.rows import mass_of, slot_of, spread_evenly, start_of
from sedlink.codes.kernel.stopping import judge, reset_stopping
from sedlink.codes.kernel.window import move_window, write_prefix


@step
def begin_frame(code: Code, belief: Belief, frame: int) -> None:
    state = belief.state
    state.frame = frame
    state.tick = state.settled = state.restarts = state.confident = state.unchanged = 0
    state.best_high = state.best_low = 0
    state.full_length = code.settings.full_length
    spread_evenly(belief, code.settings.first_length, code.law.start)
    reset_stopping(belief.stopping)


@inlined
def prepare(code: Code, belief: Belief) -> None:
    belief.state.tick += 1
    if belief.state.tick > 1:
        arrive(code, belief)
    partition(code, belief)


@inlined
def observe(code: Code, belief: Belief, y: int) -> bool:
    """False if the belief gives y no chance, which leaves it unusable."""
    settings, state = code.settings, belief.state
    if not update(code, belief, y):
        return False
    if settings.endless:
        find_confident_prefix(code, belief)
    elif state.longest == state.full_length and state.longest - state.settled <= MAX_DEPTH:
        _try_to_stop(code, belief, y)
    if settings.slides and not belief.stopping.stopped:
        move_window(code, belief)
    if settings.endless:
        belief.stopping.stopped = state.settled == state.full_length
    return True


@step
def _try_to_stop(code: Code, belief: Belief, y: int) -> None:
    state, slot = belief.state, slot_of(belief, belief.state.longest)
    sets, depth = belief.sets[slot], state.longest - state.settled
    best = 0
    for place in range(1, belief.rows[slot].count):
        best = place if sets[place].density > sets[best].density else best

    # A sum of the small masses resolves an ε that 1 − best would round away.
    others = state.outside + sets[best].density * (sets[best].width - string_width(depth))
    for place in range(belief.rows[slot].count):
        others += mass_of(sets[place]) * (place != best)
    for length in range(state.shortest, state.longest):
        others += belief.rows[slot_of(belief, length)].mass

    judge(code, belief.stopping, y, min(sets[best].density * string_width(depth), 1.0), others)
    if belief.stopping.stopped:
        on_trial = state.best_high, state.best_low
        write_prefix(belief, on_trial if code.settings.sure else start_of(sets[best]), depth)


@step
def digest(belief: Belief) -> int:
    """63 bits that change with any boundary or probability."""
    state = belief.state
    value = mix(mix(mix(state.tick, state.settled), state.shortest), belief.stopping.attempts)
    value = mix(value, _bits_of(state.outside))
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            type_set = belief.sets[slot, place]
            value = mix(mix(mix(value, type_set.high), type_set.low), _bits_of(type_set.density))
            for hidden in range(belief.shares.shape[2]):
                value = mix(value, _bits_of(belief.shares[slot, place, hidden]))
    return value


@inlined
def _bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))
