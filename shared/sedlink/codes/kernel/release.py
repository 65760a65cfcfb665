"""The endless stream: which bits are certain enough to release, and how a stretch ends.

A release is output only. The belief is not conditioned on it, so a wrong bit heals.
"""

from sedlink.codes.kernel.bayes import normalise
from sedlink.codes.kernel.data.layout import Belief, Code
from sedlink.codes.kernel.data.point import (
    MAX_DEPTH,
    Point,
    distance,
    plus,
    precedes,
    string_size,
    string_start,
)
from sedlink.codes.kernel.data.rows import mass_of, slot_of, start_of
from sedlink.codes.kernel.jit import step
from sedlink.codes.kernel.window import restart, write_prefix


@step
def find_confident_prefix(code: Code, belief: Belief) -> None:
    """Move to the longest prefix that strings of mass 1 − ε share."""
    state, epsilon = belief.state, code.constants.epsilon
    depth, start = state.confident - state.settled, (state.best_high, state.best_low)
    doubt = mass_without(belief, start, depth, epsilon)
    while depth > 0 and doubt > epsilon:
        depth -= 1
        start = string_start(start, depth)
        doubt = mass_without(belief, start, depth, epsilon)
    state.unchanged = state.settled + depth

    bit = 0
    while bit < 2 and depth < MAX_DEPTH:
        child = plus(start, string_size(depth + 1)) if bit else start
        child_doubt = mass_without(belief, child, depth + 1, epsilon)
        if child_doubt <= epsilon:
            start, depth, doubt, bit = child, depth + 1, child_doubt, 0
        else:
            bit += 1
    state.confident = state.settled + depth
    state.best_high, state.best_low = start
    state.confidence = 1 - doubt
    write_prefix(belief, start, depth)


@step
def mass_without(belief: Belief, start: Point, depth: int, enough: float) -> float:
    """The mass of the strings that lack a prefix, summed until it exceeds `enough`.

    It is a sum of small terms, not a difference from 1, so that it serves any ε.
    """
    state, end = belief.state, plus(start, string_size(depth))
    mass = state.outside
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        if length - state.settled < depth:
            mass += belief.rows[slot].mass
        else:
            sets, place = belief.sets[slot], 0
            while not precedes(start, start_of(sets[place + 1])):
                mass += mass_of(sets[place])
                place += 1
            mass += sets[place].density * distance(start_of(sets[place]), start)
            place = belief.rows[slot].count - 1
            while not precedes(start_of(sets[place]), end):
                mass += mass_of(sets[place])
                place -= 1
            mass += sets[place].density * distance(end, start_of(sets[place + 1]))
        if mass > enough:
            break
    return mass


@step
def rest_at(code: Code, belief: Belief, length: int) -> None:
    """Learn that exactly `length` bits have arrived and no more will."""
    state = belief.state
    length = max(length, state.settled)
    in_play = length >= state.shortest
    slot = slot_of(belief, min(length, state.longest)) if in_play else 0
    state.shortest = state.longest = state.full_length = length
    if in_play:
        state.first_slot = slot
        total = belief.rows[slot].mass + state.outside
        normalise(belief, slot, total, code.constants.least_mass)
        state.outside /= total
    else:
        restart(code, belief)
