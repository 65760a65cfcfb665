"""One tick of a type-set code, as both ends run it.

`prepare` moves the belief by the arrival law and partitions it. The encoder then sends its
string's input (`source.true_input`). `observe` updates the belief by y and decides what it can.

Under late feedback each end still has one belief. The decoder's takes every output at once, and
the encoder's goes through the same states a few ticks later. That is in time, since `prepare`
plans as many ticks ahead as the outputs take to come back.
"""

import numpy as np

from sedlink.codes.kernel.arrival import arrive
from sedlink.codes.kernel.bayes import update
from sedlink.codes.kernel.data.layout import Belief, Code, kept_at
from sedlink.codes.kernel.data.point import MAX_DEPTH, string_width
from sedlink.codes.kernel.data.random import mix
from sedlink.codes.kernel.data.rows import make_uniform, mass_of, seek, slot_of, start_of
from sedlink.codes.kernel.deadline import decide_now, note_best_fit
from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.partition import apply, plan, shift_on
from sedlink.codes.kernel.release import find_confident_prefix
from sedlink.codes.kernel.stopping import judge, reset_stopping, weigh_evidence
from sedlink.codes.kernel.window import move_window, write_prefix


@step
def begin_frame(code: Code, belief: Belief, frame: int) -> None:
    state = belief.state
    state.frame = frame
    state.tick = state.settled = state.restarts = state.confident = state.unchanged = 0
    state.planned = state.best_high = state.best_low = 0
    state.prepared = False
    state.full_length = code.constants.full_length
    make_uniform(belief, code.constants.first_length, code.chain.start)
    reset_stopping(state)


@inlined
def prepare(code: Code, belief: Belief) -> None:
    constants, state = code.constants, belief.state
    state.tick += 1
    state.prepared = True
    if state.tick > 1:
        arrive(code, belief)
    if state.planned < state.tick + constants.late:
        while state.planned < state.tick + constants.late + constants.every - 1:
            state.planned += 1
            plan(code, belief, state.planned)
    apply(code, belief)


@inlined
def observe(code: Code, belief: Belief, y: int) -> bool:
    """False if the belief gives y no chance, which leaves it unusable."""
    constants, state = code.constants, belief.state
    state.prepared = False
    y = code.chain.outputs[shift_on(code, belief, state.tick), y]
    if state.confirming:
        slot = slot_of(belief, state.full_length + int(state.best_cut))
        leader = seek(belief, slot, (state.best_high, state.best_low))
        partition = belief.partitions[kept_at(belief, state.tick)]
        pair = partition.confirm, partition.deny
        weigh_evidence(code, state, pair, belief.shares[slot, leader], y)
    if state.tick == constants.deadline and constants.decides_by_last_output:
        note_best_fit(code, belief, y)
    if not update(code, belief, y):
        return False
    if constants.endless:
        find_confident_prefix(code, belief)
    elif state.tick == constants.deadline:
        decide_now(code, belief)
    elif state.longest >= state.full_length and state.full_length - state.settled <= MAX_DEPTH:
        _try_to_stop(code, belief)
    if constants.slides and not state.stopped:
        move_window(code, belief)
    if constants.endless:
        state.stopped = state.settled == state.full_length
    return True


@inlined
def _try_to_stop(code: Code, belief: Belief) -> None:
    state, full = belief.state, belief.state.full_length
    cut = belief.rows[slot_of(belief, state.longest)].mass > belief.rows[slot_of(belief, full)].mass
    slot = slot_of(belief, full + int(cut))
    sets, depth = belief.sets[slot], full - state.settled
    best = 0
    for place in range(1, belief.rows[slot].count):
        best = place if sets[place].density > sets[best].density else best

    # A sum of the small masses resolves an ε that 1 − best would round away.
    others = state.outside + sets[best].density * (sets[best].width - string_width(depth))
    for place in range(belief.rows[slot].count):
        others += mass_of(sets[place]) * (place != best)
    for length in range(state.shortest, state.longest + 1):
        others += belief.rows[slot_of(belief, length)].mass * (length != full + int(cut))

    judge(code, state, min(sets[best].density * string_width(depth), 1.0), others)
    if state.stopped and code.constants.sure:
        write_prefix(belief, (state.best_high, state.best_low), depth)
    elif state.stopped:
        write_prefix(belief, start_of(sets[best]), depth)
        state.best_cut = cut


@step
def digest(belief: Belief) -> int:
    """63 bits that change with any boundary or probability."""
    state = belief.state
    value = mix(mix(mix(state.tick, state.settled), state.shortest), state.attempts)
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
