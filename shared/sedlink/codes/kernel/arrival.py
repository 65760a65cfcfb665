"""The prior update: a string's mass stays, or passes to its two extensions.

    prior(s) = (1 − q) · posterior(s) + q/2 · posterior(parent of s)

An extension is half as wide as its parent, so for densities the ½ drops out.

Only lengths of some weight are kept. The longest does not grow while it is negligible, and a
negligible shortest one passes all its mass on. The encoder cuts or pads its string to match.

With no side channel, a frame may have been cut short and padded. Those frames are a second row of
full-length strings, counted as one longer, which gets `cut_share` of each last bit's mass.
"""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import Belief, Code
from sedlink.codes.kernel.data.point import coincide, distance, precedes
from sedlink.codes.kernel.data.rows import close_row, slot_of, start_of
from sedlink.codes.kernel.jit import inlined, specialised

# How much of a row moves on to the next length.
NOTHING, BY_THE_LAW, EVERYTHING = range(3)


@inlined
def arrive(code: Code, belief: Belief) -> None:
    state, full = belief.state, belief.state.full_length
    q = code.law.q[(state.tick - 2) % len(code.law.q)]
    if state.shortest >= full:
        return
    if code.constants.one_length:
        state.shortest = state.longest = state.longest + int(q[0])
        return

    lumps, grows = _moves_of_the_ends(code, belief)
    shortest, longest = state.shortest + lumps, state.longest + grows
    # Longest first, each new row takes the slot that the one above it has just vacated.
    for length in range(longest, shortest - 1, -1):
        own, parent = min(length, state.longest), max(min(length, full) - 1, state.shortest)
        leaving = entering = BY_THE_LAW
        if length >= min(longest, full):
            leaving = EVERYTHING if grows else NOTHING
        if length == shortest:
            entering = EVERYTHING if lumps else NOTHING
        slots = slot_of(belief, own), slot_of(belief, parent), slot_of(belief, length + 1)
        share = code.constants.cut_share if length > full else 1.0
        _blend(belief, slots, leaving, entering, share, q, code.law.transition)
    state.first_slot = slot_of(belief, shortest + 1)
    state.shortest, state.longest = shortest, longest


@inlined
def _moves_of_the_ends(code: Code, belief: Belief) -> tuple[int, int]:
    """By how much the shortest and the longest length go up."""
    state, negligible = belief.state, code.constants.lump_below
    cut_row = 1 if code.constants.cut_share > 0 else 0
    first = belief.rows[slot_of(belief, state.shortest)].mass
    last = belief.rows[slot_of(belief, state.longest)].mass
    lumps = state.shortest < state.longest and first <= negligible
    grows = state.longest < state.full_length and last >= negligible
    if grows and not lumps and state.longest - state.shortest + 3 + cut_row >= len(belief.rows):
        # No row is free, so the lighter end gives way. The stream must not invent a bit.
        lumps = grows = first < last and not code.constants.endless
    growth = 1 + cut_row * (state.longest + 1 == state.full_length)
    return (1 if lumps else 0), (growth if grows else 0)


@inlined
def _moving(portion: int, q: float) -> float:
    return q if portion == BY_THE_LAW else (1.0 if portion == EVERYTHING else 0.0)


@specialised
def _blend(
    belief: Belief,
    slots: tuple[int, int, int],
    leaving: int,
    entering: int,
    share: float,
    q: NDArray[np.float64],
    transition: NDArray[np.float64],
) -> None:
    """Write a row with the boundaries of both its own sets and its parents'."""
    own, parents, blended = belief.sets[slots[0]], belief.sets[slots[1]], belief.sets[slots[2]]
    stay, enter = 1 - _moving(leaving, q[0]), _moving(entering, q[0]) * share
    own_size = belief.rows[slots[0]].count
    i = j = size = 0
    start = start_of(own[0])
    while i < own_size:
        own_end, parent_end = start_of(own[i + 1]), start_of(parents[j + 1])
        end = parent_end if precedes(parent_end, own_end) else own_end
        new = blended[size]
        new.high, new.low = start
        new.width = distance(start, end)
        # The first test implies the second, but is the one that `specialised` can fold away.
        if belief.shares.shape[2] == 0 or len(q) == 1:
            stays, enters = own[i].density * stay, parents[j].density * enter
            new.density = stays + enters
            if belief.shares.shape[2] > 0:
                _mix_shares(
                    belief, slots, (i, j, size), enters / new.density if enters > 0 else 0.0
                )
        else:
            new.density = _blend_states(
                belief, slots, (i, j, size), leaving, entering, share, q, transition
            )
        i += coincide(end, own_end)
        j += coincide(end, parent_end)
        size += 1
        start = end
    close_row(belief, slots[2], size)


@inlined
def _mix_shares(
    belief: Belief, slots: tuple[int, int, int], places: tuple[int, int, int], entered: float
) -> None:
    """The channel's states, where this much of a new set's mass came from its parent."""
    own, parent = belief.shares[slots[0], places[0]], belief.shares[slots[1], places[1]]
    shares = belief.shares[slots[2], places[2]]
    for hidden in range(len(shares)):
        shares[hidden] = own[hidden] * (1 - entered) + parent[hidden] * entered


@inlined
def _blend_states(
    belief: Belief,
    slots: tuple[int, int, int],
    places: tuple[int, int, int],
    leaving: int,
    entering: int,
    share: float,
    q: NDArray[np.float64],
    transition: NDArray[np.float64],
) -> float:
    """The density of a new set under a law with memory. The state changes after the arrival."""
    own, parent = belief.sets[slots[0], places[0]], belief.sets[slots[1], places[1]]
    own_shares = belief.shares[slots[0], places[0]]
    parent_shares = belief.shares[slots[1], places[1]]
    shares = belief.shares[slots[2], places[2]]
    for hidden in range(len(shares)):
        shares[hidden] = 0.0
    density, channel_states = 0.0, len(shares) // len(q)
    for before in range(len(q)):
        stay, enter = 1 - _moving(leaving, q[before]), _moving(entering, q[before]) * share
        for channel in range(channel_states):
            hidden = before * channel_states + channel
            part = own.density * own_shares[hidden] * stay
            part += parent.density * parent_shares[hidden] * enter
            density += part
            for after in range(len(q)):
                shares[after * channel_states + channel] += part * transition[before, after]
    for hidden in range(len(shares)):
        shares[hidden] = shares[hidden] / density if density > 0 else 1 / len(shares)
    return density
