"""The posterior update, and the merging that keeps the belief small.

posterior(s) ∝ W(y | input of s) · prior(s)
"""

from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import Belief, Code
from sedlink.codes.kernel.rows import close_row, copy_set, mass_of, slot_of

_HARDER = 16.0
_FIRST_FORCED_MERGE = 1e-15


@step
def update(code: Code, belief: Belief, y: int) -> bool:
    """Weigh every set by y. False if no string could have led to y."""
    settings, state = code.settings, belief.state
    state.outside *= code.matrix[state.outside_input, y]
    total = state.outside
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            type_set = belief.sets[slot, place]
            type_set.density *= code.matrix[type_set.input, y]
            total += mass_of(type_set)
    if not total > 0:
        return False

    if settings.slides:
        state.outside = max(state.outside / total, settings.least_mass)
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        normalise(belief, slot, total, settings.least_mass)
        tolerance = settings.merge_below
        _merge(belief, slot, tolerance)
        while belief.rows[slot].count > settings.row_limit:
            tolerance = max(tolerance * _HARDER, _FIRST_FORCED_MERGE)
            _merge(belief, slot, tolerance)
    return True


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


@inlined
def _merge(belief: Belief, slot: int, tolerance: float) -> None:
    """Give neighbours their average density where that moves less mass than the tolerance."""
    sets, last = belief.sets[slot], 0
    for place in range(1, belief.rows[slot].count):
        left, right = sets[last], sets[place]
        width = left.width + right.width
        gap = _density_gap(belief, slot, last, place)
        if gap * left.width * right.width < tolerance * width:
            _absorb(belief, slot, last, place)
        else:
            last += 1
            if last < place:
                copy_set(belief, slot, place, last)
    close_row(belief, slot, last + 1)


@inlined
def _density_gap(belief: Belief, slot: int, first: int, second: int) -> float:
    left, right = belief.sets[slot, first].density, belief.sets[slot, second].density
    gap: float = abs(left - right)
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
