"""The posterior update, and the merging that keeps the belief small.

posterior(s) ∝ W(y | input of s) · prior(s)

On a channel with states, W is the mean under the string's own law of the state. The state cannot
be learnt apart from the string, since y alone looks like noise.
"""

from sedlink.codes.kernel.data.layout import (
    OUTSIDE,
    SPARE,
    AssumedChannel,
    Belief,
    Code,
    Floats,
    kept_at,
)
from sedlink.codes.kernel.data.rows import close_row, copy_set, mass_of, slot_of
from sedlink.codes.kernel.jit import inlined, specialised

_HARDER = 16.0
_FIRST_FORCED_MERGE = 1e-15


@inlined
def update(code: Code, belief: Belief, y: int) -> bool:
    """Weigh every set by y. False if no string could have led to y."""
    constants, state, chain = code.constants, belief.state, code.chain
    weights, x = chain.weights[y], belief.partitions[kept_at(belief, state.tick)].outside_input
    spare = belief.shares[0, SPARE]
    has_states = len(chain.stay) > 1
    if has_states:
        state.outside *= _filter(chain, weights[x], belief.shares[0, OUTSIDE], spare)
    else:
        state.outside *= weights[x, 0]
    total = state.outside
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        sets = belief.sets[slot]
        if has_states:
            for place in range(belief.rows[slot].count):
                shares = belief.shares[slot, place]
                sets[place].density *= _filter(chain, weights[sets[place].input], shares, spare)
                total += mass_of(sets[place])
        else:
            for place in range(belief.rows[slot].count):
                sets[place].density *= weights[sets[place].input, 0]
                total += mass_of(sets[place])
    if not total > 0:
        return False

    if constants.slides:
        state.outside = max(state.outside / total, constants.least_mass)
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        normalise(belief, slot, total, constants.least_mass)
        tolerance = constants.merge_below
        while True:  # one call, since each is a whole inlined copy of `_merge`
            _merge(belief, slot, tolerance)
            if belief.rows[slot].count <= constants.row_limit:
                break
            tolerance = max(tolerance * _HARDER, _FIRST_FORCED_MERGE)
    return True


@inlined
def _filter(chain: AssumedChannel, weights: Floats, shares: Floats, spare: Floats) -> float:
    """Weigh the channel's states by y, and move them on a tick. Returns the chance of y."""
    states, chance = len(weights), 0.0
    if len(shares) == states and len(chain.moves) == 1:
        for state in range(states):
            chance += shares[state] * weights[state]
        scale = 1 / chance
        for state in range(states):
            kept = weights[state] * chain.stay[state] * scale
            shares[state] = shares[state] * kept + chain.moves[0, state]
        return chance

    for first in range(0, len(shares), states):
        for state in range(states):
            spare[first + state] = shares[first + state] * weights[state]
            chance += spare[first + state]
    scale = 1 / chance
    for first in range(0, len(shares), states):
        for after in range(states):
            moved = spare[first + after] * chain.stay[after]
            for state in range(states):
                moved += spare[first + state] * chain.moves[min(state, len(chain.moves) - 1), after]
            shares[first + after] = moved * scale
    return chance


@inlined
def normalise(belief: Belief, slot: int, total: float, least_mass: float) -> None:
    """No set falls below `least_mass`: a true string that looks hopeless can still return."""
    scale, row_mass = 1 / total, 0.0
    for place in range(belief.rows[slot].count):
        type_set = belief.sets[slot, place]
        type_set.density *= scale
        if mass_of(type_set) < least_mass:
            type_set.density = least_mass / type_set.width
        row_mass += mass_of(type_set)
    belief.rows[slot].mass = row_mass


@specialised
def _merge(belief: Belief, slot: int, tolerance: float) -> None:
    """Give neighbours their average density where that moves less mass than the tolerance."""
    sets, last = belief.sets[slot], 0
    for place in range(1, belief.rows[slot].count):
        left, right = sets[last], sets[place]
        most = tolerance * (left.width + right.width)
        alike = abs(left.density - right.density) * left.width * right.width < most
        if alike and belief.shares.shape[2] > 0:
            alike = _gap_by_state(belief, slot, last, place) * left.width * right.width < most
        if alike:
            _absorb(belief, slot, last, place)
        else:
            last += 1
            if last < place:
                copy_set(belief, slot, place, slot, last)
    close_row(belief, slot, last + 1)


@inlined
def _gap_by_state(belief: Belief, slot: int, first: int, second: int) -> float:
    left, right = belief.sets[slot, first].density, belief.sets[slot, second].density
    gap = 0.0
    for hidden in range(belief.shares.shape[2]):
        shares = belief.shares[slot]
        gap = max(gap, abs(left * shares[first, hidden] - right * shares[second, hidden]))
    return gap


@inlined
def _absorb(belief: Belief, slot: int, first: int, second: int) -> None:
    left, right, shares = belief.sets[slot, first], belief.sets[slot, second], belief.shares[slot]
    mass = mass_of(left) + mass_of(right)
    if mass > 0:
        for hidden in range(shares.shape[1]):
            joint = mass_of(left) * shares[first, hidden] + mass_of(right) * shares[second, hidden]
            shares[first, hidden] = joint / mass
    left.width += right.width
    left.density = mass / left.width
