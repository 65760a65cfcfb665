"""How sure a belief is of each of its next bits: what decides a release in the endless stream."""

from sedlink.codes.view import BeliefView, TypeSet

MAX_BITS = 64
# The guess is followed until it is this unlikely.
LEAST_MASS = 0.01


def prefix_masses(view: BeliefView) -> list[float]:
    """The mass of the strings that begin with the best guess of 1, 2, … bits after the settled.

    The guess takes the heavier branch at each bit. A shorter string does not begin with it.
    """
    sets, prefix = list(view.sets), 0
    masses: list[float] = []
    for depth in range(1, MAX_BITS + 1):
        branches = [
            [(each, _mass_under(each, 2 * prefix + bit, depth)) for each in sets] for bit in (0, 1)
        ]
        totals = [sum(mass for _, mass in branch) for branch in branches]
        bit = int(totals[1] > totals[0])
        if totals[bit] < LEAST_MASS:
            break
        masses.append(min(totals[bit], 1.0))
        sets, prefix = [each for each, mass in branches[bit] if mass], 2 * prefix + bit
    return masses


def _mass_under(type_set: TypeSet, prefix: int, depth: int) -> float:
    length, first, count, mass, _ = type_set
    if length < depth:
        return 0.0
    start, stop = prefix << (length - depth), (prefix + 1) << (length - depth)
    inside = min(first + count, stop) - max(first, start)
    return mass * (inside / count) if inside > 0 else 0.0
