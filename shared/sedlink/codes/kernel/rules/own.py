"""For users' rules: a few plain helpers, and the check of what such a rule has done."""

from collections.abc import Callable

from sedlink.codes.kernel.data.layout import Belief, Code, SetRecord, kept_at
from sedlink.codes.kernel.data.point import END, ORIGIN, UNIT, WORD_BITS, Point, distance, precedes
from sedlink.codes.kernel.data.random import public_uniform
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import give_all, mass_of, seek, slot_of, start_of
from sedlink.codes.kernel.jit import step
from sedlink.errors import RuleError

Rule = Callable[[Code, Belief, int], None]

_NO_INPUT = -1
# The kernel's own public sequences come first.
_FIRST_SEQUENCE = 1 << 16


@step
def lengths(belief: Belief) -> range:
    """The lengths that the string may have by now."""
    return range(belief.state.shortest, belief.state.longest + 1)


@step
def sets_of(belief: Belief, length: int) -> Records[SetRecord]:
    """The type sets of one length, in the order of the line."""
    if not belief.state.shortest <= length <= belief.state.longest:
        raise RuleError("the rule asked for the sets of a length that is not in lengths(belief)")
    slot = slot_of(belief, length)
    return belief.sets[slot, : belief.rows[slot].count]


@step
def mass_before(belief: Belief, point: Point) -> float:
    """The probability before a point, with each string's spread evenly over its interval."""
    _check_point(point)
    mass = 0.0
    for length in lengths(belief):
        slot = slot_of(belief, length)
        holder = belief.sets[slot, seek(belief, slot, point)]
        mass += holder.before + holder.density * distance(start_of(holder), point)
    return mass


@step
def public_random(belief: Belief, tick: int, draw: int = 0) -> float:
    """A number in [0, 1) that both ends share. Each frame, tick and `draw` has its own."""
    return public_uniform(_FIRST_SEQUENCE + abs(draw), belief.state.frame, tick)


@step
def cut(belief: Belief, tick: int, point: Point, x: int) -> None:
    """Strings whose middle is at this point or beyond send x. Begin at `ORIGIN`, and move right."""
    partition, cuts = belief.partitions[kept_at(belief, tick)], belief.cuts[kept_at(belief, tick)]
    if tick != belief.state.planned:
        raise RuleError("the rule must pass its own `tick` to cut")
    _check_point(point)
    if partition.count > 0:
        last = start_of(cuts[partition.count - 1])
        if precedes(point, last):
            raise RuleError("the rule made a cut to the left of an earlier one")
        if not precedes(last, point):
            partition.count -= 1
    if partition.count == len(cuts):
        raise RuleError("the rule made more cuts than its Tuning(cuts=…) allows; the default is 16")
    new = cuts[partition.count]
    new.high, new.low = point
    new.input = x | 0  # `|` makes the compiler refuse a float, which would be cut short
    partition.count += 1


def checked(partition: Rule) -> Rule:
    """The kernel trusts what a rule leaves behind, so a user's must prove it."""

    def checked_rule(code: Code, belief: Belief, tick: int) -> None:
        before = _bounds(belief)
        give_all(belief, _NO_INPUT)
        partition(code, belief, tick)
        if _bounds(belief) != before:
            raise RuleError("the rule changed belief.state, which is only for it to read")
        _check_partition(code, belief, tick)

    return checked_rule


@step
def _bounds(belief: Belief) -> tuple[int, ...]:
    state = belief.state
    ticks, lengths = state.tick + state.planned, state.settled + state.full_length
    return state.shortest, state.longest, state.first_slot, ticks, lengths


@step
def _check_point(point: Point) -> None:
    high, low = point
    if high < 0 or low >> WORD_BITS != 0 or precedes((END[0], UNIT[1]), point):
        raise RuleError("the rule used a point that is not on the line from ORIGIN to END")


@step
def _check_partition(code: Code, belief: Belief, tick: int) -> None:
    planned, cuts = belief.partitions[kept_at(belief, tick)], belief.cuts[kept_at(belief, tick)]
    marks = planned.count == 0 and not planned.singles_out
    if planned.count > 0 and precedes(ORIGIN, start_of(cuts[0])):
        raise RuleError("the rule's first cut must be at ORIGIN")
    if marks and len(belief.partitions) > 1:
        raise RuleError("the rule made no cut, and with late feedback it cannot mark the sets")
    for place in range(planned.count):
        _check_point(start_of(cuts[place]))
        _check_input(code, cuts[place].input)
    _check_input(code, planned.confirm)
    _check_input(code, planned.deny)
    for length in lengths(belief):
        slot, mass = slot_of(belief, length), 0.0
        row, sets = belief.rows[slot], belief.sets[slot]
        if row.count + max(planned.count, 1) > len(sets):
            raise RuleError("the rule split more sets than there is room for; raise Tuning.cuts")
        sound = start_of(sets[0]) == ORIGIN and start_of(sets[row.count]) == END
        for place in range(row.count):
            mass += mass_of(sets[place])
            sound &= not precedes(start_of(sets[place + 1]), start_of(sets[place]))
            if marks:
                if sets[place].input == _NO_INPUT:
                    raise RuleError("the rule made no cut, and left a type set without an input")
                _check_input(code, sets[place].input)
        if not (sound and row.cursor >= 0 and abs(mass - row.mass) <= 1e-9):
            raise RuleError("the rule changed a type set, other than by `split` or in its input")


@step
def _check_input(code: Code, x: int) -> None:
    if not 0 <= x < code.chain.weights.shape[1]:
        raise RuleError("the rule chose an input that the channel does not have; use code.inputs")
